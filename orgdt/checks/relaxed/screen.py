"""The screen: a warm LP of a scenario, without integrality, that can prove failure but never success.

Freedom enters it as columns, so its duals bound the shortfall from below by an affine function of freedom. A working
scenario has no shortfall, so that function is at most zero there: a Benders cut.
"""

from collections.abc import Mapping

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.cut import Cut
from orgdt.conic import Program
from orgdt.conic.cones import TOLERANCE
from orgdt.conic.relaxation import Relaxation
from orgdt.formulation.freedom import Layout
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.study import ModelledGrid

# The values fixed on the way to a node of a branch-and-bound tree, by place in `TopologyVars.choices`.
Branch = Mapping[int, float]

# More freedom can be borrowed at this price, so that the LP has duals wherever some design could operate the branch.
BORROWING_PRICE = 1e3

# An absent line gets this much freedom. At exactly zero its dual is not unique, and is often far too large.
TRACE = 1e-4


class Screen:
    def __init__(self, grid: ModelledGrid, most: Floats, *, angles: bool) -> None:
        program, layout = Program(), Layout.of(grid.network)
        freedom = program.variables(len(most), 0, most)
        scenario = add_scenario(program, grid, freedom, most, angles=angles)
        program.minimise(scenario.shortfall.sum() + BORROWING_PRICE * freedom.sum())
        self._form = program.standard_form()
        self._warm: dict[int, Relaxation] = {}
        self._relaxation = self._new_relaxation()
        self._freedom, self._choices = freedom.columns, scenario.topology.choices
        self._most, self._layout = most, layout
        self._traced = np.zeros(len(most))
        self._traced[layout.close] = self._traced[layout.compensate] = self._traced[layout.sites] = 1.0

    def turn_to(self, scenario: int) -> None:
        """Each scenario keeps its own basis and tangents, which differ little from one design to the next."""
        if scenario not in self._warm:
            if not self._warm:
                self._warm[scenario] = self._relaxation
            elif len(self._warm) * len(self._form.inequalities) < tuning.MOST_WARM_ROWS:
                self._warm[scenario] = self._new_relaxation()
                self._warm[scenario].add_cuts(self._relaxation.binding_cuts())
            else:
                self._warm[scenario] = self._warm.pop(next(iter(self._warm)))
        self._relaxation = self._warm[scenario] = self._warm.pop(scenario)

    def _new_relaxation(self) -> Relaxation:
        return Relaxation(self._form, primal=True, patience=5)

    def refute(
        self,
        freedom: Floats,
        branch: Branch,
        margin: float,
        rounds: int,
        trace: float = TRACE,
        patience: int = 0,
    ) -> Cut | None:
        """A cut for all operation within `branch` that `freedom` misses by more than `margin`, if one is found.

        It adds up to `rounds` of tangents. With `patience` it gives up after that many rounds show no shortfall.
        """
        relaxation = self._relaxation
        given = np.minimum(np.maximum(freedom, trace * self._traced), self._most)
        self._place(given, branch)
        previous, rounds_at_zero = 0.0, 0
        for round_number in range(1, rounds + 1):
            if not relaxation.solve():
                # No freedom makes up for it, so the branch is empty. The root never is: every bus may be dark.
                return Cut(np.zeros(len(given)), 1.0, self._layout) if branch else None
            shortfall = relaxation.objective - BORROWING_PRICE * given.sum()
            rounds_at_zero = 0 if shortfall > margin / 10 else rounds_at_zero + 1
            settled = shortfall > margin and not tuning.SETTLED_GROWTH * previous <= shortfall <= tuning.PLAIN_FAILURE
            if settled or round_number == rounds or rounds_at_zero == patience:
                break
            tangents = self._form.cones.separate(relaxation.point, max(10 * trace, TOLERANCE))
            if not len(tangents):
                break
            relaxation.add_cuts(tangents)
            previous = shortfall
        if rounds_at_zero:
            return None
        certificate = relaxation.certificate()
        slopes = certificate.slopes[self._freedom]
        need = certificate.bound - slopes @ np.where(slopes > 0, given, relaxation.upper[self._freedom])
        weights = BORROWING_PRICE - slopes
        # A weight too small to keep is taken out of the need, as if its entry were at its most.
        negligible = weights < 1e-7
        need -= np.maximum(weights[negligible], 0) @ self._most[negligible]
        cut = Cut(np.where(negligible, 0.0, weights), float(need), self._layout)
        return cut if cut.deficit(freedom) > margin else None

    def _place(self, given: Floats, branch: Branch) -> None:
        lower, upper = np.zeros(len(self._choices)), np.ones(len(self._choices))
        lower[list(branch)] = upper[list(branch)] = list(branch.values())
        exists = self._choices >= 0
        self._relaxation.set_bounds(self._choices[exists], lower[exists], upper[exists])
        self._relaxation.set_bounds(self._freedom, given, self._most if branch else given)
