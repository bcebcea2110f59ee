"""A walk over designs within a budget, which judges each by the rows that are known. It needs no LP.

Each move buys the upgrade that lowers the risk most for its price, or, while the design is over its budget, sells the
one that is missed least. An upgrade that has just moved must rest, which drives the walk out of a local minimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.rows import Rows
from orgdt.runtime.work import spend
from orgdt.search.heuristics.items import Items
from orgdt.search.risk.space import LossSpace


@dataclass(frozen=True, eq=False)
class RiskRows:
    """Each says that one part of one scenario's loss is at least `need` − `matrix` · point.

    The parts are those of `LossSpace.losses`, and then the excess over the transport model.
    """

    space: LossSpace
    matrix: csr_array  # with nothing in the columns of the losses
    need: Floats
    slot: Ints  # part × scenarios + scenario

    @classmethod
    def of(cls, space: LossSpace, proven: Rows, estimated: Rows) -> "RiskRows":
        rows, place = proven + estimated, np.full(space.width, -1)
        place[space.losses] = np.arange(space.losses.size).reshape(space.losses.shape)
        slot = np.maximum.reduceat(place[rows.columns], rows.starts[:-1]) if len(rows) else np.zeros(0, dtype=int)
        slot[len(proven) :] += space.losses.shape[1]
        values = rows.values * (place[rows.columns] < 0)
        return cls(space, csr_array((values, rows.columns, rows.starts), (len(rows), space.width)), rows.rhs, slot)

    def floors(self) -> Floats:
        return np.append(self.space.form.lower[self.space.losses], np.zeros(self.space.losses.shape[1]))

    def parts_at(self, point: Floats) -> Floats:
        parts = self.floors()
        spend(tuning.WORK_A_TERM * self.matrix.nnz)
        np.maximum.at(parts, self.slot, self.need - self.matrix @ point)
        return parts

    def risks(self, parts: Floats, bills: Floats) -> Floats:
        """From a table of slots by designs, and one of the designs' bills by storm."""
        by_part = parts.reshape(-1, self.space.losses.shape[1], parts.shape[-1])
        carried = np.tensordot(self.space.group_weights, by_part[:-2], 1)
        return self.space.exposure.measures(np.maximum(by_part[-2], carried + by_part[-1]).T, bills)

    def nearest(self, points: list[Floats]) -> Ints:
        """A table of ranks by slots: the rows that come nearest to binding at any of `points`, or else −1."""
        slack = np.min([self.parts_at(one)[self.slot] - self.need + self.matrix @ one for one in points], axis=0)
        order = np.lexsort((slack, self.slot))
        rank = np.arange(len(order)) - np.searchsorted(self.slot[order], self.slot[order])
        table, kept = np.full((tuning.WALK_ROWS, len(self.floors())), -1), rank < tuning.WALK_ROWS
        table[rank[kept], self.slot[order[kept]]] = order[kept]
        return table


def walk(rows: RiskRows, chosen: Ints, items: Items, base: Floats, moves: int, random: np.random.Generator) -> Bools:
    """The items of the best design that it meets under the `chosen` rows, other than the one that it starts from."""
    space, held, named = rows.space, items.held.copy(), chosen >= 0
    effects = (rows.matrix[chosen[named]] @ items.columns.T).toarray()
    spared = -(items.columns @ space.bill_matrix.T).toarray()  # item by storm
    live = np.flatnonzero(held | (effects > 0).any(axis=0) | (spared > 0).any(axis=1) | _enabling(space, items))
    table, lack = np.zeros((*chosen.shape, len(live)), dtype=np.float32), np.full(chosen.shape, -np.inf)
    table[named] = effects[:, live]
    lack[named] = rows.need[chosen[named]] - rows.matrix[chosen[named]] @ (base + held @ items.columns)
    prices, rules = np.maximum(items.columns @ space.prices, 1e-9)[live], _Rules(space, items, base, live)
    left, floors = space.budget - space.prices @ base - prices @ held[live], rows.floors()[:, None]
    bills, spared = space.bills.at(base + held @ items.columns), spared[live]
    risk = float(rows.risks(np.maximum(lack.max(axis=0)[:, None], floors), bills)[0])
    best, least, rested_from = held.copy(), np.inf, np.zeros(len(live))
    for move in range(moves):
        selling, has = left < 0, held[live]
        if not len(able := np.flatnonzero(rules.allowed(held) & (has == selling))):
            break
        spend(tuning.WALK_WORK + tuning.WALK_WORK_A_TERM * lack.size * len(able))
        sign = 1 if selling else -1
        parts = np.maximum((lack[..., None].astype(np.float32) + sign * table[..., able]).max(axis=0), floors)
        risks = rows.risks(parts, bills + sign * spared[able])
        # The walk's own next move may pass the budget, but each affordable neighbour is a design.
        for neighbour in np.argsort(np.where(left + sign * prices[able] >= 0, risks, np.inf), kind="stable")[:2]:
            found = held.copy()
            found[live[able[neighbour]]] = not selling
            if left + sign * prices[able[neighbour]] >= 0 and risks[neighbour] < least and (found != items.held).any():
                best, least = found, float(risks[neighbour])
        merit = (risk - risks - 1e-7 * risk) / prices[able] * random.uniform(1 - tuning.WALK_NOISE, 1, len(able))
        rested = (rested_from[able] <= move) & (selling | (prices[able] <= space.budget))
        pick = int(np.argmax(np.where(rested | ~rested.any(), merit, -np.inf)))
        item = able[pick]
        held[live[item]], risk, left = not selling, float(risks[pick]), left + sign * prices[item]
        lack += sign * table[..., item]
        bills += sign * spared[item]
        rested_from[item] = move + random.integers(*tuning.WALK_TENURE)
    return best


def _enabling(space: LossSpace, items: Items) -> Bools:
    """New lines, which other upgrades may need."""
    return np.asarray(items.columns @ space.of_kinds(("build",)) > 0)


class _Rules:
    """What a design must keep to: one guard an asset, one of two twins, and no upgrade without its line."""

    def __init__(self, space: LossSpace, items: Items, base: Floats, live: Ints) -> None:
        self._items, self._live = items, live
        rows = space.design_rules
        matrix = csr_array((rows.values, rows.columns, rows.starts), (len(rows), space.width))
        effects = csr_array((matrix @ items.columns.T)[:, live])
        slack = matrix @ base - rows.rhs
        binding = np.flatnonzero(slack + effects.minimum(0).sum(axis=1) < -1e-9)
        self._effects, self._slack = effects[binding].tocoo(), slack[binding]

    def allowed(self, held: Bools) -> Bools:
        """By live item, whether it may be bought, or sold if it is held."""
        items, effects, has = self._items, self._effects, held[self._live]
        rival = held[items.twin] | ((items.ladder >= 0) & np.isin(items.ladder, items.ladder[held]))
        after = (self._slack + effects @ has.astype(float))[effects.row] + effects.data * np.where(has, -1, 1)[
            effects.col
        ]
        return (has | ~rival[self._live]) & (np.bincount(effects.col, after < -1e-9, len(has)) == 0)
