"""An independent check of an operating point.

It works from the instance's own records, with complex voltages and each line's admittance matrix. It shares
neither equations nor data with the recovery problem, so that a mistake there cannot hide here.
"""

import cmath
import math
from collections.abc import Iterator, Sequence

from orgdt.grid.conditions import Conditions, number_of
from orgdt.grid.instance import Bus, Line, Service
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE, AcPoint, BusPoint, Shortfall
from orgdt.grid.study import Study

POWER_TOLERANCE = 1e-6  # per unit
MAX_MVA_TOLERANCE = 0.01  # whatever the base
VOLTAGE_TOLERANCE = 1e-6
DEGREE_TOLERANCE = 1e-4
PERCENT_TOLERANCE = 1e-6

# A point that meets the service levels has each μ within this, besides a shortfall within SHORTFALL_TOLERANCE.
SHED_TOLERANCE_PCT = 0.01


def faults(study: Study, freedom: Freedom, topology: Topology, point: AcPoint) -> Iterator[str]:
    """All that is wrong with `point`, in words. A sound point yields nothing."""
    instance = study.instance
    yield from topology_faults(study, freedom, topology)
    if point.buses.keys() != instance.bus_index.keys():
        yield "the point's buses are not the instance's"
        return
    if not all(math.isfinite(value) for value in _figures(point)):
        yield "the point holds a figure that is not finite"
        return
    for name in sorted(point.phase_shift_deg.keys() - study.line_ids(freedom.may_shift & topology.on)):
        yield f"line {name!r} has a phase shift but no phase shifter in service"

    leaving = dict.fromkeys(instance.bus_index, 0j)
    for line, on, compensated in zip(instance.lines, topology.on, topology.compensated, strict=True):
        if on:
            at_from, at_to = _line_flows(study, line, point, compensated)
            leaving[line.from_bus] += at_from
            leaving[line.to_bus] += at_to
            yield from _line_faults(study, line, point, max(abs(at_from), abs(at_to)))
    yield from _link_faults(study, topology, point, leaving)
    conditions = study.conditions[number_of(freedom.conditions)]
    scale, out_mw = study.load_scale * conditions.load_factor, _plants_out(study, freedom, conditions)
    for bus, lit, new in zip(instance.buses, topology.lit, freedom.new_capacity, strict=True):
        if lit:
            at, limits = point.buses[bus.id], _limits(bus, scale, out_mw.get(bus.id), float(new) * instance.base_mva)
            yield from _bus_faults(study, bus, at, limits, leaving[bus.id])
        elif any(vars(point.buses[bus.id]).values()):
            yield f"bus {bus.id!r} is dark but has voltage or power"
    yield from _service_faults(study, scale, point)


def topology_faults(study: Study, freedom: Freedom, topology: Topology) -> Iterator[str]:
    """Where the discrete state does what the design and the storm do not allow."""
    lit_from, lit_to = topology.lit[study.network.from_bus], topology.lit[study.network.to_bus]
    for wrong, fault in (
        (topology.on & ~freedom.may_close, "is on but not available"),
        (topology.on & ~(lit_from & lit_to), "is on at a dark bus"),
        (~topology.on & ~freedom.may_open & (lit_from | lit_to), "is off but cannot be opened"),
        (topology.compensated & ~(topology.on & freedom.may_compensate), "is compensated with no device in service"),
    ):
        for name in study.line_ids(wrong):
            yield f"line {name!r} {fault}"
    for bus in (topology.lit & ~freedom.unflooded(study.network)).nonzero()[0]:
        yield f"bus {study.instance.buses[bus].id!r} is flooded but not dark"


def _figures(point: AcPoint) -> Iterator[float]:
    yield from point.phase_shift_deg.values()
    yield from point.link_mw.values()
    yield point.total_shortfall
    for record in (*point.buses.values(), point.shed_pct):
        yield from vars(record).values()


def _mva_tolerance(study: Study) -> float:
    return min(POWER_TOLERANCE * study.instance.base_mva, MAX_MVA_TOLERANCE)


def _phasor(at: BusPoint) -> complex:
    return cmath.rect(at.vm, math.radians(at.va_deg))


