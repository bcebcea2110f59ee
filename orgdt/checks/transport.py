"""The grid as a carrier of real power alone: bounds that every working operation keeps to.

A set of buses has as sources its generators, new capacity, negative loads and shunts, and lines of negative
resistance. Other lines inside it only lose power, and a line across its border delivers at most its capacity.
"""

from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats
from orgdt.checks.min_cut import short_side
from orgdt.formulation.branch_flow import current_limit
from orgdt.formulation.freedom import Layout
from orgdt.grid.per_unit import Network
from orgdt.grid.study import ModelledGrid
from orgdt.runtime.work import account, spend


@dataclass(frozen=True, eq=False)
class LoadGroup:
    lack: Floats  # by bus: the group's load, less the sources
    sheddable: float


@dataclass(frozen=True, eq=False)
class Transport:
    network: Network
    capacity: Floats  # by line
    extra: Floats  # what compensation adds to that
    supply: Floats  # by bus, without new capacity
    loads: Floats  # by bus, and then by group: critical and other
    sheddable: Floats  # by group, over the whole system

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
        real = [row for row in network.service if not row.reactive]
        loads = np.zeros((network.bus_count, len(real)))
        for group, row in enumerate(real):
            loads[row.buses, group] = network.load_p[row.buses]
        extra = np.maximum(line_capacity(grid, compensated_x) - capacity, 0)
        return cls(network, capacity, extra, supply, loads, np.array([row.sheddable for row in real]))

    @property
    def groups(self) -> list[LoadGroup]:
        """Each service level's real load, and then all of it. Flows can serve them all if they can serve each."""
        loaded = np.flatnonzero(self.loads.any(axis=0))
        unions = [[one] for one in loaded] + [list(loaded)] * (len(loaded) > 1)
        return [LoadGroup(self.loads[:, one].sum(axis=1) - self.supply, self.sheddable[one].sum()) for one in unions]

    def least_shortfall(self, freedom: Floats) -> float:
        """A lower bound on the shortfall of any operation within the flat `freedom`."""
        if not (groups := self.groups):
            return 0.0
        _, shed = self.starved(np.array([one.lack for one in groups]), np.tile(freedom, (len(groups), 1)))
        return max(0.0, *(float(mw - one.sheddable) for mw, one in zip(shed, groups, strict=True)))

    def starved(self, lack: Floats, freedoms: Floats) -> tuple[Bools, Floats]:
        """For each row of `lack` and of `freedoms`: the set of buses that must shed the most, and how much.

        The set comes from a maximum flow in whole numbers. What it must shed is then worked out without rounding.
        """
        network, layout = self.network, Layout.of(self.network)
        lack = lack - freedoms[:, layout.capacity]
        capacity = self.capacity * freedoms[:, layout.close] + self.extra * freedoms[:, layout.compensate]
        with account("maximum flow"):
            spend(tuning.MAX_FLOW_WORK + tuning.MAX_FLOW_WORK_A_LINE * capacity.size)
            inside = short_side(network.from_bus, network.to_bus, capacity, lack)
        border = inside[:, network.from_bus] != inside[:, network.to_bus]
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
