"""Scenarios from a planner's tables: their lines, their floods, and how often and how long they come."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from orgdt.grid.validation import MAX_SCENARIOS
from orgdt.importing.draft import DraftLine, DraftScenario
from orgdt.importing.lookup import SKIPPED, Lookup
from orgdt.importing.substations import substation_named
from orgdt.io.tables import cells
from orgdt.io.tables.reader import Row, Table

_WHICH_LINE = {"line", "from", "to", "circuit"}
_TIMING = ("per_year", "hours")


def add_scenarios(lookup: Lookup, tables: Sequence[Table]) -> None:
    """A scenario's damaged lines are in one table. Other tables may add what it destroys, its floods and its timing."""
    draft, spellings, listed_in = lookup.draft, dict[str, str](), dict[str, Table]()
    for table in sorted(tables, key=lambda table: (not _lists_damage(table), _only_times(table))):
        flagged = any("damaged" in row.values and row.values.keys() & _WHICH_LINE for row in table.rows)
        for row in table.rows:
            if (spelling := row.values.get("scenario")) is None:
                raise row.fault("scenario is empty; name it on every row")
            if (name := spellings.setdefault(cells.folded(spelling), spelling)) != spelling:
                draft.notes.warn("took these spellings for one scenario", f"{name!r} and {spelling!r}")
            if _lists_damage(table) and listed_in.setdefault(name, table) is not table:
                raise row.fault(f"scenario {name!r} is in another table too; give each scenario a name of its own")
            if name not in draft.scenarios and _only_times(table):
                draft.notes.warn("no table gives damage or a flood for these scenarios, so they are calm", name)
            scenario = draft.scenarios.setdefault(name, DraftScenario())
            if len(draft.scenarios) > MAX_SCENARIOS:
                raise row.fault(f"there are more scenarios than the limit of {MAX_SCENARIOS:,}")
            _add_lines(lookup, scenario, row, flagged, all_destroyed=_lists_destruction(table))
            _add_flood(lookup, name, scenario, row)
            lookup.set(f"scenario {name!r}", scenario.timing, row, but=row.values.keys() - set(_TIMING))


def _lists_destruction(table: Table) -> bool:
    return "destroyed" in table.name.lower() and not table.columns & {"damaged", "destroyed"}


def _lists_damage(table: Table) -> bool:
    return bool(table.columns & {*_WHICH_LINE, "damaged"}) and not _lists_destruction(table)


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
        if not row.values.keys() & _WHICH_LINE and (place := row.values.get("substation", row.values.get("bus"))):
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
