"""The discrete state of a scenario: lines on, compensation on, buses lit."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.formulation.freedom import Layout
from orgdt.grid.operation import Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.study import ModelledGrid


@dataclass(frozen=True, eq=False)
class TopologyVars:
    """An arc is one way to run a line: plain, or compensated. At most one arc of a line is on."""

    network: Network
    lines: Ints  # those that can be on
    arc_slot: Ints  # each arc's place in `lines`
    arc_compensated: Bools
    arc_on: Affine
    on: Affine  # by entry of `lines`
    lit: Affine
    choices: Ints  # the column of each line's on, each line's compensation and each bus's lit; -1 for none

    @property
    def arc_line(self) -> Ints:
        return self.lines[self.arc_slot]

    @property
    def arc_reactance(self) -> Floats:
        return self.network.x[self.arc_line] * np.where(self.arc_compensated, self.network.facts_factor, 1.0)

    def by_line(self, by_arc: Affine) -> Affine:
        return by_arc.sum_into(self.arc_slot, len(self.lines))

    def leaving(self, at_from: Affine, at_to: Affine) -> Affine:
        """By bus, the sum of what enters its arcs."""
        network, line = self.network, self.arc_line
        return at_from.sum_into(network.from_bus[line], network.bus_count) + at_to.sum_into(
            network.to_bus[line], network.bus_count
        )

    def read(self, point: Floats) -> Topology:
        on, compensated = np.zeros((2, self.network.line_count), dtype=bool)
        chosen = self.arc_on.at(point) > 0.5
        on[self.arc_line[chosen]] = True
        compensated[self.arc_line[chosen & self.arc_compensated]] = True
        return Topology(on, compensated, self.lit.at(point) > 0.5)


def add_topology(program: Program, grid: ModelledGrid, freedom: Affine, most: Floats) -> TopologyVars:
    """`most` bounds `freedom` from above; whatever it rules out gets no variable."""
    network, layout = grid.network, Layout.of(grid.network)
    lines = np.flatnonzero(most[layout.close] > 0)
    compensable = np.flatnonzero(most[layout.compensate][lines] > 0)
    may_be_dark = darkness_matters(grid)
    on, compensated = program.binaries(len(lines)), program.binaries(len(compensable))
    lit = program.binaries(network.bus_count) if may_be_dark else Affine.of(1.0, network.bus_count)

    program.require(on <= freedom[layout.close][lines], compensated <= on[compensable])
    program.require(compensated <= freedom[layout.compensate][lines[compensable]])
    program.require(on >= lit[network.from_bus[lines]] - freedom[layout.open][lines])
    if may_be_dark:
        program.require(on >= lit[network.to_bus[lines]] - freedom[layout.open][lines])
        program.require(on <= lit[network.from_bus[lines]], on <= lit[network.to_bus[lines]])
        floodable = np.flatnonzero(network.substation >= 0)
        program.require(lit[floodable] <= freedom[layout.light][network.substation[floodable]])

    choices = np.full(2 * network.line_count + network.bus_count, -1)
    choices[lines], choices[network.line_count + lines[compensable]] = on.columns, compensated.columns
    choices[2 * network.line_count + lit.rows] = lit.columns
    arc_slot = np.concatenate((np.arange(len(lines)), compensable))
    arc_on = Affine.stack([on - compensated.sum_into(compensable, len(lines)), compensated])
    return TopologyVars(network, lines, arc_slot, np.arange(len(arc_slot)) >= len(lines), arc_on, on, lit, choices)


def darkness_matters(grid: ModelledGrid) -> bool:
    """False where any dark island could as well be lit, with one voltage and no flow, so that all buses may be."""
    network = grid.network
    if network.shift.any() or network.substation_count:
        return True
    return grid.model == "qc" and bool(
        network.charging.any()
        or (network.tap != 1).any()
        or network.v_min.max() > network.v_max.min()
        or (network.gen_q_min > 0).any()
        or (network.gen_q_max < 0).any()
    )
