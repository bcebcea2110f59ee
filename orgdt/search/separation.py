"""Finds cuts that remove a master's optimum, by the cheapest means first; or finds that it is a design."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.checker import Checker, Failure
from orgdt.checks.cut import GRANTED, Cut, merge
from orgdt.checks.ladder import Depth, Effort
from orgdt.checks.operation import Operation
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.problem import WHOLE, Master
from orgdt.search.record import Record


class Verdict(Enum):
    PASSED = auto()  # and the design is on record
    CUT_OFF = auto()
    FAILED = auto()  # though no row removes the master's optimum
    UNSETTLED = auto()  # the work allowed ran out


class Separator:
    """It has a master of its own. Each method that returns True has changed it so that its optimum no longer stands."""

    estimating = False
    _shedding_rounds, _pocket_rounds = tuning.SHEDDING_ROUNDS, tuning.POCKET_ROUNDS

    def __init__(self, store: CutStore, checker: Checker, record: Record) -> None:
        self.space, self.master = store.space, Master(store.space, store.rows)
        self.checker, self.record, self._pool, self._transport = checker, record, store.pool, store.transport
        self._buses = self.space.study.network.bus_count
        self.breadth = 0 if self._buses <= tuning.SMALL_GRID else tuning.QUICK_BREADTH
        self.allowance = tuning.FIRST_ALLOWANCE  # of work, for the exact test of one scenario
        self._core = self.space.rounded(self.space.form.upper * self.space.of_kinds(("build", "harden", "protect")))
        self._root_rounds = 0
        self.by_lp = True  # the points that it is given come from its master's LP

    @property
    def deadline(self) -> float:
        return self.checker.deadline

    def root_rounds(self, screens: bool) -> Iterator[float]:
        """Cuts the root LP until its bound stalls, and yields the bound between rounds."""
        master, record, bounds = self.master, self.record, list[float]()
        while not record.finished:
            check_deadline(self.deadline)
            point = master.solve(record.cutoff)
            record.raise_bound(master.bound())
            bounds.append(master.cost)
            stalled = len(bounds) > tuning.STALL_ROUNDS
            if point is None or (stalled and bounds[-1] <= tuning.STALL_GAIN * bounds[-1 - tuning.STALL_ROUNDS]):
                return
            if not (self.cut_root(point) or (screens and self.from_fractional_screen(point))):
                return
            yield bounds[-1]

    def cut_root(self, point: Floats) -> bool:
        """With the cuts that need no scenario's LP."""
        if isinstance(self._transport, CutSets):
            return self.from_pool(point) or any(self._from_cutsets(point) for _ in range(2))
        # Cuts from between the optimum and a generous design are deeper than those at the optimum itself.
        self._root_rounds += 1
        split, scenarios = self._root_rounds % tuning.SPLIT_PERIOD == 1, self._hardest()
        for share in tuning.IN_OUT_SHARES:
            between = share * point[: self.space.width] + (1 - share) * self._core
            freedoms = self.space.freedoms(between, scenarios)
            cuts = self._transport.separate(scenarios, freedoms, tuning.POCKET_ROUNDS, 4 * len(scenarios), split=split)
            if 4 * len(cuts) < len(scenarios):
                self._core = between
            if self._add(point, cuts):
                return self.from_pool(point) or True
            split = False
        return self.from_pool(point) or self._by_transport(point, whole=False)

    def cut_fraction(self, point: Floats, round_number: int, *, thorough: bool = False) -> bool:
        if round_number < tuning.POOL_ROUNDS and self.from_pool(point):
            return True
        if isinstance(self._transport, CutSets):
            return thorough and round_number < tuning.POOL_ROUNDS and self._from_cutsets(point)
        if round_number >= self._shedding_rounds:
            return False
        scenarios = self._hardest()
        freedoms = self.space.freedoms(point, scenarios)
        cuts = self._transport.separate(scenarios, freedoms, int(thorough), tuning.SHEDDING_CUTS_A_ROUND)
        return self._add(point, cuts, tuning.SHEDDING_VIOLATION)

    def from_pool(self, point: Floats, *, whole: bool = False) -> bool:
        scenarios, violation = self._hardest(whole), WHOLE if whole else tuning.POOL_VIOLATION
        found = self._pool.separate(self.space.freedoms(point, scenarios), tuning.POOL_CUTS_A_ROUND, violation)
        for row, _ in found if whole else ():
            self.checker.promote(scenarios[row])
        return self._add_rows([(scenarios[row], cut) for row, cut in found], point)

    def from_fractional_screen(self, point: Floats) -> bool:
        if self._buses > tuning.MOST_BUSES_FOR_FRACTIONAL_SCREEN:
            return False
        effort = Effort(Depth.SCREEN)
        failures = self.checker.screen(self.space.freedoms(point), effort, self.space.for_sale, self._hardest())
        self._pool.add(cut for failure in failures for (cut,) in failure.cuts)
        return bool(failures) and self.from_pool(point)

    def settle(self, design: Floats) -> Verdict:
        """`design` is the master's optimum, rounded."""
        if self.from_pool(design, whole=True) or self._by_transport(design):
            return Verdict.CUT_OFF
        checker, freedoms, for_sale = self.checker, self.space.freedoms(design), self.space.for_sale
        screening = Effort(Depth.SCREEN, self.breadth, lift=True)
        if self._add_proofs(design, freedoms, checker.screen(freedoms, screening, for_sale, self._to_pass())):
            return Verdict.CUT_OFF
        exact = replace(screening, depth=Depth.EXACT, work=self.allowance, strong=True)
        operations, failures = checker.settle(freedoms, exact, for_sale, among=self._to_pass())
        if not failures:
            self._accept(design, operations)
            return Verdict.PASSED
        if not any(failure.cuts for failure in failures):
            return Verdict.UNSETTLED
        return Verdict.CUT_OFF if self._add_proofs(design, freedoms, failures) else Verdict.FAILED

    def _to_pass(self) -> list[int]:
        return self.checker.hardest_first

    def _accept(self, design: Floats, operations: tuple[Operation, ...]) -> None:
        self.record.offer(self.space.investment.design(design), operations)

    def _by_transport(self, point: Floats, whole: bool = True) -> bool:
        if isinstance(self._transport, CutSets):
            return self._from_cutsets(point, whole=whole)
        scenarios = self._hardest(whole=True)
        cuts = self._transport.refute(scenarios, self.space.freedoms(point, scenarios), self._pocket_rounds)
        for scenario, _ in cuts:
            self.checker.promote(scenario)
        return self._add(point, cuts)

    def _from_cutsets(self, point: Floats, *, whole: bool = False) -> bool:
        assert isinstance(self._transport, CutSets)
        with account("cut-sets") as tally:
            fresh = self._pool.add(self._transport.separate(self.space.freedoms(point, self._hardest(whole))))
            tally.found += fresh
        return fresh > 0 and self.from_pool(point, whole=whole)

    def _add(self, point: Floats, cuts: Sequence[tuple[int, Cut]], violation: float = 0.0) -> bool:
        """Pools them all. The master gets the cover of each that `point` misses by `violation`, of a need of 1."""
        self._pool.add(cut for _, cut in cuts)
        covers = []
        for (scenario, cut), freedom in zip(cuts, self.space.freedoms(point, [one for one, _ in cuts]), strict=True):
            granted = freedom[: cut.discrete] > GRANTED
            if cut.need - cut.weights[: cut.discrete] @ granted > WHOLE:
                cover = cut.beyond(granted)
                covers += [(scenario, cover)] * (cover.deficit(freedom) > violation)
                covers += [(scenario, cut)] * (cut.deficit(freedom) > 0 and not violation)
        return self._add_rows(covers, point)

    def _add_proofs(self, design: Floats, freedoms: Floats, failures: Sequence[Failure]) -> bool:
        layout, changed = self.space.layout, False
        nothing_helps = Cut(np.zeros(layout.size), 1.0, layout)
        for failure in failures:
            cuts = [merge(disjunction) if disjunction else nothing_helps for disjunction in failure.cuts]
            self._pool.add(cuts)
            granted = freedoms[failure.scenario, layout.discrete] > 0.5
            if self._add_rows([(failure.scenario, cut.beyond(granted)) for cut in cuts], design):
                changed = True
            elif failure.cuts and len(failure.cuts[-1]) > 1 and not (changed or self.estimating):
                self.master.add_choice(failure.scenario, failure.cuts[-1])
                changed = True
        return changed

    def _add_rows(self, cuts: Sequence[tuple[int, Cut]], point: Floats, *, proven: bool = True) -> bool:
        """A caller that works by the LP goes on from its optimum, which may differ a little from `point`."""
        return self.master.add(cuts, self.master.relaxation.point if self.by_lp else point, proven=proven)

    def _hardest(self, whole: bool = False) -> list[int]:
        return self.checker.hardest_first[: None if whole else tuning.HARD_SCENARIOS]
