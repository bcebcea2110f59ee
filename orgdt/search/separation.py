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
from orgdt.search.cuts.families import family_for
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

    def __init__(self, store: CutStore, checker: Checker, record: Record) -> None:
        self.space, self.master = store.space, Master(store.space, store.rows)
        self.checker, self.record, self.pool = checker, record, store.pool
        self._buses = self.space.study.network.bus_count
        self.breadth = 0 if self._buses <= tuning.SMALL_GRID else tuning.QUICK_BREADTH
        self.allowance = tuning.FIRST_ALLOWANCE  # of work, for the exact test of one scenario
        self._family = family_for(store, self)
        self.by_lp = True  # the points that it is given come from its master's LP

    @property
    def deadline(self) -> float:
        return self.checker.deadline

    @property
    def hardest(self) -> list[int]:
        """The scenarios that are cut at fractional points."""
        return self.checker.hardest_first[: tuning.HARD_SCENARIOS]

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
            if not (self._family.at_root(point) or (screens and self.from_fractional_screen(point))):
                return
            yield bounds[-1]

    def cut_fraction(self, point: Floats, round_number: int, *, thorough: bool = False) -> bool:
        if round_number < tuning.POOL_ROUNDS and self.from_pool(point):
            return True
        return self._family.at_node(point, round_number, thorough)

    def from_pool(self, point: Floats, *, whole: bool = False) -> bool:
        scenarios = list(self.checker.hardest_first) if whole else self.hardest
        violation = WHOLE if whole else tuning.POOL_VIOLATION
        found = self.pool.separate(self.space.freedoms(point, scenarios), tuning.POOL_CUTS_A_ROUND, violation)
        for row, _ in found if whole else ():
            self.checker.promote(scenarios[row])
        return self._add_rows([(scenarios[row], cut) for row, cut in found], point)

    def from_fractional_screen(self, point: Floats) -> bool:
        if self._buses > tuning.MOST_BUSES_FOR_FRACTIONAL_SCREEN:
            return False
        effort = Effort(Depth.SCREEN)
        failures = self.checker.screen(self.space.freedoms(point), effort, self.space.for_sale, self.hardest)
        self.pool.add(cut for failure in failures for (cut,) in failure.cuts)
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

    def _by_transport(self, design: Floats, among: list[int] | None = None) -> bool:
        return self._family.at_design(design, list(among or self.checker.hardest_first))

    def add_covers(self, point: Floats, cuts: Sequence[tuple[int, Cut]], violation: float = 0.0) -> bool:
        """Pools them all. The master gets the cover of each that `point` misses by `violation`, of a need of 1."""
        self.pool.add(cut for _, cut in cuts)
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
            self.pool.add(cuts)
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
