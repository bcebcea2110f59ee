"""What follows the search, as one supervised job: the AC check, certification, the reasons and the most load served."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap

from orgdt import tuning
from orgdt.ac import ac_solver_name
from orgdt.ac.point import Dispatch
from orgdt.checks.checker import Checker
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.operation import Operation
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import Reason, Settings
from orgdt.grid.study import Study
from orgdt.jobs.solve.reasons import Explainer
from orgdt.jobs.solve.search_job import Findings
from orgdt.jobs.supplying import Stored, checked_storm, supplied_storm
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
    stored: Stored


@dataclass(frozen=True)
class Replaced:
    """Another design takes the place of the last. The scenarios that are left out keep their points."""

    incumbent: Incumbent
    stored: dict[int, Stored]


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
    supply: float  # of the search for the most load that can be served, which comes last


@dataclass(frozen=True)
class AcJob:
    """It begins with the search's design that works under AC, or else with its best."""

    study: Study
    settings: Settings
    findings: Findings
    workers: Workers
    deadlines: Deadlines

    def __call__(self, send: Send) -> None:
        work = self.study.network.bus_count * len(self.study.stages)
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
        self._points: dict[int, tuple[Topology, Dispatch | None]] = {}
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
        if job.settings.ac != "off":
            self._supply()
        if cut_short:
            raise OutOfTime

    def _report(self, reasons: tuple[Reason, ...]) -> None:
        self._send(Explained(reasons))

    def _check(self) -> None:
        """An operation for which it finds a point that works keeps that point."""
        held, operations = self._incumbent, list(self._incumbent.operations)
        for scenario, stored in self._checked(held, range(len(operations))):
            self._send(Recovered(scenario, stored))
            recovery = stored.recovery
            if recovery.point is not None and recovery.point.meets_service and self._job.settings.ac == "certify":
                operations[scenario] = Operation.recovered(self._study.network, stored.topology, recovery)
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
        stored = {} if self._job.settings.ac == "off" else dict(self._checked(incumbent, changed))
        self._send(Replaced(incumbent, stored))
        self._incumbent = incumbent

    def _checked(self, incumbent: Incumbent, scenarios: range | list[int]) -> Iterator[tuple[int, Stored]]:
        def task(scenario: int) -> tuple[int, tuple[object, ...]]:
            freedom, operation = self._freedom(incumbent.design, scenario), incumbent.operations[scenario]
            seconds = _seconds_left(self._job.deadlines.check)
            return scenario, (self._grid, freedom, operation.topology, operation.dispatch, seconds)

        for scenario, stored in self._executor.run(checked_storm, map(task, scenarios)):
            self._points[scenario] = stored.topology, stored.recovery.dispatch
            yield scenario, stored

    def _supply(self) -> None:
        job, buses = self._job, self._study.network.bus_count
        waiting = [scenario for scenario, point in sorted(self._points.items()) if point[1] is not None]
        each = tuning.SUPPLY_SECONDS_A_BUS * buses / job.workers.local_count(buses * len(waiting))

        def task(place: int, scenario: int) -> tuple[int, tuple[object, ...]]:
            freedoms = (self._freedom(design, scenario) for design in (self._incumbent.design, Design()))
            seconds = _seconds_left(job.deadlines.supply)
            hurried = buses > tuning.MEDIUM_GRID and seconds < each * (len(waiting) - place)
            return scenario, (self._grid, *freedoms, *self._points[scenario], False, seconds, hurried)

        for scenario, stored in self._executor.run(supplied_storm, starmap(task, enumerate(waiting))):
            self._send(Recovered(scenario, stored))

    def _freedom(self, design: Design, scenario: int) -> Freedom:
        return Freedom.of(self._study, design, self._study.damage[scenario])


def _seconds_left(deadline: float) -> float:
    if (seconds := seconds_until(deadline)) <= 0:
        raise OutOfTime
    return seconds


def announce_solver(solver: str) -> None:
    if solver != "ipopt":
        logger.info("Ipopt is not available, so the quick flow, on SciPy, finds every AC point.")
