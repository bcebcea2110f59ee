"""Vectors of affine expressions, written with the operators of numpy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from orgdt.arrays import Bools, Floats, Ints


class Affine:
    """The vector A x + `constant`, with A held as (row, column, value) triples that may repeat."""

    __array_ufunc__ = None  # makes `array * Affine` call our operator

    def __init__(self, rows: Ints, columns: Ints, values: Floats, constant: Floats) -> None:
        self.rows, self.columns, self.values, self.constant = rows, columns, values, constant

    @classmethod
    def of(cls, value: Affine | ArrayLike, size: int | None = None) -> Affine:
        """`value` as an expression; a single entry is repeated to `size`."""
        if not isinstance(value, Affine):
            nothing = np.zeros(0, dtype=int)
            constant = np.atleast_1d(np.asarray(value, dtype=float))
            return cls(nothing, nothing, np.zeros(0), constant if size is None else np.broadcast_to(constant, size))
        if size is None or len(value) == size:
            return value
        if len(value) != 1:
            raise ValueError(f"an expression of {len(value)} entries does not fit one of {size}")
        return value[np.zeros(size, dtype=int)]

    @classmethod
    def stack(cls, parts: Sequence[Affine]) -> Affine:
        if not parts:
            return cls.of(())
        starts = np.cumsum([0, *map(len, parts)])
        return cls(
            np.concatenate([part.rows + start for part, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.constant for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: Affine | ArrayLike) -> Affine:
        right = Affine.of(other)
        left = Affine.of(self, len(right)) if len(self) == 1 else self
        right = Affine.of(right, len(left))
        return Affine(
            np.concatenate((left.rows, right.rows)),
            np.concatenate((left.columns, right.columns)),
            np.concatenate((left.values, right.values)),
            left.constant + right.constant,
        )

    def __mul__(self, factor: ArrayLike) -> Affine:
        scale = np.asarray(factor, dtype=float)
        if scale.ndim == 0:
            return Affine(self.rows, self.columns, self.values * scale, self.constant * scale)
        this = Affine.of(self, len(scale))
        return Affine(this.rows, this.columns, this.values * scale[this.rows], this.constant * scale)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Affine | ArrayLike) -> Affine:
        return self + -Affine.of(other)

    def __rsub__(self, other: ArrayLike) -> Affine:
        return -self + other

    def __truediv__(self, divisor: ArrayLike) -> Affine:
        return self * (1 / np.asarray(divisor, dtype=float))

    def __le__(self, other: Affine | ArrayLike) -> Constraint:
        return Constraint(Affine.of(other) - self, equality=False)

    def __ge__(self, other: Affine | ArrayLike) -> Constraint:
        return Constraint(self - other, equality=False)

    def equals(self, other: Affine | ArrayLike) -> Constraint:
        return Constraint(self - other, equality=True)

    def __getitem__(self, index: int | slice | Ints | Bools) -> Affine:
        picked = np.atleast_1d(np.arange(len(self))[index])
        order = np.argsort(self.rows, kind="stable")
        lengths = np.bincount(self.rows, minlength=len(self))
        counts = lengths[picked]
        shift = (np.cumsum(lengths) - lengths)[picked] - (np.cumsum(counts) - counts)
        terms = order[np.arange(counts.sum()) + np.repeat(shift, counts)]
        rows = np.repeat(np.arange(len(picked)), counts)
        return Affine(rows, self.columns[terms], self.values[terms], self.constant[picked])

    def sum_into(self, groups: Ints, size: int) -> Affine:
        """A vector of `size` entries, where entry k sums those of this one whose group is k."""
        constant = np.bincount(groups, self.constant, size).astype(float)
        return Affine(groups[self.rows], self.columns, self.values, constant)

    def sum(self) -> Affine:
        return self.sum_into(np.zeros(len(self), dtype=int), 1)

    def at(self, point: Floats) -> Floats:
        return self.constant + np.bincount(self.rows, self.values * point[self.columns], len(self))

    def matrix(self, width: int) -> csr_array:
        matrix = csr_array((self.values, (self.rows, self.columns)), shape=(len(self), width))
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True, eq=False)
class Constraint:
    """`expression` ≥ 0, or = 0."""

    expression: Affine
    equality: bool
