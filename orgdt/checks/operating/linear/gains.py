"""What a change to a state would gain, to first order, from the duals of its linear flow. These are guesses.

Prices and gains are in units of shortfall, or of loss. Where a state passes, they speak of the load that it sheds
within its service levels, and are far smaller.
"""

from dataclasses import replace

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.operating.linear.flow import LinearPoint

_BRIDGE = 1e-9  # the share of a transfer between its ends that goes round a line, below which nothing does
_SHORTLIST = 24  # steps whose gains are worked out with the grid's own reactance
_LEAST_GAIN = 1e-4  # as a share of the shortfall, for a switching step to be tried or kept


def bus_prices(point: LinearPoint) -> Floats:
    """What a unit of free power at each bus would save. In a dark island it is the mean price of its load."""
    circuit, solution = point.state.circuit, point.solution
    lit = solution.island_price[circuit.island] + circuit.angles(circuit.leaving(solution.line_dual))
    dark = circuit.by_island(solution.shed_price * solution.shed) / np.maximum(circuit.by_island(solution.shed), 1e-12)
    return np.where(point.state.lit, lit, dark[circuit.island])


class LineGains:
    """By line. A gain is negative where the change would hurt, and zero where it does not apply.

    The grid's reactance between a line's ends takes one more solve, which is spent on the lines named `exactly`. For
    the others it is taken to be the line's own, as beside a twin.
    """

    def __init__(self, point: LinearPoint, exactly: Ints | None = None) -> None:
        flow, state, network, circuit = point.flow, point.state, point.flow.network, point.state.circuit
        self._point, self._angle, self.prices = point, point.solution.angle, bus_prices(point)
        self._start, self._end = circuit.island[network.from_bus], circuit.island[network.to_bus]
        self._susceptance = np.where(state.compensated, flow.susceptance[1], flow.susceptance[0])
        self._limit = np.where(state.compensated, flow.limit[1], flow.limit[0])
        self._rise = -circuit.across(self.prices)  # what a unit gains by crossing the line
        # b X, with X the reactance between the ends. Of a transfer between them, a line that is on carries this share.
        self._share = np.where(state.on, 0.5, 1.0)
        if exactly is not None:
            lines = exactly[self._start[exactly] == self._end[exactly]]
            factors, own = circuit.shift_factors(lines), np.arange(len(lines))
            reactance = factors[network.from_bus[lines], own] - factors[network.to_bus[lines], own]
            self._share[lines] = self._susceptance[lines] * reactance

    @property
    def close(self) -> Floats:
        """Of a line that is off, whether or not the design has it.

        Within an island the angles decide what it carries. Between two, it carries what one can spare the other.
        """
        state, solution, network = self._point.state, self._point.solution, self._point.flow.network
        unflooded, off = self._point.freedom.unflooded(network), np.flatnonzero(~state.on)
        off = off[unflooded[network.from_bus[off]] & unflooded[network.to_bus[off]]]
        start, end, rise, susceptance = self._start[off], self._end[off], self._rise[off], self._susceptance[off]
        most, lit = np.abs(susceptance) * self._limit[off], state.lit[network.from_bus[off]]
        looped = np.clip(_ratio(susceptance * self._angle[off], 1 + self._share[off]), -most, most) * lit
        spare, wanted = map(state.circuit.by_island, (state.capacity - solution.supply, solution.shed))
        sent = np.where(rise > 0, np.minimum(spare[start], wanted[end]), np.minimum(spare[end], wanted[start]))
        gains = np.zeros(network.line_count)
        gains[off] = np.where(start == end, looped * rise, np.minimum(sent, most) * np.abs(rise))
        return gains

    @property
    def open(self) -> Floats:
        """Of one that is on, whether or not it may be. It is that of a shifter which stopped its flow."""
        return -_ratio(self._by_turning * self._angle, 1 - self._share) * self._meshed

    @property
    def compensate(self) -> Floats:
        """Of turning compensation on, or off where it is on."""
        point, added = self._point, self._point.flow.susceptance.sum(axis=0) - 2 * self._susceptance
        diverted = _ratio(added * self._angle, 1 + _ratio(added * self._share, self._susceptance))
        widened = np.abs(point.solution.line_dual) * (point.flow.limit.sum(axis=0) - 2 * self._limit)
        return np.asarray((diverted * self._rise + widened) * point.state.on)

    @property
    def shift(self) -> Floats:
        """Of a phase shifter, where there is none."""
        by_turning, around = self._by_turning, 1 - self._share
        room = _ratio(self._limit - self._angle * np.sign(by_turning * around), np.abs(around))
        turn = np.minimum(self._point.flow.network.shift_limit, room)
        return np.asarray(np.abs(by_turning) * turn * (self._meshed & ~self._point.state.shifting))

    @property
    def _by_turning(self) -> Floats:
        """What a radian more across each line gains."""
        return self._point.solution.line_dual + self._susceptance * self._rise

    @property
    def _meshed(self) -> Bools:
        return self._point.state.on & (np.abs(1 - self._share) > _BRIDGE)


def switched(point: LinearPoint, tries: int) -> LinearPoint:
    """The best point within so many more solves, each of which opens or closes a line or turns its compensation.

    It tries the steps that the freedom allows in the order of their gains, and keeps each one that helps. Given
    several tries, it first tries all compensation off.
    """
    flow, freedom, network = point.flow, point.freedom, point.flow.network
    count, switchable = network.line_count, freedom.usable(network) & freedom.may_open
    tried = np.zeros(2 * count, dtype=bool)
    if tries > 1 and point.state.compensated.any() and not point.passes:
        plain = replace(point.choices, bypassed=freedom.may_compensate)
        point = min(point, flow.solve(freedom, plain, point.binding, point.reserve), key=lambda one: one.total)
    while tries > 0 and not point.passes:
        state = point.state
        allowed = np.concatenate((switchable, freedom.may_compensate & state.on)) & ~tried
        steps = _best_steps(point, np.flatnonzero(allowed), None)[:_SHORTLIST]
        reached = point.choices
        for step in _best_steps(point, steps, steps % count)[:tries].tolist():
            tries, tried[step] = tries - 1, True
            wanted = np.concatenate((reached.opened, reached.bypassed))
            wanted[step] = not wanted[step]
            choices = replace(reached, opened=wanted[:count], bypassed=wanted[count:])
            found = flow.solve(freedom, choices, point.binding, point.reserve)
            if found.total < point.total * (1 - _LEAST_GAIN):
                point = found
                break
        else:
            break
    return point


def _best_steps(point: LinearPoint, steps: Ints, exactly: Ints | None) -> Ints:
    """Those that promise a gain, best first. A step is a line to toggle, or past the lines, one to compensate."""
    gains = LineGains(point, exactly)
    promise = np.concatenate((gains.close + gains.open, gains.compensate))[steps]
    order = np.argsort(-promise, kind="stable")
    return steps[order[promise[order] > _LEAST_GAIN * point.total]]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return top / np.where(np.abs(bottom) > _BRIDGE, bottom, np.inf)
