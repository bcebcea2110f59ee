"""Kirchhoff's laws under `dc`: from the power that enters each bus to the angle across each line."""

import numpy as np
import qdldl
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.per_unit import Network
from orgdt.runtime.work import spend

_FACTOR_WORK, _FACTOR_WORK_A_LINE, _SOLVE_WORK_A_BUS = 1e-4, 1e-7, 2e-8
_MOST_IMBALANCE = 1e-7  # per unit, in the test for a singular matrix


class Wiring:
    """What the circuits of one grid share: a pattern that has room for every line, and its ordering."""

    def __init__(self, network: Network) -> None:
        self.start, self.end, self.bus_count = network.from_bus, network.to_bus, network.bus_count
        count, buses = self.bus_count, np.arange(self.bus_count)
        rows = np.concatenate((np.minimum(self.start, self.end), buses))
        columns = np.concatenate((np.maximum(self.start, self.end), buses))
        keys, places = np.unique(columns * count + rows, return_inverse=True)
        self.pair, self._diagonal = places[: network.line_count], places[network.line_count :]
        self._rows, self._columns = (keys % count).astype(np.int32), (keys // count).astype(np.int32)
        starts = np.searchsorted(self._columns, np.arange(count + 1)).astype(np.int32)
        self._upper = csc_array((np.ones(len(keys)), self._rows, starts), shape=(count, count))
        self._graph = csr_array((np.ones(len(keys)), self._rows.copy(), starts), shape=(count, count))
        self._upper.data[self._diagonal] = count + 1.0  # any values will do that can be factorised
        self._solver = qdldl.Solver(self._upper, upper=True)
        self._held: Floats | None = None

    def islands(self, on: Bools) -> tuple[int, Ints]:
        """Their number, and that of each bus. A line that is off becomes a loop, so that the pattern stays."""
        joined = np.bincount(self.pair, on, len(self._rows)) > 0
        self._graph.indices[:] = np.where(joined, self._rows, self._columns)
        count, label = connected_components(self._graph, directed=False)
        return count, label.astype(int)

    def matrix(self, susceptance: Floats, tied: Ints) -> Floats:
        """The entries of the susceptance matrix, with each of the `tied` buses joined to the ground."""
        entries = sums(self.pair, -susceptance, len(self._rows))
        count = self.bus_count
        entries[self._diagonal] = np.bincount(self.start, susceptance, count) + np.bincount(
            self.end, susceptance, count
        )
        entries[self._diagonal[tied]] += 1.0
        return entries

    def solve(self, matrix: Floats, injection: Floats) -> Floats:
        """It holds the factors of the last matrix. They depend on nothing else."""
        if matrix is not self._held:
            self._upper.data[:] = self._held = matrix
            self._solver.update(self._upper, upper=True)
        spend(_SOLVE_WORK_A_BUS * self.bus_count)
        angles: Floats = self._solver.solve(injection)
        return angles


class Circuit:
    """One state's. `susceptance` is zero on the lines that are off. An island's imbalance goes to its tied bus."""

    def __init__(self, wiring: Wiring, susceptance: Floats) -> None:
        spend(_FACTOR_WORK + _FACTOR_WORK_A_LINE * len(susceptance))
        self._wiring, self.susceptance = wiring, susceptance
        self.island_count, self.island = wiring.islands(susceptance != 0)
        self._tied = np.full(self.island_count, wiring.bus_count)
        np.minimum.at(self._tied, self.island, np.arange(wiring.bus_count))
        self._matrix = wiring.matrix(susceptance, self._tied)

    def angles(self, injection: Floats) -> Floats:
        return self._wiring.solve(self._matrix, injection)

    def across(self, by_bus: Floats) -> Floats:
        """By line, the value at its first bus less that at its second."""
        return by_bus[self._wiring.start] - by_bus[self._wiring.end]

    def leaving(self, by_line: Floats) -> Floats:
        """By bus, what these flows take from it."""
        wiring = self._wiring
        return sums(wiring.start, by_line, wiring.bus_count) - sums(wiring.end, by_line, wiring.bus_count)

    def by_island(self, by_bus: Floats | Bools) -> Floats:
        return sums(self.island, by_bus, self.island_count)

    def shift_factors(self, line: int, units: float = 1.0) -> Floats:
        """By bus, the angle across `line` if so many `units` entered there."""
        transfer = np.zeros(self._wiring.bus_count)
        transfer[self._wiring.start[line]], transfer[self._wiring.end[line]] = units, -units
        return self.angles(transfer)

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
            try:
                angles = self.angles(probe)
            except (ValueError, RuntimeError):  # a pivot of zero
                return False
            missed = probe - self.leaving(self.susceptance * self.across(angles))
            missed[self._tied] -= angles[self._tied]
            return bool(np.abs(missed).max() < _MOST_IMBALANCE and np.abs(angles).max() < 1 / _MOST_IMBALANCE)


def sums(places: Ints, values: Floats | Bools, count: int) -> Floats:
    return np.bincount(places, values, count).astype(float, copy=False)  # with no values it gives integers
