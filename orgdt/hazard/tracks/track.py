"""A hurricane's track: where its eye was, and how strong it was."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from orgdt.errors import InputError
from orgdt.grid.projection import KM_PER_MILE, check_degrees, project, unproject

NAUTICAL_MILE_KM = 1.852
AMBIENT_HPA = 1010.0
MAX_FIXES, MAX_DAYS = 20_000, 120  # no storm on record has lasted 40 days
_MOST_WIND = 130.0  # m/s; the strongest on record is about 95
_FASTEST_EYE_KMH = 400.0


@dataclass(frozen=True)
class Fix:
    """One row of a track."""

    hour: float  # from any fixed moment
    latitude: float
    longitude: float
    wind: float  # m/s, the highest that is sustained for one minute
    pressure: float | None = None  # hPa
    radius: float | None = None  # km, of that wind

    def __post_init__(self) -> None:
        check_degrees(self.latitude, self.longitude)
        if not 0 <= self.wind <= _MOST_WIND:
            raise InputError(
                f"the wind is {self.wind:.0f} m/s; it must lie between 0 and {_MOST_WIND:g}. Is its unit right?"
            )
        if self.pressure is not None and not 700 <= self.pressure <= 1100:
            raise InputError(f"the pressure is {self.pressure:g} hPa; it must lie between 700 and 1,100")
        if self.radius is not None and not 0 < self.radius <= 2000:
            raise InputError(f"the radius of maximum wind is {self.radius:g} km; it must be above 0 and at most 2,000")


@dataclass(frozen=True)
class Heading:
    """What a storm is picked by."""

    id: str
    name: str = ""
    year: int | None = None
    other_id: str = ""

    def __str__(self) -> str:
        known_as = " ".join(str(part) for part in (self.name.title(), self.year) if part)
        return f"{known_as} ({self.id})" if known_as else self.id

    def answers_to(self, request: str) -> bool:
        """A request is an id, a name, or NAME:YEAR."""
        names = (self.id, self.other_id, self.name, f"{self.name}:{self.year}")
        return request.replace(" ", "").casefold() in (name.replace(" ", "").casefold() for name in names if name)


@dataclass(frozen=True)
class Track:
    heading: Heading
    fixes: tuple[Fix, ...]  # in order of time

    @classmethod
    def of(cls, heading: Heading, fixes: Iterable[Fix]) -> "Track":
        """Puts them in order. A row that is repeated whole is taken once."""
        ordered = sorted(set(fixes), key=lambda fix: fix.hour)
        if len(ordered) < 2:
            raise InputError(f"{heading} has fewer than two rows with a wind speed")
        if len(ordered) > MAX_FIXES or ordered[-1].hour - ordered[0].hour > 24 * MAX_DAYS:
            raise InputError(
                f"{heading} is beyond the limit of {MAX_FIXES:,} rows or {MAX_DAYS} days; are its times right?"
            )
        for before, after in pairwise(ordered):
            when = f"{after.hour - ordered[0].hour:g} hours after its start"
            if before.hour == after.hour:
                raise InputError(f"{heading} has two different rows for one time, {when}")
            if _km_apart(before, after) > _FASTEST_EYE_KMH * max(after.hour - before.hour, 1):
                raise InputError(f"{heading} jumps {_km_apart(before, after):,.0f} km, {when}; is a sign missing?")
        return cls(heading, tuple(ordered))

    def shifted(self, east_miles: float, north_miles: float) -> "Track":
        if not math.hypot(east_miles, north_miles) <= 3000:
            raise InputError("a track can be shifted by at most 3,000 miles")
        places = (unproject((east_miles, north_miles), (fix.latitude, fix.longitude)) for fix in self.fixes)
        fixes = (replace(fix, latitude=at[0], longitude=at[1]) for fix, at in zip(self.fixes, places, strict=True))
        return replace(self, fixes=tuple(fixes))

    def strengthened(self, factor: float) -> "Track":
        """The drop in pressure goes as the square of the wind, which keeps the shape of the wind's profile."""
        if not 0.1 <= factor <= 2:
            raise InputError(f"the strength is {factor:g}; it must be a factor on the wind from 0.1 to 2, such as 1.1")

        def stronger(fix: Fix) -> Fix:
            deepened = fix.pressure and max(AMBIENT_HPA - max(AMBIENT_HPA - fix.pressure, 0) * factor**2, 700)
            return replace(fix, wind=min(fix.wind * factor, _MOST_WIND), pressure=deepened)

        return replace(self, fixes=tuple(map(stronger, self.fixes)))


def _km_apart(one: Fix, other: Fix) -> float:
    return KM_PER_MILE * math.hypot(*project((one.latitude, one.longitude), (other.latitude, other.longitude)))
