"""A programme, year by year, and what all its years are worth."""

from dataclasses import dataclass

from orgdt.grid.design import Design
from orgdt.grid.plan import Programme
from orgdt.io.text import counted
from orgdt.views.points import Points
from orgdt.views.purchases import Purchase, design_summary
from orgdt.views.steps import bought_in
from orgdt.views.wording import Card, ratio_text, rounded_money

GAP_NOTE = (
    "A year's bound is that of its budget alone, as if all the money so far were spent at once. Its gap, a share of "
    "the baseline's loss, can thus include the price of keeping what earlier years bought, and stay open in the best "
    "programme."
)


@dataclass(frozen=True)
class Year:
    """Year 0 is the baseline, whose money is what is committed."""

    number: int
    money: float
    spent: float
    carried: float  # what is left for the next
    bought: list[Purchase]

    @property
    def summary(self) -> str:
        upgrades = [one for purchase in self.bought for one in purchase.costs]
        return design_summary(Design.of(upgrades)) if upgrades else "Nothing"


def years_of(points: Points) -> list[Year]:
    years, before = [], 0.0
    for number, money in enumerate((points[0].budget, *points.plan.study.yearly)):
        point = points[number]
        carried = max(point.budget - point.cost, 0.0)
        years.append(Year(number, money, point.cost - before, carried, bought_in(points, number)))
        before = point.cost
    return years


def programme_of(points: Points) -> Programme:
    assert points.plan.programme is not None
    return points.plan.programme


def programme_words(points: Points) -> str:
    """With no full stop."""
    first, last, worth = points[0], points[-1], programme_of(points)
    length = counted(len(points) - 1, "year")
    if last.cost <= first.cost and set(last.design) == set(first.design):
        return f"The programme found nothing to buy in its {length}"
    before, after = (one.loss if one.fresh is None else one.fresh.loss for one in (first, last))
    return (
        f"In {length} the programme spends {rounded_money(last.cost - first.cost)}"
        f"{' beyond what is committed' * bool(first.cost)}, and brings the {points.risk.meaning}{points.basis} from "
        f"{rounded_money(before)} to {rounded_money(after)}. The expected loss that it avoids {points.horizon} is "
        f"worth {rounded_money(abs(worth.net))} {'more' if worth.net >= 0 else 'less'} than it costs"
        f"{points.with_upkeep}"
    )


def programme_cards(points: Points) -> list[Card]:
    worth, upkeep = programme_of(points), points.with_upkeep
    left = f"Expected{points.basis}; the loss that remains is worth {rounded_money(worth.present_loss)}"
    net = f"Net benefit {rounded_money(worth.net)}, {points.horizon}"
    return [
        Card("Present value of the cost", rounded_money(worth.present_cost), f"Of all the years' spending{upkeep}"),
        Card("Present value of the loss avoided", rounded_money(worth.present_value), points.assuming(left)),
        Card("Benefit to cost", ratio_text(worth.ratio), points.assuming(net), "warn" if worth.net < 0 else "plain"),
    ]


def timing_note(points: Points) -> str:
    return (
        "Each year's money is spent at its start, and what is left carries over. Its loss is that of all that has been "
        f"built by then, and is counted at its end. The last design lasts to year {points.plan.study.years:g}."
    )
