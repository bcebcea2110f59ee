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
_LEAST_MARGIN = 1e-18  # stands for a reduced cost of zero, as a divisor
_STEADY_PIVOT = 1e-4  # as a share of the largest that the step passes
_SHORT_STEP = 64  # few steps flip more columns than this, so the rest are seldom sorted
_REFRESH = 50  # pivots between fresh inverses
_MOST_PIVOTS_A_ROW = 50
_PIVOT_WORK, _WORK_A_COLUMN, _WORK_AN_ENTRY = 4e-5, 1e-8, 2e-10


class DenseSimplex:
    """The variables are the columns, and then the value of each row."""

    def __init__(self, cost: Floats, upper: Floats) -> None:
        self._count, self._cost = len(cost), cost
        self._lower: Floats = np.zeros(self._count)
        self._range: Floats = upper
        self._way: Floats = np.ones(self._count)  # +1 at the lower bound, −1 at the upper, and 0 where it cannot enter
        self._margin: Floats = np.maximum(cost, _LEAST_MARGIN)  # the size of the reduced cost
        self._matrix: Floats = np.zeros((0, self._count))
        self._basis: Ints = np.zeros(0, dtype=int)
        self._inverse: Floats = np.zeros((0, 0))
        self._values: Floats = np.zeros(self._count)
        self._pivots = 0
        self.conflict: Ints = np.zeros(0, dtype=int)  # after a failure, the rows that could not be met together

    def add_rows(self, rows: Floats, low: Floats, high: Floats) -> None:
        """The bounds must be finite."""
        old, new = len(self._basis), len(rows)
        columns = (self._basis < self._count).nonzero()[0]
        inverse = np.zeros((old + new, old + new))
        inverse[:old, :old] = self._inverse
        inverse[old:, :old] = rows[:, self._basis[columns]] @ self._inverse[columns]
        added = np.arange(old, old + new)
        inverse[added, added] = -1.0
        self._inverse, self._matrix = inverse, np.concatenate((self._matrix, rows)) if old else rows
        self._basis = np.concatenate((self._basis, self._count + added))
        self._lower, self._range = np.concatenate((self._lower, low)), np.concatenate((self._range, high - low))
        self._way = np.concatenate((self._way, np.zeros(new)))
        self._margin = np.concatenate((self._margin, np.ones(new)))
        self._values = np.concatenate((self._values, rows @ self._values[: self._count]))

    def solve(self) -> bool:
        """True at an optimum. False proves nothing: the rows conflict, or the arithmetic has broken down."""
        rows, most = len(self._basis), self._pivots + _MOST_PIVOTS_A_ROW * len(self._basis)
        work = _PIVOT_WORK + _WORK_A_COLUMN * self._count + _WORK_AN_ENTRY * self._matrix.size
        self.conflict = np.arange(rows)
        while rows:
            half = self._range[self._basis] / 2
            middle = self._lower[self._basis] + half
            off = self._values[self._basis] - middle  # of each basic variable, from the middle of its range
            for _ in range(_REFRESH - self._pivots % _REFRESH):
                broken = np.maximum(np.abs(off) - half - TOLERANCE, 0.0)
                row = int((broken * broken / np.add.reduce(self._inverse * self._inverse, 1)).argmax())
                if not broken[row]:
                    self._values[self._basis] = middle + off
                    return True
                spend(work)
                if not self._pivot(row, off, middle, half):
                    self.conflict = np.flatnonzero(np.abs(self._inverse[row]) > _LEAST_ENTRY)
                    return False
            if self._pivots > most or not self._refresh():
                return False
        return True

    def point(self) -> Floats:
        return np.minimum(np.maximum(self._values[: self._count], 0.0), self._range[: self._count])

    def duals(self) -> Floats:
        """By row, how the least cost grows as its bounds rise."""
        columns = self._basis < self._count
        duals = self._cost[self._basis[columns]] @ self._inverse[columns]
        duals[self._basis[~columns] - self._count] = 0.0
        return duals

    def gap(self) -> float:
        """The most by which `point` can cost more than the least. It is weak duality, so it rests on no pivot."""
        count, duals = self._count, self.duals()
        sides = self._lower[count:] + self._range[count:] * (duals < 0)
        proven = duals @ sides + np.minimum(self._cost - duals @ self._matrix, 0.0) @ self._range[:count]
        return float(self._cost @ self.point() - proven)

    def _pivot(self, row: int, off: Floats, middle: Floats, half: Floats) -> bool:
        """The variable of `row` leaves the basis for the bound that it breaks. The three arrays follow the change."""
        count, way, inverse, margin = self._count, self._way, self._inverse, self._margin
        side = 1.0 if off[row] > 0 else -1.0
        weights = inverse[row] * side
        helps = np.concatenate((weights @ self._matrix, -weights))
        helps *= way
        passed = self._step(helps, side * off[row] - half[row])
        if not len(passed):
            return False
        entering, leaving, flipped = int(passed[-1]), self._basis[row], passed[:-1]
        length = margin[entering] / helps[entering]
        helps *= length
        margin -= helps
        margin[leaving] = length
        np.abs(margin, out=margin)
        margin += _LEAST_MARGIN
        if len(flipped):
            ways = way[flipped]
            moves, way[flipped] = ways * self._range[flipped], -ways
            self._values[flipped] += moves
            off -= inverse @ (self._columns(flipped) @ moves)
        column = inverse @ self._matrix[:, entering] if entering < count else -inverse[:, entering - count]
        move = (off[row] - side * half[row]) / column[row]
        off -= move * column
        self._values[leaving], way[leaving] = middle[row] + side * half[row], -side if half[row] else 0.0
        self._basis[row], way[entering], half[row] = entering, 0.0, self._range[entering] / 2
        middle[row] = self._lower[entering] + half[row]
        off[row] = self._values[entering] + move - middle[row]
        pivot_row = inverse[row] / column[row]
        inverse -= column[:, None] * pivot_row
        inverse[row] = pivot_row
        self._pivots += 1
        return True

    def _step(self, helps: Floats, distance: float) -> Ints:
        """The variables that close the `distance` most cheaply, in order. None where all of them together cannot."""
        worth = helps / self._margin
        for few in (len(worth) > 4 * _SHORT_STEP, False):
            able = worth.argpartition(-_SHORT_STEP)[-_SHORT_STEP:] if few else (helps > _LEAST_ENTRY).nonzero()[0]
            able = able[worth[able].argsort()[::-1]]
            sizes = helps[able]
            last = (np.maximum(sizes, 0.0) * self._range[able]).cumsum().searchsorted(distance - TOLERANCE / 2)
            if last < len(able):
                able, sizes = able[: last + 1], sizes[: last + 1]
                if sizes[last] < _STEADY_PIVOT:
                    steady = (sizes >= max(_STEADY_PIVOT * sizes.max(), _LEAST_ENTRY)).nonzero()[0]
                    return able[: steady.max(initial=-1) + 1]
                return able
            if not few:
                break
        return able[:0]

    def _columns(self, variables: Ints) -> Floats:
        columns = self._matrix.take(variables, axis=1, mode="clip")
        for place in (variables >= self._count).nonzero()[0].tolist():
            columns[:, place] = 0.0
            columns[variables[place] - self._count, place] = -1.0
        return columns

    def _refresh(self) -> bool:
        """Sheds the round-off that the updates have gathered."""
        count, values = self._count, self._values
        try:
            self._inverse = np.linalg.inv(self._columns(self._basis))
        except np.linalg.LinAlgError:
            return False
        values[self._basis] = 0.0
        values[self._basis] = self._inverse @ (values[count:] - self._matrix @ values[:count])
        duals = self.duals()
        self._margin = np.abs(np.concatenate((self._cost - duals @ self._matrix, duals))) + _LEAST_MARGIN
        return True
