"""Discrete states that a freedom allows, and the steps between them."""

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.formulation.freedom import Layout
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.search.guess import worth_lighting

_ROUND_OFF = 1e-8  # per unit of new capacity


def freedom_used(network: Network, flat: Floats, state: Topology) -> Floats:
    """The part of a flat freedom that an operation in `state` may rely on. It works under any freedom with as much."""
    layout, used = Layout.of(network), flat.copy()
    used[layout.close], used[layout.compensate] = state.on, state.compensated
    used[layout.open] = state.opened(network)
    used[layout.shift] *= state.on
    used[layout.capacity] = used[layout.capacity] * state.lit - _ROUND_OFF
    return used


def all_on(network: Network, freedom: Freedom) -> Topology:
    return _state(network, freedom, freedom.may_close, freedom.may_compensate, np.ones(network.bus_count, dtype=bool))


def nearest(network: Network, freedom: Freedom, state: Topology) -> Topology:
    """A state like one that another freedom allowed."""
    return _state(network, freedom, state.on, state.compensated, state.lit)


def with_line_toggled(network: Network, freedom: Freedom, state: Topology, line: int) -> Topology:
    on, wanted = state.on.copy(), state.lit.copy()
    on[line] = not on[line]
    wanted[[network.from_bus[line], network.to_bus[line]]] = True
    # Lines between dark buses come back with them, or a load that is two steps away could never be reached.
    asleep = ~state.lit[network.from_bus] & ~state.lit[network.to_bus]
    return _state(network, freedom, on | asleep, state.compensated, wanted)


def with_compensation_toggled(state: Topology, line: int) -> Topology:
    compensated = state.compensated.copy()
    compensated[line] = not compensated[line]
    return Topology(state.on, compensated, state.lit)


def with_an_island_dark(network: Network, state: Topology, buses: Bools) -> list[Topology]:
    """One state for each island that holds any of `buses`."""
    label = islands_under(network, state.on)
    return [
        Topology.within(network, state.on, state.compensated, state.lit & (label != one))
        for one in np.unique(label[buses])
    ]


def state_key(state: Topology) -> bytes:
    return np.concatenate((state.on, state.compensated, state.lit)).tobytes()


def _state(network: Network, freedom: Freedom, on: Bools, compensated: Bools, wanted: Bools) -> Topology:
    """Lights each island that has a `wanted` bus, a source and a load."""
    on = freedom.may_close & (on | ~freedom.may_open)
    loaded = (network.load_p > 0) | (network.load_q > 0)
    label = islands_under(network, on)
    lit = np.isin(label, label[wanted]) & worth_lighting(
        network, on, freedom.new_capacity, loaded, np.zeros_like(loaded)
    )
    return Topology.within(network, on, compensated & freedom.may_compensate, lit)
