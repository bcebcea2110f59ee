"""Makes events of each line's chance of failing, and stores samples of them."""

import itertools
import json
import logging
import math
import random
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.errors import InputError
from orgdt.grid.drawing import check_seed, corridor_leaders, grades_needed, scenario_of
from orgdt.grid.instance import Event, Instance, Scenario, StormPath
from orgdt.grid.projection import KM_PER_MILE, Point
from orgdt.grid.repairs import drawn_repairs
from orgdt.grid.validation import MAX_MAGNITUDE, MAX_SCENARIOS
from orgdt.hazard.plants import Strain, Weather, strain_of
from orgdt.hazard.repair_rules import RepairRules, Repairs, repair_rules
from orgdt.hazard.structures import SPAN_M
from orgdt.io.instance_file import MAX_INSTANCE_BYTES, MAX_INSTANCE_VALUES
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

MAX_DRAWS = 100_000_000  # scenarios × lines
COUNT, _FEW_SAMPLES = 20, 200  # of each event; and in all, of a catalogue or a table
LEAST_CHANCE = 1e-9  # that an event stores

# How each assumption starts that goes when its scenarios do.
ABOUT_DAMAGE, ABOUT_FLOODS = "Sampled as ", "Flood depths in "


@dataclass(frozen=True, eq=False)
class Threat:
    """An event, before its chances are rounded. Threats in a row that have one `description` share an assumption."""

    name: str
    chances: Floats  # by line
    description: str
    graded: Sequence[Floats] = ()  # with each grade in turn, and none above the one before; the rest are 0
    per_year: float | None = None  # of such storms, which its scenarios share
    hours: float | None = None
    path: StormPath | None = None
    hazard: str = "storm"
    towers: Ints | None = None  # by line, where the hazard has counted them
    strain: Strain | None = None
    repairs: RepairRules | None = None


def with_effects(
    instance: Instance,
    threats: Sequence[Threat],
    weather: Weather | None,
    repairs: Repairs,
    origin: Point | None = None,
) -> list[Threat]:
    """With all that they do besides damaging lines. One with no name is the weather alone, and is named for it."""
    strain, rules = strain_of(instance, weather or Weather(), origin), repair_rules(repairs, instance)
    corridors = "The lines of a corridor share one random number." * any(line.corridor for line in instance.lines)
    changed = []
    for threat in threats:
        if not threat.name:
            threat = replace(threat, name=strain.name or threat.hazard or "calm", hazard=threat.hazard or strain.hazard)
        fells = bool(threat.chances.any())
        about = (
            threat.description,
            corridors * fells,
            rules.about_lines if rules and fells else "",
            strain.description,
        )
        changed.append(
            replace(threat, strain=strain, repairs=rules if fells else None, description=" ".join(filter(None, about)))
        )
    return changed


def calm(instance: Instance, hazard: str | None = None) -> Threat:
    """One that damages no line, and awaits its weather or its water."""
    return Threat("", np.zeros(len(instance.lines)), "an event that damages no line.", hazard=hazard or "")


def sample_weather(
    instance: Instance,
    weather: Weather,
    *,
    per_year: float | None = None,
    hours: float | None = None,
    append: bool = False,
    origin: Point | None = None,
) -> Instance:
    """The instance with an event that strikes only plants and load, and with its one scenario."""
    check_timing("the weather", per_year, hours)
    if weather == Weather():
        raise InputError("this weather does nothing; give it a temperature, outages, availabilities or a load factor")
    threat = replace(calm(instance), per_year=per_year, hours=hours)
    return sampled(instance, with_effects(instance, [threat], weather, False, origin), 1, 0, append)


def check_timing(owner: str, per_year: float | None, hours: float | None) -> None:
    for key, value in (("per_year", per_year), ("hours", hours)):
        if value is not None and not 0 < value <= MAX_MAGNITUDE:
            raise InputError(f"{owner}'s {key} is {value:g}; it must be a positive number")


