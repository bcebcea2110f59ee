"""Gives every bus a position and every line a length."""

import logging
import math

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.projection import middle, project
from orgdt.importing.draft import Draft, DraftLine
from orgdt.importing.layout import lay_out
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

DEFAULT_KV = 138.0
LONGEST_ESTIMATE_MILES = 300.0
_BUNDLED_FROM_KV = 300
# Of overhead lines. Those of the IEEE Reliability Test System have 0.73 at 138 kV and 0.76 at 230 kV.
_OHMS_PER_MILE, _BUNDLED_OHMS_PER_MILE = 0.75, 0.6
_ODD_SCALE = 20
_SHORTEST_DRAWN = 0.05  # of the median line, so that the layout can tell a substation's buses apart


def reactance_per_mile(draft: Draft, bus: str) -> float:
    """Per unit, of a typical overhead line at the bus's voltage."""
    kv = draft.buses[bus].base_kv
    if kv is None:
        kv = DEFAULT_KV
        draft.notes.assume(f"{DEFAULT_KV:g} kV, for lengths alone, at the buses with no base voltage", bus)
    return (_OHMS_PER_MILE if kv < _BUNDLED_FROM_KV else _BUNDLED_OHMS_PER_MILE) * draft.base_mva / kv / kv


def complete_geography(draft: Draft) -> None:
    _project(draft)
    _check_scale(draft)
    for line in draft.lines:
        if "length_miles" not in line.values:
            _estimate_length(draft, line)
    draft.notes.flush()
    _place(draft)
    for line in draft.lines:
        if "length_miles" not in line.values:
            line.values["length_miles"] = _span(draft, line)
            draft.notes.assume("lengths are straight lines between laid-out positions, for the candidates", line.id)
    draft.notes.flush()


def _project(draft: Draft) -> None:
    on_globe = [bus for bus in draft.buses.values() if "latitude" in bus.values]
    if not on_globe:
        return
    if in_miles := next((bus for bus in draft.buses.values() if "x" in bus.values), None):
        raise InputError(
            f"the tables give x and y for bus {in_miles.id}, and latitude and longitude for bus {on_globe[0].id}; "
            "keep one kind of position and delete the other columns"
        )
    places = [(bus.values["latitude"], bus.values["longitude"]) for bus in on_globe]
    origin = middle(places)
    for bus, place in zip(on_globe, places, strict=True):
        bus.values["x"], bus.values["y"] = (_rounded(miles) for miles in project(place, origin))
    logger.info("positions are now miles east and north; to place a storm in degrees, use --origin %g %g", *origin)


def _check_scale(draft: Draft) -> None:
    """Degrees or metres under the heading x would make every length and cost wrong."""
    ratios = [
        span * reactance_per_mile(draft, line.from_bus) / line.values["x"]
        for line in draft.lines
        if line.values.get("x", 0) > 0 and not line.in_substation and draft.buses[line.from_bus].base_kv
        if (span := _span(draft, line))
    ]
    if ratios and not 1 / _ODD_SCALE < (ratio := float(np.median(ratios))) < _ODD_SCALE:
        logger.warning(
            "by the positions, lines are %.2g times as long as their reactances suggest; x and y must be in miles, "
            "and degrees belong under latitude and longitude",
            ratio,
        )


def _rounded(miles: float) -> float:
    return round(float(miles), 2) + 0.0


def _span(draft: Draft, line: DraftLine) -> float | None:
    ends = [draft.buses[bus].values for bus in (line.from_bus, line.to_bus)]
    if not all("x" in end for end in ends):
        return None
    return _rounded(math.dist(*((end["x"], end["y"]) for end in ends)))


def _estimate_length(draft: Draft, line: DraftLine) -> None:
    values, notes = line.values, draft.notes
    if line.in_substation or values.get("x", 0) < 0:
        values["length_miles"] = 0.0
        notes.assume("transformers, ties and series capacitors have no length", line.id)
    elif (span := _span(draft, line)) is not None:
        values["length_miles"] = span
        notes.assume("lengths are straight lines between the buses' positions", line.id)
    elif "x" in values:
        miles = values["x"] / reactance_per_mile(draft, line.from_bus)
        values["length_miles"] = _rounded(min(miles, LONGEST_ESTIMATE_MILES))
        rates = f"{_OHMS_PER_MILE:g} ohms a mile ({_BUNDLED_OHMS_PER_MILE:g} from {_BUNDLED_FROM_KV} kV)"
        notes.assume(f"lengths follow from reactance, at {rates}", line.id)
        if miles > LONGEST_ESTIMATE_MILES:
            notes.warn(f"estimated lengths are cut to {LONGEST_ESTIMATE_MILES:g} miles, on the lines", line.id)


def _place(draft: Draft) -> None:
    buses = list(draft.buses.values())
    unplaced = [bus for bus in buses if "x" not in bus.values]
    if not unplaced:
        return
    index = {bus.id: number for number, bus in enumerate(buses)}
    # A candidate must not move the buses of the grid that exists.
    reached = {bus for line in draft.lines if not line.candidate for bus in (line.from_bus, line.to_bus)}
    lines = [line for line in draft.lines if not (line.candidate and {line.from_bus, line.to_bus} <= reached)]
    typical = float(np.median([miles for line in lines if (miles := line.values.get("length_miles"))] or [1.0]))
    lengths: dict[tuple[int, int], float] = {}
    for line in lines:
        one, other = sorted((index[line.from_bus], index[line.to_bus]))
        miles = max(line.values.get("length_miles", typical), _SHORTEST_DRAWN * typical)
        lengths[one, other] = min(miles, lengths.get((one, other), math.inf))
    known = np.array([(bus.values.get("x", math.nan), bus.values.get("y", math.nan)) for bus in buses])
    positions = lay_out(known, lengths)
    for bus in unplaced:
        bus.values["x"], bus.values["y"] = map(_rounded, positions[index[bus.id]])
        if len(unplaced) < len(buses):
            draft.notes.assume("buses with no position lie among their neighbours, or east of the grid", bus.id)
    if len(unplaced) == len(buses):
        logger.info(
            "assumed: positions for %s, laid out from line lengths; they are no map", counted(len(buses), "bus")
        )
