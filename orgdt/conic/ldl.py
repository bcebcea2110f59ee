"""L D Lᵀ factors, without pivoting, of symmetric matrices that share one pattern.

QDLDL orders the pattern and factorises small matrices. For large ones, neighbouring columns of L that have the same
rows make a dense panel, which takes the updates of earlier panels together, as in Ng and Peyton's left-looking method.
"""

from typing import Protocol

import numpy as np
import qdldl
from scipy.sparse import csc_array

from orgdt.arrays import Floats, Ints
from orgdt.runtime.kernels import kernel

_LARGE = 600  # unknowns


class Factors(Protocol):
    def factorise(self, entries: Floats) -> None: ...

    def pivots(self) -> Floats:
        """One that is zero or not finite means that the factors are of no use."""

    def solve(self, right: Floats) -> Floats:
        """For one right side, or for each column of several."""


def factors_for(rows: Ints, columns: Ints, size: int) -> Factors:
    """The entries lie at these places, in either triangle. They may overlap, and must cover the diagonal."""
    return (ByPanels if size >= _LARGE else ByQdldl)(rows, columns, size)


class ByQdldl:
    def __init__(self, rows: Ints, columns: Ints, size: int) -> None:
        keys, self._slots = np.unique(np.maximum(rows, columns) * size + np.minimum(rows, columns), return_inverse=True)
        column, row = np.divmod(keys, size)
        starts = column.searchsorted(np.arange(size + 1))
        self._upper = csc_array((np.where(row == column, size + 1.0, -1.0), row, starts), shape=(size, size))
        self.solver = qdldl.Solver(self._upper, upper=True)  # any values will do that can be factorised

    def factorise(self, entries: Floats) -> None:
        self._upper.data[:] = np.bincount(self._slots, entries)
        self.solver.update(self._upper, upper=True)

    def pivots(self) -> Floats:
        return np.asarray(self.solver.factors()[1])  # at a zero pivot `update` stops without a word, and leaves zeros

    def solve(self, right: Floats) -> Floats:
        if right.ndim == 1:
            return np.asarray(self.solver.solve(right))
        return np.column_stack([self.solver.solve(one) for one in right.T.copy()])


class ByPanels:
    """A panel is stored column by column, with its own columns as its first rows."""

    def __init__(self, rows: Ints, columns: Ints, size: int) -> None:
        lower, _, order = ByQdldl(rows, columns, size).solver.factors()
        lower.sort_indices()
        below, place = np.diff(lower.indptr), np.argsort(order)
        parent = np.where(below > 0, np.append(lower.indices, 0)[lower.indptr[:-1]], -1)
        joins = (parent[:-1] == np.arange(1, size)) & (below[:-1] == below[1:] + 1)
        first = np.flatnonzero(np.concatenate(([True], ~joins, [True])))
        width, height = np.diff(first), below[first[:-1]] + 1
        panel_of, row_start = np.arange(len(width)).repeat(width), np.append(0, height.cumsum())
        owner = np.arange(len(width)).repeat(height)  # of each row of each panel
        depth = np.arange(len(owner)) - row_start[owner]
        panel_rows = np.where(
            depth > 0, np.append(lower.indices, 0)[lower.indptr[first[owner]] + depth - 1], first[owner]
        )
        column_start = np.append(0, height[panel_of].cumsum())

        row, column = np.maximum(place[rows], place[columns]), np.minimum(place[rows], place[columns])
        found = (owner * size + panel_rows).searchsorted(panel_of[column] * size + row)
        slots = column_start[column] + depth[found]

        # An update is a run of a panel's rows that are columns of one later panel.
        target = panel_of[panel_rows]
        edges = np.flatnonzero(np.diff(owner * size + target, prepend=-1, append=-1))
        runs = np.flatnonzero(target[edges[:-1]] != owner[edges[:-1]])
        runs = runs[np.argsort(target[edges[runs]], kind="stable")]
        updates = np.column_stack((owner[edges[runs]], edges[runs], edges[runs + 1]))
        update_start = target[edges[runs]].searchsorted(np.arange(len(width) + 1))

        # Each column's part below the diagonal: where its entries and its rows begin, and how many they are.
        past = np.arange(size) - first[panel_of] + 1
        parts = np.column_stack((column_start[:-1] + past, row_start[panel_of] + past, below))
        self._layout = tuple(map(_unsigned, (slots, first, column_start, row_start, panel_rows, update_start, updates)))
        self._columns = tuple(map(_unsigned, (parts, panel_rows)))
        self._order, self._place = order, place
        self._panels, self._pivots = np.zeros(column_start[-1]), np.zeros(size)

    def factorise(self, entries: Floats) -> None:
        _factorise(entries, self._panels, self._pivots, *self._layout)

    def pivots(self) -> Floats:
        return self._pivots

    def solve(self, right: Floats) -> Floats:
        answer = right.take(self._order, axis=0)
        (_solve if right.ndim == 1 else _solve_several)(answer, self._panels, self._pivots, *self._columns)
        return answer.take(self._place, axis=0)


