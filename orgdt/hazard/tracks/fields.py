"""A row of an agency's track file, which is too large or too irregular to be read as a table."""

from collections.abc import Callable
from typing import TypeVar

from orgdt.hazard.tracks.track import NAUTICAL_MILE_KM, Fix
from orgdt.io.tables import cells
from orgdt.io.tables.units import KNOT

Value = TypeVar("Value")


def fix_from(time: str, latitude: str, longitude: str, knots: str, hpa: str, nautical_miles: str) -> Fix | None:
    """None where it has no wind. Raises `ValueError` with the cause."""
    if (wind := _field("wind", knots, cells.reading)) is None:
        return None
    radius = _field("radius", nautical_miles, cells.reading)
    return Fix(
        _field("time", time, lambda text, _: cells.hour(text)),
        _field("latitude", latitude, cells.latitude),
        _field("longitude", longitude, cells.longitude),
        wind * KNOT,
        _field("pressure", hpa, cells.reading) or None,
        radius * NAUTICAL_MILE_KM if radius else None,
    )


def _field(name: str, text: str, read: Callable[[str, str], Value]) -> Value:
    try:
        return read(text, ".")
    except ValueError as cause:
        raise ValueError(f"the {name} is {text[:40]!r}; {cause}") from None
