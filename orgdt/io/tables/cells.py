"""Cells to numbers, names, flags, times and degrees. Each function raises `ValueError` with the cause."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

from orgdt.io.tables.sheets import Cell

_YES = {"yes", "y", "true", "t", "x", "ja", "wahr", "oui", "vrai", "si", "sí", "verdadero", "1", "1.0", "1,0"}
_NO = {"no", "n", "false", "f", "nein", "falsch", "non", "faux", "falso", "0", "0.0", "0,0"}
_BLANK = {"", "-", "–", "—", "n/a", "na", "nan", "null", "none"}
_DECORATION = re.compile(r"[$€£¥°]|\bUSD\b|\bEUR\b")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '’\xa0\u202f\u2009](?=\d{3}(?!\d))")
_PLAIN_FORMS = {ord("−"): ord("-")} | {code + 0xFEE0: code for code in range(33, 127)}  # of full-width characters
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_WHOLE = re.compile(r"0*(\d+)(?:[.,](?:0{1,2}|0{4,}))?", re.ASCII)
_SHORT_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}|\d{1,2}[-. ]+[A-Za-z]{3}|[A-Z][a-z]{2}[- ]\d{1,2}")
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?( [a-z ]+)?:?|sum(me)?:?|gesamt:?|average:?", re.IGNORECASE)
_KINDS_OF_SUBSTATION = {
    *("transmission", "subtransmission", "distribution", "minor_distribution", "industrial", "generation"),
    *("collector", "transition", "traction", "converter", "compensation", "switching", "yes"),
}
_NO_READING = (-99, -999, -9999)
_HEMISPHERE = re.compile(r"(.*?)\s*([NSEW])", re.IGNORECASE)
_EPOCH = datetime.datetime(2000, 1, 1, tzinfo=datetime.UTC)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]+(\d\d?)(:.*))?")
_WITH_POINTS = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})")  # which always has the day first
_PACKED = re.compile(r"(\d{8})[ T]*(\d\d)(\d\d)?Z?")
_WITH_MONTH_NAME = [
    day + time for day in ("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y") for time in (" %H:%M", " %H:%M:%S", "")
]


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANK


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def are_kinds(column: Sequence[Cell]) -> bool:
    """Whether most are values of OpenStreetMap's tag `substation`, which says what a substation is for."""
    return 2 * sum(cell in _KINDS_OF_SUBSTATION for cell in column) > len(column)


def is_flag(cell: Cell) -> bool:
    return isinstance(cell, bool) or (isinstance(cell, str) and cell.isalpha() and cell.lower() in _YES | _NO)


def flag(cell: Cell) -> bool:
    word = str(cell).lower()
    if word not in _YES | _NO:
        raise ValueError("it must be yes or no")
    return word in _YES


def name(cell: Cell) -> str:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError("the spreadsheet has turned it into a date; format the column as text, or use from and to")
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def folded(text: str) -> str:
    """The same for names that differ only in letter case, in how accents are stored, or in a closing point."""
    return re.sub(r"[.,]0*$", "", " ".join(unicodedata.normalize("NFKC", text).casefold().split()))


def name_key(text: str) -> str:
    """The same for the spellings of one substation, zone or storm."""
    return folded(unpadded(text))


def looks_like_date(text: str) -> bool:
    return bool(_SHORT_DATE.fullmatch(text))


def label(cell: Cell, mark: str | None) -> str:
    """A bus or circuit: 7, 7.0 and 007 are the same one."""
    text = name(cell).strip("'\" ")
    # 1e1 is a circuit's name, and 1.23457E+06 a bus number whose last digits a spreadsheet has lost.
    if (
        _WHOLE.fullmatch(text)
        or "e" in text.lower()
        or not any(form.fullmatch(_bare(text)) for form in _NUMBER.values())
    ):
        return unpadded(text)
    return name(number(text, mark))


