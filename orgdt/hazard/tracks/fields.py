"""The times, degrees and numbers in track files. Each function raises `ValueError` with the cause."""

import datetime
import re
from contextlib import suppress

from orgdt.io.tables import cells
from orgdt.io.tables.sheets import Cell

_EPOCH = datetime.datetime(2000, 1, 1, tzinfo=datetime.UTC)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T]+(\d\d?)(:.*)")
_PACKED = re.compile(r"(\d{8})[ T]*(\d\d)(\d\d)?Z?")
_WITH_MONTH_NAME = ("%d %b %Y %H:%M", "%b %d %Y %H:%M", "%d %B %Y %H:%M", "%B %d %Y %H:%M")
_HEMISPHERE = re.compile(r"(.*?)\s*([NSEW])", re.IGNORECASE)


def hour_of(cell: Cell) -> float:
    """A time with no zone is in UTC. A date such as 01/09/2008 is refused, as it could be read two ways."""
    if not isinstance(cell, datetime.datetime):
        text = (
            cells.name(cell).strip().removesuffix("UTC").strip() if not isinstance(cell, datetime.date) else str(cell)
        )
        if parts := _YEAR_FIRST.fullmatch(text):
            text = f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}T{parts[4]:0>2}{parts[5]}"
        elif parts := _PACKED.fullmatch(text):
            text = f"{parts[1]}T{parts[2]}{parts[3] or '00'}"
        cell = _moment(text)
    return (cell.replace(tzinfo=cell.tzinfo or datetime.UTC) - _EPOCH).total_seconds() / 3600


def _moment(text: str) -> datetime.datetime:
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(text)
    for form in _WITH_MONTH_NAME:
        with suppress(ValueError):
            return datetime.datetime.strptime(re.sub("[-,]", " ", text), form)
    raise ValueError(f"the time is {text[:40]!r}; write it year first, as in 2008-09-13 06:00")


def figure(cell: Cell, name: str, mark: str | None = ".") -> float:
    try:
        return cells.number(cell, mark)
    except ValueError as cause:
        raise ValueError(f"the {name} is {str(cell)[:40]!r}; {cause}") from None


def reading(cell: Cell, name: str, unit: float = 1.0, mark: str | None = ".") -> float | None:
    """None where it is missing, which agencies write as a blank, or as −99 or −999."""
    if cells.is_blank(cell) or (value := figure(cell, name, mark)) in (-99, -999, -9999):
        return None
    return value * unit


def degrees(cell: Cell, name: str, mark: str | None = ".") -> float:
    """With a sign, or with the letter of a hemisphere."""
    if not (isinstance(cell, str) and (parts := _HEMISPHERE.fullmatch(cell))):
        return figure(cell, name, mark)
    if parts[2].upper() not in ("NS" if name == "latitude" else "EW"):
        raise ValueError(f"the {name} is {cell[:40]!r}; are latitude and longitude swapped?")
    return abs(figure(parts[1], name, mark)) * (-1 if parts[2].upper() in "SW" else 1)
