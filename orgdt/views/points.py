"""A plan that has been checked against its instance, and the words that all its figures share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from orgdt.errors import InputError
from orgdt.grid.benefits import defaults_used, with_benefits
from orgdt.grid.instance import Event, Scenario
from orgdt.grid.plan import Benefit, Plan, PlanPoint
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.views.checking import checked_instance
from orgdt.views.hazards import HazardLoss, Hazards
from orgdt.views.storms import DesignView
from orgdt.views.wording import assuming, rounded_money


@dataclass(frozen=True, eq=False)
class Points:
    """They are numbered from 0, which is the baseline. In a programme, a point's number is its year."""

    plan: Plan
    study: Study
    risk: Risk
    defaults: str | None  # such as "assumes one storm a year"

    @classmethod
    def of(cls, plan: Plan) -> "Points":
        instance, settings = checked_instance(plan), plan.study
        if settings.events is not None and not instance.events:
            raise InputError("the plan is over events, but its copy of the instance has none; run it again")
        if any(point.benefit is None for point in plan.points) or (settings.yearly and plan.programme is None):
            if not all(point.scenarios for point in plan.points) and instance.scenarios:
                raise InputError("the plan has neither the benefits of its points nor their scenarios; run it again")
            plan = with_benefits(plan, instance)
        defaults = defaults_used(instance, over_events=settings.events is not None)
        return cls(plan, settings.applied_to(instance), Risk.of(settings.risk), defaults)

    def __len__(self) -> int:
        return len(self.plan.points)

    def __getitem__(self, number: int) -> PlanPoint:
        return self.plan.points[number]

    @property
    def yearly(self) -> bool:
        return bool(self.plan.study.yearly)

    @property
    def best(self) -> int:
        """That of the best net benefit, or the last year of a programme."""
        if self.yearly:
            return len(self) - 1
        return next((number for number in range(len(self)) if self.benefit(number).best), 0)

    @property
    def over_events(self) -> bool:
        return self.plan.study.events is not None

    @property
    def on_sample(self) -> str:
        """Follows a figure of the search's, which over events holds only there."""
        return " on the search's sample" * self.over_events

    @property
    def basis(self) -> str:
        """Follows a benefit."""
        return self.on_sample if self[0].fresh is None else " on fresh storms"

    @cached_property
    def hazards(self) -> Hazards:
        return Hazards(self.study, self.over_events)

    def by_hazard(self, number: int) -> list[HazardLoss]:
        if (fresh := self[number].fresh) is not None:
            return self.hazards.of_events(fresh.events)
        return self.hazards.of_scenarios(self[number].scenarios, self[0].scenarios)

    @property
    def storms(self) -> Sequence[Scenario | Event]:
        """Those that say how often storms come, and for how long."""
        return self.study.instance.events if self.over_events else self.study.instance.scenarios

    @property
    def provisional(self) -> bool:
        """The run stopped with a budget still open that could hold a better design than the best one found."""
        return self.plan.stopped_by is not None and not self.yearly and any(map(self._is_open, range(1, len(self))))

    @property
    def best_title(self) -> str:
        return "best net benefit found so far" if self.provisional else "best net benefit"

    @property
    def operated(self) -> bool:
        """Otherwise the run stopped first, and the baseline's loss is only that of leaving every bus dark."""
        return self[0].operated or not self.study.instance.scenarios

    @property
    def all_dark(self) -> bool:
        """So is the baseline of a stopped run. Older files do not say whether it had been operated."""
        buses = len(self.study.instance.buses)
        return self.plan.stopped_by is not None and all(len(one.dark) == buses for one in self[0].scenarios)

    @property
    def stalled(self) -> list[int]:
        """The points that repeat a smaller budget's design only because the search found none better."""
        if self.yearly:  # a year may save up for the next
            return []
        return [number for number in range(len(self)) if self.repeats(number) is not None and self._is_open(number)]

    def repeats(self, number: int) -> int | None:
        """The first point with the same design, where that is an earlier one."""
        design = set(self[number].design)
        return next((one for one in range(number) if set(self[one].design) == design), None)

    def is_new(self, number: int) -> bool:
        return self.repeats(number) is None

    def _is_open(self, number: int) -> bool:
        return self[number].status != "optimal"

    def number(self, budget: float) -> int:
        """Raises `InputError` where the plan has no point for it. Of years with one budget, it is the first."""
        return self.number_of(self.plan.point(budget))

    def number_of(self, point: PlanPoint) -> int:
        """Two years may be alike in all but their place."""
        same = (number for number, one in enumerate(self.plan.points) if one is point)
        return number if (number := next(same, None)) is not None else self.number(point.budget)

    def view(self, number: int) -> DesignView:
        return DesignView(
            self.study, self[number].design, self[number].scenarios, self[0].scenarios, sampled=self.over_events
        )

    @property
    def baseline(self) -> str:
        """Follows "with"."""
        return "only what is committed" if any(self[0].design) else "no upgrades"

    @property
    def horizon(self) -> str:
        years, discount = self.plan.study.years, self.plan.study.discount
        return f"over {years:g} year{'s' * (years != 1)} at a discount of {100 * discount:g}% a year"

    @property
    def with_upkeep(self) -> str:
        """Follows a comparison with the cost."""
        return f", with upkeep of {100 * upkeep:g}% a year" if (upkeep := self.plan.study.upkeep) else ""

    def benefit(self, number: int) -> Benefit:
        benefit = self[number].benefit
        assert benefit is not None
        return benefit

    def cheaper(self, number: int) -> int | None:
        """The dearest of the earlier points that cost less, from which `Benefit.last_dollar` is measured."""
        earlier = (one for one in range(number) if self[one].cost < self[number].cost)
        return max(earlier, key=lambda one: self[one].cost, default=None)

    def name(self, number: int) -> str:
        return "Budget of " * (number > 0 and not self.yearly) + self.budget(number)

    def budget(self, number: int) -> str:
        """What tells it from the others: its budget, or its year."""
        if not number:
            return "Baseline"
        return f"Year {number}" if self.yearly else rounded_money(self[number].budget, 6)

    @property
    def axis(self) -> str:
        """Heads a column of `budget`."""
        return "Year" if self.yearly else "Budget"

    def assuming(self, words: str) -> str:
        return assuming(words, self.defaults)
