"""NOAA's HURDAT2: a heading line for each storm, and then its rows."""

import re
from collections.abc import Iterator

from orgdt.errors import InputError
from orgdt.hazard.tracks.fields import degrees, hour_of, reading
from orgdt.hazard.tracks.listed import Listed
from orgdt.hazard.tracks.track import NAUTICAL_MILE_KM, Fix, Heading
from orgdt.io.files import PathLike
from orgdt.io.tables.units import KNOT

HEADING = re.compile(r'^[ "]*([A-Z]{2}\d\d(\d{4}))[ "]*[,;\t]', re.MULTILINE)
_RADIUS = 20


def read_hurdat(text: str, source: PathLike) -> Iterator[Listed]:
    starts = list(HEADING.finditer(text))
    number = 1 + text.count("\n", 0, starts[0].start())
    for start, following in zip(starts, [*starts[1:], None], strict=True):
        first, *lines = text[start.start() : following and following.start()].split("\n")
        _, name, count, *_ = [*_fields(first), "", ""]
        rows = [(at, line) for at, line in enumerate(lines, number + 1) if line.strip(',;\t "')[:1].isdigit()]
        heading = Heading(start[1], name, int(start[2]))
        if count.isdecimal() and int(count) != len(rows):
            raise InputError(f"{source}: line {number}: {heading} should have {count} rows, and has {len(rows)}")
        yield Listed(heading, rows, _fix)
        number += len(lines)


def _fields(line: str) -> list[str]:
    return [field.strip(' "') for field in re.split("[,;\t]", line, maxsplit=_RADIUS + 1)]


def _fix(line: str) -> Fix | None:
    fields = _fields(line)
    if len(fields) < 8:
        raise ValueError(f"it has {len(fields)} fields, and a row of HURDAT2 has at least 8")
    if (wind := reading(fields[6], "wind", KNOT)) is None:
        return None
    return Fix(
        hour_of(f"{fields[0]} {fields[1]:0>4}"),
        degrees(fields[4], "latitude"),
        degrees(fields[5], "longitude"),
        wind,
        reading(fields[7], "pressure") or None,
        reading(fields[_RADIUS], "radius", NAUTICAL_MILE_KM) or None if len(fields) > _RADIUS else None,
    )
