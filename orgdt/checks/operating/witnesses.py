"""Operations that have passed. One serves any scenario, under any design, that has the freedom which it used."""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import Layout
from orgdt.grid.per_unit import Network


class Witnesses:
    """When it is full, the one that has gone longest unused makes way."""

    def __init__(self, network: Network, scenarios: int) -> None:
        self._network, self._layout = network, Layout.of(network)
        most = max(min(tuning.MOST_WITNESSES, tuning.MOST_WITNESS_BUSES // network.bus_count), 3 * scenarios)
        self._kept: list[Operation] = []
        self._discrete = np.zeros((most, (self._layout.discrete.stop + 7) // 8), dtype=np.uint8)
        self._capacity = np.zeros((most, network.bus_count))
        self._is_ac = np.zeros(most, dtype=bool)
        self._last_used, self._clock = np.zeros(most, dtype=int), 0

    def add(self, freedom: Floats, operation: Operation) -> None:
        used, place = operation.freedom_used(self._network, freedom), int(self._last_used.argmin())
        self._kept[place : place + 1] = [operation]
        self._discrete[place] = np.packbits(used[self._layout.discrete] > 0)
        self._capacity[place], self._is_ac[place] = used[self._layout.capacity], operation.dispatch is not None
        self._use(place)

    def find(self, freedom: Floats, under_ac: bool) -> Operation | None:
        """One with an exact AC point if there is one. `under_ac` will take no other."""
        lacking = ~np.packbits(freedom[self._layout.discrete] >= 1)
        fitting = np.flatnonzero(~(self._discrete[: len(self._kept)] & lacking).any(axis=1))
        fitting = fitting[(self._capacity[fitting] <= freedom[self._layout.capacity]).all(axis=1)]
        if under_ac or self._is_ac[fitting].any():
            fitting = fitting[self._is_ac[fitting]]
        return self._use(int(fitting[self._last_used[fitting].argmax()])) if len(fitting) else None

    def _use(self, place: int) -> Operation:
        self._clock += 1
        self._last_used[place] = self._clock
        return self._kept[place]
