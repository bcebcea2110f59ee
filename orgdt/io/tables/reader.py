"""Sheets to rows of typed values: finds the header, tells the kind of table, and reads each cell."""

import difflib
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.projection import KM_PER_MILE
from orgdt.io.files import PathLike
from orgdt.io.tables import cells
from orgdt.io.tables.columns import (
    LINES,
    SETTING_NAMES,
    SETTINGS,
    TRACK,
    Holds,
    Kind,
    known_name,
    squeezed,
)
from orgdt.io.tables.sheets import MAX_HEADER_ROW, Cell, Sheet, read_sheets
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

_IN_MILES = {"x_km": "x", "y_km": "y", "length_km": "length_miles"}
# Columns that do not show `id` to be this key, as other kinds of table have them too.
_AMBIGUOUS = {"line": ("x",), "scenario": ("line", "from", "to", "circuit"), "setting": ("value",)}
_NEEDS_UNIT = {"length", "len", "distance"}


@dataclass(frozen=True, slots=True)
class Row:
    """The cells of a row that are not empty, by column. A row of settings holds its one setting."""

    source: str
    number: int
    values: dict[str, Any]

    @property
    def place(self) -> str:
        return f"{self.source}: row {self.number}"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass(frozen=True)
class Table:
    kind: Kind
    name: str
    rows: list[Row]


def read_tables(path: PathLike, kinds: Sequence[Kind]) -> list[Table]:
    """The tables in a file. A workbook may hold other sheets too."""
    tables, others = [], []
    sheets = read_sheets(path, lambda row: sum(known_name(cell) is not None for cell in row))
    sheets = [sheet for sheet in sheets if sheet.rows]
    if len(sheets) == 1:  # often "Sheet1", where the file's name says what it holds
        sheets = [replace(sheets[0], name=f"{Path(path).stem} {sheets[0].name}")]
    for sheet in sheets:
        if header := _find_header(sheet, kinds):
            tables.append(_read_table(sheet, *header))
        else:
            others.append(repr(sheet.name))
    if not tables:
        needs = "; ".join(f"{kind.name}: {', or '.join(map(' + '.join, kind.keys))}" for kind in kinds)
        raise InputError(f"{path}: no header row was found. A table needs these columns ({needs})")
    if others:
        logger.warning("%s: skipped the sheets with no known header: %s", path, listing(others))
    return tables


def _find_header(sheet: Sheet, kinds: Sequence[Kind]) -> tuple[Kind, int, list[str | None]] | None:
    """The row with most column names, since a title such as "Buses" can be one too."""
    best, most = None, 0
    for index, (_, row) in enumerate(sheet.rows[:MAX_HEADER_ROW]):
        for kind in kinds:
            names = _column_names(row, kind)
            if any(set(key) <= set(names) for key in kind.keys):
                if (count := sum(name is not None for name in names)) >= most:
                    best, most = (kind, index, names), count
                break
    return best


def _column_names(header: list[Cell], kind: Kind) -> list[str | None]:
    names = [name if (name := known_name(cell)) in kind.columns else None for cell in header]
    # `id`, as in an instance file, is the table's own key where the other columns tell the kind.
    key, words = kind.keys[0][0], [squeezed(cell) for cell in header]
    of_kind = kind is not TRACK and any(name and name not in _AMBIGUOUS.get(key, ()) for name in names)
    if "id" in words and key not in names and of_kind:
        names[words.index("id")] = key
    return names


