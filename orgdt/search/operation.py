"""One way to operate a scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.formulation.scenario import ScenarioVars
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE


@dataclass(frozen=True, eq=False)
class Operation:
    """A discrete state that meets the study's model, with its four shortfalls and the load that it serves."""

    topology: Topology
    shortfall: Floats
    served: Floats  # real power, by bus

    @classmethod
    def read(cls, scenario: ScenarioVars, point: Floats) -> Operation:
        """An island that serves nothing is reported dark, which is always allowed."""
        state, network = scenario.topology.read(point), scenario.topology.network
        label = islands_under(network, state.on)
        lit = state.lit & np.isin(label, label[scenario.served.anything(point)])
        topology = Topology.within(network, state.on, state.compensated, lit)
        shortfall = np.maximum(scenario.shortfall.at(point), 0.0)
        return cls(topology, shortfall, scenario.served.p.at(point) * lit)

    @property
    def passes(self) -> bool:
        return bool(self.shortfall.sum() <= SHORTFALL_TOLERANCE)
