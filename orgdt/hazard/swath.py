"""The part of a hurricane's course that passes the grid, and the width of its wind, for the map."""

import math

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.instance import StormPath
from orgdt.hazard.wind import REACH_KM, STEP_HOURS, Passage
from orgdt.io.tables.units import KNOT

STORM_FORCE, HURRICANE_FORCE = 50 * KNOT, 64 * KNOT
MAX_POSITIONS = 120

_MARGIN_KM = 100.0  # beyond the wind's reach, so that the path shows where the storm came from


def storm_path(name: str, passage: Passage, buses: Floats) -> StormPath:
    """From its first approach to its last, at hourly positions, or fewer for a storm that lingers."""
    distances = passage.closest_km(buses)
    near = np.flatnonzero(distances <= max(REACH_KM, distances.min()) + _MARGIN_KM)
    first, last = max(near[0] - 1, 0), min(near[-1] + 1, len(distances) - 1)
    stride = max(round(1 / STEP_HOURS), math.ceil((last - first) / (MAX_POSITIONS - 1)))
    steps = [*range(first, last, stride), last]
    x, y, z = passage.eye[steps].T
    return StormPath(
        name=name,
        scenarios=(),
        latitude=tuple(np.degrees(np.arctan2(z, np.hypot(x, y))).round(3).tolist()),
        longitude=tuple(np.degrees(np.arctan2(y, x)).round(3).tolist()),
        wind_ms=tuple(passage.wind[steps].round(1).tolist()),
        storm_force_km=tuple(passage.extent_km(step, STORM_FORCE) for step in steps),
        hurricane_force_km=tuple(passage.extent_km(step, HURRICANE_FORCE) for step in steps),
    )
