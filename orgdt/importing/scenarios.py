"""Scenarios from a planner's tables: their lines, their floods, and how often and how long they come."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from orgdt.grid.validation import MAX_SCENARIOS
from orgdt.importing.draft import DraftLine, DraftScenario
from orgdt.importing.grades import grade_named
from orgdt.importing.lookup import SKIPPED, Lookup
from orgdt.importing.substations import substation_named
from orgdt.io.tables import cells
from orgdt.io.tables.reader import Row, Table

_WHICH_LINE = {"line", "from", "to", "circuit"}
_TIMING = ("per_year", "hours", "load_factor")
_REPAIR = {"repair_hours", "repair_cost"}
_OF_A_LINE = {"needs", *_REPAIR}
_OUTAGES = {"out_mw", "frozen_mw"}


def add_scenarios(lookup: Lookup, tables: Sequence[Table]) -> None:
    """A scenario's damaged lines are in one table. Other tables may add all else that it does, and its timing."""
    draft, spellings, listed_in = lookup.draft, dict[str, str](), dict[str, Table]()
    for table in sorted(tables, key=lambda table: (not _lists_damage(table), _only_times(table), _details(table))):
        flagged = any("damaged" in row.values and row.values.keys() & _WHICH_LINE for row in table.rows)
        for row in table.rows:
            if (spelling := row.values.get("scenario")) is None:
                raise row.fault("scenario is empty; name it on every row")
            if (name := spellings.setdefault(cells.folded(spelling), spelling)) != spelling:
                draft.notes.warn("took these spellings for one scenario", f"{name!r} and {spelling!r}")
            listed = _lists_damage(table) and listed_in.setdefault(name, table) is not table
            if listed and not _details(table):
                raise row.fault(f"scenario {name!r} is in another table too; give each scenario a name of its own")
            if name not in draft.scenarios and _only_times(table) and "load_factor" not in row.values:
                draft.notes.warn("no table gives damage or a flood for these scenarios, so they are calm", name)
            scenario = draft.scenarios.setdefault(name, DraftScenario())
            if len(draft.scenarios) > MAX_SCENARIOS:
                raise row.fault(f"there are more scenarios than the limit of {MAX_SCENARIOS:,}")
            if not listed:
                _add_lines(lookup, scenario, row, flagged, all_destroyed=_lists_destruction(table))
            _add_details(lookup, name, scenario, row)
            _add_flood(lookup, name, scenario, row)
            _add_outage(lookup, name, scenario, row)
            lookup.set(f"scenario {name!r}", scenario.timing, row, but=row.values.keys() - set(_TIMING))


def _lists_destruction(table: Table) -> bool:
    return "destroyed" in table.name.lower() and not table.columns & {"damaged", "destroyed"}


def _lists_damage(table: Table) -> bool:
    return bool(table.columns & {*_WHICH_LINE, "damaged"}) and not _lists_destruction(table)


def _details(table: Table) -> int:
    """Above 0 if it may only add to lines that another table damages, and highest if its name says that it does."""
    return bool(table.columns & _OF_A_LINE) * (1 + bool(re.search("repair|needs", table.name.lower())))


def _only_times(table: Table) -> bool:
    return table.columns <= {"scenario", *_TIMING}


def _add_lines(lookup: Lookup, scenario: DraftScenario, row: Row, flagged: bool, *, all_destroyed: bool) -> None:
    for line, destroyed in _lines_hit(lookup, row, flagged):
        if not line.in_service or line.withdrawn:
            lookup.draft.notes.warn(SKIPPED, f"line {line.id}")
            continue
        scenario.damaged[line.id] = line
        if destroyed or all_destroyed:
            scenario.destroyed.add(line.id)