def _unsigned(places: Ints) -> Ints:
    """Compiled code then need not look out for places that count from the end."""
    return np.ascontiguousarray(places, dtype=np.uint64)


@kernel
def _factorise(
    entries: Floats,
    panels: Floats,
    pivots: Floats,
    slots: Ints,
    first: Ints,
    column_start: Ints,
    row_start: Ints,
    rows: Ints,
    update_start: Ints,
    updates: Ints,
) -> None:
    depth, change = np.zeros(len(pivots), np.uint64), np.zeros(len(pivots))
    for slot in range(len(panels)):
        panels[slot] = 0.0
    for entry in range(len(entries)):
        panels[slots[entry]] += entries[entry]
    for panel in range(len(first) - 1):
        top, height = row_start[panel], row_start[panel + 1] - row_start[panel]
        for row in range(height):
            depth[rows[top + row]] = row
        for update in range(update_start[panel], update_start[panel + 1]):
            source = updates[update, 0]
            left, right, bottom = first[source], first[source + 1], row_start[source + 1]
            for row in range(updates[update, 1], updates[update, 2]):
                into, skipped, count = column_start[rows[row]], row - row_start[source], bottom - row
                if right - left == 1:
                    at = column_start[left] + skipped
                    factor = panels[at] * pivots[left]
                    for step in range(count):
                        panels[into + depth[rows[row + step]]] -= factor * panels[at + step]
                    continue
                for step in range(count):
                    change[step] = 0.0
                for column in range(left, right):
                    at = column_start[column] + skipped
                    factor = panels[at] * pivots[column]
                    for step in range(count):
                        change[step] += factor * panels[at + step]
                for step in range(count):
                    panels[into + depth[rows[row + step]]] -= change[step]
        for column in range(first[panel], first[panel + 1]):
            skipped = column - first[panel]
            into = column_start[column] + skipped
            for earlier in range(first[panel], column):
                at = column_start[earlier] + skipped
                factor = panels[at] * pivots[earlier]
                for step in range(height - skipped):
                    panels[into + step] -= factor * panels[at + step]
            pivots[column] = panels[into]
            factor = 1 / panels[into]
            for step in range(height - skipped):
                panels[into + step] *= factor


@kernel
def _solve(x: Floats, panels: Floats, pivots: Floats, parts: Ints, rows: Ints) -> None:
    for column in range(len(pivots)):
        known, at, row = x[column], parts[column, 0], parts[column, 1]
        if known != 0:
            for step in range(parts[column, 2]):
                x[rows[row + step]] -= panels[at + step] * known
    for column in range(len(pivots) - 1, -1, -1):
        known, at, row = x[column] / pivots[column], parts[column, 0], parts[column, 1]
        for step in range(parts[column, 2]):
            known -= panels[at + step] * x[rows[row + step]]
        x[column] = known


@kernel
def _solve_several(x: Floats, panels: Floats, pivots: Floats, parts: Ints, rows: Ints) -> None:
    sides = x.shape[1]
    for column in range(len(pivots)):
        at, row, reached = parts[column, 0], parts[column, 1], False
        for side in range(sides):
            reached |= x[column, side] != 0
        if reached:
            for step in range(parts[column, 2]):
                other, entry = rows[row + step], panels[at + step]
                for side in range(sides):
                    x[other, side] -= entry * x[column, side]
    for column in range(len(pivots) - 1, -1, -1):
        at, row, factor = parts[column, 0], parts[column, 1], 1 / pivots[column]
        for side in range(sides):
            x[column, side] *= factor
        for step in range(parts[column, 2]):
            other, entry = rows[row + step], panels[at + step]
            for side in range(sides):
                x[column, side] -= entry * x[other, side]
