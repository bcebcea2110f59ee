"""AC points that work, kept so that any scenario with as much freedom passes without a solve."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.certify.states import freedom_used
from orgdt.grid.operation import Topology
from orgdt.grid.result import AcPoint
from orgdt.grid.study import Study
from orgdt.search.operate import Operation

_MOST_KEPT = 2000


@dataclass(frozen=True, eq=False)
class Witness(Operation):
    """An operation with a verified AC point that meets the service levels."""

    point: AcPoint
    used: Floats  # the flat freedom that it relies on

    @classmethod
    def of(cls, study: Study, freedom: Floats, topology: Topology, point: AcPoint) -> "Witness":
        served = np.array([bus.served_mw for bus in point.buses.values()]) / study.network.base_mva
        used = freedom_used(study.network, freedom, topology)
        return cls(topology=topology, shortfall=np.zeros(4), served=served, point=point, used=used)


class Witnesses:
    def __init__(self, study: Study) -> None:
        self._kept: list[Witness] = []
        self._used: Floats = np.zeros((0, 4 * study.network.line_count + study.network.bus_count))
        self._most = _MOST_KEPT + len(study.damaged)
        self.hints: dict[int, Topology] = {}  # by scenario, the state that served it last

    def add(self, witness: Witness) -> None:
        self._kept = [*self._kept, witness][-self._most :]
        self._used = np.vstack((self._used, witness.used))[-self._most :]

    def find(self, freedom: Floats) -> Witness | None:
        fitting = np.flatnonzero((self._used <= freedom).all(axis=1))
        return self._kept[fitting[-1]] if len(fitting) else None
