"""A plan that has been checked against its instance, and the words that all its figures share."""

from dataclasses import dataclass, replace

from orgdt.errors import InputError
from orgdt.grid.benefits import check_horizon, defaults_used, with_benefits
from orgdt.grid.instance import Instance
from orgdt.grid.plan import Benefit, Plan, PlanPoint
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.views.wording import assuming, rounded_money


def check_plan(plan: Plan) -> Instance:
    """The plan's own copy of its instance, once all that it names has been found there."""
    instance = plan.instance
    if instance is None:
        raise InputError("the plan has no copy of its instance, so there is no grid to draw; run it again")
    if not plan.points:
        raise InputError("the plan has no points")
    check_horizon(plan.study.years, plan.study.discount)
    for point in plan.points:
        where = f"the point for a budget of {point.budget:,.15g}"
        point.design.cost(instance)
        if point.build_order and {step.upgrade for step in point.build_order} != set(point.design):
            raise InputError(f"{where}: its order of building does not list the upgrades of its design")
        if [one.id for one in point.scenarios] != [one.id for one in instance.scenarios]:
            raise InputError(f"{where}: its scenarios are not the instance's")
        if unknown := {bus for one in point.scenarios for bus in one.lost_mw}.difference(instance.bus_index):
            raise InputError(f"{where}: the instance has no bus {min(unknown)!r}")
    return instance


@dataclass(frozen=True, eq=False)
class Points:
    """They are numbered from 0, which is the baseline."""

    plan: Plan
    study: Study
    risk: Risk
    defaults: str | None  # such as "assumes one storm a year"

    @classmethod
    def of(cls, plan: Plan) -> "Points":
        instance, settings = check_plan(plan), plan.study
        if any(point.benefit is None for point in plan.points):
            plan = replace(plan, points=with_benefits(plan.points, instance, settings.years, settings.discount))
        return cls(plan, settings.applied_to(instance), Risk.of(settings.risk), defaults_used(instance))

    def __len__(self) -> int:
        return len(self.plan.points)

    def __getitem__(self, number: int) -> PlanPoint:
        return self.plan.points[number]

    @property
    def best(self) -> int:
        return next((number for number in range(len(self)) if self.benefit(number).best), 0)

    @property
    def baseline(self) -> str:
        """Follows "with"."""
        return "only what is committed" if any(self[0].design) else "no upgrades"

    @property
    def horizon(self) -> str:
        years, discount = self.plan.study.years, self.plan.study.discount
        return f"over {years:g} year{'s' * (years != 1)} at a discount of {100 * discount:g}% a year"

    def benefit(self, number: int) -> Benefit:
        benefit = self[number].benefit
        assert benefit is not None
        return benefit

    def cheaper(self, number: int) -> int | None:
        """The dearest of the earlier points that cost less, from which `Benefit.last_dollar` is measured."""
        earlier = (one for one in range(number) if self[one].cost < self[number].cost)
        return max(earlier, key=lambda one: self[one].cost, default=None)

    def name(self, number: int) -> str:
        return "Budget of " * (number > 0) + self.budget(number)

    def budget(self, number: int) -> str:
        return rounded_money(self[number].budget, 6) if number else "Baseline"

    def assuming(self, words: str) -> str:
        return assuming(words, self.defaults)
