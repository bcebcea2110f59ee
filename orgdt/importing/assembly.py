"""From a complete draft to an instance: the settings, and the price of each upgrade on offer."""

import logging
import math
from typing import Any

from orgdt.grid.instance import Bus, Instance, Line, Scenario, Service
from orgdt.importing.draft import Draft, DraftBus, DraftLine

logger = logging.getLogger(__name__)

# From Nagarajan, Bent, Van Hentenryck, Backhaus and Yamangil, "Resilient Transmission Grid Design".
PAPER_SETTINGS = {
    "service levels": {"critical_p": 0.99, "critical_q": 0.99, "other_p": 0.8, "other_q": 0.8},
    "devices": {"phase_shift_limit_deg": 60.0, "facts_reactance_factor": 0.5},
    "unit costs": {
        "build_cost_per_mile": 1_350_000.0,
        "harden_cost_per_mile": 5_000.0,
        "switch_cost": 1_000.0,
        "facts_cost": 50_000.0,
        "pst_cost": 50_000.0,
        "site_cost": 100_000.0,
        "mw_cost": 817_000.0,
    },
}
LINE_OFFERS = ("harden", "switch", "facts", "pst")
OFFERS = (*LINE_OFFERS, "generation")
_NEW_MAX_MW = 500.0
_LEAST_PRICED_MILES = 1.0  # a transformer has no length, but is not hardened for nothing
_BUS_FIGURES = ("v_min", "v_max", "load_mw", "load_mvar", "gen_max_mw", "gen_min_mvar", "gen_max_mvar")


def complete_settings(draft: Draft) -> None:
    settings = draft.settings
    for group, defaults in PAPER_SETTINGS.items():
        if missing := {key: value for key, value in defaults.items() if key not in settings}:
            figures = ", ".join(f"{key} {value:,.10g}" for key, value in missing.items())
            logger.info("assumed: the paper's %s: %s", group, figures)
            settings |= missing
    if offers := [offer for offer in OFFERS if offer not in settings]:
        logger.info("assumed: on offer wherever the tables do not say no: %s", ", ".join(offers))
        settings |= dict.fromkeys(offers, True)
    if settings["generation"] and "new_max_mw" not in settings:
        logger.info("assumed: a bus may gain %g MW, or enough for its own load, unless its row says", _NEW_MAX_MW)


def assemble(draft: Draft, name: str) -> Instance:
    settings = draft.settings
    instance = Instance(
        name=name,
        base_mva=draft.base_mva,
        angle_limit_deg=settings["angle_limit_deg"],
        phase_shift_limit_deg=settings["phase_shift_limit_deg"],
        facts_reactance_factor=settings["facts_reactance_factor"],
        service=Service(**{key: settings[key] for key in PAPER_SETTINGS["service levels"]}),
        buses=tuple(_bus(bus, settings) for bus in draft.buses.values()),
        lines=tuple(_line(draft, line) for line in draft.lines),
        scenarios=tuple(
            Scenario(id=scenario, damaged=tuple(dict.fromkeys(line.id for line in lines)))
            for scenario, lines in draft.scenarios.items()
        ),
    )
    draft.notes.flush()
    return instance


def _tidy(figure: float) -> float:
    """Without the noise that sums and changes of unit leave in the last digits."""
    return float(f"{figure:.12g}") + 0.0


def _bus(bus: DraftBus, settings: dict[str, Any]) -> Bus:
    values = bus.values
    figures: dict[str, Any] = {key: _tidy(values[key]) for key in (*_BUS_FIGURES, "shunt_mw", "shunt_mvar", "x", "y")}
    figures |= {key: _tidy(values[key]) for key in ("latitude", "longitude") if key in values}
    asked_for = bool(values.keys() & {"site_cost", "mw_cost", "new_max_mw"})
    most = values.get("new_max_mw", settings.get("new_max_mw", _enough_for(values)))
    if most and values.get("generation", asked_for or (settings["generation"] and not bus.star_point)):
        figures |= {key: values.get(key, settings[key]) for key in ("site_cost", "mw_cost")} | {"new_max_mw": most}
    return Bus(id=bus.id, critical=values.get("critical", False), **figures)


def _enough_for(values: dict[str, Any]) -> float:
    """With this much on offer, and switches, each bus could stand alone: so the study has a design."""
    reactive = max(values["load_mvar"] - values["gen_max_mvar"], values["gen_min_mvar"] - max(values["load_mvar"], 0))
    return float(math.ceil(max(_NEW_MAX_MW, values["load_mw"], 2 * reactive)))


def _line(draft: Draft, line: DraftLine) -> Line:
    values, settings = line.values, draft.settings
    figures = {key: _tidy(values[key]) for key in ("r", "x", "b", "tap", "shift_deg", "length_miles") if key in values}
    costs: dict[str, Any] = {}
    for upgrade in ("build", *LINE_OFFERS):
        key = f"{upgrade}_cost"
        if not (line.candidate if upgrade == "build" else values.get(upgrade, key in values or settings[upgrade])):
            continue
        if key in values or key in settings:
            costs[key] = values.get(key, settings.get(key))
            continue
        costs[key] = _tidy(settings[f"{key}_per_mile"] * max(figures["length_miles"], _LEAST_PRICED_MILES))
        if figures["length_miles"] < _LEAST_PRICED_MILES:
            draft.notes.assume("what is shorter than a mile is priced as one mile", line.id)
    figures["tap"] = figures.get("tap") or 1.0
    rating = _tidy(values["rating_mva"]) or None
    return Line(id=line.id, from_bus=line.from_bus, to_bus=line.to_bus, rating_mva=rating, **figures, **costs)
