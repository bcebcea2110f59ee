"""The main job: search for the cheapest design, then check or certify it under AC."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from typing import get_args

from orgdt import tuning
from orgdt.ac import Recovery
from orgdt.conic.backend import backend_name
from orgdt.conic.outer import usable_cuts
from orgdt.errors import InputError, OrgdtError, SolverError
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.drawing import check_seed
from orgdt.grid.instance import Instance
from orgdt.grid.result import (
    NO_DESIGN_TO_CHECK,
    NOT_ASKED_FOR,
    NOT_REACHED,
    NOTHING_SOUGHT,
    NOTHING_TESTED,
    AcMode,
    Certification,
    Cuts,
    Method,
    Progress,
    Reason,
    Result,
    Settings,
    Status,
    Stop,
)
from orgdt.grid.study import Model, Study, check_choice
from orgdt.grid.survival import CONFIDENCE, check_confidence
from orgdt.grid.validation import check_study_size
from orgdt.io.checkpoint_file import read_checkpoint
from orgdt.io.files import PathLike, check_writable
from orgdt.jobs.allowances import writing_seconds
from orgdt.jobs.scenario_results import scenario_result
from orgdt.jobs.solve import ac_job
from orgdt.jobs.solve.brief_test import BriefTest
from orgdt.jobs.solve.search_job import Findings, SearchJob, certifies_as_it_goes
from orgdt.jobs.solve.surviving import SurvivalRun, target_of
from orgdt.jobs.statistics import statistics_table
from orgdt.jobs.supplying import Stored, stored_result
from orgdt.runtime.clock import NEVER, after, start_of_run
from orgdt.runtime.supervisor import Supervisor
from orgdt.runtime.work import Accounts, add_accounts
from orgdt.runtime.workers import Workers
from orgdt.search.record import Incumbent, Record
from orgdt.version import __version__

logger = logging.getLogger(__name__)

KILL_GRACE = 1.0  # seconds in which a job may stop by itself
_AC_GRACE = 4.0  # seconds for the AC check of a search that was cut short, the writing of its points included
_OVERRUN_SHARE = 0.05  # of a time limit, for the same


def solve(
    instance: Instance,
    *,
    survive: float | None = None,
    once_in: float | None = None,
    confidence: float = CONFIDENCE,
    seed: int = 0,
    model: Model = "qc",
    method: Method = "auto",
    cuts: Cuts = "loop",
    upgrades: Iterable[str] | None = None,
    angle_limit_deg: float | None = None,
    load_scale: float = 1.0,
    committed: Iterable[Upgrade] = (),
    ruled_out: Iterable[Upgrade] = (),
    gap: float = 1e-3,
    ac: AcMode = "check",
    reasons: bool = True,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    start: Design | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Finds the cheapest design with which every scenario meets the service levels.

    Given a share to `survive`, or `once_in` how many years a failure may come, it seeks instead the cheapest that is
    shown to survive so many of the storms that the instance's events bring. See `status` and `survival` then.

    The arguments are those of `orgdt solve`. At the time limit, or on Ctrl-C, it returns the best design so far with
    `stopped_by` set. It raises `InputError` for a bad argument, `SetupError` for a missing solver, and `SolverError`
    for a crash. The error's `result` holds the best design so far, if there was one. With `ac="certify"`, see
    `certification.certified` before relying on the design.
    """
    began = start_of_run()
    check_study_size(instance)
    study = Study.of(instance, model, upgrades, angle_limit_deg, load_scale, committed, ruled_out)
    settings = checked_settings(study, method, cuts, gap, ac, time_limit)
    check_confidence(confidence)
    check_seed(seed)
    if survive is not None or once_in is not None:
        target = target_of(instance, survive, once_in, confidence, seed)
        surviving = SurvivalRun(study, settings, target, began, on_progress)
        return surviving.solve(Workers(workers, cluster), checkpoint, None if start is None else fitted(study, start))
    if not instance.scenarios:
        logger.warning("%s", NOTHING_SOUGHT if instance.events else NOTHING_TESTED)
    brief = BriefTest(study, settings, confidence, seed) if any(map(instance.per_year, instance.events)) else None
    run = _Run(study, settings, Workers(workers, cluster), reasons, began, on_progress, brief)
    try:
        run.search(checkpoint, start)
        run.follow_up()
        run.test_briefly()
    except KeyboardInterrupt:  # between the jobs, each of which catches its own
        return replace(run.result(), stopped_by="interrupt")
    except OrgdtError as error:
        error.result = run.salvage()
        raise
    except (MemoryError, OSError) as error:  # such as a system that cannot start the next process
        failure = SolverError(f"the run could not go on: {str(error) or 'out of memory'}")
        failure.result = run.salvage()
        raise failure from error
    finally:
        run.supervisor.close()
        run.log_statistics()
    return run.result()


