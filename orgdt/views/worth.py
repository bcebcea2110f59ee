"""What a design's benefit is made of, and how far it rests on the value of lost load and on the storms' rates.

The design and its operation are held as they are, so the benefit is linear in each.
"""

from dataclasses import dataclass

import numpy as np

from orgdt.grid.benefits import annuity, year_weights
from orgdt.grid.evaluation import Evaluation, Terms
from orgdt.grid.instance import Instance
from orgdt.views.points import Points
from orgdt.views.wording import money, rounded_money

VALUE_FACTORS, RATE_FACTORS = (0.03, 0.1, 0.3, 1.0, 2.0), (0.25, 0.5, 1.0, 2.0)
HELD = (
    "A value of lost load that was measured for outages of hours may not hold for a week. These figures keep the "
    "design and its operation as they are; at another value or rate, another design may be better."
)


@dataclass(frozen=True)
class Worth:
    """All three amounts are present values, beyond the baseline's."""

    lost_load: float  # avoided
    repairs: float  # avoided
    cost: float  # with its upkeep, and above zero
    terms: Terms
    prices: tuple[float, float]  # of a MWh: the least and the most at any bus

    @classmethod
    def of_point(cls, points: Points, number: int) -> "Worth | None":
        """None where it costs nothing. A programme is worth what all its years are, which goes with its last."""
        study, benefit, prices = points.plan.study, points.benefit(number), _prices(points.study.instance)
        terms = Terms(years=study.years, discount=study.discount, upkeep=study.upkeep)
        value, net = benefit.present_value, benefit.net
        repairs = benefit.avoided_repairs * annuity(study.years, study.discount)
        if (programme := points.plan.programme) is not None:
            yearly = [points.benefit(year).avoided_repairs for year in range(1, len(points))]
            value, net = programme.present_value, programme.net
            repairs = float(np.dot(year_weights(len(yearly), study.years, study.discount), yearly))
        priced = points.operated and points[number].cost > points[0].cost and value > net
        shown = programme is None or number == len(points) - 1
        return cls(value - repairs, repairs, value - net, terms, prices) if priced and shown else None

    @classmethod
    def of_evaluation(cls, evaluation: Evaluation, instance: Instance) -> "Worth | None":
        losses = evaluation.losses
        if losses is None or evaluation.cost <= 0:
            return None
        if (expected := next((one for one in losses.estimates if one.risk == "expected"), None)) is None:
            return None
        terms = losses.terms or Terms()
        factor = annuity(terms.years, terms.discount)
        repairs, cost = factor * losses.avoided_repairs, evaluation.cost * (1 + terms.upkeep * factor)
        return cls(factor * expected.avoided.value - repairs, repairs, cost, terms, _prices(instance))

    @property
    def price(self) -> float | None:
        """Where all load has the same."""
        return self.prices[0] if self.prices[0] == self.prices[1] else None

    def ratio(self, value: float = 1.0, rate: float = 1.0) -> float:
        """Of benefit to cost, with every value of lost load and every storm's rate multiplied by these."""
        return rate * (value * self.lost_load + self.repairs) / self.cost

    def break_even(self, rate: float = 1.0) -> float | None:
        """The least such multiple of the values at which the ratio is 1. None where there is none."""
        lacking = self.cost / rate - self.repairs
        return 0.0 if lacking <= 0 else lacking / self.lost_load if self.lost_load > 1e-9 * self.cost else None

    def value_text(self, factor: float) -> str:
        low, high = (money(factor * one) for one in self.prices)
        share = f"{100 * factor:,.{0 if factor >= 0.1 else 2}f}%"
        return f"{low} to {high} a MWh ({share} of the study's)" if self.price is None else f"{low} a MWh"

    def break_even_text(self, rate: float = 1.0) -> str:
        factor = self.break_even(rate)
        return "never" if factor is None else self.value_text(factor) if factor else "$0, as repairs pay"

    @property
    def horizon(self) -> str:
        terms = self.terms
        upkeep = f"upkeep of {100 * terms.upkeep:g}% a year" if terms.upkeep else "no upkeep"
        years = f"{terms.years:g} year{'s' * (terms.years != 1)}"
        return f"over {years} at a discount of {100 * terms.discount:g}% a year, with {upkeep}"

    @property
    def sentence(self) -> str:
        factor = self.break_even()
        if factor is None:
            verdict = "It breaks even at no value of lost load."
        elif factor:
            verdict = f"It breaks even where lost load is worth {self.value_text(factor)}."
        else:
            verdict = "The repairs that it avoids pay for it, whatever lost load is worth."
        return (
            f"Counted {self.horizon}, the design avoids {rounded_money(self.lost_load)} of lost load and "
            f"{rounded_money(self.repairs)} of repairs, for a cost of {rounded_money(self.cost)}. {verdict}"
        )


def _prices(instance: Instance) -> tuple[float, float]:
    prices = {instance.value_at(bus) for bus in instance.buses if bus.load_mw > 0}
    return min(prices, default=0.0), max(prices, default=0.0)
