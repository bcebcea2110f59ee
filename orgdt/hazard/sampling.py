"""Draws scenarios from each line's chance of failing."""

import itertools
import logging
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.validation import MAX_SCENARIOS
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

MAX_DRAWS = 100_000_000  # scenarios × lines

_ABOUT_SCENARIOS = "Sampled as "  # how each assumption starts that goes when its scenarios do


@dataclass(frozen=True, eq=False)
class Threat:
    chances: Floats  # by line
    per_year: float | None = None  # of such storms, which its scenarios share
    hours: float | None = None
    description: str | None = None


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
    scenarios = list(instance.scenarios if append else ())
    assumptions = [one for one in instance.assumptions if append or not one.startswith(_ABOUT_SCENARIOS)]
    draw = random.Random(int(seed)).random  # Python promises this sequence in every version; numpy does not
    taken = {scenario.id for scenario in scenarios}
    names = (name for number in itertools.count(len(scenarios) + 1) if (name := f"s{number:02}") not in taken)
    for threat in threats:
        chances = list(zip(instance.line_index, threat.chances.tolist(), strict=True))
        per_year = None if threat.per_year is None else threat.per_year / count
        for name in itertools.islice(names, count):
            damaged = tuple(line for line, chance in chances if draw() < chance)
            scenarios.append(Scenario(id=name, damaged=damaged, per_year=per_year, hours=threat.hours))
        if threat.description is not None:
            span = " to ".join(dict.fromkeys((scenarios[-count].id, scenarios[-1].id)))
            assumptions.append(f"{_ABOUT_SCENARIOS}{span}, with seed {seed}: {threat.description}")
    if instance.scenarios and not append:
        logger.info("the new scenarios replace the instance's own %s", counted(len(instance.scenarios), "scenario"))
    return replace(instance, scenarios=tuple(scenarios), assumptions=tuple(assumptions))
