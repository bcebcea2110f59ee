"""The depth of water at substations, and its place in an instance's scenarios and events."""

import itertools
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from orgdt.errors import InputError
from orgdt.grid.instance import Event, Instance, Scenario
from orgdt.grid.repairs import has_repairs
from orgdt.hazard.repair_rules import RepairRules, Repairs, repair_rules
from orgdt.hazard.sampling import ABOUT_FLOODS, new_ids, span_of, unused_name
from orgdt.io.tables.units import METRES
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

_Wet = TypeVar("_Wet", Scenario, Event)

DEEPEST_M = 30.0  # a reading beyond it is a code, a height above the sea or a slip of units
METRES_IN = {unit: METRES[unit] for unit in ("m", "ft", "cm", "in")} | {"mm": 0.001}
SPELLINGS = {
    **{unit: unit for unit in METRES_IN},
    **dict.fromkeys(("feet", "foot", "ftus", "usft", "footus", "ussurveyfoot", "ussurveyfeet"), "ft"),
    **dict.fromkeys(("inch", "inches"), "in"),
    **{
        prefix + ending: unit
        for prefix, unit in (("", "m"), ("centi", "cm"), ("milli", "mm"))
        for ending in ("metre", "metres", "meter", "meters")
    },
}


@dataclass(frozen=True, kw_only=True)
class Flood:
    """The depth of water above the ground, in metres, by substation. One that is left out stays dry.

    `source` says where the depths are from, for the instance's assumptions.
    """

    depths_m: Mapping[str, float]
    source: str = "the planner's own figures"


def unit_named(name: str) -> str | None:
    return SPELLINGS.get(re.sub(r"[\W_]+", "", name.lower()))


def in_metres(reading: float, unit: str) -> float:
    """Rounded, so that the error of single precision cannot lift water over a barrier of its own height."""
    if (depth := round(reading * METRES_IN[unit], 5)) > DEEPEST_M:
        raise ValueError(
            f"the depth is {reading:g} {unit}, beyond the limit of {DEEPEST_M:g} m. Is it in another unit, a code for "
            "no data, or a height above the sea?"
        )
    return depth


def add_floods(
    instance: Instance,
    floods: Flood | Sequence[Flood],
    *,
    scenarios: Sequence[str] | None = None,
    append: bool = False,
    repairs: Repairs = False,
) -> Instance:
    """The instance with water in its scenarios, or in those whose ids are given.

    Give one flood for all of them, one for each, or one for each event that they were sampled from. The depths
    replace those that a scenario has; with `append`, the deeper of the two stands. An event takes the water of its
    samples, and is split where they differ. An instance that has no storms gains an event and a scenario for each
    flood, with no line damaged. `repairs` is as for `sample_hurricanes`.
    """
    listed = [floods] if isinstance(floods, Flood) else floods
    if not listed:
        raise InputError("there is no flood to add")
    rules = repair_rules(repairs, instance)
    about_repairs = "" if rules is None else f" {rules.about_substations}"
    if not instance.scenarios and scenarios is None:
        if instance.events:
            return _in_events_alone(instance, listed, append, rules)
        events = tuple(Event(id=f"flood {number}", hazard="flood") for number in range(1, len(listed) + 1))
        samples = (Scenario(id=name, damaged=(), event=one.id) for name, one in zip(new_ids(()), events, strict=False))
        instance = replace(instance, scenarios=tuple(samples), events=events)
    ids = [one.id for one in instance.scenarios]
    chosen = set(ids if scenarios is None else scenarios)
    if unknown := sorted(chosen.difference(ids)):
        raise InputError(f"the instance has no scenario {listing(map(repr, unknown))}")
    if not chosen:
        raise InputError("no scenario was named for the flood")
    groups = _groups(instance, ids if scenarios is None else list(dict.fromkeys(scenarios)), len(listed))
    assumptions = list(instance.assumptions) if append else _after_replacing(instance, chosen)
    if rules is None and any(has_repairs(one) for one in instance.scenarios if one.id in chosen):
        logger.warning("these storms have repairs, but a substation whose depth changes gets none without --repairs")
    water: dict[str, Flood] = {}
    for group, flood in zip(groups, listed, strict=True):
        water |= dict.fromkeys(group, flood)
        rule = " Where a scenario has other depths too, the deepest stands." if append else ""
        assumptions.append(f"{ABOUT_FLOODS}{_runs(ids, group)} are from {flood.source}.{rule}{about_repairs}")
    changed = [
        _flooded(one, water[one.id], append, instance, rules) if one.id in chosen else one for one in instance.scenarios
    ]
    if scenarios is None and len(listed) == 1:  # so that events with no samples get it too
        instance = replace(
            instance, events=tuple(_flooded(one, listed[0], append, instance, rules) for one in instance.events)
        )
    return replace(_with_events_following(instance, changed, chosen), assumptions=tuple(assumptions))


