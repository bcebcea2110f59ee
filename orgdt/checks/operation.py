"""One way to operate a scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orgdt.ac import Recovery
from orgdt.ac.point import Dispatch
from orgdt.arrays import Floats
from orgdt.formulation.freedom import Layout, unflatten
from orgdt.formulation.scenario import ScenarioVars
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.shortfalls import shortfalls_of

_ROUND_OFF = 2e-8  # per unit of new capacity


@dataclass(frozen=True, eq=False)
class Operation:
    """A discrete state that meets the study's model, with its shortfalls and the load that it serves."""

    topology: Topology
    shortfall: Floats
    served: Floats  # real power, by bus
    dispatch: Dispatch | None = None  # where it is known to work under exact AC

    @classmethod
    def recovered(cls, network: Network, topology: Topology, recovery: Recovery) -> Operation:
        """From a recovery that has a point."""
        assert recovery.point is not None and recovery.dispatch is not None
        shortfall = shortfalls_of(network, recovery.point)
        return cls(topology, shortfall, recovery.dispatch.served_p, recovery.dispatch)

    @classmethod
    def read(cls, scenario: ScenarioVars, point: Floats) -> Operation:
        """An island that serves nothing is reported dark, which is always allowed."""
        state, network = scenario.topology.read(point), scenario.topology.network
        label = islands_under(network, state.on)
        lit = state.lit & np.isin(label, label[scenario.in_use(point)])
        topology = Topology.within(network, state.on, state.compensated, lit)
        shortfall = np.maximum(scenario.shortfall.at(point), 0.0)
        return cls(topology, shortfall, scenario.served.p.at(point) * lit)

    @property
    def passes(self) -> bool:
        return bool(self.shortfall.sum() <= SHORTFALL_TOLERANCE)

    def freedom_used(self, network: Network, flat: Floats) -> Floats:
        """The part of its flat freedom that it may rely on. It works under any freedom with as much."""
        layout, used, state = Layout.of(network), flat.copy(), self.topology
        used[layout.close], used[layout.compensate] = state.on, state.compensated
        used[layout.open] = state.opened(network)
        used[layout.shift] *= state.on
        used[layout.light] = network.by_substation(state.lit) > 0
        freedom = unflatten(network, flat)
        used[layout.run] *= (state.lit & (network.under(freedom.conditions).frozen > 0))[network.plant >= 0]
        capacity = used[layout.capacity] * state.lit
        if self.dispatch is not None:
            capacity = np.minimum(capacity, self.dispatch.new_capacity_used(network, freedom))
        used[layout.capacity] = np.maximum(capacity - _ROUND_OFF, 0)
        return used
