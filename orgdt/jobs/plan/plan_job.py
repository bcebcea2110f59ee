"""The search of a plan, as a supervised job, and what it reports."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from orgdt.ac import ac_solver_name
from orgdt.checks import losses
from orgdt.conic.models import check_backend
from orgdt.formulation.risk import Exposure
from orgdt.grid.benefits import annuity
from orgdt.grid.design import Design
from orgdt.grid.plan import BuildStep, PlanSettings
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.io.files import PathLike
from orgdt.io.plan_checkpoint_file import PlanCheckpoint
from orgdt.jobs.accounts import AccountsSender
from orgdt.jobs.plan.checkpointing import PlanCheckpointer
from orgdt.jobs.solve.ac_job import announce_solver
from orgdt.runtime.clock import OutOfTime
from orgdt.runtime.supervisor import Send
from orgdt.runtime.work import Accounts, accounts_so_far, new_ledger
from orgdt.runtime.workers import Workers
from orgdt.search.driver import drive
from orgdt.search.goals.least_risk import budget_goals
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.budgets import useful_budgets
from orgdt.search.risk.explaining import Explainer
from orgdt.search.risk.frontier import Appraisal, Frontier
from orgdt.search.risk.separation import LossCuts
from orgdt.search.risk.space import LossSpace


@dataclass
class PlanFindings:
    """What the job has sent so far. `receive` takes each message."""

    budgets: list[float]
    best: list[Appraisal]
    bounds: list[float]
    steps: list[tuple[Design, tuple[BuildStep, ...]]] = field(default_factory=list)  # the latest for each design
    ac_solver: str | None = None
    accounts: Accounts = field(default_factory=dict)

    def receive(self, changes: dict[str, object]) -> None:
        vars(self).update(changes)


def all_dark(study: Study, exposure: Exposure) -> Appraisal:
    """What is committed, and every bus dark. It stands in until the baseline has been operated."""
    count, cost = len(study.damaged), study.committed.cost(study.instance)
    lost = np.full(count, exposure.most_loss)
    return Appraisal(study.committed, cost, exposure.measure(lost), lost, (losses.blackout(study.network),) * count)


@dataclass(frozen=True)
class PlanJob:
    study: Study  # for the least loss
    settings: PlanSettings
    budgets: tuple[float, ...] | None
    workers: Workers
    search_deadline: float
    deadline: float
    explain: bool
    starts: tuple[Design, ...] = ()
    checkpoint_path: PathLike | None = None
    checkpoint: PlanCheckpoint | None = None
    point: float | None = None  # the budget whose upgrades are explained first

    def __call__(self, send: Send) -> None:
        study, settings, solver = self.study, self.settings, ac_solver_name()
        check_backend()
        if settings.under_ac:
            announce_solver(solver)
            send({"ac_solver": solver})
        with new_ledger(), self.workers.open(study.network.bus_count * len(study.damaged), most=16) as executor:
            space, reporter = LossSpace(study, Exposure.of(study, Risk.of(settings.risk))), _Reporter(send)
            cuts, frontier = LossCuts(space), Frontier(all_dark(study, space.exposure), settings.gap, reporter.report)
            checkpointer = PlanCheckpointer(self.checkpoint_path, space, cuts, self.checkpoint)
            appraiser = Appraiser(space, frontier, settings.under_ac, executor, self.deadline)
            try:
                cut_short = self._search(cuts, appraiser, checkpointer, AccountsSender(send))
                self._finish(appraiser, reporter)
            finally:
                checkpointer.save(frontier)
                send({"accounts": accounts_so_far()})
        if cut_short:
            raise OutOfTime

    def _search(self, cuts: LossCuts, appraiser: Appraiser, saver: PlanCheckpointer, accounts: AccountsSender) -> bool:
        """True if its time ran out."""
        frontier = appraiser.frontier

        def on_step() -> None:
            saver.save_if_due(frontier)
            accounts.send_if_due()

        frontier.add_budgets(self.budgets or ())
        appraiser.appraise(self.study.committed, estimate=True)
        appraiser.deadline = self.search_deadline
        try:
            for design in (*saver.designs, *self.starts):
                appraiser.appraise(self.study.fit(design)[0], estimate=True)
            if self.budgets is None:
                frontier.add_budgets(useful_budgets(appraiser.space, cuts, appraiser))
            saver.designs = ()
            saver.restore_bounds(frontier)
            drive(budget_goals(cuts, appraiser, self.settings), appraiser.executor, on_step)
        except OutOfTime:
            return True
        finally:
            appraiser.deadline = self.deadline
        return False

    def _finish(self, appraiser: Appraiser, reporter: "_Reporter") -> None:
        """Each of these steps can change a point's design, and then the others are done again for that one."""
        frontier, explainer = appraiser.frontier, Explainer(appraiser, reporter.explained)
        polished: list[Design] = []

        def polish(point: int) -> None:
            if (design := frontier.best[point].design) not in polished:
                polished.append(design)
                frontier.refresh(point, appraiser.polish(design))

        before = None
        while before != frontier.best:
            before, points = list(frontier.best), self._by_interest(appraiser)
            # On a large grid polishing gains little, and a time limit is better spent on the upgrades.
            steps = [explainer.drop_idle, *[explainer.order] * self.explain]
            steps.insert(len(steps) if appraiser.large else 0, polish)
            for step in steps:
                step(points[0])
            for step, point in product(steps, points):
                step(point)

    def _by_interest(self, appraiser: Appraiser) -> list[int]:
        """The chosen point, and then the others by their net benefit."""
        frontier, exposure = appraiser.frontier, appraiser.space.exposure
        worth = annuity(self.settings.years, self.settings.discount) * exposure.per_year * exposure.dollars
        ranks = [
            (budget != self.point, worth @ best.losses + best.cost)
            for budget, best in zip(frontier.budgets, frontier.best, strict=True)
        ]
        return sorted(range(len(ranks)), key=ranks.__getitem__)


class _Reporter:
    def __init__(self, send: Send) -> None:
        self._send = send
        self._best: list[Appraisal] = []
        self._steps: list[tuple[Design, tuple[BuildStep, ...]]] = []

    def report(self, frontier: Frontier) -> None:
        news = {} if frontier.best == self._best else {"best": list(frontier.best)}
        self._send({"budgets": list(frontier.budgets), "bounds": list(frontier.bounds), **news})
        self._best = list(frontier.best)

    def explained(self, design: Design, steps: tuple[BuildStep, ...]) -> None:
        held = [one.design for one in self._best]
        self._steps = [one for one in self._steps if one[0] != design and one[0] in held] + [(design, steps)]
        self._send({"steps": self._steps})
