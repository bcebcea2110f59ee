"""IBTrACS as CSV. The whole archive is hundreds of megabytes, so only one storm's rows are held at a time.

The columns read are the US agencies', because only their wind is a one-minute mean everywhere.
"""

import csv
import itertools
from collections.abc import Iterator
from typing import TextIO

from orgdt.errors import InputError
from orgdt.hazard.tracks.fields import fix_from
from orgdt.hazard.tracks.listed import Listed
from orgdt.hazard.tracks.track import MAX_FIXES, Fix, Heading
from orgdt.io.files import PathLike

_NEEDED = ("SID", "ISO_TIME", "USA_WIND", "LAT", "LON")
_READ = (*_NEEDED, "SEASON", "NAME", "USA_ATCF_ID", "USA_LAT", "USA_LON", "USA_PRES", "USA_RMW", "TRACK_TYPE")
_LONGEST_LINE = 100_000

_Row = dict[str, str]


def read_ibtracs(file: TextIO, source: PathLike) -> Iterator[Listed]:
    for sid, group in itertools.groupby(_rows(file, source), key=lambda numbered: numbered[1]["SID"]):
        rows = list(itertools.islice(group, MAX_FIXES + 1))
        first, atcf_id = rows[0][1], next((row["USA_ATCF_ID"] for _, row in rows if row["USA_ATCF_ID"]), "")
        year = int(first["SEASON"]) if first["SEASON"].isdecimal() else None
        # A spur is a short second track of a storm that is already listed, so only its own id picks it.
        spur = "spur" in first["TRACK_TYPE"].lower()
        yield Listed(Heading(sid) if spur else Heading(sid, first["NAME"], year, atcf_id), rows, _fix)


def _rows(file: TextIO, source: PathLike) -> Iterator[tuple[int, _Row]]:
    lines = iter(lambda: file.readline(_LONGEST_LINE), "")
    start, first = next((number, line) for number, line in enumerate(lines, 1) if "ISO_TIME" in line.upper())
    reader = csv.reader(itertools.chain([first], lines), delimiter=max(",;\t|", key=first.count), skipinitialspace=True)
    try:
        header = [name.strip().upper() for name in next(reader)]
        if missing := [name for name in _NEEDED if name not in header]:
            raise InputError(f"{source}: this IBTrACS file has no column {missing[0]}")
        places = {name: header.index(name) if name in header else len(header) for name in _READ}
        for cells in reader:
            row = {name: cells[at].strip() if at < len(cells) else "" for name, at in places.items()}
            if row["SID"][:1].isdigit():  # not the row of units, nor a blank one
                yield start + reader.line_num - 1, row
    except csv.Error as error:
        raise InputError(f"{source}: row {start + reader.line_num - 1}: not valid CSV ({error})") from None


def _fix(row: _Row) -> Fix | None:
    own = "USA_" if row["USA_LAT"] and row["USA_LON"] else ""
    latitude, longitude = (row[own + name].replace(",", ".") for name in ("LAT", "LON"))
    return fix_from(row["ISO_TIME"], latitude, longitude, row["USA_WIND"], row["USA_PRES"], row["USA_RMW"])
