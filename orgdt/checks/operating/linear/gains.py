"""What a change to a state would gain, to first order, from the duals of its linear flow. These are guesses.

Prices and gains are in units of shortfall, or of loss. Where a state passes, they speak of the load that it sheds
within its service levels, and are far smaller.
"""

from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.checks.operating.linear.flow import LinearPoint

_BRIDGE = 1e-9  # the share of a transfer between its ends that goes round a line, below which nothing does
_SHORTLIST = 24  # steps whose gains are worked out with the grid's own reactance
_LEAST_GAIN = 1e-4  # as a share of the shortfall, for a switching step to be tried or kept


@dataclass(frozen=True, eq=False)
class LineGains:
    """By line. A gain is negative where the change would hurt, and zero where it does not apply."""

    close: Floats  # of a line that is off, whether or not the design has it
    open: Floats  # of one that is on, whether or not it may be
    compensate: Floats  # of turning compensation on, or off where it is on
    shift: Floats  # of a phase shifter, where there is none


def bus_prices(point: LinearPoint) -> Floats:
    """What a unit of free power at each bus would save. In a dark island it is the mean price of its load."""
    circuit, solution = point.state.circuit, point.solution
    lit = solution.island_price[circuit.island] + circuit.angles(circuit.leaving(solution.line_dual))
    dark = circuit.by_island(solution.shed_price * solution.shed) / np.maximum(circuit.by_island(solution.shed), 1e-12)
    return np.where(point.state.lit, lit, dark[circuit.island])


def line_gains(point: LinearPoint, exactly: Ints | None = None) -> LineGains:
    """The grid's reactance between a line's ends takes one more solve, which is spent on the lines named `exactly`.

    For the others it is taken to be the line's own, as beside a twin.
    """
    flow, state, solution = point.flow, point.state, point.solution
    network, circuit, angle = flow.network, state.circuit, solution.angle
    start, end = circuit.island[network.from_bus], circuit.island[network.to_bus]
    susceptance = np.where(state.compensated, flow.susceptance[1], flow.susceptance[0])
    limit = np.where(state.compensated, flow.limit[1], flow.limit[0])
    # b X, with X the reactance between the ends. Of a transfer between them, a line that is on carries this share.
    share = np.where(state.on, 0.5, 1.0)
    if exactly is not None:
        lines = exactly[start[exactly] == end[exactly]]
        factors, own = circuit.shift_factors(lines), np.arange(len(lines))
        share[lines] = susceptance[lines] * (
            factors[network.from_bus[lines], own] - factors[network.to_bus[lines], own]
        )
    rise = -circuit.across(bus_prices(point))  # what a unit gains by crossing the line
    by_turning = solution.line_dual + susceptance * rise  # what a radian more across it gains

    # Within an island the angles decide what a new line carries. Between two, it carries what one can spare the other.
    most = np.abs(susceptance) * limit
    looped = np.clip(_ratio(susceptance * angle, 1 + share), -most, most) * state.lit[network.from_bus]
    spare, wanted = circuit.by_island(state.capacity - solution.supply), circuit.by_island(solution.shed)
    sent = np.where(rise > 0, np.minimum(spare[start], wanted[end]), np.minimum(spare[end], wanted[start]))
    close = np.where(start == end, looped * rise, np.minimum(sent, most) * np.abs(rise))
    unflooded = point.freedom.unflooded(network)

    added = flow.susceptance.sum(axis=0) - 2 * susceptance
    diverted = _ratio(added * angle, 1 + _ratio(added * share, susceptance))
    widened = np.abs(solution.line_dual) * (flow.limit.sum(axis=0) - 2 * limit)
    meshed = state.on & (np.abs(1 - share) > _BRIDGE)
    turn = np.minimum(network.shift_limit, _ratio(limit - angle * np.sign(by_turning * (1 - share)), np.abs(1 - share)))
    return LineGains(
        close=close * (~state.on & unflooded[network.from_bus] & unflooded[network.to_bus]),
        open=-_ratio(by_turning * angle, 1 - share) * meshed,  # as a shifter would that stopped its flow
        compensate=(diverted * rise + widened) * state.on,
        shift=np.abs(by_turning) * turn * (meshed & ~state.shifting),
    )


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
    gains = line_gains(point, exactly)
    promise = np.concatenate((gains.close + gains.open, gains.compensate))[steps]
    order = np.argsort(-promise, kind="stable")
    return steps[order[promise[order] > _LEAST_GAIN * point.total]]


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return top / np.where(np.abs(bottom) > _BRIDGE, bottom, np.inf)
