"""Hurricanes, and scenarios sampled from them."""

import logging
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point
from orgdt.hazard.exposure import GUST_FACTOR, SPAN_M, Exposure, Missed, Towers
from orgdt.hazard.fragility import CURVES, HARDENED_CURVES, Curve, curve_named
from orgdt.hazard.sampling import Threat, check_draws, check_timing, with_draws
from orgdt.hazard.swath import storm_path
from orgdt.hazard.tracks.track import Track
from orgdt.hazard.tracks.track_file import read_tracks
from orgdt.io.files import PathLike
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

_NOTICEABLE_CHANCE = 0.001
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


@dataclass(frozen=True, kw_only=True)
class Fragility:
    """How towers fail. A curve is a published one's name or a table's path; hardened towers with none never fail.

    `scale` multiplies a tower's chance on both curves. `calibrate` finds it from a past storm.
    """

    curve: PathLike = "quanta"
    hardened: PathLike | None = None
    gust_factor: float = GUST_FACTOR
    span_m: float = SPAN_M
    scale: float = 1.0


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
        return lines_down(instance, strike.exposure.chances(_scaled(strike.curve, math.exp(log_scale))))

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
    curve = _scaled(curve_named(os.fspath(fragility.curve), CURVES), fragility.scale)
    hardened = None
    if fragility.hardened is not None:
        hardened = _scaled(curve_named(os.fspath(fragility.hardened), HARDENED_CURVES), fragility.scale)
    towers = Towers.of(instance, fragility.span_m, origin, _BULK_GAUGE_M * in_bulk)
    method, warned = _method(fragility, curve, hardened, origin), False
    for hurricane in hurricanes:
        try:
            exposure = Exposure.of(towers, track := hurricane._changed_track(), fragility.gust_factor)
        except Missed:
            if in_bulk:
                continue
            raise
        chances = exposure.chances(curve)
        if_hardened = None if hardened is None else exposure.chances(hardened)
        if if_hardened is not None and not warned:
            warned = _warn_if_weaker(if_hardened, chances)
        threat = Threat(
            hurricane.name,
            chances,
            f"{hurricane.name}, from {hurricane.source}, with Holland's wind profile, {method}.",
            hardened_chances=None if if_hardened is None else np.minimum(if_hardened, chances),
            per_year=hurricane.per_year,
            hours=hurricane.hours,
            path=storm_path(hurricane.name, exposure.passage, towers.buses),
        )
        yield Strike(track.heading.id, exposure, curve, method, threat)


def _scaled(curve: Curve, scale: float) -> Curve:
    if not 0 < scale < math.inf:
        raise InputError(f"the curve's scale is {scale:g}; it must be a positive number")
    if scale == 1:
        return curve
    return Curve(f"{scale:.3g} × {curve.name}", curve.source, lambda gust: np.minimum(scale * curve.chance(gust), 1))


def _method(fragility: Fragility, curve: Curve, hardened: Curve | None, origin: Point | None) -> str:
    method = f"{curve}, a gust factor of {fragility.gust_factor:g} and a tower every {fragility.span_m:g} m. "
    method += "A hardened line never fails" if hardened is None else f"Hardened towers follow {hardened}"
    if origin is not None:
        method += f". A bus's x and y are taken as miles from latitude {origin[0]:g}, longitude {origin[1]:g}"
    return method


def _warn_if_weaker(hardened: Floats, chances: Floats) -> bool:
    if weaker := int((hardened > chances + _NOTICEABLE_CHANCE).sum()):
        logger.warning(
            "on %s, the hardened towers' curve is weaker than the ordinary one. Hardening is taken to change nothing "
            "there; check that the two curves belong together",
            counted(weaker, "line"),
        )
    return weaker > 0
