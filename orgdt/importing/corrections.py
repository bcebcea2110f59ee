"""One pass from a case to a draft, which corrects what the study cannot take and warns of each change."""

import logging
import math
from collections import Counter
from itertools import pairwise

from orgdt.errors import InputError
from orgdt.importing.assumptions import Guess
from orgdt.importing.draft import Draft, DraftBus, DraftLine
from orgdt.importing.sources import UNLIMITED, add_compensators, add_generators
from orgdt.io.cases.case import Branch, Case, CaseBus, DcLine, Route
from orgdt.io.tables.cells import unpadded
from orgdt.io.text import composed, counted

logger = logging.getLogger(__name__)

TIE_REACTANCE = 1e-4  # PSS/E's own threshold for a zero-impedance line
DEFAULT_ANGLE_LIMIT_DEG = 30.0  # as in PGLib
_LEAST_IMPEDANCE = 1e-7
_DEFAULT_VOLTAGES = {"v_min": 0.9, "v_max": 1.1}


def draft_from(case: Case) -> Draft:
    draft = Draft(base_mva=case.base_mva, notes=case.notes)
    for name, count in Counter(bus.id for bus in case.buses).items():
        if count > 1:
            raise InputError(f"bus {name} is repeated")
    for bus in case.buses:
        _add_bus(draft, bus)
    ample = _ample_power(case)
    for number, generator in enumerate(case.generators, 1):
        _check_known(draft, f"generator {number}", generator.bus)
    add_generators(case, draft, ample)
    add_compensators(case, draft, ample)
    for branch in case.branches:
        _check_known(draft, f"branch {branch.from_bus}-{branch.to_bus}", branch.from_bus, branch.to_bus)
        _add_branch(draft, branch)
    for dc_line in case.dc_lines:
        _check_known(draft, f"DC line {dc_line.from_bus}-{dc_line.to_bus}", dc_line.from_bus, dc_line.to_bus)
        _add_dc_line(draft, dc_line, ample)
    for route in case.routes:
        _add_route(draft, route)
    if not draft.buses:
        raise InputError("it has no bus in service")
    draft.notes.flush()
    return draft


def settle_angle_limit(case: Case, draft: Draft) -> None:
    """The study has one limit, the same in both directions: unless it is set, the tightest that the case states."""
    limits, uneven = set(), []
    for branch in case.branches:
        if branch.in_service and branch.from_bus in draft.buses and branch.to_bus in draft.buses:
            low, high = branch.angle_min_deg, branch.angle_max_deg
            sides = {abs(side) for side in (low, high) if 0 < abs(side) < 90}
            limits |= sides
            if low != -high and (sides or not (low and high)):
                uneven.append(f"{branch.from_bus}-{branch.to_bus} ({low:g} to {high:g} degrees)")
    limit = min(limits, default=DEFAULT_ANGLE_LIMIT_DEG)
    if draft.settings.setdefault("angle_limit_deg", limit) != limit:
        return
    for name in uneven:
        draft.notes.warn("the study cannot keep one-sided or uneven angle limits, as on the lines", name)
    draft.notes.flush()
    if not limits:
        reason = "as the case states none below 90"
    elif len(limits) == 1:
        reason = "as in the case"
    else:
        reason = f"the tightest of the case's, which reach {max(limits):g}"
    logger.info("assumed: an angle limit of %g degrees on every line, %s (--angle-limit sets another)", limit, reason)
    if len(limits) != 1:
        draft.notes.sentences.append(f"The angle limit was set to {limit:g} degrees on every line, {reason}.")


def _check_known(draft: Draft, record: str, *buses: str) -> None:
    for bus in buses:
        if bus not in draft.buses and bus not in draft.dropped_buses:
            raise InputError(f"{record} is at bus {bus}, which is not in the bus table")


def _ample_power(case: Case) -> float:
    """Stands for no limit: twice all that the loads, shunts and line charging could draw or give."""
    total = sum(abs(bus.load_mw) + abs(bus.load_mvar) + abs(bus.shunt_mw) + abs(bus.shunt_mvar) for bus in case.buses)
    total += case.base_mva * sum(abs(branch.b) for branch in case.branches)
    if not math.isfinite(2 * total):
        raise InputError("a load, shunt or line charging is infinite")
    return float(math.ceil(2 * total))


def _add_bus(draft: Draft, bus: CaseBus) -> None:
    if not bus.in_service:
        draft.dropped_buses.add(bus.id)
        load = f" ({bus.load_mw:g} MW of load)" if bus.load_mw else ""
        draft.notes.correct("dropped the isolated (type 4) buses, with all that is connected to them", bus.id + load)
        return
    values = {key: getattr(bus, key) for key in ("v_min", "v_max", "load_mw", "load_mvar", "shunt_mw", "shunt_mvar")}
    if 0 < bus.v_max < bus.v_min < UNLIMITED:
        values["v_min"], values["v_max"] = bus.v_max, bus.v_min
        draft.notes.correct("swapped the voltage limits, which were the wrong way round, at buses", bus.id)
    for key, other, keep_order in (("v_min", "v_max", min), ("v_max", "v_min", max)):
        if not 0 < values[key] < UNLIMITED:
            bound = values[other] if 0 < values[other] < UNLIMITED else 1.0
            values[key] = keep_order(_DEFAULT_VOLTAGES[key], bound)
            draft.notes.correct(f"{key} was zero, negative or infinite, and is now {values[key]:g}, at buses", bus.id)
    if bus.load_mw < 0 or bus.load_mvar < 0:
        draft.notes.assume("negative loads may be curtailed, and count in no service level, at buses", bus.id)
    values |= dict.fromkeys(("gen_max_mw", "gen_min_mvar", "gen_max_mvar"), 0.0)
    if bus.substation:
        values["substation"] = unpadded(bus.substation)
    # Cases that hold no base voltages write 0 or 1.
    if 0 < bus.base_kv < UNLIMITED and bus.base_kv != 1:
        values["kv"] = bus.base_kv
    draft.buses[bus.id] = DraftBus(id=bus.id, star_point=bus.star_point, values=values | _named(bus.name, bus.id))


