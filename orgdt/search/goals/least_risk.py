"""The least risk within one budget. Each budget has its own tree and walks, and they share cuts and designs."""

from collections.abc import Iterator
from functools import cached_property

from orgdt import tuning
from orgdt.grid.design import Design
from orgdt.grid.plan import PlanSettings
from orgdt.grid.programme import Valued
from orgdt.runtime.clock import seconds_until
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import work_done
from orgdt.search.driver import Errand
from orgdt.search.master.tree import Tree
from orgdt.search.pacing import MilpTurns
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.exchanging import Exchanges, exchange
from orgdt.search.risk.extensive import solve_extensive
from orgdt.search.risk.improving import Improver
from orgdt.search.risk.separation import LossCuts, LossSeparator


class LeastRisk:
    """It is finished within the gap, or once its bound can rise no further and its walks have long found nothing."""

    def __init__(
        self,
        cuts: LossCuts,
        appraiser: Appraiser,
        index: int,
        settings: PlanSettings,
        exchanges: Resident[Exchanges] | None,
    ) -> None:
        self._exchanges, self._errands = exchanges, 0  # one that finds nothing counts twice
        self._appraiser, self._frontier, self._index = appraiser, appraiser.frontier, index
        # On a large grid a programme's earlier years are parts of its last, and need only their bounds here.
        self._designs = exchanges is None or (
            index > 0 and (not settings.yearly or index + 1 == len(self._frontier.budgets))
        )
        self._extensive, self._cuts = settings.method == "extensive", settings.cuts
        self._space = appraiser.space.within(self._frontier.budgets[index])
        study = self._space.study
        branches = tuning.LOSS_BRANCHES if study.network.bus_count <= tuning.SMALL_GRID else tuning.TRIED_BRANCHES
        self._separator = LossSeparator(self._space, cuts, appraiser, index)
        self._loss_cuts, self._tree = cuts, Tree(self._separator, branches)
        self._root = iter(()) if appraiser.large else self._separator.root_rounds(screens=True)
        self._turns = MilpTurns(study)
        self._separator.allowance = min(self._separator.allowance, self._turns.patience)
        self._bound_work = self._walk_work = self._idle_work = 0.0
        self._idle, self._bounded, self._polished = 0, False, False

    @cached_property
    def _improver(self) -> Improver:
        return Improver(self._space, self._loss_cuts, self._appraiser, self._index)

    @property
    def turn(self) -> float:
        return (self._bound_work + self._walk_work) / self.urgency

    @property
    def errand_turn(self) -> float | None:
        return None if self._exchanges is None or not self._designs else self._errands

    @property
    def urgency(self) -> float:
        """Its gap. The baseline has no design to choose, so its bound matters least."""
        gap = self._likeliest.risk - self._frontier.bounds[self._index]
        return max(gap, 1e-9) ** 2 * (1.0 if self._index else tuning.BASELINE_SHARE)

    @property
    def _likeliest(self) -> Valued:
        return self._appraiser.likeliest(self._space.budget)

    @property
    def finished(self) -> bool:
        return self._frontier.closed(self._index) or (self._polished and self._idle >= tuning.MOST_IDLE_IMPROVEMENTS)

    def opening(self) -> Iterator[float]:
        for bound in self._separator.root_rounds(screens=False):
            self._frontier.raise_bound(self._index, bound)
            yield bound
        if self._exchanges is None:
            self.improve(from_the_root=True)

    def errand(self, work: float) -> Errand:
        self._errands += 1
        terms = self._space.budget, self._likeliest.design, work, seconds_until(self._appraiser.deadline)
        return Errand(exchange, (self._exchanges, *terms, self._errands), self._take)

    def _take(self, found: Design | None) -> None:
        if found is None:
            self._errands += 1
        else:
            self._idle = 0
            self._appraiser.consider(found)

    def step(self) -> None:
        frontier, began = self._frontier, work_done()
        self._bounded |= frontier.closed_for_the_model(self._index)
        if self._bounded and not self._polished:
            self._appraiser.polish(frontier.best[self._index].design)
            self._polished = True
        elif self._bounded or (
            self._designs and self._walk_work + tuning.IDLE_CHARGE * self._idle_work < self._bound_work
        ):
            return self.improve()
        else:
            self._raise_bound()
        self._bound_work += work_done() - began + tuning.LEAST_STEP_WORK

    def improve(self, from_the_root: bool = False) -> None:
        began, before = work_done(), self._likeliest.risk
        if self._exchanges is None:
            self._improver.step(self._space.rounded(self._separator.master.relaxation.point) if from_the_root else None)
        else:
            errand = self.errand(tuning.LEAST_ERRAND_WORK)
            errand.receive(errand.function(*errand.arguments))
        work = work_done() - began + tuning.LEAST_STEP_WORK
        won = self._likeliest.risk < before * (1 - tuning.LEAST_LOSS_GAIN / 10)
        self._walk_work += work
        self._idle, self._idle_work = (0, 0.0) if won else (self._idle + 1, self._idle_work + work)

    def _raise_bound(self) -> None:
        frontier, tree = self._frontier, self._tree
        nodes = None if tree.stuck or self._extensive else self._turns.due(self._bound_work)
        if nodes or self._extensive or (tree.stuck and self._space.study.network.line_count <= tuning.FEW_LINES):
            self._bounded = solve_extensive(self._space, self._appraiser, self._index, self._cuts, nodes)
        elif tree.stuck:
            self._bounded = True
        elif (bound := next(self._root, None)) is not None:
            frontier.raise_bound(self._index, bound)
        elif tree.step():
            frontier.raise_bound(self._index, tree.bound)
        else:  # the bound waits on a hard test, which gets twice the work next time
            self._separator.allowance *= 2