def check_time_limit(time_limit: float | None) -> None:
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit is {time_limit:g}; it must be a positive number of seconds")


def checked_settings(
    study: Study, method: Method, cuts: Cuts, gap: float, ac: AcMode, time_limit: float | None
) -> Settings:
    for name, value, choices in (("method", method, Method), ("cuts", cuts, Cuts), ("ac mode", ac, AcMode)):
        check_choice(name, value, get_args(choices))
    if not 0 <= gap < 1:
        raise InputError(f"the gap is {gap:g}; it must be a fraction from 0 up to 1, such as 0.001 for 0.1%")
    check_time_limit(time_limit)
    return Settings(
        model=study.model,
        angle_limit_deg=study.angle_limit_deg,
        load_scale=study.load_scale,
        upgrades=study.upgrades,
        committed=study.committed,
        ruled_out=study.ruled_out,
        method=method,
        cuts=usable_cuts(cuts),
        gap=gap,
        ac=ac,
        time_limit=None if time_limit == math.inf else time_limit,
        solver=backend_name(),
        orgdt_version=__version__,
    )


def fitted(study: Study, design: Design) -> Design:
    nearest, dropped = study.fit(design)
    if dropped:
        names = ", ".join(f"{upgrade.kind} {upgrade.id}" for upgrade in dropped)
        logger.warning("the starting design has upgrades that this study does not offer, left out: %s", names)
    return nearest


