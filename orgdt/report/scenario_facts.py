"""What the picker says of one scenario."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.result import LEFT_OUT
from orgdt.views.hazards import hazard_of
from orgdt.views.loads import Unserved
from orgdt.views.names import called
from orgdt.views.storms import StormDamage, StormView
from orgdt.views.supply import loss_text
from orgdt.views.wording import megawatts, metres, shares_served

_MOST_RANKED = 5

Facts = dict[str, list[str]]


def scenario_facts(storm: StormView) -> dict[str, Any]:
    """With the same for the map without the design, where there is one."""
    tone, verdict = storm.verdict
    facts = {**_supply(storm), **_damage(storm), **_operation(storm)}
    described = {"id": storm.id, "tone": tone, "verdict": verdict, "facts": _listed(facts)}
    if not any(storm.view.design):
        return described
    if (lost := storm.lost_without) is None:
        basis, facts = "The file does not say what is lost. The dark buses are those that the storm cuts off.", {}
    else:
        basis = "An estimate, with no verified point." if storm.without_estimated else "The best operation found."
        facts = {
            "Load lost": [loss_text(lost)],
            "Loses power": _losers(lost),
            "Served": shares_served(lost.served_pct()),
        }
    return {**described, "bare": {"tone": "plain", "verdict": basis, "facts": _listed(facts | _damage(storm.bare))}}


def _listed(facts: Facts) -> list[tuple[str, list[str]]]:
    return [(name, items) for name, items in facts.items() if items]


def _supply(storm: StormView) -> Facts:
    facts: Facts = {}
    if storm.lost:
        facts["Load lost"] = [loss_text(storm.lost)]
    if storm.lost_without and any(storm.view.design):
        facts["Without the design"] = [loss_text(storm.lost_without)] + ["an estimate"] * storm.without_estimated
    if storm.lost:
        facts["Loses power"] = _losers(storm.lost)
    if unserved := storm.unserved:
        facts["Served under AC"] = shares_served(unserved.served_pct())
        facts["Served under AC"] += ["the grid may be able to serve more"] * (not storm.serves_most)
        zones = ((zone, shares_served(unserved.served_pct(zone))) for zone in unserved.loads.zones)
        facts["Served by zone"] = [f"zone {zone}: {' and '.join(shares)}" for zone, shares in zones if shares]
    return facts


def _losers(lost: Unserved) -> list[str]:
    instance = lost.loads.instance
    buses = ((instance.buses[at], lost.mw[at]) for at in lost.buses)
    return [f"{megawatts(mw)} at {called(instance, 'bus', bus.id)}{' (critical)' * bus.critical}" for bus, mw in buses]


def _lines(storm: StormDamage, mask: Bools) -> list[str]:
    return [_line(storm, name) for name in storm.view.study.line_ids(mask)]


def _line(storm: StormDamage, name: str) -> str:
    return called(storm.view.instance, "line", name, noun=False)


def _damaged(storm: StormDamage, mask: Bools) -> list[str]:
    """With the grade that would have saved each, where there is a choice."""
    grades, needs = storm.view.instance.grades, storm.scenario.needs
    names = storm.view.study.line_ids(mask)
    return [_line(storm, name) + f" (needs {needs.get(name, grades[0])})" * (len(grades) > 1) for name in names]


def _at_buses(storm: StormDamage, mw: Floats) -> list[str]:
    """The most first."""
    instance, order = storm.view.instance, sorted(np.flatnonzero(mw).tolist(), key=lambda at: -mw[at])
    return [f"{megawatts(mw[at])} at {called(instance, 'bus', instance.buses[at].id)}" for at in order]


def _damage(storm: StormDamage) -> Facts:
    instance, barriers, factor = storm.view.instance, storm.view.design.protect, storm.scenario.load_factor
    dark = [instance.buses[at] for at in np.flatnonzero(~storm.topology.lit)]
    dark.sort(key=lambda bus: (not bus.critical, -bus.load_mw))
    return {
        "Dark buses": [called(instance, "bus", bus.id, noun=False) + " (critical)" * bus.critical for bus in dark]
        or ["None"],
        "Storm": [path.name for path in instance.storm_paths if storm.id in path.scenarios],
        "Hazard": list(filter(None, [hazard_of(instance, storm.scenario)])),
        "Load": [f"{megawatts(storm.loads.mw.sum())}, or {factor:g} times the usual"] * (factor != 1),
        "Plant out": _at_buses(storm, storm.plant_out_mw),
        "Of that, frozen": _at_buses(storm, storm.frozen_mw),
        "Kept from freezing": _at_buses(storm, storm.kept_running_mw),
        "Flooded": [
            f"{name} ({metres(depth)} deep{f', over its {metres(barriers[name])} barrier' if name in barriers else ''})"
            for name, depth in _largest(storm.flooded)
        ],
        "Kept dry by a barrier": [f"{name} ({metres(depth)} deep)" for name, depth in _largest(storm.protected)],
        "Lines destroyed": _lines(storm, storm.destroyed),
        "Lines damaged": _damaged(storm, storm.out & ~storm.destroyed) or ["None"] * (not storm.out.any()),
        "Of those, hardened too little": _lines(storm, storm.outgraded),
        "Hit, but hardened": _lines(storm, storm.held),
    }


def _operation(storm: StormView) -> Facts:
    instance, point = storm.view.instance, storm.point

    def voltages(sign: int) -> list[str]:
        buses = ((storm.voltage[at], instance.buses[at].id) for at in _least(sign * storm.voltage))
        return [f"{voltage:.3f} at {called(instance, 'bus', bus)}" for voltage, bus in buses]

    shifts, links = point.phase_shift_deg if point else {}, zip(instance.links, storm.link_mw.tolist(), strict=True)
    return {
        "Switched open": _lines(storm, storm.opened) or ["None"],
        "FACTS in use": _lines(storm, storm.topology.compensated),
        "Phase shifts": [f"{degrees:z.1f}° on {_line(storm, line)}" for line, degrees in shifts.items()],
        "DC links": [f"{link.id} ({megawatts(mw) if round(mw, 1) else 'idle'})" for link, mw in links if point],
        "Busiest lines": [
            f"{_line(storm, instance.lines[at].id)} ({storm.loading_pct[at]:.0f}%)" for at in _least(-storm.loading_pct)
        ],
        "Lowest voltages": voltages(1),
        "Highest voltages": voltages(-1),
        "Flows and voltages": [f"Not shown: {LEFT_OUT}"] * (storm.record.ac_reason == LEFT_OUT),
    }


def _largest(amounts: Mapping[str, float]) -> Iterable[tuple[str, float]]:
    return sorted(amounts.items(), key=lambda pair: -pair[1])


def _least(values: Floats) -> list[int]:
    return [index for index in np.argsort(values, kind="stable")[:_MOST_RANKED].tolist() if not np.isnan(values[index])]
