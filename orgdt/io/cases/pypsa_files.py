"""Has PyPSA load a file or a folder, without going on line.

PyPSA takes its default for any column that it cannot find. So a folder's tables, which people edit in spreadsheets,
are checked and tidied into a temporary copy first.
"""

import csv
import io
import logging
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any

from orgdt.errors import InputError
from orgdt.io.files import read_bytes
from orgdt.io.tables.cells import is_total, number
from orgdt.io.tables.sheets import MAX_HEADER_ROW
from orgdt.io.text import composed, counted, decode

logger = logging.getLogger(__name__)

MAX_PYPSA_BYTES = 1 << 30  # of a netCDF file, or of all the CSV files; time series make them large

Rows = list[list[str]]

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


def load_network(pypsa: Any, path: Path) -> Any:
    files = [*path.glob("*.csv"), *path.glob("*.json")] if path.is_dir() else [path]
    if sum(file.stat().st_size for file in files) > MAX_PYPSA_BYTES:
        raise InputError(f"larger than the limit of {MAX_PYPSA_BYTES >> 20} MiB; save it with fewer snapshots")
    network = pypsa.Network()
    with pypsa.option_context("general.allow_network_requests", False):  # it would ask GitHub for its newest release
        if path.is_dir():
            with tempfile.TemporaryDirectory() as folder:
                _copy_tidily(files, Path(folder), network)
                network.import_from_csv_folder(folder, encoding="utf-8")
        else:
            network.import_from_netcdf(path.resolve())
    return network


def _copy_tidily(files: list[Path], folder: Path, network: Any) -> None:
    attributes = {network.c[kind].list_name: network.c[kind].defaults for kind in network.all_components}
    names: dict[str, set[str]] = {}
    used_buses: set[str] = set()
    # A component's table comes before its time series, and the buses after all that is at them.
    for file in sorted(files, key=lambda file: (file.stem.startswith("buses"), file.stem)):
        text = composed(decode(read_bytes(file, MAX_PYPSA_BYTES), file.name)[0])
        if file.suffix == ".csv":
            table, *series = file.stem.split("-")
            if table in attributes and not series:
                text = _from_header(text, attributes[table].index)
            rows = _rows(text, file.name)
            if table in attributes and not series:
                rows = _component_rows(rows, attributes[table], file.name, used_buses)
                names[table] = {row[0] for row in rows[1:]}
            elif table in attributes and len(series) == 1:
                rows = _without_totals(rows, file.name, lambda row: is_total(row[0]))
                _check_series(rows, names.get(table, set()), file.name)
            csv.writer(plain := io.StringIO()).writerows(rows)
            text = plain.getvalue()
        (folder / file.name).write_text(text, encoding="utf-8", newline="")


def _spelt(key: str) -> str:
    return re.sub(r"[ -]", "_", key.lower())


def _from_header(text: str, attributes: Container[str]) -> str:
    """Without the titles above the line that names most attributes."""
    lines = text.split("\n", MAX_HEADER_ROW)
    keys = (re.split("[,;\t|]", line) for line in lines[:MAX_HEADER_ROW])
    found = [len({key for cell in row if (key := _spelt(cell.strip('" '))) in attributes}) for row in keys]
    return "\n".join(lines[found.index(max(found)) if max(found) > 1 else 0 :])


def _rows(text: str, name: str) -> Rows:
    """The header and the records, all of one length."""
    text = re.sub(r"(?m)\Asep=.\n|^```.*", "", text).lstrip("\n")
    delimiter = max(",;\t|", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    if not (rows := [cells for row in reader if any(cells := [cell.strip() for cell in row])]):
        raise InputError(f"{name} is empty")
    width = max(place for place, key in enumerate(rows[0], 1) if key)
    for row in rows:
        if any(row[width:]):
            raise InputError(f"{name}: the row that starts {row[0]!r} has more cells than the first row has names")
    if delimiter == ";":
        rows = [[cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in row] for row in rows]
    return [(row + [""] * width)[:width] for row in rows]


def _component_rows(rows: Rows, attributes: Any, name: str, used_buses: set[str]) -> Rows:
    """With the columns spelt as PyPSA spells them, and the names first. Adds the buses that they are at."""
    header = [plain if (plain := _spelt(key)) in attributes.index else key for key in rows[0]]
    if repeated := [key for key, count in Counter(header).items() if count > 1]:
        raise InputError(f"{name}: its first row must name each column once, and has {repeated[0]!r} twice")
    first = header.index("name") if "name" in header else 0
    rows = [[row[first], *row[:first], *row[first + 1 :]] for row in (header, *rows[1:])]
    ends = [place for place, key in enumerate(rows[0]) if re.fullmatch(r"bus\d*", key)]

    def holds_totals(row: list[str]) -> bool:
        """A component may be called Total, but then it is at a bus, or is a bus with something at it."""
        connected = any(row[place] for place in ends) if ends else row[0] in used_buses
        return (is_total(row[0]) or not row[0]) and not connected

    if ends or name == "buses.csv":
        rows = _without_totals(rows, name, holds_totals)
    if repeated := [key for key, count in Counter(row[0] for row in rows[1:]).items() if count > 1]:
        raise InputError(f"{name}: each row needs a name of its own, and several have {repeated[0]!r}")
    used_buses.update(row[place] for row in rows[1:] for place in ends if row[place])
    _tidy_numbers(rows, {key for key, kind in attributes.typ.items() if kind is float}, name)
    return rows


def _without_totals(rows: Rows, name: str, holds_totals: Callable[[list[str]], bool]) -> Rows:
    kept = [rows[0], *(row for row in rows[1:] if not holds_totals(row))]
    if len(kept) < len(rows):
        logger.warning("%s: skipped %s of totals", name, counted(len(rows) - len(kept), "row"))
    return kept


def _check_series(rows: Rows, known: set[str], name: str) -> None:
    columns = [key for key in rows[0][1:] if key not in ("period", "timestep", "snapshot")]
    if unknown := [key for key in columns if key not in known]:
        raise InputError(f"{name} has a column {unknown[0]!r}, which is not a name in {name.partition('-')[0]}.csv")
    if name.endswith(("_set.csv", "_pu.csv")):
        _tidy_numbers(rows, set(columns), name)


def _tidy_numbers(rows: Rows, columns: set[str], name: str) -> None:
    """Rewrites those that have a currency sign or grouped digits."""
    places = [place for place, key in enumerate(rows[0]) if key in columns]
    for row in rows[1:]:
        for place in places:
            try:
                float(row[place] or 0)
            except ValueError:
                try:
                    row[place] = repr(number(row[place], None))
                except ValueError as cause:
                    raise InputError(f"{name}: row {row[0]!r}: {rows[0][place]} is {row[place]!r}; {cause}") from None