def _add_details(lookup: Lookup, name: str, scenario: DraftScenario, row: Row) -> None:
    """The grade that the row's lines need, and their repair, or else that of its substation."""
    draft, values = lookup.draft, row.values
    if not (details := {key: values[key] for key in values if key in _OF_A_LINE}):
        return
    if "needs" in details:
        details["needs"] = grade_named(draft, row, "needs")
    if values.keys() & _WHICH_LINE:
        lines = lookup.find(row, whole_routes=True)
    else:
        lines = [line for line, _ in _lines_hit(lookup, row, flagged=False)]
    if lines and "flood_m" in values and details.keys() & _REPAIR:
        raise row.fault("its repair could be that of its line or of its flood; give each a row of its own")
    for line in (line for line in lines if line.in_service and not line.withdrawn):
        if line.id not in scenario.damaged:
            raise row.fault(f"it gives {next(iter(details))} for line {line.id}, which scenario {name!r} does not hit")
        own = scenario.lines.setdefault(line.id, {})
        lookup.set(f"line {line.id} in scenario {name!r}", own, replace(row, values=details))
    if lines:
        return
    if "needs" in details or not values.keys() & {"substation", "bus"}:
        raise row.fault("needs is for a line" if "needs" in details else "a repair needs a line or a substation")
    if "substation" in values:
        substation = substation_named(draft, row).id
    elif (bus := draft.buses.get(lookup.bus_id(row, "bus"))) is None:
        return
    elif not (substation := bus.values.get("substation", "")):
        raise row.fault(f"it gives a repair at bus {bus.id}, which scenario {name!r} does not flood")
    own = scenario.substations.setdefault(substation, {})
    lookup.set(f"substation {substation} in scenario {name!r}", own, replace(row, values=details))


def _add_outage(lookup: Lookup, name: str, scenario: DraftScenario, row: Row) -> None:
    if not row.values.keys() & _OUTAGES:
        return
    if (bus := lookup.bus_id(row, "bus")) in lookup.draft.dropped_buses:
        lookup.draft.notes.warn(SKIPPED, f"bus {bus}")
        return
    own = scenario.plants.setdefault(bus, {})
    lookup.set(f"bus {bus} in scenario {name!r}", own, row, but=row.values.keys() - _OUTAGES)
    if (out := sum(own.values())) > (has := lookup.draft.buses[bus].values["gen_max_mw"]) * (1 + 1e-9):
        raise row.fault(f"{out:,.10g} MW is out or frozen at bus {bus}, which has only {has:,.10g} MW")


def _lines_hit(lookup: Lookup, row: Row, flagged: bool) -> Iterator[tuple[DraftLine, bool]]:
    """`damaged` and `destroyed` are yes or no beside a column of lines, and alone they are lists of lines."""
    if not row.values.keys() & _WHICH_LINE:
        for column in ("damaged", "destroyed"):
            listed = row.values.get(column, "")
            if listed.lower() in lookup.lines:
                yield lookup.line(row, listed), column == "destroyed"
            elif not (cells.is_flag(listed) and not cells.flag(listed)):
                for name in re.findall(r"[^\s,;|]+", listed):
                    yield lookup.line(row, name), column == "destroyed"
        return
    lines, destroyed = lookup.find(row, whole_routes=True), _says_yes(row, "destroyed")
    if flagged and not _says_yes(row, "damaged") and not destroyed:
        return
    if len(lines) > 1:
        remark = "a row with no circuit damages every line between its buses"
        if "circuit" in row.values:
            remark = "a row that names a multi-section line damages all of its sections"
        lookup.draft.notes.mention(remark, f"{row.values['from']}-{row.values['to']}")
    yield from ((line, destroyed) for line in lines)


def _says_yes(row: Row, column: str) -> bool:
    try:
        return column in row.values and cells.flag(row.values[column])
    except ValueError as cause:
        raise row.fault(f"{column} is {row.values[column]!r}; {cause}") from None


def _add_flood(lookup: Lookup, name: str, scenario: DraftScenario, row: Row) -> None:
    draft = lookup.draft
    if (depth := row.values.get("flood_m")) is None:
        place = row.values.get("substation", row.values.get("bus"))
        if place and not row.values.keys() & {*_WHICH_LINE, *_OUTAGES, *_REPAIR}:
            draft.notes.warn("a row gives no depth, so there is no water, at", f"{place} in {name}")
        return
    if "substation" in row.values:
        substation = substation_named(draft, row).id
        lookup.set(f"the flood of scenario {name!r}", scenario.flood_m, replace(row, values={substation: depth}))
    elif "bus" not in row.values:
        raise row.fault("a depth needs a substation or a bus")
    elif (bus := lookup.bus_id(row, "bus")) in draft.dropped_buses:
        draft.notes.warn(SKIPPED, f"bus {bus}")
    else:
        substation = draft.buses[bus].values["substation"]
        if (known := scenario.flood_m.setdefault(substation, depth)) != depth:
            draft.notes.warn("where its buses are given several depths, a substation has the deepest", substation)
            scenario.flood_m[substation] = max(known, depth)
