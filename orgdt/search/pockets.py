"""Pocket rows: many small sets of buses lack power at once, and together they may shed only so much.

A cut-set row gives one set all the shedding that the system allows, and counts each line at its whole capacity. On a
large grid that says little. Here the sets are disjoint. Each lacks d, its load less its sources, and must shed d less
what its lines bring in. It cannot shed less than nothing, so a line that is 0 or 1 counts for at most d. A line brings
power to only one of its ends, beyond what a negative resistance makes, which is among the sources. So between two
pockets it counts for the better one. The sum over the pockets is within what may be shed. That holds for the critical
load alone, and for all load.
"""

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.formulation.freedom import Layout
from orgdt.grid.islands import islands
from orgdt.grid.study import Study
from orgdt.search.requirements import Requirement
from orgdt.search.transport import Transport

_THRESHOLDS = (0.999, 0.8, 0.6, 0.45, 0.3, 0.15, 1e-3)
_JITTER = 0.3
_LEAST_SHORTFALL = 1e-3  # per unit
_MOST_ROWS = 20


class Pockets:
    def __init__(self, study: Study) -> None:
        self._network, self._layout, self._transport = study.network, Layout.of(study.network), Transport.of(study)
        self._random = np.random.default_rng(0)

    def requirement(self, pocket: Ints, groups: int) -> Requirement:
        """`pocket` numbers the set of each bus, or is -1. The load is that of the first so many service `groups`."""
        network, layout, transport = self._network, self._layout, self._transport
        inside = pocket >= 0
        lack = np.maximum(np.bincount(pocket + 1, self._lack(groups) * inside), 0)
        start, end = pocket[network.from_bus] + 1, pocket[network.to_bus] + 1
        useful = np.maximum(lack[start], lack[end]) * (start != end)
        weights = np.zeros(layout.size)
        weights[layout.close] = np.minimum(transport.capacity, useful)
        weights[layout.compensate] = np.minimum(transport.capacity + transport.extra, useful) - weights[layout.close]
        weights[layout.capacity] = lack[pocket + 1] > 0
        return Requirement(weights, float(lack.sum() - transport.sheddable[:groups].sum()), layout.discrete.stop)

    def separate(self, freedoms: Floats) -> list[Requirement]:
        """Rows that some row of `freedoms` misses. Pockets are the islands left by lines above some availability."""
        closed = freedoms[:, self._layout.close]
        blurred = np.where(closed < 1, closed ** self._random.uniform(1 - _JITTER, 1 + _JITTER, closed.shape), 1)
        levels = [self._islands(blurred > threshold) for threshold in _THRESHOLDS]
        found = []
        for groups in (1, 2):
            pocket, shed = self._best_pockets(freedoms, levels, groups)
            excess = shed - self._transport.sheddable[:groups].sum()
            for row in np.argsort(-excess, kind="stable")[:_MOST_ROWS]:
                if excess[row] > _LEAST_SHORTFALL:
                    found.append(self.requirement(pocket[row], groups))
        return found

    def _best_pockets(self, freedoms: Floats, levels: list[Ints], groups: int) -> tuple[Ints, Floats]:
        """The levels nest, so each island is either one pocket or keeps the best pockets within it."""
        network, layout, transport = self._network, self._layout, self._transport
        size = levels[0].size
        capacity = transport.capacity + transport.extra * freedoms[:, layout.compensate]
        pocket, share = np.full(levels[0].shape, -1), np.zeros(levels[0].shape)  # of what each bus's pocket must shed
        for level, label in enumerate(levels):
            lack = np.bincount(label.ravel(), np.tile(self._lack(groups), len(label)), size)
            shed = lack - np.bincount(label.ravel(), freedoms[:, layout.capacity].ravel(), size)
            start, end = label[:, network.from_bus], label[:, network.to_bus]
            for side in (start, end):
                brought = np.minimum(capacity, np.maximum(lack[side], 0)) * freedoms[:, layout.close] * (start != end)
                shed -= np.bincount(side.ravel(), brought.ravel(), size)
            better = (shed > np.bincount(label.ravel(), share.ravel(), size) + 1e-9)[label]
            pocket = np.where(better, level * network.bus_count + label - label.min(axis=1, keepdims=True), pocket)
            share = np.where(better, shed[label] / np.bincount(label.ravel())[label], share)
        return pocket, share.sum(axis=1)

    def _islands(self, present: Bools) -> Ints:
        """A label for each bus in each row of `present`. No two rows share one."""
        network, (copy, line) = self._network, np.nonzero(present)
        start, end = (copy * network.bus_count + bus[line] for bus in (network.from_bus, network.to_bus))
        return islands(len(present) * network.bus_count, start, end).reshape(len(present), -1)

    def _lack(self, groups: int) -> Floats:
        return self._transport.loads[:, :groups].sum(axis=1) - self._transport.supply
