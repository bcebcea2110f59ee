"""The flows of model.md on a `Case`, to set beside another tool's own."""

import math


def branch_flows(case, branch, voltages):
    """The MVA that enter at each end. `voltages` holds each bus's magnitude, and its angle in degrees."""
    (u, start), (v, end) = voltages[branch.from_bus], voltages[branch.to_bus]
    series, t, angle = 1 / complex(branch.r, branch.x), branch.tap, math.radians(start - end - branch.shift_deg)
    g, beta, wc, ws = series.real, series.imag, u * v * math.cos(angle), u * v * math.sin(angle)
    own = complex(g, -(beta + branch.b / 2))
    at_from = own * u**2 / t**2 + complex(-(g * wc + beta * ws), beta * wc - g * ws) / t
    at_to = own * v**2 + complex(-(g * wc - beta * ws), beta * wc + g * ws) / t
    return case.base_mva * at_from, case.base_mva * at_to


def generation_needed(case, voltages):
    """By bus, the MVA that balance its load, its shunt and its branches."""
    needed = {
        bus.id: complex(bus.load_mw, bus.load_mvar) + complex(bus.shunt_mw, -bus.shunt_mvar) * voltages[bus.id][0] ** 2
        for bus in case.buses
        if bus.in_service
    }
    for branch in case.branches:
        if branch.in_service and branch.from_bus in needed and branch.to_bus in needed:
            at_from, at_to = branch_flows(case, branch, voltages)
            needed[branch.from_bus] += at_from
            needed[branch.to_bus] += at_to
    return needed


def remarks(case, caplog):
    caplog.clear()
    with caplog.at_level("INFO", "orgdt"):
        case.notes.flush()
    return caplog.text
