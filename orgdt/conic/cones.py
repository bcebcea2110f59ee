"""Rotated second-order cones and their tangent cuts.

The cone xᵀx ≤ y z with y, z ≥ 0 is the set ‖u‖ ≤ t, where u = (y − z, 2x) and t = y + z.

For every d with ‖d‖ ≤ 1, Cauchy-Schwarz gives dᵀu ≤ ‖u‖ ≤ t, so the cut dᵀu ≤ t removes no point of the cone.
At a point with ‖û‖ > t̂, the direction d = û/‖û‖ gives dᵀû = ‖û‖ > t̂, so its cut removes that point.
Nothing is divided by ŷ, so this holds at ŷ = 0 too. Where û = 0 the cut is t ≥ 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.conic.affine import Affine
from orgdt.conic.rows import Rows

TOLERANCE = 1e-5  # on ‖u‖ − t


def norm_form(xs: Sequence[Affine], y: Affine, z: Affine) -> list[Affine]:
    """t, and then each entry of u."""
    return [y + z, y - z, *(2 * x for x in xs)]


def unit_directions(tails: Floats) -> Floats:
    """Each row scaled to length 1, without overflow or underflow; a row of zeros stays."""
    largest = np.abs(tails).max(axis=1, keepdims=True, initial=0.0)
    scaled = tails / np.where(largest > 0, largest, 1.0)
    return scaled / np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1.0)


class Cones:
    """All the cones of a program as dense tables, so that one product evaluates them."""

    def __init__(self, blocks: Sequence[Sequence[Affine]], width: int) -> None:
        """Each block is a vector of cones in `norm_form`."""
        depth = max(map(len, blocks), default=2)
        entries = [
            Affine.stack([block[k] if k < len(block) else Affine.of(0.0, len(block[0])) for block in blocks])
            for k in range(depth)
        ]
        count = len(entries[0])
        cone = np.concatenate([entry.rows for entry in entries])
        level = np.repeat(np.arange(depth), [len(entry.rows) for entry in entries])
        pairs, pair = np.unique(cone * width + np.concatenate([e.columns for e in entries]), return_inverse=True)
        owner = pairs // max(width, 1)
        slot = np.arange(len(pairs)) - np.searchsorted(owner, owner)
        self._columns = np.zeros((count, slot.max(initial=0) + 1), dtype=int)
        self._columns[owner, slot] = pairs - owner * width
        self._terms = np.zeros((count, depth, self._columns.shape[1]))
        np.add.at(self._terms, (cone, level, slot[pair]), np.concatenate([entry.values for entry in entries]))
        self._constants = np.stack([entry.constant for entry in entries], axis=1)

    def __len__(self) -> int:
        return len(self._columns)

    def __iter__(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Each cone as (columns, A, c), where (t, u) = A x[columns] + c."""
        return zip(self._columns, self._terms, self._constants, strict=True)

    def violations(self, point: Floats) -> Floats:
        return self._excess(self._values(point))

    def separate(self, point: Floats, tolerance: float = TOLERANCE) -> Rows:
        """The tangent of each cone that `point` violates by more than `tolerance`."""
        values = self._values(point)
        violated = np.flatnonzero(self._excess(values) > tolerance)
        return self.tangents(violated, unit_directions(values[violated, 1:]))

    def tangents(self, cones: Ints, directions: Floats) -> Rows:
        """The rows t − dᵀu ≥ 0. A direction may leave out trailing zeros."""
        weights = np.zeros((len(cones), self._constants.shape[1]))
        weights[:, 0] = 1.0
        weights[:, 1 : 1 + directions.shape[1]] = -directions
        values = np.einsum("cd,cdk->ck", weights, self._terms[cones])
        return Rows.of_padded(self._columns[cones], values, -(weights * self._constants[cones]).sum(axis=1))

    def _values(self, point: Floats) -> Floats:
        return self._constants + np.einsum("cdk,ck->cd", self._terms, point[self._columns])

    @staticmethod
    def _excess(values: Floats) -> Floats:
        return np.hypot.reduce(np.abs(values[:, 1:]), axis=1) - values[:, 0]
