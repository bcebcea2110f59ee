"""Gives every bus a position and every line a length."""

import logging
import math
from dataclasses import replace

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.projection import check_degrees, middle, project
from orgdt.importing.assumptions import Guess, guessed
from orgdt.importing.draft import Draft, DraftLine
from orgdt.importing.layout import lay_out
from orgdt.io.cases.case import Case
from orgdt.io.tables.reader import Row
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

DEFAULT_KV = 138.0
LONGEST_ESTIMATE_MILES = 300.0
_BUNDLED_FROM_KV = 300
# Of overhead lines. Those of the IEEE Reliability Test System have 0.73 at 138 kV and 0.76 at 230 kV.
_OHMS_PER_MILE, _BUNDLED_OHMS_PER_MILE = 0.75, 0.6
_ODD_SCALE = 20
_NOWHERE = "latitude 0 and longitude 0 are taken to mean that the position is unknown, for"
_SHORTEST_DRAWN = 0.05  # of the median line, so that the layout can tell a substation's buses apart


def reactance_per_mile(draft: Draft, bus: str) -> float:
    """Per unit, of a typical overhead line at the bus's voltage."""
    kv = draft.buses[bus].base_kv
    if kv is None:
        kv = DEFAULT_KV
        draft.notes.mention(f"{DEFAULT_KV:g} kV, for lengths alone, at the buses with no base voltage", bus)
    return (_OHMS_PER_MILE if kv < _BUNDLED_FROM_KV else _BUNDLED_OHMS_PER_MILE) * draft.base_mva / kv / kv


def with_checked_position(draft: Draft, row: Row, owner: str) -> Row:
    """Without a position of 0, 0, which is in the Atlantic, and is how databases write that they have none."""
    values = row.values
    for one, other in (("x", "y"), ("latitude", "longitude")):
        if (one in values) != (other in values):
            raise row.fault(f"a position needs both {one} and {other}")
    try:
        check_degrees(values.get("latitude", 0), values.get("longitude", 0))
    except InputError as fault:
        raise row.fault(str(fault)) from None
    if values.get("latitude") == values.get("longitude") == 0:
        draft.notes.warn(_NOWHERE, owner)
        return replace(row, values={key: values[key] for key in values if key not in ("latitude", "longitude")})
    return row


def take_positions(case: Case, draft: Draft) -> None:
    """The case's own latitudes and longitudes, for the buses that the tables do not place."""
    placed = [bus for bus in case.buses if bus.id in draft.buses and (bus.latitude or bus.longitude)]
    if placed and any("x" in bus.values and not guessed(bus, Guess.LAID_OUT) for bus in draft.buses.values()):
        logger.warning("the tables give x and y, so the case's own latitudes and longitudes are not used")
        return
    for bus in placed:
        latitude, longitude = bus.latitude or 0.0, bus.longitude or 0.0
        try:
            check_degrees(latitude, longitude)
        except InputError:
            draft.notes.warn("the case's positions are not on the globe, and are not used, for the buses", bus.id)
        else:
            draft.buses[bus.id].values = {"latitude": latitude, "longitude": longitude} | draft.buses[bus.id].values


def complete_geography(draft: Draft) -> None:
    _project(draft)
    _check_scale(draft)
    _check_spans(draft)
    for line in draft.lines:
        if "length_miles" not in line.values:
            _estimate_length(draft, line)
    draft.notes.flush()
    _place(draft)
    for line in draft.lines:
        if "length_miles" not in line.values:
            line.values["length_miles"] = _span(draft, line)
            line.guesses.add(Guess.LAID_OUT_LENGTH)
            draft.notes.mention("lengths are straight lines between laid-out positions, for the candidates", line.id)
    draft.notes.flush()


def _project(draft: Draft) -> None:
    on_globe = [bus for bus in draft.buses.values() if "latitude" in bus.values]
    if not on_globe:
        return
    for bus in draft.buses.values():
        if guessed(bus, Guess.LAID_OUT):  # by an earlier import, before any position was known
            del bus.values["x"], bus.values["y"]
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


def _check_spans(draft: Draft) -> None:
    """A lost minus sign or a slip of a digit puts one bus far from the rest."""
    for line in draft.lines:
        span = _span(draft, line) or 0.0
        if span > LONGEST_ESTIMATE_MILES and "x" in line.values:
            by_reactance = abs(line.values["x"]) / reactance_per_mile(draft, line.from_bus)
            if line.in_substation or span > _ODD_SCALE / 2 * by_reactance:
                remark = "a bus may be misplaced, as these lines are far longer than their reactance allows"
                draft.notes.warn(remark, f"{line.id} ({span:,.0f} miles)")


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
        line.guesses.add(Guess.NO_LENGTH)
        notes.mention("transformers, ties and series capacitors have no length", line.id)
    elif (span := _span(draft, line)) is not None:
        values["length_miles"] = span
        laid_out = any(guessed(draft.buses[bus], Guess.LAID_OUT) for bus in (line.from_bus, line.to_bus))
        line.guesses.add(Guess.LAID_OUT_LENGTH if laid_out else Guess.STRAIGHT_LINE)
        notes.mention("lengths are straight lines between the buses' positions", line.id)
    elif "x" in values:
        miles = values["x"] / reactance_per_mile(draft, line.from_bus)
        values["length_miles"] = _rounded(min(miles, LONGEST_ESTIMATE_MILES))
        rates = f"{_OHMS_PER_MILE:g} ohms a mile ({_BUNDLED_OHMS_PER_MILE:g} from {_BUNDLED_FROM_KV} kV)"
        line.guesses.add(Guess.LENGTH_BY_REACTANCE)
        notes.mention(f"lengths follow from reactance, at {rates}", line.id)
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
        bus.guesses.add(Guess.LAID_OUT)
        if len(unplaced) < len(buses):
            draft.notes.mention("buses with no position lie among their neighbours, or east of the grid", bus.id)
    if len(unplaced) == len(buses):
        logger.info(
            "assumed: positions for %s, laid out from line lengths; they are no map", counted(len(buses), "bus")
        )
