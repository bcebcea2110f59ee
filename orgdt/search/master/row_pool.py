"""Rows of the master, kept outside its LP until a point violates them."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
from scipy.sparse import csr_array

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.conic.rows import Rows
from orgdt.runtime.work import spend


class RowPool:
    """When it is full, the half that has gone longest unused is dropped. Separation gives back any that matter."""

    def __init__(self) -> None:
        self._rows = Rows.none()
        self._matrix: csr_array | None = None
        self._keys: dict[bytes, None] = {}  # in the order of the rows
        self._last_used = np.zeros(0, dtype=int)
        self._clock = 0

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def rows(self) -> Rows:
        return self._rows

    def keep(self, positions: Ints) -> None:
        keys = list(self._keys)
        self._keys = dict.fromkeys(keys[position] for position in positions)
        self._rows, self._last_used, self._matrix = self._rows.take(positions), self._last_used[positions], None

    def add(self, rows: Rows) -> None:
        if len(self._rows) > tuning.MOST_POOLED_ROWS or len(self._rows.values) > tuning.MOST_POOLED_TERMS:
            self.keep(np.sort(np.argsort(self._last_used, kind="stable")[len(self._rows) // 2 :]))
        fresh = []
        for position, key in enumerate(_keys_of(rows)):
            if key not in self._keys:
                self._keys[key] = None
                fresh.append(position)
        self._rows, self._matrix = self._rows + rows.take(np.array(fresh, dtype=int)), None
        self._last_used = np.append(self._last_used, np.full(len(fresh), self._clock))

    def discard(self, rows: Rows, most: int) -> Ints:
        """Takes out the first few of `rows` that it holds, and says which they were."""
        held = dict(islice(((key, at) for at, key in enumerate(_keys_of(rows)) if key in self._keys), most))
        self.keep(np.flatnonzero([key not in held for key in self._keys]))
        return np.array(list(held.values()), dtype=int)

    def slack(self, point: Floats) -> Floats:
        rows = self._rows
        if self._matrix is None or self._matrix.shape[1] != len(point):
            self._matrix = csr_array((rows.values, rows.columns, rows.starts), shape=(len(rows), len(point)))
        spend(tuning.WORK_A_TERM * len(rows.values))
        return self._matrix @ point - rows.rhs

    def use(self, positions: Ints) -> Rows:
        self._clock += 1
        self._last_used[positions] = self._clock
        return self._rows.take(positions)

    def admit(self, point: Floats) -> None:
        """Weakens each row that `point` violates until it does not."""
        missed = np.flatnonzero((slack := self.slack(point)) < 0)
        eased = self._rows.take(missed)
        self.keep(np.flatnonzero(slack >= 0))
        self.add(replace(eased, rhs=eased.rhs + slack[missed]))


def _keys_of(rows: Rows) -> Iterator[bytes]:
    for position, (start, end) in enumerate(pairwise(rows.starts)):
        figures = np.concatenate((rows.columns[start:end], rows.values[start:end], [rows.rhs[position]]))
        yield hashlib.blake2b(figures.round(9).tobytes(), digest_size=16).digest()
