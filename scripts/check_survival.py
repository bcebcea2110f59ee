"""Counts how often `solve --survive` says something false, on small studies whose storms can all be listed.

    python -m scripts.check_survival instances/events/optima.csv [--seeds 300]

Each seed is a whole run in this process, on smaller samples than usual. Every other one has a target that the known
design misses by a thousandth, and is made to test that design first.
"""

import argparse
import csv
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import orgdt
from orgdt.ac import ac_solver_name
from orgdt.arrays import Floats
from orgdt.grid.drawing import Hazard
from orgdt.grid.study import Study
from orgdt.jobs.evaluate import storm_test, verdicts
from orgdt.jobs.solve.solving import checked_settings
from orgdt.jobs.solve.survival_findings import Begun
from orgdt.jobs.solve.survival_job import SurvivalJob
from orgdt.jobs.solve.surviving import SurvivalRun, target_of
from orgdt.runtime.clock import NEVER
from orgdt.runtime.workers import Workers
from orgdt.search.survival.claims import Test

JUST = 0.001


@dataclass(frozen=True, eq=False)
class Known:
    """A row of `optima.csv`. Sets of lines are bit masks, and every switch is free."""

    instance: orgdt.Instance
    target: float
    cost: float
    passing: list[int]

    @cached_property
    def survivals(self) -> Floats:
        """By the set that is hardened."""
        hazard, sets = Hazard(self.instance), np.arange(2 ** len(self.instance.lines))
        chances = np.zeros(len(sets))
        for event, rate in enumerate(hazard.per_year / hazard.per_year.sum()):
            lines, (chance, *_) = hazard.exposed(event)
            hit = (sets[:, None] >> lines) & 1
            chances += rate * np.where(hit, chance, 1 - chance).prod(axis=1) * (hit @ (1 << lines) == sets)
        return np.asarray(np.isin(sets[None, :] & ~sets[:, None], self.passing) @ chances)

    def design(self, hardened: int) -> orgdt.Design:
        names = [line.id for line in self.instance.lines]
        return orgdt.Design(harden=tuple(one for at, one in enumerate(names) if hardened >> at & 1), switch=(*names,))

    def survival(self, design: orgdt.Design) -> float:
        return float(self.survivals[sum(1 << self.instance.line_index[one] for one in design.harden)])

    def cheapest(self, target: float) -> orgdt.Design:
        designs = map(self.design, np.flatnonzero(self.survivals >= target).tolist())
        return min(designs, key=lambda one: one.cost(self.instance))


def read_known(table: Path) -> list[Known]:
    with table.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    instances = {name: orgdt.read_instance(table.parent / name) for name in {row["instance"] for row in rows}}
    return [
        Known(
            instances[row["instance"]], float(row["survive"]), float(row["cost"]), [*map(int, row["passing"].split())]
        )
        for row in rows
    ]


@contextmanager
def remembering_verdicts() -> Iterator[None]:
    """Each freedom is judged once for all the seeds."""
    held: dict[tuple[str, bytes], Any] = {}

    def judge(ladder: Any, flat: Floats, effort: Any, seconds: float, wanted: Any) -> Any:
        if (key := (ladder.study.instance.name, flat.tobytes())) not in held:
            held[key] = verdicts.judge(ladder, flat, effort, seconds, frozenset())
        return held[key]

    with mock.patch.object(storm_test, "judge", judge):
        yield


def run(known: Known, share: float, seed: int, first: orgdt.Design | None = None) -> orgdt.Result:
    study, target = Study.of(known.instance, "dc"), target_of(known.instance, share, None, 0.95, seed)
    solving = SurvivalRun(study, checked_settings(study, "auto", "loop", 1e-3, "off", None), target, time.monotonic())
    ratio = target.ratio_for(storms := 600)
    sizes: dict[str, Any] = {"test_storms": storms, "sample_storms": 1000, "bound_storms": 1000, "checks": 48}
    pace = replace(solving.pace, ratio=ratio, allowed=ratio * (1 - share), search_work=0.1, bound_work=0.02, **sizes)
    if first is not None:
        solving.findings.receive(Begun(Test(number=1, design=first, ratio=ratio, most=4 * storms)))
    SurvivalJob(solving.findings, pace, Workers(1), NEVER)(solving.findings.receive)
    return solving.result()


def tally(studies: list[Known], seeds: range) -> Counter[str]:
    counts = Counter[str]()
    with remembering_verdicts():
        for seed in seeds:
            known, just_misses = studies[seed // 2 % len(studies)], bool(seed % 2)
            missing = known.cheapest(known.target) if just_misses else None
            share = known.target if missing is None else known.survival(missing) + JUST
            result = run(known, share, seed, missing)
            assert result.survival is not None
            truth = 0.0 if result.design is None else known.survival(result.design)
            faults = {
                "the limit is above the true survival": result.survival.low > truth,
                "the target is claimed, and missed": result.status in ("optimal", "feasible") and truth < share,
                "the bound is above the optimum": result.bound is None
                or result.bound > known.cheapest(share).cost(known.instance) + 1,
            }
            counts.update({"runs": 1, result.status: 1, "runs that say anything false": any(faults.values()), **faults})
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", type=Path)
    parser.add_argument("--seeds", type=int, default=300)
    arguments = parser.parse_args()
    ac_solver_name()  # cyipopt must load before CBC
    for name, count in tally(read_known(arguments.table), range(arguments.seeds)).items():
        print(f"{count:5} {name}")


if __name__ == "__main__":
    main()
