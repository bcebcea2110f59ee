"""Counts how often the limits of `evaluate --draw` and `plan --events` miss the truth, on small studies.

    python -m scripts.check_confidence STUDY.json --harden LINE ... [--model dc] [--seeds 300]

Each possible storm is judged and operated once. Every seed then draws its own storms, and looks them up.
"""

import argparse
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import orgdt
from orgdt.arrays import Floats
from orgdt.grid.drawing import Hazard, Storm
from orgdt.grid.loss_estimates import RiskEstimate
from orgdt.grid.loss_sampling import LossSample, Operate, draw_strata, sample_losses
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.grid.survival import CONFIDENCE, Survival
from orgdt.hazard.sampling import Threat, with_draws
from orgdt.jobs.plan.fresh_test import fresh_test
from orgdt.jobs.plan.search_sample import SearchSample

RISKS = (Risk("expected"), Risk("cvar", 0.9))
SLOWNESS = 20  # of a failure against a pass, in a test that is stopped


@dataclass(frozen=True)
class Truth:
    """By the set of lines that are damaged, as a bit mask."""

    hazard: Hazard
    passes: Floats
    dollars: Floats  # with no upgrades, and with the design

    @property
    def per_year(self) -> Floats:
        bits = np.arange(len(self.passes))[:, None] >> np.arange(len(self.hazard.instance.lines)) & 1
        return self.hazard.per_year @ np.array([np.where(bits, row, 1 - row).prod(axis=1) for row in self.chances])

    @property
    def chances(self) -> Floats:
        instance = self.hazard.instance
        return np.array([[one.chances.get(name, 0.0) for name in instance.line_index] for one in instance.events])

    @property
    def survival(self) -> float:
        return float(self.per_year @ self.passes / self.per_year.sum())

    def operate(self, storms: Sequence[Storm]) -> Floats:
        return self.dollars[masks(storms)]


def masks(storms: Sequence[Storm]) -> list[int]:
    return [sum(1 << line for line in storm.damaged.tolist()) for storm in storms]


def enumerated(instance: orgdt.Instance, design: orgdt.Design, model: str) -> Truth:
    """For events that have one duration, no floods and no chances for hardened lines."""
    names, hours = list(instance.line_index), instance.events[0].hours
    sets = (tuple(name for bit, name in enumerate(names) if mask >> bit & 1) for mask in range(2 ** len(names)))
    storms = tuple(orgdt.Scenario(id=str(mask), damaged=one, hours=hours) for mask, one in enumerate(sets))
    found = orgdt.evaluate(
        replace(instance, scenarios=storms), design, risk="expected", model=model, most_served=False, workers=1
    )  # type: ignore[arg-type]
    assert found.losses is not None
    dollars = [[one.loss for one in some] for some in (found.losses.baseline_scenarios, found.losses.scenarios)]
    return Truth(Hazard(instance), np.array([one.verdict == "pass" for one in found.scenarios]), np.transpose(dollars))


def survival_misses(truth: Truth, count: int, seeds: int) -> dict[str, int]:
    """A test that is stopped has half the time that it needs on average."""
    misses, share = Counter[str](), truth.survival
    for seed in range(seeds):
        passes = truth.passes[masks(list(truth.hazard.stream(seed, "draw").draw(range(count))))]
        done = np.cumsum(np.where(passes, 1, SLOWNESS)) < count * (share + SLOWNESS * (1 - share)) / 2
        for name, some in (("whole", passes), ("stopped", passes[done])):
            terms = {"planned": count, "seed": seed, "confidence": CONFIDENCE, "timed": name == "stopped"}
            misses[name] += Survival.of_draws(int(some.sum()), int((some == 0).sum()), 0, **terms).low > share  # type: ignore[arg-type]
    return dict(misses)


def drawn(truth: Truth, count: int, seed: int) -> LossSample:
    return sample_losses(truth.hazard, count, seed, truth.operate)


def stored(truth: Truth, count: int, seed: int) -> LossSample:
    """As `orgdt scenarios` samples them."""
    rows = zip(truth.hazard.instance.events, truth.chances, truth.hazard.per_year, strict=True)
    threats = [Threat(event.id, chances, "", per_year=rate) for event, chances, rate in rows]
    study = with_draws(truth.hazard.instance, threats, count // len(threats), seed, append=False)
    sets = [sum(1 << study.line_index[name] for name in one.damaged) for one in study.scenarios]
    return LossSample.of_scenarios(study, np.arange(len(sets)), truth.dollars[sets])[0]


def loss_misses(truth: Truth, sample: Callable[[int], LossSample], seeds: int) -> dict[str, tuple[int, int]]:
    """For each figure, how many intervals miss it, and how many there are."""
    samples, found = list(map(sample, range(seeds))), dict[str, tuple[int, int]]()
    for risk in RISKS:
        found |= _misses(truth, risk, [one.estimate(risk, 1, CONFIDENCE) for one in samples])
    return found


def fresh_misses(truth: Truth, risk: Risk, seeds: int, done: int) -> dict[str, tuple[int, int]]:
    """The same for a plan's test, which ends by the width of its own intervals, or is stopped after `done` storms."""
    search, estimates = SearchSample.of(Study.of(truth.hazard.instance), 40, seed=0), []
    for seed in range(seeds):
        storms, seen = draw_strata(truth.hazard, seed, "seen", search.strata)
        seen = replace(seen, dollars=truth.operate(storms))
        tested = fresh_test(search, seen, risk, seed, 3000, stopping(truth, done))
        assert tested is not None
        estimates.append(tested.sample.estimate(risk, 1, tested.confidence))
    return _misses(truth, risk, estimates)


def stopping(truth: Truth, done: int) -> Operate:
    """As a plan's test wants it, with the dollars again in place of the MWh and the bills."""
    left = iter(range(done))
    return lambda storms: np.tile(truth.operate([one for one, _ in zip(storms, left, strict=False)]), 3)


def _misses(truth: Truth, risk: Risk, estimates: list[RiskEstimate]) -> dict[str, tuple[int, int]]:
    baseline, loss = (risk.measure(column, truth.per_year) for column in truth.dollars.T)
    found = {}
    for name, value in (("baseline", baseline), ("loss", loss), ("avoided", baseline - loss)):
        given = list(_intervals(estimates, name))
        found[f"{risk} {name}"] = sum(not low <= value <= high for low, high in given), len(given)
    return found


def _intervals(estimates: list[RiskEstimate], name: str) -> Iterator[tuple[float, float]]:
    return ((one.low, one.high) for one in (getattr(each, name) for each in estimates) if one.low is not None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("--harden", nargs="*", default=[])
    parser.add_argument("--model", default="qc")
    parser.add_argument("--seeds", type=int, default=300)
    arguments = parser.parse_args()
    design, seeds = orgdt.Design(harden=tuple(arguments.harden)), arguments.seeds
    truth = enumerated(orgdt.read_instance(arguments.study), design, arguments.model)
    print(f"The true survival is {truth.survival:.4f}. A rate of 5% would miss {math.floor(seeds / 20)} of {seeds}.")
    for count in (60, 300):
        print(f"{count} storms, survival: {survival_misses(truth, count, seeds)}")
    for count, kind in itertools.product((40, 200), (drawn, stored)):
        print(f"{count} storms, {kind.__name__}: {loss_misses(truth, partial(kind, truth, count), seeds)}")
    for risk, done in itertools.product(RISKS, (100, 3000)):
        print(f"at most {done} fresh storms of a plan: {fresh_misses(truth, risk, seeds, done)}")


if __name__ == "__main__":
    main()
