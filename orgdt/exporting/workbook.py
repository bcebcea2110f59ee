"""The tables as an Excel workbook, a sheet for each."""

import io
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from orgdt.errors import InputError
from orgdt.exporting.outcome import Cell, Outcome
from orgdt.exporting.tables import chosen_tables

MAX_ROWS = 1_048_575  # Excel's, below the header

# What XML cannot hold is written as _xHHHH_, so text that looks like that has its underscore written so too.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NUMBER_FORMATS = {"usd": "#,##0", "pu": "0.000"} | dict.fromkeys(
    ("mw", "mvar", "mva", "pct", "miles", "mwh"), "#,##0.0"
)
_ROWS_MEASURED, _WIDEST = 50, 120


def workbook_bytes(outcome: Outcome, names: str | Iterable[str] | None) -> bytes:
    tables = chosen_tables(outcome, names)
    for name, table in tables.items():
        _check_rows(name, table.count(outcome) if table.count else 0)
    grids = {name: (table.header(outcome), list(table.cells(outcome))) for name, table in tables.items()}
    for name, (_, rows) in grids.items():
        _check_rows(name, len(rows))
    book = openpyxl.Workbook(write_only=True)
    for name, (header, rows) in grids.items():
        if rows or name == "upgrades" or names:
            _fill(book.create_sheet(name), header, rows)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _check_rows(name: str, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{name} has {count:,} rows, and a sheet holds {MAX_ROWS:,}; choose a scenario, or other tables"
        )


def _fill(sheet: Any, header: Sequence[str], rows: list[list[Cell]]) -> None:
    for number, column in enumerate(zip(header, *itertools.islice(rows, _ROWS_MEASURED), strict=True), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 4, _WIDEST)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
    titles = [_cell(sheet, name, None) for name in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    formats = [_NUMBER_FORMATS.get(name.rpartition("_")[2]) for name in header]
    for row in rows:
        sheet.append([_cell(sheet, value, shown) for value, shown in zip(row, formats, strict=True)])


def _cell(sheet: Any, value: Cell, number_format: str | None) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
        cell.data_type, cell.number_format = "s", "@"  # never a formula or an error, even once it is edited
        return cell
    if value is None or number_format is None:
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = number_format
    return cell
