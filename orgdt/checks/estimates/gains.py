"""What the multipliers of a flow that fell short say would help. These are estimates, and prove nothing."""

from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.ac.flows import Complexes
from orgdt.ac.interior_point import Iterate
from orgdt.ac.quick_flow import QuickFlow
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.operating.linear import LinearPoint, LineGains
from orgdt.grid.islands import islands_under
from orgdt.grid.per_unit import Network

_NEAR_PRICE = 0.9


@dataclass(frozen=True, eq=False)
class Gains:
    """First-order estimates of how far each change would lower the violation. They may be negative."""

    toggle: Floats  # by line: opening it if it is on, or else closing it
    closing: tuple[Floats, Floats]  # by line off; where a cure takes two lines, one has the first and one the second
    rent: Floats  # by line on: what its flow is worth
    compensate: Floats  # by line on: turning compensation on, or else off
    shift: Floats  # by line on: a phase shifter
    price: Complexes  # by bus, of real and reactive power
    stake: Floats  # by bus: the part of the violation that arises there
    surplus: Floats  # by bus: what its own load and generation are worth, beyond the price of the power
    strained: Bools  # by bus: it cannot be balanced

    @property
    def capacity(self) -> Floats:
        """By bus, for each per unit of new generation."""
        return np.maximum(self.price.real, 0) + np.abs(self.price.imag) / 2


def gains_at(flow: QuickFlow, iterate: Iterate) -> Gains:
    network, at, state, multipliers = flow.network, flow.at, flow.topology, iterate.multipliers
    label = islands_under(network, state.on | (flow.freedom.usable(network) & ~state.opened(network)))
    worth = np.zeros((2, network.bus_count))  # of a unit of load that is served
    for row, multiplier in zip(network.service, multipliers[at.service], strict=True):
        worth[int(row.reactive), row.buses] += multiplier
    # Power that reached any bus of a dark island would be worth as much as at its dearest.
    dearest = np.zeros((2, network.bus_count))
    np.maximum.at(dearest, (np.arange(2)[:, None], label), worth)
    real, reactive = np.where(state.lit, multipliers[at.balance].reshape(2, -1), dearest[:, label])
    price = real + 1j * reactive

    # The solve stops before its point has settled, so only a multiplier at its price shows a true imbalance.
    unbalanced = np.abs(multipliers[at.balance]) > _NEAR_PRICE * flow.prices[at.balance]
    stake = (iterate.violations * flow.prices)[at.balance] * unbalanced
    stake += worth.ravel() * flow.shed(iterate.x)
    strained = unbalanced.reshape(2, -1).any(axis=0)

    def by_line(by_end: Floats) -> Floats:
        return by_end.reshape(2, -1).sum(axis=0)

    # Every line is taken to be on at the present voltages, though none carries more than its rating.
    ends = type(flow.ends).of(network, replace(state, on=np.ones_like(state.on)))
    arguments = flow.arguments(iterate.x)
    power, slopes, _ = ends.expansion(*arguments)
    thermal, angle = np.zeros(len(power)), np.zeros(network.line_count)
    thermal[at.rated], angle[at.long] = multipliers[at.thermal] / ends.rating[at.rated], multipliers[at.angle]
    weight = price[at.near] + thermal * power
    delivered = -by_line((price[at.near].conj() * power).real)
    stiffer = by_line((weight.conj() * power).real)  # how fast the violation rises with a factor on the line's flows
    shifted = by_line((weight.conj() * slopes[2]).real) + angle
    loading = np.maximum((np.abs(power) / ends.rating).reshape(2, -1).max(axis=0, initial=0), 1)

    impedance = np.hypot(network.r, network.x)
    reach, eased = np.minimum(network.rating, network.angle_limit / impedance), price / np.sqrt(np.abs(price).clip(1))
    utmost = reach * np.abs(eased[network.from_bus] - eased[network.to_bus])
    in_a_loop = label[network.from_bus] == label[network.to_bus]
    looped = np.maximum(tuning.LOOP_SHARE * delivered / loading, tuning.LEAST_SHARE_OF_UTMOST * utmost).clip(max=utmost)
    served = (at.firm_load - flow.shed(iterate.x)).reshape(2, -1)
    made = np.array([flow.freedom.most_p(network), flow.freedom.q_range(network)[1]])
    made += (-at.load).clip(0).reshape(2, -1)
    made[0] += np.bincount(network.links.to_bus, iterate.x[at.link_p] * network.links.efficiency, network.bus_count)
    spare = made - served * (worth > np.array([real, reactive]) + _NEAR_PRICE / 10)
    bridging = _bridging(network, label, eased, reach, np.array([np.bincount(label, one).clip(0) for one in spare]))
    first, second = (np.where(in_a_loop, looped, one) for one in bridging)
    opening = np.maximum(stiffer, shifted * arguments[2][: network.line_count])
    factor = np.where(state.compensated, network.facts_factor, 1 / network.facts_factor)
    return Gains(
        toggle=np.where(state.on, opening, np.minimum(first, second)),
        closing=(first * ~state.on, second * ~state.on),
        rent=np.maximum(delivered, 0) * state.on,
        compensate=stiffer * (1 - factor) * state.on,
        shift=np.abs(shifted) * np.minimum(network.shift_limit, reach * impedance) * state.on,
        price=price,
        stake=stake.reshape(2, -1).sum(axis=0),
        surplus=np.where(
            state.lit,
            (worth[0] - real).clip(0) * served[0] + real.clip(0) * made[0],
            worth[0] * np.minimum(made[0], network.load_p.clip(0)),
        ),
        strained=strained,
    )


