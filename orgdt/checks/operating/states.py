"""Discrete states that a freedom allows, and the steps between them."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.islands import islands, islands_under
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network


@dataclass(frozen=True, eq=False)
class Choices:
    """Where a state departs from everything on. They carry over to a freedom with more lines, or fewer."""

    opened: Bools  # by line
    bypassed: Bools  # by line: its compensation is off
    darkened: Bools  # by bus

    @classmethod
    def of(cls, network: Network, freedom: Freedom, state: Topology) -> "Choices":
        opened = freedom.usable(network) & state.opened(network)
        darkened = all_on(network, freedom).lit & ~state.lit
        return cls(opened, freedom.may_compensate & state.on & ~state.compensated, darkened)

    def applied_to(self, network: Network, freedom: Freedom) -> Topology:
        return _state(network, freedom, ~self.opened, ~self.bypassed, ~self.darkened)


def worth_lighting(network: Network, on: Bools, most_p: Floats, loaded: Bools, forced: Bools, live: Bools) -> Bools:
    """The buses of each island under `on` that has a source and a `loaded` bus, or has a `forced` one.

    Links between `live` buses make several islands count as one.
    """
    label = islands_under(network, on)
    return _worth_lighting(network, label, most_p, loaded, live) | _spread(label, forced)


def all_on(network: Network, freedom: Freedom) -> Topology:
    return _state(network, freedom, freedom.may_close, freedom.may_compensate, np.ones(network.bus_count, dtype=bool))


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


def with_islands_dark(network: Network, state: Topology, buses: Bools) -> list[Topology]:
    """Darkens the islands that hold any of `buses`: all but the largest together, and then each alone."""
    label = islands_under(network, state.on)
    named = np.unique(label[buses & state.lit])
    minor = named[named != np.bincount(label, np.maximum(network.load_p, 0)).argmax()]
    groups = [minor] * (len(minor) > 1) + [[one] for one in minor]
    return [
        Topology.within(network, state.on, state.compensated, state.lit & ~np.isin(label, group)) for group in groups
    ]


def with_main_island_dark(network: Network, state: Topology) -> Topology:
    """The lit island that has the most load."""
    label = islands_under(network, state.on)
    main = np.bincount(label, (np.maximum(network.load_p, 0) + 1e-9) * state.lit).argmax()
    return Topology.within(network, state.on, state.compensated, state.lit & (label != main))


def state_key(state: Topology) -> bytes:
    return np.packbits(np.concatenate((state.on, state.compensated, state.lit))).tobytes()


def _state(network: Network, freedom: Freedom, on: Bools, compensated: Bools, wanted: Bools) -> Topology:
    """Lights each island that has a `wanted` bus, a source and a load."""
    network, on = network.under(freedom.conditions), freedom.usable(network) & (on | ~freedom.may_open)
    loaded, label = (network.load_p > 0) | (network.load_q > 0), islands_under(network, on)
    live = _spread(label, wanted) & freedom.unflooded(network)
    lit = live & _worth_lighting(network, label, freedom.most_p(network), loaded, live)
    return Topology.within(network, on, compensated & freedom.may_compensate, lit)


def _worth_lighting(network: Network, label: Ints, most_p: Floats, loaded: Bools, live: Bools) -> Bools:
    sources = (most_p > 0) | (network.load_p < 0)
    # Without lines there are no losses, so a lone bus needs no real power to serve its reactive load.
    sources |= (np.bincount(label)[label] == 1) & ((network.gen_q_max > 0) | (network.shunt_b > 0))
    if len(links := network.links.where(network.links.between(live))):
        label = islands(network.bus_count, label[links.from_bus], label[links.to_bus])[label]
    return _spread(label, loaded) & _spread(label, sources)


def _spread(label: Ints, buses: Bools) -> Bools:
    """The islands that hold any of `buses`."""
    return (np.bincount(label, buses) > 0)[label]
