"""PSS/E's RAWX, which holds RAW's tables as JSON with named fields, put in the layout of RAW version 36."""

import json
import logging
from collections.abc import Iterator, Set
from typing import Any

from orgdt.errors import InputError
from orgdt.io.cases.psse_records import Document, Item, Record
from orgdt.io.files import PathLike
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

_LAYOUT_VERSION = 36
_MAX_VALUES = 12_000_000


def _numbered(names: str, count: int) -> list[str]:
    return [names.replace("#", str(number)) for number in range(1, count + 1)]


_RATINGS = " ".join(_numbered("rate#", 12))
_BLOCKS = " ".join(_numbered("s# n# b#", 8))
# Each table's section, and the fields of each of its records as far as they are used. A dash is one that is not.
_TABLES = {
    "swdratnam": ("system-wide", "- irate - rtyp"),
    "bus": ("bus", "ibus name baskv ide area zone - - - nvhi nvlo"),
    "load": ("load", "ibus loadid stat - - pl ql ip iq yp yq - - - dgenp dgenq dgenm"),
    "fixshunt": ("fixed shunt", "ibus shntid stat gl bl"),
    "generator": ("generator", "ibus machid pg qg qt qb - - - - - - - xt - stat - pt pb"),
    "swdratset": ("switching device rating set", "rsetnam - rate1"),
    "acline": ("branch", f"ibus jbus ckt rpu xpu bpu name {_RATINGS} gi bi gj bj stat bp - len"),
    "sysswd": ("system switching device", "ibus jbus ckt xpu rsetnam stat rate1"),
    "transformer": (
        "transformer",
        "ibus jbus kbus ckt cw cz cm mag1 mag2 - name stat",
        "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1",
        *_numbered("windv# nomv# ang# wdg#rate1", 3),
    ),
    "twotermdc": ("two-terminal DC", "name mdc rdc setvl vschd", "ipr", "ipi"),
    "vscdc": (
        "VSC DC",
        "name mdc rdc",
        *_numbered("ibus# type# mode# dcset# - aloss# bloss# minloss# smax# imax# - maxq# minq#", 2),
    ),
    "impcor": ("impedance correction", "itable"),
    "ntermdc": ("multi-terminal DC", "name - - - mdc"),
    "msline": ("multi-section line", " ".join(["ibus jbus mslid -", *_numbered("dum#", 9)])),
    "facts": ("FACTS device", "name ibus jbus mode - - - shmx"),
    "swshunt": (
        "switched shunt",
        f"ibus shntid modsw - stat - - - - - - binit - {_BLOCKS}",
    ),
    "gne": ("GNE device", "name"),
    "indmach": ("induction machine", "ibus imid stat"),
    "interface": ("interface", "name"),
    "sub": ("substation", "isub name lati long"),
    "subnode": ("substation node", "isub", "inode - ibus stat"),
    "subswd": ("substation switching device", "isub", "inode jnode - - - stat"),
    "subterm": ("substation terminal", "isub", "ibus inode type jbus kbus eqid"),
}
# Names that RAW's own headings give to the same fields.
_OTHER_NAMES = {"dgenf": "dgenm", "st": "stat", "status": "stat", "i": "ibus", "j": "jbus", "k": "kbus"} | {
    name: f"{name}pu" for name in "rxb"
}
# Fields whose default would give another study. Each set needs one of its names.
_TELLING = {
    "load": ("pl",),
    "generator": ("pt", "qt", "qb"),
    "acline": ("rate1",),
    "sysswd": ("rsetnam|rate1",),
    "transformer": ("wdg1rate1",),
}


def rawx_document(text: str, source: PathLike) -> Document:
    if text.count(",") > _MAX_VALUES:
        raise InputError(f"{source}: it holds more values than the limit of {_MAX_VALUES:,}")
    try:
        # Numbers stay as they are written, and PSS/E does not escape the tabs in its names.
        document = json.loads(text, strict=False, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: not valid JSON: line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: not valid JSON: it is nested too deeply") from None
    network = document.get("network") if isinstance(document, dict) else None
    if not isinstance(network, dict) or "bus" not in network:
        raise InputError(f"{source}: not a RAWX case: it has no network with a table of buses")

    def items() -> Iterator[Item]:
        for table, (section, *layouts) in _TABLES.items():
            yield from ((section, records) for records in _rows(network, table, layouts, source))

    (head,) = next(_rows(network, "caseid", ["ic sbase"], source), [Record(source, 1, [], table="caseid")])
    return Document(head, _LAYOUT_VERSION, items)


def _warn_of_missing(table: str, fields: Set[str], source: PathLike) -> None:
    telling = (*_TELLING.get(table, ()), *(["dgenm"] if "dgenp" in fields else []))
    if missing := [names.replace("|", " or ") for names in telling if fields.isdisjoint(names.split("|"))]:
        logger.warning("%s: the table %r has no field %s, so PSS/E's default is used", source, table, listing(missing))


def _rows(network: dict[str, Any], name: str, layouts: list[str], source: PathLike) -> Iterator[list[Record]]:
    table = network.get(name, {"fields": [], "data": []})
    fields, data = (table.get(key) if isinstance(table, dict) else None for key in ("fields", "data"))
    if not isinstance(fields, list) or not isinstance(data, list):
        raise InputError(f"{source}: the table {name!r} needs a list of fields and a list of data")
    places = {str(field).lower().replace("-", "_"): at for at, field in enumerate(fields)}
    places = {_OTHER_NAMES[field]: at for field, at in places.items() if field in _OTHER_NAMES} | places
    if data:
        _warn_of_missing(name, places.keys(), source)
    wanted = [[places.get(field) for field in layout.split()] for layout in layouts]
    for number, row in enumerate([data] if data and not isinstance(data[0], list) else data, 1):
        if not isinstance(row, list):
            raise InputError(f"{source}: {name} row {number}: it is not a list")
        cells = dict(enumerate("" if cell is None else str(cell) for cell in row))
        yield [
            Record(source, number, ["" if at is None else cells.get(at, "") for at in record], table=name)
            for record in wanted
        ]
