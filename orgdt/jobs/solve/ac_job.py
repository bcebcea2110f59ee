"""What follows the search, as one supervised job: the AC check, certification, and the reasons for each upgrade."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from orgdt import tuning
from orgdt.ac import Recovery, ac_solver_name
from orgdt.ac.point import Dispatch
from orgdt.checks.checker import Checker
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.operating.points import best_point
from orgdt.checks.operation import Operation
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import Reason, Settings
from orgdt.grid.study import Study
from orgdt.jobs.solve.reasons import Explainer
from orgdt.jobs.solve.search_job import Findings
from orgdt.runtime.clock import OutOfTime, check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.runtime.supervisor import Send
from orgdt.runtime.work import Accounts, accounts_so_far, new_ledger
from orgdt.runtime.workers import Workers
from orgdt.search.certifying import certify
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.space import DesignSpace
from orgdt.search.record import Incumbent, Record

logger = logging.getLogger(__name__)

_WORK_A_WORKER = 200


@dataclass(frozen=True)
class SolverChosen:
    name: str


@dataclass(frozen=True)
class Recovered:
    scenario: int
    recovery: Recovery


@dataclass(frozen=True)
class Replaced:
    """Another design takes the place of the last. The scenarios that are left out keep their points."""

    incumbent: Incumbent
    recoveries: dict[int, Recovery]


@dataclass(frozen=True)
class CertifyingEnded:
    pass


@dataclass(frozen=True)
class Explained:
    reasons: tuple[Reason, ...]


@dataclass(frozen=True)
class Counted:
    accounts: Accounts


Message = SolverChosen | Recovered | Replaced | CertifyingEnded | Explained | Counted


@dataclass(frozen=True)
class Deadlines:
    check: float
    certifying: float
    reasons: float | None  # None where they are not wanted


@dataclass(frozen=True)
class AcJob:
    """It begins with the search's design that works under AC, or else with its best."""

    study: Study
    settings: Settings
    findings: Findings
    workers: Workers
    deadlines: Deadlines

    def __call__(self, send: Send) -> None:
        work = self.study.network.bus_count * len(self.study.damaged)
        if self.deadlines.reasons is None or self.study.network.bus_count <= tuning.SMALL_GRID:
            work //= 10  # these take a small part of a search's time, so workers pay only for much more work
        with new_ledger(), self.workers.open(work, most=min(max(4, work // _WORK_A_WORKER), 64)) as executor:
            try:
                _FollowUp(self, executor, send).run()
            finally:
                send(Counted(accounts_so_far()))


class _FollowUp:
    def __init__(self, job: AcJob, executor: Executor, send: Send) -> None:
        self._job, self._study, self._executor, self._send = job, job.study, executor, send
        self._grid = SharedLadder(job.study)
        incumbent = job.findings.under_ac or job.findings.incumbent
        assert incumbent is not None
        self._incumbent = incumbent
        self._search_work = sum(one.work for one in job.findings.accounts.values())

    def run(self) -> None:
        job, certified, cut_short = self._job, False, False
        if job.settings.ac != "off":
            announce_solver(solver := ac_solver_name())
            self._send(SolverChosen(solver))
            self._check()
        if job.settings.ac == "certify":
            try:
                self._certify()
            except OutOfTime:
                cut_short = True
            certified = self._incumbent.works_under_ac
            self._send(CertifyingEnded())
        if job.deadlines.reasons is not None and seconds_until(job.deadlines.reasons) > 0:
            explainer = Explainer(self._study, self._incumbent, certified, self._executor, job.deadlines.reasons)
            work = tuning.reason_work(self._study.network.bus_count, self._search_work)
            self._report(explainer.explain(work, self._replace, self._report))
        if cut_short:
            raise OutOfTime

    def _report(self, reasons: tuple[Reason, ...]) -> None:
        self._send(Explained(reasons))

    def _check(self) -> None:
        """An operation for which it finds a point that works keeps that point."""
        held, operations = self._incumbent, list(self._incumbent.operations)
        for scenario, recovery in self._recoveries(held, range(len(operations))):
            self._send(Recovered(scenario, recovery))
            if recovery.point is not None and recovery.point.meets_service and self._job.settings.ac == "certify":
                operations[scenario] = Operation.recovered(self._study.network, operations[scenario].topology, recovery)
        self._incumbent = Incumbent(held.design, held.cost, tuple(operations))

    def _certify(self) -> None:
        job, study, held = self._job, self._study, self._incumbent

        def take(record: Record) -> None:
            if record.incumbent is not None:
                self._replace(record.incumbent)

        record = Record(study, job.settings.gap, take)
        record.bound = job.findings.bound
        record.incumbent = held if held.works_under_ac else None
        if not record.finished:
            check_deadline(job.deadlines.certifying)
            space = DesignSpace(study)
            store = CutStore(space, CutPool(space.layout) if job.findings.pool is None else job.findings.pool)
            checker = Checker(study, space.investment.most, self._executor, job.deadlines.certifying)
            certify(store, checker, job.findings.incumbent or held, record, self._search_work)

    def _replace(self, incumbent: Incumbent) -> None:
        before = self._incumbent.operations
        changed = [at for at, one in enumerate(incumbent.operations) if one is not before[at]]
        changed = list(range(len(before))) if incumbent.design.pst != self._incumbent.design.pst else changed
        recoveries = {} if self._job.settings.ac == "off" else dict(self._recoveries(incumbent, changed))
        self._send(Replaced(incumbent, recoveries))
        self._incumbent = incumbent

    def _recoveries(self, incumbent: Incumbent, scenarios: range | list[int]) -> Iterator[tuple[int, Recovery]]:
        study, deadline = self._study, self._job.deadlines.check

        def task(scenario: int) -> tuple[int, tuple[object, ...]]:
            if seconds_until(deadline) <= 0:
                raise OutOfTime
            freedom = Freedom.of(study, incumbent.design, study.damage[scenario])
            operation = incumbent.operations[scenario]
            return scenario, (self._grid, freedom, operation.topology, operation.dispatch, seconds_until(deadline))

        return self._executor.run(_best_point, map(task, scenarios))


def announce_solver(solver: str) -> None:
    if solver != "ipopt":
        logger.info("Ipopt is not available, so SciPy does the AC check. The [ipopt] extra installs it.")


def _best_point(
    grid: SharedLadder, freedom: Freedom, topology: Topology, known: Dispatch | None, seconds: float
) -> Recovery:
    return best_point(grid.study, freedom, topology, known, seconds)
