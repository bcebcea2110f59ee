"""What the repairs that each storm lists would cost, under any design."""

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.design import Design
from orgdt.grid.study import Study


class Bills:
    """A column of each array for every repair that has a cost, and whose asset is hit."""

    def __init__(self, study: Study) -> None:
        self._study, first = study, {stage.scenario: at for at, stage in reversed(list(enumerate(study.stages)))}
        rows = [
            (kind, number, first[number], place, repair.cost)
            for number, one in enumerate(study.instance.scenarios)
            for kind, repairs in (("harden", one.line_repairs), ("protect", one.substation_repairs))
            for name, repair in repairs.items()
            if repair.cost and (place := study.guarded[kind].get(name)) is not None
            if study.damage.stress[kind][first[number], place]
        ]
        self.kinds = np.array([row[0] for row in rows], dtype=object)  # of the guard that would save it
        self.storms, self.stages, self.assets = (np.array([row[at] for row in rows], dtype=int) for at in (1, 2, 3))
        self.costs = np.array([row[4] for row in rows], dtype=float)
        self._stress = np.array([study.damage.stress[kind][stage, place] for kind, _, stage, place, _ in rows])

    @property
    def most(self) -> Floats:
        """By storm."""
        return self._by_storm(np.ones(len(self.costs), dtype=bool))

    def of(self, design: Design) -> Floats:
        """By storm. A candidate that is not built needs no repair."""
        study, lines = self._study, self.kinds == "harden"
        exists = np.ones(len(self.costs), dtype=bool)
        exists[lines] = (~study.network.candidate | study.line_mask(design.build))[self.assets[lines]]
        return self._by_storm(exists & ~self._saved(design))

    def stress_withstood(self, design: Design, kind: str) -> Floats:
        """By asset, the most at which the design's guard of this kind spares a repair."""
        spared, most = self._saved(design) & (self.kinds == kind), np.zeros(len(self._study.guarded[kind]))
        np.maximum.at(most, self.assets[spared], self._stress[spared])
        return most

    def _saved(self, design: Design) -> Bools:
        saved = np.zeros(len(self.costs), dtype=bool)
        for kind in set(self.kinds):
            own = self.kinds == kind
            saved[own] = self._stress[own] <= self._study.strength(design, kind)[self.assets[own]]
        return saved

    def _by_storm(self, due: Bools) -> Floats:
        return np.bincount(self.storms, self.costs * due, len(self._study.instance.scenarios)).astype(float)
