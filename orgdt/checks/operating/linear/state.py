"""One discrete state as the linear flow sees it, and the devices that can be moved in it."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.checks.operating.linear.circuit import Circuit, sums
from orgdt.grid.per_unit import Network


@dataclass(frozen=True, eq=False)
class State:
    circuit: Circuit
    on: Bools  # by line
    compensated: Bools
    shifting: Bools
    limit: Floats  # on the angle across each line
    lit: Bools  # by bus
    capacity: Floats  # by bus, and zero where it is dark; a negative load counts, since it may be curtailed


class Devices:
    """Columns that put power into two buses, or turn the angles across some lines, or do both.

    The links come first. Then come the phase shifters, and the islands that only lines without reactance hold in phase
    with others: once for turning forwards, and once for turning back.
    """

    def __init__(self, network: Network, state: State) -> None:
        circuit, links, start, end = state.circuit, network.links, network.from_bus, network.to_bus
        self._network, self._shifters = network, state.shifting.nonzero()[0]
        idle = (state.on & (circuit.susceptance == 0)).nonzero()[0]
        self.upper: Floats = np.zeros(0)
        if not (len(links) or len(self._shifters) or len(idle)):
            return
        shifters, susceptance = self._shifters, circuit.susceptance[self._shifters]
        loose, slot = np.unique(circuit.island[np.append(start[idle], end[idle])], return_inverse=True)
        widest = (state.limit + np.abs(network.shift) + network.shift_limit)[state.on].sum()
        reach = np.append(np.full(len(shifters), network.shift_limit), np.full(len(loose), widest))
        self.upper = np.concatenate((links.p_max * links.between(state.lit), reach, reach))

        nowhere = np.zeros((2, len(loose)), dtype=int)
        ends = np.hstack(((start[shifters], end[shifters]), nowhere))
        power = np.hstack(((-susceptance, susceptance), nowhere))
        self._ends = np.hstack(((links.from_bus, links.to_bus), ends, ends))
        self._power = np.hstack(((-np.ones(len(links)), links.efficiency), power, -power))

        # The entries of a sparse matrix, of columns by lines.
        columns = len(links) + np.append(np.arange(len(shifters)), len(shifters) + slot)
        turns = np.append(np.ones(len(shifters) + len(idle)), -np.ones(len(idle)))
        self._columns, self._turns = np.append(columns, columns + len(reach)), np.append(turns, -turns)
        self._lines = np.concatenate((shifters, idle, idle) * 2)

    def __len__(self) -> int:
        return len(self.upper)

    def injection(self, x: Floats) -> Floats:
        return sums(self._ends.ravel(), (self._power * x).ravel(), self._network.bus_count)

    def turn(self, x: Floats) -> Floats:
        return sums(self._lines, self._turns * x[self._columns], self._network.line_count)

    def by_power(self, by_bus: Floats) -> Floats:
        """By column, its entry in a row that weighs what enters each bus."""
        first, second = by_bus[self._ends] * self._power
        return np.asarray(first + second)

    def by_turning(self, line: int) -> Floats:
        """By column, how far it turns the angle across `line` itself."""
        return sums(self._columns, self._turns * (self._lines == line), len(self))

    def settings(self, x: Floats) -> tuple[Floats, Floats]:
        """What each link takes, and by line its shifter's angle."""
        links, phase_shift = len(self._network.links), np.zeros(self._network.line_count)
        forwards, back = x[links:].reshape(2, (len(x) - links) // 2)
        phase_shift[self._shifters] = (forwards - back)[: len(self._shifters)]
        return x[:links], phase_shift
