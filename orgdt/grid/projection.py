"""Latitude and longitude to miles east and north of an origin."""

import math
from collections.abc import Sequence

from orgdt.errors import InputError

Point = tuple[float, float]

_EARTH_RADIUS_MILES = 3958.8


def check_degrees(latitude: float, longitude: float) -> None:
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(f"latitude {latitude:g} and longitude {longitude:g} are not on the globe; are they swapped?")


def middle(places: Sequence[Point]) -> Point:
    """The mean of places, rounded so that it is easy to type. It is right across the 180th meridian too."""
    longitudes = [math.radians(longitude) for _, longitude in places]
    longitude = math.atan2(sum(map(math.sin, longitudes)), sum(map(math.cos, longitudes)))
    return round(sum(latitude for latitude, _ in places) / len(places), 2), round(math.degrees(longitude), 2)


def project(place: Point, origin: Point) -> Point:
    """The azimuthal equidistant projection, in which distances and bearings from the origin are true."""
    check_degrees(*place)
    check_degrees(*origin)
    latitude, base, turn = map(math.radians, (place[0], origin[0], place[1] - origin[1]))
    east = math.cos(latitude) * math.sin(turn)
    north = math.cos(base) * math.sin(latitude) - math.sin(base) * math.cos(latitude) * math.cos(turn)
    up = math.sin(base) * math.sin(latitude) + math.cos(base) * math.cos(latitude) * math.cos(turn)
    sine = math.hypot(east, north)
    scale = _EARTH_RADIUS_MILES * math.atan2(sine, up) / sine if sine else 0.0
    return east * scale, north * scale
