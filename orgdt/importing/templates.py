"""The tables of a study, filled in for the planner to edit. Read back unchanged, they give the same study.

A cost stays empty where the unit costs decide it, so that a new length or unit cost still takes effect.
Lines are named by from, to and circuit, because spreadsheets turn an id such as 1-2 into a date.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from orgdt.grid.instance import Instance
from orgdt.importing.assumptions import assumed_cell
from orgdt.importing.defaults import OFFERS
from orgdt.importing.draft import Draft, DraftLine
from orgdt.importing.grades import usual_grades
from orgdt.importing.price_list import PriceList
from orgdt.io.tables.cells import name_key
from orgdt.io.tables.columns import (
    LINE_OFFERS,
    PLANT_UPGRADES,
    PRICE_ITEMS,
    SERVICE_LEVELS,
    SETTING_NAMES,
    TABLES_VERSION,
)
from orgdt.io.tables.sheets import Grid

TABLE_NAMES = (
    *("settings", "buses", "lines", "candidates", "links"),
    *("substations", "barriers", "zones", "scenarios", "floods"),
    *("outages", "fuels", "prices", "grades", "grade_costs"),
)

_WHICH_LINE = ("from", "to", "circuit")
_OFFER_COLUMNS, _PLANT_COLUMNS = (
    tuple(column for kind in kinds for column in (kind, f"{kind}_cost")) for kinds in (LINE_OFFERS, PLANT_UPGRADES)
)
_LABELS = ("name", "kv", "project", "corridor", "structure", "towers")
_REPAIR = ("repair_hours", "repair_cost")
_SIZE = ("length_miles", "rating_mva")
_ELECTRICAL = ("r", "x", "b", "tap", "shift_deg")


def filled_tables(draft: Draft, instance: Instance) -> dict[str, Grid]:
    lines = [line for line in draft.all_lines.values() if line.in_service]
    existing = [_line_row(line, draft) for line in lines if not line.candidate]
    candidates = [{"build": True} | _line_row(line, draft) for line in lines if line.candidate]
    edited = [key for key in _ELECTRICAL if any(key in line.edited for line in lines if not line.candidate)]
    named = ["line"] if any("line" in row for row in candidates) else []
    links = ({"link": one.id, "from": one.from_bus, "to": one.to_bus} | one.values for one in draft.links.values())
    substations = [draft.substations[name_key(one.id)] for one in instance.substations]
    barriers = (
        {"substation": name, "height_m": height, "cost": cost}
        for name, offered in [(None, draft.barriers), *((one.id, one.barriers) for one in substations)]
        for height, cost in offered.items()
    )
    floods = (
        {"scenario": scenario.id, "substation": name, "flood_m": depth}
        | draft.scenarios[scenario.id].substations.get(name, {})
        for scenario in instance.scenarios
        for name, depth in scenario.flood_m.items()
    )
    outages = (
        {"scenario": name, "bus": bus} | out for name, one in draft.scenarios.items() for bus, out in one.plants.items()
    )
    fuels = ({"bus": bus.id, "fuel": fuel, "fuel_mw": mw} for bus in instance.buses for fuel, mw in bus.fuels.items())
    grade_costs = (
        _which(line) | {"grade": grade, "harden_cost": cost} for line in lines for grade, cost in line.grades.items()
    )
    # Grades that were left to the prices stay so, since the tables may be read with other prices.
    grades = [{"grade": grade, "cost_per_mile": price} for grade, price in draft.grades.items()]
    grids = (
        _settings(draft, instance),
        _buses(draft, instance),
        _grid((*_WHICH_LINE, *_SIZE, *_OFFER_COLUMNS, *edited, *_LABELS, "assumed"), existing),
        _grid(
            (*named, *_WHICH_LINE, *_SIZE, *_ELECTRICAL, "build", "build_cost", *_OFFER_COLUMNS, *_LABELS, "assumed"),
            candidates,
        ),
        _grid(("link", "from", "to", "max_mw", "loss"), links),
        _grid(("substation", "withstands_m", "protect"), ({"substation": one.id} | one.values for one in substations)),
        _grid(("substation", "height_m", "cost"), barriers),
        _grid(("zone", *SERVICE_LEVELS), ({"zone": name} | levels for name, levels in draft.zones.items())),
        _grid(
            ("scenario", *_WHICH_LINE, "destroyed", "per_year", "hours", "load_factor", "needs", *_REPAIR),
            _scenario_rows(draft),
        ),
        _grid(("scenario", "substation", "flood_m", *_REPAIR), floods),
        _grid(("scenario", "bus", "out_mw", "frozen_mw"), outages),
        _grid(("bus", "fuel", "fuel_mw"), fuels),
        _grid(("kv", *PRICE_ITEMS, "source", "dollar_year"), _price_rows(draft.prices) if draft.prices else ()),
        _grid(("grade", "cost_per_mile"), [] if draft.grades == usual_grades(draft) else grades),
        _grid((*_WHICH_LINE, "grade", "harden_cost"), grade_costs),
    )
    return dict(zip(TABLE_NAMES, grids, strict=True))


def _settings(draft: Draft, instance: Instance) -> Grid:
    settings = {f"zone_{level}": 0 for level in SERVICE_LEVELS} | {"withstands_m": 0} | draft.settings
    settings |= {f"{group}_lost_load_value": value for group, value in vars(instance.lost_load_value).items()}
    settings["version"] = TABLES_VERSION
    # Every row now says what it offers and where it lies, so those settings would have no effect.
    idle = {*OFFERS, "new_max_mw", "lost_load_value", *(["zones"] if instance.zones else [])}
    idle -= {"harden"} if any(line.grades for line in draft.all_lines.values()) else set()
    in_effect = [key for key in SETTING_NAMES.columns if key not in idle]
    return _grid(("setting", "value"), ({"setting": key, "value": settings.get(key)} for key in in_effect))


def _buses(draft: Draft, instance: Instance) -> Grid:
    in_degrees = any("latitude" in bus.values for bus in draft.buses.values())
    where = (*(("latitude", "longitude") if in_degrees else ("x", "y")), "substation", "zone")
    rows = []
    for bus in instance.buses:
        offer = {"generation": bus.offers_generation} | ({"new_max_mw": bus.new_max_mw} if bus.new_max_mw else {})
        row = {"bus": bus.id, "critical": bus.critical, "assumed": assumed_cell(draft.buses[bus.id], where)}
        rows.append(draft.buses[bus.id].values | row | offer)
    generation = ("generation", "site_cost", "mw_cost", "new_max_mw")
    others = (*_PLANT_COLUMNS, "min_served", "customers", "lost_load_value", "name", "kv")
    return _grid(("bus", *where, "critical", "v_min", "v_max", *generation, *others, "assumed"), rows)


def _price_rows(prices: PriceList) -> Iterator[dict[str, Any]]:
    credit = {"source": prices.source, "dollar_year": prices.dollar_year}
    for number, (kv, listed) in enumerate(prices.by_kv.items()):
        yield {"kv": kv, **listed, **({} if number else credit)}


def _scenario_rows(draft: Draft) -> Iterator[dict[str, Any]]:
    """A scenario's first row has its timing, so that there is one cell to edit."""
    for name, scenario in draft.scenarios.items():
        rows = [
            _which(line) | {"destroyed": line.id in scenario.destroyed or None} | scenario.lines.get(line.id, {})
            for line in scenario.damaged.values()
        ]
        for number, row in enumerate(rows or [{}]):
            yield {"scenario": name} | row | ({} if number else scenario.timing)


def _which(line: DraftLine) -> dict[str, Any]:
    return {"from": line.from_bus, "to": line.to_bus, "circuit": line.circuit}


def _line_row(line: DraftLine, draft: Draft) -> dict[str, Any]:
    row = _which(line) | line.values | ({"line": line.id} if line.named else {})
    row["assumed"] = assumed_cell(line, (*_SIZE, *_ELECTRICAL))
    if not line.withdrawn:
        row |= {kind: draft.offers(line, kind) for kind in LINE_OFFERS}
        if line.grades:  # which are offered one by one, whatever the rest are
            row["harden"] = line.values.get("harden")
    return row


def _grid(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> Grid:
    return [columns, *([_cell(row.get(column)) for column in columns] for row in rows)]


def _cell(value: Any) -> str | float | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and value.isdecimal() and value == str(int(value)) and len(value) < 16:
        return int(value)  # a spreadsheet sorts numbers rightly, and text not
    cell: str | float | None = value
    return cell
