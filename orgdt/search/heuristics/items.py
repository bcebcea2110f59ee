"""The things that swaps buy and sell. An item is one upgrade, as a set of the master's columns."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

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
    survivors: dict[int, list[int]] = {}  # by device: that of the weakest grade, and of any other that `start` has
    for survivor, device, grade in space.investment.survivors.T.tolist():
        if device not in survivors or start[grade] > 0.5:
            survivors.setdefault(device, []).append(survivor)
    items: list[tuple[dict[int, float], bool]] = []
    twins: dict[int, int] = {}
    for column in singles.tolist():
        surviving = column in survivors and start[survivors[column][0]] > 0.5
        items.append(({column: 1.0}, start[column] > 0.5 and not surviving))
        if column in survivors:
            twins |= {len(items): len(items) - 1, len(items) - 1: len(items)}
            items.append((dict.fromkeys((column, *survivors[column]), 1.0), surviving))

    below, ladder = dict(space.investment.steps.T.tolist()), dict[int, int]()
    place = {column: len(items) + number for number, column in enumerate(np.flatnonzero(assets & stepped).tolist())}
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
        for number, (mw, has) in enumerate(pieces):
            if sum(size for size, _ in pieces[: number + 1]) + base[column] <= form.upper[column] * (1 + _MET):
                pays = not base[site] and (number == 0 or not held)
                items.append(({column: mw, space.total: mw, site: float(pays)}, has))

    starts = np.cumsum([0] + [len(item) for item, _ in items])
    columns, values = [key for item, _ in items for key in item], [one for item, _ in items for one in item.values()]
    matrix = csr_array((np.array(values, dtype=float), np.array(columns, dtype=int), starts), (len(items), space.width))
    twin = np.array([twins.get(item, item) for item in range(len(items))], dtype=int)
    ladders = np.array([ladder.get(item, -1) for item in range(len(items))], dtype=int)
    return Items(matrix, np.array([has for _, has in items], dtype=bool), twin, ladders)
