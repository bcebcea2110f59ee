"""Sheets to rows of typed values, in orgdt's units."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.tables import cells
from orgdt.io.tables.columns import NAMING, SERVICE_LEVELS, SETTING_NAMES, SETTINGS, Column, Holds, Kind
from orgdt.io.tables.geojson import Known, is_geojson, read_layer
from orgdt.io.tables.header import Header, find_header, heading_of, suggestion, upright
from orgdt.io.tables.sheets import Cell, Percentage, Sheet, read_sheets
from orgdt.io.tables.units import PERCENT, Physical, Unit
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

_FREELY_NAMED = ("scenario", "substation", "zone")


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of a row that are not empty, by column. A row of settings holds its one setting."""

    source: str
    number: int
    values: dict[str, Any]
    noun: str = "row"

    @property
    def place(self) -> str:
        return f"{self.source}: {self.noun} {self.number}"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def needed(self, column: str) -> Any:
        if column not in self.values:
            raise self.fault(f"{column} is empty")
        return self.values[column]


@dataclass(frozen=True)
class Table:
    kind: Kind
    name: str
    units: dict[str, Unit]  # that the header states, for each column that is read
    rows: list[Row]

    @property
    def columns(self) -> frozenset[str]:
        return frozenset(self.units)


def read_tables(path: PathLike, kinds: Sequence[Kind], known: Known | None = None) -> list[Table]:
    """The tables in a file. A workbook may hold other sheets too. `known` is for a GeoJSON layer."""

    def names_in(row: list[Cell]) -> int:
        return sum(any(heading_of(kind, cell) for kind in kinds) for cell in row)

    tables, others = [], []
    sheets = [read_layer(path, known)] if is_geojson(path) else [one for one in read_sheets(path, names_in) if one.rows]
    if len(sheets) == 1:  # often "Sheet1", where the file's name says what it holds
        sheets = [replace(sheets[0], name=f"{Path(path).stem} {sheets[0].name}")]
    for sheet in (upright(sheet, kinds) for sheet in sheets):
        if header := find_header(sheet, kinds):
            tables.append(_read_table(sheet, header))
        else:
            others.append(repr(sheet.name))
    if not tables:
        needs = "; ".join(f"{kind.name}: {', or '.join(map(' + '.join, kind.keys))}" for kind in kinds)
        raise InputError(f"{path}: no header row was found. A table needs these columns ({needs})")
    if others:
        logger.warning("%s: skipped the sheets with no known header: %s", path, listing(others))
    return tables


def read_table(path: PathLike, kind: Kind) -> Table:
    """For a kind whose sheets cannot be joined."""
    tables = read_tables(path, [kind])
    if len(tables) > 1:
        names = listing(repr(table.name) for table in tables)
        raise InputError(f"{path}: the sheets {names} each hold a table of {kind.name}; save one in a file of its own")
    return tables[0]


def _read_table(sheet: Sheet, header: Header) -> Table:
    kind, columns = header.kind, header.columns
    heads = [row for _, row in sheet.rows[header.index : header.index + header.rows]]
    body, width = sheet.rows[header.index + header.rows :], len(heads[0])
    for number, above in sheet.rows[: header.index]:
        if cells.unpadded(str(above[0])).isdigit() or (len(above) == width > 1 and str(above[-1])[:1].isdigit()):
            logger.warning("%s: row %d is above the header, and is not read", sheet.source, number)
    numeric = [at for name, (at, _) in columns.items() if kind.columns[name].holds is not Holds.NAME or name == "value"]
    mark = cells.decimal_mark((row[at] for _, row in body for at in numeric if at < len(row)), sheet.delimiter)
    rows: list[Row] = []
    for number, found in body:
        row = Row(sheet.source, number, {}, sheet.row_noun)
        if sheet.delimiter and len(found) > width:
            raise row.fault(
                f"it has {len(found)} cells and the header has {width}; "
                f"name every column, and put quotation marks around a cell that holds {sheet.delimiter!r}"
            )
        given = {name: (found[at], unit) for name, (at, unit) in columns.items() if at < len(found)}
        if _holds_totals(kind, found, given, last=number == body[-1][0], above=rows):
            logger.warning("%s is a row of totals, and is skipped", row.place)
        elif found not in heads:  # repeated where files were joined
            _fill(row, kind, given, mark)
        if row.values:
            rows.append(row)
    if "bus" in columns:
        _check_substations(rows)
    if sheet.guessed_code_page:
        texts = {value for row in rows for value in row.values.values() if not str(value).isascii()}
        if texts:
            message = "%s is not UTF-8 and was read as Windows-1252. If these names are wrong, save it as UTF-8: %s"
            logger.warning(message, sheet.source, listing(sorted(texts)))
    logger.info("%s: a table of %s, %s", sheet.source, kind.name, counted(len(rows), "row"))
    return Table(kind, sheet.name, {name: unit for name, (_, unit) in columns.items()}, rows)


