"""A dual simplex for programs of many columns and few, dense rows, which arrive as they are found to be broken.

It minimises cost·x over 0 ≤ x ≤ upper and low ≤ A x ≤ high. No cost is negative, so x = 0 is the optimum without rows,
and the basis stays dual feasible as rows are added. The ratio test flips every column whose whole range is not enough
(Fourer's long step), so that one pivot can move hundreds of them. Rows leave by exact steepest edge.

A general solver takes longer to be handed such rows than this takes to solve them.
"""

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.runtime.kernels import kernel
from orgdt.runtime.work import spend

TOLERANCE = 1e-8  # on a row or a bound

_LEAST_ENTRY = 1e-9  # smaller ones are round-off
_LEAST_MARGIN = 1e-18  # stands for a reduced cost of zero, as a divisor
_STEADY_PIVOT = 1e-4  # as a share of the largest that the step passes
_REFRESH = 50  # pivots between fresh inverses
_MOST_PIVOTS_A_ROW = 50
_SOLVE_WORK, _WORK_A_COLUMN, _WORK_AN_ENTRY = 4e-5, 5e-9, 2e-10
_OPTIMAL, _UNFINISHED = -1, -2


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
        self.conflict = np.arange(rows)
        while rows:
            state = self._matrix, self._inverse, self._basis, self._values, self._way, self._margin
            pivots, row = _pivot(*state, self._lower, self._range, _REFRESH - self._pivots % _REFRESH)
            self._pivots += pivots
            spend(_SOLVE_WORK + pivots * (_WORK_A_COLUMN * self._count + _WORK_AN_ENTRY * self._matrix.size))
            if row == _OPTIMAL:
                return True
            if row != _UNFINISHED:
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


@kernel
def _pivot(
    matrix: Floats,
    inverse: Floats,
    basis: Ints,
    values: Floats,
    way: Floats,
    margin: Floats,
    lower: Floats,
    span: Floats,
    most: int,
) -> tuple[int, int]:
    """Takes at `most` so many pivots. Returns their number, and the row that cannot be met, if that is why it ends."""
    rows, count = matrix.shape
    helps, worth = np.zeros(count + rows), np.zeros(count + rows)
    for pivots in range(most):
        row, excess = _leaving(inverse, basis, values, lower, span)
        if row == _OPTIMAL:
            return pivots, row
        side = 1.0 if excess > 0 else -1.0
        _weigh(matrix, inverse[row], side, helps)
        for variable in range(count + rows):
            helps[variable] *= way[variable]
            worth[variable] = helps[variable] / margin[variable]
        passed = _step(helps, worth, span, abs(excess))
        if not len(passed):
            return pivots, row
        entering, leaving = passed[-1], basis[row]
        length = margin[entering] / helps[entering]
        for variable in range(count + rows):
            margin[variable] = abs(margin[variable] - length * helps[variable]) + _LEAST_MARGIN
        margin[leaving] = length + _LEAST_MARGIN
        moved: Floats = np.zeros(rows)
        for flipped in passed[:-1]:
            values[flipped] += way[flipped] * span[flipped]
            _add_column(matrix, flipped, way[flipped] * span[flipped], moved)
            way[flipped] = -way[flipped]
        moved, column = _times(inverse, moved), _times(inverse, _add_column(matrix, entering, 1.0, np.zeros(rows)))
        bound = lower[leaving] + span[leaving] * (side > 0)
        move = (values[leaving] - moved[row] - bound) / column[row]
        for at in range(rows):
            values[basis[at]] -= moved[at] + move * column[at]
        values[leaving], way[leaving] = bound, -side if span[leaving] else 0.0
        values[entering] += move
        basis[row], way[entering] = entering, 0.0
        _exchange(inverse, row, column)
    return most, _UNFINISHED


@kernel
def _leaving(inverse: Floats, basis: Ints, values: Floats, lower: Floats, span: Floats) -> tuple[int, float]:
    """The row whose variable is to leave the basis, and how far that is above its range, or below."""
    row, steepest, excess = _OPTIMAL, 0.0, 0.0
    for at in range(len(basis)):
        height = values[basis[at]] - lower[basis[at]]
        beyond = min(height, 0.0) + max(height - span[basis[at]], 0.0)
        if abs(beyond) > TOLERANCE:
            length = 0.0
            for entry in inverse[at]:
                length += entry * entry
            if beyond * beyond / length > steepest:
                row, steepest, excess = at, beyond * beyond / length, beyond
    return row, excess


@kernel
def _weigh(matrix: Floats, weights: Floats, side: float, sums: Floats) -> None:
    """Fills `sums`, by variable, with the weighted sum of the rows."""
    rows, count = matrix.shape
    for variable in range(count):
        sums[variable] = 0.0
    for row in range(rows):
        weight = side * weights[row]
        sums[count + row] = -weight
        if weight != 0:
            for variable in range(count):
                sums[variable] += weight * matrix[row, variable]


@kernel
def _step(helps: Floats, worth: Floats, span: Floats, distance: float) -> Ints:
    """The variables that close the `distance` most cheaply, in order. None where all of them together cannot.

    Few are passed, so they come from a tournament: each of about √n groups keeps its best.
    """
    size = int(np.sqrt(len(helps))) + 1
    bests, passed = np.zeros(-(-len(helps) // size)), np.empty(len(helps), np.int64)
    for variable in range(len(helps)):
        worth[variable] = worth[variable] if helps[variable] > _LEAST_ENTRY else 0.0
    for group in range(len(bests)):
        bests[group] = _greatest(worth[group * size : (group + 1) * size])
    taken, largest = 0, 0.0
    while distance > TOLERANCE / 2:
        best, group = _greatest(bests), 0
        if best == 0:
            return passed[:0]
        while bests[group] != best:
            group += 1
        variable = group * size
        while worth[variable] != best:
            variable += 1
        passed[taken], worth[variable], largest = variable, 0.0, max(largest, helps[variable])
        bests[group] = _greatest(worth[group * size : (group + 1) * size])
        distance -= helps[variable] * span[variable]
        taken += 1
    while helps[passed[taken - 1]] < _STEADY_PIVOT * min(largest, 1.0):
        taken -= 1
    return passed[:taken]


@kernel
def _greatest(figures: Floats) -> float:
    """Or zero."""
    greatest = 0.0
    for at in range(len(figures)):
        greatest = figures[at] if figures[at] > greatest else greatest
    return greatest


@kernel
def _add_column(matrix: Floats, variable: int, multiple: float, total: Floats) -> Floats:
    rows, count = matrix.shape
    if variable >= count:
        total[variable - count] -= multiple
    else:
        for row in range(rows):
            total[row] += multiple * matrix[row, variable]
    return total


@kernel
def _times(square: Floats, vector: Floats) -> Floats:
    product = np.zeros(len(vector))
    for row in range(len(vector)):
        for column in range(len(vector)):
            product[row] += square[row, column] * vector[column]
    return product


@kernel
def _exchange(inverse: Floats, row: int, column: Floats) -> None:
    """Updates the inverse for a new basic variable in `row`, given that variable's `column` in the old basis."""
    for at in range(len(column)):
        inverse[row, at] /= column[row]
    for other in range(len(column)):
        if other != row and column[other] != 0:
            for at in range(len(column)):
                inverse[other, at] -= column[other] * inverse[row, at]
