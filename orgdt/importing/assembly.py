"""From a complete draft to an instance: with the price of each upgrade on offer."""

from typing import Any

from orgdt.grid.instance import DEFAULT_LOST_LOAD_VALUE, Bus, Instance, Line, Link, LostLoadValue, Scenario, Service
from orgdt.importing.assumptions import guess_sentences
from orgdt.importing.defaults import LINE_OFFERS, default_sentences, enough_for
from orgdt.importing.draft import Draft, DraftBus, DraftLine, DraftLink, DraftScenario
from orgdt.importing.substations import substations
from orgdt.importing.zones import zones
from orgdt.io.tables.columns import SERVICE_LEVELS

_LEAST_PRICED_MILES = 1.0  # a transformer has no length, but is not hardened for nothing
_BUS_FIGURES = ("v_min", "v_max", "load_mw", "load_mvar", "gen_max_mw", "gen_min_mvar", "gen_max_mvar")


def assemble(draft: Draft, name: str) -> Instance:
    settings = draft.settings
    buses = tuple(_bus(bus, settings) for bus in draft.buses.values())
    lines = tuple(_line(draft, line) for line in draft.lines)
    stations = substations(draft)
    draft.notes.flush()
    either = settings.get("lost_load_value", DEFAULT_LOST_LOAD_VALUE)
    return Instance(
        name=name,
        base_mva=draft.base_mva,
        angle_limit_deg=settings["angle_limit_deg"],
        phase_shift_limit_deg=settings["phase_shift_limit_deg"],
        facts_reactance_factor=settings["facts_reactance_factor"],
        service=Service(**{key: settings[key] for key in SERVICE_LEVELS}),
        buses=buses,
        lines=lines,
        scenarios=tuple(_scenario(name, scenario) for name, scenario in draft.scenarios.items()),
        substations=stations,
        zones=zones(draft),
        links=tuple(_link(link) for link in draft.links.values() if link.values["max_mw"]),
        lost_load_value=LostLoadValue(
            **{group: settings.get(f"{group}_lost_load_value", either) for group in ("critical", "other")}
        ),
        assumptions=(
            *default_sentences(draft, buses, lines, stations),
            *guess_sentences(draft),
            *draft.notes.sentences,
        ),
    )


def _scenario(name: str, scenario: DraftScenario) -> Scenario:
    return Scenario(
        id=name,
        damaged=tuple(scenario.damaged),
        destroyed=tuple(line for line in scenario.damaged if line in scenario.destroyed),
        flood_m={substation: depth for substation, depth in scenario.flood_m.items() if depth},
        per_year=scenario.timing.get("per_year"),
        hours=scenario.timing.get("hours"),
    )


def _link(link: DraftLink) -> Link:
    figures = {key: _tidy(figure) for key, figure in link.values.items()}
    return Link(id=link.id, from_bus=link.from_bus, to_bus=link.to_bus, **figures)


def _tidy(figure: float) -> float:
    """Without the noise that sums and changes of unit leave in the last digits."""
    return float(f"{figure:.12g}") + 0.0


def _bus(bus: DraftBus, settings: dict[str, Any]) -> Bus:
    values = bus.values
    figures: dict[str, Any] = {key: _tidy(values[key]) for key in (*_BUS_FIGURES, "shunt_mw", "shunt_mvar", "x", "y")}
    figures |= {key: _tidy(values[key]) for key in ("latitude", "longitude") if key in values}
    figures |= {key: values.get(key) for key in ("substation", "zone")}
    asked_for = bool(values.keys() & {"site_cost", "mw_cost", "new_max_mw"})
    most = values.get("new_max_mw", settings.get("new_max_mw", enough_for(values)))
    if most and values.get("generation", asked_for or (settings["generation"] and not bus.star_point)):
        figures |= {key: values.get(key, settings[key]) for key in ("site_cost", "mw_cost")} | {"new_max_mw": most}
    return Bus(id=bus.id, critical=values.get("critical", False), **figures)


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
    keys: dict[Any, Any] = {**figures, **costs}
    return Line(id=line.id, from_bus=line.from_bus, to_bus=line.to_bus, rating_mva=rating, **keys)
