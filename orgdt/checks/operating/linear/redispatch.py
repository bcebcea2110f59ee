"""The program of one state: how to change a first dispatch, and what to shed, so that every limit is met.

Its columns are the changes, all at zero to begin with. It has no angles, and no row until one is found broken: the
balance of an island, a service level, or the angle across a line, which is a row of shift factors.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.operating.linear.circuit import Circuit
from orgdt.conic.dense_simplex import TOLERANCE, DenseSimplex
from orgdt.grid.per_unit import Network
from orgdt.runtime.work import spend

_LINES_A_ROUND = 16
_ROUND_WORK, _ROUND_WORK_A_LINE = 1e-4, 3e-8
_MOST_GAP = 1e-6
_BROKEN = 10 * TOLERANCE


@dataclass(frozen=True, eq=False)
class State:
    """A discrete state, with all that the program needs to know of it."""

    circuit: Circuit
    on: Bools  # by line
    compensated: Bools
    shifting: Bools
    limit: Floats  # on the angle across each line
    lit: Bools  # by bus
    capacity: Floats  # by bus, and zero where it is dark; a negative load counts, since it may be curtailed


@dataclass(frozen=True, eq=False)
class Terms:
    """What the programs of one grid share."""

    network: Network
    load: Floats  # by bus, where it is positive
    members: Floats  # the real-power service rows by buses, as ones and zeros
    sheddable: Floats  # by such a row
    weight: Floats
    has_shifts: bool
    scale: Floats  # by line, from its angle to about its flow, in which its row is written
    # Small costs choose among equal optima. They also keep ties, on which a dual simplex stalls, out of its ratio test.
    shed_cost: Floats  # by bus
    change_cost: Floats  # by bus, for generation


@dataclass(frozen=True, eq=False)
class Solution:
    supply: Floats  # by bus
    shed: Floats  # by bus, dark ones included
    angle: Floats  # by line: across it, with its shifts
    phase_shift: Floats  # by line
    link_p: Floats
    line_dual: Floats  # by line: how the cost would grow if the angle that it is held at rose
    island_price: Floats  # of power at the bus that is tied down
    least: bool  # its duals prove that
    shed_price: Floats  # by bus: what shedding a unit there costs


class Redispatch:
    """The columns are more supply, less supply and shedding at single buses, then the devices, then the shortfalls."""

    def __init__(self, terms: Terms, state: State, first_supply: Floats) -> None:
        self._terms, self._state, self._first_supply = terms, state, first_supply
        network, circuit = terms.network, state.circuit
        self._load = load = terms.load * state.lit
        self._first = (
            first_supply - load - (circuit.leaving(-circuit.susceptance * network.shift) if terms.has_shifts else 0.0)
        )
        # A service row with nothing left to shed is a plain cost.
        self._allowed = terms.sheddable - terms.members @ (terms.load - load)
        spent = self._allowed <= 0
        self._open_rows = np.flatnonzero(~spent)
        self._shed_price = terms.shed_cost + (terms.weight * spent) @ terms.members

        room = state.capacity - first_supply
        more, less, self._loaded = ((amount > TOLERANCE).nonzero()[0] for amount in (room, first_supply, load))
        self._buses = np.concatenate((more, less, self._loaded))
        self._sign = np.ones(len(self._buses))
        self._sign[len(more) : len(more) + len(less)] = -1.0
        self._devices = devices = _Devices(network, state)
        self._sheds = slice(len(more) + len(less), len(self._buses))
        self._moved = slice(len(self._buses), len(self._buses) + len(devices.upper))
        self._width = self._moved.stop + len(self._open_rows)
        device_cost = terms.change_cost.min() * np.linspace(0.5, 1, len(devices.upper)) if len(devices.upper) else ()
        costs = terms.change_cost[more], terms.change_cost[less], self._shed_price[self._loaded], device_cost
        uppers = room[more], first_supply[less], load[self._loaded], devices.upper
        self._lp = DenseSimplex(
            np.concatenate((*costs, terms.weight[self._open_rows])),
            np.concatenate((*uppers, np.full(len(self._open_rows), load.sum()))),
        )
        # Each row has one number: the lines come first, then the islands, and then the service rows.
        self._rows: list[int] = []
        self._first_island = network.line_count
        self._first_service = network.line_count + circuit.island_count

    def solve(self) -> Solution | None:
        """None where the state could not be run. `troubled` then says where."""
        terms, state, lp = self._terms, self._state, self._lp
        x: Floats = np.zeros(self._width)
        scale, first_angle = terms.scale * state.on, None
        while True:
            spend(_ROUND_WORK + _ROUND_WORK_A_LINE * len(scale))
            injection, angle, shed = self._flows(x)
            first_angle = angle if first_angle is None else first_angle
            over = (np.abs(angle) - state.limit) * scale
            lines = (over > _BROKEN).nonzero()[0]
            islands = (np.abs(state.circuit.by_island(injection)) > _BROKEN).nonzero()[0]
            missed = (terms.members @ shed - self._allowed)[self._open_rows] - x[self._moved.stop :]
            services = (missed > _BROKEN).nonzero()[0]
            if not (len(lines) or len(islands) or len(services)):
                return self._solution(x, angle, shed)
            if len(lines) > 1:
                lines = state.circuit.one_of_each_pair(lines[np.argsort(-over[lines], kind="stable")])[:_LINES_A_ROUND]
            if len(lines):  # relieving a line would upset its island's balance
                ends = state.circuit.island[terms.network.from_bus[lines]]
                wanted = {*islands.tolist(), *ends.tolist()}
                islands = np.array(sorted(one for one in wanted if self._first_island + one not in self._rows), int)
            rows = np.concatenate((lines, self._first_island + islands, self._first_service + services)).tolist()
            if not rows or not set(rows).isdisjoint(self._rows):  # the simplex holds a row as met that is not
                return None
            self._rows += rows
            self._add(lines, islands, services, first_angle)
            if not lp.solve():
                return None
            x = lp.point()

    def troubled(self) -> Bools:
        """By bus: its island has a part in the failure."""
        rows, island = np.array(self._rows)[self._lp.conflict], self._state.circuit.island
        return np.isin(island, island[self._terms.network.from_bus[rows[rows < self._first_island]]])

    def _flows(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """What enters each bus, the angle across each line, and what each lit bus sheds."""
        network, circuit, devices = self._terms.network, self._state.circuit, self._devices
        injection = self._first + np.bincount(self._buses, self._sign * x[: len(self._buses)], network.bus_count)
        turn = -network.shift
        if len(moved := x[self._moved]):
            injection, turn = injection + moved @ devices.injection, turn + moved @ devices.turn
        shed = np.zeros(network.bus_count)
        shed[self._loaded] = x[self._sheds]
        return injection, circuit.across(circuit.angles(injection)) + turn, shed

    def _add(self, lines: Ints, islands: Ints, services: Ints, first_angle: Floats) -> None:
        terms, circuit, devices = self._terms, self._state.circuit, self._devices
        flows, singles = len(lines) + len(islands), len(self._buses)
        scale, limit, angle = terms.scale[lines], self._state.limit[lines], first_angle[lines]
        rows = np.zeros((flows + len(services), self._width))
        of_lines = map(circuit.shift_factors, lines.tolist(), scale.tolist())
        of_islands = ((circuit.island == island).astype(float) for island in islands.tolist())
        for row, by_bus in zip(rows, chain(of_lines, of_islands), strict=False):
            by_bus.take(self._buses, out=row[:singles], mode="clip")  # that mode needs no buffer
            row[:singles] *= self._sign
            if len(devices.upper):
                row[self._moved] = devices.injection @ by_bus
        if len(devices.upper):
            rows[: len(lines), self._moved] += (devices.turn[:, lines] * scale).T
        for place, service in enumerate(services.tolist(), flows):
            rows[place, self._sheds] = terms.members[self._open_rows[service], self._loaded]
            rows[place, self._moved.stop + service] = -1.0
        lacking = -circuit.by_island(self._first)[islands] if len(islands) else ()
        self._lp.add_rows(
            rows,
            np.concatenate(((-limit - angle) * scale, lacking, np.full(len(services), -self._load.sum() - 1))),
            np.concatenate(((limit - angle) * scale, lacking, self._allowed[self._open_rows[services]])),
        )

    def _solution(self, x: Floats, angle: Floats, shed: Floats) -> Solution:
        terms, network, supplies = self._terms, self._terms.network, slice(self._sheds.start)
        change = np.bincount(self._buses[supplies], self._sign[supplies] * x[supplies], network.bus_count)
        duals = np.zeros(self._first_service + len(self._open_rows))
        duals[self._rows] = self._lp.duals()
        link_p, phase_shift = self._devices.settings(x[self._moved])
        return Solution(
            supply=self._first_supply + change,
            shed=shed + (terms.load - self._load),
            angle=angle,
            phase_shift=phase_shift,
            link_p=link_p,
            line_dual=duals[: self._first_island] * terms.scale,
            island_price=duals[self._first_island : self._first_service],
            least=self._lp.gap() <= _MOST_GAP,
            shed_price=self._shed_price - duals[self._first_service :] @ terms.members[self._open_rows],
        )


class _Devices:
    """The columns that act on more than one bus. Each has an `injection` by bus, and a `turn` of each line's angle.

    The links come first. Then come the phase shifters, and the islands that only lines without reactance hold in phase
    with others: once for turning forwards, and once for turning back.
    """

    def __init__(self, network: Network, state: State) -> None:
        circuit, links, start, end = state.circuit, network.links, network.from_bus, network.to_bus
        self._network, self._shifters = network, state.shifting.nonzero()[0]
        idle = (state.on & (circuit.susceptance == 0)).nonzero()[0]
        loose = np.unique(circuit.island[np.append(start[idle], end[idle])]) if len(idle) else idle
        turning = len(self._shifters) + len(loose)
        count = len(links) + 2 * turning
        self.upper = np.zeros(count)
        self.injection, self.turn = np.zeros((count, network.bus_count)), np.zeros((count, network.line_count))
        if not count:
            return
        places = np.arange(len(links))
        self.upper[places] = links.p_max * links.between(state.lit)
        self.injection[places, links.from_bus] = -1.0
        self.injection[places, links.to_bus] += links.efficiency
        places, lines = len(links) + np.arange(len(self._shifters)), self._shifters
        self.upper[places], self.turn[places, lines] = network.shift_limit, 1.0
        self.injection[places, start[lines]] = -circuit.susceptance[lines]
        self.injection[places, end[lines]] = circuit.susceptance[lines]
        for place, island in enumerate(loose.tolist(), len(links) + len(lines)):
            self.upper[place] = (state.limit + np.abs(network.shift) + network.shift_limit)[state.on].sum()
            self.turn[place] = circuit.across((circuit.island == island).astype(float))
        forwards, back = slice(len(links), len(links) + turning), slice(len(links) + turning, count)
        self.upper[back] = self.upper[forwards]
        self.injection[back], self.turn[back] = -self.injection[forwards], -self.turn[forwards]

    def settings(self, x: Floats) -> tuple[Floats, Floats]:
        """What each link takes, and by line its shifter's angle."""
        links, phase_shift = len(self._network.links), np.zeros(self._network.line_count)
        forwards, back = x[links:].reshape(2, (len(x) - links) // 2)
        phase_shift[self._shifters] = (forwards - back)[: len(self._shifters)]
        return x[:links], phase_shift
