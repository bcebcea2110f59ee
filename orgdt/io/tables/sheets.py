"""Files to grids of cells, and back. Nothing here knows what the cells mean."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openpyxl

from orgdt.errors import InputError
from orgdt.io.files import PathLike, read_bytes, write_atomically
from orgdt.io.spreadsheet import as_text, marked_unless_ascii, unmarked
from orgdt.io.text import composed, decode

MAX_TABLE_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 256 << 20
MAX_ROWS = 1_048_576  # as in Excel
MAX_CELLS = 6_000_000
MAX_HEADER_ROW = 50

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".geojson")
_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_ENTRY = re.compile(rb"<(?:\w+:)?(?:c|si)[ />]")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"

Cell = Any  # text, or a workbook's number, truth value or date
Grid = Sequence[Sequence[str | float | None]]


@dataclass(frozen=True)
class Sheet:
    name: str  # of the worksheet, or of the file without its suffix
    source: str  # for messages
    rows: list[tuple[int, list[Cell]]]  # those that hold something, with their numbers
    delimiter: str | None = None  # None in a workbook
    guessed_code_page: bool = False
    row_noun: str = "row"


class Percentage(float):
    """A share that a workbook shows in per cent."""


def table_files(paths: Iterable[PathLike]) -> list[Path]:
    """The files named, and the tables in the folders named."""
    files: list[Path] = []
    for path in map(Path, paths):
        if not path.is_dir():
            files.append(path)
            continue
        found = [file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES and file.name[0] not in ".~"]
        if not found:
            raise InputError(f"{path}: this folder holds no .csv, .tsv, .xlsx or .geojson file")
        files += sorted(found)
    return list(dict.fromkeys(files))


def read_sheets(path: PathLike, is_header: Callable[[list[Cell]], int]) -> list[Sheet]:
    """`is_header` counts the column names in a row. The delimiter is the one that finds most."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(_OLD_WORKBOOK) or b"opendocument" in data[:100]:
        raise InputError(f"{path}: .xls, .ods and password-protected workbooks are not read; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, path)
    text, guessed = decode(data, path)

    def names_found(delimiter: str) -> int:
        lines = itertools.islice(filter(str.strip, io.StringIO(text[:100_000])), MAX_HEADER_ROW)
        return max((is_header([cell.strip("\"' \n") for cell in line.split(delimiter)]) for line in lines), default=0)

    declared = _DECLARED_DELIMITER.match(text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else max(_DELIMITERS, key=names_found)
    _check_size(text.count("\n"), text.count("\n") + text.count(delimiter), path)
    return [Sheet(Path(path).stem, str(path), _filled(_split(text, delimiter, path), path), delimiter, guessed)]


def _check_size(rows: int, cells: int, source: PathLike) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"{source}: it is beyond the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def _split(text: str, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[Cell]]]:
    # Strict, so that an open quotation mark cannot swallow the rest of the file. Padding after one is no fault.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: row {number}: not valid CSV ({error}); check its quotation marks") from None


def _filled(rows: Iterable[tuple[int, Sequence[Cell]]], source: PathLike) -> list[tuple[int, list[Cell]]]:
    kept, count = [], 0
    for number, row in rows:
        count += len(row)
        _check_size(number, count, source)
        cells = ["" if cell is None else composed(cell).strip() if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not str(cells[0]).startswith(("# ", "```")):
            kept.append((number, [unmarked(cell) if isinstance(cell, str) else cell for cell in cells]))
    return kept


def _read_workbook(data: bytes, path: PathLike) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
            # openpyxl takes a minute to come upon the millionth cell.
            _check_size(0, max((_entry_count(archive, member) for member in archive.infolist()), default=0), path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=flag) for flag in (True, False)
            )
            sheets = []
            for sheet in values.worksheets:
                source = f"{path}, sheet {sheet.title!r}"
                sheets.append(Sheet(sheet.title, source, _filled(_cells(sheet, formulas[sheet.title]), source)))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path}: not a readable .xlsx workbook ({error})") from None


def _entry_count(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """About how many cells, or shared strings, one part of a workbook holds."""
    with archive.open(member) as part:
        return sum(len(_ENTRY.findall(block)) for block in iter(lambda: part.read(1 << 20), b""))


def _cells(values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    """A formula with no saved result is kept as its text, so that it is not taken for an empty cell."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for number, (row, written) in enumerate(zip(values.rows, formulas.values, strict=True), 1):
        pairs = zip(row, written, strict=True)
        yield number, [text if cell.value is None and cell.data_type != "str" else _value(cell) for cell, text in pairs]


def _value(cell: Any) -> Cell:
    in_percent = type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    return Percentage(cell.value) if in_percent else cell.value


def sheet_files(path: PathLike, names: Iterable[str]) -> list[Path]:
    """Where `write_sheets` would write."""
    return [Path(path)] if _is_workbook(path) else [Path(path) / f"{name}.csv" for name in names]


def write_sheets(path: PathLike, grids: Mapping[str, Grid]) -> None:
    """One workbook if `path` ends in .xlsx, or else a folder of CSV files."""
    if _is_workbook(path):
        write_atomically(path, _workbook(grids))
        return
    for file, grid in zip(sheet_files(path, grids), grids.values(), strict=True):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, row) for row in grid)
        write_atomically(file, marked_unless_ascii(text.getvalue()).encode())


def _is_workbook(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def _short(cell: str | float | None) -> str | float | None:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _csv_cell(cell: str | float | None) -> str | float | None:
    return as_text(cell) if isinstance(cell, str) else _short(cell)


def _workbook_cell(cell: str | float | None) -> str | float | None:
    """A workbook's cell has a type, so text is marked only where reading it back would change it."""
    return as_text(cell) if isinstance(cell, str) and cell.startswith(("'", "#")) else _short(cell)


def _workbook(grids: Mapping[str, Grid]) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, grid in grids.items():
        sheet = book.create_sheet(name)
        for row in grid:
            sheet.append([_workbook_cell(cell) for cell in row])
        for cell in itertools.chain.from_iterable(sheet.rows):
            if cell.data_type == "f":  # a name that starts with "="
                cell.data_type = "s"
        for column in sheet.iter_cols(max_row=min(len(grid), MAX_HEADER_ROW)):
            width = max(len(str(cell.value)) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = width + 3
        sheet.freeze_panes = "A2"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
