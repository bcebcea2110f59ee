"""One pass from a case to a draft, which corrects what the study cannot take and warns of each change."""

import logging
import math
from collections import Counter

from orgdt.errors import InputError
from orgdt.importing.draft import Draft, DraftBus, DraftLine
from orgdt.io.cases.case import Branch, Case, CaseBus, Generator
from orgdt.io.tables.cells import unpadded
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

TIE_REACTANCE = 1e-4  # PSS/E's own threshold for a zero-impedance line
DEFAULT_ANGLE_LIMIT_DEG = 30.0  # as in PGLib
_LEAST_IMPEDANCE = 1e-7
_UNLIMITED = 1e9  # cases write 1e10 and the like for Inf
_DEFAULT_VOLTAGES = {"v_min": 0.9, "v_max": 1.1}


def draft_from(case: Case) -> Draft:
    draft = Draft(base_mva=case.base_mva)
    for name, count in Counter(bus.id for bus in case.buses).items():
        if count > 1:
            raise InputError(f"bus {name} is repeated")
    for bus in case.buses:
        _add_bus(draft, bus)
    ample = _ample_power(case)
    for number, generator in enumerate(case.generators, 1):
        _check_known(draft, f"generator {number}", generator.bus)
        _add_generator(draft, generator, ample)
    for branch in case.branches:
        _check_known(draft, f"branch {branch.from_bus}-{branch.to_bus}", branch.from_bus, branch.to_bus)
        _add_branch(draft, branch)
    if not draft.buses:
        raise InputError("it has no bus in service")
    draft.notes.flush()
    return draft


def angle_limit(case: Case, draft: Draft) -> float:
    """The study has one limit, the same in both directions: the tightest that the case states."""
    limits = set()
    for branch in case.branches:
        if branch.in_service and branch.from_bus in draft.buses and branch.to_bus in draft.buses:
            low, high = branch.angle_min_deg, branch.angle_max_deg
            sides = {abs(side) for side in (low, high) if 0 < abs(side) < 90}
            limits |= sides
            if low != -high and (sides or not (low and high)):
                remark = "the study cannot keep one-sided or uneven angle limits, as on the lines"
                draft.notes.warn(remark, f"{branch.from_bus}-{branch.to_bus} ({low:g} to {high:g} degrees)")
    draft.notes.flush()
    limit = min(limits, default=DEFAULT_ANGLE_LIMIT_DEG)
    if not limits:
        reason = "as the case states none below 90"
    elif len(limits) == 1:
        reason = "as in the case"
    else:
        reason = f"the tightest of the case's, which reach {max(limits):g}"
    logger.info("assumed: an angle limit of %g degrees on every line, %s (--angle-limit sets another)", limit, reason)
    return limit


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
        draft.notes.warn("dropped the isolated (type 4) buses, with all that is connected to them", bus.id + load)
        return
    values = {key: getattr(bus, key) for key in ("v_min", "v_max", "load_mw", "load_mvar", "shunt_mw", "shunt_mvar")}
    if 0 < bus.v_max < bus.v_min < _UNLIMITED:
        values["v_min"], values["v_max"] = bus.v_max, bus.v_min
        draft.notes.warn("swapped the voltage limits, which were the wrong way round, at buses", bus.id)
    for key, other, keep_order in (("v_min", "v_max", min), ("v_max", "v_min", max)):
        if not 0 < values[key] < _UNLIMITED:
            bound = values[other] if 0 < values[other] < _UNLIMITED else 1.0
            values[key] = keep_order(_DEFAULT_VOLTAGES[key], bound)
            draft.notes.warn(f"{key} was zero, negative or infinite, and is now {values[key]:g}, at buses", bus.id)
    if bus.load_mw < 0 or bus.load_mvar < 0:
        draft.notes.assume("negative loads may be curtailed, and count in no service level, at buses", bus.id)
    values |= dict.fromkeys(("gen_max_mw", "gen_min_mvar", "gen_max_mvar"), 0.0)
    # Cases that hold no base voltages write 0 or 1.
    base_kv = bus.base_kv if 0 < bus.base_kv < _UNLIMITED and bus.base_kv != 1 else None
    draft.buses[bus.id] = DraftBus(id=bus.id, base_kv=base_kv, star_point=bus.star_point, values=values)


def _add_generator(draft: Draft, generator: Generator, ample: float) -> None:
    notes, bus = draft.notes, generator.bus
    if not generator.in_service or bus not in draft.buses:
        notes.warn("left out the generators that are out of service, at buses", bus)
        return
    if generator.max_mw < 0 or (generator.max_mw == 0 and generator.min_mw < 0):
        notes.warn("left out the generators that can only draw power (dispatchable loads), at buses", bus)
        return
    limits = {"gen_max_mw": generator.max_mw, "gen_min_mvar": generator.min_mvar, "gen_max_mvar": generator.max_mvar}
    if generator.min_mvar > generator.max_mvar:
        limits["gen_min_mvar"], limits["gen_max_mvar"] = generator.max_mvar, generator.min_mvar
        notes.warn("swapped the reactive limits, which were the wrong way round, of generators at buses", bus)
    if generator.min_mw:
        notes.assume("generators run anywhere from 0 MW to their maximum, whatever their minimum, at buses", bus)
    for key, limit in limits.items():
        if abs(limit) >= _UNLIMITED:
            limit = math.copysign(ample, limit)
            notes.warn(f"infinite generator limits are now {ample:,.0f}, twice what the grid can draw, at buses", bus)
        draft.buses[bus].values[key] += limit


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
    values |= {key: getattr(branch, key) for key in ("r", "x", "b", "tap", "shift_deg")}
    if math.hypot(branch.r, branch.x) < _LEAST_IMPEDANCE:
        values["x"], line.in_substation = TIE_REACTANCE, True
        notes.warn(f"zero-impedance ties now have x = {TIE_REACTANCE:g}", line.id)
    if branch.r < 0 or branch.x < 0:
        notes.assume("a negative resistance or reactance is meant, and is kept, on the lines", line.id)
    if branch.rating_mva < 0:
        notes.warn("negative ratings are now positive, on the lines", line.id)
    values["rating_mva"] = abs(branch.rating_mva) if abs(branch.rating_mva) < _UNLIMITED else 0.0
    if not values["rating_mva"]:
        notes.assume("a rating of 0 or Inf means no limit, on the lines", line.id)
    if branch.build_cost is not None:
        values["build_cost"] = branch.build_cost


def take_lengths(case: Case, draft: Draft) -> None:
    """A RAW file may hold lengths, in a unit that it does not state."""
    pairs = zip(case.branches, draft.all_lines.values(), strict=False)
    stated = [(line, branch.length) for branch, line in pairs if line.in_service and 0 < branch.length < _UNLIMITED]
    if len(stated) > 1 and {length for _, length in stated} == {1}:
        logger.info("assumed: the case's lengths, which are all 1, are placeholders")
        return
    if stated := [(line, length) for line, length in stated if "length_miles" not in line.values]:
        logger.info("assumed: the lengths that the case gives for %s are in miles", counted(len(stated), "line"))
    for line, length in stated:
        line.values["length_miles"] = length
