"""Latitude and longitude to miles east and north of an origin."""

import math
from collections.abc import Sequence

from orgdt.errors import InputError

Point = tuple[float, float]

EARTH_RADIUS_MILES, KM_PER_MILE = 3958.8, 1.609344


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
    scale = EARTH_RADIUS_MILES * math.atan2(sine, up) / sine if sine else 0.0
    return east * scale, north * scale


def unproject(miles: Point, origin: Point) -> Point:
    """The inverse of `project`."""
    check_degrees(*origin)
    arc, bearing, base = math.hypot(*miles) / EARTH_RADIUS_MILES, math.atan2(*miles), math.radians(origin[0])
    east, north, up = math.sin(arc) * math.sin(bearing), math.sin(arc) * math.cos(bearing), math.cos(arc)
    outward, polar = up * math.cos(base) - north * math.sin(base), up * math.sin(base) + north * math.cos(base)
    longitude = (origin[1] + math.degrees(math.atan2(east, outward)) + 180) % 360 - 180
    return math.degrees(math.atan2(polar, math.hypot(east, outward))), longitude
