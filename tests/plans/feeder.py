"""A grid whose losses can be worked out by hand: one plant, and a lossless line to each of two loads."""

from dataclasses import replace

from orgdt import LostLoadValue
from tests.support import bus, instance, line, plant

LOSS_AT_2, LOSS_AT_3 = 40 * 10 * 1000, 30 * 10 * 100  # dollars, in a storm of ten hours


def feeder(storms, rates=None, mw=300, **keys):
    """With `rates`, each storm lasts ten hours."""
    buses = [plant("1", mw), bus("2", load_mw=40, critical=True), bus("3", load_mw=30)]
    lines = [line("1-2", harden_cost=100_000, r=0), line("1-3", harden_cost=500_000, r=0)]
    grid = instance(buses, lines, storms, **{"lost_load_value": LostLoadValue(critical=1000, other=100), **keys})
    if rates is None:
        return grid
    rated = (replace(one, per_year=rate, hours=10) for one, rate in zip(grid.scenarios, rates, strict=True))
    return replace(grid, scenarios=tuple(rated))
