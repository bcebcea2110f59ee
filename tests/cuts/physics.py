"""What it means for an operating point to work, written from docs/model.md with none of the package's own model."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

BASE = 100  # MVA
ROUND_OFF = 1e-9


@dataclass
class Point:
    """In per unit and radians. A bus with no voltage is dark, and a line with no setting is off."""

    voltage: dict  # by bus, complex
    setting: dict  # by line: the factor on its reactance, and the angle that its phase shifter adds
    taken: dict  # by link
    served: dict  # by bus, complex


def angle_across(line, point):
    ratio = point.voltage[line.from_bus] / point.voltage[line.to_bus]
    return cmath.phase(ratio) - math.radians(line.shift_deg) + point.setting[line.id][1]


def end_flows(line, point, model):
    """The complex power that enters the line at its first bus and at its second."""
    series, angle = 1 / complex(line.r, line.x * point.setting[line.id][0]), angle_across(line, point)
    if model == "dc":
        return -series.imag * angle, series.imag * angle
    near, far = cmath.rect(abs(point.voltage[line.from_bus]) / line.tap, angle), abs(point.voltage[line.to_bus])
    return tuple(a * (series * (a - b) + 0.5j * line.b * a).conjugate() for a, b in ((near, far), (far, near)))


def exports(buses, lines, links, point, model):
    """By lit bus, what its lines, links and shunt draw. Every shunt is wholly connected."""
    drawn = {
        one.id: complex(one.shunt_mw, -one.shunt_mvar) / BASE * abs(point.voltage[one.id]) ** 2 * (model == "qc")
        for one in buses
        if one.id in point.voltage
    }
    for line in lines:
        if line.id in point.setting:
            for end, power in zip((line.from_bus, line.to_bus), end_flows(line, point, model), strict=True):
                drawn[end] += power
    for link in links:
        if link.id in point.taken:
            drawn[link.from_bus] += point.taken[link.id]
            drawn[link.to_bus] -= point.taken[link.id] * (1 - link.loss)
    return drawn


def served_shares(buses, point):
    """The service levels that the point just meets over those buses."""
    shares = {}
    for group, critical in (("critical", True), ("other", False)):
        for name, part in (("p", np.real), ("q", np.imag)):
            loads = {one.id: part(complex(one.load_mw, one.load_mvar)) for one in buses if one.critical == critical}
            demand = sum(load for load in loads.values() if load > 0) / BASE
            served = sum(part(point.served.get(bus, 0j)) for bus, load in loads.items() if load > 0)
            shares[f"{group}_{name}"] = min(served / demand, 1.0) if demand else 1.0
    return shares


def broken_limits(grid, design, point, model):
    """Names each limit of the grid that the point breaks. `Witness.needs` covers what a storm allows."""
    ranges, drawn = {}, exports(grid.buses, grid.lines, grid.links, point, model)
    for line in (one for one in grid.lines if one.id in point.setting):
        factor, added = point.setting[line.id]
        flow = max(map(abs, end_flows(line, point, model))) * BASE
        ranges["rating", line.id] = 0, flow, line.rating_mva or math.inf
        ranges["angle", line.id] = 0, abs(math.degrees(angle_across(line, point))), grid.angle_limit_deg
        ranges["shifter", line.id] = 0, abs(math.degrees(added)), grid.phase_shift_limit_deg
        ranges["reactance", line.id] = 1, factor in (1, grid.facts_reactance_factor), 1
    for link in grid.links:
        ranges["link", link.id] = 0, point.taken.get(link.id, 0) * BASE, link.max_mw
    for bus in (one for one in grid.buses if one.id in point.voltage):
        served, new = point.served[bus.id] * BASE, design.generation.get(bus.id, 0)
        made = drawn[bus.id] * BASE + served
        ranges["real load", bus.id] = min(bus.load_mw, 0), served.real, max(bus.load_mw, 0)
        ranges["real power", bus.id] = 0, made.real, bus.gen_max_mw + new
        if model == "qc":
            ranges["voltage", bus.id] = bus.v_min, abs(point.voltage[bus.id]), bus.v_max
            ranges["reactive load", bus.id] = min(bus.load_mvar, 0), served.imag, max(bus.load_mvar, 0)
            ranges["reactive power", bus.id] = bus.gen_min_mvar - new / 2, made.imag, bus.gen_max_mvar + new / 2
    for zone, service in ((None, grid.service), *((one.id, one.service) for one in grid.zones)):
        for level, share in served_shares([one for one in grid.buses if zone in (None, one.zone)], point).items():
            ranges[level, zone] = getattr(service, level), share, 1
    return [name for name, (low, value, high) in ranges.items() if not low - ROUND_OFF <= value <= high + ROUND_OFF]


def floodable(grid):
    return [one.id for one in grid.substations if any(storm.flood_m.get(one.id) for storm in grid.scenarios)]


def freedom_of(grid, design, storm):
    """The flat freedom that a design leaves in a storm."""
    wet = {one.id for one in grid.buses if storm.flood_m.get(one.substation)}
    by_line = []
    for line in grid.lines:
        exists, hit = line.build_cost is None or line.id in design.build, line.id in storm.damaged + storm.destroyed
        closes = exists and line.id not in storm.destroyed and (not hit or line.id in design.harden)
        opens = not exists or hit or line.id in design.switch or not wet.isdisjoint((line.from_bus, line.to_bus))
        by_line.append((closes, opens, closes and line.id in design.facts, closes and line.id in design.pst))
    dry = [storm.flood_m.get(name, 0) <= design.protect.get(name, 0) for name in floodable(grid)]
    capacity = [design.generation.get(one.id, 0) / BASE for one in grid.buses]
    return np.concatenate((np.transpose(by_line).ravel(), dry, capacity))
