"""The map of a grid as it comes back: what belongs in each layer at one hour of one storm."""

from dataclasses import replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.report.drawing import GREEN, ORANGE
from orgdt.report.maps.layers import DESIGN_LAYERS, SCENARIO_LAYERS, Layer, Scene
from orgdt.views.restoration import Curve
from orgdt.views.storms import StormDamage, at_substations

_MOST_HOURS = 24  # at which the map changes, besides the stages' own
_KNOWN = {layer.name: layer for layer in (*DESIGN_LAYERS, *SCENARIO_LAYERS)}
LAYERS = (
    _KNOWN["track"],
    _KNOWN["held"],
    replace(_KNOWN["existing"], legend="Line that was not lost"),
    replace(_KNOWN["link"], legend="DC link"),
    Layer("mended", "line", "Mended", GREEN, 2.6, bold=True),
    Layer("in_hand", "line", "A crew is at work", ORANGE, 3.4, bold=True),
    _KNOWN["out"],
    replace(_KNOWN["sheds"], legend="Loses load"),
    replace(_KNOWN["other"], legend="Lit bus"),
    _KNOWN["dark"],
    replace(_KNOWN["cross"], legend="Line still out"),
    replace(_KNOWN["flooded"], legend="Flooded, and still out"),
    _KNOWN["protected"],
)


def scenes(curve: Curve, heading: str) -> dict[float, Scene]:
    """By the hour from which each holds. The last shows the end of the time for which the storm is counted."""
    instance, damage = curve.view.instance, StormDamage(curve.view, curve.scenario)
    start, end = np.zeros((2, len(instance.lines)))
    for line in np.flatnonzero(damage.out):
        start[line], end[line] = curve.repair_span("line", instance.lines[line].id)
    yards = {name: curve.repair_span("substation", name)[1] for name in damage.flooded}
    lasting = {
        "track": np.array([damage.id in path.scenarios for path in instance.storm_paths], dtype=bool),
        "held": damage.held,
        "existing": curve.view.exists & ~damage.out,
        "link": np.arange(len(end) + len(instance.links)) >= len(end),
        "protected": at_substations(instance, damage.protected),
    }

    def scene(hour: float) -> Scene:
        out, (lost, dark) = end > hour, (np.zeros(len(instance.buses)) for _ in range(2))
        if (stage := curve.stage_at(hour)) is not None:
            lost[[instance.bus_index[name] for name in stage.lost_mw]] = list(stage.lost_mw.values())
            dark[[instance.bus_index[name] for name in stage.dark]] = 1
        members = {
            "mended": damage.out & ~out,
            "in_hand": out & (start <= hour) & (curve.order is not None),
            "out": out,
            "cross": out,
            "sheds": lost > 0,
            "other": dark == 0,
            "dark": dark > 0,
            "flooded": at_substations(instance, [name for name, until in yards.items() if until > hour]),
        }
        readings = {"lostKw": np.where(lost > 0, 1000 * lost, np.nan)} if lost.any() else {}
        return Scene(lasting | members, f"{heading}, from day {hour / 24:.3g}", readings)

    return {hour: scene(hour) for hour in _hours(curve, np.append(end, list(yards.values())))}


def _hours(curve: Curve, ends: Floats) -> list[float]:
    ends = np.unique(ends[ends < curve.hours[-1]])
    thinned = ends[:: -(-len(ends) // _MOST_HOURS) or 1]
    return sorted({*curve.hours.tolist(), *thinned.round(9).tolist()})
