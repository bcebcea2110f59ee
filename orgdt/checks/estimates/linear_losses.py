"""Each scenario's loss by the linear flow, with every line on that may be. It is a guess, and proves nothing."""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.checker import freedom_key
from orgdt.checks.operating.linear import LinearFlow, LinearPoint
from orgdt.formulation.freedom import Layout, unflatten
from orgdt.grid.study import Study
from orgdt.runtime.work import account


class LinearLosses:
    def __init__(self, study: Study) -> None:
        self._flow, self._open = LinearFlow.standing_in_for(study), Layout.of(study.network).open
        self._losses: dict[bytes, float] = {}
        self._watched: dict[int, Ints] = {}

    def losses(self, freedoms: Floats) -> Floats:
        return np.array([self.loss(*pair) for pair in enumerate(freedoms)])

    def loss(self, scenario: int, freedom: Floats) -> float:
        """What may be opened does not matter to it, so scenarios that leave the same grid share one flow."""
        grid = freedom.astype(np.float32)
        grid[self._open] = 0.0
        if (key := freedom_key(grid)) not in self._losses:
            if len(self._losses) > tuning.MOST_SCREENED:
                self._losses.clear()
            self._losses[key] = self.point(scenario, freedom).total
        return self._losses[key]

    def point(self, scenario: int, freedom: Floats) -> LinearPoint:
        with account("linear flow"):
            point = self._flow.solve(unflatten(self._flow.network, freedom), watched=self._watched.get(scenario))
        self._watched[scenario] = point.binding
        return point
