"""Fragility curves: the chance that one tower fails at a given gust."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.io.tables.columns import Column, Holds, Kind
from orgdt.io.tables.reader import read_table
from orgdt.io.tables.units import MILE_AN_HOUR, SHARES, SPEEDS


@dataclass(frozen=True)
class Curve:
    name: str
    source: str
    chance: Callable[[Floats], Floats]  # of gusts in m/s

    def __str__(self) -> str:
        return f"the {self.name} curve ({self.source})"


def _quanta(gust: Floats) -> Floats:
    return np.minimum(2e-7 * np.exp(0.0834 * gust / MILE_AN_HOUR), 1)


def _panteli(gust: Floats, median: float, least: float) -> Floats:
    return np.where(gust < least, 0.0, ndtr(np.log(np.maximum(gust, 1) / median) / 0.255))


CURVES = {
    "quanta": Curve("quanta", "Quanta Technology, 2009", _quanta),
    "panteli": Curve("panteli", "Panteli and others, 2017", partial(_panteli, median=81.0, least=41.2)),
}
HARDENED_CURVES = {
    "panteli": Curve("robust panteli", "Panteli and others, 2017", partial(_panteli, median=94.0, least=46.4)),
}
_POINTS = Kind(
    "fragility",
    {
        "gust_ms": Column(Holds.AMOUNT, "", SPEEDS, "gust gust_speed peak_gust wind_gust", "gust_mph or gust_ms"),
        "chance": Column(Holds.SHARE, "probability failure_probability", SHARES),
    },
    (("gust_ms", "chance"),),
)


def curve_named(name: str, published: Mapping[str, Curve] = CURVES) -> Curve:
    """A published curve, or the path of a table. Beyond its ends, a table keeps its first and last chances."""
    if name.lower() in published:
        return published[name.lower()]
    if not os.path.exists(name):
        raise InputError(f"the fragility {name!r} is neither a file nor one of {', '.join(published)}")
    points = {(row.needed("gust_ms"), row.needed("chance")) for row in read_table(name, _POINTS).rows}
    if len(points) < 2:
        raise InputError(f"{name}: a curve needs at least two points")
    gusts, chances = np.array(sorted(points)).T
    if (np.diff(chances) < 0).any() or not np.diff(gusts).all():
        raise InputError(f"{name}: each gust must have one chance, which does not fall as the gust rises")
    return Curve(Path(name).name, "the planner's own table", lambda gust: np.interp(gust, gusts, chances))
