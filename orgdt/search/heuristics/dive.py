"""A dive rounds the master upwards until every scenario passes."""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.grid.kinds import DEVICES
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.heuristics.trim import trim
from orgdt.search.master.problem import WHOLE
from orgdt.search.master.space import FREE, DesignSpace, Fixings
from orgdt.search.separation import Verdict


class Dives:
    """From `near` the incumbent, or else from the tree's most promising node."""

    def __init__(self, separator: EstimatingSeparator, random: np.random.Generator, *, near: bool) -> None:
        self._separator, self._random, self._near = separator, random, near
        self.share = tuning.GUESSED_DIVE_SHARE if separator.guessing else 1.0

    def run(self, best: Floats, node: Fixings | None) -> None:
        separator, space, random = self._separator, self._separator.space, self._random
        start = shaken(space, best, random, random.uniform(*tuning.SHARE_OPEN)) if self._near else space.all_free()
        if node is not None and not self._near:
            start[node == 1] = 1
        separator.devices = random.random() > tuning.WITHOUT_DEVICES
        dive_and_trim(separator, start if separator.devices else without_devices(space, start, best), tuning.RESTARTS)


def shaken(space: DesignSpace, best: Floats, random: np.random.Generator, share_open: float) -> Fixings:
    """About `share_open` of the upgrades that are bought whole are open, and all generation. One is ruled out."""
    form, fixings = space.form, space.all_free()
    owned = np.flatnonzero((best > 0.5) & form.integer & (form.lower == 0) & ~space.of_kinds(("generation",)))
    fixings[owned[random.random(len(owned)) > share_open]] = 1
    if form.cost[owned].any():  # a dear one more often
        space.bar(fixings, int(random.choice(owned, p=form.cost[owned] / form.cost[owned].sum())))
    return fixings


def without_devices(space: DesignSpace, fixings: Fixings, kept: Floats | float = 0.0) -> Fixings:
    """Rounding tends to buy a device for each sliver that a design lacks, where one more line would do for all."""
    return np.where(space.of_kinds(DEVICES) & (kept == 0) & (fixings == FREE), 0, fixings).astype(np.int8)


def dive_and_trim(separator: EstimatingSeparator, start: Fixings, restarts: int) -> bool:
    with account("dives") as tally:
        cost = separator.cost
        separator.best()
        if (design := dive(separator, start, cost, restarts)) is not None:
            trim(separator, design)
        tally.found += separator.cost < cost
    return design is not None


def dive(
    separator: EstimatingSeparator, start: Fixings, cutoff: float, restarts: int, least_megawatts: Floats | None = None
) -> Floats | None:
    """A design that works, unless the dive reaches `cutoff` first.

    After each of its first failures it `restarts`, with the new estimates. After later ones it keeps what it has.
    """
    space, fixings, separator.failures = separator.space, start.copy(), 0
    while separator.failures < tuning.MOST_DIVE_FAILURES:
        if (design := _rounded_up(separator, fixings, least_megawatts, cutoff)) is None:
            return None
        failures = separator.failures
        if (verdict := separator.settle(design)) is not Verdict.CUT_OFF:
            return design if verdict is Verdict.PASSED else None
        if failures < separator.failures <= restarts:
            fixings = start.copy()
        elif failures < separator.failures:
            fixings[(design > 0.5) & space.form.integer] = 1
            if separator.failures > restarts + tuning.FREE_GENERATION_FAILURES:
                least_megawatts = design[space.megawatts]
    return None


def first_guess(separator: EstimatingSeparator, start: Fixings, cutoff: float) -> Floats | None:
    """A design that meets the rows so far. It has not been tested."""
    return _rounded_up(separator, start.copy(), None, cutoff)


def _rounded_up(
    separator: EstimatingSeparator, fixings: Fixings, least_megawatts: Floats | None, cutoff: float
) -> Floats | None:
    """Adds to `fixings` until the master's optimum is whole."""
    master, space, rounds, separator.by_lp = separator.master, separator.space, 0, True
    while True:
        check_deadline(separator.deadline)
        master.fix(fixings, least_megawatts)
        if (point := master.solve(cutoff)) is None:
            return None
        fractionality = master.fractionality(point)
        sites, fractionality[space.sites] = space.sites[fractionality[space.sites] > WHOLE], 0.0
        if len(fractional := np.flatnonzero(fractionality > WHOLE)):
            rounds = rounds + 1 if rounds < tuning.DIVE_CUT_ROUNDS and separator.cut_fraction(point, rounds) else 0
            if not rounds:
                order = fractional[np.argsort(-point[fractional], kind="stable")]
                fixings[order[: 1 + int(tuning.SHARE_ROUNDED * len(order))]] = 1
            continue
        point[sites] = 1.0
        if space.form.objective(design := space.rounded(point)) < cutoff or not len(sites):
            return design
        # The LP has paid only a share of each site's price.
        fixings[sites[np.argmax(point[space.megawatts][np.searchsorted(space.sites, sites)])]] = 1
