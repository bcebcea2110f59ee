"""What makes an instance sound. Each refusal names the record and the cause."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import TYPE_CHECKING

from orgdt.errors import InputError
from orgdt.grid.projection import check_degrees

if TYPE_CHECKING:
    from orgdt.grid.instance import Bus, Instance, Line, Scenario

MAX_BUSES = 200_000
MAX_LINES = 400_000
MAX_SCENARIOS = 100_000
MAX_STUDY_SIZE = 20_000_000  # scenarios × (buses + lines); a run holds an operating point for each scenario
# Beyond this a figure is a slip of units, and its square overflows what an LP solver takes as finite.
MAX_MAGNITUDE = 1e15


def check_instance(instance: Instance) -> None:
    _refuse(None, _study_faults(instance))
    _refuse("service", _service_faults(instance))
    bus_ids, line_ids = instance.bus_index, instance.line_index
    for bus in instance.buses:
        _refuse(f"bus {bus.id!r}", _bus_faults(bus))
    for line in instance.lines:
        _refuse(f"line {line.id!r}", _line_faults(line, bus_ids))
    for scenario in instance.scenarios:
        _refuse(f"scenario {scenario.id!r}", _scenario_faults(scenario, line_ids))


def check_study_size(instance: Instance) -> None:
    size = len(instance.buses) + len(instance.lines)
    if len(instance.scenarios) * size > MAX_STUDY_SIZE:
        raise InputError(
            f"there are {len(instance.scenarios):,} scenarios; on a grid of this size, one run can hold at most "
            f"{MAX_STUDY_SIZE // size:,}"
        )


def check_angle_limit(degrees: float) -> None:
    if not 0 < degrees < 90:
        raise InputError(f"angle_limit_deg is {degrees:g}; the angle limit must lie strictly between 0 and 90 degrees")


def _refuse(record: str | None, faults: Iterator[str]) -> None:
    for fault in faults:
        raise InputError(f"{record}: {fault}" if record else fault)


def _number_faults(record: object) -> Iterator[str]:
    for key, value in vars(record).items():
        if isinstance(value, int | float):
            if not math.isfinite(value):
                yield f"{key} is {value}; it must be a finite number"
            elif abs(value) > MAX_MAGNITUDE:
                yield f"{key} is {value:g}, beyond the limit of {MAX_MAGNITUDE:g}"
            elif key.endswith("_cost") and value < 0:
                yield f"{key} is {value:g}; a cost cannot be negative"


def _sign_faults(record: object, positive: Iterable[str] = (), not_negative: Iterable[str] = ()) -> Iterator[str]:
    for key in positive:
        if (value := getattr(record, key)) is not None and value <= 0:
            yield f"{key} is {value:g}; it must be positive"
    for key in not_negative:
        if (value := getattr(record, key)) is not None and value < 0:
            yield f"{key} is {value:g}; it cannot be negative"


def _repeats(ids: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(ids).items() if count > 1]


def _study_faults(instance: Instance) -> Iterator[str]:
    yield from _number_faults(instance)
    yield from _sign_faults(instance, positive=("base_mva", "facts_reactance_factor"))
    check_angle_limit(instance.angle_limit_deg)
    if not 0 <= instance.phase_shift_limit_deg <= 180:
        yield f"phase_shift_limit_deg is {instance.phase_shift_limit_deg:g}; it must lie between 0 and 180"
    if not instance.buses:
        yield "there are no buses"
    for kind, ids, most in (
        ("bus", [bus.id for bus in instance.buses], MAX_BUSES),
        ("line", [line.id for line in instance.lines], MAX_LINES),
        ("scenario", [scenario.id for scenario in instance.scenarios], MAX_SCENARIOS),
    ):
        if len(ids) > most:
            yield f"there are {len(ids):,} {kind} records; the limit is {most:,}"
        if "" in ids:
            yield f"{kind} number {ids.index('') + 1}: the id is empty"
        for name in _repeats(ids):
            yield f"{kind} {name!r}: the id is repeated"


def _service_faults(instance: Instance) -> Iterator[str]:
    for key, share in vars(instance.service).items():
        if not 0 <= share <= 1:
            yield f"{key} is {share:g}; a share must lie between 0 and 1"


def _bus_faults(bus: Bus) -> Iterator[str]:
    yield from _number_faults(bus)
    yield from _sign_faults(bus, positive=("v_min",), not_negative=("gen_max_mw", "new_max_mw"))
    if bus.v_min > bus.v_max:
        yield f"v_min {bus.v_min:g} is above v_max {bus.v_max:g}"
    if bus.gen_min_mvar > bus.gen_max_mvar:
        yield f"gen_min_mvar {bus.gen_min_mvar:g} is above gen_max_mvar {bus.gen_max_mvar:g}"
    if (bus.x is None) != (bus.y is None):
        yield "a position needs both x and y"
    if (bus.latitude is None) != (bus.longitude is None):
        yield "a position needs both latitude and longitude"
    if bus.latitude is not None and bus.longitude is not None:
        try:
            check_degrees(bus.latitude, bus.longitude)
        except InputError as error:
            yield str(error)


def _line_faults(line: Line, bus_ids: Container[str]) -> Iterator[str]:
    yield from _number_faults(line)
    yield from _sign_faults(line, positive=("tap",), not_negative=("length_miles",))
    for key, bus in (("from", line.from_bus), ("to", line.to_bus)):
        if bus not in bus_ids:
            yield f"'{key}' names the unknown bus {bus!r}"
    if line.from_bus == line.to_bus:
        yield f"both ends are at bus {line.from_bus!r}"
    if math.hypot(line.r, line.x) < 1e-9:
        yield "zero impedance (r = x = 0); give it a small reactance such as 0.0001, or merge its buses"
    if line.rating_mva is not None and line.rating_mva <= 0:
        yield f"rating_mva is {line.rating_mva:g}; it must be positive (leave it out for no limit)"


def _scenario_faults(scenario: Scenario, line_ids: Container[str]) -> Iterator[str]:
    yield from _number_faults(scenario)
    yield from _sign_faults(scenario, not_negative=("per_year", "hours"))
    for name in scenario.damaged:
        if name not in line_ids:
            yield f"'damaged' names the unknown line {name!r}"
    for name in _repeats(scenario.damaged):
        yield f"line {name!r} is repeated in 'damaged'"
