"""Every hurricane of a span of seasons, as events with their true rates."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point
from orgdt.hazard.exposure import Towers
from orgdt.hazard.hurricanes import Hurricane, Strike, strikes
from orgdt.hazard.plants import Weather
from orgdt.hazard.repair_rules import Repairs
from orgdt.hazard.sampling import LEAST_CHANCE, check_timing, file_share, sampled, with_effects
from orgdt.hazard.structures import Fragility
from orgdt.hazard.tracks.track import Fix, Heading, Track
from orgdt.hazard.tracks.track_file import listed_storms
from orgdt.hazard.wind import STEP_HOURS, Passage
from orgdt.io.files import PathLike
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

MAX_COPIES = 100
COPY_REACH_MILES = 50.0  # about the width of a hurricane's strongest wind
_LONGEST_LULL = 10  # seasons with no storm at either end of a file, beyond which it may not cover them


@dataclass(frozen=True)
class Catalogue:
    """The storms of a file of tracks, from the `first` season to the `last`.

    The next hurricane will follow none of those tracks, so each may have shifted `copies`, which share its rate.
    """

    path: PathLike
    first: int
    last: int
    copies: int = 0

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise InputError(f"the catalogue's first season, {self.first}, is after its last, {self.last}")
        if not 0 <= self.copies <= MAX_COPIES:
            raise InputError(f"the number of copies is {self.copies}; it must lie between 0 and {MAX_COPIES}")

    def strikes(
        self, instance: Instance, fragility: Fragility, origin: Point | None, strength: float | None = None
    ) -> Iterator[Strike]:
        """Those that can do harm; there is at least one. A storm that missed may have copies that do not."""
        source, rate = Path(self.path).name, 1 / ((self.last - self.first + 1) * (self.copies + 1))
        storms = [Hurricane(_track=one, source=source, strength=strength, per_year=rate) for one in self._tracks()]
        buses = Towers.of(instance, fragility.span_m, origin).buses

        def variants() -> Iterator[Hurricane]:
            yield from storms
            if (share := room * (self.copies + 1)) > 1:
                raise InputError(
                    f"the catalogue's events would fill {share:.1f} instance files; "
                    + (f"there is room for about {int(1 / room) - 1} copies" if room < 1 else "give fewer seasons")
                )
            for number, storm in enumerate(storms if self.copies else ()):
                for shift in self._shifts(storm._track, buses, side=(-1) ** number):
                    yield replace(storm, shift_miles=shift)

        room = 0.0
        for strike in strikes(instance, variants(), fragility, origin, in_bulk=True):
            if strike.threat.chances.max() >= LEAST_CHANCE:
                room += file_share(instance, [strike.threat])[0]
                yield replace(strike, threat=replace(strike.threat, description=self._description(strike, strength)))
        if not room:
            raise InputError(f"{self.path}: none of its {len(storms):,} storms of those seasons can harm the grid")

    def _description(self, strike: Strike, strength: float | None) -> str:
        words = f"every storm of {self.first} to {self.last} in {Path(self.path).name} that can harm the grid, each "
        words += f"once in {self.last - self.first + 1} years"
        if self.copies:
            words += f", shared with {self.copies} copies up to {COPY_REACH_MILES:g} miles to either side"
        if strength is not None:
            words += f", with {strength:g} times its wind"
        return f"{words}, with Holland's wind profile, {strike.method}."

    def _shifts(self, track: Track, buses: Floats, side: int) -> Iterator[Point]:
        """Evenly spaced across its course where it comes nearest, on each side in turn."""
        passage = Passage.of(track)
        step = int(passage.closest_km(buses).argmin())
        east = np.cross((0, 0, 1), passage.eye[step])
        heading = math.atan2(passage.forward[step] @ east, passage.forward[step] @ np.cross(passage.eye[step], east))
        for copy in range(self.copies):
            miles = side * (-1) ** copy * COPY_REACH_MILES * (copy // 2 + 1) / math.ceil(self.copies / 2)
            yield round(miles * math.cos(heading), 1) + 0.0, round(-miles * math.sin(heading), 1) + 0.0

    def _tracks(self) -> list[Track]:
        fixes, years = dict[str, tuple[Heading, list[Fix]]](), set[int]()
        for listed in listed_storms(self.path):
            if (year := listed.heading.year) is not None:  # a second track of a storm has none
                years.add(year)
                if self.first <= year <= self.last:
                    try:
                        fixes.setdefault(listed.heading.id, (listed.heading, []))[1].extend(listed.fixes())
                    except InputError as error:
                        raise InputError(f"{self.path}: {error}") from None
        if not years:
            raise InputError(f"{self.path}: its storms have no seasons; a catalogue needs HURDAT2 or IBTrACS")
        span = f"{self.path}: its storms are of {min(years)} to {max(years)}"
        if not fixes:
            raise InputError(f"{span}, and none is of {self.first} to {self.last}")
        if self.first < min(years) - _LONGEST_LULL or self.last > max(years) + _LONGEST_LULL:
            logger.warning("%s. The seasons outside those are taken to have had none, which lowers every rate", span)
        if brief := [heading for heading, own in fixes.values() if not own]:
            logger.warning("left out %s with no wind speed: %s", counted(len(brief), "storm"), listing(brief))
        try:
            return [_track(heading, own) for heading, own in fixes.values() if own]
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None


def _track(heading: Heading, fixes: list[Fix]) -> Track:
    """Some early storms are known only at their landfall. Such a one stands still there."""
    return Track.of(
        heading, fixes if len(set(fixes)) > 1 else [fixes[0], replace(fixes[0], hour=fixes[0].hour + STEP_HOURS)]
    )


def sample_catalogue(
    instance: Instance,
    catalogue: Catalogue,
    *,
    hours: float | None = None,
    count: int | None = None,
    seed: int = 0,
    append: bool = False,
    fragility: Fragility | None = None,
    origin: Point | None = None,
    weather: Weather | None = None,
    repairs: Repairs = False,
) -> Instance:
    """As `sample_hurricanes`, for every storm that can harm the grid. The `count` is 20, or fewer of many events."""
    check_timing("the catalogue", None, hours)
    struck = catalogue.strikes(instance, fragility or Fragility(), origin)
    threats = [replace(one.threat, hours=hours) for one in struck]
    return sampled(instance, with_effects(instance, threats, weather, repairs, origin), count, seed, append)
