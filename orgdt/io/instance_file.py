"""The instance file."""

from dataclasses import replace
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.instance import DEFAULT_GRADES, Bus, Instance, Line, LostLoadValue, Scenario
from orgdt.grid.validation import MAX_BUSES, MAX_EVENTS, MAX_LINES, MAX_SCENARIOS
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.json_file import JsonLimits

MAX_INSTANCE_BYTES, MAX_INSTANCE_VALUES = 64 << 20, 4_000_000

_RECORDS = {"buses": MAX_BUSES, "lines": MAX_LINES, "scenarios": MAX_SCENARIOS, "events": MAX_EVENTS}
_LIMITS = JsonLimits(MAX_INSTANCE_BYTES, MAX_INSTANCE_VALUES, sum(_RECORDS.values()) + 2)
INSTANCE_FORMAT = Format("orgdt-instance", 3, _LIMITS)
_CODEC = Codec(Instance)

# The keys of later versions that do not bear on the cheapest design for the scenarios, and those of version 3 that do.
_ANNOTATIONS: dict[type, dict[str, Any]] = {
    Bus: dict.fromkeys(("name", "kv", "customers", "lost_load_value")) | {"fuels": {}},
    Line: dict.fromkeys(("name", "kv", "corridor", "structure", "towers")),
    Scenario: {"line_repairs": {}, "substation_repairs": {}},
}
_SUBSTANCE: dict[type, dict[str, Any]] = {
    Bus: {"weatherise_cost": None, "min_served": 0.0},
    Line: {"grade_costs": {}, "project": None},
    Scenario: {"needs": {}, "out_mw": {}, "frozen_mw": {}, "load_factor": 1.0},
}


def read_instance(path: PathLike) -> Instance:
    """Reads an instance. Raises `InputError`, with the file, the record and the cause, where it is not sound."""
    body = INSTANCE_FORMAT.read(path)
    for key, most in _RECORDS.items():  # before the records are made, which takes several times the memory
        if isinstance(records := body.get(key), list) and len(records) > most:
            raise InputError(f"{path}: there are {len(records):,} {key}; the limit is {most:,}")
    return _CODEC.decode(body, path)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Writes an instance atomically. Raises `InputError` for one that is too large to be read again."""
    if (damaged := sum(len(one.damaged) + len(one.destroyed) for one in instance.scenarios)) > MAX_INSTANCE_VALUES:
        cause = f"its scenarios name {damaged:,} damaged lines; the limit is {MAX_INSTANCE_VALUES:,}"
        raise InputError(f"{path} was not written: {cause}")
    INSTANCE_FORMAT.write(path, encode_instance(instance), version_needed(instance))


def encode_instance(instance: Instance) -> dict[str, Any]:
    return _CODEC.encode(instance, omit_defaults=True)


def version_needed(instance: Instance | None) -> int:
    """Of a file that holds it. The older version is used where it will do, so that earlier releases can read it."""
    if instance is None:
        return 1
    records: tuple[Bus | Line | Scenario, ...] = (*instance.buses, *instance.lines, *instance.scenarios)
    if instance.events or instance.grades != DEFAULT_GRADES or any(map(_uses_version_3, records)):
        return 3
    listed = (instance.substations, instance.zones, instance.links, instance.storm_paths, instance.assumptions)
    placed = any(one.latitude is not None for one in instance.buses)
    struck = any(one.destroyed or (one.per_year, one.hours) != (None, None) for one in instance.scenarios)
    return 2 if any(listed) or placed or struck or instance.lost_load_value != LostLoadValue() else 1


def _uses_version_3(record: Bus | Line | Scenario) -> bool:
    unused = (keys[type(record)].items() for keys in (_ANNOTATIONS, _SUBSTANCE))
    return any(getattr(record, key) != default for defaults in unused for key, default in defaults)


def without_annotations(instance: Instance) -> Instance:
    """Without those keys of later versions that do not bear on the cheapest design for its scenarios."""
    return replace(
        instance,
        buses=tuple(replace(one, latitude=None, longitude=None, **_ANNOTATIONS[Bus]) for one in instance.buses),
        lines=tuple(replace(one, **_ANNOTATIONS[Line]) for one in instance.lines),
        scenarios=tuple(
            replace(one, per_year=None, hours=None, event=None, **_ANNOTATIONS[Scenario]) for one in instance.scenarios
        ),
        events=(),
        lost_load_value=LostLoadValue(),
        storm_paths=(),
        assumptions=(),
    )
