"""The cheapest design that passes every scenario: branch-and-cut over the design, taking turns with the heuristics."""

from collections.abc import Iterator, Sequence

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.grid.result import Cuts
from orgdt.runtime.clock import seconds_until
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import work_done
from orgdt.search.cuts.store import CutStore
from orgdt.search.driver import Errand
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.heuristics.scouting import Scout, scout
from orgdt.search.master.tree import Tree
from orgdt.search.opening import last_resort
from orgdt.search.pacing import MilpTurns, Shares
from orgdt.search.paper.decomposition import solve_extensive
from orgdt.search.record import Incumbent, Record
from orgdt.search.separation import Separator


class LeastCost:
    turn = 0.0

    def __init__(
        self,
        store: CutStore,
        checker: Checker,
        record: Record,
        cuts: Cuts = "loop",
        starts: Sequence[Design] = (),
        certified: Record | None = None,
    ) -> None:
        """Given `certified`, the heuristics improve that record instead, with designs that work under exact AC."""
        self._store, self._checker, self._record, self._cuts, self._starts = store, checker, record, cuts, starts
        self._study, self._designs = store.space.study, certified or record
        self._separator = Separator(store, checker, record)
        self._heuristics = Heuristics(store, checker if certified is None else checker.for_ac(), self._designs)
        self._root, self._tree = self._separator.root_rounds(screens=True), Tree(self._separator)
        self._pace, self._turns, self._opened_at = Shares(self._designs), MilpTurns(self._study), 0.0
        self._separator.allowance = min(self._separator.allowance, self._turns.patience)
        self._scout = None
        if self._study.network.bus_count > tuning.MEDIUM_GRID and checker.executor.spare_workers:
            self._scout = Resident(Scout, self._study, record.gap, certified is not None)

    @property
    def finished(self) -> bool:
        return self._record.finished or self._tree.exhausted

    @property
    def errand_turn(self) -> float | None:
        return None if self._scout is None or not self._opened_at or self._designs.incumbent is None else 0.0

    def opening(self) -> Iterator[float]:
        yield from self._separator.root_rounds(screens=False)
        self._heuristics.begin(self._starts)
        if self._record.incumbent is None and not self._record.finished:
            last_resort(self._store.space.investment, self._checker, self._record)
        self._opened_at = work_done()

    def step(self) -> None:
        record, separator, pace = self._record, self._separator, self._pace
        began, bound, cost = work_done(), record.bound, self._designs.cost
        if (nodes := self._turns.due(began - self._opened_at)) is not None:
            solve_extensive(self._study, record, self._cuts, self._checker.deadline, nodes)
        elif pace.credit > 0 and self.errand_turn is None:
            won = self._heuristics.step(self._tree.best_fixings)
            pace.note_heuristic(work_done() - began, max(cost - self._designs.cost, 0.0) if won else 0.0)
        elif next(self._root, None) is not None or self._tree.step():
            record.raise_bound(self._tree.bound)
            pace.note_tree(work_done() - began, record.bound - bound)
        else:  # the bound waits on one hard test; it gets twice the work next time, and the heuristics as much
            pace.credit += separator.allowance * tuning.WAITING_SHARE
            separator.allowance *= 2

    def errand(self, work: float) -> Errand:
        best, seconds = self._designs.incumbent, seconds_until(self._checker.deadline)
        assert best is not None
        return Errand(scout, (self._scout, best, self._record.bound, work, seconds), self._take)

    def _take(self, found: Incumbent | None) -> None:
        if found is not None:
            self._designs.offer(found.design, found.operations)
