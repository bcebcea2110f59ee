"""The tables as an Excel workbook, a sheet for each.

openpyxl makes the workbook, with its styles and headers. It makes an object of every cell, which takes most of a minute
on a large grid, so the rows are then written into its sheets as plain SpreadsheetML.
"""

import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from orgdt.errors import InputError
from orgdt.exporting.selection import Cell, Selection
from orgdt.exporting.tables import chosen_tables

MAX_ROWS = 1_048_575  # Excel's, below the header

# What XML cannot hold is written as _xHHHH_, so text that looks like that has its underscore written so too.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NUMBER_FORMATS = {"usd": "#,##0", "pu": "0.000"} | dict.fromkeys(
    ("mw", "mvar", "mva", "pct", "miles", "mwh"), "#,##0.0"
)
_TEXT_FORMAT = "@"  # never a formula or an error, even once it is edited
_LONGEST_TEXT = 32_767  # Excel's
_ROWS_MEASURED, _WIDEST = 50, 120
_END_OF_ROWS = b"</sheetData>"


def workbook_bytes(selection: Selection, names: str | Iterable[str] | None) -> bytes:
    tables = chosen_tables(selection, names)
    for name, table in tables.items():
        _check_rows(name, table.count(selection) if table.count else 0)
    grids = {name: (table.header(selection), list(table.cells(selection))) for name, table in tables.items()}
    for name, (_, rows) in grids.items():
        _check_rows(name, len(rows))
    book = openpyxl.Workbook(write_only=True)
    bodies = {}
    for name, (header, rows) in grids.items():
        if rows or name == "upgrades" or names:
            sheet = _headed_sheet(book, name, header, rows)
            bodies[sheet] = _rows_xml(sheet, header, rows)
    frame = io.BytesIO()
    book.save(frame)
    return _with_rows(frame, {sheet.path.lstrip("/"): body for sheet, body in bodies.items()})


def _check_rows(name: str, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{name} has {count:,} rows, and a sheet holds {MAX_ROWS:,}; choose a scenario or other tables, or use "
            "--keep telling"
        )


def _headed_sheet(book: Any, name: str, header: Sequence[str], rows: list[list[Cell]]) -> Any:
    sheet = book.create_sheet(name)
    for number, column in enumerate(zip(header, *itertools.islice(rows, _ROWS_MEASURED), strict=True), 1):
        longest = max(len(value) if isinstance(value, str) else 10 for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 4, _WIDEST)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"
    titles = [WriteOnlyCell(sheet, column) for column in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    return sheet


def _style(sheet: Any, number_format: str | None) -> str:
    """A cell's attribute for that format. Asking for its number enters it in the workbook's styles."""
    cell = WriteOnlyCell(sheet)
    cell.number_format = number_format or cell.number_format
    return f' s="{cell.style_id}"'


def _rows_xml(sheet: Any, header: Sequence[str], rows: list[list[Cell]]) -> Iterator[str]:
    """The styles are entered at once, and the rows are made as they are read."""
    starts = [f'<c r="{get_column_letter(number)}' for number in range(1, len(header) + 1)]
    styles = [_style(sheet, _NUMBER_FORMATS.get(name.rpartition("_")[2])) for name in header]
    text_style = _style(sheet, _TEXT_FORMAT)

    @cache
    def text(value: str) -> str:
        safe = escape(_NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value[:_LONGEST_TEXT]))
        return f'{text_style} t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'

    def row_xml(number: int, row: list[Cell]) -> str:
        cells = []
        for start, style, value in zip(starts, styles, row, strict=True):
            if isinstance(value, str):
                cells.append(f'{start}{number}"{text(value)}')
            elif isinstance(value, bool):
                cells.append(f'{start}{number}" t="b"><v>{value:d}</v></c>')
            elif value is not None:
                cells.append(f'{start}{number}"{style}><v>{value}</v></c>')
        return f'<row r="{number}">{"".join(cells)}</row>'

    return itertools.starmap(row_xml, enumerate(rows, 2))


def _with_rows(frame: io.BytesIO, bodies: dict[str, Iterator[str]]) -> bytes:
    """`bodies` are by the path of their sheet within the workbook."""
    file = io.BytesIO()
    with zipfile.ZipFile(frame) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as target:
        for path in source.namelist():
            content = source.read(path)
            if path in bodies:
                head, tail = content.split(_END_OF_ROWS)
                content = b"".join([head, *map(str.encode, bodies[path]), _END_OF_ROWS, tail])
            target.writestr(path, content)
    return file.getvalue()
