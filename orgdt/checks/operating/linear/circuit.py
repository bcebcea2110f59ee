"""Kirchhoff's laws under `dc`: from the power that enters each bus to the angle across each line."""

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.ldl import factors_for
from orgdt.grid.per_unit import Network
from orgdt.runtime.kernels import kernel
from orgdt.runtime.work import spend

_FACTOR_WORK, _FACTOR_WORK_A_LINE, _SOLVE_WORK_A_BUS = 5e-5, 4e-8, 1e-8
_MOST_IMBALANCE = 1e-7  # per unit, in the test for a singular matrix


class Wiring:
    """What the circuits of one grid share: a pattern that has room for every line, and its ordering."""

    def __init__(self, network: Network) -> None:
        self.start, self.end, self.bus_count = network.from_bus, network.to_bus, network.bus_count
        start, end, buses = self.start, self.end, np.arange(self.bus_count)
        self.pair = np.minimum(start, end) * self.bus_count + np.maximum(start, end)
        self._factors = factors_for(np.append(start, buses), np.append(end, buses), self.bus_count)
        self._held: Floats | None = None

    def islands(self, on: Bools) -> tuple[Ints, Ints]:
        """The first bus of each, and the island of each bus."""
        return _islands(self.start, self.end, on, self.bus_count)

    def matrix(self, susceptance: Floats, tied: Ints) -> Floats:
        """The entries of the susceptance matrix, with each of the `tied` buses joined to the ground."""
        return _entries(self.start, self.end, susceptance, tied, self.bus_count)

    def solve(self, matrix: Floats, injection: Floats) -> Floats:
        """It holds the factors of the last matrix. They depend on nothing else."""
        if matrix is not self._held:
            self._factors.factorise(matrix)
            self._held = matrix
        spend(_SOLVE_WORK_A_BUS * injection.size)
        return self._factors.solve(injection)


class Circuit:
    """One state's. `susceptance` is zero on the lines that are off. An island's imbalance goes to its tied bus."""

    def __init__(self, wiring: Wiring, susceptance: Floats) -> None:
        spend(_FACTOR_WORK + _FACTOR_WORK_A_LINE * len(susceptance))
        self._wiring, self.susceptance = wiring, susceptance
        self._tied, self.island = wiring.islands(susceptance != 0)
        self.island_count, self._matrix = len(self._tied), wiring.matrix(susceptance, self._tied)

    def angles(self, injection: Floats) -> Floats:
        return self._wiring.solve(self._matrix, injection)

    def across(self, by_bus: Floats) -> Floats:
        """By line, the value at its first bus less that at its second."""
        return _across(self._wiring.start, self._wiring.end, by_bus)

    def leaving(self, by_line: Floats) -> Floats:
        """By bus, what these flows take from it."""
        return _leaving(self._wiring.start, self._wiring.end, by_line, self._wiring.bus_count)

    def by_island(self, by_bus: Floats | Bools) -> Floats:
        return _by_island(self.island, by_bus.astype(float, copy=False), self.island_count)

    def shift_factors(self, lines: Ints, units: Floats | float = 1.0) -> Floats:
        """With a column for each line: by bus, the angle across it if so many `units` entered there."""
        transfers, columns = np.zeros((self._wiring.bus_count, len(lines))), np.arange(len(lines))
        transfers[self._wiring.start[lines], columns], transfers[self._wiring.end[lines], columns] = units, -units
        return self.angles(transfers) if len(lines) else transfers

    def one_of_each_pair(self, lines: Ints) -> Ints:
        """The first of these between each two buses, in order. Relieving it usually relieves the lines beside it."""
        first: dict[int, int] = {}
        for pair, line in zip(self._wiring.pair[lines].tolist(), lines.tolist(), strict=True):
            first.setdefault(pair, line)
        return np.array(list(first.values()))

    def is_sound(self) -> bool:
        """False where negative reactances cancel the others, so that the factors mean nothing."""
        if not (self.susceptance < 0).any():
            return True
        probe = np.sin(np.arange(1.0, self._wiring.bus_count + 1))
        with np.errstate(all="ignore"):
            angles = self.angles(probe)
            missed = probe - self.leaving(self.susceptance * self.across(angles))
            missed[self._tied] -= angles[self._tied]
            return bool(np.abs(missed).max() < _MOST_IMBALANCE and np.abs(angles).max() < 1 / _MOST_IMBALANCE)


def sums(places: Ints, values: Floats | Bools, count: int) -> Floats:
    return np.bincount(places, values, count).astype(float, copy=False)  # with no values it gives integers


@kernel
def _islands(start: Ints, end: Ints, on: Bools, buses: int) -> tuple[Ints, Ints]:
    """By union and find. Each bus points to a lower one of its island, so one pass can then number them."""
    lower = np.arange(buses)
    for line in range(len(on)):
        if on[line]:
            one, other = start[line], end[line]
            while lower[one] != lower[other]:
                if lower[one] < lower[other]:
                    one, other = other, one
                last = lower[one]
                lower[one] = lower[other]
                one = last
    firsts, count = np.zeros(buses, np.int64), 0
    for bus in range(buses):
        if lower[bus] == bus:
            firsts[count], lower[bus] = bus, count
            count += 1
        else:
            lower[bus] = lower[lower[bus]]
    return firsts[:count], lower


@kernel
def _entries(start: Ints, end: Ints, susceptance: Floats, tied: Ints, buses: int) -> Floats:
    """One for each line, and then the diagonal."""
    lines = len(susceptance)
    entries = np.zeros(lines + buses)
    for line in range(lines):
        entries[line] = -susceptance[line]
        entries[lines + start[line]] += susceptance[line]
        entries[lines + end[line]] += susceptance[line]
    for bus in tied:
        entries[lines + bus] += 1.0
    return entries


@kernel
def _across(start: Ints, end: Ints, by_bus: Floats) -> Floats:
    by_line = np.zeros(len(start))
    for line in range(len(start)):
        by_line[line] = by_bus[start[line]] - by_bus[end[line]]
    return by_line


@kernel
def _leaving(start: Ints, end: Ints, by_line: Floats, buses: int) -> Floats:
    by_bus = np.zeros(buses)
    for line in range(len(start)):
        by_bus[start[line]] += by_line[line]
        by_bus[end[line]] -= by_line[line]
    return by_bus


@kernel
def _by_island(island: Ints, by_bus: Floats, islands: int) -> Floats:
    """Most buses are in the island of the bus before, and a running sum of those is the quicker."""
    totals, last, running = np.zeros(islands), 0, 0.0
    for bus in range(len(island)):
        if island[bus] != last:
            totals[last] += running
            last, running = island[bus], 0.0
        running += by_bus[bus]
    totals[last] += running
    return totals
