"""Swaps upgrades in and out under a budget, until a design meets every known row. It needs no LP.

This is row weighting, as in local search for set covering. Each move buys the best cure for one unmet row, and sells
what is missed least until the design is within the budget again. A row that stays unmet grows heavier, which drives
the search out of a local minimum. A design that meets all the rows is tested, and a failure adds more of them.
"""

from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.rows import Rows
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account, spend
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.master.space import DesignSpace
from orgdt.search.separation import Verdict

_MET = 1e-6
_FLAT_PENALTY = 0.3  # for missing a row at all, beside the share of it that is missed


class Ending(Enum):
    FOUND = auto()  # and the design is on record
    BLOCKED = auto()  # it found no design within the budget that meets the rows
    FAILED = auto()  # too many that did


def swap(separator: EstimatingSeparator, start: Floats, budget: float, random: np.random.Generator) -> Ending:
    walk, stalls = _Walk(separator, start, random), 0
    most_moves = tuning.swap_moves(separator.space.study.network.bus_count)
    separator.failures, separator.by_lp = 0, False
    with account("swaps") as tally:
        while separator.failures < tuning.SWAP_FAILURES and walk.moves < most_moves:
            check_deadline(separator.deadline)
            if not walk.settle(_eased(budget, separator), tuning.SWAP_PATIENCE):
                # Among many estimates a few are always wrong, and the heaviest are the likeliest.
                heaviest = walk.heaviest()
                forgotten = separator.master.forget(walk.rows.take(heaviest), tuning.ESTIMATES_FORGOTTEN)
                walk.excuse(heaviest[forgotten])
                if (stalls := stalls + 1) > tuning.SWAP_STALLS or not len(forgotten):
                    return Ending.BLOCKED
            elif len(missed := separator.master.missed_by(design := walk.point())):
                if not walk.add_rows(missed):
                    return Ending.BLOCKED
            elif (verdict := separator.settle(design)) is not Verdict.CUT_OFF:
                tally.found += verdict is Verdict.PASSED
                return Ending.FOUND if verdict is Verdict.PASSED else Ending.FAILED
    return Ending.FAILED


def _eased(budget: float, separator: EstimatingSeparator) -> float:
    """As failures mount the budget moves towards the incumbent's cost, so that their estimates still buy something."""
    first, last = tuning.SWAP_FAILURES_AT_BUDGET, tuning.SWAP_FAILURES
    if separator.failures <= first or separator.record.incumbent is None:
        return budget
    return budget + (separator.record.cost - budget) * (separator.failures - first) / (last - first)


class _Walk:
    """An item is one upgrade, as a set of the master's columns. Rows are taken in as designs come to miss them."""

    def __init__(self, separator: EstimatingSeparator, start: Floats, random: np.random.Generator) -> None:
        space = self._space = separator.space
        self._random, self._base = random, space.rounded(space.form.lower)
        self._items, self._held, self._twin = _items(space, start, self._base, separator.devices, separator.site_scores)
        self._prices = np.maximum(self._items @ space.form.cost, 1e-9)
        self._room = self._table = np.zeros((len(self._prices), 0), dtype=np.float32)  # item by row
        self._lack, self._weights = np.zeros(0), np.zeros(0)  # by row
        self._moved = np.full(len(self._prices), -np.inf)  # when each item last did
        self.rows, self.moves = Rows.none(), 0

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
            while self._prices @ self._held > budget and self._held.any():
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
        if len(cures):
            lack, table = self._lack[unmet], self._table[np.ix_(cures, unmet)]
            gain = (np.minimum(table, lack) + _FLAT_PENALTY * (table >= lack - _MET)) @ self._weights[unmet]
            self._flip(cures, gain / self._prices[cures])

    def _sell(self) -> None:
        held, lack = np.flatnonzero(self._held), self._lack.astype(np.float32)
        spend(tuning.SWAP_WORK + tuning.SWAP_WORK_A_TERM * len(held) * len(lack))
        loss = (_penalty(self._table[held] + lack) - _penalty(lack)) @ self._weights.astype(np.float32)
        self._flip(held, -(np.maximum(loss, 0) + 1e-3 * self._random.random(len(held))) / self._prices[held])

    def _flip(self, items: Ints, merit: Floats) -> None:
        """The best that has not just moved, if any."""
        rested = self._moved[items] < self.moves - self._random.integers(1, tuning.SWAP_TENURE)
        item = items[np.argmax(np.where(rested | ~rested.any(), merit, -np.inf))]
        self._lack += self._table[item] * (1.0 if self._held[item] else -1.0)
        self._held[item], self._moved[item] = not self._held[item], self.moves


def _penalty(lack: NDArray[np.float32]) -> NDArray[np.float32]:
    return (lack + np.float32(_FLAT_PENALTY)) * (lack > _MET)


def _items(
    space: DesignSpace, start: Floats, base: Floats, devices: bool, scores: Floats
) -> tuple[csr_array, Bools, Ints]:
    """Item by column, which items `start` has, and the twin of each, or else itself.

    A device on a hardened line is an item of its own. Its twin is the same device without the hardening.
    """
    form, kinds = space.form, ("build", "harden", "switch", "facts", "pst")
    lines = space.of_kinds(kinds[:2]) & (form.upper > 0)
    singles = np.flatnonzero(lines | (space.of_kinds(kinds) & (devices | (start > 0.5)) & (form.upper > 0)))
    survivors = {device: survivor for survivor, device, _ in space.investment.survivors.T.tolist()}
    items: list[tuple[dict[int, float], bool]] = []
    twins: dict[int, int] = {}
    for column in singles.tolist():
        surviving = column in survivors and start[survivors[column]] > 0.5
        items.append(({column: 1.0}, start[column] > 0.5 and not surviving))
        if column in survivors:
            twins |= {len(items): len(items) - 1, len(items) - 1: len(items)}
            items.append(({column: 1.0, survivors[column]: 1.0}, surviving))

    # Generation comes in pieces, each a part of the price of a line, at the sites that estimates have named most.
    line_price = float(np.median(form.cost[lines])) if lines.any() else 0.0
    named = np.argsort(-scores, kind="stable")[: min(tuning.SWAP_SITES, np.count_nonzero(scores))]
    for plant in np.union1d(named, np.flatnonzero((start > base)[space.megawatts])).tolist():
        site, column = space.sites[plant], space.megawatts[plant]
        held, price = start[column] - base[column], form.cost[column]
        pieces = [(held * share, True) for share in (1 / 8, 1 / 8, 1 / 4, 1 / 2) if held > 0]
        if form.cost[site] < line_price and price > 0:
            pieces += [(share * line_price / price, False) for share in tuning.SWAP_SIZES]
        for number, (mw, has) in enumerate(pieces):
            if sum(size for size, _ in pieces[: number + 1]) + base[column] <= form.upper[column] * (1 + _MET):
                pays = not base[site] and (number == 0 or not held)
                items.append(({column: mw, space.total: mw, site: float(pays)}, has))

    starts = np.cumsum([0] + [len(item) for item, _ in items])
    columns, values = [key for item, _ in items for key in item], [one for item, _ in items for one in item.values()]
    matrix = csr_array((np.array(values, dtype=float), np.array(columns, dtype=int), starts), (len(items), space.width))
    twin = np.array([twins.get(item, item) for item in range(len(items))], dtype=int)
    return matrix, np.array([has for _, has in items], dtype=bool), twin
