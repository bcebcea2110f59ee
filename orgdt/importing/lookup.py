"""Finds the buses and lines that a table's row names, and keeps two rows from giving one cell different values."""

from collections.abc import Container
from typing import Any

from orgdt.importing.draft import Draft, DraftLine
from orgdt.io.tables import cells
from orgdt.io.tables.reader import Row
from orgdt.io.text import composed, listing

SKIPPED = "skipped the tables' rows for what is not in the study"
_OFFER_OF_BUS_COST = {"site_cost": "generation", "mw_cost": "generation"}


class Lookup:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.lines = {composed(name).lower(): line for name, line in draft.all_lines.items()}
        # A cell that holds 007 reads as 7, and other tools' buses have such names. The nearest spelling wins.
        names = (*draft.buses, *draft.dropped_buses)
        self._bus_ids = {spell(composed(name)): name for spell in (cells.unpadded, str.lower, str) for name in names}
        self._set_by: dict[tuple[str, str], Row] = {}

    def set(self, owner: str, values: dict[str, Any], row: Row, but: Container[str] = ()) -> None:
        for key, value in row.values.items():
            if key in but:
                continue
            if isinstance(value, bool) and key.endswith("_cost"):  # yes or no, in place of a price
                key = _OFFER_OF_BUS_COST.get(key, key.removesuffix("_cost"))
            earlier = self._set_by.setdefault((owner, key), row)
            if earlier is not row and values[key] != value:
                raise row.fault(f"{owner} is given another {key} in {earlier.place}")
            values[key] = value

    def bus_id(self, row: Row, column: str) -> str:
        cell = row.needed(column)
        if (name := self._bus_ids.get(cell) or self._bus_ids.get(cell.lower())) is None:
            raise row.fault(f"bus {cell!r} is not in the case")
        return name

    def line(self, row: Row, name: str) -> DraftLine:
        if line := self.lines.get(name.lower()):
            return line
        hint = ""
        if cells.looks_like_date(name):
            hint = "; if a spreadsheet has turned its name into a date, use the columns from and to"
        elif parallel := self.draft.between(*name.rstrip("abcdefgh").partition("-")[::2]):
            hint = f"; between those buses are {listing(line.id for line in parallel)}"
        raise row.fault(f"line {name!r} is not in the case{hint}")

    def find(self, row: Row, *, whole_routes: bool = False) -> list[DraftLine]:
        """The line of that id or circuit, or all the lines between the two buses.

        With `whole_routes`, a multi-section line gives its sections. Without, a row that names one is refused.
        """
        values = row.values
        if "line" in values:
            line = self.line(row, values["line"])
            ends = {self.bus_id(row, column) for column in ("from", "to") if column in values}
            if not ends <= {line.from_bus, line.to_bus}:
                raise row.fault(f"line {line.id} joins buses {line.from_bus} and {line.to_bus}, not those of this row")
            return [line]
        start, end, circuit = self.bus_id(row, "from"), self.bus_id(row, "to"), values.get("circuit", "").lower()
        lines, routes = self.draft.between(start, end), self.draft.routes.get(frozenset((start, end)), {})
        if not lines and not routes:
            raise row.fault(f"no line joins buses {start} and {end}; a new one belongs in a table named candidates")
        found = [line for line in lines if circuit in ("", line.circuit.lower())]
        sections = [line for name, route in routes.items() if circuit in ("", name.lower()) for line in route]
        if not found and not sections:
            circuits = listing([*(line.circuit for line in lines), *routes])
            raise row.fault(f"buses {start} and {end} have no circuit {values['circuit']!r}; theirs are {circuits}")
        if whole_routes:
            return found + sections
        if not found:
            named = listing(line.id for line in sections)
            raise row.fault(f"a multi-section line joins buses {start} and {end}; give a row to each section: {named}")
        return found
