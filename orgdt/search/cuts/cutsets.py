"""Cut-sets: the lines across the border of a set of buses must bring in what the set cannot make.

In any working scenario a set S serves its critical and other real load, less at most what may be shed of each.
`Transport` bounds its sources and its lines. The search for sets here is thorough, and suits small grids alone.
"""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats
from orgdt.checks.cut import Cut
from orgdt.checks.transport.model import Transport
from orgdt.formulation.freedom import Layout, by_conditions
from orgdt.grid.islands import islands
from orgdt.grid.study import Study
from orgdt.runtime.work import spend

_LEAST_DEFICIT = 1e-3
_SHORT = 0.98


class CutSets:
    def __init__(self, study: Study) -> None:
        self._transport, self._searches = Transport.of(study), dict[Transport, SetSearch]()

    def separate(self, freedoms: Floats) -> list[Cut]:
        """Sets that some row of `freedoms` leaves short."""
        found: list[Cut] = []
        for code, rows in by_conditions(self._transport.network, freedoms):
            if (transport := self._transport.under(code)) not in self._searches:
                self._searches[transport] = SetSearch(transport)
            found += self._searches[transport].separate(freedoms[rows], len(rows) / len(freedoms))
        return found


class SetSearch:
    """Under one storm's loads and plants."""

    def __init__(self, transport: Transport) -> None:
        self._layout, self._transport = Layout.of(transport.network), transport
        graph = self._graph = self._transport.graph
        nodes = np.arange(graph.node_count)[:, None]
        self._touches = (nodes == graph.start) | (nodes == graph.end)
        self._random = np.random.default_rng(0)

    def cut(self, inside: Bools) -> Cut:
        transport = self._transport
        return transport.cut_set(
            inside, float(transport.must_serve(inside @ transport.loads) - inside @ self._graph.supply)
        )

    def separate(self, freedoms: Floats, share: float) -> list[Cut]:
        """By many local searches at once, or that `share` of them."""
        count = max(int(share * min(tuning.CUTSET_TABLE // max(self._touches.size, 1), tuning.MOST_CUTSET_STARTS)), 4)
        freedom = freedoms[self._random.integers(len(freedoms), size=count)]
        inside = self._starts(self._graph.gates(freedom))
        best, moving = np.full(count, np.inf), np.arange(count)
        while len(moving):
            spend(tuning.CUTSET_WORK + tuning.CUTSET_WORK_A_TERM * len(moving) * self._touches.size)
            scores = self._scores_after_flips(inside[moving], freedom[moving])
            better = scores.min(axis=1) < best[moving] - 1e-6
            moving, scores = moving[better], scores[better]
            best[moving] = scores.min(axis=1)
            inside[moving, scores.argmin(axis=1)] ^= True
        return [cut for one in np.unique(inside[best < _SHORT], axis=0) if (cut := self.cut(one)).need > 0]

    def _scores_after_flips(self, inside: Bools, freedom: Floats) -> Floats:
        """Sets by nodes: the share of its row that each set meets once that node has changed sides.

        The row is taken in its tightened forms: firm lines granted, then capacities capped or lines counted.
        """
        graph, layout = self._graph, self._layout
        closed, supply = graph.gates(freedom), graph.supply + graph.new_capacity(freedom, layout)
        capacity = (graph.capacity + graph.compensation(freedom, layout)).astype(np.float32)
        firm = closed > 0.999
        sign = np.where(inside, -1.0, 1.0)
        loads = (inside @ self._transport.loads)[:, None] + sign[:, :, None] * self._transport.loads
        sources = (inside * supply).sum(axis=1, keepdims=True) + sign * supply
        border = (self._border(inside)[:, None, :] ^ self._touches).astype(np.float32)

        def across(table: Floats, by_line: Floats) -> Floats:
            return (table @ by_line.astype(np.float32)[:, :, None])[:, :, 0]

        deficit = self._transport.must_serve(loads) - sources - across(border, capacity * firm)
        rest = np.maximum(deficit, _LEAST_DEFICIT).astype(np.float32)
        capped = np.minimum((capacity * ~firm)[:, None, :] * border, rest[:, :, None])
        lines_needed = np.ceil(rest / np.maximum(capped.max(axis=2, initial=0), 1e-9) - 1e-6)
        met = np.minimum(across(capped, closed) / rest, across(border, closed * ~firm) / lines_needed)
        # Larger deficits break ties, and lead a set that has none towards one.
        return np.where(deficit > _LEAST_DEFICIT, met - 1e-3 * rest, 10 - deficit)

    def _starts(self, closed: Floats) -> Bools:
        """Lines are drawn by their availability. A start is one of the islands left, or all that lack power."""
        graph, count, nodes = self._graph, len(closed), self._graph.node_count
        copy, edge = np.nonzero(self._random.random(closed.shape) < closed * self._random.uniform(0.5, 1.2, (count, 1)))
        start, end = (copy * nodes + node[edge] for node in (graph.start, graph.end))
        label = islands(count * nodes, start, end).reshape(count, -1)
        lack = np.bincount(label.ravel(), np.tile(0.9 * self._transport.loads[:, :2].sum(axis=1) - graph.supply, count))
        chosen = label[np.arange(count), self._random.integers(nodes, size=count)]
        return np.where(np.arange(count)[:, None] % 2, label == chosen[:, None], lack[label] > 0)

    def _border(self, inside: Bools) -> Bools:
        return inside[..., self._graph.start] ^ inside[..., self._graph.end]
