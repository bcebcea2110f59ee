"""Events from any other tool, as a table of `event`, `line` and `chance`."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.hazard.sampling import MAX_DRAWS, Threat, sampled
from orgdt.io.files import PathLike
from orgdt.io.tables import cells, units
from orgdt.io.tables.columns import Column, Holds, Kind
from orgdt.io.tables.reader import Row, read_tables

_EVENTS = Kind(
    "events",
    {
        "event": Column(Holds.NAME, "event_id event_name storm"),
        "line": Column(Holds.NAME, "line_id branch branch_id"),
        "chance": Column(Holds.SHARE, "probability failure_probability", units.SHARES),
        "hardened_chance": Column(Holds.SHARE, "hardened_probability", units.SHARES),
        "per_year": Column(Holds.AMOUNT),
        "hours": Column(Holds.AMOUNT, "", units.HOURS, "duration"),
    },
    (("event", "line", "chance"),),
)


@dataclass
class _Listed:
    name: str
    chances: dict[int, tuple[float, float]] = field(default_factory=dict)  # by line: as it is, and hardened
    timing: dict[str, float] = field(default_factory=dict)


def sample_events(
    instance: Instance, table: PathLike, *, count: int | None = None, seed: int = 0, append: bool = False
) -> Instance:
    """The instance with the table's events and `count` samples of each: 20, or fewer where they are many."""
    return sampled(instance, read_threats(table, instance), count, seed, append)


def read_threats(path: PathLike, instance: Instance) -> list[Threat]:
    """An event's `per_year` and `hours` may stand on any of its rows, or on one that names no line."""
    loosely: dict[str, list[int]] = {}
    for name, line in instance.line_index.items():
        loosely.setdefault(_key(name), []).append(line)
    events: dict[str, _Listed] = {}
    for table in read_tables(path, [_EVENTS]):
        for row in table.rows:
            name = row.needed("event")
            event = events.setdefault(_key(name), _Listed(name))
            for key in row.values.keys() & {"per_year", "hours"}:
                if event.timing.setdefault(key, row.values[key]) != row.values[key]:
                    raise row.fault(f"event {name!r} has another {key} above")
            if row.values.keys() & {"line", "chance", "hardened_chance"}:
                pair = row.needed("chance"), row.values.get("hardened_chance", 0.0)
                if pair[1] > pair[0]:
                    raise row.fault("hardened_chance is above chance; hardening cannot make a line weaker")
                if event.chances.setdefault(_line(row, instance, loosely), pair) != pair:
                    raise row.fault(f"line {row.values['line']!r} has another chance in event {name!r} above")
    if not events:
        raise InputError(f"{path}: it has no row under its header")
    if len(events) * len(instance.lines) > MAX_DRAWS:
        raise InputError(f"{path}: it has {len(events):,} events; this grid takes {MAX_DRAWS // len(instance.lines):,}")
    unrated = [one.name for one in events.values() if "per_year" not in one.timing]
    if 0 < len(unrated) < len(events):
        raise InputError(f"{path}: event {unrated[0]!r} has no per_year; give every event its rate, or none")
    description = f"the events of the table {Path(path).name}. Lines fail independently, at its chances."
    return [_threat(one, len(instance.lines), description) for one in events.values()]


def _key(name: str) -> str:
    return cells.unpadded(name).casefold()


def _line(row: Row, instance: Instance, loosely: dict[str, list[int]]) -> int:
    name = row.needed("line")
    alike = [instance.line_index[name]] if name in instance.line_index else loosely.get(_key(name), [])
    if len(alike) != 1:
        hint = "; a spreadsheet may have made a date of it, so format that column as text"
        raise row.fault(f"the instance has no line {name!r}{hint if cells.looks_like_date(name) else ''}")
    return alike[0]


def _threat(event: _Listed, lines: int, description: str) -> Threat:
    table = np.zeros((lines, 2))
    table[list(event.chances)] = np.reshape(list(event.chances.values()), (-1, 2))
    hardened = table[:, 1] if table[:, 1].any() else None
    return Threat(
        event.name, table[:, 0], description, hardened, event.timing.get("per_year"), event.timing.get("hours")
    )
