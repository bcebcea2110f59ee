"""Turns a quick flow that fell short into estimates: rows like cuts, but unproven, that say what would cure it.

They guide the heuristics, and never touch the bound. The first keeps all that the design has, and asks that the gains
of what it lacks add up to the violation. The second also charges each optional line's rent to a design that drops it.
"""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks import states
from orgdt.checks.cut import Cut
from orgdt.checks.gains import Gains
from orgdt.checks.switching import Switching
from orgdt.formulation.freedom import Layout, flatten, unflatten
from orgdt.grid.islands import islands_under
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.runtime.clock import check_deadline


def estimates_for(search: Switching, for_sale: Ints) -> tuple[Cut, ...]:
    """`for_sale` are the discrete entries that could be bought, cheapest first."""
    network, flat, trial = search.study.network, flatten(search.freedom), search.best
    layout, gains = Layout.of(network), trial.gains
    absent = np.zeros(layout.size, dtype=bool)
    absent[for_sale] = True
    if gains is None:  # all that is known is that something must change
        weights = absent.astype(float)
        weights[layout.capacity] = tuning.BLIND_CAPACITY_WEIGHT
        return (Cut(weights, 1 + float(weights @ flat), layout.discrete.stop),)

    on, need = trial.topology.on, max(trial.violation, SHORTFALL_TOLERANCE)
    rent = gains.rent * (search.freedom.may_open | network.candidate)
    weights = np.concatenate((np.zeros(len(on)), gains.toggle * on, gains.compensate, gains.shift, gains.capacity))
    weights[layout.discrete] *= (absent & (weights > tuning.NEGLIGIBLE_GAIN * need))[layout.discrete]
    weights[layout.capacity] *= gains.capacity > tuning.NEGLIGIBLE_GAIN * min(gains.capacity.max(), 1.0)
    for part in (layout.open, *layout.devices):
        _keep_the_best(search, weights, part, need)

    weights[layout.discrete] = np.minimum(weights[layout.discrete], need)
    found, generated = [], float(weights[layout.capacity] @ flat[layout.capacity])
    for charged in (np.zeros_like(rent), rent)[: 1 + int(rent.sum() > tuning.NEGLIGIBLE_GAIN * need)]:
        at_stake = _at_stake(search, gains, charged)
        for closing in gains.closing[: 1 + int(not np.array_equal(*gains.closing))]:
            row = weights.copy()
            helps = absent[layout.close] & (closing > tuning.NEGLIGIBLE_GAIN * need)
            row[layout.close] = np.minimum(closing, at_stake) * helps + charged
            found.append(Cut(row, need + generated + float(charged.sum()), layout.discrete.stop))
    return tuple(found)


def _at_stake(search: Switching, gains: Gains, rent: Floats) -> Floats:
    """By line, the most that it could save: what is lost in the pocket of high prices at either of its ends."""
    network = search.study.network
    dear: Bools = np.abs(gains.price) > tuning.NEGLIGIBLE_GAIN
    start, end = network.from_bus, network.to_bus
    pocket = islands_under(network, search.freedom.may_close & dear[start] & dear[end])
    fed = np.where(np.abs(gains.price[start]) > np.abs(gains.price[end]), start, end)
    total = np.bincount(pocket, gains.stake + np.bincount(fed, rent, network.bus_count))
    overloaded = max(search.best.violation - gains.stake.sum(), 0.0)
    return np.maximum(total[pocket[start]], total[pocket[end]]) + overloaded


def _keep_the_best(search: Switching, weights: Floats, part: slice, need: float) -> None:
    """A device's gain soon runs out, which no multiplier shows. So only the likeliest count, measured if cheap."""
    ranked = part.start + np.argsort(-weights[part], kind="stable")
    weights[ranked[tuning.DEVICES_CONSIDERED :]] = 0.0
    if search.study.network.bus_count <= tuning.MEDIUM_GRID:
        for entry in ranked[: tuning.DEVICES_CONSIDERED].tolist():
            if weights[entry]:
                left = _violation_with(search, entry)
                gain = need if left < SHORTFALL_TOLERANCE / 10 else search.best.violation - left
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
