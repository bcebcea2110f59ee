"""A screen that bounds one scenario's loss, with pocket rows beside the model's own.

The model sees losses, voltages and reactive power, but lets a sliver of a line carry a whole town's load. Pocket rows
forbid that. In one LP the two kinds of loss add up, where separate cuts would give only the larger.

A node is a set of buses that the scenario's undamaged lines join. Its need is its whole load and its spare all its
sources, so the rows hold of the load that any operation sheds, with y for the way that each line carries real power.
"""

import numpy as np
from scipy.sparse import csr_array

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.cut import Cut
from orgdt.checks.transport.flow_graph import UNGATED
from orgdt.checks.transport.model import Transport
from orgdt.checks.transport.pockets import MergedGrid
from orgdt.conic import Affine, Program
from orgdt.conic.relaxation import Relaxation
from orgdt.conic.rows import Rows
from orgdt.formulation.freedom import Layout
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.islands import islands
from orgdt.grid.study import ModelledGrid

_TRACE = 1e-3  # of an absent line, so that pocket rows can show what it is worth
_CONE_TOLERANCE = 2e-4


class LossScreen:
    """Its cuts hold for every freedom from `least` to `most`."""

    def __init__(self, grid: ModelledGrid, transport: Transport, least: Floats, most: Floats, *, angles: bool) -> None:
        program, layout = Program(), Layout.of(grid.network)
        self._layout, self._least, self._most = layout, least, most
        self._entries = np.flatnonzero(least < most)
        columns = program.variables(len(self._entries), least[self._entries], most[self._entries])
        freedom = columns.sum_into(self._entries, layout.size) + least * (least >= most)
        scenario = add_scenario(program, grid, freedom, most, angles=angles)
        self._pockets = self._add_pockets(program, transport, freedom, scenario.served.p)
        program.minimise(scenario.shortfall.sum())
        self._form, self._columns = program.standard_form(), columns.columns
        self._relaxation = Relaxation(self._form, patience=tuning.LOSS_SCREEN_PATIENCE)
        self._terms = self._pockets.matrix(len(self._form.cost))
        self._known, self._random = Rows.none(), np.random.default_rng(0)
        self._traced = np.zeros(layout.size)
        self._traced[layout.close] = self._traced[layout.sites] = _TRACE

    @property
    def size(self) -> int:
        return len(self._form.inequalities)

    def _add_pockets(self, program: Program, transport: Transport, freedom: Affine, served: Affine) -> Affine:
        """Returns σ, z and y, as `MergedGrid` orders them."""
        network, graph, layout = transport.network, transport.graph, self._layout
        firm = (graph.gates(self._least) >= 1) & (graph.gate != UNGATED)
        label = islands(graph.node_count, graph.start[firm], graph.end[firm])
        count, start, end = int(label.max()) + 1, label[graph.start], label[graph.end]
        capacity, crossing = graph.capacity + graph.compensation(self._most, layout), start != end
        steady, links = np.zeros((count, count)), crossing & (graph.gate == UNGATED)
        np.add.at(steady, (start[links], end[links]), capacity[links])
        edges = np.flatnonzero(crossing & ~links & (graph.gates(self._most) > 0))
        y = program.variables(2 * len(edges), 0, 1)
        program.require(y[: len(edges)] + y[len(edges) :] <= freedom[graph.gate[edges]])
        need = np.bincount(label, transport.by_node(network.load_p.clip(0)) + (-graph.supply).clip(0)).astype(float)
        spare = np.bincount(label, np.maximum(graph.supply, 0)).astype(float)
        tail, head = np.append(start[edges], end[edges]), np.append(end[edges], start[edges])
        self._grid = MergedGrid(need, spare, steady + steady.T, tail, head, np.tile(capacity[edges], 2))
        shed = ((network.load_p - served) * (network.load_p > 0)).sum_into(label[graph.load_node], count)
        return Affine.stack([shed, freedom[layout.capacity].sum_into(label[: network.bus_count], count), y])

    def cut(self, freedom: Floats, rounds: int) -> Cut:
        """It adds tangents and pocket rows until they gain little."""
        relaxation, previous = self._relaxation, -np.inf
        given = np.clip(np.maximum(freedom, self._traced), self._least, self._most)[self._entries]
        relaxation.set_bounds(self._columns, given, given)
        for round_number in range(1, rounds + 1):
            # Only round-off can make it infeasible, since every bus may be dark.
            if not relaxation.estimate(expected_pivots=self.size // tuning.ROWS_A_SCREEN_PIVOT):
                return Cut(np.zeros(self._layout.size), 0.0, self._layout)
            point, gained = relaxation.point, relaxation.objective - previous
            known = self._known.where(self._known.slack(point) < -1e-6)
            if round_number == rounds or (gained < tuning.LEAST_SCREEN_GAIN * relaxation.objective and not len(known)):
                break
            rows = self._form.cones.separate(point, _CONE_TOLERANCE) + (known if len(known) else self._new_rows(point))
            if not len(rows):
                break
            relaxation.add_cuts(rows)
            previous = relaxation.objective
        certificate, weights = relaxation.certificate(), np.zeros(self._layout.size)
        slopes = certificate.slopes[self._columns]
        weights[self._entries] = np.maximum(-slopes, 0)
        # Where more of an entry seems to hurt, the cut takes it to be at its least.
        need = certificate.bound - slopes @ given + np.maximum(slopes, 0) @ self._least[self._entries]
        return Cut(weights, float(need), self._layout)

    def _new_rows(self, point: Floats) -> Rows:
        grid, count = self._grid, len(self._grid.need)
        shed, new, y = np.split(self._pockets.at(point), [count, 2 * count])
        short, strong = grid.need - grid.spare - shed - new > tuning.LEAST_LOSS, y > 0.5
        label = islands(count, grid.tail[strong], grid.head[strong])
        sets = [grid.grown_sets(short, y, self._random), np.eye(count, dtype=bool), label == np.unique(label)[:, None]]
        table, needs = grid.violated_rows(np.vstack(sets), shed, new, y)
        rows = Rows.of_matrix(csr_array(table) @ self._terms, needs - table @ self._pockets.constant)
        self._known += rows
        self._known = self._known.take(np.arange(len(self._known))[-tuning.MOST_POCKET_ROWS :])
        return rows
