"""The linear relaxation of a program, kept warm while bounds change and cuts come and go."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.cones import TOLERANCE
from orgdt.conic.linear import FEASIBILITY_TOLERANCE
from orgdt.conic.models import new_lp
from orgdt.conic.program import StandardForm
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError
from orgdt.runtime.clock import NEVER, check_deadline
from orgdt.runtime.work import spend

_SLACK = 1e-6
_ROUND_OFF = 1e-6  # between an optimum and what its multipliers prove; relative, where the optimum is above 1
_MOST_ROUNDS = 1000
_FINEST_TOLERANCE, _POLISHING_ROUNDS = 2 * FEASIBILITY_TOLERANCE, 30


@dataclass(frozen=True, eq=False)
class Certificate:
    """A proof that objective(x) ≥ `constant` + slopesᵀx at every x that meets the rows and cones.

    It is weak duality, worked out here from the solver's multipliers. Any multipliers of the right sign give a true
    statement, so it does not rest on the solver's tolerances. `bound` is its least value over the current bounds.
    """

    constant: float
    slopes: Floats
    bound: float


class Relaxation:
    """Integrality is dropped and the cones are replaced by tangents. After a solve, `point` is its optimum."""

    def __init__(self, form: StandardForm, *, patience: int = 10, primal: bool = False) -> None:
        """A cut leaves once it has been slack for `patience` solves.

        `primal` suits programs with few costs, where the dual simplex method wanders among ties.
        """
        self.form = form
        self.lower, self.upper = form.lower.copy(), form.upper.copy()
        self.point = self.lower.copy()
        self.objective = -np.inf
        self.cuts = Rows.none()
        self._patience, self._primal = patience, primal
        self._idle = np.zeros(0, dtype=int)
        self._solves_since_purge = self._changes = 0
        self._fixed_rows = form.equalities + form.inequalities + form.seeds
        self.reload()

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        new_lower[columns], new_upper[columns] = lower, upper
        changed = np.flatnonzero((new_lower != self.lower) | (new_upper != self.upper))
        self.lower, self.upper = new_lower, new_upper
        self._changes += len(changed)
        self._lp.set_bounds(changed, new_lower[changed], new_upper[changed])

    def add_cuts(self, rows: Rows) -> None:
        self._lp.add_rows(rows)
        self._changes += len(rows)
        self.cuts += rows
        self._idle = np.concatenate((self._idle, np.zeros(len(rows), dtype=int)))

    def solve(self) -> bool:
        """Solves the LP as it stands. False, with an infinite objective, means that it is infeasible.

        A warm start can mislead the solver, and that verdict has no certificate, so a cold start must agree.
        """
        warm = self._warm
        if not (feasible := self.estimate()) and warm:
            self.reload()
            return self.estimate()
        return feasible

    def estimate(self, expected_pivots: int = 0) -> bool:
        """`solve`, on the solver's word alone."""
        self._purge()
        self._changes += expected_pivots
        spend(
            tuning.lp_work(
                len(self._fixed_rows) + len(self.cuts), len(self.lower), len(self.cuts.values), self._changes
            )
        )
        self._changes = 0
        try:
            feasible = self._lp.solve_lp()
        except SolverError:
            self.reload()  # a long-lived basis can go bad; a cold start is the usual cure
            feasible = self._lp.solve_lp()
        self._warm = True
        if not feasible:
            self.objective = np.inf
            return False
        self.point = self._lp.point()
        self.objective = self.form.objective(self.point)
        self._idle = np.where(self.cuts.slack(self.point) > _SLACK, self._idle + 1, 0)
        return True

    def bound(self, enough: float = np.inf) -> float:
        """What the last solve proves, to within round-off.

        A warm solve of Clp can call a point optimal that is far from it. So where the certificate reaches neither the
        objective nor `enough`, the LP is solved again from cold, which can change `point`.
        """
        if self.objective < np.inf and not _reaches(proven := self.certificate().bound, min(self.objective, enough)):
            self.reload()
            proven = self.certificate().bound if self.solve() else np.inf
        return self.objective if self.objective == np.inf or _reaches(proven, self.objective) else proven

    def converge(
        self,
        cutoff: float = np.inf,
        tolerance: float = TOLERANCE,
        deadline: float = NEVER,
        rounds: int | None = None,
        on_bound: Callable[[float], None] | None = None,
    ) -> bool:
        """Adds tangents until `point` meets every cone (True), or no point within `cutoff` can (False).

        A limit on `rounds` makes True mean only that the second has not been shown.
        """
        for round_number in range(_MOST_ROUNDS):
            check_deadline(deadline)
            if self.solve() and on_bound is not None:
                on_bound(self.bound())
            if self.objective == np.inf or self._passes(cutoff):
                return False
            tangents = self.form.cones.separate(self.point, tolerance)
            if not len(tangents) or round_number + 1 == rounds:
                return True
            self.add_cuts(tangents)
            if round_number >= 3 * self._patience:
                self._solves_since_purge = 0  # dropping cuts while the objective stands still can cycle
        raise SolverError(f"tangent cuts did not converge in {_MOST_ROUNDS} rounds; the data may be badly scaled")

    def settle(self, cutoff: float = np.inf, deadline: float = NEVER, polish_below: float = np.inf) -> bool:
        """`converge`, and then as near to the cones as the LP can resolve, if the objective is within `polish_below`.

        Where the objective is very sensitive to a cone, the usual tolerance can hide much of it.
        """
        if not self.converge(cutoff, TOLERANCE, deadline):
            return False
        if self.objective > polish_below:
            return True
        # The last of these rounds can leave some other cone broken by more than the usual tolerance.
        polished = self.converge(cutoff, _FINEST_TOLERANCE, deadline, _POLISHING_ROUNDS)
        return polished and self.converge(cutoff, TOLERANCE, deadline)

    def drop_cuts(self, dropped: Bools) -> None:
        if dropped.any():
            self._lp.remove_rows(len(self._fixed_rows) + np.flatnonzero(dropped))
            self.cuts, self._idle = self.cuts.where(~dropped), self._idle[~dropped]

    def binding_cuts(self) -> Rows:
        """The cuts that were tight at the last optimum, or were added since."""
        return self.cuts.where(self._idle == 0)

    def certificate(self) -> Certificate:
        """From the last solve, which must have found an optimum, with no cut added since."""
        duals, width, fixed = self._lp.duals(), len(self.lower), len(self._fixed_rows)
        inequalities = duals[len(self.form.equalities) :]
        np.maximum(inequalities, 0.0, out=inequalities)
        slopes = self.form.cost - self._fixed_rows.combine(duals[:fixed], width)
        slopes -= self.cuts.combine(duals[fixed:], width)
        constant = float(self.form.offset + duals[:fixed] @ self._fixed_rows.rhs + duals[fixed:] @ self.cuts.rhs)
        return Certificate(constant, slopes, constant + float(slopes @ np.where(slopes > 0, self.lower, self.upper)))

    def _passes(self, cutoff: float) -> bool:
        if self.objective <= cutoff:
            return False
        proven = self.bound(cutoff)
        if self.objective > cutoff and not _reaches(proven, cutoff):
            raise SolverError("the multipliers of a linear program do not prove its optimum; it may be badly scaled")
        return self.objective > cutoff

    def _purge(self) -> None:
        self._solves_since_purge += 1
        if self._solves_since_purge < self._patience:
            return
        self._solves_since_purge = 0
        self.drop_cuts(self._idle >= self._patience)

    def reload(self) -> None:
        """Makes the next solve a cold one."""
        self._lp, self._warm = new_lp(), False
        self._lp.add_columns(self.form.cost, self.lower, self.upper)
        self._changes = len(self._fixed_rows) + len(self.cuts)  # since the last solve; each takes about a pivot
        if self._primal:
            self._lp.prefer_primal_simplex()
        self._lp.add_rows(self.form.equalities, equality=True)
        self._lp.add_rows(self.form.inequalities + self.form.seeds + self.cuts)


def _reaches(proven: float, value: float) -> bool:
    return proven >= value - _ROUND_OFF * max(abs(value), 1.0)
