"""The world's land, from Natural Earth. `scripts/build_coast.py` makes the file."""

import lzma
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import resources

import numpy as np

from orgdt.arrays import Floats

CREDIT = "The coast is Natural Earth's, and is only a guide at close range."
_STEPS_A_DEGREE = 200


def pack(rings: Iterable[Floats]) -> bytes:
    """The number of rings, the length of each, and then the steps from each point to the next."""
    kept = [ring for ring in (_distinct(np.round(ring * _STEPS_A_DEGREE)) for ring in rings) if len(ring) > 3]
    steps = np.diff(np.concatenate(kept), axis=0, prepend=0)
    numbers = np.concatenate([[len(kept)], [len(ring) for ring in kept], steps.ravel()]).astype("<i4")
    # Most steps fit in a byte, so the bytes of each rank compress better together.
    return lzma.compress(numbers.view(np.uint8).reshape(-1, 4).T.tobytes(), preset=9)


@cache
def _rings() -> list[Floats]:
    packed = lzma.decompress((resources.files("orgdt.report") / "assets" / "coast.xz").read_bytes())
    numbers = np.frombuffer(packed, np.uint8).reshape(4, -1).T.copy().view("<i4").ravel()
    lengths, steps = np.split(numbers[1:], [numbers[0]])
    return np.split(np.cumsum(steps.reshape(-1, 2), axis=0) / _STEPS_A_DEGREE, np.cumsum(lengths)[:-1])


def land_within(low: Floats, high: Floats) -> Iterator[Floats]:
    """Rings of (longitude, latitude) that enclose the land in a box, whose longitudes may run past 180 degrees."""
    for ring in _rings():
        least, most = ring.min(axis=0), ring.max(axis=0)
        if most[1] < low[1] or least[1] > high[1]:
            continue
        for turn in (-360, 0, 360):
            if most[0] + turn > low[0] and least[0] + turn < high[0]:
                # What lies outside is pressed on to the edge, where only the ends of each straight run are kept.
                pressed = _distinct(np.clip(np.add(ring, (turn, 0)), low, high))
                edge = (pressed == low) | (pressed == high)
                along = edge & (pressed == np.roll(pressed, 1, axis=0)) & (pressed == np.roll(pressed, -1, axis=0))
                along[[0, -1]] = False
                if len(corners := pressed[~along.any(axis=1)]) > 2:
                    yield corners


def _distinct(points: Floats) -> Floats:
    moved: Floats = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    return moved
