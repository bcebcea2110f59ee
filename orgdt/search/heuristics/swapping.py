"""Swaps upgrades in and out under a budget, until a design meets every known row. It needs no LP.

This is row weighting, as in local search for set covering. Each move buys the best cure for one unmet row, and sells
what is missed least until the design is within the budget again. A row that stays unmet grows heavier, which drives
the search out of a local minimum. A design that meets all the rows is tested, and a failure adds more of them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.conic.rows import Rows
from orgdt.grid.kinds import DEVICES
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account, spend
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.heuristics.items import items_of
from orgdt.search.heuristics.trim import trim
from orgdt.search.master.space import DesignSpace, Fixings
from orgdt.search.separation import Verdict

_MET = 1e-6
_FLAT_PENALTY = 0.3  # for missing a row at all, beside the share of it that is missed


@dataclass(frozen=True)
class Reach:
    """How far one run may go."""

    name: str  # of its account
    failures: int  # of designs that it tests
    patience: int  # moves to a stall
    stalls: int
    sellable: int | None = None  # of the items that it starts with; or else all


_FAR = Reach("swaps", tuning.SWAP_FAILURES, tuning.SWAP_PATIENCE, tuning.SWAP_STALLS)


class Swaps:
    """Each run aims at twice the last saving, or else at half the last aim."""

    def __init__(self, separator: EstimatingSeparator, random: np.random.Generator, *, devices: bool) -> None:
        self._separator, self._random, self._devices = separator, random, devices
        self._saving = tuning.NEXT_SAVING if devices else tuning.MOST_SAVING
        self.share = tuning.DEVICE_SWAP_SHARE if devices else tuning.SWAP_SHARE
        self.share *= not devices or bool(separator.space.of_kinds(DEVICES).any())

    def run(self, best: Floats, node: Fixings | None) -> None:
        separator, saving = self._separator, self._saving
        cost, separator.devices = separator.cost, self._devices
        swap_and_trim(separator, best, max(cost * (1 - saving), (cost + separator.record.bound) / 2), self._random)
        saving = min(max(2 * (1 - separator.cost / cost), saving / 2), 2 * saving)
        self._saving = tuning.NEXT_SAVING if saving < tuning.LEAST_SAVING else min(saving, tuning.MOST_SAVING)


class Replacements:
    """Short runs that sell only a few upgrades, so that the walk stays where its estimates are accurate."""

    def __init__(self, separator: EstimatingSeparator, random: np.random.Generator) -> None:
        self._separator, self._random = separator, random
        self.share = tuning.REPLACING_SHARE * (separator.space.study.network.bus_count > tuning.SMALL_GRID)

    def run(self, best: Floats, node: Fixings | None) -> None:
        separator, random = self._separator, self._random
        separator.devices = random.random() > tuning.WITHOUT_DEVICES
        failures, patience, most_sold = tuning.REPLACING_REACH
        reach = Reach("replacements", failures, patience, 0, int(random.integers(most_sold)) + 1)
        swap_and_trim(separator, best, separator.cost * (1 - tuning.LEAST_SAVING), random, reach)


def swap_and_trim(
    separator: EstimatingSeparator, start: Floats, budget: float, random: np.random.Generator, reach: Reach = _FAR
) -> bool:
    """True if it has put a design on record."""
    with account(reach.name) as tally:
        tally.found += (found := _swap(separator, start, budget, random, reach))
        if found and (best := separator.best()) is not None:
            trim(separator, best)
    return found


def _swap(
    separator: EstimatingSeparator, start: Floats, budget: float, random: np.random.Generator, reach: Reach
) -> bool:
    walk, stalls = Walk(separator.space, start, separator.devices, separator.site_scores, random), 0
    if reach.sellable is not None:
        walk.keep_all_but(reach.sellable)
    most_moves = tuning.swap_moves(separator.space.study.network.bus_count)
    separator.failures, separator.by_lp = 0, False
    while separator.failures < reach.failures and walk.moves < most_moves:
        check_deadline(separator.deadline)
        if not walk.settle(_eased(budget, separator), reach.patience):
            if (stalls := stalls + 1) > reach.stalls:
                return False
            # Among many estimates a few are always wrong, and the heaviest are the likeliest.
            heaviest = walk.heaviest()
            if not len(forgotten := separator.master.forget(walk.rows.take(heaviest), tuning.ESTIMATES_FORGOTTEN)):
                return False
            walk.excuse(heaviest[forgotten])
        elif len(missed := separator.master.missed_by(design := walk.point())):
            if not walk.add_rows(missed):
                return False
        elif (verdict := separator.settle(design)) is not Verdict.CUT_OFF:
            return verdict is Verdict.PASSED
    return False


def _eased(budget: float, separator: EstimatingSeparator) -> float:
    """As failures mount the budget moves towards the incumbent's cost, so that their estimates still buy something."""
    first, last = tuning.SWAP_FAILURES_AT_BUDGET, tuning.SWAP_FAILURES
    if separator.failures <= first or separator.cost == np.inf:
        return budget
    return budget + (separator.cost - budget) * (separator.failures - first) / (last - first)


