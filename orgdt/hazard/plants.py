"""The plants that an event takes out, by temperature, by a table of outages, or by each fuel's availability."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point
from orgdt.hazard.intensity import CELSIUS, measure_named
from orgdt.hazard.map_file import read_map
from orgdt.hazard.outage_tables import MILD_C, OUTAGE_SOURCE, Fleet, outage_curves, replay_outages
from orgdt.io.files import PathLike
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

_VARIABLE = ("wind", "solar")
_COLDEST_C, _HOTTEST_C, _MOST_LOAD_FACTOR = -70.0, 60.0, 10.0
_WARM_C = 18.0  # the base of heating and cooling degree days
_FIGURE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))\s*°?\s*([cfk]?)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Weather:
    """What an event does to the plants and the load, for its hours.

    `temperature` is a figure in °C, a text such as "5F", or the path of a map. It takes plants out on the published
    curves, or on those of the table `outage_curves`. `available` gives the share of each fuel's capacity that can run
    at all. The table `outages` replays a known event, and overrules both for the fuels and buses that it names.
    """

    temperature: float | PathLike | None = None
    temperature_unit: str | None = None  # "C", "F" or "K", for a map that states none
    outage_curves: PathLike | None = None
    outages: PathLike | None = None
    available: Mapping[str, float] = field(default_factory=dict, hash=False)
    load_factor: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.load_factor <= _MOST_LOAD_FACTOR:
            raise InputError(
                f"the load factor is {self.load_factor:g}; it multiplies every load, as 1.2 does for a fifth more, and "
                f"must be positive and at most {_MOST_LOAD_FACTOR:g}"
            )
        for fuel, share in self.available.items():
            if not 0 <= share <= 1:
                raise InputError(f"the availability of {fuel} is {share:g}; it must be a share, such as 0.2 or 20%")
        if self.temperature is None and (self.outage_curves, self.temperature_unit) != (None, None):
            raise InputError("curves of outages and a unit of temperature have no effect without a temperature")


@dataclass(frozen=True, eq=False)
class Strain:
    """What some weather does to one grid."""

    out_mw: dict[str, float]
    frozen_mw: dict[str, float]
    load_factor: float
    name: str  # of an event that has nothing else
    hazard: str  # likewise
    description: str


def strain_of(instance: Instance, weather: Weather, origin: Point | None = None) -> Strain:
    fleet, sentences, name, hazard = Fleet.of(instance), list[str](), "", "outage"
    available = {fleet.column(fuel): share for fuel, share in weather.available.items()}
    listed = np.zeros(fleet.mw.shape, dtype=bool)
    if weather.outages is not None:
        listed, name = replay_outages(weather.outages, instance, fleet), f"the outages of {Path(weather.outages).name}"
        sentences.append(f"Plants are out as in the table {Path(weather.outages).name}.")
        hazard = "cold" if fleet.frozen.any() else hazard
    governed = listed.copy()
    if weather.temperature is not None:
        degrees, where = _degrees(weather.temperature, weather.temperature_unit, instance, fleet, origin)
        hazard = "cold" if np.average(degrees, weights=fleet.mw.sum(axis=1)) < _WARM_C else "heat"
        governed |= _chill(fleet, degrees, weather, listed, available)
        name, own = f"{hazard} {where}", weather.outage_curves
        curves = OUTAGE_SOURCE if own is None else f"the table {Path(own).name}, or else {OUTAGE_SOURCE}"
        sentences.append(
            f"Plants fail by fuel {where}, on the curves of {curves}. Weatherising saves what cold adds to the outage "
            f"at {MILD_C:g} °C."
        )
    for column, share in available.items():
        rest = ~listed[:, column]
        fleet.out[rest, column] = 1 - share * (1 - fleet.out[rest, column])
        fleet.frozen[rest, column] *= share
        governed[:, column] = True
    if available:
        shares = listing(f"{100 * share:.4g}% of {fleet.fuels[column]}" for column, share in available.items())
        sentences.append(f"The weather leaves {shares} available.")
        name = name or f"{shares} available"
    sentences += _about_the_rest(fleet, governed)
    if weather.load_factor != 1:
        sentences.append(f"Every load is multiplied by {weather.load_factor:g}.")
        name = name or f"{weather.load_factor:g} times the load"
    return Strain(
        fleet.by_bus(fleet.out), fleet.by_bus(fleet.frozen), weather.load_factor, name, hazard, " ".join(sentences)
    )


def _about_the_rest(fleet: Fleet, governed: Bools) -> list[str]:
    whole = [fuel for fuel, mw in zip(fleet.fuels, (fleet.mw * ~governed).sum(axis=0), strict=True) if mw > 0]
    if not governed.any():
        return ["No fuel's availability is set, so every plant can give its full capacity, even wind and solar."]
    if not whole:
        return []
    return [f"Nothing is set for the other plants, which can give their full capacity: {listing(whole)}."]


def _degrees(
    given: float | PathLike, unit: str | None, instance: Instance, fleet: Fleet, origin: Point | None
) -> tuple[Floats, str]:
    """In °C at each of the fleet's buses, and words for that."""
    fleet.check_fuels("a temperature")
    text = f"{given:f}" if isinstance(given, Real) else str(given)
    if found := _FIGURE.fullmatch(text.strip().replace("−", "-")):
        figure, measure = float(found[1]), measure_named(found[2] or unit or "C")
        if measure is None or measure.quantity != CELSIUS.quantity:
            raise InputError(f"the unit of temperature is {unit!r}; it must be C, F or K")
        degrees, where = measure.converted(np.full(len(fleet.buses), figure)), f"at {figure:g} {measure.unit}"
    elif not Path(text).exists():
        raise InputError(f"the temperature {text!r} is neither a file nor a figure such as -15 or 5F")
    else:
        degrees, where = (
            _mapped_degrees(text, unit, instance, fleet, origin),
            f"at the temperatures of {Path(text).name}",
        )
    if len(odd := degrees[~((degrees >= _COLDEST_C) & (degrees <= _HOTTEST_C))]):
        raise InputError(
            f"a temperature is {odd[0]:g} °C, outside {_COLDEST_C:g} to {_HOTTEST_C:g}. If it is in another unit, say "
            "so, as in 104F or --temperature-unit F"
        )
    return degrees, where