def usual_count(events: int) -> int:
    return min(COUNT, max(_FEW_SAMPLES // events, 1))


def check_draws(instance: Instance, count: int, seed: int, append: bool, storms: int = 1) -> None:
    most = (MAX_SCENARIOS - len(instance.scenarios) * append) // storms
    if not 1 <= count <= most:
        raise InputError(f"the count is {count:,}; it must lie between 1 and {most:,}")
    if storms * count * len(instance.lines) > MAX_DRAWS:
        raise InputError(
            f"{storms * count:,} scenarios of {len(instance.lines):,} lines are beyond the limit of {MAX_DRAWS:,} draws"
        )
    check_seed(seed)


def file_share(instance: Instance, threats: Sequence[Threat], water: Sequence[str] = ()) -> tuple[float, float]:
    """About how much of a file's limits their events take, and one sample of each. `water` names wet substations."""
    size = np.array([(1, len(json.dumps(line.id, ensure_ascii=False).encode()) + 2) for line in instance.lines])
    size, figure = size.reshape(-1, 2), np.array([0, 10])  # in values, and in bytes
    flood = np.array([len(water), sum(len(name) + 12 for name in water)])
    events, samples = np.zeros(2), np.zeros(2)
    for threat in threats:
        events += (threat.chances >= LEAST_CHANCE) @ (size + figure) + flood
        samples += threat.chances @ size + flood + (5, 50 + len(threat.name))
        for grade, chances in enumerate(threat.graded):
            events += (chances >= LEAST_CHANCE).sum() * (figure + 2)
            samples += 0 if grade else chances @ (size + figure)
        if threat.repairs is not None:
            samples += threat.chances @ (size + np.array([2, 36]))
        if threat.strain is not None:
            plants = np.array([1, 22]) * (len(threat.strain.out_mw) + len(threat.strain.frozen_mw))
            events, samples = events + plants, samples + plants
    limits = (MAX_INSTANCE_VALUES, MAX_INSTANCE_BYTES)
    return float((events / limits).max()), float((samples / limits).max())


def check_room(instance: Instance, threats: Sequence[Threat], count: int, water: Sequence[str] = ()) -> None:
    """Refuses, before any is drawn, samples that no instance file could hold."""
    events, samples = file_share(instance, threats, water)
    if events + count * samples > 1:
        most = int((1 - events) / samples)
        advice = f"it has room for a count of about {most:,} at most" if most > 0 else "give fewer events"
        raise InputError(
            f"{counted(count * len(threats), 'scenario')} and their events would not fit in an instance file, which "
            f"holds {MAX_INSTANCE_VALUES:,} numbers and names in {MAX_INSTANCE_BYTES >> 20} MiB; {advice}"
        )


def sampled(instance: Instance, threats: Sequence[Threat], count: int | None, seed: int, append: bool) -> Instance:
    count = usual_count(len(threats)) if count is None else count
    check_draws(instance, count, seed, append, len(threats))
    return with_draws(instance, threats, count, seed, append)


def with_draws(instance: Instance, threats: Sequence[Threat], count: int, seed: int, append: bool) -> Instance:
    """An event and `count` scenarios for each threat, in place of the instance's own or after them."""
    scenarios, paths = list(instance.scenarios if append else ()), list(instance.storm_paths if append else ())
    events = {one.id: one for one in instance.events if append}
    assumptions = [one for one in instance.assumptions if append or not one.startswith((ABOUT_DAMAGE, ABOUT_FLOODS))]
    draw = random.Random(int(seed)).random  # Python promises this sequence in every version; numpy does not
    names, instance = new_ids(scenarios), _with_towers(instance, threats, append)
    for description, alike in itertools.groupby(threats, lambda one: one.description):
        first = len(scenarios)
        for threat in alike:
            ids, event = tuple(itertools.islice(names, count)), unused_name(threat.name, events)
            events[event] = event_of(instance, threat, event)
            scenarios += _drawn(instance, threat, events[event], ids, draw)
            if threat.path is not None:
                paths.append(replace(threat.path, scenarios=ids))
        span = span_of([one.id for one in scenarios[first:]])
        assumptions.append(f"{ABOUT_DAMAGE}{span}, with seed {seed}: {description}")
    if not append:
        _tell_of_replacing(instance)
    unrated = [name for name, one in events.items() if one.per_year is None]
    if unrated and len({one.hazard for one in events.values()} - {None}) > 1:
        logger.warning("hazards are weighed by their rates, and these have no --per-year: %s", listing(unrated))
    return replace(
        instance,
        scenarios=tuple(scenarios),
        events=tuple(events.values()),
        storm_paths=tuple(paths),
        assumptions=tuple(assumptions),
    )


def _with_towers(instance: Instance, threats: Sequence[Threat], append: bool) -> Instance:
    """Repairs need each line's count of them. The events that stay keep the counts that they were made with."""
    if (threat := next((one for one in threats if one.repairs is not None), None)) is None:
        return instance
    if append and any(one.repair_rates for one in instance.events):
        return instance
    by_length = (
        one.towers or math.ceil(1000 * KM_PER_MILE * (one.length_miles or 0) / SPAN_M) for one in instance.lines
    )
    counts = zip(instance.lines, by_length if threat.towers is None else threat.towers.tolist(), strict=True)
    return replace(instance, lines=tuple(replace(line, towers=count or None) for line, count in counts))


def event_of(instance: Instance, threat: Threat, name: str) -> Event:
    """Six digits keep the file small, and are more than any fragility curve knows."""
    chances: dict[str, float | tuple[float, ...]] = {}
    exposed = np.flatnonzero(threat.chances >= LEAST_CHANCE)
    for line, row in zip(exposed, np.array([threat.chances, *threat.graded]).T[exposed].tolist(), strict=True):
        own = tuple(float(f"{chance:.6g}") for chance in row if chance >= LEAST_CHANCE)
        chances[instance.lines[line].id] = own if len(own) > 1 else own[0]
    event = Event(id=name, per_year=threat.per_year, hours=threat.hours, chances=chances, hazard=threat.hazard)
    if (strain := threat.strain) is not None:
        event = replace(event, out_mw=strain.out_mw, frozen_mw=strain.frozen_mw, load_factor=strain.load_factor)
    if (rules := threat.repairs) is not None:
        event = replace(event, repair_rates=dict(rules.rates), repair_ladder=rules.ladder)
    return event


def unused_name(name: str, taken: Container[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(one for one in itertools.chain([name], numbered) if one not in taken)


def new_ids(scenarios: Sequence[Scenario]) -> Iterator[str]:
    taken = {scenario.id for scenario in scenarios}
    return (name for number in itertools.count(len(scenarios) + 1) if (name := f"s{number:02}") not in taken)


def span_of(ids: Sequence[str]) -> str:
    """Names scenarios that follow one another."""
    return " to ".join(dict.fromkeys((ids[0], ids[-1])))


def _tell_of_replacing(instance: Instance) -> None:
    old = {"scenario": instance.scenarios, "event": instance.events}
    if own := " and ".join(counted(len(some), kind) for kind, some in old.items() if some):
        logger.info("the new scenarios replace the instance's own %s", own)
    if any(one.flood_m for one in instance.scenarios) or any(one.flood_m for one in instance.events):
        logger.warning("the flood depths of the replaced scenarios are removed with them")


def _drawn(
    instance: Instance, threat: Threat, event: Event, ids: Sequence[str], draw: Callable[[], float]
) -> Iterator[Scenario]:
    """Every line takes a number, even where its corridor's decides. So corridors and grades change no other's fate."""
    chances, leaders = np.zeros((1 + len(instance.grades), len(instance.lines))), corridor_leaders(instance)
    chances[: 1 + len(threat.graded)] = [threat.chances, *threat.graded]
    for name in ids:
        luck = np.array([draw() for _ in leaders])[leaders]
        hit = np.flatnonzero(luck < threat.chances)
        yield replace(
            scenario_of(instance, event, name, hit, grades_needed(luck[hit], chances[:, hit])),
            per_year=None if threat.per_year is None else threat.per_year / len(ids),
            line_repairs=drawn_repairs(instance, event, hit, threat.chances[hit], luck[hit]),
        )
