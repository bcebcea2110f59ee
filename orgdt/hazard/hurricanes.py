"""Hurricanes, and scenarios sampled from them."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point
from orgdt.hazard.exposure import GUST_FACTOR, SPAN_M, Exposure, Towers
from orgdt.hazard.fragility import CURVES, HARDENED_CURVES, Curve, curve_named
from orgdt.hazard.sampling import Threat, check_draws, check_timing, with_draws
from orgdt.hazard.swath import storm_path
from orgdt.hazard.tracks.track import Track
from orgdt.hazard.tracks.track_file import read_tracks
from orgdt.io.files import PathLike
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

_NOTICEABLE_CHANCE = 0.001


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


@dataclass(frozen=True, kw_only=True)
class Fragility:
    """How towers fail. A curve is a published one's name or a table's path; hardened towers with none never fail."""

    curve: PathLike = "quanta"
    hardened: PathLike | None = None
    gust_factor: float = GUST_FACTOR
    span_m: float = SPAN_M


@dataclass(frozen=True, eq=False)
class Strike:
    """What one hurricane does to one grid."""

    id: str
    exposure: Exposure
    curve: Curve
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
) -> Instance:
    """The instance with each hurricane's event and `count` samples, in place of its own or, with `append`, added.

    `origin` is the latitude and longitude from which `x` and `y` are true miles, for buses that have only those.
    """
    listed = [hurricanes] if isinstance(hurricanes, Hurricane) else hurricanes
    if not listed:
        raise InputError("there is no hurricane to sample")
    check_draws(instance, count, seed, append, len(listed))
    threats = [strike.threat for strike in strikes(instance, listed, fragility or Fragility(), origin)]
    return with_draws(instance, threats, count, seed, append)


def strikes(
    instance: Instance, hurricanes: Sequence[Hurricane], fragility: Fragility, origin: Point | None
) -> Iterator[Strike]:
    curve = curve_named(os.fspath(fragility.curve), CURVES)
    hardened = None if fragility.hardened is None else curve_named(os.fspath(fragility.hardened), HARDENED_CURVES)
    towers, method = Towers.of(instance, fragility.span_m, origin), _method(fragility, curve, hardened, origin)
    for hurricane in hurricanes:
        exposure = Exposure.of(towers, track := hurricane._changed_track(), fragility.gust_factor)
        chances = exposure.chances(curve)
        threat = Threat(
            hurricane.name,
            chances,
            f"{hurricane.name}, from {hurricane.source}, with Holland's wind profile, {method}.",
            hardened_chances=None if hardened is None else _no_weaker(exposure.chances(hardened), chances),
            per_year=hurricane.per_year,
            hours=hurricane.hours,
            path=storm_path(hurricane.name, exposure.passage, towers.buses),
        )
        yield Strike(track.heading.id, exposure, curve, method, threat)


def _method(fragility: Fragility, curve: Curve, hardened: Curve | None, origin: Point | None) -> str:
    method = f"{curve}, a gust factor of {fragility.gust_factor:g} and a tower every {fragility.span_m:g} m. "
    method += "A hardened line never fails" if hardened is None else f"Hardened towers follow {hardened}"
    if origin is not None:
        method += f". A bus's x and y are taken as miles from latitude {origin[0]:g}, longitude {origin[1]:g}"
    return method


def _no_weaker(hardened: Floats, chances: Floats) -> Floats:
    if weaker := int((hardened > chances + _NOTICEABLE_CHANCE).sum()):
        logger.warning(
            "on %s, the hardened towers' curve is weaker than the ordinary one. Hardening is taken to change nothing "
            "there; check that the two curves belong together",
            counted(weaker, "line"),
        )
    return np.minimum(hardened, chances)
