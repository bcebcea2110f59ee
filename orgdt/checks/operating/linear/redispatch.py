"""The program of one state: how to change a first dispatch, and what to shed, so that every limit is met.

Its columns are the changes, all at zero to begin with. It has no angles, and no row until one is found broken: the
balance of an island, a service level, or the angle across a line, which is a row of shift factors.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.operating.linear.circuit import sums
from orgdt.checks.operating.linear.state import Devices, State
from orgdt.conic.dense_simplex import TOLERANCE, DenseSimplex
from orgdt.grid.per_unit import Network
from orgdt.runtime.kernels import kernel
from orgdt.runtime.work import check_work, spend

_LINES_A_ROUND = 16
_ROUND_WORK, _ROUND_WORK_A_LINE = 6e-5, 1.5e-8
_MOST_GAP = _MOST_IMBALANCE = 1e-6
_BROKEN = 10 * TOLERANCE


@dataclass(frozen=True, eq=False)
class Terms:
    """What the programs of one grid share."""

    network: Network
    load: Floats  # by bus, where it is positive
    members: Floats | csr_array  # the real-power service rows by buses, as ones and zeros
    sheddable: Floats  # by such a row
    weight: Floats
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
    shed_price: Floats  # by bus: what shedding a unit there costs
    least: bool  # the duals prove that no point of this state costs less


class Redispatch:
    """The columns are more supply, less supply and shedding at single buses, then the devices, then the shortfalls."""

    def __init__(self, terms: Terms, state: State, first_supply: Floats) -> None:
        self._terms, self._state, self._first_supply = terms, state, first_supply
        network, circuit = terms.network, state.circuit
        self._load = load = terms.load * state.lit
        self._first = first_supply - load
        if network.shift.any():
            self._first += circuit.leaving(circuit.susceptance * network.shift)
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
        self._devices = devices = Devices(network, state)
        self._sheds = slice(len(more) + len(less), len(self._buses))
        self._moved = slice(len(self._buses), len(self._buses) + len(devices))
        self._width = self._moved.stop + len(self._open_rows)
        device_cost = terms.change_cost.min() * np.linspace(0.5, 1, len(devices)) if devices else ()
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

    def solve(self, watched: Ints | None) -> Solution | None:
        """None where the state could not be run: see `troubled`. The `watched` lines get their rows first."""
        x: Floats = np.zeros(self._width)
        injection, angle, shed = self._flows(x)
        first_angle = angle
        while True:
            lines = self._overloaded(angle)
            if watched is not None and len(lines) and not self._rows and self._state.on[watched].any():
                lines = np.unique(watched[self._state.on[watched]])
            islands, services = self._unbalanced(injection, lines), self._short(x, shed)
            rows = np.concatenate((lines, self._first_island + islands, self._first_service + services)).tolist()
            if not rows:
                return self._solution(x, angle, shed) if self._balances(x, injection, angle) else None
            if not set(rows).isdisjoint(self._rows):  # round-off has misled the simplex
                return None
            check_work()
            self._rows += rows
            self._add(lines, islands, services, first_angle)
            if not self._lp.solve():
                return None
            x = self._lp.point()
            injection, angle, shed = self._flows(x)

    def troubled(self) -> Bools:
        """By bus: its island has a line with a part in the failure."""
        rows, island = np.array(self._rows, dtype=int)[self._lp.conflict], self._state.circuit.island
        return np.isin(island, island[self._terms.network.from_bus[rows[rows < self._first_island]]])

    def _flows(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """What enters each bus, the angle across each line, and what each lit bus sheds."""
        network, circuit = self._terms.network, self._state.circuit
        spend(_ROUND_WORK + _ROUND_WORK_A_LINE * network.line_count)
        injection = self._first + sums(self._buses, self._sign * x[: len(self._buses)], network.bus_count)
        if self._devices:
            injection += self._devices.injection(x[self._moved])
        shed = np.zeros(network.bus_count)
        shed[self._loaded] = x[self._sheds]
        return injection, circuit.across(circuit.angles(injection)) + self._turn(x), shed

    def _turn(self, x: Floats) -> Floats:
        """By line, the part of the angle across it that does not come from the power at the buses."""
        shift = self._terms.network.shift
        return self._devices.turn(x[self._moved]) - shift if self._devices else -shift

    def _overloaded(self, angle: Floats) -> Ints:
        """The worst lines."""
        state, circuit = self._state, self._state.circuit
        over = (np.abs(angle) - state.limit) * self._terms.scale
        lines = ((over > _BROKEN) & state.on).nonzero()[0]
        if len(lines) > 1:
            lines = circuit.one_of_each_pair(lines[np.argsort(-over[lines], kind="stable")])[:_LINES_A_ROUND]
        return lines

    def _unbalanced(self, injection: Floats, lines: Ints) -> Ints:
        """The islands that are, or that relieving these `lines` would leave so."""
        circuit = self._state.circuit
        unbalanced = np.abs(circuit.by_island(injection)) > _BROKEN
        for island in set(circuit.island[self._terms.network.from_bus[lines]].tolist()):
            unbalanced[island] |= self._first_island + island not in self._rows
        return unbalanced.nonzero()[0]

    def _short(self, x: Floats, shed: Floats) -> Ints:
        """The open service rows that shed more than they may."""
        missed = (self._terms.members @ shed - self._allowed)[self._open_rows] - x[self._moved.stop :]
        return (missed > _BROKEN).nonzero()[0]

    def _balances(self, x: Floats, injection: Floats, angle: Floats) -> bool:
        """The flows are checked against each bus, so that a point does not rest on the factors."""
        circuit = self._state.circuit
        missed = injection - circuit.leaving(circuit.susceptance * (angle - self._turn(x)))
        return bool(np.abs(missed).max(where=self._state.lit, initial=0.0) <= _MOST_IMBALANCE)

    def _add(self, lines: Ints, islands: Ints, services: Ints, first_angle: Floats) -> None:
        terms, circuit, devices = self._terms, self._state.circuit, self._devices
        flows = len(lines) + len(islands)
        scale, limit, angle = terms.scale[lines], self._state.limit[lines], first_angle[lines]
        rows = np.zeros((flows + len(services), self._width))
        by_bus = circuit.shift_factors(lines, scale)
        _fill_rows(rows, by_bus, circuit.island, islands, self._buses, self._sign)
        for place, weights in enumerate(chain(by_bus.T, circuit.island == islands[:, None]) if devices else ()):
            rows[place, self._moved] = devices.by_power(weights)
        for place, line in enumerate(lines.tolist() if devices else ()):
            rows[place, self._moved] += devices.by_turning(line) * scale[place]
        for place, service in enumerate(services.tolist(), flows):
            rows[place, self._sheds] = self._of_open_rows(np.arange(len(self._open_rows)) == service)[self._loaded]
            rows[place, self._moved.stop + service] = -1.0
        lacking = -circuit.by_island(self._first)[islands] if len(islands) else ()
        self._lp.add_rows(
            rows,
            np.concatenate(((-limit - angle) * scale, lacking, np.full(len(services), -self._load.sum() - 1))),
            np.concatenate(((limit - angle) * scale, lacking, self._allowed[self._open_rows[services]])),
        )

    def _solution(self, x: Floats, angle: Floats, shed: Floats) -> Solution:
        terms, network, supplies = self._terms, self._terms.network, slice(self._sheds.start)
        change = sums(self._buses[supplies], self._sign[supplies] * x[supplies], network.bus_count)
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
            shed_price=self._shed_price - self._of_open_rows(duals[self._first_service :]),
        )

    def _of_open_rows(self, weights: Floats | Bools) -> Floats:
        """By bus, the sum over the open service rows that it belongs to."""
        by_bus: Floats = sums(self._open_rows, weights, len(self._allowed)) @ self._terms.members
        return by_bus


@kernel
def _fill_rows(rows: Floats, shift_factors: Floats, island: Ints, islands: Ints, buses: Ints, sign: Floats) -> None:
    """Those of the lines and then of the `islands`, in the columns that act at single `buses`."""
    lines = shift_factors.shape[1]
    for row in range(lines):
        for column in range(len(buses)):
            rows[row, column] = shift_factors[buses[column], row] * sign[column]
    for row in range(len(islands)):
        for column in range(len(buses)):
            if island[buses[column]] == islands[row]:
                rows[lines + row, column] = sign[column]
