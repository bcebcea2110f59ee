"""Takes out of a working design what no scenario misses."""

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.runtime.clock import check_deadline
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.master.problem import WHOLE


def trim(separator: EstimatingSeparator, design: Floats, beyond: Floats | None = None) -> None:
    """Drops each upgrade that it can, dearest first, for as long as the design could still become the best.

    What was bought `beyond` a guess was bought on the word of estimates, so they get no say in whether it stays.
    """
    works = separator.works if beyond is None else separator.works_after_all
    space, record, form = separator.space, separator.record, separator.space.form
    prices, separator.by_lp = form.cost.copy(), False
    prices[space.sites] += form.cost[space.megawatts] * design[space.megawatts]
    optional = np.flatnonzero((design > 0.5) & form.integer & ((form.lower if beyond is None else beyond) == 0))
    optional = optional[np.argsort(-prices[optional], kind="stable")]
    for column, hope in zip(optional, np.cumsum(prices[optional][::-1])[::-1], strict=True):
        check_deadline(separator.deadline)
        if form.objective(design) - hope > separator.cost * (1 + WHOLE):
            return
        trial = design.copy()
        trial[column] = 0.0
        trial = space.rounded(trial)
        possible = form.objective(trial) >= record.bound * (1 - WHOLE) and form.violation(trial) < WHOLE
        if possible and works(trial):
            design = trial


def shrink(separator: EstimatingSeparator) -> None:
    """Bisects on each of the incumbent's generators, until what is left to gain is a small part of the gap allowed."""
    space, record, best, separator.by_lp = separator.space, separator.record, separator.best(), False
    for column in () if best is None else space.megawatts[best[space.megawatts] > 0]:
        low, price = space.form.lower[column], space.form.cost[column]
        for halving in range(tuning.MOST_HALVINGS):
            trial, step = np.array(separator.best()), min(max(record.gap, 1e-4), 1e-2) * record.cost / 2
            if price * (trial[column] - low) <= step:
                break
            # Most are as small as they can be already.
            trial[column] = (low + trial[column]) / 2 if halving else trial[column] - step / price
            if not separator.works(trial, despite_estimates=True):
                low = trial[column]
