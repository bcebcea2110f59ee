"""From a complete draft to an instance: with the price of each upgrade on offer."""

from typing import Any

from orgdt.grid.instance import (
    DEFAULT_LOST_LOAD_VALUE,
    Bus,
    Instance,
    Line,
    Link,
    LostLoadValue,
    Repair,
    Scenario,
    Service,
)
from orgdt.importing.assumptions import guess_sentences
from orgdt.importing.defaults import default_sentences, enough_for
from orgdt.importing.draft import Draft, DraftBus, DraftLine, DraftLink, DraftScenario
from orgdt.importing.plants import plant_costs
from orgdt.importing.prices import LinePricer
from orgdt.importing.substations import substations
from orgdt.importing.zones import zones
from orgdt.io.tables.columns import SERVICE_LEVELS

_AS_GIVEN = ("name", "substation", "zone", "min_served", "customers", "lost_load_value")
_BUS_FIGURES = ("v_min", "v_max", "load_mw", "load_mvar", "gen_max_mw", "gen_min_mvar", "gen_max_mvar")


def assemble(draft: Draft, name: str) -> Instance:
    settings = draft.settings
    buses, pricer = tuple(_bus(draft, bus) for bus in draft.buses.values()), LinePricer(draft)
    lines = tuple(_line(draft, line, pricer) for line in draft.lines)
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
        grades=tuple(draft.grades),
        substations=stations,
        zones=zones(draft),
        links=tuple(_link(link) for link in draft.links.values() if link.values["max_mw"]),
        lost_load_value=LostLoadValue(
            **{group: settings.get(f"{group}_lost_load_value", either) for group in ("critical", "other")}
        ),
        assumptions=(
            *pricer.sentences(),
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
        load_factor=scenario.timing.get("load_factor", 1.0),
        needs=_column(scenario.lines, "needs"),
        out_mw=_column(scenario.plants, "out_mw"),
        frozen_mw=_column(scenario.plants, "frozen_mw"),
        line_repairs=_repairs(scenario.lines),
        substation_repairs=_repairs(scenario.substations),
    )


def _column(rows: dict[str, dict[str, Any]], key: str) -> dict[str, Any]:
    return {name: row[key] for name, row in rows.items() if row.get(key)}


def _repairs(rows: dict[str, dict[str, Any]]) -> dict[str, Repair]:
    return {
        name: Repair(hours=row.get("repair_hours"), cost=row.get("repair_cost", 0.0))
        for name, row in rows.items()
        if row.keys() & {"repair_hours", "repair_cost"}
    }


def _link(link: DraftLink) -> Link:
    figures = {key: _tidy(figure) for key, figure in link.values.items()}
    return Link(id=link.id, from_bus=link.from_bus, to_bus=link.to_bus, **figures)


def _tidy(figure: float) -> float:
    """Without the noise that sums and changes of unit leave in the last digits."""
    return float(f"{figure:.12g}") + 0.0


def _tidied(figures: dict[str, Any]) -> dict[str, Any]:
    return {key: _tidy(figure) if isinstance(figure, float) else figure for key, figure in figures.items()}


def _bus(draft: Draft, bus: DraftBus) -> Bus:
    values, settings = bus.values, draft.settings
    figures: dict[str, Any] = {key: _tidy(values[key]) for key in (*_BUS_FIGURES, "shunt_mw", "shunt_mvar", "x", "y")}
    figures |= {key: _tidy(values[key]) for key in ("latitude", "longitude") if key in values}
    figures |= {key: values[key] for key in _AS_GIVEN if key in values} | _tidied(plant_costs(draft, bus))
    figures |= {"kv": bus.base_kv, "fuels": _tidied(bus.fuels)}
    asked_for = bool(values.keys() & {"site_cost", "mw_cost", "new_max_mw"})
    most = values.get("new_max_mw", settings.get("new_max_mw", enough_for(values)))
    if most and values.get("generation", asked_for or (settings["generation"] and not bus.star_point)):
        figures |= {key: values.get(key, settings[key]) for key in ("site_cost", "mw_cost")} | {"new_max_mw": most}
    return Bus(id=bus.id, critical=values.get("critical", False), **figures)


def _line(draft: Draft, line: DraftLine, pricer: LinePricer) -> Line:
    values = line.values
    figures = {key: _tidy(values[key]) for key in ("r", "x", "b", "tap", "shift_deg", "length_miles") if key in values}
    figures["tap"] = figures.get("tap") or 1.0
    costs = pricer.costs(line)
    keys: dict[Any, Any] = {**figures, **_tidied(costs), "grade_costs": _tidied(costs["grade_costs"])}
    return Line(
        id=line.id,
        name=values.get("name"),
        from_bus=line.from_bus,
        to_bus=line.to_bus,
        kv=draft.kv(line),
        rating_mva=_tidy(values["rating_mva"]) or None,
        project=line.project,
        corridor=line.corridor,
        structure=values.get("structure"),
        towers=int(values["towers"]) if "towers" in values else None,
        **keys,
    )
