"""The ground under a true map: its projection, its land, and the storms that cross it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import ConvexHull

from orgdt.arrays import Floats
from orgdt.grid.instance import StormPath
from orgdt.grid.projection import EARTH_RADIUS_MILES, KM_PER_MILE, unproject
from orgdt.report.maps.coast import land_within

_EARTH_RADIUS_KM = EARTH_RADIUS_MILES * KM_PER_MILE
_MOST_LATITUDE = 85.0
_BEARINGS = np.linspace(0, 2 * math.pi, 48, endpoint=False)
_LEAST_RADIUS_KM = 0.01  # a swath tapers to this where the wind drops


@dataclass(frozen=True)
class Mercator:
    """North is up everywhere, and shapes are true. A unit is a kilometre at `latitude`."""

    latitude: float
    longitude: float

    @property
    def radius(self) -> float:
        return _EARTH_RADIUS_KM * math.cos(math.radians(min(abs(self.latitude), _MOST_LATITUDE)))

    def points(self, degrees: Floats) -> Floats:
        """From rows of (longitude, latitude), with longitudes as `near` gives them."""
        north = np.arcsinh(np.tan(np.radians(np.clip(degrees[:, 1], -_MOST_LATITUDE, _MOST_LATITUDE))))
        return self.radius * np.column_stack([np.radians(degrees[:, 0] - self.longitude), north])

    def degrees(self, points: Floats) -> Floats:
        east, north = (points / self.radius).T
        return np.column_stack([np.degrees(east) + self.longitude, np.degrees(np.arctan(np.sinh(north)))])

    def near(self, longitudes: Floats) -> Floats:
        """The same meridians, within half a turn of the map's middle."""
        return (longitudes - self.longitude + 180) % 360 - 180 + self.longitude

    def km_a_unit(self, north: float) -> float:
        return _EARTH_RADIUS_KM / self.radius / math.cosh(north / self.radius)


@dataclass(frozen=True, eq=False)
class Storm:
    """Each swath is convex pieces that overlap and all turn the same way, so that one fill covers their union."""

    path: StormPath
    track: Floats
    storm_force: list[Floats]
    hurricane_force: list[Floats]


@dataclass(frozen=True, eq=False)
class Geography:
    projection: Mercator
    land: list[Floats]
    storms: list[Storm]

    @classmethod
    def of(cls, projection: Mercator, limits: Floats, paths: tuple[StormPath, ...]) -> "Geography":
        """All that lies within `limits`, which are a lower left and an upper right corner."""
        land = [projection.points(ring) for ring in land_within(*projection.degrees(limits))]
        return cls(projection, land, [_storm(projection, limits, path) for path in paths])


def _storm(projection: Mercator, limits: Floats, path: StormPath) -> Storm:
    if not path.latitude:
        return Storm(path, np.empty((0, 2)), [], [])
    longitudes = np.unwrap(path.longitude, period=360)
    nearest = longitudes[np.abs(projection.near(longitudes) - projection.longitude).argmin()]
    eyes = np.column_stack([longitudes + projection.near(nearest) - nearest, path.latitude])

    def circle(eye: Floats, radius_km: float) -> Floats:
        miles = max(radius_km, _LEAST_RADIUS_KM) / KM_PER_MILE
        rim = np.array([unproject((miles * math.sin(to), miles * math.cos(to)), (eye[1], 0.0)) for to in _BEARINGS])
        return projection.points(rim[:, ::-1] + (eye[0], 0))

    def swath(radii_km: tuple[float, ...]) -> list[Floats]:
        circles = [circle(eye, radius) for eye, radius in zip(eyes, radii_km, strict=True)]
        pieces = []
        for first, second in list(pairwise(range(len(eyes)))) or [(0, 0)]:
            rims = np.concatenate([circles[first], circles[second]])
            in_sight = (rims.max(axis=0) > limits[0]).all() and (rims.min(axis=0) < limits[1]).all()
            if in_sight and (radii_km[first] or radii_km[second]) and np.ptp(rims, axis=0).all():
                pieces.append(rims[ConvexHull(rims).vertices])
        return pieces

    return Storm(path, projection.points(eyes), swath(path.storm_force_km), swath(path.hurricane_force_km))
