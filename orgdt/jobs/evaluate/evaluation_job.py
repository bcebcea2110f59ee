"""The test of one design in each of many storms, stored or drawn, as a supervised job."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from orgdt import tuning
from orgdt.ac import ac_solver_name
from orgdt.arrays import Floats
from orgdt.checks.checker import freedom_key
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
from orgdt.jobs.evaluate.verdicts import judge, serving_most
from orgdt.jobs.solve.ac_job import SolverChosen, announce_solver
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.executors import Key, Task
from orgdt.runtime.supervisor import Send
from orgdt.runtime.workers import Workers

_EFFORT = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.EVALUATION_NODES, tuning.EVALUATION_WORK, strong=True)


@dataclass(frozen=True)
class Evaluated:
    scenarios: list[int]  # all that leave the same freedom, with the design and without
    outcome: ScenarioEvaluation  # with no id


@dataclass(frozen=True)
class EvaluationJob:
    """Sends `SolverChosen`, and then `Evaluated` in about the order of the scenarios.

    With `most_served` it then sends each again, with the point that serves all it can.
    """

    study: Study
    design: Design
    most_served: bool
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        _choose_solver(send)
        study, ladder = self.study, SharedLadder(self.study)
        alike: dict[tuple[bytes, ...], list[int]] = {}
        for scenario in range(len(study.stages)):
            key = tuple(freedom_key(self._freedom(design, scenario)) for design in (self.design, Design()))
            alike.setdefault(key, []).append(scenario)
        asked = ((some, (ladder, self._freedom(self.design, some[0]), _EFFORT)) for some in alike.values())
        judged: list[Task[list[int]]] = []
        with self.workers.open(study.network.bus_count * len(alike) / 5, most=64) as executor:
            for some, (_, evidence) in executor.run(judge, _in_time(asked, self.deadline)):
                assert evidence is not None
                send(Evaluated(some, evidence.record(study)))
                if self.most_served and study.model == "qc":
                    judged.append((some, (ladder, self.design, study.damage[some[0]], evidence, False)))
            for some, evidence in executor.run(serving_most, _in_time(judged, self.deadline)):
                send(Evaluated(some, evidence.record(study)))

    def _freedom(self, design: Design, scenario: int) -> Floats:
        return flatten(Freedom.of(self.study, design, self.study.damage[scenario]))


@dataclass(frozen=True)
class DrawJob:
    """Sends `SolverChosen`, and then `Judged` for each of the stream's first storms in turn.

    With `most_served` it then sends the telling ones again, with the points that serve all they can.
    """

    study: Study  # for its events
    design: Design
    stream: Stream
    count: int
    most_served: bool
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        _choose_solver(send)
        study, design, hazard = self.study, self.design, self.stream.hazard
        telling, storms = TellingStorms(study, design), self.stream.draw(range(self.count))
        with self.workers.open(study.network.bus_count * self.count / 5, most=64) as executor:
            test = StormTest(study, hazard, executor)
            for judged in test.run(design, storms, self.deadline, telling.wanted):
                send(judged if telling.add(judged) else replace(judged, evidence=None))
            kept = telling.kept if self.most_served else []
            asked = ((one, (test.ladder, design, hazard.damage(one.storm, study), one.evidence, True)) for one in kept)
            for judged, evidence in executor.run(serving_most, _in_time(asked, self.deadline)):
                if evidence.verdict(study) == judged.verdict:  # the test is over, and its count stands
                    send(replace(judged, evidence=evidence))


def _in_time(tasks: Iterable[Task[Key]], deadline: float) -> Iterator[Task[Key]]:
    """Gives each the seconds that are left when its turn comes."""
    for key, arguments in tasks:
        check_deadline(deadline)
        yield key, (*arguments, seconds_until(deadline))


def _choose_solver(send: Send) -> None:
    solver = ac_solver_name()
    check_backend()
    announce_solver(solver)
    send(SolverChosen(solver))
