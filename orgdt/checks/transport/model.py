"""The grid as a carrier of real power alone: bounds that every working operation keeps to.

A set of buses has as sources its generators, new capacity, negative loads and shunts, and lines of negative
resistance. Other lines inside it only lose power, and a line across its border delivers at most its capacity.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats
from orgdt.checks.cut import Cut
from orgdt.checks.transport.flow_graph import UNGATED, FlowGraph
from orgdt.checks.transport.min_cut import short_side
from orgdt.formulation.branch_flow import current_limit
from orgdt.formulation.freedom import Layout, by_conditions
from orgdt.grid.per_unit import Network, ServiceRow
from orgdt.grid.study import Model, ModelledGrid
from orgdt.runtime.work import account, spend


@dataclass(frozen=True, eq=False)
class LoadGroup:
    lack: Floats  # by node: the group's load, less the sources
    sheddable: float


@dataclass(frozen=True, eq=False)
class Transport:
    """Under the conditions of its network. The methods that take many freedoms find the conditions of each."""

    network: Network
    model: Model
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
        return cls(network, grid.model, graph, rows, loads)

    def under(self, code: Bools | Floats) -> "Transport":
        if (network := self.network.under(code)) is self.network:
            return self
        if network not in self._by_conditions:
            self._by_conditions[network] = Transport.of(replace(self, network=network))
        return self._by_conditions[network]

    @cached_property
    def _by_conditions(self) -> dict[Network, "Transport"]:
        return {}

    def by_node(self, load: Floats) -> Floats:
        """From a load at each bus."""
        return np.bincount(self.graph.load_node, load, self.graph.node_count).astype(float)

    @cached_property
    def sheddable(self) -> Floats:
        return np.array([row.sheddable for row in self.rows])

    @cached_property
    def groups(self) -> list[LoadGroup]:
        """For the whole system and then for each zone: each service level's real load, and then both together.

        Without zones, flows can serve every service level if they can serve each group. Last comes one for what all
        the single buses must have.
        """
        unions, shared = [], [(at, row) for at, row in enumerate(self.rows) if row.bus is None]
        for zone in dict.fromkeys(row.zone for _, row in shared):
            loaded = [at for at, row in shared if row.zone == zone and row.demand > 0]
            unions += [[one] for one in loaded] + [loaded] * (len(loaded) > 1)
        supply, least = self.graph.supply, self.loads @ [row.share * (row.bus is not None) for row in self.rows]
        groups = [LoadGroup(self.loads[:, one].sum(axis=1) - supply, self.sheddable[one].sum()) for one in unions]
        return groups + [LoadGroup(least - supply, 0.0)] * bool(least.any())

    @cached_property
    def valued_groups(self) -> list[tuple[float, LoadGroup]]:
        """For a plan: flows can serve the dearer load first, so the loss is the weighted sum of what these shed.

        Where there are many values, each is rounded down to one of a few, which can only lower the loss.
        """
        worth, load = self.network.worth, self.network.load_p.clip(0)
        levels = _few_levels(worth, (self.network.usual or self.network).load_p.clip(0))
        lacks = (self.by_node(load * (worth >= level)) - self.graph.supply for level in levels)
        return [(step, LoadGroup(lack, 0.0)) for step, lack in zip(np.diff(levels, prepend=0), lacks, strict=True)]

    def shed(self, group: int, freedoms: Floats) -> Floats:
        """What one of the `valued_groups` must shed, for each row of `freedoms`."""
        return self._starved_rows(group, freedoms)[1]

    def least_loss(self, freedoms: Floats) -> tuple[Floats, Floats]:
        """For a plan, and each row of `freedoms`: a lower bound on the loss, and by bus what power there would save."""
        loss, scarcity = np.zeros(len(freedoms)), np.zeros((len(freedoms), self.network.bus_count))
        for group, (weight, _) in enumerate(self.valued_groups):
            inside, shed = self._starved_rows(group, freedoms)
            loss, scarcity = loss + weight * shed, scarcity + weight * inside
        return loss, scarcity

    def _starved_rows(self, group: int, freedoms: Floats) -> tuple[Bools, Floats]:
        inside, shed = np.zeros((len(freedoms), self.network.bus_count), dtype=bool), np.zeros(len(freedoms))
        for code, rows in by_conditions(self.network, freedoms):
            transport = self.under(code)
            nodes, shed[rows] = transport._starved_group(transport.valued_groups[group][1], freedoms[rows])
            inside[rows] = nodes[:, : self.network.bus_count]
        return inside, shed

    def _starved_group(self, group: LoadGroup, freedoms: Floats) -> tuple[Bools, Floats]:
        blocks = np.array_split(freedoms, 1 + len(freedoms) // (2 * tuning.FLOWS_AT_ONCE + 1))
        sets, shed = zip(*(self.starved(np.tile(group.lack, (len(one), 1)), one) for one in blocks), strict=True)
        return np.concatenate(sets), np.maximum(np.concatenate(shed), 0)

    def must_serve(self, loads: Floats) -> Floats:
        """The least that a set serves, from its load in each row along the last axis.

        Of each kind of load it serves what the whole system cannot shed, and also what the zones, which do not
        overlap, cannot shed, and what the single buses cannot.
        """
        kept = np.maximum(loads - self.sheddable, 0)
        least = kept[..., :2]
        for members in self._scopes:
            least = np.maximum(least, kept @ members)
        return np.asarray(least.sum(axis=-1))

    @cached_property
    def _scopes(self) -> list[Floats]:
        """For the zones and for the single buses, if there are any: by row, whether it is theirs, for each load."""
        kinds = np.array([[row.critical, not row.critical] for row in self.rows], dtype=float)
        scopes = ([[getattr(row, scope) is not None] for row in self.rows] for scope in ("zone", "bus"))
        return [kinds * scope for scope in scopes if np.any(scope)]

    def cut_set(self, inside: Bools, deficit: float) -> Cut:
        """What crosses the border of a set of nodes, and its new capacity, must cover its `deficit`."""
        graph, layout = self.graph, Layout.of(self.network)
        border = inside[graph.start] != inside[graph.end]
        weights = np.zeros(layout.size + 1)
        np.add.at(weights, graph.gate, graph.capacity * border)
        weights[layout.compensate] = (graph.extra * border)[layout.close]
        weights[layout.capacity] = inside[: self.network.bus_count]
        return Cut(weights[:UNGATED], deficit - float(weights[UNGATED]), layout).only_under(self.network.code)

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


def _few_levels(worth: Floats, load: Floats) -> Floats:
    """Some of the values of `worth`, rising, that keep the most of the load's worth when it is rounded down to them."""
    values = np.unique(worth[(load > 0) & (worth > 0)])
    above, kept = np.array([load[worth >= value].sum() for value in values]), np.arange(len(values))
    while len(kept) > tuning.MOST_VALUED_GROUPS:
        lost = np.diff(values[kept], prepend=0) * -np.diff(above[kept], append=0)
        kept = np.delete(kept, lost.argmin())
    return np.asarray(values[kept])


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
