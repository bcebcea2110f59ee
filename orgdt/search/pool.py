"""Rows that hold for the master, kept outside its LP until a point violates them."""

import numpy as np
from scipy.sparse import csr_array

from orgdt.arrays import Floats, Ints
from orgdt.conic.rows import Rows

MOST_ROWS = 6000


class Pool:
    """When it is full, the half that has gone longest unused is dropped. The library gives back any that matter."""

    def __init__(self) -> None:
        self._rows = Rows.none()
        self._matrix: csr_array | None = None
        self._keys: dict[bytes, None] = {}  # in the order of the rows
        self._last_used = np.zeros(0, dtype=int)
        self._clock = 0

    def add(self, table: Floats, needs: Floats) -> Rows:
        """Returns those of the rows `table` x ≥ `needs` that are new."""
        if len(self._rows) > MOST_ROWS:
            recent = np.sort(np.argsort(self._last_used, kind="stable")[MOST_ROWS // 2 :])
            keys = list(self._keys)
            self._keys = dict.fromkeys(keys[position] for position in recent)
            self._rows, self._last_used = self._rows.take(recent), self._last_used[recent]
        fresh = []
        for position, row in enumerate(np.column_stack((table, needs)).round(9)):
            if (key := row.tobytes()) not in self._keys:
                self._keys[key] = None
                fresh.append(position)
        rows = Rows.of_padded(np.arange(table.shape[1]), table[fresh], needs[fresh])
        self._rows, self._matrix = self._rows + rows, None
        self._last_used = np.append(self._last_used, np.full(len(rows), self._clock))
        return rows

    def slack(self, point: Floats) -> Floats:
        rows = self._rows
        if self._matrix is None or self._matrix.shape[1] != len(point):
            self._matrix = csr_array((rows.values, rows.columns, rows.starts), shape=(len(rows), len(point)))
        return self._matrix @ point - rows.rhs

    def use(self, positions: Ints) -> Rows:
        self._clock += 1
        self._last_used[positions] = self._clock
        return self._rows.take(positions)
