"""A planner's table of measurements, whose headers say what each column holds and in what unit."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.tables import cells
from orgdt.io.tables.sheets import MAX_HEADER_ROW, Cell, Sheet, read_sheets
from orgdt.io.tables.units import MILE_AN_HOUR, SPEEDS, spellings, squeezed
from orgdt.io.text import listing

__all__ = ["MILE_AN_HOUR", "SPEEDS", "Measure", "MeasuredTable", "read_measures"]

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Measure:
    names: str  # that a header may start with, parted by spaces
    units: Mapping[str, float]  # that may follow, each with its factor; "" where a header needs none
    needed: bool = True


@dataclass(frozen=True)
class MeasuredTable:
    units: dict[str, float]  # by measure that it has
    rows: list[tuple[int, dict[str, Cell]]]  # by measure, with "" for one that it lacks
    mark: str | None  # the decimal mark


def read_measures(path: PathLike, measures: Mapping[str, Measure], example: str) -> MeasuredTable:
    """`example` is a header to show in messages."""
    known: dict[str, tuple[str, float | None]] = {}
    for key, measure in measures.items():
        known |= {name: (key, factor) for name, factor in spellings(measure.names, {"": None, **measure.units})}

    def meanings(header: list[Cell]) -> list[tuple[str, float | None] | None]:
        return [known.get(squeezed(cell)) for cell in header]

    needed = {key for key, measure in measures.items() if measure.needed}
    for sheet in read_sheets(path, lambda row: sum(one is not None for one in meanings(row))):
        for index, (_, header) in enumerate(sheet.rows[:MAX_HEADER_ROW]):
            if needed <= {one[0] for one in meanings(header) if one}:
                return _table(sheet, index, meanings(header), measures, example)
    raise InputError(f"{path}: no header row was found. It needs columns such as: {example}")


def _table(
    sheet: Sheet,
    index: int,
    meanings: list[tuple[str, float | None] | None],
    measures: Mapping[str, Measure],
    example: str,
) -> MeasuredTable:
    header, places, units = sheet.rows[index][1], dict[str, int](), dict[str, float]()
    for place, meaning in enumerate(meanings):
        if meaning is not None:
            key, factor = meaning
            if factor is None:
                raise InputError(
                    f"{sheet.source}: the column {header[place]!r} states no unit; write it as in: {example}"
                )
            if key in places:
                raise InputError(f"{sheet.source}: two columns give the {key}")
            places[key], units[key] = place, factor
    if unread := [repr(name) for name, meaning in zip(header, meanings, strict=True) if name != "" and not meaning]:
        logger.warning("%s: these columns are not read: %s", sheet.source, listing(unread))
    rows = []
    for number, row in sheet.rows[index + 1 :]:
        if sheet.delimiter and len(row) > len(header):
            raise InputError(f"{sheet.source}: row {number}: it has {len(row)} cells and the header has {len(header)}")
        if row != header:
            rows.append(
                (number, dict.fromkeys(measures, "") | {key: row[at] for key, at in places.items() if at < len(row)})
            )
    mark = cells.decimal_mark((cell for _, row in rows for cell in row.values()), sheet.delimiter)
    return MeasuredTable(units, rows, mark)
