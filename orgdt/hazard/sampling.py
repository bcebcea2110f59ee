"""Draws scenarios from each line's chance of failing."""

import itertools
import logging
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance, Scenario, StormPath
from orgdt.grid.validation import MAX_SCENARIOS
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

MAX_DRAWS = 100_000_000  # scenarios × lines

# How each assumption starts that goes when its scenarios do.
ABOUT_DAMAGE, ABOUT_FLOODS = "Sampled as ", "Flood depths in "


@dataclass(frozen=True, eq=False)
class Threat:
    chances: Floats  # by line
    description: str
    hardened_chances: Floats | None = None  # none above the line's own
    per_year: float | None = None  # of such storms, which its scenarios share
    hours: float | None = None
    path: StormPath | None = None


def check_draws(instance: Instance, count: int, seed: int, append: bool, storms: int = 1) -> None:
    most = (MAX_SCENARIOS - len(instance.scenarios) * append) // storms
    if not 1 <= count <= most:
        raise InputError(f"the count is {count:,}; it must lie between 1 and {most:,}")
    if storms * count * len(instance.lines) > MAX_DRAWS:
        raise InputError(
            f"{storms * count:,} scenarios of {len(instance.lines):,} lines are beyond the limit of {MAX_DRAWS:,} draws"
        )
    if seed < 0:
        raise InputError(f"the seed is {seed}; it cannot be negative")


def with_draws(instance: Instance, threats: Sequence[Threat], count: int, seed: int, append: bool) -> Instance:
    """`count` scenarios of each threat, in place of the instance's own or after them."""
    scenarios, paths = list(instance.scenarios if append else ()), list(instance.storm_paths if append else ())
    assumptions = [one for one in instance.assumptions if append or not one.startswith((ABOUT_DAMAGE, ABOUT_FLOODS))]
    draw = random.Random(int(seed)).random  # Python promises this sequence in every version; numpy does not
    names = new_ids(scenarios)
    for threat in threats:
        ids = tuple(itertools.islice(names, count))
        scenarios += _drawn(instance, threat, ids, draw)
        assumptions.append(f"{ABOUT_DAMAGE}{span_of(ids)}, with seed {seed}: {threat.description}")
        if threat.path is not None:
            paths.append(replace(threat.path, scenarios=ids))
    if instance.scenarios and not append:
        logger.info("the new scenarios replace the instance's own %s", counted(len(instance.scenarios), "scenario"))
        if any(one.flood_m for one in instance.scenarios):
            logger.warning("the flood depths of the replaced scenarios are removed with them")
    return replace(instance, scenarios=tuple(scenarios), storm_paths=tuple(paths), assumptions=tuple(assumptions))


def new_ids(scenarios: Sequence[Scenario]) -> Iterator[str]:
    taken = {scenario.id for scenario in scenarios}
    return (name for number in itertools.count(len(scenarios) + 1) if (name := f"s{number:02}") not in taken)


def span_of(ids: Sequence[str]) -> str:
    """Names scenarios that follow one another."""
    return " to ".join(dict.fromkeys((ids[0], ids[-1])))


def _drawn(instance: Instance, threat: Threat, ids: Sequence[str], draw: Callable[[], float]) -> Iterator[Scenario]:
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
        )
