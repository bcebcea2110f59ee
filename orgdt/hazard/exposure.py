"""A grid's towers, and from the gust or other intensity at each to every line's chance of failing."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.per_unit import line_ends
from orgdt.grid.projection import KM_PER_MILE, Point, middle, unproject
from orgdt.hazard.fragility import Curve
from orgdt.hazard.structures import GUST_FACTOR, SPAN_M, Build
from orgdt.hazard.tracks.track import Track
from orgdt.hazard.wind import REACH_KM, Passage, directions, km_apart
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

OVER_LAND = 0.8  # of the wind at sea, as the stormwindmodel package takes it
MAX_TOWERS = 5_000_000


class Missed(InputError):
    """The storm's wind reaches no tower."""


@dataclass(frozen=True, eq=False)
class Towers:
    """A line runs straight between its buses, with a tower at the middle of each span."""

    instance: Instance
    origin: Point | None
    line: Ints
    along: Floats  # the share of its line that lies behind each
    gauged: Ints  # the towers at which the wind is worked out; each line's first and last are among them

    @classmethod
    def of(
        cls, instance: Instance, span_m: float | Floats = SPAN_M, origin: Point | None = None, gauge_m: float = 0
    ) -> "Towers":
        """The span may differ by line, and a line's own count of towers overrules the default one.

        The wind is interpolated between towers that are up to `gauge_m` apart.
        """
        spans = np.broadcast_to(span_m, len(instance.lines))
        if len(odd := spans[~((spans >= 10) & (spans <= 5000))]):
            raise InputError(f"the span is {odd[0]:g} m; it must lie between 10 and 5,000")
        km = KM_PER_MILE * np.array([one.length_miles for one in instance.lines], dtype=float)
        if np.isnan(km).any():
            start, end = directions(*bus_degrees(instance, origin).T)[line_ends(instance).T]
            km = np.where(np.isnan(km), km_apart((start * end).sum(axis=1)).round(3), km)
        own = np.array([one.towers for one in instance.lines], dtype=float)
        counts = np.where((spans == SPAN_M) & ~np.isnan(own), own, np.ceil(1000 * km / spans))
        if (total := counts.sum()) > MAX_TOWERS:
            raise InputError(f"the lines' lengths make {total:,.0f} towers; the limit is {MAX_TOWERS:,}")
        line = np.repeat(np.arange(len(km)), counts.astype(int))
        number = np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        gauged = np.flatnonzero((number % np.maximum(gauge_m // spans, 1)[line] == 0) | (number == counts[line] - 1))
        return cls(instance, origin, line, (number + 0.5) / counts[line], gauged)

    @classmethod
    def of_each(
        cls, instance: Instance, builds: Sequence[Build], origin: Point | None, gauge_m: float = 0
    ) -> list["Towers"]:
        """Builds of the same spans share theirs."""
        unlike = {one.spans_m: one for one in builds}
        towers = {spans: cls.of(instance, one.line_spans_m, origin, gauge_m) for spans, one in unlike.items()}
        return [towers[one.spans_m] for one in builds]

    @cached_property
    def buses(self) -> Floats:
        """Directions from the earth's centre."""
        return directions(*bus_degrees(self.instance, self.origin).T)

    @cached_property
    def places(self) -> Floats:
        """Likewise."""
        places = self.between(self.buses)
        unit: Floats = places / np.linalg.norm(places, axis=1, keepdims=True)
        return unit

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.line, minlength=len(self.instance.lines))

    def between(self, at_buses: Floats) -> Floats:
        """Given a row of figures for each bus, one for each tower."""
        start, end = at_buses[line_ends(self.instance).T]
        return start[self.line] * (1 - self.along[:, None]) + end[self.line] * self.along[:, None]

    def peaks(self, intensities: Floats) -> Floats:
        """By line, given those by tower, which are NaN out of the hazard's reach."""
        peak = np.full(len(self.instance.lines), np.nan)
        np.fmax.at(peak, self.line, intensities)
        return np.nan_to_num(peak)

    def chances(self, intensities: Floats, curve: Curve | Build) -> Floats:
        """By line. Towers fail independently, and a line fails with any of them."""
        reached = np.isfinite(intensities)
        met, lines = intensities[reached], self.line[reached]
        with np.errstate(divide="ignore"):
            standing = np.log1p(-(curve.chance(met) if isinstance(curve, Curve) else curve.chance(met, lines)))
        return 0.0 - np.expm1(np.bincount(lines, standing, len(self.instance.lines)))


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
        gusts = _gusts(towers, passage, gust_factor)
        if np.isnan(gusts).all():
            raise Missed(
                f"{track.heading} misses the grid: its eye comes no nearer than {closest / KM_PER_MILE:,.0f} miles, to "
                f"bus {bus.id}, and its wind is counted to {REACH_KM / KM_PER_MILE:.0f}. Check the signs of the "
                "longitudes, or move the track with --shift"
            )
        return cls(towers, passage, gust_factor, float(closest), bus.id, gusts)

    def at(self, towers: Towers) -> "Exposure":
        """Of the same lines with other spans."""
        if towers is self.towers:
            return self
        return replace(self, towers=towers, gusts=_gusts(towers, self.passage, self.gust_factor))

    def peak_gusts(self) -> Floats:
        return self.towers.peaks(self.gusts)

    def chances(self, curve: Curve | Build, gust_factor: float | None = None) -> Floats:
        return self.towers.chances((gust_factor or self.gust_factor) / self.gust_factor * self.gusts, curve)


def _gusts(towers: Towers, passage: Passage, gust_factor: float) -> Floats:
    gusts = gust_factor * passage.peak_wind(towers.places[towers.gauged])
    return np.interp(np.arange(len(towers.line)), towers.gauged, gusts) if len(gusts) < len(towers.line) else gusts


def bus_degrees(instance: Instance, origin: Point | None) -> Floats:
    """Where a bus has only x and y, they are miles from `origin`, or else from where `import` put it."""
    real = {
        one.id: (one.latitude, one.longitude)
        for one in instance.buses
        if one.latitude is not None and one.longitude is not None
    }
    if origin is None and not real:
        raise InputError(
            "a map or a hurricane needs real positions, and no bus has a latitude and longitude. Import the case again "
            "with a table of them. If x and y are true miles east and north of some point, give that point as --origin"
        )
    if real and (rest := [one.id for one in instance.buses if one.id not in real]):
        logger.warning("these buses have no latitude and longitude, and are placed by x and y: %s", listing(rest))
    origin, places = origin or middle(list(real.values())), []
    for bus in instance.buses:
        if bus.id in real:
            places.append(real[bus.id])
        elif bus.x is None or bus.y is None:
            raise InputError(f"a map or a hurricane needs the position of every bus, and bus {bus.id!r} has none")
        else:
            places.append(unproject((bus.x, bus.y), origin))
    return np.array(places)
