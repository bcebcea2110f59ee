"""Shortfalls, between an array in the order of `Network.service` and the records of a result."""

import math
from collections import defaultdict

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.per_unit import Network, ServiceRow
from orgdt.grid.result import AcPoint, Shortfall

_NONE = Shortfall.of((0, 0, 0, 0))


def system_shortfall(network: Network, short: Floats) -> Shortfall:
    return Shortfall.of(short[:4] * network.base_mva)


def zone_shortfalls(network: Network, short: Floats) -> dict[str, Shortfall]:
    """Of each zone that misses a service level."""
    figures: dict[str, Floats] = defaultdict(lambda: np.zeros(4))
    for row, value in zip(network.service, short, strict=True):
        if row.zone is not None and value > 0:
            figures[row.zone][_place(row)] = value * network.base_mva
    return {zone: Shortfall.of(four) for zone, four in figures.items()}


def bus_shortfalls(network: Network, short: Floats) -> dict[str, float]:
    """In MW, of each bus that gets less than its `min_served`."""
    rows = zip(network.service, short.tolist(), strict=True)
    return {row.bus: value * network.base_mva for row, value in rows if row.bus is not None and value > 0}


def shortfalls_of(network: Network, point: AcPoint) -> Floats:
    def figure(row: ServiceRow) -> float:
        if row.bus is not None:
            return point.bus_shortfall.get(row.bus, 0.0)
        record = point.shortfall if row.zone is None else point.zone_shortfall.get(row.zone, _NONE)
        return float(list(vars(record).values())[_place(row)])

    return np.array(list(map(figure, network.service))) / network.base_mva


def shed_pct(network: Network, short: Floats) -> dict[tuple[str | None, bool], float]:
    """μ, by zone (None for the whole system) and by whether the load is critical."""
    groups: dict[tuple[str | None, bool], list[tuple[float, float]]] = defaultdict(list)
    for row, value in zip(network.service, short, strict=True):
        if row.bus is None:
            groups[row.zone, row.critical].append((value, row.demand))
    sizes = {key: [math.hypot(*parts) for parts in zip(*rows, strict=True)] for key, rows in groups.items()}
    return {key: 100 * missed / demand if demand else 0.0 for key, (missed, demand) in sizes.items()}


def _place(row: ServiceRow) -> int:
    """Among the fields of `Shortfall`."""
    return 2 * (not row.critical) + row.reactive
