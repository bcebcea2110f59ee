"""A mixed-integer conic program, written a vector at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.affine import Affine, Constraint
from orgdt.conic.cones import Cones, norm_form, unit_directions
from orgdt.conic.rows import Rows


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimise costᵀx + offset over the bounds, the rows and the cones."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    equalities: Rows
    inequalities: Rows
    cones: Cones
    seeds: Rows  # tangents to start from

    def objective(self, point: Floats) -> float:
        return float(self.cost @ point + self.offset)

    def restricted(self, free: Ints, point: Floats) -> StandardForm:
        """Over the `free` columns alone, with the others held at `point`. It must have no cones."""
        assert not len(self.cones)
        held = point.copy()
        held[free] = 0.0

        def narrowed(wide: Rows) -> Rows:
            matrix = csr_array((wide.values, wide.columns, wide.starts), (len(wide), len(point)))
            narrow = Rows.of_matrix(csr_array(matrix[:, free]), wide.rhs - matrix @ held)
            return narrow.where(np.diff(narrow.starts) > 0)

        return replace(
            self,
            cost=self.cost[free],
            offset=self.objective(held),
            lower=self.lower[free],
            upper=self.upper[free],
            integer=self.integer[free],
            equalities=narrowed(self.equalities),
            inequalities=narrowed(self.inequalities),
        )

    def violation(self, point: Floats) -> float:
        """The most by which `point` breaks a bound, a row or a cone."""
        parts = (
            self.lower - point,
            point - self.upper,
            np.abs(self.equalities.slack(point)),
            -self.inequalities.slack(point),
            self.cones.violations(point),
        )
        return float(np.concatenate(parts).max(initial=0.0))


class Program:
    """Variables, linear constraints, rotated cones and an objective to minimise."""

    def __init__(self) -> None:
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._integer: list[bool] = []
        self._constraints: list[Constraint] = []
        self._cones: list[list[Affine]] = []
        self._seeds: list[tuple[Ints, Floats]] = []
        self._objective = Affine.of(0.0)

    def variables(self, count: int, lower: ArrayLike, upper: ArrayLike, *, integer: bool = False) -> Affine:
        """New variables, whose `columns` are their places in a point.

        The bounds must be finite: they keep every relaxation bounded, and make dual bounds safe.
        """
        low, high = (np.broadcast_to(np.asarray(bound, dtype=float), count) for bound in (lower, upper))
        if not (np.isfinite(low).all() and np.isfinite(high).all() and (low <= high).all()):
            raise ValueError("a variable needs finite bounds, the lower no greater than the upper")
        columns = np.arange(count) + len(self._lower)
        self._lower += low.tolist()
        self._upper += high.tolist()
        self._integer += [integer] * count
        return Affine(np.arange(count), columns, np.ones(count), np.zeros(count))

    def binaries(self, count: int) -> Affine:
        return self.variables(count, 0, 1, integer=True)

    def require(self, *constraints: Constraint) -> None:
        self._constraints += constraints

    def require_cones(
        self,
        xs: Sequence[Affine],
        y: Affine | ArrayLike,
        z: Affine | ArrayLike,
        seeds: Sequence[Sequence[ArrayLike]] = (),
    ) -> None:
        """Σ x² ≤ y z and y, z ≥ 0, entry by entry. Each seed is a value of x/y at which to place a first tangent."""
        count = len(xs[0])
        first = sum(len(block[0]) for block in self._cones)
        self._cones.append(norm_form(xs, Affine.of(y, count), Affine.of(z, count)))
        for seed in seeds:
            ratios = np.stack([np.broadcast_to(np.asarray(ratio, dtype=float), count) for ratio in seed], axis=1)
            tails = np.column_stack((1 - (ratios**2).sum(axis=1), 2 * ratios))
            self._seeds.append((first + np.arange(count), unit_directions(tails)))

    def largest(self, expression: Affine) -> Floats:
        """An upper bound on each entry, from the variables' bounds alone."""
        matrix = expression.matrix(len(self._lower))
        most: Floats = matrix.maximum(0) @ np.array(self._upper) + matrix.minimum(0) @ np.array(self._lower)
        return most + expression.constant

    def minimise(self, objective: Affine) -> None:
        self._objective = objective.sum()

    def standard_form(self) -> StandardForm:
        width = len(self._lower)
        lower, upper = np.array(self._lower), np.array(self._upper)

        def rows(equality: bool) -> Rows:
            stacked = Affine.stack([one.expression for one in self._constraints if one.equality == equality])
            every = Rows.of_matrix(stacked.matrix(width), -stacked.constant)
            return every if equality else every.where(self.largest(-stacked) > 0)  # the bounds imply the others

        cones = Cones(self._cones, width)
        return StandardForm(
            cost=np.bincount(self._objective.columns, self._objective.values, width).astype(float),
            offset=float(self._objective.constant[0]),
            lower=lower,
            upper=upper,
            integer=np.array(self._integer, dtype=bool),
            equalities=rows(equality=True),
            inequalities=rows(equality=False),
            cones=cones,
            seeds=sum((cones.tangents(*seed) for seed in self._seeds), Rows.none()),
        )
