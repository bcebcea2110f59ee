"""Tells the formats of track apart by their content, and picks the storms that were asked for."""

import difflib
import io
import os
import re
from collections.abc import Iterator, Sequence

from orgdt.errors import InputError
from orgdt.hazard.tracks import hurdat
from orgdt.hazard.tracks.ibtracs import read_ibtracs
from orgdt.hazard.tracks.listed import Listed
from orgdt.hazard.tracks.table import read_track_table
from orgdt.hazard.tracks.track import Heading, Track
from orgdt.io.files import PathLike, read_bytes
from orgdt.io.text import decode, listing, stream_encoding

MAX_IBTRACS_BYTES, MAX_HURDAT_BYTES = 2 << 30, 32 << 20
MAX_STORMS = 200_000  # in a file; IBTrACS has about 14,000

_HEAD_BYTES = 1 << 16
_IBTRACS_HEADER = re.compile(r"^(?=.*\bSID\b).*\bISO_TIME\b", re.MULTILINE | re.IGNORECASE)


def read_tracks(path: PathLike, requests: Sequence[str] = ()) -> list[Track]:
    """One for each request, which is an id, a name or NAME:YEAR. A file that has a single storm needs none."""
    headings, kept = dict[str, Heading](), dict[str, list[Listed]]()
    for listed in listed_storms(path):
        heading = headings.setdefault(listed.heading.id, listed.heading)
        if any(map(heading.answers_to, requests)) or (not requests and len(headings) == 1):
            kept.setdefault(heading.id, []).append(listed)
        if len(headings) > MAX_STORMS:
            raise InputError(f"{path}: it has more storms than the limit of {MAX_STORMS:,}")
    try:
        picked = [_pick(request, list(headings.values())) for request in requests or (None,)]
        return [Track.of(one, (fix for listed in kept[one.id] for fix in listed.fixes())) for one in picked]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def listed_storms(path: PathLike) -> Iterator[Listed]:
    try:
        with open(path, "rb") as file:
            encoding = stream_encoding(head := file.read(_HEAD_BYTES))
            start = head.decode(encoding, errors="replace").replace("\r", "\n")
            if _IBTRACS_HEADER.search(start):
                if os.fstat(file.fileno()).st_size > MAX_IBTRACS_BYTES:
                    raise InputError(f"{path}: larger than the limit of {MAX_IBTRACS_BYTES >> 20} MiB")
                file.seek(0)
                with io.TextIOWrapper(file, encoding, errors="replace") as text:
                    yield from read_ibtracs(text, path)
                return
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or 'it is not an ordinary file'}") from None
    if head.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        raise InputError(f"{path}: netCDF is not read; IBTrACS is also published as CSV")
    first = hurdat.HEADING.search(start)
    if first is not None and "wind" not in start[: first.start()].lower():  # a table may name its storms by such ids
        yield from hurdat.read_hurdat(decode(read_bytes(path, MAX_HURDAT_BYTES), path)[0], path)
    else:
        yield from read_track_table(path)


def _pick(request: str | None, headings: list[Heading]) -> Heading:
    if not headings:
        raise InputError("it holds no storm")
    found = [one for one in headings if request is None or one.answers_to(request)]
    if len(found) == 1:
        return found[0]
    if request is None:
        raise InputError(f"it holds {len(found):,} storms; pick with --storm ID or NAME:YEAR: {listing(found[::-1])}")
    if found:
        raise InputError(f"{len(found):,} storms answer to {request!r}; give one's year or id: {listing(found[::-1])}")
    name = request.partition(":")[0].upper()
    alike = difflib.get_close_matches(name, {(one.name or one.id).upper() for one in headings}, n=1)
    near = [one for one in headings if [(one.name or one.id).upper()] == alike]
    raise InputError(f"it has no storm {request!r}" + (f"; it has {listing(near[::-1])}" if near else ""))
