"""The search of a plan, as a supervised job, and what it reports."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from orgdt import tuning
from orgdt.ac import ac_solver_name
from orgdt.checks import losses
from orgdt.conic.models import check_backend
from orgdt.formulation.risk import Exposure
from orgdt.grid.benefits import annuity
from orgdt.grid.design import Design
from orgdt.grid.plan import BuildStep, PlanProgress, PlanSettings
from orgdt.grid.programme import Years
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.io.files import PathLike
from orgdt.io.plan_checkpoint_file import PlanCheckpoint
from orgdt.jobs.accounts import AccountsSender
from orgdt.jobs.plan.checkpointing import PlanCheckpointer
from orgdt.jobs.solve.ac_job import announce_solver
from orgdt.runtime.clock import NEVER, OutOfTime, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.runtime.supervisor import Send
from orgdt.runtime.work import Accounts, accounts_so_far, new_ledger, work_done
from orgdt.runtime.workers import Workers
from orgdt.search.driver import drive
from orgdt.search.goals.shared_budgets import budget_goals
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.budgets import useful_budgets
from orgdt.search.risk.explaining import Explainer
from orgdt.search.risk.frontier import Appraisal, Frontier
from orgdt.search.risk.nesting import Programme
from orgdt.search.risk.separation import LossCuts
from orgdt.search.risk.space import LossSpace


@dataclass
class PlanFindings:
    """What the job has sent so far. `receive` takes each message."""

    budgets: list[float]
    best: list[Appraisal]
    bounds: list[float]
    steps: list[tuple[Design, tuple[BuildStep, ...]]] = field(default_factory=list)  # the latest for each design
    years: list[Appraisal] = field(default_factory=list)  # of a programme
    estimates: tuple[float, ...] = ()
    ac_solver: str | None = None
    accounts: Accounts = field(default_factory=dict)

    def receive(self, changes: dict[str, object]) -> None:
        vars(self).update(changes)

    def progress(self, seconds: float, fresh: int) -> PlanProgress:
        losses = tuple(one.risk for one in self.best)
        return PlanProgress(
            seconds=seconds,
            budgets=tuple(self.budgets),
            losses=losses,
            bounds=tuple(map(min, self.bounds, losses)),
            fresh=fresh,
            estimates=self.estimates,
        )


def all_dark(study: Study, exposure: Exposure) -> Appraisal:
    """What is committed, and every bus dark. It stands in until the baseline has been operated."""
    count, cost = len(study.stages), study.committed.cost(study.instance)
    risk, dark = exposure.risk_of(study.committed, exposure.most_loss), losses.blackout(study.network)
    return Appraisal(study.committed, cost, risk, exposure.most_loss, (dark,) * count)


@dataclass(frozen=True)
class PlanJob:
    study: Study  # for the least loss
    settings: PlanSettings
    budgets: tuple[float, ...] | None
    workers: Workers
    began: float
    deadline: float
    explain: bool
    starts: tuple[Design, ...] = ()
    checkpoint_path: PathLike | None = None
    checkpoint: PlanCheckpoint | None = None
    point: float | None = None  # the budget whose upgrades are explained first
    years: Years | None = None  # of a programme

    def __call__(self, send: Send) -> None:
        study, settings, solver = self.study, self.settings, ac_solver_name()
        check_backend()
        if settings.under_ac:
            announce_solver(solver)
            send({"ac_solver": solver})
        with new_ledger(), self.workers.open(study.network.bus_count * len(study.stages), most=16) as executor:
            run = _Run(self, executor, send)
            try:
                cut_short = run.search()
                run.finish()
            finally:
                run.save()
        if cut_short:
            raise OutOfTime


class _Run:
    def __init__(self, job: PlanJob, executor: Executor, send: Send) -> None:
        study, settings, self._reporter = job.study, job.settings, _Reporter(send)
        space = LossSpace(study, Exposure.of(study, Risk.of(settings.risk)))
        self._job, self._send, self._accounts, self._cuts = job, send, AccountsSender(send), LossCuts(space)
        self._frontier = Frontier(all_dark(study, space.exposure), settings.gap, self._reporter.report)
        self._saver = PlanCheckpointer(job.checkpoint_path, space, self._cuts, job.checkpoint)
        self._appraiser = Appraiser(space, self._frontier, settings.under_ac, executor, job.deadline)
        self._confirming_due = self._confirming_work = 0.0

    @cached_property
    def _programme(self) -> Programme | None:
        return None if self._job.years is None else Programme(self._job.years, self._cuts, self._appraiser)

    def save(self) -> None:
        self._saver.save(self._appraiser)
        self._send({"accounts": accounts_so_far()})

    def search(self) -> bool:
        """True if its time ran out."""
        job, appraiser, frontier, saver = self._job, self._appraiser, self._frontier, self._saver
        frontier.add_budgets(job.budgets or ())
        began, work = time.monotonic(), work_done()
        appraiser.appraise(job.study.committed, estimate=True)
        count = len(tuning.BUDGET_SHARES if job.budgets is None else job.budgets)
        self._confirming_work = count * (work_done() - work)
        self._confirming_due = work_done() + self._confirming_work / tuning.CONFIRMING_SHARE
        appraiser.deadline = self._search_deadline(count * (time.monotonic() - began) * appraiser.large)
        try:
            for design in (*saver.designs, *job.starts):
                appraiser.consider(job.study.fit(design)[0])
            if job.budgets is None:
                frontier.add_budgets(useful_budgets(appraiser.space, self._cuts, appraiser))
            saver.designs = ()
            saver.restore_bounds(frontier)
            drive(budget_goals(self._cuts, appraiser, job.settings), appraiser.executor, self._on_step)
        except OutOfTime:
            return True
        finally:
            appraiser.deadline = job.deadline
        return False

    def _search_deadline(self, confirming: float) -> float:
        """Each of a large grid's guesses will take about as long to confirm as the baseline did."""
        job = self._job
        if job.deadline == NEVER:
            return NEVER
        seconds = job.deadline - job.began
        share = tuning.FINISHING_SHARE * (2 if job.years and not self._appraiser.large else 1)
        return job.deadline - min(share * seconds + confirming, (1 - tuning.FINISHING_SHARE) * seconds)

    def _on_step(self) -> None:
        """It confirms now and then, so that a run which is interrupted has an answer."""
        if work_done() >= self._confirming_due:
            guesses, budgets = self._appraiser.guesses, self._frontier.budgets
            if guesses is not None and self._programme is None and len(budgets) > 2:
                guesses.sell_down(budgets[-1], self._appraiser.deadline)
            began = work_done()
            self._confirm(self._confirming_work)
            self._confirming_work = max(self._confirming_work, work_done() - began)
            self._confirming_due = work_done() + max(self._confirming_work / tuning.CONFIRMING_SHARE, work_done() / 2)
        self._reporter.estimated(self._appraiser.estimated_risks())
        self._saver.save_if_due(self._appraiser)
        self._accounts.send_if_due()

    def _confirm(self, work: float, polish: bool = False) -> None:
        if self._programme is None:
            return self._appraiser.confirm()
        self._programme.improve(work)
        self._send({"years": self._programme.appraised(polish)})

    def finish(self) -> None:
        """Each of its steps can change a point's design, and then the others are done again for that one."""
        appraiser, frontier = self._appraiser, self._frontier
        self._confirm(0.0)
        self._reporter.estimated(())
        if self._programme is not None:
            return self._finish_programme()
        explainer, polished = Explainer(appraiser, self._reporter.explained), list[Design]()

        def polish(point: int) -> None:
            if (design := frontier.best[point].design) not in polished:
                polished.append(design)
                frontier.refresh(point, appraiser.polish(design))

        if not appraiser.large:  # every order to build in starts from its loss
            polish(0)
        before = None
        while before != frontier.best:
            before, points = list(frontier.best), self._by_interest()
            # On a large grid polishing gains little, and a time limit is better spent on the upgrades.
            steps = [explainer.drop_idle, *[explainer.order] * self._job.explain]
            steps.insert(len(steps) if appraiser.large else 0, polish)
            for step in steps:
                step(points[0])
            for step, point in product(steps, points):
                step(point)

    def _finish_programme(self) -> None:
        appraiser, work = self._appraiser, max(tuning.LEAST_PROGRAMME_WORK, work_done())
        if appraiser.large:
            return
        self._frontier.refresh(0, appraiser.polish(self._job.study.committed))
        with suppress(OutOfTime):
            appraiser.deadline -= seconds_until(self._job.deadline) / 4 if self._job.deadline < NEVER else 0.0
            self._confirm(work)
        appraiser.deadline = self._job.deadline
        self._confirm(0.0, polish=True)

    def _by_interest(self) -> list[int]:
        """The chosen point, and then the others by their net benefit."""
        frontier, exposure, settings = self._frontier, self._appraiser.space.exposure, self._job.settings
        worth = annuity(settings.years, settings.discount) * exposure.per_year
        ranks = [
            (
                budget != self._job.point,
                worth @ exposure.totals(best.losses, exposure.bills.of(best.design)) + best.cost,
            )
            for budget, best in zip(frontier.budgets, frontier.best, strict=True)
        ]
        return sorted(range(len(ranks)), key=ranks.__getitem__)


class _Reporter:
    def __init__(self, send: Send) -> None:
        self._send = send
        self._best: list[Appraisal] = []
        self._estimates: tuple[float, ...] = ()
        self._steps: list[tuple[Design, tuple[BuildStep, ...]]] = []

    def report(self, frontier: Frontier) -> None:
        news = {} if frontier.best == self._best else {"best": list(frontier.best)}
        self._send({"budgets": list(frontier.budgets), "bounds": list(frontier.bounds), **news})
        self._best = list(frontier.best)

    def estimated(self, estimates: tuple[float, ...]) -> None:
        if estimates != self._estimates:
            self._estimates = estimates
            self._send({"estimates": estimates})

    def explained(self, design: Design, steps: tuple[BuildStep, ...]) -> None:
        held = [one.design for one in self._best]
        self._steps = [one for one in self._steps if one[0] != design and one[0] in held] + [(design, steps)]
        self._send({"steps": self._steps})
