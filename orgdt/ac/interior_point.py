"""Minimises the priced violations of a set of nonlinear ranges, by a primal-dual interior point method.

It knows no power systems. Each end of each range is a `side`, g(x) ≤ 0, which may be broken at its price:

    g(x) + slack − excess = 0        slack · (λ − least) = μ        excess · (price − λ) = μ

The multiplier λ lies between `least` and the price. `least` is zero, except that an equality is one side whose `least`
is minus its price. So every problem has an interior, and a failure still has multipliers that say what would help.
The Newton system is quasi-definite and keeps one pattern, so its ordering is found once and no pivoting is needed.
There is no line search: a run that does not settle is merely a failure, which proves nothing.
"""

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from orgdt import tuning
from orgdt.ac.nlp import Ranges, places_of, sum_at
from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.ldl import factors_for
from orgdt.runtime.work import spend

TOLERANCE = 1e-8  # on each row; a hundredth of what verification allows
CONVERGED_TOLERANCE = 5e-8  # large multipliers leave a little more, through the dual ridge

_COLD_BARRIER, _WARM_BARRIER, _LEAST_BARRIER = 0.1, 1e-3, 1e-10
_BARRIER_A_COST = 1e-5  # a warm start that is far out needs more room
_FASTEST_FALL = 0.1  # of the barrier or of any one slack, in one step
# One side in thousands can hold a step to a hundredth of its length. So a few may be overrun, and are put back inside.
_OVERRUN_SHARE, _TO_BOUNDARY = 0.003, 0.99
_PRIMAL_RIDGE, _DUAL_RIDGE = 1e-7, 1e-10
# Where no side binds, nothing holds the last steps short, and their own errors would keep the point infeasible.
_FINISHING_BARRIER, _FINISHING_RIDGE = 1e-4, 1e-2
ACCURACY = 0.03  # of a cost that is reported
_NEAR_PRICE = 0.5
_MOST_STEPS, _MOST_STEPS_TO_CONVERGE = 80, 150
_HOPEFUL_RIDGE, _MOST_HOPEFUL_STEPS = 1.0, 20  # a tenth as much needs retries, and ten times as much often stalls
_CONVERGED_BARRIER = 3e-8
_BARRIER_A_VIOLATION = 1e-3  # a barrier that falls far ahead of the violations jams the steps
_RIDGE_GROWTH, _LAST_RIDGE = 3.0, 1e3  # at the final barrier, so that a crawl after the last watts comes to rest


