"""Shedding cuts: all the pockets that a storm leaves may, between them, shed only so much.

A storm is local, so each scenario gets a merged grid. Buses that undamaged lines join are one node, until a minimum cut
of the whole grid shows that they must be split. Merging only relaxes the `Transport` model. A small LP then finds the
least load that the nodes can shed under pocket rows, given a freedom x, with y forward + y backward ≤ x for each line.

A working operation gives a flow in the merged grid. It can be taken to serve each node's own load first, and it uses
each line in one direction, so it gives a solution of that LP which sheds no more than is allowed. The LP's duals bound
its optimum from below by an affine function of freedom. That function is therefore within the allowance: a Benders cut.
"""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.checks.transport.flow_graph import UNGATED
from orgdt.checks.transport.model import LoadGroup, Transport
from orgdt.checks.transport.pockets import MergedGrid
from orgdt.conic import Program
from orgdt.conic.relaxation import Relaxation
from orgdt.conic.rows import Rows
from orgdt.formulation.freedom import Layout, by_conditions
from orgdt.grid.islands import islands
from orgdt.runtime.work import account
from orgdt.search.master.space import DesignSpace

_TRACE = 1e-5  # of an absent line; at exactly zero its dual is not unique, and is often far too large
_LEAST_EXCESS = 1e-6  # per unit


class SheddingModel:
    """One group of loads in one scenario. `label` gives the merged node of each node of the flow graph.

    It grants the scenario's `least` freedom and allows for the `most` of any scenario, so its cuts hold in all.
    """

    def __init__(self, transport: Transport, group: LoadGroup, least: Floats, most: Floats, label: Ints) -> None:
        graph, layout = transport.graph, Layout.of(transport.network)
        self._layout, self._group, self._label, self._code = layout, group, label, transport.network.code
        self._bus_label = label[: transport.network.bus_count]
        lack, count = np.bincount(label, group.lack), int(label.max()) + 1
        need, start, end = np.maximum(lack, 0), label[graph.start], label[graph.end]
        # Compensation is one more edge beside its line.
        lines = np.concatenate((np.arange(len(start)), np.arange(layout.close.stop)))
        entries = np.concatenate((graph.gate, np.arange(layout.size)[layout.compensate]))
        capacity = np.concatenate((graph.capacity, graph.extra[layout.close]))
        kept = (capacity > 0) & ((most[entries] > 0) | (entries == UNGATED)) & (start != end)[lines]
        entries, lines, capacity = entries[kept], lines[kept], np.minimum(capacity[kept], need.sum())
        firm, sure = np.zeros((count, count)), (least[entries] >= 1) | (entries == UNGATED)
        np.add.at(firm, (start[lines[sure]], end[lines[sure]]), capacity[sure])
        self._entries, lines, capacity = entries[~sure], lines[~sure], capacity[~sure]
        tail, head = np.append(start[lines], end[lines]), np.append(end[lines], start[lines])
        self._grid = MergedGrid(need, np.maximum(-lack, 0), firm + firm.T, tail, head, np.tile(capacity, 2))
        self._buildable = most[layout.capacity] > 0

        program = Program()
        shed, new = (
            program.variables(count, 0, need),
            program.variables(count, 0, np.bincount(self._bus_label, most[layout.capacity], count)),
        )
        y, x = program.variables(len(tail), 0, 1), program.variables(len(lines), 0, 1)
        program.require(y[: len(lines)] + y[len(lines) :] <= x)
        program.minimise(shed.sum())
        self._shed, self._new, self._y, self._x = (one.columns for one in (shed, new, y, x))
        self._lp = Relaxation(program.standard_form(), patience=tuning.SHEDDING_PATIENCE)
        self._table: Floats = np.zeros((0, 2 * count + len(tail)))
        self._needs: Floats = np.zeros(0)

    def cut(
        self, freedom: Floats, rounds: int, random: np.random.Generator, starved: Sequence[Bools] = ()
    ) -> Cut | None:
        """It looks for new pocket rows up to `rounds` times, first among the `starved` sets of buses too."""
        lp, grid = self._lp, self._grid
        built = np.bincount(self._bus_label, freedom[self._layout.capacity], len(self._new))
        given = np.append(built, np.maximum(freedom[self._entries], _TRACE))
        lp.set_bounds(np.append(self._new, self._x), given, given)
        rounds = rounds if len(self._needs) else max(rounds, tuning.FIRST_POCKET_ROUNDS)
        while self._solve() and rounds:
            rounds, (shed, new, y) = rounds - 1, (lp.point[one] for one in (self._shed, self._new, self._y))
            y = y * (y > 2 * _TRACE)
            sets = [grid.grown_sets(grid.need - shed - new > _LEAST_EXCESS, y, random)]
            sets += [grid.parts_of(np.bincount(self._label, buses) > 0, y) for buses in starved if buses.any()]
            table, needs = grid.violated_rows(np.vstack(sets), shed, new, y)
            if not len(needs):
                break
            self._table = np.vstack((self._table, table))[-tuning.MOST_POCKET_ROWS :]
            self._needs, starved = np.append(self._needs, needs)[-tuning.MOST_POCKET_ROWS :], ()
        return self._benders_cut() if self._group.sheddable + _LEAST_EXCESS < lp.objective < np.inf else None

    def _solve(self) -> bool:
        """Under every known row."""
        lp, columns = self._lp, np.arange(self._table.shape[1])
        for _ in range(tuning.MOST_POCKET_ROWS):
            if not lp.solve():
                return False
            slack = self._table @ lp.point[columns] - self._needs
            if not len(missed := np.flatnonzero(slack < -1e-5 * np.maximum(self._needs, 1))):
                return True
            missed = missed[np.argsort(slack[missed], kind="stable")[: 2 * tuning.POCKET_ROWS]]
            lp.add_cuts(Rows.of_padded(columns, self._table[missed], self._needs[missed]))
        return lp.solve()

    def _benders_cut(self) -> Cut | None:
        certificate, weights = self._lp.certificate(), np.zeros(self._layout.size)
        slopes, free = certificate.slopes, np.append(self._shed, self._y)
        np.add.at(weights, self._entries, np.maximum(-slopes[self._x], 0))
        weights[self._layout.capacity] = np.maximum(-slopes[self._new], 0)[self._bus_label] * self._buildable
        need = certificate.constant + np.minimum(slopes[free], 0) @ self._lp.upper[free] - self._group.sheddable
        return Cut(weights, float(need), self._layout).only_under(self._code) if need > _LEAST_EXCESS else None