def _named(name: str, known_as: str) -> dict[str, str]:
    """Without its padding. Capitals and numbers stay, as only its owner knows what they stand for."""
    name = " ".join("".join(letter if letter.isprintable() else " " for letter in composed(name)).split())
    return {"name": name} if name and name != known_as else {}


def _add_branch(draft: Draft, branch: Branch) -> None:
    line = draft.add_line(branch.from_bus, branch.to_bus, branch.circuit and unpadded(branch.circuit))
    line.in_substation, line.candidate = branch.in_substation, branch.build_cost is not None
    if not branch.in_service:
        reason = "are out of service"
    elif draft.dropped_buses.intersection((branch.from_bus, branch.to_bus)):
        reason = "end at an isolated bus"
    elif branch.from_bus == branch.to_bus:
        reason = "join a bus to itself"
    else:
        _fill_line(draft, line, branch)
        return
    line.in_service = False
    draft.notes.warn(f"left out the branches that {reason}", line.id)


def _fill_line(draft: Draft, line: DraftLine, branch: Branch) -> None:
    notes, values = draft.notes, line.values
    values |= {key: getattr(branch, key) for key in ("r", "x", "b", "tap", "shift_deg")} | _named(branch.name, line.id)
    if math.hypot(branch.r, branch.x) < _LEAST_IMPEDANCE:
        values["x"], line.in_substation = TIE_REACTANCE, True
        notes.correct(f"zero-impedance ties now have x = {TIE_REACTANCE:g}", line.id)
    if branch.r < 0 or branch.x < 0:
        notes.assume("a negative resistance or reactance is meant, and is kept, on the lines", line.id)
    if branch.rating_mva < 0:
        notes.correct("negative ratings are now positive, on the lines", line.id)
    values["rating_mva"] = abs(branch.rating_mva) if abs(branch.rating_mva) < UNLIMITED else 0.0
    if not values["rating_mva"]:
        notes.assume("a rating of 0 or Inf means no limit, on the lines", line.id)
    if branch.build_cost is not None:
        values["build_cost"] = branch.build_cost


def _add_dc_line(draft: Draft, line: DcLine, ample: float) -> None:
    name = f"{line.from_bus}-{line.to_bus}"
    if not line.in_service or draft.dropped_buses.intersection((line.from_bus, line.to_bus)):
        draft.notes.warn("left out the DC lines that are out of service, or end at an isolated bus", name)
        return
    if line.from_bus == line.to_bus or max(line.max_mw, line.max_reverse_mw) <= 0 or not 0 <= line.loss < 1:
        draft.notes.correct("left out the DC lines whose figures let them carry nothing", name)
        return
    ways = ((line.from_bus, line.to_bus, line.max_mw), (line.to_bus, line.from_bus, line.max_reverse_mw))
    for start, end, most in ways:
        if most >= UNLIMITED:
            most = ample
            draft.notes.correct(f"DC lines with no limit carry {ample:,.0f} MW, twice what the grid can draw", name)
        if most > 0:
            draft.add_link(start, end).values = {"max_mw": most, "loss": line.loss}


def _add_route(draft: Draft, route: Route) -> None:
    hops = [draft.between(start, end) for start, end in pairwise(route.buses)]
    if all(hops):
        sections = [line for hop in hops for line in hop]
        draft.routes.setdefault(frozenset((route.buses[0], route.buses[-1])), {})[route.circuit] = sections


def take_lengths(case: Case, draft: Draft) -> None:
    """A RAW file may hold lengths, in a unit that it does not state."""
    pairs = [pair for pair in zip(case.branches, draft.all_lines.values(), strict=False) if pair[1].in_service]
    for branch, line in pairs:
        if branch.length_miles is not None:
            line.values.setdefault("length_miles", branch.length_miles)
    stated = [(line, branch.length) for branch, line in pairs if 0 < branch.length < UNLIMITED]
    if len(stated) > 1 and {length for _, length in stated} == {1}:
        draft.notes.assume("the case's lengths, which are all 1, are placeholders")
        return
    if stated := [(line, length) for line, length in stated if "length_miles" not in line.values]:
        logger.info("assumed: the lengths that the case gives for %s are in miles", counted(len(stated), "line"))
    for line, length in stated:
        line.values["length_miles"] = length
        line.guesses.add(Guess.LENGTH_IN_MILES)