def linear_gains(point: LinearPoint, for_sale: Ints) -> Gains:
    """Closing is judged by the grid's own reactance for the lines `for_sale`, and roughly for the others."""
    network, state, solution = point.flow.network, point.state, point.solution
    label, by_line = islands_under(network, point.freedom.usable(network)), LineGains(point, for_sale)
    price = by_line.prices
    rise = price[network.to_bus] - price[network.from_bus]
    reach = np.abs(point.flow.susceptance[0]) * point.flow.limit[0]
    looped = np.maximum(by_line.close, tuning.LEAST_SHARE_OF_UTMOST * reach * np.abs(rise))
    made, served = point.freedom.most_p(network), point.served.clip(0)
    spare = np.bincount(label, made - served * (solution.shed_price > price + _NEAR_PRICE / 10)).clip(0)
    bridging = _bridging(network, label, price.astype(complex), reach, np.array([spare, 0 * spare]))
    first, second = (np.where(label[network.from_bus] == label[network.to_bus], looped, one) for one in bridging)
    return Gains(
        toggle=np.where(state.on, by_line.open, np.minimum(first, second)),
        closing=(first * ~state.on, second * ~state.on),
        rent=np.maximum(point.line_p * rise, 0),
        compensate=by_line.compensate,
        shift=by_line.shift,
        price=price.astype(complex),
        stake=solution.shed_price * solution.shed,
        surplus=np.where(
            state.lit,
            (solution.shed_price - price).clip(0) * served + price.clip(0) * made,
            solution.shed_price * np.minimum(made, network.load_p.clip(0)),
        ),
        strained=np.zeros(network.bus_count, dtype=bool),
    )


def _bridging(network: Network, label: Ints, price: Complexes, reach: Floats, spare: Floats) -> tuple[Floats, Floats]:
    """For lines between islands. An island gives no more than its `spare` real and reactive power, unless it is fed.

    Where it has to be fed, the first estimate credits the line that leaves it, and the second the line that feeds it.
    """
    tail, head = np.append(network.from_bus, network.to_bus), np.append(network.to_bus, network.from_bus)
    source, sink, reach, rise = label[tail], label[head], np.tile(reach, 2), price[head] - price[tail]
    worth = np.array([rise.real.clip(0), rise.imag.clip(0)])
    charging = np.tile(network.charging, 2) * price[head].imag.clip(0)
    direct = (worth * np.minimum(spare[:, source], reach)).sum(axis=0) + charging
    if_fed = (worth.sum(axis=0) * reach + charging) * (source != sink)
    unmet = np.zeros(spare.shape[1])  # by island: what feeding it would be worth
    np.maximum.at(unmet, source, if_fed - direct)
    has_a_feeder = np.bincount(source, source != sink, len(unmet))[source] > 1
    first = np.where(has_a_feeder, np.maximum(if_fed, direct), direct)
    feeding = np.minimum(unmet[sink], np.minimum(spare[0, source], reach))
    feeding *= np.roll(if_fed - direct, network.line_count) < unmet[sink]  # a line cannot feed itself
    return first.reshape(2, -1).max(axis=0), (direct + feeding).reshape(2, -1).max(axis=0)
