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
from orgdt.conic.milp import solve_milp
from orgdt.conic.program import Program
from orgdt.conic.relaxation import Relaxation
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError
from orgdt.runtime.clock import OutOfTime, after, check_deadline

logger = logging.getLogger(__name__)

_ROOT_TOLERANCE = 1e-2
_ABSOLUTE_GAP = 1e-7
# CBC can return to one integer point for ever, whether or not it is given rows. After the first limit it gets no more.
# After the second the run is abandoned.
_LAZY_CUT_LIMIT, _LAZY_VISIT_LIMIT = 10, 40
_MOST_REPEATS = 500


@dataclass(frozen=True, eq=False)
class Solution:
    """`point` meets every cone to 1e-5. `stopped` means that time ran out, with or without a point."""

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
) -> Solution:
    """Minimises `program` to within the relative `gap`. `known_bound` is one that the caller has proven."""
    if cuts not in ("loop", "lazy"):
        raise ValueError(f"unknown cuts {cuts!r}; choose from loop, lazy")
    search = _OuterApproximation(program, gap, after(time_limit), known_bound, on_progress)
    with suppress(OutOfTime):
        search.run(lazy=usable_cuts(cuts) == "lazy")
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
        self._lazy_visits: Counter[bytes] = Counter()  # within one run

    def solution(self) -> Solution:
        bound = min(self._bound, self._objective)
        if self._point is None:
            return Solution("infeasible" if bound == np.inf else "stopped", np.inf, bound, None)
        return Solution("optimal" if bound >= self._cutoff() else "stopped", self._objective, bound, self._point)

    def run(self, lazy: bool) -> None:
        if not len(self._integers):
            self._settle(self._form.lower)
            self._raise_bound(self._objective)
            return
        self._relaxation.converge(tolerance=_ROOT_TOLERANCE, deadline=self._deadline, on_bound=self._raise_bound)
        self._pool += self._relaxation.binding_cuts()
        self._raise_bound(self._relaxation.objective)
        proof_owed = False
        while self.solution().status == "stopped":
            check_deadline(self._deadline)
            self._lazy_visits.clear()
            calls_back = lazy and not proof_owed
            proof_owed = self._round(calls_back) == -np.inf and calls_back

    def _round(self, lazy: bool) -> float:
        """The bound that one run of branch-and-bound proves."""
        cutoff = self._cutoff()
        separate = self._lazy_rows if lazy else None
        outcome = solve_milp(self._form, self._pool, cutoff, self._gap / 2, self._deadline, separate)
        if outcome.point is not None:
            self._cut_off(outcome.point)
        self._raise_bound(min(outcome.bound, cutoff))
        return outcome.bound

    def _cutoff(self) -> float:
        if self._point is None:
            return np.inf
        return self._objective - max(self._gap * abs(self._objective), _ABSOLUTE_GAP)

    def _lazy_rows(self, point: Floats) -> Rows | None:
        key = self._assignment(point)
        self._lazy_visits[key] += 1
        if self._lazy_visits[key] > _LAZY_VISIT_LIMIT:
            return None
        return self._cut_off(point) if self._lazy_visits[key] <= _LAZY_CUT_LIMIT else Rows.none()

    def _cut_off(self, point: Floats) -> Rows:
        key = self._assignment(point)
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

    def _assignment(self, point: Floats) -> bytes:
        return np.round(point[self._integers]).astype(int).tobytes()

    def _raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        if self._report is not None:
            self._report(self.solution())
