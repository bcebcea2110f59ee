"""Proves that a freedom fails under the study's model, and lifts the proof into cuts that rule out as much as they can.

More freedom never hurts. So a failing freedom is grown, an entry at a time, for as long as it still fails; whatever
is then still absent must supply what is missing. Each step that is kept has a Benders cut that proves it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import GRANTED, Cut, Disjunction
from orgdt.checks.relaxed.branching import Leaf, Refutation
from orgdt.checks.relaxed.screen import TRACE, Branch, Screen
from orgdt.formulation.freedom import Layout
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.study import ModelledGrid
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account


@dataclass(frozen=True, eq=False)
class _Case:
    """One branch of a proof of failure, with the screen that can argue it again, if there is one."""

    branch: Branch
    cut: Cut
    screen: Screen | None
    trace: float = TRACE


class Prover:
    """Each method takes the flat freedom that failed, and the entries to grow it through, in order."""

    def __init__(self, grid: ModelledGrid, most: Floats) -> None:
        self._grid, self._most, self._layout = grid, most, Layout.of(grid.network)

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self._grid, self._most, angles=False)

    @cached_property
    def _angle_screen(self) -> Screen:
        return Screen(self._grid, self._most, angles=True)

    def by_screen(
        self, freedom: Floats, growth: Ints, scenario: int, patience: int, deadline: float
    ) -> tuple[Disjunction, ...]:
        """None at all where the screen finds no shortfall in `patience` rounds of tangents."""
        with account("screen") as tally:
            self._screen.turn_to(scenario)
            cut = self._screen.refute(freedom, {}, SHORTFALL_TOLERANCE, tuning.SCREEN_ROUNDS, patience=patience)
            tally.found += cut is not None
        return () if cut is None else self._cuts(freedom, growth, [_Case({}, cut, self._screen)], deadline)

    def from_refutation(
        self, freedom: Floats, growth: Ints, refutation: Refutation, strong: bool, deadline: float
    ) -> tuple[Disjunction, ...]:
        replay = strong and len(refutation.leaves) <= tuning.MOST_REPLAYED_LEAVES
        with account("lifting"):
            proof = [self._replay(freedom, leaf, replay, deadline) for leaf in refutation.leaves]
        return self._cuts(freedom, growth, [case for case in proof if case.cut.weights.any()], deadline)

    def _cuts(self, freedom: Floats, growth: Ints, proof: list[_Case], deadline: float) -> tuple[Disjunction, ...]:
        cuts = [self._disjunction(freedom, proof)]
        if len(growth) and proof:
            with account("lifting") as tally:
                cuts.append(self._disjunction(*self._grow(freedom, proof, growth, deadline)))
                tally.found += 1
        return tuple(cuts)

    def _replay(self, freedom: Floats, leaf: Leaf, wanted: bool, deadline: float) -> _Case:
        """The exact test sees only the lines that are present. A screen has duals for the absent ones too."""
        check_deadline(deadline)
        deficit = leaf.cut.deficit(freedom)
        trace, margin = min(TRACE, deficit / 100), max(deficit / 4, SHORTFALL_TOLERANCE / 2)
        for name in ("_screen", "_angle_screen") if wanted else ():
            screen = getattr(self, name)
            if (cut := screen.refute(freedom, leaf.branch, margin, tuning.REPLAY_ROUNDS, trace)) is not None:
                return _Case(leaf.branch, cut, screen, trace)
        return _Case(leaf.branch, leaf.cut, None)

    def _grow(self, freedom: Floats, proof: list[_Case], order: Ints, deadline: float) -> tuple[Floats, list[_Case]]:
        buys_generation = self._most[self._layout.capacity].any()
        margin = min(case.cut.deficit(freedom) for case in proof) / 2
        margin = min(margin, tuning.LIFTING_MARGIN if buys_generation else SHORTFALL_TOLERANCE)
        tests, most_tests = 0, tuning.lifting_tests(self._grid.network.bus_count)
        for entry, is_device in zip(order.tolist(), self._layout.is_device(order), strict=True):
            check_deadline(deadline)
            if is_device and not freedom[entry % self._layout.close.stop]:
                continue  # a device without its line
            grown, argued = freedom.copy(), list[_Case]()
            grown[entry] = 1.0
            # The weakest case is the likeliest to give way.
            for case in sorted(proof, key=lambda case: case.cut.deficit(grown)):
                if case.cut.deficit(grown) > margin:
                    argued.append(case)
                    continue
                hopeless = case.cut.weights[entry] > tuning.HOPELESS_LIFT * case.cut.deficit(freedom)
                if case.screen is None or hopeless or tests >= most_tests:
                    break
                tests += 1
                if (cut := case.screen.refute(grown, case.branch, margin, tuning.LIFTING_ROUNDS, case.trace)) is None:
                    break
                argued.append(replace(case, cut=cut))
            else:
                freedom, proof = grown, argued
        return freedom, proof

    def _disjunction(self, freedom: Floats, proof: list[_Case]) -> Disjunction:
        if len(proof) == 1:
            return (proof[0].cut,)
        return tuple(case.cut.beyond(freedom[self._layout.discrete] > GRANTED) for case in proof)
