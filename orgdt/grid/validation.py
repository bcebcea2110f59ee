"""What makes an instance sound. Each refusal names the record and the cause."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from orgdt.errors import InputError
from orgdt.grid.projection import check_degrees

if TYPE_CHECKING:
    from orgdt.grid.instance import Bus, Event, Instance, Line, Link, Scenario, Service, StormPath, Substation

MAX_BUSES = 200_000
MAX_LINES = 400_000
MAX_SCENARIOS = MAX_EVENTS = 100_000
MAX_GRADES = 20  # of hardening
MAX_STUDY_SIZE = 20_000_000  # scenarios × (buses + lines); a run holds an operating point for each scenario
# Beyond this a figure is a slip of units, and its square overflows what an LP solver takes as finite.
MAX_MAGNITUDE = 1e15


def check_instance(instance: Instance) -> None:
    _refuse(None, _study_faults(instance))
    _refuse("service", _service_faults(instance.service))
    _refuse("lost_load_value", _number_faults(instance.lost_load_value))
    _refuse("lost_load_value", _sign_faults(instance.lost_load_value, not_negative=("critical", "other")))
    bus_ids, zone_ids = instance.bus_index, {zone.id for zone in instance.zones}
    for zone in instance.zones:
        _refuse(f"zone {zone.id!r}", _service_faults(zone.service))
    for substation in instance.substations:
        _refuse(f"substation {substation.id!r}", _substation_faults(substation))
    for bus in instance.buses:
        _refuse(f"bus {bus.id!r}", _bus_faults(bus, instance.substation_index, zone_ids))
    for line in instance.lines:
        _refuse(f"line {line.id!r}", _line_faults(line, bus_ids, instance.grades))
    for (project, candidates), lines in instance.projects.items():
        if not candidates:
            _refuse(f"project {project!r}", _project_faults(lines, instance))
    for link in instance.links:
        _refuse(f"link {link.id!r}", _link_faults(link, bus_ids))
    for scenario in instance.scenarios:
        _refuse(f"scenario {scenario.id!r}", _scenario_faults(scenario, instance))
    for event in instance.events:
        _refuse(f"event {event.id!r}", _event_faults(event, instance))
    for path in instance.storm_paths:
        _refuse(f"storm path {path.name!r}", _path_faults(path))


def check_study_size(instance: Instance, points: int = 1, stages: int = 0) -> None:
    """A plan holds every scenario for each of its `points`, and with repairs each of their `stages`."""
    size = (len(instance.buses) + len(instance.lines)) * points
    if max(len(instance.scenarios), stages) * size > MAX_STUDY_SIZE:
        staged = f", whose repairs make {stages:,} stages" * (stages > len(instance.scenarios))
        run = "one run" if points == 1 else f"a plan of {points} points"
        raise InputError(
            f"there are {len(instance.scenarios):,} scenarios{staged}; on a grid of this size, {run} can hold at most "
            f"{MAX_STUDY_SIZE // size:,}"
        )


def check_storms(instance: Instance, *, weighted: bool) -> None:
    if not instance.scenarios:
        other_way = ", or draw storms from its events with orgdt evaluate --draw" if instance.events else ""
        raise InputError(f"the instance has no scenarios; add some with orgdt scenarios{other_way}")
    if weighted and not any(instance.per_year(one) for one in instance.scenarios):
        raise InputError("every scenario has a per_year of 0, so the storms' weights sum to nothing; give one a rate")


def check_events(instance: Instance) -> None:
    if not instance.events:
        held = ", only stored scenarios" if instance.scenarios else ""
        raise InputError(
            f"the instance has no events to draw storms from{held}; orgdt scenarios stores them, given --hurricane, "
            "--damage or --events"
        )
    if not any(instance.per_year(one) for one in instance.events):
        raise InputError("every event has a per_year of 0, so no storm ever comes; give one a rate")


def chance_fault(event: Event) -> str | None:
    for line, chances in event.graded_chances():
        for chance in chances:
            if not 0 <= chance <= 1:
                return f"line {line!r} has a chance of {chance:g}; it must lie between 0 and 1"
        if len(chances) > 1 and list(chances) != sorted(chances, reverse=True):
            return f"line {line!r} is likelier to fail once it is hardened; its chance as it is comes first"
    return None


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
            elif key.endswith("cost") and value < 0:
                yield f"{key} is {value:g}; a cost cannot be negative"


def _sign_faults(record: object, positive: Iterable[str] = (), not_negative: Iterable[str] = ()) -> Iterator[str]:
    for key in positive:
        if (value := getattr(record, key)) is not None and value <= 0:
            yield f"{key} is {value:g}; it must be positive"
    for key in not_negative:
        if (value := getattr(record, key)) is not None and value < 0:
            yield f"{key} is {value:g}; it cannot be negative"


def _amount_faults(amounts: Mapping[str, float], what: str) -> Iterator[str]:
    for name, amount in amounts.items():
        if not 0 <= amount <= MAX_MAGNITUDE:
            yield f"{what} {name!r} is {amount:g}; it must be finite and not negative"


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
    if not 1 <= len(instance.grades) <= MAX_GRADES:
        yield f"there are {len(instance.grades):,} grades; name from 1 to {MAX_GRADES}, or leave 'grades' out"
    for kind, ids, most in (
        ("bus", [bus.id for bus in instance.buses], MAX_BUSES),
        ("line", [line.id for line in instance.lines], MAX_LINES),
        ("scenario", [scenario.id for scenario in instance.scenarios], MAX_SCENARIOS),
        ("event", [event.id for event in instance.events], MAX_EVENTS),
        ("substation", [substation.id for substation in instance.substations], MAX_BUSES),
        ("zone", [zone.id for zone in instance.zones], MAX_BUSES),
        ("grade", list(instance.grades), MAX_GRADES),
        ("link", [link.id for link in instance.links], MAX_LINES),
    ):
        if len(ids) > most:
            yield f"there are {len(ids):,} {kind} records; the limit is {most:,}"
        if "" in ids:
            yield f"{kind} number {ids.index('') + 1}: the id is empty"
        for name in _repeats(ids):
            yield f"{kind} {name!r}: the id is repeated"


def _service_faults(service: Service) -> Iterator[str]:
    for key, share in vars(service).items():
        if not 0 <= share <= 1:
            yield f"{key} is {share:g}; a share must lie between 0 and 1"


def _substation_faults(substation: Substation) -> Iterator[str]:
    yield from _number_faults(substation)
    yield from _sign_faults(substation, not_negative=("withstands_m",))
    for barrier in substation.barriers:
        for fault in (*_number_faults(barrier), *_sign_faults(barrier, positive=("height_m",))):
            yield f"a barrier's {fault}"
    for height in _repeats(repr(float(barrier.height_m)) for barrier in substation.barriers):
        yield f"it has two barriers of {float(height):g} m"


def _bus_faults(bus: Bus, substation_ids: Container[str], zone_ids: Container[str]) -> Iterator[str]:
    for key, name, known in (("substation", bus.substation, substation_ids), ("zone", bus.zone, zone_ids)):
        if name is not None and name not in known:
            yield f"'{key}' names the unknown {key} {name!r}"
    yield from _number_faults(bus)
    yield from _sign_faults(bus, positive=("v_min", "kv"), not_negative=("gen_max_mw", "new_max_mw"))
    yield from _sign_faults(bus, not_negative=("customers", "lost_load_value"))
    yield from _amount_faults(bus.fuels, "the capacity of fuel")
    if not 0 <= bus.min_served <= 1:
        yield f"min_served is {bus.min_served:g}; a share must lie between 0 and 1"
    if bus.v_min > bus.v_max:
        yield f"v_min {bus.v_min:g} is above v_max {bus.v_max:g}"
    if bus.gen_min_mvar > bus.gen_max_mvar:
        yield f"gen_min_mvar {bus.gen_min_mvar:g} is above gen_max_mvar {bus.gen_max_mvar:g}"
    if (bus.x is None) != (bus.y is None):
        yield "a position needs both x and y"
    if (bus.latitude is None) != (bus.longitude is None):
        yield "a position needs both latitude and longitude"
    if bus.latitude is not None and bus.longitude is not None:
        yield from _place_faults(bus.latitude, bus.longitude)


def _place_faults(latitude: float, longitude: float) -> Iterator[str]:
    try:
        check_degrees(latitude, longitude)
    except InputError as error:
        yield str(error)


def _end_faults(line: Line | Link, bus_ids: Container[str]) -> Iterator[str]:
    for key, bus in (("from", line.from_bus), ("to", line.to_bus)):
        if bus not in bus_ids:
            yield f"'{key}' names the unknown bus {bus!r}"
    if line.from_bus == line.to_bus:
        yield f"both ends are at bus {line.from_bus!r}"


def _link_faults(link: Link, bus_ids: Container[str]) -> Iterator[str]:
    yield from _number_faults(link)
    yield from _sign_faults(link, not_negative=("max_mw",))
    yield from _end_faults(link, bus_ids)
    if not 0 <= link.loss < 1:
        yield f"loss is {link.loss:g}; it is a share, so it must be at least 0 and less than 1"


def _unknown_grade(grade: str, grades: Sequence[str]) -> str:
    return f"the unknown grade {grade!r}; the instance's grades are {', '.join(grades)}"


def _project_faults(lines: Sequence[str], instance: Instance) -> Iterator[str]:
    offered = {name: instance.line(name).hardening_costs(instance.grades) for name in lines}
    if any(offered.values()) and not set.intersection(*map(set, offered.values())):
        unlike = {", ".join(grades) or "none": name for name, grades in reversed(offered.items())}
        each = "; ".join(f"line {name!r} offers {grades}" for grades, name in reversed(unlike.items()))
        yield f"its lines have no grade of hardening in common ({each}); price one grade for them all"


def _line_faults(line: Line, bus_ids: Container[str], grades: Sequence[str]) -> Iterator[str]:
    yield from _number_faults(line)
    yield from _sign_faults(line, positive=("tap", "kv", "towers"), not_negative=("length_miles",))
    yield from _amount_faults(line.grade_costs, "the cost of grade")
    for grade in line.grade_costs:
        if grade not in grades:
            yield f"'grade_costs' names {_unknown_grade(grade, grades)}"
        if grade == grades[0]:
            yield f"'grade_costs' names the first grade, {grade!r}, whose price is 'harden_cost'"
    yield from _end_faults(line, bus_ids)
    if math.hypot(line.r, line.x) < 1e-9:
        yield "zero impedance (r = x = 0); give it a small reactance such as 0.0001, or merge its buses"
    if line.rating_mva is not None and line.rating_mva <= 0:
        yield f"rating_mva is {line.rating_mva:g}; it must be positive (leave it out for no limit)"


def _scenario_faults(scenario: Scenario, instance: Instance) -> Iterator[str]:
    yield from _storm_faults(scenario, instance)
    if scenario.event is not None and scenario.event not in instance.event_index:
        yield f"'event' names the unknown event {scenario.event!r}"
    for key, names in (("damaged", scenario.damaged), ("destroyed", scenario.destroyed)):
        for name in names:
            if name not in instance.line_index:
                yield f"'{key}' names the unknown line {name!r}"
        for name in _repeats(names):
            yield f"line {name!r} is repeated in '{key}'"
    hit = set(scenario.lines_hit) if scenario.needs or scenario.line_repairs else set()
    for key, lines in (("needs", scenario.needs), ("line_repairs", scenario.line_repairs)):
        for name in lines.keys() - hit:
            cause = "which this storm does not damage" if name in instance.line_index else "which is unknown"
            yield f"'{key}' names the line {name!r}, {cause}"
    for name, grade in scenario.needs.items():
        if grade not in instance.grades:
            yield f"line {name!r} needs {_unknown_grade(grade, instance.grades)}"
    yield from _figure_faults(scenario.line_repairs, "the repair of line")


def _event_faults(event: Event, instance: Instance) -> Iterator[str]:
    yield from _storm_faults(event, instance)
    if not event.chances.keys() <= instance.line_index.keys():
        yield f"'chances' names the unknown line {min(event.chances.keys() - instance.line_index.keys())!r}"
    if event.chance_fault is not None:
        yield event.chance_fault
    if event.most_chances > 1 + len(instance.grades):
        line = next(line for line, chances in event.graded_chances() if len(chances) == event.most_chances)
        grades = ", ".join(instance.grades)
        yield f"line {line!r} has {event.most_chances} chances; give its chance as it is, and then {grades}"
    yield from _figure_faults(event.repair_rates, "the repair rates of structure")
    ladder = list(event.repair_ladder)
    if ladder != sorted(set(ladder)) or not all(0 <= hours <= MAX_MAGNITUDE for hours in ladder):
        yield "the hours of 'repair_ladder' must rise, and be finite and not negative"


def _figure_faults(records: Mapping[str, object], what: str) -> Iterator[str]:
    for name, record in records.items():
        for fault in (*_number_faults(record), *_sign_faults(record, not_negative=vars(record))):
            yield f"{what} {name!r}: {fault}"


def _storm_faults(storm: Scenario | Event, instance: Instance) -> Iterator[str]:
    yield from _number_faults(storm)
    yield from _sign_faults(storm, positive=("load_factor",), not_negative=("per_year", "hours"))
    for name, depth in storm.flood_m.items():
        if name not in instance.substation_index:
            yield f"'flood_m' names the unknown substation {name!r}"
        if not 0 <= depth <= MAX_MAGNITUDE:
            yield f"the depth at substation {name!r} is {depth:g} m; it must be finite and not negative"
    for name in storm.substation_repairs.keys() - storm.flood_m.keys():
        cause = "which this storm does not flood" if name in instance.substation_index else "which is unknown"
        yield f"'substation_repairs' names the substation {name!r}, {cause}"
    yield from _figure_faults(storm.substation_repairs, "the repair of substation")
    for key, outages in (("out_mw", storm.out_mw), ("frozen_mw", storm.frozen_mw)):
        yield from _amount_faults(outages, f"'{key}' at bus")
        for name in outages:
            if name not in instance.bus_index:
                yield f"'{key}' names the unknown bus {name!r}"
            out, has = storm.out_mw.get(name, 0.0) + storm.frozen_mw.get(name, 0.0), instance.bus(name).gen_max_mw
            if out > has * (1 + 1e-9):
                yield f"{out:,.10g} MW is out or frozen at bus {name!r}, which has only {has:,.10g} MW"


def _path_faults(path: StormPath) -> Iterator[str]:
    columns = (path.latitude, path.longitude, path.wind_ms, path.storm_force_km, path.hurricane_force_km)
    if len({len(column) for column in columns}) > 1:
        yield "its lists differ in length; each holds one figure for each position"
    if not all(0 <= figure <= MAX_MAGNITUDE for column in columns[2:] for figure in column):
        yield "its winds and distances must be finite and not negative"
    for latitude, longitude in zip(path.latitude, path.longitude, strict=True):
        yield from _place_faults(latitude, longitude)
