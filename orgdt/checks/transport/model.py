"""The grid as a carrier of real power alone: bounds that every working operation keeps to.

A set of buses has as sources its generators, new capacity, negative loads and shunts, and lines of negative
resistance. Other lines inside it only lose power, and a line across its border delivers at most its capacity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats
from orgdt.checks.cut import Cut
from orgdt.checks.transport.flow_graph import UNGATED, FlowGraph
from orgdt.checks.transport.min_cut import short_side
from orgdt.formulation.branch_flow import current_limit
from orgdt.formulation.freedom import Layout
from orgdt.grid.per_unit import Network, ServiceRow
from orgdt.grid.study import ModelledGrid
from orgdt.runtime.work import account, spend


@dataclass(frozen=True, eq=False)
class LoadGroup:
    lack: Floats  # by node: the group's load, less the sources
    sheddable: float


@dataclass(frozen=True, eq=False)
class Transport:
    network: Network
    graph: FlowGraph
    rows: tuple[ServiceRow, ...]  # the service levels for real power
    loads: Floats  # by node, and then by row

    @classmethod
    def of(cls, grid: ModelledGrid) -> "Transport":
        network = grid.network
        compensated_x = network.x * network.facts_factor
        capacity = line_capacity(grid, network.x)
        supply = network.gen_p_max + np.maximum(-network.load_p, 0)
        if grid.model == "qc":
            lines = np.arange(network.line_count)
            current = np.maximum(current_limit(network, lines, network.x), current_limit(network, lines, compensated_x))
            supply += np.maximum(-network.shunt_g, 0) * network.v_max**2
            supply += np.bincount(network.from_bus, np.maximum(-network.r, 0) * current, network.bus_count)
        graph = FlowGraph.of(network, capacity, np.maximum(line_capacity(grid, compensated_x) - capacity, 0), supply)
        rows = tuple(row for row in network.service if not row.reactive)
        loads = np.zeros((graph.node_count, len(rows)))
        for column, row in enumerate(rows):
            loads[graph.load_node[row.buses], column] = network.load_p[row.buses]
        return cls(network, graph, rows, loads)

    @cached_property
    def sheddable(self) -> Floats:
        return np.array([row.sheddable for row in self.rows])

    @cached_property
    def groups(self) -> list[LoadGroup]:
        """For the whole system and then for each zone: each service level's real load, and then both together.

        Without zones, flows can serve every service level if they can serve each group.
        """
        unions = []
        for zone in dict.fromkeys(row.zone for row in self.rows):
            loaded = [at for at, row in enumerate(self.rows) if row.zone == zone and row.demand > 0]
            unions += [[one] for one in loaded] + [loaded] * (len(loaded) > 1)
        supply = self.graph.supply
        return [LoadGroup(self.loads[:, one].sum(axis=1) - supply, self.sheddable[one].sum()) for one in unions]

    @cached_property
    def valued_groups(self) -> list[tuple[float, LoadGroup]]:
        """For a plan: flows can serve the dearer load first, so the loss is the weighted sum of what these shed."""
        loaded = sorted((at for at, row in enumerate(self.rows) if row.demand > 0), key=lambda at: self.rows[at].weight)
        steps = np.diff([self.rows[at].weight for at in loaded], prepend=0).tolist()
        lacks = (self.loads[:, loaded[first:]].sum(axis=1) - self.graph.supply for first in range(len(loaded)))
        return [(step, LoadGroup(lack, 0.0)) for step, lack in zip(steps, lacks, strict=True) if step > 0]

    def shed(self, group: LoadGroup, freedoms: Floats) -> Floats:
        """What it must shed, for each row of `freedoms`."""
        return self._starved_group(group, freedoms)[1]

    def least_loss(self, freedoms: Floats) -> tuple[Floats, Floats]:
        """For a plan, and each row of `freedoms`: a lower bound on the loss, and by bus what power there would save."""
        loss, scarcity = np.zeros(len(freedoms)), np.zeros((len(freedoms), self.network.bus_count))
        for weight, group in self.valued_groups:
            inside, shed = self._starved_group(group, freedoms)
            loss, scarcity = loss + weight * shed, scarcity + weight * inside[:, : self.network.bus_count]
        return loss, scarcity

    def _starved_group(self, group: LoadGroup, freedoms: Floats) -> tuple[Bools, Floats]:
        blocks = np.array_split(freedoms, 1 + len(freedoms) // (2 * tuning.FLOWS_AT_ONCE + 1))
        sets, shed = zip(*(self.starved(np.tile(group.lack, (len(one), 1)), one) for one in blocks), strict=True)
        return np.concatenate(sets), np.maximum(np.concatenate(shed), 0)

    def must_serve(self, loads: Floats) -> Floats:
        """The least that a set serves, from its load in each row along the last axis.

        Of each kind of load it serves what the whole system cannot shed, and also what the zones, which do not
        overlap, cannot shed.
        """
        kept = np.maximum(loads - self.sheddable, 0)
        in_zones = np.array([[row.critical, not row.critical] for row in self.rows[2:]]).reshape(-1, 2)
        least: Floats = np.maximum(kept[..., :2], kept[..., 2:] @ in_zones).sum(axis=-1)
        return least

    def cut_set(self, inside: Bools, deficit: float) -> Cut:
        """What crosses the border of a set of nodes, and its new capacity, must cover its `deficit`."""
        graph, layout = self.graph, Layout.of(self.network)
        border = inside[graph.start] != inside[graph.end]
        weights = np.zeros(layout.size + 1)
        np.add.at(weights, graph.gate, graph.capacity * border)
        weights[layout.compensate] = (graph.extra * border)[layout.close]
        weights[layout.capacity] = inside[: self.network.bus_count]
        return Cut(weights[:UNGATED], deficit - float(weights[UNGATED]), layout)

    def least_shortfall(self, freedom: Floats) -> float:
        """A lower bound on the shortfall of any operation within the flat `freedom`."""
        if not (groups := self.groups):
            return 0.0
        _, shed = self.starved(np.array([one.lack for one in groups]), np.tile(freedom, (len(groups), 1)))
        return max(0.0, *(float(mw - one.sheddable) for mw, one in zip(shed, groups, strict=True)))

    def starved(self, lack: Floats, freedoms: Floats) -> tuple[Bools, Floats]:
        """For each row of `lack` and of `freedoms`: the set of nodes that must shed the most, and how much.

        The set comes from a maximum flow in whole numbers. What it must shed is then worked out without rounding.
        """
        graph, layout = self.graph, Layout.of(self.network)
        lack = lack - graph.new_capacity(freedoms, layout)
        capacity = graph.capacity * graph.gates(freedoms) + graph.compensation(freedoms, layout)
        with account("maximum flow"):
            spend(tuning.MAX_FLOW_WORK + tuning.MAX_FLOW_WORK_A_LINE * capacity.size)
            inside = short_side(graph.start, graph.end, capacity, lack)
        border = inside[:, graph.start] != inside[:, graph.end]
        return inside, (lack * inside).sum(axis=1) - (capacity * border).sum(axis=1)


def line_capacity(grid: ModelledGrid, x: Floats) -> Floats:
    """The most real power that each line can deliver at either end, with reactance `x`."""
    network = grid.network
    g, beta = network.r / (network.r**2 + x**2), np.abs(x) / (network.r**2 + x**2)
    if grid.model == "dc":
        return np.minimum(network.rating, beta * network.angle_limit)
    # Delivered at the end with voltage a, from the end with b: g (wc/t − a²) ± β ws/t, with wc/t ≤ a b.
    ends = [
        (network.v_min[network.from_bus] / network.tap, network.v_max[network.from_bus] / network.tap),
        (network.v_min[network.to_bus], network.v_max[network.to_bus]),
    ]
    resistive = np.zeros(network.line_count)
    for (low, high), (far_low, far_high) in (ends, ends[::-1]):
        a = np.clip(far_high / 2, low, high)
        negative = high**2 - low * far_low * np.cos(network.angle_limit)
        resistive = np.maximum(resistive, np.abs(g) * np.where(g >= 0, a * (far_high - a), negative))
    return np.minimum(network.rating, resistive + beta * ends[0][1] * ends[1][1] * np.sin(network.angle_limit))
