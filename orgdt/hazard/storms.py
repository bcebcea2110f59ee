"""Storms, and scenarios sampled from them.

A line fails independently with probability (damage/100) · exp(−½ d²), where d is the distance of its midpoint
from the storm's centre or track, in spreads.
"""

import itertools
import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.per_unit import line_ends
from orgdt.grid.projection import Point
from orgdt.grid.validation import MAX_MAGNITUDE
from orgdt.hazard.mapped import MappedStorm, map_threat
from orgdt.hazard.plants import Weather
from orgdt.hazard.repair_rules import Repairs
from orgdt.hazard.sampling import Threat, check_draws, check_timing, with_draws, with_effects
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

_TRACK_SPREAD = 0.25  # of the grid's radius
_HARMLESS = 0.05  # lines down, on average


@dataclass(frozen=True, kw_only=True)
class GaussianStorm:
    """A storm about a centre. Distances are in miles, in the frame of the buses' `x` and `y`.

    `damage_pct` is the chance that a line at the centre fails. By default the centre is the mean bus position and
    the spread is the distance from there to the farthest bus. Two spreads make an ellipse: the first lies along
    `orientation_deg`, anticlockwise from the x axis, and the second across it. It comes `per_year`, and its damage
    lasts `hours`.
    """

    damage_pct: float
    centre: Point | None = None
    spread_miles: float | tuple[float, float] | None = None
    orientation_deg: float = 0.0
    per_year: float | None = None
    hours: float | None = None

    def __post_init__(self) -> None:
        check_timing("a storm", self.per_year, self.hours)
        _check_storm(self.damage_pct, self.spread_miles, [] if self.centre is None else [self.centre], most_spreads=2)
        if not math.isfinite(self.orientation_deg):
            raise InputError(f"the orientation is {self.orientation_deg}; it must be a number of degrees")
        if self.orientation_deg and np.size(self.spread_miles) != 2:  # type: ignore[arg-type]
            raise InputError("a round storm has no orientation; give two spreads, along it and across it")

    def _extent(self, buses: Floats) -> tuple[Floats, float, float]:
        along, across = np.broadcast_to(_radius(buses) if self.spread_miles is None else self.spread_miles, 2)
        return buses.mean(axis=0) if self.centre is None else np.array(self.centre), along, across

    def _shape(self, buses: Floats) -> str:
        centre, along, across = self._extent(buses)
        spread = f"{along:.4g} miles" if along == across else f"{along:.4g} by {across:.4g} miles"
        turn = f", turned by {self.orientation_deg:g} degrees" if self.orientation_deg else ""
        return f"centre is at {_written(centre)} and its spread is {spread}{turn}"

    def _squared_distances(self, points: Floats, buses: Floats) -> Floats:
        centre, along, across = self._extent(buses)
        cos, sin = math.cos(math.radians(self.orientation_deg)), math.sin(math.radians(self.orientation_deg))
        offsets = points - centre
        return (offsets @ [cos, sin] / along) ** 2 + (offsets @ [-sin, cos] / across) ** 2


@dataclass(frozen=True, kw_only=True)
class TrackStorm:
    """A storm that moves in straight legs through the points of `track`, in miles.

    `damage_pct` is the chance that a line on the track fails. By default the spread is a quarter of the distance
    from the mean bus position to the farthest bus. It comes `per_year`, and its damage lasts `hours`.
    """

    damage_pct: float
    track: Sequence[Point]
    spread_miles: float | None = None
    per_year: float | None = None
    hours: float | None = None

    def __post_init__(self) -> None:
        check_timing("a storm", self.per_year, self.hours)
        _check_storm(self.damage_pct, self.spread_miles, self.track, most_spreads=1)
        if len(self.track) < 2:
            raise InputError("a track needs at least two points")

    def _spread(self, buses: Floats) -> float:
        return _TRACK_SPREAD * _radius(buses) if self.spread_miles is None else self.spread_miles

    def _shape(self, buses: Floats) -> str:
        ends = f"from {_written(self.track[0])} to {_written(self.track[-1])}"
        return f"track has {len(self.track)} points, {ends}, and its spread is {self._spread(buses):.4g} miles"

    def _squared_distances(self, points: Floats, buses: Floats) -> Floats:
        nearest = np.full(len(points), np.inf)
        for start, end in itertools.pairwise(np.array(self.track, dtype=float)):
            leg = end - start
            reach = np.clip((points - start) @ leg / (leg @ leg or 1.0), 0, 1)
            nearest = np.minimum(nearest, np.linalg.norm(points - start - np.outer(reach, leg), axis=1))
        return (nearest / self._spread(buses)) ** 2


