"""An independent check of an operating point.

It works from the instance's own records, with complex voltages and each line's admittance matrix. It shares
neither equations nor data with the recovery problem, so that a mistake there cannot hide here.
"""

import cmath
import math
from collections.abc import Iterator

from orgdt.grid.instance import Bus, Line
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE, AcPoint, BusPoint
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
    for bus, lit, new in zip(instance.buses, topology.lit, freedom.new_capacity, strict=True):
        if lit:
            yield from _bus_faults(study, bus, point.buses[bus.id], float(new) * instance.base_mva, leaving[bus.id])
        elif any(vars(point.buses[bus.id]).values()):
            yield f"bus {bus.id!r} is dark but has voltage or power"
    yield from _service_faults(study, point)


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


def _bus_faults(study: Study, bus: Bus, at: BusPoint, new_mw: float, leaving: complex) -> Iterator[str]:
    mva = _mva_tolerance(study)
    for key, ends, tolerance in (
        ("vm", (bus.v_min, bus.v_max), VOLTAGE_TOLERANCE),
        ("gen_mw", (0, bus.gen_max_mw + new_mw), mva),
        ("gen_mvar", (bus.gen_min_mvar - new_mw / 2, bus.gen_max_mvar + new_mw / 2), mva),
        ("served_mw", (0, study.load_scale * bus.load_mw), mva),
        ("served_mvar", (0, study.load_scale * bus.load_mvar), mva),
        ("shunt_on", (0, 1), 0),
    ):
        if not min(ends) - tolerance <= (value := getattr(at, key)) <= max(ends) + tolerance:
            yield f"bus {bus.id!r} has {key} {value:.6g}, outside {min(ends):g} to {max(ends):g}"
    voltage = _phasor(at)
    shunt = voltage * (at.shunt_on * complex(bus.shunt_mw, bus.shunt_mvar) * voltage).conjugate()
    mismatch = complex(at.gen_mw, at.gen_mvar) - complex(at.served_mw, at.served_mvar) - shunt - leaving
    if abs(mismatch) > mva:
        yield f"bus {bus.id!r} is out of balance by {abs(mismatch):.3g} MVA"


def _service_faults(study: Study, point: AcPoint) -> Iterator[str]:
    """Whether the point tells the truth about its own shortfall."""
    instance = study.instance
    for group in ("critical", "other"):
        demands, shortfalls = [], []
        for part, unit in (("p", "mw"), ("q", "mvar")):
            loads = {
                bus.id: load
                for bus in instance.buses
                if bus.critical == (group == "critical") and (load := getattr(bus, f"load_{unit}")) > 0
            }
            served = sum(getattr(point.buses[name], f"served_{unit}") for name in loads)
            demands.append(study.load_scale * sum(loads.values()))
            shortfalls.append(max(0.0, getattr(instance.service, f"{group}_{part}") * demands[-1] - served))
            if abs(shortfalls[-1] - (stated := getattr(point.shortfall, f"{group}_{unit}"))) > _mva_tolerance(study):
                yield f"the shortfall {group}_{unit} is {shortfalls[-1]:.6g}, not {stated:.6g}"
        shed = 100 * math.hypot(*shortfalls) / math.hypot(*demands) if any(demands) else 0.0
        if abs(shed - (stated := getattr(point.shed_pct, group))) > PERCENT_TOLERANCE:
            yield f"the {group} shed is {shed:.6g}%, not {stated:.6g}%"
    meets = (
        point.shortfall.total <= SHORTFALL_TOLERANCE * instance.base_mva
        and max(point.shed_pct.critical, point.shed_pct.other) <= SHED_TOLERANCE_PCT
    )
    if meets != point.meets_service:
        yield f"meets_service is {point.meets_service}, with a shortfall of {point.shortfall.total:.6g} MW and MVAr"
