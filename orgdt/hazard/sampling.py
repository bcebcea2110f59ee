"""Makes events of each line's chance of failing, and stores samples of them."""

import itertools
import json
import logging
import random
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.drawing import check_seed
from orgdt.grid.instance import Event, Instance, Scenario, StormPath
from orgdt.grid.validation import MAX_MAGNITUDE, MAX_SCENARIOS
from orgdt.io.instance_file import MAX_INSTANCE_BYTES, MAX_INSTANCE_VALUES
from orgdt.io.text import counted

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
    hardened_chances: Floats | None = None  # none above the line's own
    per_year: float | None = None  # of such storms, which its scenarios share
    hours: float | None = None
    path: StormPath | None = None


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
        if threat.hardened_chances is not None:
            events += (threat.hardened_chances >= LEAST_CHANCE).sum() * (figure + 2)
            samples += threat.hardened_chances @ size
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
    names = new_ids(scenarios)
    for description, alike in itertools.groupby(threats, lambda one: one.description):
        first = len(scenarios)
        for threat in alike:
            ids, event = tuple(itertools.islice(names, count)), unused_name(threat.name, events)
            events[event] = event_of(instance, threat, event)
            scenarios += _drawn(instance, threat, event, ids, draw)
            if threat.path is not None:
                paths.append(replace(threat.path, scenarios=ids))
        span = span_of([one.id for one in scenarios[first:]])
        assumptions.append(f"{ABOUT_DAMAGE}{span}, with seed {seed}: {description}")
    if not append:
        _tell_of_replacing(instance)
    return replace(
        instance,
        scenarios=tuple(scenarios),
        events=tuple(events.values()),
        storm_paths=tuple(paths),
        assumptions=tuple(assumptions),
    )


def event_of(instance: Instance, threat: Threat, name: str) -> Event:
    """Six digits keep the file small, and are more than any fragility curve knows."""
    chances: dict[str, float | tuple[float, ...]] = {}
    for line in np.flatnonzero(threat.chances >= LEAST_CHANCE):
        own, hardened = threat.chances[line], 0 if threat.hardened_chances is None else threat.hardened_chances[line]
        chance = float(f"{own:.6g}")
        chances[instance.lines[line].id] = (chance, float(f"{hardened:.6g}")) if hardened >= LEAST_CHANCE else chance
    return Event(id=name, per_year=threat.per_year, hours=threat.hours, chances=chances)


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
    instance: Instance, threat: Threat, event: str, ids: Sequence[str], draw: Callable[[], float]
) -> Iterator[Scenario]:
    """One draw decides both of a line's fates, so a curve for hardened towers leaves `damaged` as it was."""
    hardened = 0 * threat.chances if threat.hardened_chances is None else threat.hardened_chances
    lines = list(zip(instance.line_index, threat.chances.tolist(), hardened.tolist(), strict=True))
    for name in ids:
        fallen = {line: luck < if_hardened for line, chance, if_hardened in lines if (luck := draw()) < chance}
        yield Scenario(
            id=name,
            damaged=tuple(fallen),
            destroyed=tuple(line for line, even_if_hardened in fallen.items() if even_if_hardened),
            per_year=None if threat.per_year is None else threat.per_year / len(ids),
            hours=threat.hours,
            event=event,
        )
