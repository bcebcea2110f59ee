"""A part of a grid, with the rest taken to give or take any power at its border.

Any operation of the whole grid is one of the region too. A border bus has only some of its lines here, and it may make
or draw whatever they can carry. The region may shed as much as the whole grid. So its shortfall is never the greater,
and a cut that holds for the region holds for the grid.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.formulation.branch_flow import current_limit
from orgdt.formulation.freedom import Layout
from orgdt.grid.per_unit import Network, ServiceRow
from orgdt.grid.study import Model, ModelledGrid

_BY_LINE = ("from_bus", "to_bus", "r", "x", "charging", "tap", "shift", "rating", "candidate")


@dataclass(frozen=True, eq=False)
class Region:
    network: Network
    model: Model
    entries: Ints  # of the whole grid's flat freedom, in the order of the region's own
    whole: Layout

    @classmethod
    def of(cls, grid: ModelledGrid, inner: Bools) -> "Region":
        """The `inner` buses keep all their lines and their balance. Their other neighbours are the border.

        A link's ends are never inner, so the region needs no links.
        """
        network, inner, whole = grid.network, inner.copy(), Layout.of(grid.network)
        inner[network.links.from_bus] = inner[network.links.to_bus] = False
        lines = np.flatnonzero(inner[network.from_bus] | inner[network.to_bus])
        kept = with_neighbours(network, inner)
        buses, place = np.flatnonzero(kept), np.cumsum(kept) - 1
        parts: dict[str, Any] = {
            one.name: value[lines if one.name in _BY_LINE else buses]
            for one in fields(network)
            if isinstance(value := getattr(network, one.name), np.ndarray)
        }
        parts["from_bus"], parts["to_bus"] = place[parts["from_bus"]], place[parts["to_bus"]]
        ends = np.concatenate((parts["from_bus"], parts["to_bus"]))
        border, reach = ~inner[buses], np.bincount(ends, np.tile(_most_power(network, lines), 2), len(buses))
        at_border = {
            "gen_p_max": 1,
            "load_p": 1,
            "gen_q_max": 1,
            "gen_q_min": -1,
            "load_q": 0,
            "shunt_g": 0,
            "shunt_b": 0,
            "frozen": 0,
        }
        for name, factor in at_border.items():
            parts[name] = np.where(border, factor * reach, parts[name])
        service = tuple(_service_within(network, row, inner, place) for row in network.service)
        by_line = np.arange(4)[:, None] * network.line_count + lines
        others = np.arange(whole.light.start, whole.capacity.start)
        entries = np.concatenate((by_line.ravel(), others, whole.capacity.start + buses))
        links = network.links.where(network.links.between(inner))
        return cls(replace(network, service=service, links=links, **parts), grid.model, entries, whole)

    def for_the_grid(self, cut: Cut) -> Cut:
        weights = np.zeros(self.whole.size)
        weights[self.entries] = cut.weights
        return Cut(weights, cut.need, self.whole)


def with_neighbours(network: Network, buses: Bools) -> Bools:
    touched, grown = buses[network.from_bus] | buses[network.to_bus], buses.copy()
    grown[network.from_bus[touched]] = grown[network.to_bus[touched]] = True
    return grown


def _most_power(network: Network, lines: Ints) -> Floats:
    """A bound on the real and the reactive power at either end of each line, under either model."""
    voltage = np.maximum(network.v_max[network.from_bus] / network.tap, network.v_max[network.to_bus])[lines]
    most = np.zeros(len(lines))
    for x in (network.x[lines], network.x[lines] * network.facts_factor):
        current, impedance = current_limit(network, lines, x), np.hypot(network.r[lines], x)
        series = np.sqrt(current) * voltage + impedance * current
        most = np.maximum.reduce([most, series, network.angle_limit / impedance])
    return np.minimum(network.rating[lines], most + np.abs(network.charging[lines]) * voltage**2)


def _service_within(network: Network, row: ServiceRow, inner: Bools, place: Ints) -> ServiceRow:
    members = row.buses[inner[row.buses]]
    demand = float((network.load_q if row.reactive else network.load_p)[members].sum())
    share = 1 - row.sheddable / demand if demand > row.sheddable else 0.0
    return replace(row, buses=place[members], demand=demand, share=share)
