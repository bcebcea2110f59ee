"""Finds a sheet's header, and tells from it the kind of table, and each column's meaning and unit."""

import difflib
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from orgdt.errors import InputError
from orgdt.io.tables import cells
from orgdt.io.tables.columns import NAMING, Heading, Kind
from orgdt.io.tables.sheets import MAX_HEADER_ROW, Cell, Sheet
from orgdt.io.tables.units import Unit, squeezed
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

# Columns that do not show `id` to be this key, as other kinds of table have them too.
_AMBIGUOUS = {
    "line": ("x", "assumed", "name", "kv"),
    "bus": ("name", "kv"),
    "scenario": ("line", "from", "to", "circuit", "bus", "substation"),
    "setting": ("value",),
    "link": ("from", "to", "max_mw", "loss"),
}


@dataclass(frozen=True)
class Header:
    kind: Kind
    index: int  # among the sheet's rows
    headings: list[Heading | None]  # by column
    rows: int = 1  # two, with a row of units

    @property
    def columns(self) -> dict[str, tuple[int, Unit]]:
        """The place and unit of each column that is read."""
        return {one[0]: (at, one[1]) for at, one in enumerate(self.headings) if one and one[1] is not None}


def find_header(sheet: Sheet, kinds: Sequence[Kind]) -> Header | None:
    """The row with most column names, since a title such as "Buses" can be one too.

    Of equals it is the first, as files that were joined repeat it.
    """
    best, most = None, 0
    for index, (_, row) in enumerate(sheet.rows[:MAX_HEADER_ROW]):
        for kind in kinds:
            headings = _headings(row, kind)
            names = [one[0] for one in headings if one]
            if any(set(key) <= set(names) for key in _keys(kind, sheet.name)):
                if len(names) > most or (best and len(names) == most == 1 and best.index == index - 1):
                    best, most = Header(kind, index, headings), len(names)
                break
    return best and _checked(sheet, _with_row_of_units(sheet, best))


def upright(sheet: Sheet, kinds: Sequence[Kind]) -> Sheet:
    """Turns a table whose headings run down its first column, as printed lists of prices have them."""
    for kind in (kind for kind in kinds if kind.across):
        for index, (_, row) in enumerate(sheet.rows[:MAX_HEADER_ROW]):
            figures = [at for at, cell in enumerate(row) if at and str(cell)[:1].isdigit()]
            if figures and (kind.heading(row[0]) or ("",))[0] == kind.across:
                rows = [row for _, row in sheet.rows[index : index + MAX_HEADER_ROW]]
                turned = [(at + 1, [row[at] if at < len(row) else "" for row in rows]) for at in (0, *figures)]
                return replace(sheet, rows=turned, row_noun="column")
    return sheet


def heading_of(kind: Kind, cell: Cell) -> Heading | None:
    """A unit alone, such as `km`, can head a column of lengths."""
    return kind.heading(cell) or (kind.heading("length_km") if squeezed(cell) == "km" else None)


def suggestion(word: str, names: Iterable[str]) -> str:
    spelt = {name.lower(): name for name in names}
    guess = difflib.get_close_matches(word.lower(), sorted(spelt), n=1, cutoff=0.7)
    return f" (did you mean {spelt[guess[0]]!r}?)" if guess else ""


def _keys(kind: Kind, name: str) -> tuple[tuple[str, ...], ...]:
    if kind.key_by_name and re.search(kind.key_by_name[0], name.lower()):
        return (*kind.keys, kind.key_by_name[1])
    return kind.keys


def _headings(row: list[Cell], kind: Kind) -> list[Heading | None]:
    headings = [heading_of(kind, cell) for cell in row]
    names = [one[0] for one in headings if one and one[1] is not None]
    # `id`, as in an instance file, is the table's own key where the other columns tell the kind.
    key, words = kind.keys[0][0], [squeezed(cell) for cell in row]
    of_kind = kind.columns[key].holds in NAMING and any(name not in _AMBIGUOUS.get(key, ()) for name in names)
    if "id" in words and key not in names and of_kind:
        headings[words.index("id")] = (key, 1.0)
    return headings


def _with_row_of_units(sheet: Sheet, header: Header) -> Header:
    """A row of units under the header belongs to it. It holds no number, and a unit of some column."""
    if header.index + 1 == len(sheet.rows):
        return header
    (_, names), (number, below) = sheet.rows[header.index : header.index + 2]
    if len(below) > len(names) or not all(isinstance(cell, str) and not cell[:1].isdigit() for cell in below):
        return header
    headings, found, clashes = list(header.headings), False, []
    for at, (name, word, heading) in enumerate(zip(names, below, header.headings, strict=False)):
        if not heading or cells.is_blank(word):
            continue
        bracketed = f"({word.strip('()[]')})"
        joined = header.kind.heading(f"{name} {bracketed}") or heading
        if not (offered := header.kind.columns[joined[0]].units):
            continue
        if (unit := offered.get(squeezed(bracketed))) is None:
            return header
        found, headings[at] = True, joined
        if joined[1] != unit:
            clashes.append(f"the column {name!r} has the unit {word!r} under it")
    if not found:
        return header
    if clashes:
        raise InputError(f"{sheet.source}: row {number} is a row of units, and {clashes[0]}; state one unit")
    logger.info("%s: row %d is a row of units, and is read as part of the header", sheet.source, number)
    return replace(header, headings=headings, rows=2)


def _checked(sheet: Sheet, header: Header) -> Header:
    """With one column for each meaning. Of two that give the same in different units, that in orgdt's own is read."""
    (number, names), kind = sheet.rows[header.index], header.kind
    place, headings = f"{sheet.source}: row {number}", list(header.headings)
    for meaning in dict.fromkeys(one[0] for one in headings if one):
        units = {at: one[1] for at, one in enumerate(headings) if one and one[0] == meaning}
        stated = [at for at, unit in units.items() if unit is not None]
        read = [at for at in stated if units[at] == 1] or stated
        if len(read) > 1:
            raise InputError(f"{place}: two columns give {meaning}")
        if not read and (examples := kind.columns[meaning].examples):
            raise InputError(f"{place}: the column {names[min(units)]!r} states no unit; name it {examples}")
        for at in units.keys() - read:
            headings[at] = None
    if unknown := [str(name) for name, one in zip(names, headings, strict=True) if name != "" and not one]:
        absent = set(kind.columns) - {one[0] for one in headings if one}
        described = (f"{name!r}{suggestion(name, absent)}" for name in unknown[:100])
        logger.warning("%s: these columns are not read: %s", sheet.source, listing(described))
    return replace(header, headings=headings)
