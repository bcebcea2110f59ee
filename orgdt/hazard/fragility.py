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
from orgdt.hazard.measures import MILE_AN_HOUR, SPEEDS, Measure, read_measures
from orgdt.hazard.tracks.fields import figure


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
_MEASURES = {
    "gust": Measure("gust gust_speed peak_gust wind_gust", SPEEDS),
    "chance": Measure("chance probability failure_probability", {"": 1.0, "pct": 0.01, "percent": 0.01}),
}


def curve_named(name: str, published: Mapping[str, Curve] = CURVES) -> Curve:
    """A published curve, or the path of a table. Beyond its ends, a table keeps its first and last chances."""
    if name.lower() in published:
        return published[name.lower()]
    if not os.path.exists(name):
        raise InputError(f"the fragility {name!r} is neither a file nor one of {', '.join(published)}")
    table, points = read_measures(name, _MEASURES, "gust_mph, chance"), set()
    for number, row in table.rows:
        try:
            gust = figure(row["gust"], "gust", table.mark) * table.units["gust"]
            in_percent = str(row["chance"]).endswith("%")
            chance = figure(str(row["chance"])[:-1] if in_percent else row["chance"], "chance", table.mark)
            chance *= 0.01 if in_percent else table.units["chance"]
            if gust < 0 or not 0 <= chance <= 1:
                raise ValueError("a gust cannot be negative, and a chance must lie between 0 and 1, or be marked %")
        except ValueError as cause:
            raise InputError(f"{name}: row {number}: {cause}") from None
        points.add((gust, chance))
    if len(points) < 2:
        raise InputError(f"{name}: a curve needs at least two points")
    gusts, chances = np.array(sorted(points)).T
    if (np.diff(chances) < 0).any() or not np.diff(gusts).all():
        raise InputError(f"{name}: each gust must have one chance, which does not fall as the gust rises")
    return Curve(Path(name).name, "the planner's own table", lambda gust: np.interp(gust, gusts, chances))
