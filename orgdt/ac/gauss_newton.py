"""Looks for a point within a set of nonlinear ranges, by Gauss-Newton on the squared violations. No power systems.

It aims a margin inside each range, so that it arrives after a few steps and not in the limit. A row that is met but
nearly binding resists the step too, which keeps the set of violated rows from changing back and forth.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from orgdt.ac.nlp import Ranges
from orgdt.arrays import Floats, Ints

TOLERANCE = 1e-8
_MARGIN, _MARGIN_SHRINK = 1e-3, 0.03
_NEARNESS = 0.1  # a row within this share of the violations' norm counts as half violated
_FIRST_DAMPING, _LEAST_DAMPING, _RIDGE = 1e-2, 1e-7, 1e-9
_MOST_STEPS, _MOST_BACKTRACKS = 50, 8
_STALL_STEPS, _STALL_SHARE = 4, 0.8
_MOST_DENSE_VARIABLES = 130


class System(Protocol):
    rows: Ranges
    wide_rows: int  # so many of the last rows have entries all over, and are kept out of a sparse factorisation
    jacobian_places: tuple[Ints, Ints]  # rows and columns; a place may come more than once

    def values(self, x: Floats) -> Floats: ...

    def jacobian(self, x: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Attempt:
    x: Floats
    excess: Floats  # by row: how far its value is above its range, or negative where it is below

    @property
    def succeeded(self) -> bool:
        return bool(np.abs(self.excess).max(initial=0) <= TOLERANCE)


def satisfy(system: System, x: Floats) -> Attempt:
    """A failure proves nothing: it ends near a local minimum of the violations."""
    rows, damping, history = system.rows, _FIRST_DAMPING, list[float]()
    margin = np.minimum(_MARGIN, (rows.upper - rows.lower) / 2)
    values = system.values(x)
    for _ in range(_MOST_STEPS):
        if rows.violation(values).max(initial=0) <= TOLERANCE:
            break
        low, high = rows.lower + margin, rows.upper - margin
        excess = _excess(values, low, high)
        history.append(squares := float(excess @ excess))
        if len(history) > 1 and squares > _STALL_SHARE * history[-2] and np.abs(excess).max() < 2 * margin.max():
            margin, history = _MARGIN_SHRINK * margin, []  # the margins themselves may be what cannot be met
            continue
        if len(history) > _STALL_STEPS and squares > _STALL_SHARE * history[-1 - _STALL_STEPS]:
            break
        room = np.maximum(np.minimum(values - low, high - values), 0)
        step = _step(system, x, excess, 1 / (1 + room**2 / (_NEARNESS**2 * squares)) + damping * (room > 0))
        for backtracks in range(_MOST_BACKTRACKS):
            trial = system.values(x + step)
            if np.square(_excess(trial, low, high)).sum() < squares:
                damping = 2 * damping if backtracks else max(0.3 * damping, _LEAST_DAMPING)
                x, values = x + step, trial
                break
            step *= 0.4
        else:
            break
    return Attempt(x, _excess(values, rows.lower, rows.upper))


def _excess(values: Floats, low: Floats, high: Floats) -> Floats:
    return values - np.minimum(np.maximum(values, low), high)


def _step(system: System, x: Floats, excess: Floats, weights: Floats) -> Floats:
    """Solves Jᵀ diag(weights) J step = −Jᵀ excess. Where that is singular, the step is zero."""
    (rows, columns), entries, shape = system.jacobian_places, system.jacobian(x), (len(excess), len(x))
    descent = -np.bincount(columns, entries * excess[rows], len(x))
    entries = entries * np.sqrt(weights)[rows]
    if len(x) <= _MOST_DENSE_VARIABLES:
        table = np.bincount(rows * len(x) + columns, entries, len(excess) * len(x)).reshape(shape)
        _, step, singular = dposv(table.T @ table + _RIDGE * np.eye(len(x)), descent)
        return np.zeros(len(x)) if singular else np.asarray(step)
    matrix, split = csr_array((entries, (rows, columns)), shape=shape), len(excess) - system.wide_rows
    narrow, wide = matrix[:split], matrix[split:].toarray()
    normal = narrow.T @ narrow + _RIDGE * eye_array(len(x), format="csc")
    try:
        factors = splu(normal, "MMD_AT_PLUS_A", 0, relax=1, panel_size=1, options={"SymmetricMode": True})
        solved = factors.solve(np.vstack((descent, wide)).T)
        step, bends = solved[:, 0], solved[:, 1:]  # the wide rows come back by the Woodbury identity
        return np.asarray(step - bends @ np.linalg.solve(np.eye(len(wide)) + wide @ bends, wide @ step))
    except (RuntimeError, np.linalg.LinAlgError):
        return np.zeros(len(x))
