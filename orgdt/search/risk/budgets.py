"""A useful range of budgets, for a plan that is given none."""

import math

import numpy as np

from orgdt import tuning
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.separation import LossCuts, LossSeparator
from orgdt.search.risk.space import LossSpace

_ROUND_FIGURES = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def useful_budgets(space: LossSpace, cuts: LossCuts, appraiser: Appraiser) -> list[float]:
    """Round figures about the least that it could cost to avoid nearly all of the loss that can be avoided.

    That cost is the transport model's. Where that model sees nothing to avoid, a few typical upgrades stand in for it.
    """
    baseline, form = appraiser.frontier.best[0], space.form
    for_sale = form.integer & (form.lower < form.upper)
    prices = space.full_prices.copy()
    prices[space.sites] += space.prices[space.megawatts] * form.upper[space.megawatts] / 10
    if not len(prices := prices[for_sale & (prices > 0)]) or not baseline.risk:
        return []
    start = space.point_of(baseline.design)
    least = space.risk(space.generous(), space.transport.least_loss(space.investment.most_freedom())[0])
    now = space.risk(start, space.transport.least_loss(space.freedoms(start))[0])
    spend = 4 * float(np.median(prices))
    if now - least > tuning.UNAVOIDED_SHARE * baseline.risk:
        limited = space.cheapest_for(least + tuning.UNAVOIDED_SHARE * (now - least))
        spend = max(LossSeparator(limited, cuts, appraiser, 0).root_rounds(screens=False), default=0) - baseline.cost
    everything = float(space.prices @ form.upper) - baseline.cost
    spends = np.clip(spend * np.array(tuning.BUDGET_SHARES), prices.min(), everything)
    return [baseline.cost + _rounded_up(one) for one in spends]


def _rounded_up(dollars: float) -> float:
    unit = 10.0 ** math.floor(math.log10(dollars))
    return next(figure * unit for figure in _ROUND_FIGURES if figure * unit >= dollars * (1 - 1e-9))
