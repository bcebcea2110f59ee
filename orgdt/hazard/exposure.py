"""What a hurricane does to a grid: from the gust at each tower to each line's chance of failing."""

import logging
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.per_unit import line_ends
from orgdt.grid.projection import KM_PER_MILE, Point, middle, unproject
from orgdt.hazard.fragility import Curve
from orgdt.hazard.tracks.track import Track
from orgdt.hazard.wind import REACH_KM, Passage, directions, km_apart
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

GUST_FACTOR, SPAN_M = 1.49, 230.0
OVER_LAND = 0.8  # of the wind at sea, as the stormwindmodel package takes it
MAX_TOWERS = 5_000_000


class Missed(InputError):
    """The storm's wind reaches no tower."""


@dataclass(frozen=True, eq=False)
class Towers:
    """A line runs straight between its buses, with a tower at the middle of each span."""

    instance: Instance
    buses: Floats  # directions
    places: Floats  # likewise
    line: Ints
    gauged: Ints  # the towers at which the wind is worked out; each line's first and last are among them

    @classmethod
    def of(
        cls, instance: Instance, span_m: float = SPAN_M, origin: Point | None = None, gauge_m: float = 0
    ) -> "Towers":
        """The wind is interpolated between towers that are up to `gauge_m` apart."""
        if not 10 <= span_m <= 5000:
            raise InputError(f"the span is {span_m:g} m; it must lie between 10 and 5,000")
        buses = directions(*np.array(_bus_degrees(instance, origin)).T)
        start, end = buses[line_ends(instance).T]
        stated = KM_PER_MILE * np.array([one.length_miles for one in instance.lines], dtype=float)
        km = np.where(np.isnan(stated), km_apart((start * end).sum(axis=1)).round(3), stated)
        if (total := (counts := np.ceil(1000 * km / span_m)).sum()) > MAX_TOWERS:
            raise InputError(f"the lines' lengths make {total:,.0f} towers; the limit is {MAX_TOWERS:,}")
        line = np.repeat(np.arange(len(km)), counts.astype(int))
        number = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        along = ((number + 0.5) / counts[line])[:, None]
        gauged = np.flatnonzero((number % max(gauge_m // span_m, 1) == 0) | (number == counts[line] - 1))
        places = start[line] * (1 - along) + end[line] * along
        return cls(instance, buses, places / np.linalg.norm(places, axis=1, keepdims=True), line, gauged)


@dataclass(frozen=True, eq=False)
class Exposure:
    towers: Towers
    passage: Passage
    gust_factor: float
    closest_km: float  # from the eye to a bus
    closest_bus: str
    gusts: Floats  # m/s by tower, and NaN out of the storm's reach

    @classmethod
    def of(cls, towers: Towers, track: Track, gust_factor: float = GUST_FACTOR) -> "Exposure":
        if not 1 <= gust_factor <= 3:
            raise InputError(f"the gust factor is {gust_factor:g}; it must lie between 1 and 3")
        passage = Passage.of(track)
        distances = passage.closest_km(towers.buses)
        closest, bus = distances.min(), towers.instance.buses[np.argmax(towers.buses @ passage.eye[distances.argmin()])]
        if not len(towers.line):
            raise InputError("no line has a length, so there is no tower for a hurricane to bring down")
        gusts = gust_factor * passage.peak_wind(towers.places[towers.gauged])
        if len(gusts) < len(towers.line):
            gusts = np.interp(np.arange(len(towers.line)), towers.gauged, gusts)
        if np.isnan(gusts).all():
            raise Missed(
                f"{track.heading} misses the grid: its eye comes no nearer than {closest / KM_PER_MILE:,.0f} miles, to "
                f"bus {bus.id}, and its wind is counted to {REACH_KM / KM_PER_MILE:.0f}. Check the signs of the "
                "longitudes, or move the track with --shift"
            )
        return cls(towers, passage, gust_factor, float(closest), bus.id, gusts)

    def peak_gusts(self) -> Floats:
        """By line."""
        peak = np.zeros(len(self.towers.instance.lines))
        np.maximum.at(peak, self.towers.line, np.nan_to_num(self.gusts))
        return peak

    def chances(self, curve: Curve, gust_factor: float | None = None) -> Floats:
        """By line. Towers fail independently, and a line fails with any of them."""
        reached, scale = np.isfinite(self.gusts), (gust_factor or self.gust_factor) / self.gust_factor
        with np.errstate(divide="ignore"):
            standing = np.log1p(-curve.chance(scale * self.gusts[reached]))
        return 0.0 - np.expm1(np.bincount(self.towers.line[reached], standing, len(self.towers.instance.lines)))


def _bus_degrees(instance: Instance, origin: Point | None) -> list[Point]:
    """Where a bus has only x and y, they are miles from `origin`, or else from where `import` put it."""
    real = {
        one.id: (one.latitude, one.longitude)
        for one in instance.buses
        if one.latitude is not None and one.longitude is not None
    }
    if origin is None and not real:
        raise InputError(
            "a hurricane needs real positions, and no bus has a latitude and longitude. Import the case again with a "
            "table of them. If x and y are true miles east and north of some point, give that point as --origin"
        )
    if real and (rest := [one.id for one in instance.buses if one.id not in real]):
        logger.warning("these buses have no latitude and longitude, and are placed by x and y: %s", listing(rest))
    origin, places = origin or middle(list(real.values())), []
    for bus in instance.buses:
        if bus.id in real:
            places.append(real[bus.id])
        elif bus.x is None or bus.y is None:
            raise InputError(f"a hurricane needs the position of every bus, and bus {bus.id!r} has none")
        else:
            places.append(unproject((bus.x, bus.y), origin))
    return places
