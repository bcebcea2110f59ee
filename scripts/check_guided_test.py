"""Counts how often the intervals of a large grid's `plan --events` miss the truth, where its guesses can be wrong.

    python -m scripts.check_guided_test [--seeds 300]

The losses are synthetic and lognormal, so the truth is known. A storm's three random numbers decide the baseline's
loss, the share of it that the design avoids, and the guess.
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

import orgdt
from orgdt.arrays import Floats
from orgdt.grid.drawing import Hazard, Storm, Stream
from orgdt.grid.loss_sampling import Operate, draw_strata
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.jobs.plan.fresh_test import Tested, fresh_test
from orgdt.jobs.plan.search_sample import SearchSample

SPREAD, MOST_AVOIDED = 1.2, 0.6  # of the loss's logarithm; and the share avoided is uniform up to that
RATES, MEDIANS = 0.01 * 1.3 ** np.arange(12), 100 / 1.7 ** np.arange(12)  # by event
BASELINE = float(RATES @ MEDIANS) * math.exp(SPREAD**2 / 2)
TRUTH = {"baseline": BASELINE, "loss": BASELINE * (1 - MOST_AVOIDED / 2), "avoided": BASELINE * MOST_AVOIDED / 2}

Guide = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]  # from the three, to what it takes the first two for
GUIDES: dict[str, Guide] = {
    "close": lambda size, share, luck: (size ** (1 + 0.1 * luck), share * (0.9 + 0.1 * luck)),
    "blind to 3% of storms": lambda size, share, luck: (size * (luck > 0.03), share),
    "misjudges the design in 2%": lambda size, share, luck: (size, np.where(luck < 0.02, 1.5, share)),
    "caps the worst 2%": lambda size, share, _: (np.minimum(size, 0.98), share),
    "useless": lambda _, __, luck: (luck, luck),
}


class QuickHazard(Hazard):
    def stream(self, seed: int, name: str, among: Sequence[int] | None = None) -> Stream:
        return QuickStream(self, seed, name, np.array(among))


class QuickStream(Stream):
    """Draws many storms at once, each of which damages more lines if its event costs more."""

    def draw(self, numbers: Iterable[int]) -> Iterator[Storm]:
        numbers, shares = list(numbers), np.cumsum(RATES[self.events])
        luck = np.random.default_rng([self.seed, *self.name.encode()]).random((max(numbers, default=0) + 1, 4))
        events = self.events[shares.searchsorted(luck[:, 3] * shares[-1])].tolist()
        hit = [(np.zeros(count, np.int32), np.ones(count, np.uint8)) for count in np.ceil(10 * MEDIANS).astype(int)]
        return (Storm(one, events[one], *hit[events[one]], luck[one, :3]) for one in numbers)


def search_sample() -> SearchSample:
    """Its events have the longer outages where they cost more, so that it draws more of those."""
    grid = orgdt.read_example("five-bus")
    chances = {line.id: 1.0 for line in grid.lines[:3]}
    events = tuple(
        orgdt.Event(id=str(number), per_year=rate, hours=median, chances=chances)
        for number, (rate, median) in enumerate(zip(RATES.tolist(), MEDIANS.tolist(), strict=True))
    )
    search = SearchSample.of(Study.of(replace(grid, scenarios=(), events=events)), 40, seed=0)
    return replace(search, hazard=QuickHazard(search.hazard.instance))


def losses(guide: Guide = lambda size, share, _: (size, share)) -> Operate:
    def operate(storms: Sequence[Storm]) -> Floats:
        size, share = guide(*np.reshape([one.luck for one in storms], (-1, 3)).T)
        baseline = MEDIANS[[one.event for one in storms]] * np.exp(SPREAD * ndtri(size))
        return np.tile(np.column_stack((baseline, baseline * (1 - MOST_AVOIDED * share))), 3)

    return operate


def stopping(time: float) -> Operate:
    """A storm takes a unit of time on average, and the costlier ones up to three times as long as the others."""

    def operate(storms: Sequence[Storm]) -> Floats:
        nonlocal time
        spent = np.cumsum([0.5 + one.luck[0] for one in storms])
        done, time = int((spent <= time).sum()), time - spent[-1]
        return losses()(storms[:done])

    return operate


def run(search: SearchSample, guide: Guide, seed: int, time: float) -> Tested:
    storms, seen = draw_strata(search.hazard, seed, "seen", search.strata)
    seen = replace(seen, dollars=losses()(storms)[:, :2])
    tested = fresh_test(search, seen, Risk("expected"), seed, 10_000, stopping(time), losses(guide))
    assert tested is not None
    return tested


def misses(search: SearchSample, guide: Guide, seeds: int, time: float) -> tuple[dict[str, int], float]:
    """By figure, where one with no interval counts as a miss. Also the mean loss avoided, over the true one."""
    missed, avoided = Counter[str](), 0.0
    for seed in range(seeds):
        tested = run(search, guide, seed, time)
        found = tested.sample.estimate(Risk("expected"), 1, tested.confidence)
        for name, value in TRUTH.items():
            missed[name] += (one := getattr(found, name)).low is None or not one.low <= value <= one.high
        avoided += found.avoided.value
    return dict(missed), avoided / seeds / TRUTH["avoided"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--stop", type=float, nargs="+", default=[40, 120, 330], help="storms verified, roughly")
    arguments, search = parser.parse_args(), search_sample()
    for time in arguments.stop:
        for name, guide in GUIDES.items():
            missed, ratio = misses(search, guide, arguments.seeds, time)
            print(f"stopped by {time:g} storms, {name}: misses {missed}, mean over truth {ratio:.3f}", flush=True)


if __name__ == "__main__":
    main()
