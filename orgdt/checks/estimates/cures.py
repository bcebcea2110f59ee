"""Turns a flow that fell short into estimates: rows like cuts, but unproven, that say what would cure it.

They guide the heuristics, and never touch the bound. The first keeps all that the design has, and asks that the gains
of what it lacks add up to the violation. The second also charges
the rent of each optional line and guard to a design that drops it.
"""

from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.checks.estimates.gains import Gains
from orgdt.checks.operating import states
from orgdt.checks.operating.switching import Switching
from orgdt.formulation.freedom import Layout, flatten, unflatten
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.runtime.clock import check_deadline


@dataclass(frozen=True, eq=False)
class Shortage:
    """A state that fell short by `violation`. Where flows are cheap, `search` can try it with one more device."""

    network: Network
    freedom: Freedom
    topology: Topology
    violation: float
    gains: Gains | None
    search: Switching | None = None

    @classmethod
    def of(cls, search: Switching) -> "Shortage":
        network, best = search.study.network, search.best
        cheap = network.bus_count <= tuning.MEDIUM_GRID
        return cls(network, search.freedom, best.topology, best.violation, best.gains, search if cheap else None)


def estimates_for(short: Shortage, for_sale: Ints) -> tuple[Cut, ...]:
    """`for_sale` are the discrete entries that could be bought, cheapest first."""
    network, flat, gains = short.network, flatten(short.freedom), short.gains
    layout = Layout.of(network)
    absent = np.zeros(layout.size, dtype=bool)
    absent[for_sale] = True
    if gains is None:  # all that is known is that something must change
        weights = absent.astype(float)
        weights[layout.capacity] = tuning.BLIND_CAPACITY_WEIGHT
        return (Cut(weights, 1 + float(weights @ flat), layout),)

    on, need = short.topology.on, max(short.violation, SHORTFALL_TOLERANCE)
    rent = gains.rent * (short.freedom.may_open | network.candidate)
    weights, unflooded = np.zeros(layout.size), short.freedom.unflooded(network)
    weights[layout.open], weights[layout.capacity] = gains.toggle * on, gains.capacity * unflooded
    weights[layout.compensate], weights[layout.shift] = gains.compensate, gains.shift
    thawing = network.thawing_gain(gains.price.real * unflooded)
    barriers = network.by_substation(gains.surplus) + at_substations(network, gains.rent)
    site_rent = np.append(barriers, thawing) * flat[layout.sites]
    dry = unflooded[network.from_bus] & unflooded[network.to_bus]
    weights[layout.discrete] *= (absent & (weights > tuning.NEGLIGIBLE_GAIN * need))[layout.discrete]
    weights[layout.capacity] *= gains.capacity > tuning.NEGLIGIBLE_GAIN * min(gains.capacity.max(), 1.0)
    for part in (layout.open, *layout.devices):
        _keep_the_best(short, weights, part, need)

    weights[layout.discrete] = np.minimum(weights[layout.discrete], need)
    found, generated = [], float(weights[layout.capacity] @ flat[layout.capacity])
    for charging in range(1 + int(rent.sum() + site_rent.sum() > tuning.NEGLIGIBLE_GAIN * need)):
        charged, charged_sites = charging * rent, charging * site_rent
        at_stake, owed = _at_stake(short, gains, charged), float(charged.sum() + charged_sites.sum())
        for closing in gains.closing[: 1 + int(not np.array_equal(*gains.closing))]:
            row = weights.copy()
            helps = absent[layout.close] & dry & (closing > tuning.NEGLIGIBLE_GAIN * need)
            row[layout.close] = np.minimum(closing, at_stake) * helps + charged
            saving = np.append(_lighting(network, gains, closing, at_stake), thawing)
            helps = absent[layout.sites] & (saving > tuning.NEGLIGIBLE_GAIN * need)
            row[layout.sites] = saving * helps + charged_sites
            found.append(Cut(row, need + generated + owed, layout))
    return tuple(found)


def at_substations(network: Network, by_line: Floats) -> Floats:
    """By floodable substation, the sum over the lines that leave it."""
    ends = np.concatenate((network.from_bus, network.to_bus))
    leaves = network.substation[network.from_bus] != network.substation[network.to_bus]
    return network.by_substation(np.bincount(ends, np.tile(by_line * leaves, 2), network.bus_count).astype(float))


def _lighting(network: Network, gains: Gains, closing: Floats, at_stake: Floats) -> Floats:
    """By flooded substation, what a barrier would gain: that of its lines, and of its own generation for its load."""
    most = np.zeros(network.substation_count + 1)
    for bus in (network.from_bus, network.to_bus):
        np.maximum.at(most, network.substation[bus], at_stake)
    by_lines = np.minimum(at_substations(network, closing), most[:-1])
    return np.maximum(by_lines, network.by_substation(gains.surplus))


def _at_stake(short: Shortage, gains: Gains, rent: Floats) -> Floats:
    """By line, the most that it could save: what is lost in the pocket of high prices at either of its ends."""
    network = short.network
    dear: Bools = np.abs(gains.price) > tuning.NEGLIGIBLE_GAIN
    start, end = network.from_bus, network.to_bus
    indoors = short.freedom.may_close & (network.substation[start] == network.substation[end])
    indoors &= network.substation[start] >= 0
    pocket = islands_under(network, (short.freedom.usable(network) | indoors) & dear[start] & dear[end])
    fed = np.where(np.abs(gains.price[start]) > np.abs(gains.price[end]), start, end)
    total = np.bincount(pocket, gains.stake + np.bincount(fed, rent, network.bus_count))
    overloaded = max(short.violation - gains.stake.sum(), 0.0)
    return np.maximum(total[pocket[start]], total[pocket[end]]) + overloaded


def _keep_the_best(short: Shortage, weights: Floats, part: slice, need: float) -> None:
    """A device's gain soon runs out, which no multiplier shows. So only the likeliest count, measured if cheap."""
    ranked = part.start + np.argsort(-weights[part], kind="stable")
    weights[ranked[tuning.DEVICES_CONSIDERED :]] = 0.0
    if short.search is not None:
        for entry in ranked[: tuning.DEVICES_CONSIDERED].tolist():
            if weights[entry]:
                left = _violation_with(short.search, entry)
                gain = need if left < SHORTFALL_TOLERANCE / 10 else short.violation - left
                weights[entry] = gain if gain > tuning.NEGLIGIBLE_GAIN * need else 0.0


def _violation_with(search: Switching, entry: int) -> float:
    """Of a trial that has one more device, and puts it to use."""
    check_deadline(search.deadline)
    network, grown, state = search.study.network, flatten(search.freedom), search.best.topology
    grown[entry] = 1.0
    layout, freedom, line = Layout.of(network), unflatten(network, grown), entry % network.line_count
    if entry < layout.compensate.start:
        state = states.with_line_toggled(network, freedom, state, line)
    elif entry < layout.shift.start:
        state = states.with_compensation_toggled(state, line)
    return search.trial(freedom, state).violation