def _check_substations(rows: list[Row]) -> None:
    """Buses of one substation flood together, so a kind that is taken for a name would give another study."""
    named = [row for row in rows if "substation" in row.values]
    if len(named) > 1 and cells.are_kinds([row.values["substation"] for row in named]):
        raise named[0].fault(
            f"substation is {named[0].values['substation']!r}, and that column holds kinds of substation, as in "
            "OpenStreetMap; give it another header, or write the names with capitals"
        )


def _holds_totals(
    kind: Kind, found: list[Cell], given: dict[str, tuple[Cell, Unit]], *, last: bool, above: list[Row]
) -> bool:
    """It says so in place of a bus, or names nothing else. A sum of the buses' numbers above it is no name.

    A scenario, substation or zone may be called Total, except at the foot.
    """
    labels = [cell for cell in found if cells.is_total(cell)]
    if not labels:
        return False
    filled = {name: cell for name, (cell, _) in given.items() if not cells.is_blank(cell)}
    named = {name: cell for name, cell in filled.items() if kind.columns[name].holds in NAMING}
    if any(named.get(column) in labels for column in ("bus", "from")):
        return True
    if any(cell not in labels and not (last and _is_sum(cell, name, above)) for name, cell in named.items()):
        return False
    if named.keys() & set(_FREELY_NAMED):
        return last and any(cell not in labels for cell in filled.values()) and "latitude" not in filled
    return True


def _is_sum(cell: Cell, column: str, above: list[Row]) -> bool:
    numbers = [int(text) for row in above if (text := row.values.get(column, "")).isdecimal() and len(text) < 20]
    return len(numbers) > 1 and cells.unpadded(str(cell)) == str(sum(numbers))


def _fill(row: Row, kind: Kind, given: dict[str, tuple[Cell, Unit]], mark: str | None) -> None:
    if kind is SETTINGS:
        word, cell = (given.get(name, ("",))[0] for name in ("setting", "value"))
        setting, unit = SETTING_NAMES.heading(word) or ("", None)
        if unit is None:
            hint = f" (did you mean {setting!r}?)" if setting else suggestion(str(word), SETTING_NAMES.columns)
            raise row.fault(f"{str(word)!r} is not a setting{hint}")
        kind, given = SETTING_NAMES, {setting: (cell, unit)}
    for name, (cell, unit) in given.items():
        if cell == "" or (cells.is_blank(cell) and name not in ("scenario", "zones")):
            continue
        try:
            if (value := _value(cell, name, kind.columns[name], unit, mark)) is not None:
                row.values[name] = value
        except ValueError as cause:
            stem, _, own_unit = name.rpartition("_")
            shown = stem.removesuffix("_per") if unit != 1 and own_unit in (kind.columns[name].units or ()) else name
            raise row.fault(f"{shown} is {str(cell)[:40]!r}; {cause}") from None


def _value(cell: Cell, name: str, column: Column, unit: Unit, mark: str | None) -> Any:
    holds = column.holds
    if holds is Holds.NAME:
        return cells.name(cell)
    if holds is Holds.LABEL:
        return cells.label(cell, mark)
    if holds is Holds.FLAG or (holds is Holds.COST and cells.is_flag(cell)):
        return cells.flag(cell)
    if holds is Holds.TIME:
        return cells.hour(cell)
    if holds in (Holds.LATITUDE, Holds.LONGITUDE):
        return (cells.latitude if holds is Holds.LATITUDE else cells.longitude)(cell, mark)
    if holds is Holds.KILOVOLTS and isinstance(cell, str):
        cell = max(cells.number(part.strip(), mark) for part in cell.lower().replace("kv", "").split("/"))
    if holds is Holds.READING and cells.reading(cell, mark) is None:
        return None
    takes_percent = "pct" in (column.units or ())
    if takes_percent and str(cell).endswith("%"):
        value, unit = cells.number(cell[:-1], mark), PERCENT
    else:
        value = cells.number(cell, mark)
        # A workbook's 1.2% is 0.012 already, and nobody asks for a service level of 0.8%.
        is_level = name.endswith((*SERVICE_LEVELS, "min_served")) and value <= 1
        if takes_percent and unit == PERCENT and (isinstance(cell, Percentage) or is_level):
            unit = 1.0
    if holds is not Holds.NUMBER and value < 0:
        raise ValueError("it cannot be negative")
    if isinstance(unit, Physical):
        return replace(unit, size=value * unit.size)
    if unit != 1:
        value = float(f"{value * unit:.14g}")  # so that 3 ft is the same depth and height, however it is reached
    if holds is Holds.SHARE and value > 1:
        raise ValueError("it must be a share, such as 0.8 or 80%")
    return value