def _net_shift_deg(line: Line, point: AcPoint) -> float:
    return line.shift_deg - point.phase_shift_deg.get(line.id, 0.0)


def _line_flows(study: Study, line: Line, point: AcPoint, compensated: bool) -> tuple[complex, complex]:
    """The MVA that enter the line at its from end and at its to end."""
    instance = study.instance
    series = 1 / complex(line.r, line.x * (instance.facts_reactance_factor if compensated else 1))
    total = series + 0.5j * line.b
    ratio = cmath.rect(line.tap, math.radians(_net_shift_deg(line, point)))
    v_from, v_to = _phasor(point.buses[line.from_bus]), _phasor(point.buses[line.to_bus])
    i_from = total / line.tap**2 * v_from - series / ratio.conjugate() * v_to
    i_to = total * v_to - series / ratio * v_from
    return instance.base_mva * v_from * i_from.conjugate(), instance.base_mva * v_to * i_to.conjugate()


def _line_faults(study: Study, line: Line, point: AcPoint, mva: float) -> Iterator[str]:
    shift, reach = point.phase_shift_deg.get(line.id, 0.0), study.instance.phase_shift_limit_deg
    angle = point.buses[line.from_bus].va_deg - point.buses[line.to_bus].va_deg - _net_shift_deg(line, point)
    if abs(shift) > reach + DEGREE_TOLERANCE:
        yield f"line {line.id!r} shifts the phase by {shift:.6g}°, beyond {reach:g}°"
    if abs(angle) > study.angle_limit_deg + DEGREE_TOLERANCE:
        yield f"line {line.id!r} spans {angle:.6g}°, beyond {study.angle_limit_deg:g}°"
    if line.rating_mva is not None and mva > line.rating_mva + _mva_tolerance(study):
        yield f"line {line.id!r} carries {mva:.6g} MVA, beyond {line.rating_mva:g}"


def _link_faults(study: Study, topology: Topology, point: AcPoint, leaving: dict[str, complex]) -> Iterator[str]:
    """It adds what the links draw to `leaving`."""
    instance = study.instance
    links = {link.id: link for link in instance.links}
    for name, mw in point.link_mw.items():
        if (link := links.get(name)) is None:
            yield f"there is no link {name!r}"
            continue
        if not 0 <= mw <= link.max_mw + _mva_tolerance(study):
            yield f"link {name!r} carries {mw:.6g} MW, outside 0 to {link.max_mw:g}"
        if mw and not all(topology.lit[instance.bus_index[bus]] for bus in (link.from_bus, link.to_bus)):
            yield f"link {name!r} carries power at a dark bus"
        leaving[link.from_bus] += mw
        leaving[link.to_bus] -= (1 - link.loss) * mw


def _plants_out(study: Study, freedom: Freedom, conditions: Conditions) -> dict[str, float]:
    """In MW, by bus."""
    thawed = {name for name, runs in zip(study.freezable, freedom.may_run, strict=True) if runs}
    outages = ((study.instance.buses[bus].id, out, frozen) for bus, out, frozen in conditions.outages)
    return {name: out + frozen * (name not in thawed) for name, out, frozen in outages}


def _limits(bus: Bus, scale: float, out_mw: float | None, new_mw: float) -> dict[str, tuple[float, float]]:
    left = 1 - out_mw / bus.gen_max_mw if out_mw else 1.0
    return {
        "gen_mw": (0, left * bus.gen_max_mw + new_mw),
        "gen_mvar": (left * bus.gen_min_mvar - new_mw / 2, left * bus.gen_max_mvar + new_mw / 2),
        "served_mw": (0, scale * bus.load_mw),
        "served_mvar": (0, scale * bus.load_mvar),
    }


