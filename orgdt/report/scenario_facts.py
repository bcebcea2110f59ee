"""What the picker says of one scenario."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.instance import Instance
from orgdt.views.storms import Operated, Served, State
from orgdt.views.verdicts import scenario_verdict
from orgdt.views.wording import megawatts, metres, shares_served

_MOST_RANKED = 5


def scenario_facts(operated: Operated, state: State) -> dict[str, Any]:
    study, instance, scenario = operated.study, operated.study.instance, state.scenario

    def lines(mask: Bools) -> list[str]:
        return list(study.line_ids(mask))

    def voltages(sign: int) -> list[str]:
        return [f"{state.voltage[at]:.3f} at bus {instance.buses[at].id}" for at in _least(sign * state.voltage)]

    dark = sorted(map(instance.bus, scenario.dark), key=lambda bus: (not bus.critical, -bus.load_mw))
    barriers, shifts = operated.design.protect, scenario.ac.phase_shift_deg if scenario.ac else {}
    facts = {
        "Storm": [path.name for path in instance.storm_paths if scenario.id in path.scenarios],
        **_supply(instance, state),
        "Flooded": [
            f"{name} ({metres(depth)} deep{f', over its {metres(barriers[name])} barrier' if name in barriers else ''})"
            for name, depth in _largest(state.flooded)
        ],
        "Kept dry by a barrier": [f"{name} ({metres(depth)} deep)" for name, depth in _largest(state.protected)],
        "Lines destroyed": lines(state.destroyed),
        "Lines damaged": lines(state.out & ~state.destroyed) or ["None"] * (not state.out.any()),
        "Hit, but hardened": lines(state.held),
        "Switched open": lines(state.opened) or ["None"],
        "FACTS in use": lines(state.topology.compensated),
        "Phase shifts": [f"{degrees:z.1f}° on {line}" for line, degrees in shifts.items()],
        "DC links": [
            f"{link.id} ({megawatts(mw) if round(mw, 1) else 'idle'})"
            for link, mw in zip(instance.links, state.link_mw.tolist(), strict=True)
            if scenario.ac
        ],
        "Dark buses": [bus.id + " (critical)" * bus.critical for bus in dark] or ["None"],
        "Busiest lines": [
            f"{instance.lines[at].id} ({state.loading_pct[at]:.0f}%)" for at in _least(-state.loading_pct)
        ],
        "Lowest voltages": voltages(1),
        "Highest voltages": voltages(-1),
    }
    tone, verdict = scenario_verdict(scenario)
    listed = [(name, items) for name, items in facts.items() if items]
    return {"id": scenario.id, "tone": tone, "verdict": verdict, "facts": listed}


def _supply(instance: Instance, state: State) -> dict[str, list[str]]:
    def losers(served: Served) -> list[str]:
        lost = [(instance.buses[at], served.lost_mw[at]) for at in np.flatnonzero(served.lost_mw)]
        ranked = sorted(lost, key=lambda pair: (not pair[0].critical, -pair[1]))
        return [f"{megawatts(mw)} at bus {bus.id}{' (critical)' * bus.critical}" for bus, mw in ranked] or ["Nobody"]

    facts = {}
    if served := state.served:
        facts["Served under AC"] = shares_served(served.pct) + ["the most was not worked out"] * (not state.searched)
        if served.rival_pct is not None:
            facts["Or, at another point"] = shares_served(served.rival_pct)
        zones = ((zone, shares_served(pct)) for zone, pct in served.zone_pct.items())
        facts["Served by zone"] = [f"zone {zone}: {' and '.join(shares)}" for zone, shares in zones if shares]
    if served and state.searched:
        facts["Loses power"] = losers(served)
    else:
        lost = _largest(getattr(state.scenario, "lost_mw", {}))
        facts["Load lost"] = [f"{mw:.1f} MW at bus {bus}" for bus, mw in lost]
    if state.without:
        facts["Served without the design"] = shares_served(state.without.pct)
        facts["Loses power without it"] = losers(state.without)
    return facts


def _largest(amounts: Mapping[str, float]) -> Iterable[tuple[str, float]]:
    return sorted(amounts.items(), key=lambda pair: -pair[1])


def _least(values: Floats) -> list[int]:
    return [index for index in np.argsort(values, kind="stable")[:_MOST_RANKED].tolist() if not np.isnan(values[index])]
