"""The highest sustained wind that a hurricane brings to each place.

The profile is Holland's (1980), anchored to the track's own wind, with the storm's forward motion added. The radius of
maximum wind is that of Willoughby, Darling and Rahn (2006), scaled to the track's radii where it has any.
"""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.projection import EARTH_RADIUS_MILES, KM_PER_MILE
from orgdt.hazard.tracks.track import AMBIENT_HPA, Track

EARTH_RADIUS_KM = EARTH_RADIUS_MILES * KM_PER_MILE
REACH_KM = 300.0  # from the eye; beyond it a storm is taken to do no harm
STEP_HOURS = 0.25

_AIR_DENSITY, _SURFACE_SHARE, _EARTH_SPIN = 1.15, 0.9, 7.29e-5
_FASTEST_FORWARD = 15.4  # m/s
_USUAL_SHAPE = 1.5


def directions(latitude: Floats, longitude: Floats) -> Floats:
    """Unit vectors from the earth's centre, one row each. They make the 180th meridian no special case."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.column_stack((np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)))


def km_apart(cosine: Floats) -> Floats:
    return EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))


@dataclass(frozen=True, eq=False)
class Passage:
    """A track at short steps of time."""

    eye: Floats  # directions
    wind: Floats
    shape: Floats  # Holland's B
    radius: Floats  # km
    forward: Floats  # m/s, as vectors

    @classmethod
    def of(cls, track: Track) -> "Passage":
        rows = [(one.hour, one.latitude, one.longitude, one.wind, one.pressure, one.radius) for one in track.fixes]
        hour, latitude, longitude, wind, pressure, given = np.array(rows, dtype=float).T
        radius, known = 46.4 * np.exp(-0.0155 * wind + 0.0169 * np.abs(latitude)), np.isfinite(given)
        if known.any():
            radius *= np.interp(hour, hour[known], (given / radius)[known])
        drop = 100 * np.maximum(AMBIENT_HPA - pressure, 1)
        shape = np.clip(_AIR_DENSITY * np.e * (wind / _SURFACE_SHARE) ** 2 / drop, 1, 2.5)
        steps = np.append(np.arange(hour[0], hour[-1] - 1e-6, STEP_HOURS), hour[-1])

        def stepped(values: Floats) -> Floats:
            return np.interp(steps, hour, values)

        eye = directions(stepped(latitude), stepped(np.unwrap(longitude, period=360)))
        forward = np.gradient(eye * EARTH_RADIUS_KM, steps, axis=0) / 3.6
        return cls(eye, stepped(wind), stepped(np.nan_to_num(shape, nan=_USUAL_SHAPE)), stepped(radius), forward)

    def closest_km(self, places: Floats) -> Floats:
        """For each step, from the eye to the nearest place."""
        return km_apart(np.array([(places @ eye).max() for eye in self.eye]))

    def peak_wind(self, places: Floats) -> Floats:
        """In m/s, for directions. It is NaN where the storm never comes within reach."""
        peak, nearest = np.full(len(places), np.nan), np.cos(REACH_KM / EARTH_RADIUS_KM)
        for step in self._steps_near(places):
            if len(near := np.flatnonzero(places @ self.eye[step] >= nearest)):
                peak[near] = np.fmax(peak[near], self._wind_at(step, places[near]))
        return peak

    def extent_km(self, step: int, wind: float) -> float:
        """How far from the eye the wind is at least so strong, on the storm's stronger side; or 0."""
        distance = np.arange(1.0, REACH_KM + 1)
        return float(distance[self._wind(step, distance, np.ones(len(distance))) >= wind].max(initial=0))

    def _steps_near(self, places: Floats) -> list[int]:
        """Without those that are out of reach of a box around all the places. A chord is shorter than its arc."""
        outside = np.maximum(places.min(axis=0, initial=1) - self.eye, self.eye - places.max(axis=0, initial=-1))
        chord = EARTH_RADIUS_KM * np.linalg.norm(np.maximum(outside, 0), axis=1)
        return [int(step) for step in np.flatnonzero(chord <= REACH_KM + 1)]

    def _wind_at(self, step: int, places: Floats) -> Floats:
        eye, forward = self.eye[step], self.forward[step]
        distance = np.maximum(km_apart(places @ eye), 1e-3)
        # The swirl adds to the motion on the right of the track in the north, and on the left in the south.
        side = np.cross(forward, eye) * np.copysign(1, eye[2]) / max(float(np.linalg.norm(forward)), 1e-9)
        return self._wind(step, distance, np.clip(places @ side / np.sin(distance / EARTH_RADIUS_KM), -1, 1))

    def _wind(self, step: int, distance: Floats, alignment: Floats) -> Floats:
        """`alignment` is the cosine of the angle between the swirl and the storm's motion."""
        strongest, radius = self.wind[step], self.radius[step]
        carried = min(float(np.linalg.norm(self.forward[step])), _FASTEST_FORWARD, strongest / 2)
        profile, spin = (radius / distance) ** self.shape[step], 1000 * distance * _EARTH_SPIN * abs(self.eye[step, 2])
        aloft = ((strongest - carried) / _SURFACE_SHARE) ** 2 * profile * np.exp(1 - profile)
        swirl = _SURFACE_SHARE * (np.sqrt(aloft + spin**2) - spin)
        drift = carried * np.minimum(1, radius / distance)
        return np.sqrt(np.maximum(swirl**2 + drift**2 + 2 * swirl * drift * alignment, 0))
