"""Outer approximation: a mixed-integer conic program solved as a series of MILPs.

Every MILP is a relaxation, so its bound is a bound. Its integer values are then fixed and the LP is cut until it
meets every cone, which gives a true solution or the tangents that rule those values out. No other point is returned.
"""

import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from orgdt.arrays import Floats
from orgdt.conic.backend import backend_name, has_lazy_callback
from orgdt.conic.linear import Limits, assignment
from orgdt.conic.milp import BranchAndBound
from orgdt.conic.program import Program
from orgdt.conic.relaxation import Relaxation
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError
from orgdt.runtime.clock import OutOfTime, after, check_deadline

logger = logging.getLogger(__name__)

_ROOT_TOLERANCE = 1e-2
_ABSOLUTE_GAP = 1e-7
_MOST_REPEATS = 500


@dataclass(frozen=True, eq=False)
class Solution:
    """`point` meets every cone to 1e-5. `stopped` means that time or nodes ran out, with or without a point."""

    status: Literal["optimal", "infeasible", "stopped"]
    objective: float
    bound: float
    point: Floats | None


def usable_cuts(cuts: Literal["loop", "lazy"]) -> Literal["loop", "lazy"]:
    """`cuts`, unless the back end cannot do it, which is then logged."""
    if cuts == "lazy" and not has_lazy_callback():
        logger.warning("%s has no lazy-constraint callback, so tangent cuts are added in a loop", backend_name())
        return "loop"
    return cuts


def solve(
    program: Program,
    *,
    cuts: Literal["loop", "lazy"] = "loop",
    gap: float = 1e-4,
    time_limit: float | None = None,
    known_bound: float = -np.inf,
    on_progress: Callable[[Solution], None] | None = None,
    node_limit: int | None = None,
) -> Solution:
    """Minimises `program` to within the relative `gap`. `known_bound` is one that the caller has proven.

    It stops after the first run of branch-and-bound that reaches `node_limit`, which repeats as a time limit does not.
    """
    if cuts not in ("loop", "lazy"):
        raise ValueError(f"unknown cuts {cuts!r}; choose from loop, lazy")
    if node_limit is not None and node_limit < 1:
        raise ValueError(f"the node limit is {node_limit}; it must be at least 1")
    search = _OuterApproximation(program, gap, after(time_limit), known_bound, on_progress)
    with suppress(OutOfTime):
        search.run(lazy=usable_cuts(cuts) == "lazy", nodes=node_limit)
    return search.solution()


class _OuterApproximation:
    def __init__(
        self, program: Program, gap: float, deadline: float, bound: float, report: Callable[[Solution], None] | None
    ) -> None:
        self._form = program.standard_form()
        self._relaxation = Relaxation(self._form)
        self._integers = np.flatnonzero(self._form.integer)
        self._gap, self._deadline, self._report = gap, deadline, report
        self._bound, self._objective = bound, np.inf
        self._point: Floats | None = None
        self._pool = Rows.none()
        self._visits: Counter[bytes] = Counter()

    def solution(self) -> Solution:
        bound = min(self._bound, self._objective)
        if self._point is None:
            return Solution("infeasible" if bound == np.inf else "stopped", np.inf, bound, None)
        return Solution("optimal" if bound >= self._cutoff() else "stopped", self._objective, bound, self._point)

    def run(self, lazy: bool, nodes: int | None) -> None:
        if not len(self._integers):
            self._settle(self._form.lower)
            self._raise_bound(self._relaxation.bound())
            return
        self._relaxation.converge(tolerance=_ROOT_TOLERANCE, deadline=self._deadline, on_bound=self._raise_bound)
        self._pool += self._relaxation.binding_cuts()
        self._raise_bound(self._relaxation.bound())
        milp = BranchAndBound(self._cut_off if lazy else None)
        while self.solution().status == "stopped":
            check_deadline(self._deadline)
            cutoff = self._cutoff()
            outcome = milp.run(self._form, self._pool, cutoff, Limits(self._gap / 2, self._deadline, nodes))
            if outcome.point is not None:
                self._cut_off(outcome.point)
            self._raise_bound(min(outcome.bound, cutoff))
            if outcome.out_of_nodes:
                return

    def _cutoff(self) -> float:
        if self._point is None:
            return np.inf
        return self._objective - max(self._gap * abs(self._objective), _ABSOLUTE_GAP)

    def _cut_off(self, point: Floats) -> Rows:
        key = assignment(point[self._integers])
        self._visits[key] += 1
        if self._visits[key] > _MOST_REPEATS:
            raise SolverError(f"{backend_name()} keeps returning one point; the data may be badly scaled")
        rows = self._form.cones.separate(point)
        if self._visits[key] == 1:
            rows += self._settle(point)
        self._pool += rows
        return rows

    def _settle(self, point: Floats) -> Rows:
        """Solves the conic program at the integer values of `point`, and returns the tangents that decide it."""
        relaxation, values = self._relaxation, np.round(point[self._integers])
        relaxation.set_bounds(self._integers, values, values)
        if relaxation.settle(self._objective, self._deadline):
            self._objective, self._point = relaxation.objective, relaxation.point
            self._raise_bound(self._bound)
        return relaxation.binding_cuts()

    def _raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        if self._report is not None:
            self._report(self.solution())
