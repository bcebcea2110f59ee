"""Applies a planner's tables to the draft."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from orgdt.importing.defaults import settings_for_prices
from orgdt.importing.draft import Draft, DraftLine
from orgdt.importing.geography import take_positions, with_checked_position
from orgdt.importing.grades import add_grades, grade_named
from orgdt.importing.links import edit_links
from orgdt.importing.lookup import SKIPPED, Lookup
from orgdt.importing.per_unit import in_study_units
from orgdt.importing.plants import add_fuels
from orgdt.importing.price_list import price_list
from orgdt.importing.scenarios import add_scenarios
from orgdt.importing.substations import add_substations
from orgdt.importing.zones import add_zones
from orgdt.io.cases.case import Case
from orgdt.io.tables.columns import (
    BUSES,
    GRADES,
    LINES,
    LINKS,
    PRICES,
    SCENARIOS,
    SETTINGS,
    SUBSTATIONS,
    TABLES_VERSION,
    ZONES,
    Kind,
)
from orgdt.io.tables.reader import Row, Table

_KEYS = ("bus", "critical_bus", "line", "from", "to", "circuit", "fuel", "fuel_mw")
_OF_A_GRADE = ("grade", "harden", "harden_cost")


def apply_tables(case: Case, draft: Draft, tables: Sequence[Table]) -> None:
    """What the tables leave out of positions, substations and zones is taken from the case."""

    def of(kind: Kind) -> list[Table]:
        return [table for table in tables if table.kind is kind]

    lookup = Lookup(draft)
    editor = _Editor(lookup)
    for row in (row for table in of(SETTINGS) for row in table.rows):
        editor.edit_setting(row)
    draft.prices = draft.prices or price_list(of(PRICES))
    if draft.prices:
        settings_for_prices(draft)
    add_grades(draft, of(GRADES))
    for table in of(BUSES):
        editor.edit_buses(table)
    add_fuels(lookup, of(BUSES))
    # Candidates come first, so that any table can name them.
    for table in sorted(of(LINES), key=lambda table: not _lists_candidates(table)):
        editor.edit_lines(table)
    take_positions(case, draft)
    edit_links(lookup, of(LINKS))
    floods = any("flood_m" in row.values for table in of(SCENARIOS) for row in table.rows)
    add_substations(lookup, of(SUBSTATIONS), floods=floods)
    add_zones(lookup, of(ZONES), case)
    add_scenarios(lookup, of(SCENARIOS))
    draft.notes.flush()


def _lists_candidates(table: Table) -> bool:
    return "candidate" in table.name.lower()


def _builds(row: Row) -> bool:
    return bool(row.values.get("build", row.values.get("build_cost", False) is not False))


class _Editor:
    def __init__(self, lookup: Lookup) -> None:
        self._lookup, self._draft = lookup, lookup.draft

    def edit_setting(self, row: Row) -> None:
        if row.values.get("version", TABLES_VERSION) > TABLES_VERSION:
            raise row.fault(f"these tables are of a newer version than this orgdt reads ({TABLES_VERSION}); upgrade it")
        self._lookup.set("the study", self._draft.settings, row)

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
        name = self._lookup.bus_id(row, "bus")
        row = with_checked_position(self._draft, row, f"bus {name}")
        if name in self._draft.dropped_buses:
            self._draft.notes.warn(SKIPPED, f"bus {name}")
        elif values.keys() == {"bus"}:
            self._draft.notes.warn("these buses' rows set nothing (critical_bus heads a list of critical buses)", name)
        else:
            if "kv" in values:  # first, as the row's other figures may be in kV
                self._lookup.set(f"bus {name}", self._draft.buses[name].values, row, but=values.keys() - {"kv"})
            row = in_study_units(self._draft, row, name)
            self._lookup.set(f"bus {name}", self._draft.buses[name].values, row, but=_KEYS)

    def edit_lines(self, table: Table) -> None:
        def route(row: Row) -> frozenset[object]:
            unnamed = not row.values.keys() & {"line", "circuit"} and not _builds(row)
            grade = "grade", row.values.get("grade", "").lower()
            return frozenset((row.values.get("from"), row.values.get("to"), grade) if unnamed else ())

        rows_of, seen = Counter(map(route, table.rows)), Counter[frozenset[object]]()
        for row in table.rows:
            if _lists_candidates(table) or _builds(row):
                lines = [self._candidate(row)]
            else:
                lines = self._lookup.find(row)
                ends = route(row)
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
            self._draft.notes.warn(SKIPPED, f"line {line.id}")
            return
        row = in_study_units(self._draft, row, line.from_bus, line.to_bus)
        if not line.candidate and any(row.values.get(key, line.values[key]) != line.values[key] for key in "rx"):
            remark = "the tables change the impedance of these lines (new ones belong in a table named candidates)"
            self._draft.notes.warn(remark, line.id)
        if (towers := row.values.get("towers", 1)) < 1 or towers % 1:
            raise row.fault(f"towers is {towers:g}; it must be a whole number above 0, or empty")
        graded = "grade" in row.values
        if graded:
            self._edit_grade(line, row)
        self._lookup.set(f"line {line.id}", line.values, row, but=_KEYS + _OF_A_GRADE * graded)
        line.edited.update(row.values)

    def _edit_grade(self, line: DraftLine, row: Row) -> None:
        """Beside a grade, `harden` and `harden_cost` speak of that grade alone."""
        offer = row.values.get("harden", True) and row.values.get("harden_cost", True)
        grade = grade_named(self._draft, row, "grade")
        self._lookup.set(f"the price of a grade on line {line.id}", line.grades, replace(row, values={grade: offer}))

    def _candidate(self, row: Row) -> DraftLine:
        """The candidate that the row names, or else a new one."""
        name, circuit = row.values.get("line"), row.values.get("circuit")
        if name and (name.lower() in self._lookup.lines or not row.values.keys() & {"from", "to"}):
            named = self._lookup.find(row)
        else:
            start, end = self._lookup.bus_id(row, "from"), self._lookup.bus_id(row, "to")
            if start == end:
                raise row.fault(f"both ends are at bus {start}")
            named = [line for line in self._draft.between(start, end) if line.circuit.lower() == str(circuit).lower()]
            if not named:
                line = self._draft.add_line(start, end, circuit, name)
                line.candidate, line.in_case = True, False
                line.in_service = not self._draft.dropped_buses.intersection((start, end))
                self._lookup.lines[line.id.lower()] = line
                named = [line]
        if not named[0].candidate:
            raise row.fault(f"line {named[0].id} is in the case already; give the candidate another name or circuit")
        if row.values.get("build_cost") == 0:
            self._draft.notes.warn("these candidates cost nothing to build", named[0].id)
        return named[0]
