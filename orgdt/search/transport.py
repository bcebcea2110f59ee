"""The grid as a carrier of real power alone: bounds that every working operation keeps to.

A set of buses has as sources its generators, new capacity, negative loads and shunts, and lines of negative
resistance. Other lines inside it only lose power, and a line across its border delivers at most its capacity.
"""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.formulation.branch_flow import current_limit
from orgdt.grid.study import Study


@dataclass(frozen=True, eq=False)
class Transport:
    capacity: Floats  # by line
    extra: Floats  # what compensation adds to that
    supply: Floats  # by bus, without new capacity
    loads: Floats  # by bus, and then by group: critical and other
    sheddable: Floats  # by group, over the whole system

    @classmethod
    def of(cls, study: Study) -> "Transport":
        network = study.network
        compensated_x = network.x * network.facts_factor
        capacity = line_capacity(study, network.x)
        supply = network.gen_p_max + np.maximum(-network.load_p, 0)
        if study.model == "qc":
            lines = np.arange(network.line_count)
            current = np.maximum(current_limit(network, lines, network.x), current_limit(network, lines, compensated_x))
            supply += np.maximum(-network.shunt_g, 0) * network.v_max**2
            supply += np.bincount(network.from_bus, np.maximum(-network.r, 0) * current, network.bus_count)
        real = [row for row in network.service if not row.reactive]
        loads = np.zeros((network.bus_count, len(real)))
        for group, row in enumerate(real):
            loads[row.buses, group] = network.load_p[row.buses]
        extra = np.maximum(line_capacity(study, compensated_x) - capacity, 0)
        return cls(capacity, extra, supply, loads, np.array([row.demand - row.required for row in real]))


def line_capacity(study: Study, x: Floats) -> Floats:
    """The most real power that each line can deliver at either end, with reactance `x`."""
    network = study.network
    g, beta = network.r / (network.r**2 + x**2), np.abs(x) / (network.r**2 + x**2)
    if study.model == "dc":
        return np.minimum(network.rating, beta * network.angle_limit)
    # Delivered at the end with voltage a, from the end with b: g (wc/t − a²) ± β ws/t, with wc/t ≤ a b.
    ends = [
        (network.v_min[network.from_bus] / network.tap, network.v_max[network.from_bus] / network.tap),
        (network.v_min[network.to_bus], network.v_max[network.to_bus]),
    ]
    resistive = np.zeros(network.line_count)
    for (low, high), (far_low, far_high) in (ends, ends[::-1]):
        a = np.clip(far_high / 2, low, high)
        negative = high**2 - low * far_low * np.cos(network.angle_limit)
        resistive = np.maximum(resistive, np.abs(g) * np.where(g >= 0, a * (far_high - a), negative))
    return np.minimum(network.rating, resistive + beta * ends[0][1] * ends[1][1] * np.sin(network.angle_limit))
