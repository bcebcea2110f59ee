"""Has PyPSA load a file or a folder, without going on line."""

import csv
import io
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from orgdt.errors import InputError
from orgdt.io.files import read_bytes
from orgdt.io.text import decode

MAX_PYPSA_BYTES = 1 << 30  # of a netCDF file, or of all the CSV files; time series make them large


def load_network(pypsa: Any, path: Path) -> Any:
    files = sorted(path.glob("*.csv")) + sorted(path.glob("*.json")) if path.is_dir() else [path]
    if sum(file.stat().st_size for file in files) > MAX_PYPSA_BYTES:
        raise InputError(f"larger than the limit of {MAX_PYPSA_BYTES >> 20} MiB; save it with fewer snapshots")
    network = pypsa.Network()
    with pypsa.option_context("general.allow_network_requests", False):  # it would ask GitHub for its newest release
        if not path.is_dir():
            network.import_from_netcdf(path.resolve())
            return network
        with tempfile.TemporaryDirectory() as folder:
            for file in files:
                text, _ = decode(read_bytes(file, MAX_PYPSA_BYTES), file.name)
                plain = _plain_csv(text, file.name) if file.suffix == ".csv" else text
                Path(folder, file.name).write_text(plain, encoding="utf-8", newline="")
            network.import_from_csv_folder(folder, encoding="utf-8")
    return network


def _plain_csv(text: str, name: str) -> str:
    """Undoes what a spreadsheet does to a table, as PyPSA takes its defaults for any column that it cannot find."""
    first = text.lstrip().partition("\n")[0]
    rows = csv.reader(io.StringIO(text), delimiter=max(",;\t|", key=first.count), skipinitialspace=True)
    header, *records = [cells for row in rows if any(cells := [cell.strip() for cell in row])] or [[]]
    while header and not header[-1]:
        header.pop()
    if repeated := [key for key, count in Counter(header).items() if count > 1]:
        raise InputError(f"{name}: its first row must name each column once, and has {repeated[0]!r} twice")
    for record in records:
        if any(record[len(header) :]):
            raise InputError(f"{name}: the row that starts {record[0]!r} has more cells than the first row has names")
    plain = io.StringIO()
    csv.writer(plain).writerows(row[: len(header)] for row in (header, *records))
    return plain.getvalue()
