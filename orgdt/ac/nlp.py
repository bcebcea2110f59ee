"""What the solvers see of a nonlinear program, and the pieces for assembling one. No power systems."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from orgdt.arrays import Floats, Ints


class Ranges:
    """A growing list of variables or of rows, each with its bounds."""

    def __init__(self) -> None:
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)

    def __len__(self) -> int:
        return len(self.lower)

    def add(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Returns the positions of the new entries."""
        self.lower = np.concatenate([self.lower, np.full(count, lower, dtype=float)])
        self.upper = np.concatenate([self.upper, np.full(count, upper, dtype=float)])
        return np.arange(len(self) - count, len(self))

    def clip(self, values: Floats) -> Floats:
        return np.minimum(np.maximum(values, self.lower), self.upper)

    def violation(self, values: Floats) -> Floats:
        return np.abs(values - self.clip(values))


class Pattern:
    """Where a sparse matrix has entries. It is given as blocks of (rows, columns), which may overlap."""

    def __init__(self, blocks: Sequence[tuple[Ints, Ints]], *, symmetric: bool = False) -> None:
        rows, columns = places_of(blocks)
        if symmetric:  # only the lower triangle is kept
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        width = columns.max(initial=0) + 1
        places, self._slots = np.unique(rows * width + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(places, width)

    def fill(self, blocks: Sequence[Floats]) -> Floats:
        """The entries at `rows` and `columns`, from one array of values for each block."""
        return sum_at(self._slots, np.concatenate(blocks, axis=None), len(self.rows))


def places_of(blocks: Sequence[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    """The row and the column of each entry in turn."""
    shaped = [np.broadcast_arrays(*block) for block in blocks]
    rows, columns = (np.concatenate([block[side].ravel() for block in shaped]) for side in (0, 1))
    return rows, columns


def sum_at(places: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(places, values, size).astype(float, copy=False)


class Nlp(Protocol):
    """Minimise `cost` · x, with x within `variables` and `constraints(x)` within `rows`. No cost is negative."""

    cost: Floats
    variables: Ranges
    rows: Ranges
    jacobian_pattern: Pattern
    hessian_pattern: Pattern

    def constraints(self, x: Floats) -> Floats: ...

    def jacobian(self, x: Floats) -> Floats: ...

    def hessian(self, x: Floats, multipliers: Floats) -> Floats:
        """Of `multipliers` · `constraints(x)`."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a solver stopped. Nothing about `x` is to be trusted before it is verified."""

    x: Floats
    multipliers: Floats  # by row: how fast the cost falls as the row's bounds rise
    converged: bool
    outcome: str  # completes "the solver ..."