def _read_table(sheet: Sheet, kind: Kind, header_index: int, names: list[str | None]) -> Table:
    (header_number, header), body = sheet.rows[header_index], sheet.rows[header_index + 1 :]
    _check_header(Row(sheet.source, header_number, {}), header, names, kind)
    for number, above in sheet.rows[:header_index]:
        if cells.unpadded(str(above[0])).isdigit():
            logger.warning("%s: row %d is above the header, and is not read", sheet.source, number)
    read = [(index, name) for index, name in enumerate(names) if name]
    numeric = [index for index, name in read if kind.columns[name] is not Holds.NAME or name == "value"]
    mark = cells.decimal_mark((row[at] for _, row in body for at in numeric if at < len(row)), sheet.delimiter)
    rows = []
    for number, found in body:
        row = Row(sheet.source, number, {})
        if sheet.delimiter and len(found) > len(header):
            raise row.fault(
                f"it has {len(found)} cells and the header has {len(header)}; "
                f"name every column, and put quotation marks around a cell that holds {sheet.delimiter!r}"
            )
        if found != header:  # repeated where files were joined
            _fill(row, kind, {name: found[at] for at, name in read if at < len(found)}, mark)
        if row.values:
            rows.append(row)
    if sheet.guessed_code_page:
        texts = {value for row in rows for value in row.values.values() if not str(value).isascii()}
        if texts:
            message = "%s is not UTF-8 and was read as Windows-1252. If these names are wrong, save it as UTF-8: %s"
            logger.warning(message, sheet.source, listing(sorted(texts)))
    logger.info("%s: a table of %s, %s", sheet.source, kind.name, counted(len(rows), "row"))
    return Table(kind, sheet.name, rows)


def _check_header(row: Row, header: list[Cell], names: list[str | None], kind: Kind) -> None:
    meanings = [_IN_MILES.get(name, name) for name in names if name]
    for meaning in meanings:
        if meanings.count(meaning) > 1:
            raise row.fault(f"two columns give {meaning}")
    unknown = [str(cell) for cell, name in zip(header, names, strict=True) if cell != "" and not name]
    if kind is LINES and "length_miles" not in meanings:
        for cell in unknown:
            if squeezed(cell) in _NEEDS_UNIT:
                raise row.fault(f"the column {cell!r} states no unit; name it length_miles or length_km")
    if unknown:
        described = (f"{cell!r}{_suggestion(cell, set(kind.columns) - set(names))}" for cell in unknown[:100])
        logger.warning("%s: these columns are not read: %s", row.source, listing(described))


def _suggestion(word: str, names: Iterable[str]) -> str:
    guess = difflib.get_close_matches(word.lower(), sorted(names), n=1, cutoff=0.7)
    return f" (did you mean {guess[0]!r}?)" if guess else ""


def _fill(row: Row, kind: Kind, found: dict[str, Cell], mark: str | None) -> None:
    holds = kind.columns
    if kind is SETTINGS:
        word = str(found.get("setting", ""))
        if (setting := known_name(word)) is None or setting not in SETTING_NAMES:
            raise row.fault(f"{word!r} is not a setting{_suggestion(word, SETTING_NAMES)}")
        holds, found = SETTING_NAMES, {setting: found.get("value", "")}
    for name, cell in found.items():
        if cell == "" or (cells.is_blank(cell) and name != "scenario"):
            continue
        try:
            value = _value(cell, holds[name], mark)
        except ValueError as cause:
            raise row.fault(f"{name} is {str(cell)[:40]!r}; {cause}") from None
        row.values[_IN_MILES.get(name, name)] = value / KM_PER_MILE if name in _IN_MILES else value


def _value(cell: Cell, holds: Holds, mark: str | None) -> Any:
    if holds is Holds.NAME:
        return cells.name(cell)
    if holds is Holds.LABEL:
        return cells.label(cell, mark)
    if holds is Holds.FLAG or (holds is Holds.COST and cells.is_flag(cell)):
        return cells.flag(cell)
    if holds is Holds.SHARE and str(cell).endswith("%"):
        value = cells.number(cell[:-1], mark) / 100
    else:
        value = cells.number(cell, mark)
    if holds is not Holds.NUMBER and value < 0:
        raise ValueError("it cannot be negative")
    if holds is Holds.SHARE and value > 1:
        raise ValueError("it must be a share, such as 0.8 or 80%")
    return value