class System(Protocol):
    """The first rows are the variables themselves, and have no entries in the Jacobian."""

    rows: Ranges
    prices: Floats  # by row, for each unit of violation
    longest_step: Floats  # by variable: about how far the linearisation holds
    newton: "NewtonSystem"

    def values(self, x: Floats) -> Floats: ...

    def derivatives(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """The entries of the Jacobian, and of the Hessian of `multipliers` · `values`, block by block."""


@dataclass(frozen=True, eq=False)
class Iterate:
    x: Floats
    multipliers: Floats  # by row: how fast the priced violation rises with the row's value
    violations: Floats  # by row
    least_cost: float  # an estimate of the local minimum; infinite where the run did not settle near one
    centred: tuple[Floats, Floats]  # the variables and multipliers on the way, from which a like problem starts best

    @property
    def feasible(self) -> bool:
        return bool(self.violations.max(initial=0) <= TOLERANCE)


class NewtonSystem:
    """[H + W, Jᵀ; J, −1/D] for fixed places of J and H. J's rows are numbered after the variables."""

    def __init__(self, variables: int, size: int, jacobian: list[tuple[Ints, Ints]], hessian: list[tuple[Ints, Ints]]):
        self._variables, everything = variables, np.arange(size)
        self._factors = factors_for(*places_of([(everything, everything), *jacobian, *hessian]), size)

    def factorise(self, diagonal: Floats, jacobian: Floats, hessian: Floats) -> bool:
        """False unless the step will lead downhill, which the signs of the pivots tell."""
        spend(tuning.newton_work(len(diagonal)))
        self._factors.factorise(np.concatenate((diagonal, jacobian, hessian)))
        pivots = self._factors.pivots()
        return int((pivots > 0).sum()) == self._variables and int((pivots < 0).sum()) == len(pivots) - self._variables

    def solve(self, right: Floats) -> Floats:
        return self._factors.solve(right)


def minimise_violation(
    system: System, x: Floats, multipliers: Floats | None = None, accuracy: float = ACCURACY
) -> Iterate:
    """Stops at the first point that breaks no row, or once the least cost is known to about that `accuracy`.

    With the `multipliers` of a like problem it takes fewer steps.
    """
    with np.errstate(all="ignore"):
        return _Path(system, x, multipliers).follow(accuracy)


def seek_feasible(system: System, x: Floats) -> Iterate:
    """A short run for a point that is expected to exist. Its `least_cost` means nothing.

    A ridge keeps each step short and convex, which spares the factorisations that would find it not to be.
    """
    with np.errstate(all="ignore"):
        return _Path(system, x, None).follow(0.0, _MOST_HOPEFUL_STEPS, _HOPEFUL_RIDGE)


def converge(
    system: System, x: Floats, multipliers: Floats | None, firm: Bools, deadline: float
) -> tuple[Iterate, str]:
    """Goes on to a local minimum itself, where `minimise_violation` only estimates its cost.

    The words complete "the solver ...". If it has not converged, it gives the last point that broke no `firm` row.
    """
    with np.errstate(all="ignore"):
        return _Path(system, x, multipliers).converge(firm, deadline)


class _Path:
    def __init__(self, system: System, x: Floats, multipliers: Floats | None) -> None:
        lower, upper = system.rows.lower, system.rows.upper
        equal = upper - lower < 1e-9
        tops, bottoms = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower) & ~equal)
        self._system, self._row = system, np.concatenate((tops, bottoms))
        self._sign = np.repeat([1.0, -1.0], [len(tops), len(bottoms)])
        self._limit = np.concatenate((upper[tops], -lower[bottoms]))
        price, equal = system.prices[self._row], equal[self._row]
        self._least = -price * equal
        self._x, self._values = x, system.values(x)

        barrier = _COLD_BARRIER
        if multipliers is not None:
            cost = float(system.rows.violation(self._values) @ system.prices)
            barrier = min(max(_BARRIER_A_COST * cost, _WARM_BARRIER), _COLD_BARRIER)
        width = (upper - lower)[self._row]
        slack = np.maximum(-self._sides(), np.minimum(width / 4, np.sqrt(barrier)))
        dual = np.where(equal, 0.0, barrier / np.where(equal, 1.0, slack))
        if multipliers is not None:
            earlier = self._sign * multipliers[self._row]
            dual = np.where(equal, earlier, np.maximum(dual, earlier))
        dual = np.clip(dual, self._least / 2, price / 2)
        # Row 0 is the slack, with λ − least. Row 1 is the excess, with price − λ.
        self._dual = np.array([dual - self._least, price - dual])
        self._primal = barrier / self._dual
        self._primal[0] = np.where(equal, self._primal[0], np.maximum(slack, self._primal[0]))
        self._ridge = self._least_ridge = 0.0

    def _sides(self) -> Floats:
        return self._sign * self._values[self._row] - self._limit

    def _by_row(self, by_side: Floats) -> Floats:
        return sum_at(self._row, by_side, len(self._values))

    def follow(self, accuracy: float, steps: int = _MOST_STEPS, ridge: float = 0.0) -> Iterate:
        system, settled, centred = self._system, False, None
        value, stride = np.inf, 0.0
        for _ in range(steps):
            duals, sides = self._dual[0] + self._least, self._sides()
            multipliers, barrier = self._by_row(self._sign * duals), float((self._primal * self._dual).mean())
            if system.rows.violation(self._values).max(initial=0) <= TOLERANCE:
                value, settled = 0.0, True
                break
            if centred is None and barrier < _WARM_BARRIER:
                centred = self._x, multipliers
            # The Lagrangian over the binding sides is near the optimum long before the point itself is feasible.
            binding = (self._dual[0] > self._primal[0]) | (self._least < 0)
            previous, value = value, float(duals[binding] @ sides[binding])
            residual = sides + self._primal[0] - self._primal[1]
            drift = abs(value - previous) / max(stride, 1e-9) + 0.2 * np.abs(duals) @ np.abs(residual)
            doubt = max(drift, 10 * barrier * np.sqrt(len(duals)))
            # At a minimum above zero some row is broken, and then its multiplier is at its price.
            at_price = np.abs(multipliers) > _NEAR_PRICE * system.prices
            if (settled := bool(doubt < accuracy * value and at_price.any())) or barrier < _LEAST_BARRIER:
                break
            self._least_ridge = max(ridge, _FINISHING_RIDGE * (barrier < _FINISHING_BARRIER and value < doubt))
            if not (stride := self._step(multipliers, residual, max(_FASTEST_FALL, (1 - stride) ** 2) * barrier)):
                break
        violations = system.rows.violation(self._values)
        least_cost = value if settled else np.inf
        return Iterate(self._x, multipliers, violations, least_cost, centred or (self._x, multipliers))

    def converge(self, firm: Bools, deadline: float) -> tuple[Iterate, str]:
        system, stride, sound, outcome = self._system, 0.0, None, "reached its iteration limit"
        for _ in range(_MOST_STEPS_TO_CONVERGE):
            multipliers = self._by_row(self._sign * (self._dual[0] + self._least))
            violations, barrier = system.rows.violation(self._values), float((self._primal * self._dual).mean())
            here = Iterate(self._x, multipliers, violations, float(violations @ system.prices), (self._x, multipliers))
            broken = firm & (violations > CONVERGED_TOLERANCE)
            sound = sound if broken.any() else here
            at_price = np.abs(multipliers) > _NEAR_PRICE * system.prices
            # A violation that the barrier alone may account for could yet fall to nothing.
            low = 2 * _LEAST_BARRIER if violations[~firm].sum() < barrier * self._primal.size else _CONVERGED_BARRIER
            if here.feasible or (barrier < low and (at_price[broken].any() or not broken.any())):
                return here, "converged"
            if time.monotonic() >= deadline:
                outcome = "ran out of time"
                break
            growth = _RIDGE_GROWTH if barrier < 2 * _CONVERGED_BARRIER and stride > 0.5 else 1.0
            ridge = np.clip(growth * self._least_ridge, _FINISHING_RIDGE, _LAST_RIDGE)
            self._least_ridge = float(ridge) * (barrier < _FINISHING_BARRIER)
            floor = min(_BARRIER_A_VIOLATION * violations[broken & ~at_price].max(initial=0), barrier)
            target = max(max(_FASTEST_FALL, (1 - stride) ** 2) * barrier, floor, _LEAST_BARRIER)
            if not (stride := self._step(multipliers, self._sides() + self._primal[0] - self._primal[1], target)):
                outcome = "stalled"
                break
        return sound or here, outcome

    def _step(self, multipliers: Floats, residual: Floats, barrier: float) -> float:
        """One Newton step towards the point for `barrier`. Returns the share of it that was taken, or 0 for none."""
        system, count = self._system, len(self._x)
        weights = 1 / (self._primal / self._dual).sum(axis=0)
        stiffness = self._by_row(weights)
        if not self._factorise(multipliers, stiffness):
            return 0.0
        softness, shifts = 1 / (stiffness[count:] + 1e-12), barrier / self._dual - self._primal
        pull = weights * (residual + shifts[0] - shifts[1])
        force = multipliers + self._by_row(self._sign * pull)
        solved = system.newton.solve(np.concatenate((-force[:count], -force[count:] * softness)))
        if not np.isfinite(solved).all():
            return 0.0
        change = np.concatenate((solved[:count], (solved[count:] - force[count:]) * softness))
        dual = (pull + weights * self._sign * change[self._row]) * np.array([[1.0], [-1.0]])
        primal = shifts - self._primal / self._dual * dual
        overreach = float((np.abs(solved[:count]) / system.longest_step).max())
        stride = min(_reach(self._primal, primal), 1 / max(overreach, 1.0))
        self._x = self._x + stride * solved[:count]
        self._primal = np.maximum(self._primal + stride * primal, _FASTEST_FALL * self._primal)
        room = (1 - _FASTEST_FALL) * self._dual
        self._dual += np.clip(_reach(self._dual, dual) * dual, -room, room[::-1])
        self._values = system.values(self._x)
        return stride

    def _factorise(self, multipliers: Floats, stiffness: Floats) -> bool:
        """Adds to the diagonal until the problem looks convex."""
        system, count = self._system, len(self._x)
        jacobian, hessian = system.derivatives(self._x, multipliers)
        diagonal = np.concatenate((stiffness[:count] + _PRIMAL_RIDGE, -1 / (stiffness[count:] + 1e-12) - _DUAL_RIDGE))
        self._ridge = max(self._least_ridge, 0.0 if self._ridge < 1e-5 else self._ridge / 4)
        while self._ridge < 1e6:
            ridged = diagonal.copy()
            ridged[:count] += self._ridge
            if system.newton.factorise(ridged, jacobian, hessian):
                return True
            self._ridge = max(10 * self._ridge, 1e-4)
        return False


def _reach(values: Floats, steps: Floats) -> float:
    """The longest share of `steps`, up to all, that keeps nearly all `values` positive."""
    falls = (steps / values).ravel()
    overrun = int(_OVERRUN_SHARE * len(falls))
    return float(_TO_BOUNDARY / max(-np.partition(falls, overrun)[overrun], _TO_BOUNDARY))
