"""Every cut found so far, and the search among them for strong rows at a point.

A cut holds in every scenario, and `Cut.beyond` and `Cut.rounded` keep it valid, so any of them may be applied anywhere.
"""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.cut import GRANTED, Cut, rounded_weights, rounding_divisors
from orgdt.formulation.freedom import Layout
from orgdt.runtime.work import account, spend

_LEAST_REST = 1e-6
_SCENARIO_BLOCK = 64


class CutPool:
    """When it is full, the half that has gone longest unused is dropped."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.matrix = csr_array((0, layout.size))  # one cut a row, each with a need of 1
        self._keys: dict[bytes, None] = {}  # in the order of the rows
        self._last_used, self._clock = np.zeros(0, dtype=int), 0
        self._index()

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def add(self, cuts: Iterable[Cut]) -> int:
        """Returns how many of them were new."""
        columns, values = [], []
        for cut in cuts:
            entries = np.flatnonzero(cut.weights)
            weights = cut.weights[entries] / cut.need
            key = hashlib.blake2b(entries.tobytes() + weights.round(9).tobytes(), digest_size=16).digest()
            if key not in self._keys:
                self._keys[key] = None
                columns.append(entries)
                values.append(weights)
        if columns:
            starts = np.cumsum([0, *map(len, columns)])
            fresh = csr_array(
                (np.concatenate(values), np.concatenate(columns), starts), (len(columns), self._layout.size)
            )
            self.matrix = vstack((self.matrix, fresh), format="csr")
            self._last_used = np.append(self._last_used, np.full(len(columns), self._clock))
            self._index()
        return len(columns)

    def unmet(self, freedoms: Floats) -> bool:
        """Whether some row of `freedoms` misses some cut."""
        return any(
            (self._discrete @ block[:, self._support].T + self._generated(block) < 1 - _LEAST_REST).any()
            for _, block in self._blocks(freedoms)
        )

    def separate(self, freedoms: Floats, most: int, violation: float) -> list[tuple[int, Cut]]:
        """Up to `most` tightened cuts, each with the row of `freedoms` that misses it by `violation`."""
        found: list[tuple[int, Cut]] = []
        self._clock += 1
        with account("cut pool") as tally:
            for start, block in self._blocks(freedoms):
                found += [(start + row, cut) for row, cut in self._tightened(block, most, violation)]
                if len(found) >= most:
                    break
            tally.found += len(found)
        return found

    def _index(self) -> None:
        if self.matrix.nnz > tuning.MOST_POOLED_TERMS:
            recent, keys = np.sort(np.argsort(self._last_used, kind="stable")[len(self) // 2 :]), list(self._keys)
            self._keys = dict.fromkeys(keys[position] for position in recent)
            self.matrix, self._last_used = self.matrix[recent], self._last_used[recent]
        named = np.bincount(self.matrix.indices, minlength=self._layout.size)[self._layout.discrete]
        self._support = np.flatnonzero(named)  # the discrete entries that any cut has
        self._discrete, self._capacity = self.matrix[:, self._support], self.matrix[:, self._layout.capacity]

    def _blocks(self, freedoms: Floats) -> Iterator[tuple[int, Floats]]:
        for start in range(0, len(freedoms) if len(self) else 0, _SCENARIO_BLOCK):
            block = freedoms[start : start + _SCENARIO_BLOCK]
            spend(tuning.POOL_WORK + tuning.WORK_A_TERM * len(block) * (self._discrete.nnz + 10 * len(self)))
            yield start, block

    def _generated(self, freedoms: Floats) -> Floats:
        capacity = freedoms[:, self._layout.capacity]
        alike = (capacity == capacity[0]).all()
        return np.broadcast_to(self._capacity @ capacity[: 1 if alike else None].T, (len(self), len(freedoms)))

    def _tightened(self, freedoms: Floats, most: int, violation: float) -> Iterator[tuple[int, Cut]]:
        """Scores the knapsack cover of each near pair of cut and scenario, and two roundings of it."""
        named = freedoms[:, self._support]
        granted = named > GRANTED
        partly = named * ~granted
        rest, generated = 1 - self._discrete @ granted.T.astype(float), self._generated(freedoms)
        surplus = (self._discrete @ partly.T if partly.any() else 0.0) + generated - rest
        rows, scenarios = np.nonzero((rest > _LEAST_REST) & (surplus < tuning.NEAR_CUT))
        nearest = np.argsort(surplus[rows, scenarios], kind="stable")[: tuning.MOST_NEAR_CUTS]
        rows, scenarios = rows[nearest], scenarios[nearest]

        fractional, left = np.flatnonzero(partly.any(axis=0)), rest[rows, scenarios]
        entries, values = self._support[fractional], partly[:, fractional][scenarios]
        spend(10 * tuning.WORK_A_TERM * 6 * values.size)
        weights = np.minimum(self._discrete[:, fractional].toarray()[rows] / left[:, None], 1.0)
        lines = entries % max(self._layout.close.stop, 1)
        devices = np.flatnonzero(self._layout.is_device(entries) & np.isin(lines, entries))
        lines = np.searchsorted(entries, lines[devices])
        absent = ~granted[:, fractional[lines]][scenarios]
        weights[:, devices] = np.minimum(weights[:, devices], 1 - weights[:, lines] * absent)
        continuous = generated[rows, scenarios] / left
        score, divisor = (weights * values).sum(axis=1) + continuous, np.ones(len(rows))
        for trial in rounding_divisors(weights, values):
            rounded, scale = rounded_weights(weights, trial[:, None])
            trial_score = (rounded * values).sum(axis=1) + continuous * scale[:, 0]
            divisor = np.where(trial_score < score - 1e-6, trial, divisor)
            score = np.minimum(score, trial_score)
        for pair in np.argsort(score, kind="stable")[:most]:
            if score[pair] < 1 - violation:
                self._last_used[rows[pair]] = self._clock
                cover = self._cut(int(rows[pair])).beyond(freedoms[scenarios[pair], self._layout.discrete] > GRANTED)
                yield int(scenarios[pair]), cover.rounded(divisor[pair])

    def _cut(self, row: int) -> Cut:
        terms, weights = slice(*self.matrix.indptr[row : row + 2]), np.zeros(self._layout.size)
        weights[self.matrix.indices[terms]] = self.matrix.data[terms]
        return Cut(weights, 1.0, self._layout)