def _mapped_degrees(path: PathLike, unit: str | None, instance: Instance, fleet: Fleet, origin: Point | None) -> Floats:
    chart = read_map(path, instance, CELSIUS, unit, "--temperature-unit")
    degrees = chart.at_buses([instance.bus_index[bus.id] for bus in fleet.buses], origin)
    if missed := [bus.id for bus, figure in zip(fleet.buses, degrees, strict=True) if math.isnan(figure)]:
        logger.warning(
            "%s: taken as %g °C, %s that it misses: %s", path, MILD_C, counted(len(missed), "plant"), listing(missed)
        )
    return np.nan_to_num(degrees, nan=MILD_C)


def _chill(fleet: Fleet, degrees: Floats, weather: Weather, listed: Bools, available: Mapping[int, float]) -> Bools:
    """Sets the outages of all that is not `listed` and has a curve, and returns which that is."""
    curves, governed, beyond = outage_curves(weather.outage_curves, fleet), np.zeros_like(listed), []
    for column, fuel in enumerate(fleet.fuels):
        if not (rest := ~listed[:, column] & (fleet.mw[:, column] > 0)).any():
            continue
        if fuel == fleet.UNKNOWN:
            megawatts, buses = fleet.mw[rest, column].sum(), listing(fleet.buses[at].id for at in np.flatnonzero(rest))
            logger.warning(
                "%s MW has no fuel, and so loses nothing to the temperature, at %s", f"{megawatts:,.0f}", buses
            )
        elif fuel in curves:
            points, shares = curves[fuel]
            total, mild = np.interp(degrees[rest], points, shares), np.interp(MILD_C, points, shares)
            fleet.frozen[rest, column] = frozen = np.maximum(total - mild, 0) * (degrees[rest] < MILD_C)
            fleet.out[rest, column], governed[rest, column] = total - frozen, True
            beyond += [fuel] * bool(degrees[rest].min() < points[0] or degrees[rest].max() > points[-1])
        elif fuel not in _VARIABLE and column not in available:
            raise InputError(
                f"the fuel {fuel!r} has no curve of outages by temperature. Give it one in the table of "
                f"--outage-curves, or say how much of it runs, as in --available '{fuel}=1'"
            )
    if beyond:
        logger.warning("the temperature is beyond the curves of %s, which are held level there", listing(beyond))
    return governed
