"""Fragility curves: the chance that one tower fails at a given gust, or at another hazard's intensity."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.hazard.intensity import INTENSITIES, METRES_A_SECOND, Measure, figure_in, measure_of
from orgdt.io.tables.cells import folded
from orgdt.io.tables.columns import Column, Holds, Kind
from orgdt.io.tables.reader import Row, read_table
from orgdt.io.tables.units import METRES, MILE_AN_HOUR, SHARES


@dataclass(frozen=True)
class Curve:
    name: str
    source: str
    chance: Callable[[Floats], Floats]  # of intensities in orgdt's units, such as gusts in m/s
    measure: Measure | None = METRES_A_SECOND  # as its author wrote it; none where any will do
    points: tuple[float, ...] = ()  # the intensities of its table

    def __str__(self) -> str:
        return f"the {self.name} curve ({self.source})"

    def scaled(self, scale: float) -> "Curve":
        if not 0 < scale < math.inf:
            raise InputError(f"the curve's scale is {scale:g}; it must be a positive number")
        if scale == 1 or self is NEVER:
            return self
        return replace(
            self, name=f"{scale:.3g} × {self.name}", chance=lambda at: np.minimum(scale * self.chance(at), 1)
        )


def _quanta(gust: Floats, at_calm: float = 2e-7) -> Floats:
    return np.minimum(at_calm * np.exp(0.0834 * gust / MILE_AN_HOUR), 1)


def _panteli(gust: Floats, median: float, least: float) -> Floats:
    return np.where(gust < least, 0.0, ndtr(np.log(np.maximum(gust, 1) / median) / 0.255))


NEVER = Curve("never", "it never fails", np.zeros_like, None)
CURVES = {
    "quanta": Curve("quanta", "Quanta Technology, 2009", _quanta),
    "panteli": Curve("panteli", "Panteli and others, 2017", partial(_panteli, median=81.0, least=41.2)),
}
HARDENED_CURVES = {
    "quanta": Curve("hardened quanta", "a tenth of Quanta's chance, by our assumption", partial(_quanta, at_calm=2e-8)),
    "panteli": Curve("robust panteli", "Panteli and others, 2017", partial(_panteli, median=94.0, least=46.4)),
}
_BY_NAME = {one.name: one for one in (*CURVES.values(), *HARDENED_CURVES.values(), NEVER)}
_TABLE = Kind(
    "fragility",
    {
        **INTENSITIES,
        "chance": Column(Holds.SHARE, "probability failure_probability", SHARES),
        "structure": Column(Holds.NAME, "structure_type tower_type"),
        "grade": Column(Holds.NAME),
        "curve": Column(Holds.NAME),
        "scale": Column(Holds.AMOUNT),
        "span_m": Column(Holds.AMOUNT, "", METRES, "span", "span_m or span_ft"),
    },
    (
        *((name, "chance") for name in ("gust_ms", "thickness_mm", "intensity", "temperature_c", "temperature_f")),
        ("structure", "curve"),
        ("grade", "curve"),
    ),
)

Tower = tuple[str, str]  # a structure and a grade, folded. The first is empty for any, and the second for none


@dataclass(frozen=True)
class CurveTable:
    curves: dict[Tower, Curve]
    spans_m: dict[Tower, float] = field(default_factory=dict)


def read_curves(name: str, published: Mapping[str, Curve] = CURVES) -> CurveTable:
    """A published curve, or the path of a table. Beyond its ends, a table keeps its first and last chances."""
    if name.lower() in published:
        return CurveTable({("", ""): published[name.lower()]})
    if not os.path.exists(name):
        raise InputError(f"the fragility {name!r} is neither a file nor one of {', '.join(published)}")
    table, rows, read = read_table(name, _TABLE), dict[Tower, list[Row]](), CurveTable({})
    for row in table.rows:
        rows.setdefault((folded(row.values.get("structure", "")), folded(row.values.get("grade", ""))), []).append(row)
    if not rows:
        raise InputError(f"{name}: a curve needs at least two points")
    for tower, own in rows.items():
        if (span := agreed(own, "span_m")) is not None:
            read.spans_m[tower] = span
        if any(row.values.keys() - {"structure", "grade", "span_m"} for row in own):
            label, scale = " ".join(filter(None, (Path(name).name, *tower))), agreed(own, "scale")
            curve = _curve(label, own, measure_of(table.units, name))
            read.curves[tower] = NEVER if scale == 0 else curve.scaled(scale or 1)
    return read


def curve_named(name: str, published: Mapping[str, Curve] = CURVES) -> Curve:
    """One that serves every structure."""
    table = read_curves(name, published)
    if table.curves.keys() != {("", "")} or table.spans_m:
        raise InputError(f"{name}: this takes one curve; give structures, grades and spans in the table of --fragility")
    return table.curves["", ""]


def agreed(rows: list[Row], column: str) -> float | None:
    """A figure that may stand on any of the rows of one curve."""
    given = [row for row in rows if column in row.values]
    for row in given:
        if row.values[column] != given[0].values[column]:
            raise row.fault(f"its curve has another {column} in {given[0].noun} {given[0].number}")
    return given[0].values[column] if given else None


def named_curve(rows: list[Row], figure: str, names: Mapping[str, object]) -> str | None:
    """The published curve that these rows name, in place of points that have a `figure`."""
    naming = [row for row in rows if "curve" in row.values]
    for row in naming:
        if folded(row.values["curve"]) not in names:
            raise row.fault(f"the curve {row.values['curve']!r} is not one of {', '.join(names)}")
        if folded(row.values["curve"]) != folded(naming[0].values["curve"]) or any(figure in r.values for r in rows):
            raise row.fault("it names a curve for what has another curve, or points of its own; give one")
    return folded(naming[0].values["curve"]) if naming else None


def curve_points(rows: list[Row], measure: Measure | None, figure: str) -> tuple[Floats, Floats]:
    """In order of intensity."""
    points = set()
    for row in rows:
        at = None if measure is None else figure_in(row.values, measure)
        if at is not None:
            points.add((at, row.needed(figure)))
        elif figure in row.values:
            raise row.fault(f"{measure.column.partition('_')[0] if measure else 'intensity'} is empty")
    if len(points) < 2:
        raise InputError(
            f"{rows[0].source}: a curve needs at least two points, and that of row {rows[0].number} has not"
        )
    intensities, figures = np.array(sorted(points)).T
    return intensities, figures


def _curve(label: str, rows: list[Row], measure: Measure | None) -> Curve:
    if (name := named_curve(rows, "chance", _BY_NAME)) is not None:
        return _BY_NAME[name]
    points, chances = curve_points(rows, measure, "chance")
    if (np.diff(chances) < 0).any() or not np.diff(points).all():
        what = "gust" if measure and measure.column == "gust_ms" else "intensity"
        raise InputError(
            f"{rows[0].source}: each {what} must have one chance, which does not fall as the {what} rises; see the "
            f"curve that starts in row {rows[0].number}"
        )
    return Curve(label, "the planner's own table", lambda at: np.interp(at, points, chances), measure, tuple(points))