class _Run:
    def __init__(
        self,
        study: Study,
        settings: Settings,
        workers: Workers,
        explain: bool,
        began: float,
        on_progress: Callable[[Progress], None] | None,
        brief: BriefTest | None = None,
    ) -> None:
        self._study, self._settings, self._workers = study, settings, workers
        self._began, self._on_progress = began, on_progress
        self._brief, self._end = brief, NEVER if settings.time_limit is None else began + settings.time_limit
        self._deadline = self._end - (0.0 if brief is None else brief.seconds)
        self._stop: Stop | None = None
        self._history: list[Progress] = []
        self._stored: dict[int, Stored] = {}
        self._explain, self._reasons = explain, tuple[Reason, ...]()
        self._model_cost: float | None = None  # kept where a certified design has replaced the search's
        self._search_seconds = self._certifying_seconds = 0.0
        self._later_accounts: Accounts = {}
        self.findings, self.supervisor = Findings(), Supervisor()

    def search(self, checkpoint_path: PathLike | None, start: Design | None) -> None:
        study, saved = self._study, None
        if checkpoint_path is not None:
            check_writable(checkpoint_path)
            if os.path.exists(checkpoint_path):
                saved = read_checkpoint(checkpoint_path, study)
                logger.info("Resuming from %s.", checkpoint_path)
        designs = (None if saved is None else saved.design, start)
        starts = tuple(fitted(study, design) for design in designs if design is not None)
        deadline = self._deadline - self._ac_reserve() - self._reason_reserve() - self._closing_reserve()
        job = SearchJob(study, self._settings, self._workers, deadline, starts, checkpoint_path, saved)
        try:
            self._stop = self.supervisor.run(job, self.findings.receive, deadline + KILL_GRACE, self._note_progress)
        finally:
            self._note_progress(final=True)

    def follow_up(self) -> None:
        settings, findings, incumbent = self._settings, self.findings, self.findings.incumbent
        if incumbent is None or not incumbent.operations:
            return
        began, interrupted = time.monotonic(), self._stop == "interrupt"
        self._search_seconds = began - self._began
        explain = self._explain and not interrupted and (any(incumbent.design) or settings.ac == "certify")
        if settings.ac == "off" and not explain:
            return
        # A verdict is worth overrunning the limit a little. A better point is not, unless the run is very short.
        overrun = max(_AC_GRACE, _OVERRUN_SHARE * (settings.time_limit or 0.0))
        check = after(_AC_GRACE) if interrupted else self._deadline + overrun
        supply, closing = min(max(self._deadline, after(_AC_GRACE)), check), self._deadline - self._closing_reserve()
        certifying = began if interrupted else closing - self._reason_reserve()
        deadlines = ac_job.Deadlines(check, certifying, closing if explain else None, supply)
        job = ac_job.AcJob(self._study, settings, copy(findings), self._workers, deadlines)
        if findings.under_ac is not None:
            self._replace(findings.under_ac, {})
        ended: list[float] = []

        def receive(message: ac_job.Message) -> None:
            if isinstance(message, ac_job.CertifyingEnded):
                ended.append(time.monotonic())
            self._receive(message)

        def kill_at() -> float:
            deadline = check if len(self._stored) < len(incumbent.operations) else supply
            return deadline + KILL_GRACE - self._writing_seconds(len(self._stored))

        try:
            stop = self.supervisor.run(job, receive, kill_at)
        finally:
            self._certifying_seconds = (ended[0] if ended else time.monotonic()) - began
            if self._model_cost is not None:
                self._note_progress(final=True)
        self._stop = stop if stop == "interrupt" else self._stop or stop

    def test_briefly(self) -> None:
        brief, incumbent = self._brief, self.findings.incumbent
        if brief is not None and incumbent is not None and self._stop != "interrupt" and time.monotonic() < self._end:
            job = brief.job(incumbent.design, self._workers, self._end)
            if self.supervisor.run(job, brief.receive, self._end) == "interrupt":
                self._stop = "interrupt"

    def log_statistics(self) -> None:
        total: Accounts = {}
        for accounts in (self.findings.accounts, self._later_accounts):
            add_accounts(total, accounts)
        logger.debug("%s", statistics_table(total))

    def salvage(self) -> Result | None:
        return None if self.findings.incumbent is None else replace(self.result(), stopped_by="solver_error")

    def result(self) -> Result:
        findings, incumbent = self.findings, self.findings.incumbent
        status: Status
        certification = self._certification()
        if incumbent is None:
            status = "infeasible" if findings.bound == math.inf else "no_design"
            operations, reason = findings.with_everything, NO_DESIGN_TO_CHECK
        else:
            status = "optimal" if findings.closed and (certification is None or certification.certified) else "feasible"
            operations = dict(enumerate(incumbent.operations))
            reason = NOT_ASKED_FOR if self._settings.ac == "off" else NOT_REACHED
        scenarios = tuple(
            stored_result(self._study, index, operation, self._stored[index])
            if index in self._stored
            else scenario_result(self._study, index, operation, Recovery(None, reason))
            for index, operation in sorted(operations.items())
        )
        return Result(
            status=status,
            cost=None if incumbent is None else incumbent.cost,
            bound=None if status == "infeasible" else findings.bound,
            seconds=round(time.monotonic() - self._began, 3),
            stopped_by=self._stop,
            study=self._settings,
            design=None if incumbent is None else incumbent.design,
            certification=certification,
            survival=None if self._brief is None or incumbent is None else self._brief.survival(incumbent.design),
            reasons=self._reasons,
            scenarios=scenarios,
            history=tuple(self._history),
            instance=self._study.instance,
        )

    def _certification(self) -> Certification | None:
        if self._settings.ac != "certify" or (incumbent := self.findings.incumbent) is None:
            return None
        points = (one.recovery.point for one in self._stored.values())
        met = sum(point is not None and point.meets_service for point in points)
        return Certification(
            certified=0 < met == len(self._study.instance.scenarios),
            model_cost=incumbent.cost if self._model_cost is None else self._model_cost,
            seconds=round(self._certifying_seconds, 3),
            search_seconds=round(self._search_seconds, 3),
        )

    def _writing_seconds(self, points: int) -> float:
        return writing_seconds(self._study.instance, len(self._study.instance.scenarios), points)

    def _ac_reserve(self) -> float:
        settings, instance = self._settings, self._study.instance
        if settings.ac == "off" or settings.time_limit is None:
            return 0.0
        if settings.ac == "certify" and not certifies_as_it_goes(settings):
            return tuning.CERTIFYING_SHARE * settings.time_limit
        rate = tuning.VERIFYING_SECONDS_A_BUS
        if settings.model == "dc" or len(instance.buses) <= tuning.MEDIUM_GRID:
            rate += tuning.RECOVERY_SECONDS_A_BUS
        return min(rate * len(instance.buses) * len(instance.scenarios), tuning.MOST_AC_SHARE * settings.time_limit)

    def _closing_reserve(self) -> float:
        """For the most load served in each storm, and for the writing."""
        settings, instance = self._settings, self._study.instance
        if settings.time_limit is None:
            return 0.0
        points = len(instance.scenarios) * (settings.ac != "off")
        work = len(instance.buses) * points
        work_each = work / self._workers.local_count(work / 10)
        supplying = min(tuning.SUPPLY_SECONDS_A_BUS * work_each, tuning.UNHURRIED_SUPPLY_SHARE * settings.time_limit)
        supplying = max(supplying, tuning.HURRIED_SUPPLY_SECONDS_A_BUS * work_each)
        spare = max(tuning.MOST_AC_SHARE - self._ac_reserve() / settings.time_limit, tuning.UNHURRIED_SUPPLY_SHARE)
        return min(supplying + self._writing_seconds(points), spare * settings.time_limit)

    def _reason_reserve(self) -> float:
        if not self._explain or self._settings.time_limit is None:
            return 0.0
        wanted = tuning.reason_work(self._study.network.bus_count, self._settings.time_limit) / 2
        return min(wanted, tuning.REASON_SHARE * self._settings.time_limit)

    def _receive(self, message: ac_job.Message) -> None:
        match message:
            case ac_job.SolverChosen(name):
                self._settings = replace(self._settings, ac_solver=name)
            case ac_job.Recovered(scenario, stored):
                self._stored[scenario] = stored
            case ac_job.Replaced(incumbent, changed):
                self._reasons = ()  # they were another design's
                self._replace(incumbent, changed)
            case ac_job.Explained(reasons):
                self._reasons = reasons
            case ac_job.Counted(accounts):
                self._later_accounts = accounts

    def _replace(self, incumbent: Incumbent, changed: dict[int, Stored]) -> None:
        """A certified design may cost more than the search's. The bound is still the search's."""
        findings, record = self.findings, Record(self._study, self._settings.gap)
        record.incumbent = incumbent
        record.raise_bound(findings.bound)
        costs = [one.cost for one in (incumbent, findings.incumbent) if one is not None]
        self._model_cost = min(costs if self._model_cost is None else [*costs, self._model_cost])
        # One statement, so that Ctrl-C cannot leave one design with another's points.
        self._stored, findings.incumbent, findings.bound, findings.closed = (
            self._stored | changed,
            incumbent,
            record.bound,
            record.finished,
        )
        self._note_progress()

    def _note_progress(self, final: bool = False) -> None:
        findings = self.findings
        if findings.bound == math.inf:
            return
        shown = findings.incumbent if self._model_cost is not None else findings.under_ac or findings.incumbent
        cost = None if shown is None else shown.cost
        now = Progress(seconds=round(time.monotonic() - self._began, 3), bound=findings.bound, cost=cost)
        last = self._history[-1] if self._history else None
        # The bound's steps are thinned as the run lengthens, so that the history stays small.
        if final or last is None or cost != last.cost or (now.bound > last.bound and now.seconds > 1.02 * last.seconds):
            self._history.append(now)
        if self._on_progress is not None:
            self._on_progress(now)
