"""A dual simplex for programs of many columns and few, dense rows, which arrive as they are found to be broken.

It minimises cost·x over 0 ≤ x ≤ upper and low ≤ A x ≤ high. No cost is negative, so x = 0 is the optimum without rows,
and the basis stays dual feasible as rows are added. The ratio test flips every column whose whole range is not enough
(Fourer's long step), so that one pivot can move hundreds of them. Rows leave by exact steepest edge.

A general solver takes longer to be handed such rows than this takes to solve them.
"""

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.runtime.work import spend

TOLERANCE = 1e-8  # on a row or a bound

_LEAST_ENTRY = 1e-9  # smaller ones are round-off
_STEADY_PIVOT = 1e-4  # as a share of the largest that the step passes
_REFRESH = 50  # pivots between fresh inverses
_MOST_PIVOTS_A_ROW = 50
_PIVOT_WORK, _WORK_AN_ENTRY = 5e-5, 4e-10


class DenseSimplex:
    """The variables are the columns, and then the value of each row."""

    def __init__(self, cost: Floats, upper: Floats) -> None:
        self._count = len(cost)
        self._cost, self._reduced = cost, cost.copy()
        self._lower: Floats = np.zeros(self._count)
        self._range = upper
        self._resting = np.zeros(self._count)  # the values of the variables outside the basis, and else zero
        self._way = np.ones(self._count)  # +1 at the lower bound, −1 at the upper, and 0 in the basis
        self._matrix = np.zeros((0, self._count))
        self._basis: Ints = np.zeros(0, dtype=int)
        self._inverse: Floats = np.zeros((0, 0))
        self._basic: Floats = np.zeros(0)
        self._pivots = 0
        self.conflict: Ints = np.zeros(0, dtype=int)  # after a failure, the rows that could not be met together

    def add_rows(self, rows: Floats, low: Floats, high: Floats) -> None:
        """The bounds must be finite."""
        old, new, nothing = len(self._basis), len(rows), np.zeros(len(rows))
        columns = np.flatnonzero(self._basis < self._count)
        inverse = np.zeros((old + new, old + new))
        inverse[:old, :old] = self._inverse
        inverse[old:, :old] = rows[:, self._basis[columns]] @ self._inverse[columns]
        added = np.arange(old, old + new)
        inverse[added, added] = -1.0
        self._inverse, self._matrix = inverse, np.concatenate((self._matrix, rows))
        self._basis = np.concatenate((self._basis, self._count + added))
        self._lower, self._range = np.concatenate((self._lower, low)), np.concatenate((self._range, high - low))
        self._resting, self._way, self._reduced = (
            np.concatenate((held, nothing)) for held in (self._resting, self._way, self._reduced)
        )

    def solve(self) -> bool:
        """True at an optimum. False proves nothing: the rows conflict, or the arithmetic has broken down."""
        count, rows = self._count, len(self._basis)
        self.conflict = np.arange(rows)
        for _ in range(_MOST_PIVOTS_A_ROW * rows):
            spend(_PIVOT_WORK + _WORK_AN_ENTRY * self._matrix.size)
            inverse = self._inverse
            self._basic = inverse @ (self._resting[count:] - self._matrix @ self._resting[:count])
            below = self._lower[self._basis] - self._basic
            broken = np.maximum(below, -below - self._range[self._basis])
            if broken.max() <= TOLERANCE:
                return True
            row = int(((broken > TOLERANCE) * broken**2 / np.einsum("ij,ij->i", inverse, inverse)).argmax())
            if not self._pivot(row, broken[row], rising=below[row] > 0):
                self.conflict = np.flatnonzero(np.abs(inverse[row]) > _LEAST_ENTRY)
                return False
            self._pivots += 1
            if self._pivots % _REFRESH == 0 and not self._refresh():
                return False
        return not rows

    def point(self) -> Floats:
        values = self._resting.copy()
        values[self._basis] = self._basic
        return np.minimum(np.maximum(values[: self._count], 0.0), self._range[: self._count])

    def duals(self) -> Floats:
        """By row, how the least cost grows as its bounds rise."""
        return self._reduced[self._count :]

    def _pivot(self, row: int, distance: float, *, rising: bool) -> bool:
        """The variable of `row` leaves the basis, for the bound that it is `distance` away from."""
        count, way, inverse = self._count, self._way, self._inverse
        weights = -inverse[row] if rising else inverse[row]
        entries = np.concatenate((weights @ self._matrix, -weights))
        helps = entries * way
        able = (helps > _LEAST_ENTRY).nonzero()[0]
        helps = helps[able]
        ratios = np.abs(self._reduced[able]) / helps
        order = ratios.argsort()
        able, helps = able[order], helps[order]
        last = int((helps * self._range[able]).cumsum().searchsorted(distance - TOLERANCE / 2))
        if last == len(able):
            return False
        if last:
            if helps[last] < _STEADY_PIVOT:
                last = int((helps[: last + 1] >= _STEADY_PIVOT * helps[: last + 1].max()).nonzero()[0][-1])
            flipped = able[:last]
            self._resting[flipped] = self._lower[flipped] + self._range[flipped] * (way[flipped] > 0)
            way[flipped] *= -1
        entering, leaving = able[last], self._basis[row]
        self._reduced -= ratios[order[last]] * entries
        self._reduced[entering] = self._resting[entering] = way[entering] = 0.0
        self._resting[leaving] = self._lower[leaving] + (0.0 if rising else self._range[leaving])
        way[leaving] = (1.0 if rising else -1.0) if self._range[leaving] else 0.0
        self._basis[row] = entering
        column = inverse @ self._matrix[:, entering] if entering < count else -inverse[:, entering - count]
        pivot_row = inverse[row] / column[row]
        inverse -= column[:, None] * pivot_row
        inverse[row] = pivot_row
        return True

    def _refresh(self) -> bool:
        """Sheds the round-off that the updates have gathered."""
        rows = len(self._basis)
        whole, cost = np.hstack((self._matrix, -np.eye(rows))), np.append(self._cost, np.zeros(rows))
        try:
            self._inverse = np.linalg.inv(whole[:, self._basis])
        except np.linalg.LinAlgError:
            return False
        self._reduced = cost - cost[self._basis] @ self._inverse @ whole
        self._reduced[self._basis] = 0.0
        return True
