"""The graph on which real power flows: lines, floods and links all as undirected edges.

An edge carries up to its capacity times one entry of the flat freedom, its gate. The first nodes are the buses, and
the first edges the lines.

A floodable bus reaches everything outside its substation through an edge that the substation gates: its load, its
generators, and the end of each line and link. So nothing passes while it is flooded, new generation included.
The frozen part of a plant is a node of its own, behind an edge that weatherising gates.

A link delivers some 0 ≤ f ≤ c. That is a steady c/2, which its first end gives up and its second gains, and a flow of
up to c/2 either way. What the link loses on the way only adds to the load.
"""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.formulation.freedom import Layout
from orgdt.grid.per_unit import Network

UNGATED = -1


@dataclass(frozen=True, eq=False)
class FlowGraph:
    start: Ints  # by edge
    end: Ints
    gate: Ints
    capacity: Floats
    extra: Floats  # what compensation adds to that, on the edges that are lines
    supply: Floats  # by node, without new capacity; it is negative at a link's first end
    load_node: Ints  # by bus

    @property
    def node_count(self) -> int:
        return len(self.supply)

    @classmethod
    def of(cls, network: Network, capacity: Floats, extra: Floats, supply: Floats) -> "FlowGraph":
        """`capacity` and `extra` are by line, and `supply` by bus."""
        links, buses, layout = network.links, np.arange(network.bus_count), Layout.of(network)
        edges: list[tuple[Ints, Ints, Ints, Floats]] = []
        count = network.bus_count

        def outside(bus: Ints, size: Floats) -> Ints:
            """The bus itself, or else a new node behind its substation's gate."""
            nonlocal count
            gated, node = np.flatnonzero((network.substation[bus] >= 0) & (size > 0)), bus.copy()
            node[gated], count = count + np.arange(len(gated)), count + len(gated)
            edges.append((bus[gated], node[gated], layout.light.start + network.substation[bus[gated]], size[gated]))
            return node

        leaving = (capacity + extra) * (network.substation[network.from_bus] != network.substation[network.to_bus])
        start, end = outside(network.from_bus, leaving), outside(network.to_bus, leaving)
        edges.insert(0, (start, end, np.arange(network.line_count), capacity))
        delivered = links.p_max * links.efficiency
        sender, receiver = outside(links.from_bus, delivered), outside(links.to_bus, delivered)
        edges.append((sender, receiver, np.full(len(links), UNGATED), delivered / 2))
        load_node, supply_node = outside(buses, network.load_p), outside(buses, supply)
        plants = np.flatnonzero(network.frozen)
        frozen, frozen_node = network.gen_p_max * network.frozen, count + np.arange(len(plants))
        edges.append((frozen_node, supply_node[plants], layout.run.start + network.plant[plants], frozen[plants]))
        places = np.concatenate((supply_node, frozen_node, sender, receiver))
        amounts, count = (supply - frozen, frozen[plants], -delivered / 2, delivered / 2), count + len(plants)
        starts, ends, gates, sizes = (np.concatenate(parts) for parts in zip(*edges, strict=True))
        by_node = np.bincount(places, np.concatenate(amounts), count).astype(float)
        return cls(starts, ends, gates, sizes, np.pad(extra, (0, len(gates) - len(extra))), by_node, load_node)

    def gates(self, freedoms: Floats) -> Floats:
        """Along the last axis, from the flat freedom to how far each edge is there."""
        return np.where(self.gate == UNGATED, 1.0, freedoms[..., self.gate])

    def compensation(self, freedoms: Floats, layout: Layout) -> Floats:
        """Likewise, to what compensation adds to each edge's capacity."""
        return self.extra * _padded(freedoms[..., layout.compensate], len(self.extra))

    def new_capacity(self, freedoms: Floats, layout: Layout) -> Floats:
        """Likewise, to each node's new capacity."""
        return _padded(freedoms[..., layout.capacity], self.node_count)


def _padded(values: Floats, size: int) -> Floats:
    return np.concatenate((values, np.zeros((*values.shape[:-1], size - values.shape[-1]))), axis=-1)
