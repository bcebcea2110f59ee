"""Linear rows in the form that the back ends take."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy.sparse import csr_array

from orgdt.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """A x ≥ `rhs`, with A in compressed sparse rows. Plain arrays: scipy's checks cost more than a warm LP."""

    starts: Ints
    columns: Ints
    values: Floats
    rhs: Floats

    @classmethod
    def of_matrix(cls, matrix: csr_array, rhs: Floats) -> Rows:
        return cls(matrix.indptr, matrix.indices, matrix.data, rhs)

    @classmethod
    def of_padded(cls, columns: Ints, values: Floats, rhs: Floats) -> Rows:
        """From a table with one row each, where zeros are padding."""
        used = values != 0
        starts = np.concatenate(([0], np.cumsum(used.sum(axis=1))))
        return cls(starts, np.broadcast_to(columns, values.shape)[used], values[used], rhs)

    @classmethod
    def none(cls) -> Rows:
        return cls(np.zeros(1, dtype=int), np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))

    @classmethod
    def stack(cls, parts: Sequence[Rows]) -> Rows:
        if not parts:
            return cls.none()
        offsets = accumulate((len(part.values) for part in parts), initial=0)
        starts = [part.starts[1:] + offset for part, offset in zip(parts, offsets, strict=False)]
        return cls(
            np.concatenate([parts[0].starts[:1], *starts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.rhs for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.rhs)

    def __iter__(self) -> Iterator[tuple[list[int], list[float], float]]:
        starts, columns, values = self.starts.tolist(), self.columns.tolist(), self.values.tolist()
        for start, end, rhs in zip(starts, starts[1:], self.rhs.tolist(), strict=False):
            yield columns[start:end], values[start:end], rhs

    def __add__(self, other: Rows) -> Rows:
        return Rows.stack((self, other))

    def where(self, keep: Bools) -> Rows:
        return self.take(np.flatnonzero(keep))

    def take(self, positions: Ints) -> Rows:
        lengths = self.starts[positions + 1] - self.starts[positions]
        starts = np.concatenate(([0], np.cumsum(lengths)))
        terms = np.arange(starts[-1]) + np.repeat(self.starts[positions] - starts[:-1], lengths)
        return Rows(starts, self.columns[terms], self.values[terms], self.rhs[positions])

    def slack(self, point: Floats) -> Floats:
        sums = np.add.reduceat(np.append(self.values * point[self.columns], 0.0), self.starts)[:-1]
        return sums * (self.starts[1:] > self.starts[:-1]) - self.rhs

    def combine(self, weights: Floats, width: int) -> Floats:
        """Aᵀ `weights`."""
        return np.bincount(self.columns, self.values * np.repeat(weights, np.diff(self.starts)), width).astype(float)
