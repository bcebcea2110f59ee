"""What the points of a plan are worth, beside what they cost."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from orgdt.errors import InputError
from orgdt.grid.instance import Event, Instance, Scenario
from orgdt.grid.plan import Benefit, Plan, PlanSettings, Programme


def check_horizon(years: float, discount: float, upkeep: float = 0.0) -> None:
    if not 0 <= upkeep < 1:
        raise InputError(f"the upkeep is {upkeep:g}; it must be a fraction from 0 up to 1, such as 0.02 for 2% a year")
    if not 0 < years <= 1000:
        raise InputError(f"the number of years is {years:g}; it must be above 0, and at most 1,000")
    if not 0 <= discount < 1:
        raise InputError(
            f"the discount rate is {discount:g}; it must be a fraction from 0 up to 1, such as 0.07 for 7%"
        )


def annuity(years: float, discount: float) -> float:
    """What a dollar at the end of each year is worth today."""
    return -math.expm1(-years * math.log1p(discount)) / discount if discount else years


def year_weights(count: int, years: float, discount: float) -> tuple[float, ...]:
    """What a dollar a year is worth under each design of a programme. The last design lasts to the end."""
    ends = [annuity(one, discount) for one in (*range(count), years)]
    return tuple(later - earlier for earlier, later in pairwise(ends))


def with_benefits(plan: Plan, instance: Instance) -> Plan:
    """On the instance's scenarios."""
    rates = [instance.per_year(one) for one in instance.scenarios]

    def yearly(key: str) -> list[float]:
        by_storm = ([getattr(storm, key) or 0.0 for storm in one.scenarios] for one in plan.points)
        return [math.fsum(rate * figure for rate, figure in zip(rates, one, strict=True)) for one in by_storm]

    return valued(plan, *map(yearly, ("loss", "lost_mwh", "repair_cost")))


def valued(plan: Plan, losses: Sequence[float], lost_mwh: Sequence[float], bills: Sequence[float]) -> Plan:
    """With its benefits, given what each point is expected to lose in a year. `bills` are a part of `losses`."""
    points, terms = plan.points, plan.study
    dollars, mwh, repairs = ([figures[0] - one for one in figures] for figures in (losses, lost_mwh, bills))
    factor, spent = annuity(terms.years, terms.discount), [one.cost - points[0].cost for one in points]
    costs = [one * (1 + terms.upkeep * factor) for one in spent]
    nets = [factor * gain - cost for gain, cost in zip(dollars, costs, strict=True)]

    def benefit(at: int) -> Benefit:
        cheaper = max((one for one in range(at) if spent[one] < spent[at]), key=spent.__getitem__, default=None)
        return Benefit(
            avoided_mwh=mwh[at],
            avoided_dollars=dollars[at],
            last_dollar=None if cheaper is None else (dollars[at] - dollars[cheaper]) / (spent[at] - spent[cheaper]),
            present_value=factor * dollars[at],
            net=nets[at],
            ratio=factor * dollars[at] / costs[at] if spent[at] > 0 else None,
            best=at == nets.index(max(nets)),
            avoided_repairs=repairs[at],
        )

    points = tuple(replace(point, benefit=benefit(at)) for at, point in enumerate(points))
    return replace(plan, points=points, programme=_programme(terms, losses, spent) if terms.yearly else None)


def _programme(terms: PlanSettings, losses: Sequence[float], spent: Sequence[float]) -> Programme:
    weights = year_weights(len(terms.yearly), terms.years, terms.discount)
    present_loss, held = (math.fsum(map(operator.mul, weights, figures[1:])) for figures in (losses, spent))
    paid = ((after - before) / (1 + terms.discount) ** year for year, (before, after) in enumerate(pairwise(spent)))
    value, cost = sum(weights) * losses[0] - present_loss, math.fsum(paid) + terms.upkeep * held
    ratio = value / cost if cost > 0 else None
    return Programme(present_loss=present_loss, present_value=value, present_cost=cost, net=value - cost, ratio=ratio)


def defaults_used(instance: Instance, over_events: bool = False) -> str | None:
    """A few words to put beside each figure that rests on `per_year` or `hours` where the instance gives none."""
    storms: Sequence[Scenario | Event] = instance.events if over_events else instance.scenarios
    count, parts = len(storms), []
    if unrated := sum(one.per_year is None for one in storms):
        parts.append("one storm a year" if unrated == count else f"a default frequency for {unrated} of {count} storms")
    if untimed := sum(one.hours is None for one in storms):
        parts.append("24-hour outages" + ("" if untimed == count else f" in {untimed} of {count} storms"))
    return f"assumes {' and '.join(parts)}" if parts else None