def failure_probabilities(instance: Instance, storm: GaussianStorm | TrackStorm) -> Floats:
    """The chance that each line fails, in the instance's order."""
    buses, ends = _positions(instance), line_ends(instance)
    with np.errstate(over="ignore"):
        return storm.damage_pct / 100 * np.exp(-storm._squared_distances(buses[ends].mean(axis=1), buses) / 2)


def sample_scenarios(
    instance: Instance,
    storm: GaussianStorm | TrackStorm | MappedStorm,
    *,
    count: int = 20,
    seed: int = 0,
    append: bool = False,
    weather: Weather | None = None,
    repairs: Repairs = False,
) -> Instance:
    """The instance with the storm's event and `count` samples, in place of its own or, with `append`, after them.

    The same seed gives the same scenarios on every machine, and a larger count only adds to them.
    """
    check_draws(instance, count, seed, append)
    if isinstance(storm, MappedStorm):
        threats = with_effects(instance, [map_threat(instance, storm)[0]], weather, repairs, storm.origin)
    else:
        threats = with_effects(instance, [storm_threat(instance, storm)], weather, repairs)
    return with_draws(instance, threats, count, seed, append)


def storm_threat(instance: Instance, storm: GaussianStorm | TrackStorm) -> Threat:
    buses, chances = _positions(instance), failure_probabilities(instance, storm)
    logger.info("the storm's %s", shape := storm._shape(buses))
    if storm.damage_pct and chances.sum() < _HARMLESS:
        (west, south), (east, north) = buses.min(axis=0), buses.max(axis=0)
        logger.warning("the storm misses the lines; the grid spans x %g to %g and y %g to %g", west, east, south, north)
    description = (
        f"an invented storm, in which a line's chance of failing is {storm.damage_pct:g}% at the heart and falls away "
        f"as a Gaussian curve. Its {shape}. A hardened line never fails."
    )
    name = f"storm at {storm.damage_pct:g}% damage"
    return Threat(name, chances, description, per_year=storm.per_year, hours=storm.hours)


def _positions(instance: Instance) -> Floats:
    if unplaced := [bus.id for bus in instance.buses if bus.x is None]:
        raise InputError(
            f"a storm needs the position of every bus, and these have no x and y: {listing(unplaced)}. "
            "`orgdt import` lays out positions for a case that has none"
        )
    return np.array([(bus.x, bus.y) for bus in instance.buses], dtype=float)


def _written(point: Point | Floats) -> str:
    return "({:.1f}, {:.1f})".format(*np.round(point, 1) + 0.0)


def _radius(buses: Floats) -> float:
    """From the mean position to the farthest bus. Where all are at one point, any spread gives the same storm."""
    return float(np.linalg.norm(buses - buses.mean(axis=0), axis=1).max()) or 1.0


def _check_storm(
    damage_pct: float, spread: float | tuple[float, float] | None, points: Iterable[Point], most_spreads: int
) -> None:
    if not 0 <= damage_pct <= 100:
        raise InputError(f"the damage is {damage_pct:g}; it must be a percentage from 0 to 100")
    spreads = np.ravel(1.0 if spread is None else spread)
    if not 1 <= len(spreads) <= most_spreads:
        raise InputError(f"this storm takes {'one spread' if most_spreads == 1 else 'one or two spreads'}")
    for miles in spreads:
        if not 0 < miles < math.inf:
            raise InputError(f"the spread is {miles:g}; it must be a positive number of miles")
    for point in points:
        if np.shape(point) != (2,) or not np.all(np.abs(point) <= MAX_MAGNITUDE):
            raise InputError(f"{point} is not a point; it must be two finite numbers, x and y")
