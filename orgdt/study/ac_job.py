"""What follows the search, as one supervised job: the AC check, certification, and the reasons for each upgrade."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from orgdt.ac import Recovery, ac_solver_name, recover
from orgdt.certify.stages import Effort, Start, certify
from orgdt.clock import after, check_deadline, seconds_until
from orgdt.executors import Executor
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import AcMode, Reason
from orgdt.grid.study import Study
from orgdt.search.record import Incumbent
from orgdt.study.reasons import find_reasons
from orgdt.study.supervisor import Send
from orgdt.study.workers import Workers

logger = logging.getLogger(__name__)

SECONDS_A_BUS = 0.003  # a rough cost of one recovery, for sharing out a time limit
_WORK_A_WORKER = 200


@dataclass(frozen=True)
class SolverChosen:
    name: str


@dataclass(frozen=True)
class Recovered:
    scenario: int
    recovery: Recovery


@dataclass(frozen=True)
class Certified:
    incumbent: Incumbent  # each of its operations is a `Witness`


@dataclass(frozen=True)
class CertifyingEnded:
    pass


@dataclass(frozen=True)
class Explained:
    reasons: tuple[Reason, ...]


Message = SolverChosen | Recovered | Certified | CertifyingEnded | Explained


@dataclass(frozen=True)
class AcJob:
    """Sends each kind of `Message` in the order above."""

    study: Study
    start: Start
    ac: AcMode
    workers: Workers
    effort: Effort
    reason_seconds: float  # none where they are not wanted
    reason_deadline: float

    def __call__(self, send: Send) -> None:
        study, incumbent, solver = self.study, self.start.incumbent, ac_solver_name()
        certified = None
        work = study.network.bus_count * len(study.damaged)
        if self.ac != "certify" and not self.reason_seconds:
            work //= 10  # a check alone takes a small part of a search's time, so workers pay only for much more work
        with self.workers.open(work, most=min(max(4, work // _WORK_A_WORKER), 64)) as executor:
            if self.ac != "off":
                announce_solver(solver)
                send(SolverChosen(solver))
                recoveries = {}
                for scenario, recovery in self._check(executor, solver):
                    send(Recovered(scenario, recovery))
                    recoveries[scenario] = recovery
            if self.ac == "certify":
                certified = certify(
                    study, self.start, recoveries, executor, solver, self.effort, lambda one: send(Certified(one))
                )
                send(CertifyingEnded())
            if seconds_until(until := min(after(self.reason_seconds), self.reason_deadline)) > 0:
                ac_solver = None if certified is None else solver
                send(Explained(find_reasons(study, certified or incumbent, ac_solver, executor, until)))

    def _check(self, executor: Executor, solver: str) -> Iterator[tuple[int, Recovery]]:
        study, incumbent, deadline = self.study, self.start.incumbent, self.effort.deadline
        grid = study.without_scenarios()

        def task(scenario: int) -> tuple[int, tuple[object, ...]]:
            check_deadline(deadline)
            freedom = Freedom.of(study, incumbent.design, study.damaged[scenario])
            return scenario, (grid, freedom, incumbent.operations[scenario].topology, seconds_until(deadline), solver)

        return executor.run(_recover, map(task, range(len(study.damaged))))


def announce_solver(solver: str) -> None:
    if solver != "ipopt":
        logger.info("Ipopt is not available, so SciPy does the AC check. The [ipopt] extra installs it.")


def _recover(study: Study, freedom: Freedom, topology: Topology, seconds: float, solver: str) -> Recovery:
    return recover(study, freedom, topology, seconds=seconds, solver=solver)
