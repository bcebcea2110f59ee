"""Power balance at each bus, the DC links, and the service levels."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.conic import Affine, Program
from orgdt.grid.per_unit import Network, load_size


@dataclass(frozen=True, eq=False)
class Served:
    """By bus. `q` is None in a model without reactive power."""

    p: Affine
    q: Affine | None

    def anything(self, point: Floats) -> Bools:
        """The buses that serve some load at `point`."""
        return (self.p.at(point) > 1e-9) | (self.q is not None and self.q.at(point) > 1e-9)


def add_served(program: Program, network: Network, lit: Affine, *, reactive: bool) -> Served:
    if not network.one_fraction:
        p = _add_served(program, network.load_p, lit)
        return Served(p, _add_served(program, network.load_q, lit) if reactive else None)
    size = load_size(network)
    fraction = _add_served(program, size, lit) / np.where(size > 0, size, 1.0)
    return Served(fraction * network.load_p, fraction * network.load_q if reactive else None)


def add_running(program: Program, network: Network, lit: Affine, may_run: Affine) -> Affine:
    """By bus, the share of its plants' limits that it may use: none if it is dark, and less if some are frozen."""
    if not len(buses := np.flatnonzero(network.frozen)):
        return lit
    thawed = program.variables(len(buses), 0, 1)
    program.require(thawed <= lit[buses], thawed <= may_run[network.plant[buses]])
    return lit * (1 - network.frozen) + thawed.sum_into(buses, network.bus_count) * network.frozen


def add_real_balance(program: Program, network: Network, running: Affine, capacity: Affine, drawn: Affine) -> None:
    """Generation, which is what is `drawn` by the load, lines, links and shunts, stays within its limits."""
    program.require(drawn >= 0, drawn <= network.gen_p_max * running + capacity)


def add_reactive_balance(program: Program, network: Network, running: Affine, capacity: Affine, drawn: Affine) -> None:
    least, most = network.gen_q_min * running, network.gen_q_max * running
    program.require(drawn >= least - capacity / 2, drawn <= most + capacity / 2)


def add_shunts(program: Program, network: Network, w: Affine) -> Affine:
    """By bus, w times the fraction of the shunt that is connected."""
    buses = np.flatnonzero((network.shunt_g != 0) | (network.shunt_b != 0))
    connected = program.variables(len(buses), 0, network.v_max[buses] ** 2)
    program.require(connected <= w[buses])
    return connected.sum_into(buses, network.bus_count)


def add_links(program: Program, network: Network, lit: Affine) -> tuple[Affine, Affine]:
    """What each link takes from its first bus, and by bus the real power that the links draw."""
    links, count = network.links, network.bus_count
    taken = program.variables(len(links), 0, links.p_max)
    program.require(taken <= lit[links.from_bus] * links.p_max, taken <= lit[links.to_bus] * links.p_max)
    return taken, taken.sum_into(links.from_bus, count) - (taken * links.efficiency).sum_into(links.to_bus, count)


def add_service_levels(program: Program, network: Network, served: Served) -> Affine:
    """Returns the weighted shortfalls, in the order of `network.service`."""
    loads = [served.q if row.reactive else served.p for row in network.service]
    required = [0.0 if load is None else row.required for row, load in zip(network.service, loads, strict=True)]
    shortfall = program.variables(len(required), 0, required)
    for index, (row, load) in enumerate(zip(network.service, loads, strict=True)):
        if load is not None:
            program.require(load[row.buses].sum() + shortfall[index] >= row.required)
    return shortfall * [row.weight for row in network.service]


def _add_served(program: Program, load: Floats, lit: Affine) -> Affine:
    buses = np.flatnonzero(load)
    served = program.variables(len(buses), np.minimum(load[buses], 0), np.maximum(load[buses], 0))
    program.require(served * np.sign(load[buses]) <= lit[buses] * np.abs(load[buses]))
    return served.sum_into(buses, len(load))
