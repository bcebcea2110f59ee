"""The things that swaps buy and sell. An item is one upgrade, as a set of the master's columns."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.kinds import DEVICES, GUARDS
from orgdt.search.master.space import DesignSpace

_MET = 1e-6


@dataclass(frozen=True, eq=False)
class Items:
    """A device on a hardened line is an item of its own. Its twin is the same device without the hardening."""

    columns: csr_array  # item by column
    held: Bools
    twin: Ints  # or else the item itself
    ladder: Ints  # for a guard of several strengths, its weakest item, which the higher ones follow; else −1


def items_of(
    space: DesignSpace, start: Floats, base: Floats, devices: bool | Bools, scores: Floats, piece: float | None = None
) -> Items:
    """Those that add to `base`, with the ones that `start` has held.

    Generation comes at the sites with the highest `scores`, in parts of the price `piece`, or else of a typical line.
    """
    form, stepped = space.form, np.isin(np.arange(space.width), space.investment.steps)
    assets = space.of_kinds(("build", *GUARDS)) & (form.upper > 0)
    singles = np.flatnonzero(
        (assets & ~stepped) | (space.of_kinds(DEVICES) & (devices | (start > 0.5)) & (form.upper > 0))
    )
    # A device's second item has the survivor of the weakest grade, and of any other grade that `start` has.
    survivor, device, grade = space.investment.survivors[:, np.isin(space.investment.survivors[1], singles)]
    paired, weakest = np.unique(device, return_index=True)
    taken = start[grade] > 0.5
    taken[weakest] = True
    item_of = np.zeros(space.width, dtype=int)
    item_of[singles] = np.arange(len(singles)) + np.searchsorted(paired, singles)
    count, bare = len(singles) + len(paired), item_of[paired]
    rows = np.concatenate((item_of[singles], bare + 1, item_of[device[taken]] + 1))
    entries = np.ones(len(rows)), (rows, np.concatenate((singles, paired, survivor[taken])))
    has = np.zeros(count, dtype=bool)
    has[item_of[singles]], has[bare + 1] = start[singles] > 0.5, start[survivor[weakest]] > 0.5
    has[bare] &= ~has[bare + 1]

    items: list[tuple[dict[int, float], bool]] = []  # those that follow
    below, ladder = dict(space.investment.steps.T.tolist()), dict[int, int]()
    place = {column: number for number, column in enumerate(np.flatnonzero(assets & stepped).tolist())}
    for column, item in place.items():
        steps, ladder[item] = {column: 1.0}, item
        if (lower := place.get(below.get(column, -1))) is not None:
            steps, ladder[item] = items[lower][0] | steps, ladder[lower]
            items[lower] = items[lower][0], items[lower][1] and start[column] < 0.5
        items.append((steps, start[column] > 0.5))

    priced = space.prices[assets]
    piece = piece or (float(np.median(priced)) if len(priced) else 0.0)
    named = np.argsort(-scores, kind="stable")[: min(tuning.SWAP_SITES, np.count_nonzero(scores))]
    for plant in np.union1d(named, np.flatnonzero((start > base)[space.megawatts])).tolist():
        site, column = space.sites[plant], space.megawatts[plant]
        held, price = start[column] - base[column], space.prices[column]
        pieces = [(held * share, True) for share in (1 / 8, 1 / 8, 1 / 4, 1 / 2) if held > 0]
        if space.prices[site] < piece and price > 0:
            pieces += [(share * piece / price, False) for share in tuning.SWAP_SIZES]
        for number, (mw, bought) in enumerate(pieces):
            if sum(size for size, _ in pieces[: number + 1]) + base[column] <= form.upper[column] * (1 + _MET):
                pays = not base[site] and (number == 0 or not held)
                items.append(({column: mw, space.total: mw, site: float(pays)}, bought))

    starts = np.cumsum([0] + [len(item) for item, _ in items])
    columns, values = [key for item, _ in items for key in item], [one for item, _ in items for one in item.values()]
    matrix = csr_array((np.array(values, dtype=float), np.array(columns, dtype=int), starts), (len(items), space.width))
    twin, ladders = np.arange(count + len(items)), np.full(count + len(items), -1)
    twin[bare], twin[bare + 1] = bare + 1, bare
    ladders[count : count + len(place)] = count + np.array([ladder[item] for item in range(len(place))], dtype=int)
    matrix = csr_array(vstack((csr_array(entries, shape=(count, space.width)), matrix)))
    return Items(matrix, np.append(has, np.array([one for _, one in items], dtype=bool)), twin, ladders)