def _in_events_alone(instance: Instance, floods: Sequence[Flood], append: bool, rules: RepairRules | None) -> Instance:
    if len(floods) not in (1, len(instance.events)):
        events = counted(len(instance.events), "event")
        raise InputError(f"there are {len(floods)} floods for {events}; give one for all, or one for each")
    pairs = list(zip(instance.events, itertools.cycle(floods)))
    places = ["every event"] if len(floods) == 1 else [one.id for one in instance.events]
    kept = [one for one in instance.assumptions if append or not one.startswith(ABOUT_FLOODS)]
    about = "" if rules is None else f" {rules.about_substations}"
    added = [
        f"{ABOUT_FLOODS}{place} are from {flood.source}.{about}" for place, flood in zip(places, floods, strict=True)
    ]
    return replace(
        instance, events=tuple(_flooded(*pair, append, instance, rules) for pair in pairs), assumptions=(*kept, *added)
    )


def _with_events_following(instance: Instance, scenarios: list[Scenario], chosen: set[str]) -> Instance:
    """An event has one flood. Where its samples have several, it becomes one for each, and they share its rate."""
    touched = {one.event for one in scenarios if one.id in chosen}
    samples: dict[str | None, dict[frozenset[tuple[str, float]], list[Scenario]]] = {}
    for one in scenarios:
        if one.event is not None and one.event in touched:
            samples.setdefault(one.event, {}).setdefault(frozenset(one.flood_m.items()), []).append(one)
    split = any(len(floods) > 1 for floods in samples.values())
    events, taken, moved = [], set(instance.event_index), dict[str, Scenario]()
    for event in instance.events:
        rate = instance.per_year(event)  # stated after a split, since the default follows the number of events
        parts = list(samples.get(event.id, {}).values())
        if not parts:
            events.append(replace(event, per_year=rate) if split else event)
        for number, part in enumerate(parts, 1):
            taken.add(name := event.id if len(parts) == 1 else unused_name(f"{event.id}, flood {number}", taken))
            share = rate * len(part) / sum(map(len, parts)) if split else event.per_year
            water, repairs = part[0].flood_m, part[0].substation_repairs
            events.append(replace(event, id=name, per_year=share, flood_m=water, substation_repairs=repairs))
            moved |= {one.id: replace(one, event=name) for one in part}
    return replace(instance, scenarios=tuple(moved.get(one.id, one) for one in scenarios), events=tuple(events))


def _groups(instance: Instance, ids: list[str], floods: int) -> list[list[str]]:
    if floods == 1:
        return [ids]
    if floods == len(ids):
        return [[name] for name in ids]
    chosen = set(ids)
    storms = [own for path in instance.storm_paths if (own := [name for name in path.scenarios if name in chosen])]
    if sum(map(len, storms)) != len(ids):
        by_event: dict[str | None, list[str]] = {}
        for one in instance.scenarios:
            if one.id in chosen:
                by_event.setdefault(one.event, []).append(one.id)
        storms = [] if None in by_event else list(by_event.values())
    if floods == len(storms):
        return storms
    each_storm = (
        f", one for each of the {len(storms)} {'hurricanes' if instance.storm_paths else 'events'}"
        if len(storms) > 1
        else ""
    )
    raise InputError(
        f"there are {floods} floods for {counted(len(ids), 'scenario')}; give one for all{each_storm}, "
        "or one for each scenario"
    )


def _after_replacing(instance: Instance, chosen: set[str]) -> list[str]:
    """The assumptions that still hold once these scenarios lose their depths."""
    wet = [one.id for one in instance.scenarios if one.flood_m]
    replaced = [name for name in wet if name in chosen]
    if replaced:
        logger.warning("the new flood depths replace those of %s", counted(len(replaced), "scenario"))
    if len(chosen) == len(instance.scenarios) or (replaced and replaced == wet):
        return [one for one in instance.assumptions if not one.startswith(ABOUT_FLOODS)]
    where = _runs([one.id for one in instance.scenarios], replaced)
    return [*instance.assumptions, *([f"{ABOUT_FLOODS}{where} that are named above were replaced."] if where else [])]


def _flooded(storm: _Wet, flood: Flood, append: bool, instance: Instance, rules: RepairRules | None) -> _Wet:
    depths = dict(storm.flood_m) if append else {}
    for name, depth in flood.depths_m.items():
        if not 0 <= depth <= DEEPEST_M:
            raise InputError(f"the depth at substation {name!r} is {depth:g} m; it must lie from 0 to {DEEPEST_M:g}")
        if depth > depths.get(name, 0):
            depths[name] = float(depth)
    if rules is not None:
        return replace(storm, flood_m=depths, substation_repairs=rules.of_substations(instance, depths))
    kept = {name: one for name, one in storm.substation_repairs.items() if depths.get(name) == storm.flood_m[name]}
    return replace(storm, flood_m=depths, substation_repairs=kept)


def _runs(ids: Sequence[str], some: Iterable[str]) -> str:
    """As in "s01 to s05, s09"."""
    runs = itertools.groupby(ids, set(some).__contains__)
    return ", ".join(span_of(list(run)) for wanted, run in runs if wanted)
