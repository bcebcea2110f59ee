"""`export` and `data_frames`."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from orgdt.errors import InputError
from orgdt.exporting.geojson import geojson_text
from orgdt.exporting.matpower import MatpowerCase
from orgdt.exporting.selection import Selection, Subject
from orgdt.exporting.tables import chosen_tables
from orgdt.exporting.workbook import workbook_bytes
from orgdt.grid.telling import Keep
from orgdt.io.extras import import_extra
from orgdt.io.files import PathLike, check_writable, write_atomically

if TYPE_CHECKING:
    import pandas

logger = logging.getLogger(__name__)

_DTYPES = {str: "string", bool: "boolean", int: "Int64", float: "float64"}


def export(
    subject: Subject,
    path: PathLike,
    *,
    point: float | None = None,
    scenario: str | None = None,
    tables: Iterable[str] | None = None,
    keep: Keep = "all",
) -> None:
    """Writes GeoJSON (.geojson), a workbook (.xlsx) or a MATPOWER case (.m, .mat, .py), as the file's name says.

    `scenario` keeps one storm, as a MATPOWER case must. `tables` chooses among the tables of `data_frames`.
    For a plan, `point` is the budget whose design is exported; by default it is that with the best net benefit,
    or a programme's last.
    With `keep="telling"`, only a few telling storms get a row for each bus and line.
    """
    check_writable(path)
    selection = Selection.of(subject, point, scenario, keep)
    try:
        content = _content(selection, Path(path), tables)
    except InputError as fault:
        raise InputError(f"{path} was not written: {fault}") from None
    write_atomically(path, content)


def data_frames(
    subject: Subject,
    *,
    point: float | None = None,
    scenario: str | None = None,
    tables: Iterable[str] | None = None,
    keep: Keep = "all",
) -> "dict[str, pandas.DataFrame]":
    """The tables of a result, an evaluation or a plan, by name. It needs the `pandas` extra."""
    selection, frame = Selection.of(subject, point, scenario, keep), import_extra("pandas", "data_frames").DataFrame
    return {
        name: frame(list(table.cells(selection)), columns=table.header(selection)).astype(
            {column: _DTYPES[kind] for column, kind in table.columns.items()}
        )
        for name, table in chosen_tables(selection, tables).items()
    }


def _content(selection: Selection, path: Path, tables: Iterable[str] | None) -> str | bytes:
    suffix = path.suffix.lower()
    if suffix == ".geojson":
        return geojson_text(selection, tables)
    if suffix == ".xlsx":
        return workbook_bytes(selection, tables)
    if suffix not in (".m", ".mat", ".py"):
        raise InputError("its name must end in .geojson, .xlsx, .m, .mat or .py, to say which format you want")
    if tables:
        raise InputError("a MATPOWER case has no tables to choose from")
    case = MatpowerCase.of(selection)
    if (judged := selection.storms[0].judged) and judged.ac and not judged.ac.meets_service:
        logger.warning("the AC point of scenario %r does not meet the service levels", judged.id)
    if suffix == ".mat":
        return case.binary()
    return case.matlab(path.stem) if suffix == ".m" else case.python(path.stem)
