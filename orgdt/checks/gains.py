"""What the multipliers of a quick flow that fell short say would help. These are estimates, and prove nothing."""

from dataclasses import dataclass, replace

import numpy as np

from orgdt.ac.flows import Complexes
from orgdt.ac.interior_point import Iterate
from orgdt.ac.quick_flow import QuickFlow
from orgdt.arrays import Bools, Floats
from orgdt.grid.islands import islands_under

_NEAR_PRICE = 0.9


@dataclass(frozen=True, eq=False)
class Gains:
    """First-order estimates of how far each change would lower the violation. They may be negative."""

    toggle: Floats  # by line: opening it if it is on, or else closing it
    utmost: Floats  # by line: what it would gain by carrying all it can from its cheap end to its dear one
    rent: Floats  # by line on: what its flow is worth
    compensate: Floats  # by line on: turning compensation on, or else off
    shift: Floats  # by line on: a phase shifter
    price: Complexes  # by bus, of real and reactive power
    stake: Floats  # by bus: the part of the violation that arises there
    strained: Bools  # by bus: it cannot be balanced

    @property
    def capacity(self) -> Floats:
        """By bus, for each per unit of new generation."""
        return np.maximum(self.price.real, 0) + np.abs(self.price.imag) / 2


def gains_at(flow: QuickFlow, iterate: Iterate) -> Gains:
    network, at, state, multipliers = flow.network, flow.at, flow.topology, iterate.multipliers
    label = islands_under(network, state.on | (flow.freedom.may_close & ~state.opened(network)))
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
    stake[at.loaded] += worth.ravel()[at.loaded] * iterate.x[at.shed]
    strained = unbalanced.reshape(2, -1).any(axis=0)

    def by_line(by_end: Floats) -> Floats:
        return by_end.reshape(2, -1).sum(axis=0)

    # Every line is taken to be on at the present voltages, though none carries more than its rating.
    ends = type(flow.ends).of(network, replace(state, on=np.ones_like(state.on)))
    arguments = flow.arguments(iterate.x)
    power, first, _ = ends.expansion(*arguments)
    thermal, angle = np.zeros(len(power)), np.zeros(network.line_count)
    thermal[at.rated], angle[at.long] = multipliers[at.thermal] / ends.rating[at.rated], multipliers[at.angle]
    weight = price[at.near] + thermal * power
    delivered = -by_line((price[at.near].conj() * power).real)
    stiffer = by_line((weight.conj() * power).real)  # how fast the violation rises with a factor on the line's flows
    shifted = by_line((weight.conj() * first[2]).real) + angle
    loading = np.maximum((np.abs(power) / ends.rating).reshape(2, -1).max(axis=0, initial=0), 1)

    near, far, impedance = price[network.from_bus], price[network.to_bus], np.hypot(network.r, network.x)
    reach = np.minimum(network.rating, network.angle_limit / impedance)
    utmost = reach * np.abs(near - far) + np.maximum(network.charging * (near + far).imag / 2, 0)
    in_a_loop = state.lit[network.from_bus] & (label[network.from_bus] == label[network.to_bus])
    closing = np.where(in_a_loop, np.minimum(delivered / loading, utmost), utmost)
    opening = np.maximum(stiffer, shifted * arguments[2][: network.line_count])
    factor = np.where(state.compensated, network.facts_factor, 1 / network.facts_factor)
    return Gains(
        toggle=np.where(state.on, opening, closing),
        utmost=utmost,
        rent=np.maximum(delivered, 0) * state.on,
        compensate=stiffer * (1 - factor) * state.on,
        shift=np.abs(shifted) * np.minimum(network.shift_limit, reach * impedance) * state.on,
        price=price,
        stake=stake.reshape(2, -1).sum(axis=0),
        strained=strained,
    )
