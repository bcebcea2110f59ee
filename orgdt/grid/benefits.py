"""What the points of a plan are worth, beside what they cost."""

import math
from collections.abc import Sequence
from dataclasses import replace

from orgdt.errors import InputError
from orgdt.grid.instance import Event, Instance, Scenario
from orgdt.grid.plan import Benefit, PlanPoint


def check_horizon(years: float, discount: float) -> None:
    if not 0 < years <= 1000:
        raise InputError(f"the number of years is {years:g}; it must be above 0, and at most 1,000")
    if not 0 <= discount < 1:
        raise InputError(
            f"the discount rate is {discount:g}; it must be a fraction from 0 up to 1, such as 0.07 for 7%"
        )


def annuity(years: float, discount: float) -> float:
    """What a dollar at the end of each year is worth today."""
    return -math.expm1(-years * math.log1p(discount)) / discount if discount else years


def with_benefits(
    points: Sequence[PlanPoint], instance: Instance, years: float, discount: float
) -> tuple[PlanPoint, ...]:
    """On the instance's scenarios."""
    rates = [instance.per_year(one) for one in instance.scenarios]

    def avoided(point: PlanPoint, key: str) -> float:
        pairs = zip(rates, points[0].scenarios, point.scenarios, strict=True)
        return float(sum(rate * (getattr(before, key) - getattr(after, key)) for rate, before, after in pairs))

    dollars, mwh = ([avoided(one, key) for one in points] for key in ("loss", "lost_mwh"))
    return valued(points, dollars, mwh, years, discount)


def valued(
    points: Sequence[PlanPoint], dollars: Sequence[float], mwh: Sequence[float], years: float, discount: float
) -> tuple[PlanPoint, ...]:
    """With their benefits, given what each avoids in a year."""
    factor, spent = annuity(years, discount), [one.cost - points[0].cost for one in points]
    nets = [factor * gain - cost for gain, cost in zip(dollars, spent, strict=True)]

    def benefit(at: int) -> Benefit:
        cheaper = max((one for one in range(at) if spent[one] < spent[at]), key=spent.__getitem__, default=None)
        return Benefit(
            avoided_mwh=mwh[at],
            avoided_dollars=dollars[at],
            last_dollar=None if cheaper is None else (dollars[at] - dollars[cheaper]) / (spent[at] - spent[cheaper]),
            present_value=factor * dollars[at],
            net=nets[at],
            ratio=factor * dollars[at] / spent[at] if spent[at] > 0 else None,
            best=at == nets.index(max(nets)),
        )

    return tuple(replace(point, benefit=benefit(at)) for at, point in enumerate(points))


def defaults_used(instance: Instance, over_events: bool = False) -> str | None:
    """A few words to put beside each figure that rests on `per_year` or `hours` where the instance gives none."""
    storms: Sequence[Scenario | Event] = instance.events if over_events else instance.scenarios
    count, parts = len(storms), []
    if unrated := sum(one.per_year is None for one in storms):
        parts.append("one storm a year" if unrated == count else f"a default frequency for {unrated} of {count} storms")
    if untimed := sum(one.hours is None for one in storms):
        parts.append("24-hour outages" + ("" if untimed == count else f" in {untimed} of {count} storms"))
    return f"assumes {' and '.join(parts)}" if parts else None
