"""Hurricanes, and scenarios sampled from them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point
from orgdt.hazard.exposure import Exposure, Missed, Towers
from orgdt.hazard.intensity import METRES_A_SECOND
from orgdt.hazard.plants import Weather
from orgdt.hazard.repair_rules import Repairs
from orgdt.hazard.sampling import Threat, check_draws, check_timing, with_draws, with_effects
from orgdt.hazard.structures import Build, Builds, Fragility
from orgdt.hazard.swath import storm_path
from orgdt.hazard.tracks.track import Track
from orgdt.hazard.tracks.track_file import read_tracks
from orgdt.io.files import PathLike

_BULK_GAUGE_M = 2000.0  # much less than the eye moves in a step
_MOST_SCALE = 1e6  # that calibration tries; its inverse is the least


@dataclass(frozen=True, kw_only=True)
class Hurricane:
    """A hurricane from `read_hurricane`. Vary it with `dataclasses.replace`.

    `shift_miles` moves it east and north, and `strength` multiplies its wind. Its scenarios share `per_year`, which
    is how often it comes, and the damage of each lasts `hours`.
    """

    _track: Track
    source: str
    shift_miles: Point | None = None
    strength: float | None = None
    per_year: float | None = None
    hours: float | None = None

    def __post_init__(self) -> None:
        check_timing("a hurricane", self.per_year, self.hours)
        if self.shift_miles is not None and np.shape(self.shift_miles) != (2,):
            raise InputError(f"the shift is {self.shift_miles}; it must be two numbers, the miles east and north")

    def __repr__(self) -> str:
        return f"<Hurricane {self.name}>"

    @property
    def name(self) -> str:
        name = str(self._track.heading)
        if self.shift_miles is not None:
            name += f", shifted {self.shift_miles[0]:g} miles east and {self.shift_miles[1]:g} north"
        return name if self.strength is None else f"{name}, with {self.strength:g} times its wind"

    def _changed_track(self) -> Track:
        track = self._track if self.shift_miles is None else self._track.shifted(*self.shift_miles)
        return track if self.strength is None else track.strengthened(self.strength)


@dataclass(frozen=True, eq=False)
class Strike:
    """What one hurricane does to one grid."""

    id: str
    exposure: Exposure
    curve: Build
    method: str
    threat: Threat


def read_hurricane(path: PathLike, storm: str | None = None) -> Hurricane:
    """From HURDAT2, IBTrACS or a table. `storm` is an id or NAME:YEAR; a file that has a single storm needs none."""
    return read_hurricanes(path, () if storm is None else (storm,))[0]


def read_hurricanes(path: PathLike, storms: Sequence[str]) -> list[Hurricane]:
    return [Hurricane(_track=track, source=Path(path).name) for track in read_tracks(path, storms)]


def failure_chances(
    instance: Instance, hurricane: Hurricane, *, fragility: Fragility | None = None, origin: Point | None = None
) -> dict[str, float]:
    """The chance that each line fails if it is not hardened, by id."""
    (strike,) = strikes(instance, [hurricane], fragility or Fragility(), origin)
    return dict(zip(instance.line_index, strike.threat.chances.tolist(), strict=True))


def sample_hurricanes(
    instance: Instance,
    hurricanes: Hurricane | Sequence[Hurricane],
    *,
    count: int = 20,
    seed: int = 0,
    append: bool = False,
    fragility: Fragility | None = None,
    origin: Point | None = None,
    weather: Weather | None = None,
    repairs: Repairs = False,
) -> Instance:
    """The instance with each hurricane's event and `count` samples, in place of its own or, with `append`, added.

    `origin` is the latitude and longitude from which `x` and `y` are true miles, for buses that have only those.
    `repairs` is True for the usual times and costs, or the path of a table.
    """
    listed = [hurricanes] if isinstance(hurricanes, Hurricane) else hurricanes
    if not listed:
        raise InputError("there is no hurricane to sample")
    check_draws(instance, count, seed, append, len(listed))
    threats = [strike.threat for strike in strikes(instance, listed, fragility or Fragility(), origin)]
    return with_draws(instance, with_effects(instance, threats, weather, repairs, origin), count, seed, append)


def calibrate(
    instance: Instance,
    hurricane: Hurricane,
    lines: float,
    *,
    fragility: Fragility | None = None,
    origin: Point | None = None,
) -> Fragility:
    """The fragility, with the `scale` at which this hurricane fells so many of the existing lines, on average."""
    from scipy.optimize import brentq

    if not 0 < lines < math.inf:
        raise InputError(f"{lines:g} lines cannot calibrate a curve; it takes a positive number")
    plain = replace(fragility or Fragility(), scale=1.0)
    (strike,) = strikes(instance, [hurricane], replace(plain, hardened=None), origin)

    def felled(log_scale: float) -> float:
        return lines_down(instance, strike.exposure.chances(strike.curve.scaled(math.exp(log_scale))))

    reach = math.log(_MOST_SCALE)
    if not felled(-reach) < lines < felled(reach):
        raise InputError(
            f"no scale of the {strike.curve.name} curve makes {hurricane.name} fell {lines:g} lines; it can fell from "
            f"{felled(-reach):,.1f} to {felled(reach):,.1f} of this grid's"
        )
    return replace(plain, scale=math.exp(brentq(lambda log_scale: felled(log_scale) - lines, -reach, reach)))


def lines_down(instance: Instance, chances: Floats) -> float:
    """On average, of those that exist."""
    return float(chances @ np.array([line.build_cost is None for line in instance.lines], dtype=float))


def strikes(
    instance: Instance,
    hurricanes: Iterable[Hurricane],
    fragility: Fragility,
    origin: Point | None,
    in_bulk: bool = False,
) -> Iterator[Strike]:
    """`in_bulk` it skips the storms that miss the grid, and interpolates the wind between nearby towers."""
    builds = Builds(instance, fragility)
    if (measure := builds.measure or METRES_A_SECOND).quantity != METRES_A_SECOND.quantity:
        raise InputError(
            f"{fragility.curve}: the curve is of {measure}, and a hurricane's must be of gusts, as gust_mph"
        )
    towers = Towers.of_each(instance, builds.each, origin, _BULK_GAUGE_M * in_bulk)
    method = _method(fragility, builds, origin)
    for hurricane in hurricanes:
        try:
            exposure = Exposure.of(towers[0], track := hurricane._changed_track(), fragility.gust_factor)
        except Missed:
            if in_bulk:
                continue
            raise
        exposures = {one: exposure.at(one) for one in dict.fromkeys(towers)}
        chances = builds.ordered(
            [exposures[one].chances(build) for one, build in zip(towers, builds.each, strict=True)]
        )
        threat = Threat(
            hurricane.name,
            chances[0],
            f"{hurricane.name}, from {hurricane.source}, with Holland's wind profile, {method}.",
            graded=tuple(chances[1:]),
            per_year=hurricane.per_year,
            hours=hurricane.hours,
            path=storm_path(hurricane.name, exposure.passage, towers[0].buses),
            hazard="hurricane",
            towers=towers[0].counts,
        )
        yield Strike(track.heading.id, exposure, builds.each[0], method, threat)


def _method(fragility: Fragility, builds: Builds, origin: Point | None) -> str:
    standing = builds.each[0]
    method = f"{standing}, a gust factor of {fragility.gust_factor:g} and {standing.spacing}. {builds.hardening}"
    if origin is not None:
        method += f". A bus's x and y are taken as miles from latitude {origin[0]:g}, longitude {origin[1]:g}"
    return method