def unpadded(text: str) -> str:
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def decimal_mark(cells: Iterable[Cell], delimiter: str | None) -> str | None:
    """The mark that a table's numbers prove, if any. It settles whether 1.234 is above a thousand."""
    proven = set()
    for text in {_bare(cell).rstrip("% ") for cell in cells if isinstance(cell, str) and not cell.isdigit()}:
        if len(marks := [mark for mark, form in _NUMBER.items() if form.fullmatch(text)]) == 1:
            proven.add(marks[0])
    if not proven and delimiter == ",":
        return "."
    return proven.pop() if len(proven) == 1 else None


def number(cell: Cell, mark: str | None) -> float:
    if isinstance(cell, str):
        value = _parse(cell, mark)
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        value = float(cell)
    else:
        raise ValueError("it must be a number")
    if not math.isfinite(value):
        raise ValueError("it must be a finite number")
    return value


def reading(cell: Cell, mark: str | None) -> float | None:
    """None where it is missing, which agencies write as a blank, or as −99 or −999."""
    return None if is_blank(cell) or (value := number(cell, mark)) in _NO_READING else value


def latitude(cell: Cell, mark: str | None) -> float:
    return _degrees(cell, "NS", mark)


def longitude(cell: Cell, mark: str | None) -> float:
    """Some tracks count on westwards past Greenwich, so that 357.5W is 2.5E."""
    east = _degrees(cell, "EW", mark)
    return round(east + 360, 12) if -360 <= east < -180 else east


def hour(cell: Cell) -> float:
    """A time with no zone is in UTC. A date such as 01/09/2008 is refused, as it could be read two ways."""
    if not isinstance(cell, datetime.datetime):
        text = str(cell) if isinstance(cell, datetime.date | datetime.time) else name(cell)
        cell = _moment(text.strip().removesuffix("UTC").strip())
    return (cell.replace(tzinfo=cell.tzinfo or datetime.UTC) - _EPOCH).total_seconds() / 3600


def _moment(text: str) -> datetime.datetime:
    if parts := _YEAR_FIRST.fullmatch(_WITH_POINTS.sub(r"\3-\2-\1", text)):
        text = f"{parts[1]}-{parts[2]:0>2}-{parts[3]:0>2}T{parts[4] or 0:0>2}{parts[5] or ''}"
    elif parts := _PACKED.fullmatch(text):
        text = f"{parts[1]}T{parts[2]}{parts[3] or '00'}"
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(text)
    for form in _WITH_MONTH_NAME:
        with suppress(ValueError):
            return datetime.datetime.strptime(re.sub("[-,]", " ", text), form)
    raise ValueError("write it year first, as in 2008-09-13 06:00")


def _degrees(cell: Cell, hemispheres: str, mark: str | None) -> float:
    """With a sign, or with the letter of a hemisphere."""
    if not (isinstance(cell, str) and (parts := _HEMISPHERE.fullmatch(cell))):
        return number(cell, mark)
    if parts[2].upper() not in hemispheres:
        raise ValueError("are latitude and longitude swapped?")
    return abs(number(parts[1], mark)) * (-1 if parts[2].upper() == hemispheres[1] else 1)


def _bare(text: str) -> str:
    return _GROUPING_SPACE.sub("", _DECORATION.sub("", text).strip().translate(_PLAIN_FORMS))


def _parse(cell: str, mark: str | None) -> float:
    text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", _bare(cell))
    if _EITHER_WAY.fullmatch(text):
        if mark is None:
            whole, fraction = re.split("[.,]", text)
            raise ValueError(f"that could be {whole}{fraction} or a decimal; write {whole}{fraction} or {text}0")
    else:
        mark = next((mark for mark, form in _NUMBER.items() if form.fullmatch(text)), None)
    if mark is None:
        formula = "the formula has no saved result; open the workbook in a spreadsheet and save it"
        raise ValueError(formula if cell.startswith("=") else "it must be a number")
    return float(text.replace("," if mark == "." else ".", "").replace(mark, "."))
