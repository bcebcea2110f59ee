"""The case's sources of power, summed at their buses: generators, and the devices that give only reactive power."""

import math
from collections import defaultdict
from dataclasses import replace

from orgdt.importing.draft import Draft
from orgdt.io.cases.case import Case, Compensator, Generator
from orgdt.io.cases.fuels import plain_fuel

UNLIMITED = 1e9  # cases write 1e10 and the like for Inf


def add_generators(case: Case, draft: Draft, ample: float) -> None:
    """`ample` stands for no limit."""
    swing = {bus.id for bus in case.buses if bus.swing}
    running = [one for one in case.generators if one.in_service and one.bus in draft.buses]
    says_nothing = not any(one.max_mw or one.set_mw for one in running)
    for generator in case.generators:
        if not generator.in_service or generator.bus not in draft.buses:
            draft.notes.warn("left out the generators that are out of service, at buses", generator.bus)
        elif generator.max_mw < 0 or (generator.max_mw == 0 and generator.min_mw < 0):
            remark = "left out the generators that can only draw power (dispatchable loads), at buses"
            draft.notes.correct(remark, generator.bus)
        else:
            _add_generator(draft, _with_limits(draft, generator, generator.bus in swing, says_nothing), ample)


def _with_limits(draft: Draft, generator: Generator, swing: bool, says_nothing: bool) -> Generator:
    """A power flow runs a machine at its set point, and its swing machine as needed, so cases leave limits at 0."""
    notes, bus = draft.notes, generator.bus
    if swing and says_nothing:
        notes.correct("no generator has a limit or an output, so the swing machine is unlimited, at buses", bus)
        generator = replace(generator, max_mw=math.inf)
    elif generator.max_mw == 0 and 0 < generator.set_mw < UNLIMITED:
        remark = "generators with a limit of 0 MW can give their output in the case, rounded up, at buses"
        generator = replace(generator, max_mw=math.ceil(generator.set_mw))
        notes.correct(remark, f"{bus} ({generator.max_mw:g} MW)")
    if swing and generator.min_mvar == generator.max_mvar == 0 and (generator.set_mvar or says_nothing):
        reach = math.inf if says_nothing else math.ceil(min(abs(generator.set_mvar), UNLIMITED))
        remark = "swing machines with no reactive range can give or take their output in the case, at buses"
        if not says_nothing:
            notes.correct(remark, f"{bus} ({reach:g} MVAr)")
        generator = replace(generator, min_mvar=-reach, max_mvar=reach)
    if generator.set_mw > max(generator.max_mw + 1, 1.01 * generator.max_mw):
        remark = "the case runs generators above their limits, which the study keeps, at buses"
        notes.warn(remark, f"{bus} ({generator.set_mw:g} of {generator.max_mw:g} MW)")
    return generator


def _add_generator(draft: Draft, generator: Generator, ample: float) -> None:
    notes, bus = draft.notes, generator.bus
    limits = {"gen_max_mw": generator.max_mw, "gen_min_mvar": generator.min_mvar, "gen_max_mvar": generator.max_mvar}
    if generator.min_mvar > generator.max_mvar:
        limits["gen_min_mvar"], limits["gen_max_mvar"] = generator.max_mvar, generator.min_mvar
        notes.correct("swapped the reactive limits, which were the wrong way round, of generators at buses", bus)
    if generator.min_mw:
        notes.assume("generators run anywhere from 0 MW to their maximum, whatever their minimum, at buses", bus)
    _add_limits(draft, bus, limits, ample)
    if generator.max_mw and (fuel := plain_fuel(generator.fuel)):
        fuels = draft.buses[bus].fuels
        fuels[fuel] = fuels.get(fuel, 0.0) + (generator.max_mw if generator.max_mw < UNLIMITED else ample)


def _add_limits(draft: Draft, bus: str, limits: dict[str, float], ample: float) -> None:
    for key, limit in limits.items():
        if abs(limit) >= UNLIMITED:
            limit = math.copysign(ample, limit)
            remark = f"infinite generator limits are now {ample:,.0f}, twice what the grid can draw, at buses"
            draft.notes.correct(remark, bus)
        draft.buses[bus].values[key] += limit


def add_compensators(case: Case, draft: Draft, ample: float) -> None:
    switched: dict[str, list[Compensator]] = defaultdict(list)
    for one in case.compensators:
        if one.bus not in draft.buses or not (one.min_mvar or one.max_mvar):
            continue
        if one.converter:
            limits = {"gen_min_mvar": min(one.min_mvar, 0), "gen_max_mvar": max(one.max_mvar, 0)}
            _add_limits(draft, one.bus, limits, ample)
            draft.notes.assume("STATCOMs and DC converters give any reactive power in their range, at buses", one.bus)
        else:
            switched[one.bus].append(one)
    for bus, devices in switched.items():
        _add_switched_shunts(draft, bus, devices, ample)


def _add_switched_shunts(draft: Draft, bus: str, devices: list[Compensator], ample: float) -> None:
    """A bus has one shunt, which is anywhere from off to fully on, so it holds the wider side of the range.

    The other side becomes reactive generation, at what it gives at the bus's lowest voltage.
    """
    values = draft.buses[bus].values
    low, high = (sum(side) for side in zip(*((one.min_mvar, one.max_mvar) for one in devices), strict=True))
    low, high = (side if abs(side) < UNLIMITED else math.copysign(ample, side) for side in (low, high))
    narrow, wide = sorted((min(values["shunt_mvar"] + low, 0), max(values["shunt_mvar"] + high, 0)), key=abs)
    values["shunt_mvar"] = wide
    values["gen_max_mvar" if narrow > 0 else "gen_min_mvar"] += narrow * values["v_min"] ** 2
    draft.notes.assume("switched shunts and SVCs take any setting in their range, without steps, at buses", bus)
