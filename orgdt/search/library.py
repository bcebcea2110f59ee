"""Every requirement learnt so far, and the search among them for strong rows at a point."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from orgdt.arrays import Floats
from orgdt.formulation.freedom import Layout
from orgdt.search.requirements import Requirement, rounded_weights

_GRANTED = 0.999
_LEAST_REST = 1e-6
_NEAR = 0.5
_MOST_PAIRS = 4000
_SCENARIO_BLOCK = 64
_LEAST_DIVISOR = 0.05


class Library:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.matrix = csr_array((0, layout.size))  # one requirement a row, each with a need of 1
        self._seen: set[int] = set()

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def add(self, requirements: Iterable[Requirement]) -> None:
        fresh = []
        for requirement in requirements:
            weights = requirement.weights / requirement.need
            if (key := hash(weights.round(9).tobytes())) not in self._seen:
                self._seen.add(key)
                fresh.append(weights)
        if fresh:
            self.matrix = vstack((self.matrix, csr_array(np.array(fresh))), format="csr")

    def unmet(self, freedoms: Floats) -> bool:
        """Whether some row of `freedoms` misses some requirement."""
        return any(
            (self.matrix @ freedoms[start : start + _SCENARIO_BLOCK].T < 1 - _LEAST_REST).any()
            for start in range(0, len(freedoms), _SCENARIO_BLOCK)
        )

    def separate(self, freedoms: Floats, most: int, violation: float) -> list[tuple[int, Requirement]]:
        """Up to `most` tightened requirements, each with the row of `freedoms` that misses it by `violation`."""
        found: list[tuple[int, Requirement]] = []
        for start in range(0, len(freedoms) if len(self) else 0, _SCENARIO_BLOCK):
            block = freedoms[start : start + _SCENARIO_BLOCK]
            found += [(start + row, requirement) for row, requirement in self._tightened(block, most, violation)]
            if len(found) >= most:
                break
        return found

    def _tightened(self, freedoms: Floats, most: int, violation: float) -> Iterator[tuple[int, Requirement]]:
        """Scores the knapsack cover of each near pair of requirement and scenario, and two roundings of it."""
        discrete = self._layout.discrete
        granted = freedoms[:, discrete] > _GRANTED
        parts = np.zeros((3, *freedoms.shape))
        parts[0, :, discrete], parts[1, :, discrete] = granted, freedoms[:, discrete] * ~granted
        parts[2, :, discrete.stop :] = freedoms[:, discrete.stop :]
        given, partial, generated = (self.matrix @ part.T if part.any() else 0.0 * part[:, 0] for part in parts)
        rest = np.broadcast_to(1 - given, (len(self), len(freedoms)))
        surplus = partial + generated - rest
        rows, scenarios = np.nonzero((rest > _LEAST_REST) & (surplus < _NEAR))
        nearest = np.argsort(surplus[rows, scenarios])[:_MOST_PAIRS]
        rows, scenarios = rows[nearest], scenarios[nearest]

        support = np.flatnonzero(parts[1].any(axis=0))
        left = rest[rows, scenarios]
        weights = np.minimum(self.matrix[:, support].toarray()[rows] / left[:, None], 1.0)
        lines = support % self._layout.close.stop
        devices = np.flatnonzero((support >= self._layout.compensate.start) & np.isin(lines, support))
        lines = np.searchsorted(support, lines[devices])
        absent = ~granted[:, support[lines]][scenarios]
        weights[:, devices] = np.minimum(weights[:, devices], 1 - weights[:, lines] * absent)
        values = parts[1][:, support][scenarios]
        continuous = np.broadcast_to(generated, rest.shape)[rows, scenarios] / left
        score, divisor = (weights * values).sum(axis=1) + continuous, np.ones(len(rows))
        small = weights * (weights < 1) * (values > 0)
        for ranking in (small, small * values) if len(support) else ():
            trial = small[np.arange(len(rows)), ranking.argmax(axis=1)]
            trial = np.where(trial > _LEAST_DIVISOR, trial, 1.0)
            rounded, scale = rounded_weights(weights, trial[:, None])
            trial_score = (rounded * values).sum(axis=1) + continuous * scale[:, 0]
            divisor = np.where(trial_score < score - 1e-6, trial, divisor)
            score = np.minimum(score, trial_score)
        for pair in np.argsort(score)[:most]:
            if score[pair] < 1 - violation:
                cover = self._requirement(int(rows[pair])).beyond(granted[scenarios[pair]])
                yield int(scenarios[pair]), cover.rounded(divisor[pair])

    def _requirement(self, row: int) -> Requirement:
        terms, weights = slice(*self.matrix.indptr[row : row + 2]), np.zeros(self._layout.size)
        weights[self.matrix.indices[terms]] = self.matrix.data[terms]
        return Requirement(weights, 1.0, self._layout.discrete.stop)
