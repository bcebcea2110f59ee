"""The tables of a study, filled in for the planner to edit. Read back unchanged, they give the same study.

A cost stays empty where the unit costs decide it, so that a new length or unit cost still takes effect.
Lines are named by from, to and circuit, because spreadsheets turn an id such as 1-2 into a date.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from orgdt.grid.instance import Instance
from orgdt.importing.assembly import LINE_OFFERS, OFFERS
from orgdt.importing.draft import Draft, DraftLine
from orgdt.io.tables.columns import SETTING_NAMES, TABLES_VERSION
from orgdt.io.tables.sheets import Grid

TABLE_NAMES = ("settings", "buses", "lines", "candidates", "scenarios")

_WHICH_LINE = ("from", "to", "circuit")
_OFFER_COLUMNS = tuple(column for upgrade in LINE_OFFERS for column in (upgrade, f"{upgrade}_cost"))
_ELECTRICAL = ("r", "x", "b", "tap", "shift_deg")


def filled_tables(draft: Draft, instance: Instance) -> dict[str, Grid]:
    settings = {**draft.settings, "version": TABLES_VERSION}
    # Every row now says what it offers, so those settings would have no effect.
    in_effect = [key for key in SETTING_NAMES if key not in (*OFFERS, "new_max_mw")]
    lines = [line for line in draft.all_lines.values() if line.in_service]
    existing = [_line_row(line, instance) for line in lines if not line.candidate]
    candidates = [{"build": True} | _line_row(line, instance) for line in lines if line.candidate]
    edited = [key for key in _ELECTRICAL if any(key in line.edited for line in lines if not line.candidate)]
    named = ["line"] if any("line" in row for row in candidates) else []
    damage = [
        {"scenario": name} | (_which(line) if line else {})
        for name, damaged in draft.scenarios.items()
        for line in {line.id: line for line in damaged}.values() or [None]
    ]
    size = ("length_miles", "rating_mva")
    grids = (
        _grid(("setting", "value"), ({"setting": key, "value": settings[key]} for key in in_effect)),
        _buses(draft, instance),
        _grid((*_WHICH_LINE, *size, *_OFFER_COLUMNS, *edited), existing),
        _grid((*named, *_WHICH_LINE, *size, *_ELECTRICAL, "build", "build_cost", *_OFFER_COLUMNS), candidates),
        _grid(("scenario", *_WHICH_LINE), damage),
    )
    return dict(zip(TABLE_NAMES, grids, strict=True))


def _buses(draft: Draft, instance: Instance) -> Grid:
    in_degrees = any("latitude" in bus.values for bus in draft.buses.values())
    position = ("latitude", "longitude") if in_degrees else ("x", "y")
    rows = []
    for bus in instance.buses:
        offer = {"generation": bus.offers_generation} | ({"new_max_mw": bus.new_max_mw} if bus.new_max_mw else {})
        rows.append(draft.buses[bus.id].values | {"bus": bus.id, "critical": bus.critical} | offer)
    return _grid(
        ("bus", *position, "critical", "v_min", "v_max", "generation", "site_cost", "mw_cost", "new_max_mw"), rows
    )


def _which(line: DraftLine) -> dict[str, Any]:
    return {"from": line.from_bus, "to": line.to_bus, "circuit": line.circuit}


def _line_row(line: DraftLine, instance: Instance) -> dict[str, Any]:
    row = _which(line) | line.values | ({"line": line.id} if line.named else {})
    if not line.withdrawn:
        row |= {upgrade: instance.line(line.id).cost(upgrade) is not None for upgrade in LINE_OFFERS}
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
