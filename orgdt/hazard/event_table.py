"""Events from any other tool, as a table of `event`, `line` and `chance`."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.hazard.naming import Names
from orgdt.hazard.plants import Weather
from orgdt.hazard.repair_rules import Repairs
from orgdt.hazard.sampling import MAX_DRAWS, Threat, sampled, with_effects
from orgdt.io.files import PathLike
from orgdt.io.tables import cells, units
from orgdt.io.tables.columns import Column, Holds, Kind
from orgdt.io.tables.reader import read_tables

_EVENTS = Kind(
    "events",
    {
        "event": Column(Holds.NAME, "event_id event_name storm"),
        "line": Column(Holds.NAME, "line_id branch branch_id"),
        "chance": Column(Holds.SHARE, "probability failure_probability", units.SHARES),
        "hazard": Column(Holds.NAME),
        "per_year": Column(Holds.AMOUNT),
        "hours": Column(Holds.AMOUNT, "", units.HOURS, "duration"),
    },
    (("event", "line", "chance"),),
)


@dataclass
class _Listed:
    name: str
    chances: dict[int, tuple[float, ...]] = field(default_factory=dict)  # by line: as it is, and with each grade
    facts: dict[str, Any] = field(default_factory=dict)


def sample_events(
    instance: Instance,
    table: PathLike,
    *,
    count: int | None = None,
    seed: int = 0,
    append: bool = False,
    weather: Weather | None = None,
    repairs: Repairs = False,
) -> Instance:
    """The instance with the table's events and `count` samples of each: 20, or fewer where they are many."""
    return sampled(
        instance, with_effects(instance, read_threats(table, instance), weather, repairs), count, seed, append
    )


def grade_columns(instance: Instance) -> list[str]:
    """Those that hold a line's chance with each grade."""
    later = (
        f"{grade}_chance" if units.squeezed(grade) != "hardened" else "later_hardened_chance"
        for grade in instance.grades[1:]
    )
    return ["hardened_chance", *later]


def read_threats(path: PathLike, instance: Instance) -> list[Threat]:
    """An event's `per_year`, `hours` and `hazard` may stand on any of its rows, or on one that names no line."""
    lines, graded, events = Names(instance.line_index, "line"), grade_columns(instance), dict[str, _Listed]()
    columns = dict.fromkeys(graded, Column(Holds.SHARE, "", units.SHARES))
    first = f"hardened_probability {units.squeezed(instance.grades[0])}_chance"
    columns[graded[0]] = Column(Holds.SHARE, first, units.SHARES)
    for table in read_tables(path, [replace(_EVENTS, columns=columns | _EVENTS.columns)]):
        for row in table.rows:
            name = row.needed("event")
            event = events.setdefault(_key(name), _Listed(name))
            for key in row.values.keys() & {"per_year", "hours", "hazard"}:
                if event.facts.setdefault(key, row.values[key]) != row.values[key]:
                    raise row.fault(f"event {name!r} has another {key} above")
            if row.values.keys() & {"line", "chance", *graded}:
                own = (row.needed("chance"), *(row.values.get(column, 0.0) for column in graded))
                for column, before, weaker, stronger in zip(graded, ("chance", *graded), own, own[1:], strict=False):
                    if stronger > weaker:
                        raise row.fault(f"{column} is above {before}; hardening cannot make a line weaker")
                if event.chances.setdefault(instance.line_index[lines.find(row)], own) != own:
                    raise row.fault(f"line {row.values['line']!r} has another chance in event {name!r} above")
    if not events:
        raise InputError(f"{path}: it has no row under its header")
    if len(events) * len(instance.lines) > MAX_DRAWS:
        raise InputError(f"{path}: it has {len(events):,} events; this grid takes {MAX_DRAWS // len(instance.lines):,}")
    unrated = [one.name for one in events.values() if "per_year" not in one.facts]
    if 0 < len(unrated) < len(events):
        raise InputError(f"{path}: event {unrated[0]!r} has no per_year; give every event its rate, or none")
    description = f"the events of the table {Path(path).name}. Lines fail independently, at its chances."
    return [_threat(one, instance, description) for one in events.values()]


def _key(name: str) -> str:
    return cells.unpadded(name).casefold()


def _threat(event: _Listed, instance: Instance, description: str) -> Threat:
    table = np.zeros((len(instance.lines), 1 + len(instance.grades)))
    table[list(event.chances)] = np.reshape(list(event.chances.values()), (-1, table.shape[1]))
    graded, facts = tuple(chances for chances in table.T[1:] if chances.any()), event.facts
    hazard = cells.folded(facts.get("hazard", "storm"))
    return Threat(
        event.name, table[:, 0], description, graded, facts.get("per_year"), facts.get("hours"), hazard=hazard
    )
