"""NOAA's HURDAT2: a heading line for each storm, and then its rows."""

import re
from collections.abc import Iterator

from orgdt.errors import InputError
from orgdt.hazard.tracks.fields import fix_from
from orgdt.hazard.tracks.listed import Listed
from orgdt.hazard.tracks.track import Fix, Heading
from orgdt.io.files import PathLike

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
    radius = fields[_RADIUS] if len(fields) > _RADIUS else ""
    return fix_from(f"{fields[0]} {fields[1]:0>4}", fields[4], fields[5], fields[6], fields[7], radius)
