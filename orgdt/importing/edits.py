"""Applies a planner's tables to the draft."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.projection import check_degrees
from orgdt.grid.validation import MAX_SCENARIOS
from orgdt.importing.draft import Draft, DraftLine
from orgdt.io.tables import cells
from orgdt.io.tables.columns import BUSES, LINES, SCENARIOS, SETTINGS, TABLES_VERSION, Kind
from orgdt.io.tables.reader import Row, Table
from orgdt.io.text import listing

_KEYS = ("bus", "critical_bus", "line", "from", "to", "circuit")
_OFFER_OF_BUS_COST = {"site_cost": "generation", "mw_cost": "generation"}
_SKIPPED = "skipped the tables' rows for what is not in the study"


def apply_tables(draft: Draft, tables: Sequence[Table]) -> None:
    def of(kind: Kind) -> list[Table]:
        return [table for table in tables if table.kind is kind]

    editor = _Editor(draft)
    for row in (row for table in of(SETTINGS) for row in table.rows):
        editor.edit_setting(row)
    for table in of(BUSES):
        editor.edit_buses(table)
    # Candidates come first, so that any table can name them.
    for table in sorted(of(LINES), key=lambda table: not _lists_candidates(table)):
        editor.edit_lines(table)
    for table in of(SCENARIOS):
        editor.add_scenarios(table)
    draft.notes.flush()


def _lists_candidates(table: Table) -> bool:
    return "candidate" in table.name.lower()


def _builds(row: Row) -> bool:
    return bool(row.values.get("build", row.values.get("build_cost", False) is not False))


class _Editor:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._set_by: dict[tuple[str, str], Row] = {}
        self._scenario_ids: dict[str, str] = {}
        self._bus_ids = {name.lower(): name for name in (*draft.buses, *draft.dropped_buses)}
        self._lines = {name.lower(): line for name, line in draft.all_lines.items()}

    def _set(self, owner: str, values: dict[str, Any], row: Row) -> None:
        for key, value in row.values.items():
            if key in _KEYS:
                continue
            if isinstance(value, bool) and key.endswith("_cost"):  # yes or no, in place of a price
                key = _OFFER_OF_BUS_COST.get(key, key.removesuffix("_cost"))
            earlier = self._set_by.setdefault((owner, key), row)
            if earlier is not row and values[key] != value:
                raise row.fault(f"{owner} is given another {key} in {earlier.place}")
            values[key] = value

    def edit_setting(self, row: Row) -> None:
        if row.values.get("version", TABLES_VERSION) > TABLES_VERSION:
            raise row.fault(f"these tables are of a newer version than this orgdt reads ({TABLES_VERSION}); upgrade it")
        self._set("the study", self._draft.settings, row)

    def _bus_id(self, row: Row, column: str) -> str:
        if column not in row.values:
            raise row.fault(f"{column} is empty")
        if (name := self._bus_ids.get(row.values[column].lower())) is None:
            raise row.fault(f"bus {row.values[column]!r} is not in the case")
        return name

    def edit_buses(self, table: Table) -> None:
        lists_critical = "critical" in table.name.lower() and all(row.values.keys() == {"bus"} for row in table.rows)
        for row in table.rows:
            self._edit_bus(replace(row, values={"critical_bus": row.values["bus"]}) if lists_critical else row)

    def _edit_bus(self, row: Row) -> None:
        values = row.values
        if "critical_bus" in values and "bus" in values:
            raise row.fault("it has both bus and critical_bus; beside bus, use a column named critical")
        if "critical_bus" in values:
            values.update(bus=values["critical_bus"], critical=values.get("critical", True))
        name = self._bus_id(row, "bus")
        for one, other in (("x", "y"), ("latitude", "longitude")):
            if (one in values) != (other in values):
                raise row.fault(f"a position needs both {one} and {other}")
        try:
            check_degrees(values.get("latitude", 0), values.get("longitude", 0))
        except InputError as fault:
            raise row.fault(str(fault)) from None
        if name in self._draft.dropped_buses:
            self._draft.notes.warn(_SKIPPED, f"bus {name}")
        elif values.keys() == {"bus"}:
            self._draft.notes.warn("these buses' rows set nothing (critical_bus heads a list of critical buses)", name)
        else:
            self._set(f"bus {name}", self._draft.buses[name].values, row)

    def edit_lines(self, table: Table) -> None:
        def corridor(row: Row) -> frozenset[str | None]:
            unnamed = not row.values.keys() & {"line", "circuit"} and not _builds(row)
            return frozenset((row.values.get("from"), row.values.get("to")) if unnamed else ())

        rows_of, seen = Counter(map(corridor, table.rows)), Counter[frozenset[str | None]]()
        for row in table.rows:
            if _lists_candidates(table) or _builds(row):
                lines = [self._candidate(row)]
            else:
                lines = self._find(row)
                ends = corridor(row)
                in_service = [line for line in lines if line.in_service]
                # A row for each of the parallel lines, in the case's order.
                for parallel in (lines, in_service, [line for line in in_service if not line.candidate]):
                    if ends and rows_of[ends] == len(parallel) > 1:
                        lines = [parallel[seen[ends]]]
                        break
                else:
                    lines = [line for line in in_service if not line.candidate] or lines
                seen[ends] += 1
            for line in lines:
                self._edit_line(line, row)

    def _edit_line(self, line: DraftLine, row: Row) -> None:
        if not line.in_service:
            self._draft.notes.warn(_SKIPPED, f"line {line.id}")
            return
        if not line.candidate and any(row.values.get(key, line.values[key]) != line.values[key] for key in "rx"):
            remark = "the tables change the impedance of these lines (new ones belong in a table named candidates)"
            self._draft.notes.warn(remark, line.id)
        self._set(f"line {line.id}", line.values, row)
        line.edited.update(row.values)

    def _candidate(self, row: Row) -> DraftLine:
        """The candidate that the row names, or else a new one."""
        name, circuit = row.values.get("line"), row.values.get("circuit")
        if name and (name.lower() in self._lines or not row.values.keys() & {"from", "to"}):
            named = self._find(row)
        else:
            start, end = self._bus_id(row, "from"), self._bus_id(row, "to")
            if start == end:
                raise row.fault(f"both ends are at bus {start}")
            named = [line for line in self._draft.between(start, end) if line.circuit.lower() == str(circuit).lower()]
            if not named:
                line = self._draft.add_line(start, end, circuit, name)
                line.candidate, line.in_case = True, False
                line.in_service = not self._draft.dropped_buses.intersection((start, end))
                self._lines[line.id.lower()] = line
                named = [line]
        if not named[0].candidate:
            raise row.fault(f"line {named[0].id} is in the case already; give the candidate another name or circuit")
        if row.values.get("build_cost") == 0:
            self._draft.notes.warn("these candidates cost nothing to build", named[0].id)
        return named[0]

    def _by_id(self, row: Row, name: str) -> DraftLine:
        if line := self._lines.get(name.lower()):
            return line
        hint = ""
        if cells.looks_like_date(name):
            hint = "; if a spreadsheet has turned its name into a date, use the columns from and to"
        elif parallel := self._draft.between(*name.rstrip("abcdefgh").partition("-")[::2]):
            hint = f"; between those buses are {listing(line.id for line in parallel)}"
        raise row.fault(f"line {name!r} is not in the case{hint}")

    def _find(self, row: Row) -> list[DraftLine]:
        """The line of that id or circuit, or all the lines between the two buses."""
        values = row.values
        if "line" in values:
            line = self._by_id(row, values["line"])
            ends = {self._bus_id(row, column) for column in ("from", "to") if column in values}
            if not ends <= {line.from_bus, line.to_bus}:
                raise row.fault(f"line {line.id} joins buses {line.from_bus} and {line.to_bus}, not those of this row")
            return [line]
        start, end = self._bus_id(row, "from"), self._bus_id(row, "to")
        lines = self._draft.between(start, end)
        if not lines:
            raise row.fault(f"no line joins buses {start} and {end}; a new one belongs in a table named candidates")
        if "circuit" not in values:
            return lines
        if found := [line for line in lines if line.circuit.lower() == values["circuit"].lower()]:
            return found
        circuits = listing(line.circuit for line in lines)
        raise row.fault(f"buses {start} and {end} have no circuit {values['circuit']!r}; theirs are {circuits}")

    def add_scenarios(self, table: Table) -> None:
        scenarios = self._draft.scenarios
        earlier = set(scenarios)
        flagged = any("damaged" in row.values and row.values.keys() & set(_KEYS) for row in table.rows)
        for row in table.rows:
            if (name := row.values.get("scenario")) is None:
                raise row.fault("scenario is empty; name it on every row")
            first = self._scenario_ids.setdefault(cells.folded(name), name)
            if first != name:
                self._draft.notes.warn("took these spellings for one scenario", f"{first!r} and {name!r}")
                name = first
            if name in earlier:
                raise row.fault(f"scenario {name!r} is in another table too; give each scenario a name of its own")
            damaged = scenarios.setdefault(name, [])
            if len(scenarios) > MAX_SCENARIOS:
                raise row.fault(f"there are more scenarios than the limit of {MAX_SCENARIOS:,}")
            for line in self._damaged(row, flagged):
                if line.in_service and not line.withdrawn:
                    damaged.append(line)
                else:
                    self._draft.notes.warn(_SKIPPED, f"line {line.id}")

    def _damaged(self, row: Row, flagged: bool) -> list[DraftLine]:
        """`damaged` is yes or no beside a column of lines, and alone it is a list of lines."""
        listed = row.values.get("damaged")
        if not row.values.keys() & set(_KEYS):
            names = [listed] if listed and listed.lower() in self._lines else re.findall(r"[^\s,;|]+", listed or "")
            return [self._by_id(row, name) for name in names]
        lines = self._find(row)
        try:
            if flagged and not (listed and cells.flag(listed)):
                return []
        except ValueError as cause:
            raise row.fault(f"damaged is {listed!r}; {cause}") from None
        if len(lines) > 1:
            remark = "a row with no circuit damages every line between its buses"
            self._draft.notes.assume(remark, f"{lines[0].from_bus}-{lines[0].to_bus}")
        return lines