def _bus_faults(
    study: Study, bus: Bus, at: BusPoint, limits: dict[str, tuple[float, float]], leaving: complex
) -> Iterator[str]:
    mva = _mva_tolerance(study)
    for key, ends, tolerance in (
        ("vm", (bus.v_min, bus.v_max), VOLTAGE_TOLERANCE),
        *((key, ends, mva) for key, ends in limits.items()),
        ("shunt_on", (0, 1), 0),
    ):
        if not min(ends) - tolerance <= (value := getattr(at, key)) <= max(ends) + tolerance:
            yield f"bus {bus.id!r} has {key} {value:.6g}, outside {min(ends):g} to {max(ends):g}"
    skew = at.served_mw * bus.load_mvar - at.served_mvar * bus.load_mw
    if study.least_loss and abs(skew) > mva * math.hypot(bus.load_mw, bus.load_mvar):
        yield f"bus {bus.id!r} serves different fractions of its real and reactive load"
    voltage = _phasor(at)
    shunt = voltage * (at.shunt_on * complex(bus.shunt_mw, bus.shunt_mvar) * voltage).conjugate()
    mismatch = complex(at.gen_mw, at.gen_mvar) - complex(at.served_mw, at.served_mvar) - shunt - leaving
    if abs(mismatch) > mva:
        yield f"bus {bus.id!r} is out of balance by {abs(mismatch):.3g} MVA"


def _service_faults(study: Study, scale: float, point: AcPoint) -> Iterator[str]:
    """Whether the point tells the truth about its own shortfall."""
    instance, sheds = study.instance, list[float]()
    members: dict[str | None, list[Bus]] = {zone.id: [] for zone in instance.zones}
    for bus in instance.buses:
        members.setdefault(bus.zone, []).append(bus)
    for name in sorted(point.zone_shortfall.keys() - {zone.id for zone in instance.zones}):
        yield f"there is no zone {name!r}"
    for zone in instance.zones:
        stated = point.zone_shortfall.get(zone.id, Shortfall.of((0, 0, 0, 0)))
        for fault in _shortfall_faults(study, scale, point, members[zone.id], zone.service, stated, sheds):
            yield f"in zone {zone.id!r}, {fault}"
    system = instance.buses, instance.service, point.shortfall
    yield from _shortfall_faults(study, scale, point, *system, sheds, whole=True)
    for name in sorted({bus.id for bus in instance.buses if bus.min_served} | point.bus_shortfall.keys()):
        bus, stated_mw = instance.bus(name), point.bus_shortfall.get(name, 0.0)
        short = max(bus.min_served * scale * max(bus.load_mw, 0.0) - max(point.buses[name].served_mw, 0.0), 0.0)
        if abs(short - stated_mw) > _mva_tolerance(study):
            yield f"bus {name!r} is {short:.6g} MW short of its min_served, not {stated_mw:.6g}"
    for (group, stated_pct), shed in zip(vars(point.shed_pct).items(), sheds[-2:], strict=True):
        if abs(shed - stated_pct) > PERCENT_TOLERANCE:
            yield f"the {group} shed is {shed:.6g}%, not {stated_pct:.6g}%"
    judged = max([*sheds[:-2], *vars(point.shed_pct).values()])
    meets = point.total_shortfall <= SHORTFALL_TOLERANCE * instance.base_mva and judged <= SHED_TOLERANCE_PCT
    if meets != point.meets_service:
        yield f"meets_service is {point.meets_service}, with a shortfall of {point.total_shortfall:.6g} MW and MVAr"


def _shortfall_faults(
    study: Study,
    scale: float,
    point: AcPoint,
    buses: Sequence[Bus],
    service: Service,
    shortfall: Shortfall,
    sheds: list[float],
    whole: bool = False,
) -> Iterator[str]:
    """It adds each group's μ to `sheds`. A zone's leaves out any demand for which it has no service level."""
    for group in ("critical", "other"):
        demands, shortfalls = [], []
        for part, unit in (("p", "mw"), ("q", "mvar")):
            loads = {
                bus.id: load
                for bus in buses
                if bus.critical == (group == "critical") and (load := getattr(bus, f"load_{unit}")) > 0
            }
            served = sum(getattr(point.buses[name], f"served_{unit}") for name in loads)
            share = getattr(service, f"{group}_{part}")
            demands.append(scale * sum(loads.values()) * (whole or share > 0))
            shortfalls.append(max(0.0, share * demands[-1] - served))
            if abs(shortfalls[-1] - (stated := getattr(shortfall, f"{group}_{unit}"))) > _mva_tolerance(study):
                yield f"the shortfall {group}_{unit} is {shortfalls[-1]:.6g}, not {stated:.6g}"
        sheds.append(100 * math.hypot(*shortfalls) / math.hypot(*demands) if any(demands) else 0.0)