class Shedding:
    """The models of all the scenarios. Each method takes one flat freedom for each of `scenarios`."""

    def __init__(self, space: DesignSpace, valued_group: int | None = None) -> None:
        """For the service levels, or else for one of a plan's groups."""
        self._space, self._usual = space, Transport.of(space.study)
        self._valued_group, self._most = valued_group, space.investment.most
        self._random = np.random.default_rng(0)
        self._labels: dict[int, dict[int, Ints]] = {}  # by scenario, for each group that some design could starve
        self._models: dict[tuple[int, int], SheddingModel] = {}

    def separate(
        self, scenarios: Sequence[int], freedoms: Floats, rounds: int, most: int, *, split: bool = False
    ) -> list[tuple[int, Cut]]:
        """Up to about `most` cuts. With `split`, it first refines the nodes by the freedom and two roundings of it."""
        found: list[tuple[int, Cut]] = []
        layout = self._space.layout
        gates = np.r_[layout.close, layout.sites]
        with account("shedding cuts") as tally:
            for scenario, freedom in zip(scenarios, freedoms, strict=True):
                for group in self._at_risk(scenario):
                    starved: Sequence[Bools] = ()
                    if split:
                        trials = np.tile(freedom, (3, 1))
                        trials[1:, gates] = freedom[gates] > [self._random.random(len(gates)), np.full(len(gates), 0.5)]
                        starved = self._starved([(scenario, group)] * 3, trials)[0]
                    if (cut := self._model(scenario, group).cut(freedom, rounds, self._random, starved)) is not None:
                        found.append((scenario, cut))
                if len(found) >= most:
                    break
            tally.found += len(found)
        return found

    def refute(self, scenarios: Sequence[int], freedoms: Floats, rounds: int) -> list[tuple[int, Cut]]:
        """For whole freedoms. It finds none only where flows on the whole grid can serve every scenario."""
        found: list[tuple[int, Cut]] = []
        rows = {scenario: row for row, scenario in enumerate(scenarios)}
        with account("shedding cuts") as tally:
            for first in range(0, len(scenarios), tuning.FLOWS_AT_ONCE):
                block = scenarios[first : first + tuning.FLOWS_AT_ONCE]
                if not (pairs := [(scenario, group) for scenario in block for group in self._at_risk(scenario)]):
                    continue
                given = freedoms[[rows[scenario] for scenario, _ in pairs]]
                for (scenario, group), freedom, inside, fails in zip(
                    pairs, given, *self._starved(pairs, given), strict=True
                ):
                    if fails:
                        cut = self._model(scenario, group).cut(freedom, rounds, self._random, [inside])
                        found += [
                            (scenario, one) for one in (self._cut_set(scenario, group, inside), cut) if one is not None
                        ]
                if found:
                    break
            tally.found += len(found)
        return found

    def _transport(self, scenario: int) -> Transport:
        return self._usual.under(self._space.study.damage.conditions[scenario])

    def _groups(self, scenario: int) -> list[LoadGroup]:
        transport = self._transport(scenario)
        return transport.groups if self._valued_group is None else [transport.valued_groups[self._valued_group][1]]

    def _at_risk(self, scenario: int) -> Iterable[int]:
        if scenario not in self._labels and self._groups(scenario):
            least, label = self._space.least_freedom(scenario), self._merged(scenario, 0)
            labels = self._labels[scenario] = dict.fromkeys(range(len(self._groups(scenario))), label)
            _, fails = self._starved([(scenario, group) for group in labels], np.tile(least, (len(labels), 1)))
            self._labels[scenario] = {group: labels[group] for group in np.flatnonzero(fails).tolist()}
        return list(self._labels.get(scenario, ()))

    def _starved(self, pairs: Sequence[tuple[int, int]], freedoms: Floats) -> tuple[list[Bools], Bools]:
        """For each scenario and group: the buses that shed the most, and whether it is too much. If so, it splits."""
        groups = [self._groups(scenario)[group] for scenario, group in pairs]
        found, shed = dict[int, Bools](), np.zeros(len(pairs))
        for code, rows in by_conditions(self._usual.network, freedoms):
            lack = np.array([groups[row].lack for row in rows])
            nodes, shed[rows] = self._usual.under(code).starved(lack, freedoms[rows])
            found.update(zip(rows.tolist(), nodes, strict=True))
        sets = [found[row] for row in range(len(pairs))]
        fails = shed > np.array([one.sheddable for one in groups]) + _LEAST_EXCESS
        for (scenario, group), inside in compress(zip(pairs, sets, strict=True), fails):
            label = self._labels[scenario][group]
            side = 2 * label + inside
            if len(np.unique(side)) > label.max() + 1:
                self._labels[scenario][group] = self._merged(scenario, side)
                self._models.pop((scenario, group), None)
        return sets, fails

    def _merged(self, scenario: int, side: Ints | int) -> Ints:
        """One node for whatever the edges that are always there join, on one `side`."""
        graph = self._transport(scenario).graph
        side = np.broadcast_to(side, graph.node_count)
        firm = (graph.gates(self._space.least_freedom(scenario)) >= 1) & (side[graph.start] == side[graph.end])
        return islands(graph.node_count, graph.start[firm], graph.end[firm])

    def _model(self, scenario: int, group: int) -> SheddingModel:
        if (scenario, group) not in self._models:
            least, label = self._space.least_freedom(scenario), self._labels[scenario][group]
            loads = self._groups(scenario)[group]
            self._models[scenario, group] = SheddingModel(self._transport(scenario), loads, least, self._most, label)
        return self._models[scenario, group]

    def _cut_set(self, scenario: int, group: int, inside: Bools) -> Cut:
        loads = self._groups(scenario)[group]
        return self._transport(scenario).cut_set(inside, float(loads.lack @ inside - loads.sheddable))