class Walk:
    """Rows are taken in as designs come to miss them."""

    def __init__(
        self, space: DesignSpace, start: Floats, devices: bool, site_scores: Floats, random: np.random.Generator
    ) -> None:
        self._space, self._random, self._base = space, random, space.rounded(space.form.lower)
        items = items_of(space, start, self._base, devices, site_scores)
        self._items, self._held, self._twin, self._ladder = items.columns, items.held, items.twin, items.ladder
        self._prices = np.maximum(self._items @ space.form.cost, 1e-9)
        self._room = self._table = np.zeros((len(self._prices), 0), dtype=np.float32)  # item by row
        self._lack, self._weights = np.zeros(0), np.zeros(0)  # by row
        self._moved = np.full(len(self._prices), -np.inf)  # when each item last did
        self._sellable = np.ones(len(self._prices), dtype=bool)
        self.rows, self.moves = Rows.none(), 0

    def keep_all_but(self, count: int) -> None:
        """Only so many of the items that are now held may be sold. They are drawn in proportion to their prices."""
        held = np.flatnonzero(self._held)
        drawn = np.argsort(self._random.exponential(size=len(held)) / self._prices[held])
        self._sellable[held[drawn[count:]]] = False

    def point(self) -> Floats:
        space, point = self._space, self._base + self._held @ self._items
        point[space.sites] = np.maximum(point[space.sites], point[space.megawatts] > 0)
        return space.rounded(point)

    def add_rows(self, rows: Rows) -> bool:
        """False if the walk cannot see that it misses them, which rounding errors can cause."""
        matrix = csr_array((rows.values, rows.columns, rows.starts), shape=(len(rows), self._space.width))
        table, need = (self._items @ matrix.T).toarray(), rows.rhs - matrix @ self._base
        scale = np.where(need > 0, need, np.maximum(np.abs(table).max(axis=0, initial=0), _MET))
        spend(tuning.POOL_WORK + tuning.SWAP_WORK_A_TERM * table.size)
        known, self.rows = len(self.rows), self.rows + rows
        if len(self.rows) > self._room.shape[1]:
            self._room = np.pad(self._room, ((0, 0), (0, len(self.rows))))
        self._table = self._room[:, : len(self.rows)]
        self._table[:, known:] = table / scale
        self._lack = np.append(self._lack, (need - self._held @ table) / scale)
        self._weights = np.append(self._weights, np.full(len(rows), np.median(self._weights) if known else 1))
        self.moves += len(rows)
        return bool((self._lack[known:] > _MET).any())

    def heaviest(self) -> Ints:
        return np.argsort(-self._weights, kind="stable")[: 1 + len(self._weights) // 4]

    def excuse(self, rows: Ints) -> None:
        self._lack[rows], self._weights[rows], self._table[:, rows] = -1.0, 0.0, 0.0

    def settle(self, budget: float, most_moves: int) -> bool:
        """Moves until the design is within `budget` and meets its rows."""
        budget -= self._space.form.objective(self._base)
        for _ in range(most_moves):
            while self._prices @ self._held > budget and (self._held & self._sellable).any():
                self._sell()
            if not len(unmet := np.flatnonzero(self._lack > _MET)):
                return True
            self.moves += 1
            self._weights[unmet] += 1
            self._buy(unmet)
        return False

    def _buy(self, unmet: Ints) -> None:
        cures = np.flatnonzero(
            (self._table[:, self._random.choice(unmet)] > 0) & ~(self._held | self._held[self._twin])
        )
        spend(tuning.SWAP_WORK + tuning.SWAP_WORK_A_TERM * len(unmet) * len(cures))
        # A stronger guard takes the place of the one that is there.
        standing, held = np.full(len(self._held) + 1, -1), np.flatnonzero(self._held & (self._ladder >= 0))
        standing[self._ladder[held]] = held
        cures = cures[cures > standing[self._ladder[cures]]]
        if len(cures):
            replaced = standing[self._ladder[cures]]
            lack, table, prices = self._lack[unmet], self._table[np.ix_(cures, unmet)], self._prices[cures]
            if len(held):
                table = table - self._table[np.ix_(replaced, unmet)] * (replaced >= 0)[:, None]
                prices = np.maximum(prices - self._prices[replaced] * (replaced >= 0), 1e-9)
            gain = (np.minimum(table, lack) + _FLAT_PENALTY * (table >= lack - _MET)) @ self._weights[unmet]
            if (lower := standing[self._ladder[self._flip(cures, gain / prices)]]) >= 0:
                self._flip(np.array([lower]), np.zeros(1))

    def _sell(self) -> None:
        held, lack = np.flatnonzero(self._held & self._sellable), self._lack.astype(np.float32)
        spend(tuning.SWAP_WORK + tuning.SWAP_WORK_A_TERM * len(held) * len(lack))
        loss = (_penalty(self._table[held] + lack) - _penalty(lack)) @ self._weights.astype(np.float32)
        self._flip(held, -(np.maximum(loss, 0) + 1e-3 * self._random.random(len(held))) / self._prices[held])

    def _flip(self, items: Ints, merit: Floats) -> int:
        """The best that has not just moved, if any."""
        rested = self._moved[items] < self.moves - self._random.integers(1, tuning.SWAP_TENURE)
        item = items[np.argmax(np.where(rested | ~rested.any(), merit, -np.inf))]
        self._lack += self._table[item] * (1.0 if self._held[item] else -1.0)
        self._held[item], self._moved[item] = not self._held[item], self.moves
        return int(item)


def _penalty(lack: NDArray[np.float32]) -> NDArray[np.float32]:
    return (lack + np.float32(_FLAT_PENALTY)) * (lack > _MET)
