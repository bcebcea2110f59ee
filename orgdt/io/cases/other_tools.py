"""What the readers of pandapower's and PyPSA's networks share."""

import logging
import math
import statistics
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from orgdt.errors import InputError, OrgdtError
from orgdt.grid.projection import Point, project
from orgdt.io.cases.case import Case
from orgdt.io.cases.notes import Notes
from orgdt.io.files import PathLike

_USUAL_BASE_MVA = 100.0
_USUAL_VOLTAGES = (0.9, 1.1)
_NO_VOLTAGE_LIMIT = 2.0  # pandapower's word for none
_SPAN_TO_LENGTH = (0.2, 2.0)  # of the median line, where positions are real


@contextmanager
def working_with(tool: str, source: PathLike) -> Iterator[None]:
    """Turns the library's many kinds of failure into `InputError`, and keeps its chatter from the user."""
    root, handler = logging.getLogger(), logging.NullHandler()
    root.addHandler(handler)  # PyPSA sets up the root logger where it has no handler
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError as fault:
        raise InputError(f"{source}: {fault}") from None
    except (OrgdtError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{source}: not a sound {tool} network: {type(error).__name__}: {error!s:.300}") from error
    finally:
        root.removeHandler(handler)


def base_mva_for(load_mw: float) -> float:
    """Both tools default to 1 MVA, and the study's tolerances are per unit. A small grid keeps a small base."""
    return float(10 ** math.floor(math.log10(min(load_mw, _USUAL_BASE_MVA)))) if load_mw > 1 else 1.0


def voltage_limits(bus: str, low: float, high: float, notes: Notes) -> tuple[float, float]:
    has_low, has_high = low > 0, high < _NO_VOLTAGE_LIMIT
    if not (has_low and has_high):
        notes.assume("a missing voltage limit is 0.9 or 1.1 per unit, at buses", bus)
    least, most = _USUAL_VOLTAGES
    return low if has_low else min(least, high if has_high else least), high if has_high else max(most, low)


def place_buses(case: Case, places: dict[str, Point], *, stated_real: bool) -> None:
    """Gives the buses their latitude and longitude, unless those are the coordinates of a drawing.

    The lines' lengths decide. Without any, `stated_real` does: whether the format says that they are degrees.
    """
    if not places:
        return
    real = all(abs(latitude) <= 90 and abs(longitude) <= 180 for latitude, longitude in places.values())
    if real:
        ratios = [
            math.hypot(*project(places[line.from_bus], places[line.to_bus])) / line.length_miles
            for line in case.branches
            if line.length_miles and line.from_bus in places and line.to_bus in places
        ]
        real = _SPAN_TO_LENGTH[0] <= statistics.median(ratios) <= _SPAN_TO_LENGTH[1] if ratios else stated_real
    if not real:
        case.notes.warn("left out the buses' coordinates, which the lines' lengths do not show to be degrees")
        return
    for bus in case.buses:
        if bus.id in places:
            bus.latitude, bus.longitude = places[bus.id]
