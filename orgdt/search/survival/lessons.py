"""What failed storms have taught, as rows on freedom that judge thousands of storms at once.

A cut holds in every storm, and a storm that breaks one is proven to fail. A failure without a proof gives estimates,
which speak for their own storm alone.
"""

from collections.abc import Iterable

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.checker import Failure
from orgdt.checks.cut import Cut, merge
from orgdt.grid.design import Design, Upgrade
from orgdt.runtime.work import spend
from orgdt.search.master.space import DesignSpace

MET = 1e-4  # a row's need is 1

_EVERY_STORM = -1
_BLIND_CAPACITY_WEIGHT = 10.0  # a per unit
_WORK, _WORK_A_TERM = 1e-4, 7e-9
_MOST_REMEMBERED = 2000


class Lessons:
    """Storms are the scenarios of the `space`'s study."""

    def __init__(self, space: DesignSpace) -> None:
        self._space, self._picks = space, space.investment.picks
        self.cuts: list[Cut] = []
        self._table = np.zeros((0, space.layout.size), dtype=np.float32)
        self._owners: Ints = np.zeros(0, dtype=int)
        self._values: dict[frozenset[Upgrade], Floats] = {}

    def freedoms(self, design: Design, storms: Ints | slice = slice(None)) -> Floats:
        return self._options(design)[self._picks[storms]]

    def deficits(self, design: Design, storms: Ints, since: Design | None = None) -> Floats:
        """By storm, summed over its rows. Given an earlier design, only those that changes `since` then bear on."""
        rows = self._rows_for(storms)
        if since is not None:
            changed = self._options(design) != self._options(since)
            rows = rows[np.asarray(self._table[:, changed[self._picks[storms]].any(axis=0)].any(axis=1))[rows]]
        return np.asarray(self._missed(design, storms, rows).sum(axis=1), dtype=float)

    def cures(self, design: Design, storms: Ints) -> Floats:
        """By failing storm and entry of its freedom, about how much of its deficit a unit more would make good."""
        rows, freedoms = self._rows_for(storms), self.freedoms(design, storms)
        missed = self._missed(design, storms, rows)
        shares = ((missed > 0).astype(np.float32) @ self._table[rows]) / np.maximum(
            missed.sum(axis=1, keepdims=True), MET
        )
        np.minimum(shares[:, self._space.layout.discrete], 1, out=shares[:, self._space.layout.discrete])
        return np.asarray(shares * (freedoms < self._space.investment.most_of_options[self._picks[storms]]))

    def add_cuts(self, cuts: Iterable[Cut], design: Design, passing: Ints) -> int:
        """Keeps each that refutes one of the `passing` storms which the others do not, and returns their number."""
        freedoms, before = self.freedoms(design, passing), len(self.cuts)
        for cut in map(_scaled, cuts):
            if (refuted := freedoms @ cut.weights < 1 - 2 * MET).any():
                freedoms = freedoms[~refuted]
                self.cuts.append(cut)
                self._add(cut, _EVERY_STORM)
        return len(self.cuts) - before

    def learn(self, failure: Failure, design: Design) -> None:
        """Afterwards its storm fails under that design."""
        storm = np.array([failure.scenario])
        for cut in proven_cuts(failure, self._space):
            self.add_cuts([cut], design, storm)
        if self.deficits(design, storm).any():
            return
        for estimate in failure.estimates:
            self._add(_scaled(estimate), failure.scenario)
        if not self.deficits(design, storm).any():  # all that is known is that something must change
            freedom, layout = self.freedoms(design, storm)[0], self._space.layout
            weights = (freedom < self._space.investment.most_freedom(failure.scenario)).astype(float)
            weights[layout.capacity] *= _BLIND_CAPACITY_WEIGHT
            self._add(_scaled(Cut(weights, 1 + float(weights @ freedom), layout)), failure.scenario)

    def _add(self, row: Cut, owner: int) -> None:
        self._table = np.vstack((self._table, row.weights.astype(np.float32)))
        self._owners = np.append(self._owners, owner)

    def _rows_for(self, storms: Ints) -> Ints:
        speaks = np.zeros(len(self._picks) + 1, dtype=bool)
        speaks[storms] = speaks[_EVERY_STORM] = True
        return np.flatnonzero(speaks[self._owners])

    def _missed(self, design: Design, storms: Ints, rows: Ints) -> Floats:
        """By storm and row."""
        spend(_WORK + _WORK_A_TERM * len(storms) * (len(rows) + self._picks.shape[1]))
        missed = 1 - self._options(design).astype(np.float32)[self._picks[storms]] @ self._table[rows].T
        counts: Bools = missed > MET
        owned = np.flatnonzero(self._owners[rows] != _EVERY_STORM)
        counts[:, owned] &= storms[:, None] == self._owners[rows[owned]]
        return np.asarray(missed * counts)

    def _options(self, design: Design) -> Floats:
        if (key := frozenset(design)) not in self._values:
            if len(self._values) > _MOST_REMEMBERED:
                self._values.clear()
            spend(2 * _WORK)
            self._values[key] = np.maximum(self._space.investment.options.at(self._space.point_of(design)), 0)
        return self._values[key]


def proven_cuts(failure: Failure, space: DesignSpace) -> list[Cut]:
    """Where no freedom is enough, that is a row which none can meet."""
    return [merge(one) if one else Cut(np.zeros(space.layout.size), 1.0, space.layout) for one in failure.cuts]


def _scaled(cut: Cut) -> Cut:
    return cut.beyond(np.zeros(cut.discrete, dtype=bool))
