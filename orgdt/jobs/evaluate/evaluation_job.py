"""The test of one design in each of many storms, stored or drawn, as a supervised job."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.ac import ac_solver_name
from orgdt.arrays import Floats
from orgdt.checks.ladder import Depth, Effort, SharedLadder
from orgdt.conic.models import check_backend
from orgdt.formulation.freedom import flatten
from orgdt.grid.design import Design
from orgdt.grid.drawing import Stream
from orgdt.grid.evaluation import ScenarioEvaluation
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.jobs.evaluate.storm_test import StormTest
from orgdt.jobs.evaluate.telling_draws import TellingStorms
from orgdt.jobs.evaluate.verdicts import judge
from orgdt.jobs.solve.ac_job import SolverChosen, announce_solver
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.supervisor import Send
from orgdt.runtime.workers import Workers

_EFFORT = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.EVALUATION_NODES, tuning.EVALUATION_WORK, strong=True)


@dataclass(frozen=True)
class Evaluated:
    scenarios: list[int]  # all that leave the design the same freedom
    outcome: ScenarioEvaluation  # with no id


@dataclass(frozen=True)
class EvaluationJob:
    """Sends `SolverChosen`, and then `Evaluated` in about the order of the scenarios."""

    study: Study
    design: Design
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        _choose_solver(send)
        study, grid = self.study, SharedLadder(self.study)
        alike: dict[bytes, list[int]] = {}
        for scenario in range(len(study.damaged)):
            alike.setdefault(np.packbits(self._freedom(scenario) > 0).tobytes(), []).append(scenario)

        def tasks() -> Iterator[tuple[list[int], tuple[object, ...]]]:
            for scenarios in alike.values():
                check_deadline(self.deadline)
                yield scenarios, (grid, self._freedom(scenarios[0]), _EFFORT, seconds_until(self.deadline))

        with self.workers.open(study.network.bus_count * len(alike) / 5, most=64) as executor:
            for scenarios, (_, outcome) in executor.run(judge, tasks()):
                assert outcome is not None
                send(Evaluated(scenarios, outcome))

    def _freedom(self, scenario: int) -> Floats:
        return flatten(Freedom.of(self.study, self.design, self.study.damage[scenario]))


@dataclass(frozen=True)
class DrawJob:
    """Sends `SolverChosen`, and then `Judged` for each of the stream's first storms in turn."""

    study: Study  # for its events
    design: Design
    stream: Stream
    count: int
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        _choose_solver(send)
        telling, storms = TellingStorms(self.study, self.design), self.stream.draw(range(self.count))
        with self.workers.open(self.study.network.bus_count * self.count / 5, most=64) as executor:
            test = StormTest(self.study, self.stream.hazard, executor)
            for judged in test.run(self.design, storms, self.deadline, telling.wanted):
                send(judged if telling.add(judged) else replace(judged, record=None))


def _choose_solver(send: Send) -> None:
    solver = ac_solver_name()
    check_backend()
    announce_solver(solver)
    send(SolverChosen(solver))
