"""What an export holds: one design of a run, and the storms that were asked for."""

from dataclasses import dataclass
from functools import cached_property

from orgdt.errors import InputError
from orgdt.grid.evaluation import Evaluation, Losses
from orgdt.grid.instance import Instance, Line
from orgdt.grid.loss_estimates import EventLoss
from orgdt.grid.plan import Fresh, Plan, PlanPoint, Programme, ScenarioLoss
from orgdt.grid.result import Result
from orgdt.grid.study import check_choice
from orgdt.grid.survival import Survival
from orgdt.grid.telling import Keep, telling_storms
from orgdt.io.text import listing
from orgdt.views.estimates import loss_defaults
from orgdt.views.hazards import HazardLoss
from orgdt.views.names import line_name
from orgdt.views.points import Points
from orgdt.views.storms import DesignView, StormView

Cell = str | float | bool | None
Row = dict[str, Cell]
Subject = Result | Evaluation | Plan


@dataclass(frozen=True, eq=False)
class Selection:
    subject: Subject
    view: DesignView
    points: Points | None = None  # a plan's
    number: int = 0  # of the point whose design this is
    scenario: str | None = None  # the one that is kept
    keep: Keep = "all"

    @classmethod
    def of(cls, subject: Subject, budget: float | None, scenario: str | None, keep: Keep) -> "Selection":
        if not isinstance(subject, Subject):
            raise InputError(f"an export needs a Result, an Evaluation or a Plan, not a {type(subject).__name__}")
        check_choice("choice of storms to keep", keep, ("all", "telling"))
        points, number = None, 0
        if isinstance(subject, Plan):
            points = Points.of(subject)
            number = points.best if budget is None else points.number(budget)
            view = points.view(number)
        elif budget is not None:
            raise InputError("only a plan has points to choose from")
        elif subject.design is None:
            raise InputError("the result has no design, so there is nothing to export")
        else:
            view = DesignView.of(subject)
        if scenario is not None and scenario not in (names := [one.id for one in view.records]):
            known = f"choose from {listing(names)}" if names else "there are none"
            raise InputError(f"unknown scenario {scenario!r}; {known}")
        return cls(subject, view, points, number, scenario, keep)

    @property
    def instance(self) -> Instance:
        return self.view.instance

    @property
    def point(self) -> PlanPoint | None:
        return None if self.points is None else self.points[self.number]

    @cached_property
    def hazard_losses(self) -> list[HazardLoss]:
        if self.points is not None:
            return self.points.by_hazard(self.number)
        return [] if self.losses is None else self.view.hazards.of_evaluation(self.losses)

    @property
    def scenario_losses(self) -> tuple[ScenarioLoss, ...]:
        found = self.losses or self.point
        return tuple(one for one in found.scenarios if self.scenario in (None, one.id)) if found else ()

    @cached_property
    def line_names(self) -> dict[str, str | None]:
        return {line.id: line_name(self.instance, line) for line in self.instance.lines}

    @property
    def losses(self) -> Losses | None:
        return self.subject.losses if isinstance(self.subject, Evaluation) else None

    @property
    def survival(self) -> Survival | None:
        return None if isinstance(self.subject, Plan) else self.subject.survival

    @property
    def event_losses(self) -> tuple[EventLoss, ...]:
        found = self.losses or (self.point.fresh if self.point else None)
        return () if found is None else found.events

    @cached_property
    def defaults(self) -> str | None:
        """Those that its losses in dollars rest on."""
        return loss_defaults(self.losses, self.instance) if self.points is None else self.points.defaults

    @cached_property
    def storms(self) -> list[StormView]:
        return [storm for storm in self.view.storms if self.scenario in (None, storm.id)]

    @cached_property
    def detailed(self) -> list[StormView]:
        """The storms that get a row for each bus and line."""
        if self.keep == "all" or self.scenario is not None:
            return self.storms
        telling = telling_storms(self.subject)
        return [storm for storm in self.storms if storm.id in telling]

    @cached_property
    def lines(self) -> list[tuple[int, Line]]:
        """Those that exist under the design, each with its index."""
        return [(index, line) for index, line in enumerate(self.instance.lines) if self.view.exists[index]]

    @cached_property
    def summary(self) -> Row:
        """The run's own figures and conditions."""
        subject = self.subject
        figures: Row = {"run": type(subject).__name__.lower()}
        if isinstance(subject, Plan):
            assert self.point is not None
            figures |= _plan_figures(subject, self.point) | self._prices()
            if self.points is not None and (programme := self.points.plan.programme) is not None:
                figures |= {"year": self.number} | _programme_figures(programme)
        elif isinstance(subject, Result):
            gap = None if subject.gap is None else 100 * subject.gap
            figures |= {"cost_usd": subject.cost, "status": subject.status, "bound_usd": subject.bound, "gap_pct": gap}
            if (survival := subject.survival) is not None:
                figures |= _survival_figures(survival)
                if survival.target is not None:
                    figures |= {"target_pct": 100 * survival.target, "bound_is_statistical": True}
        else:
            if subject.survival is not None:
                figures |= _survival_figures(subject.survival) | {"scenarios_designed_for": subject.own_scenarios}
            figures["cost_usd"] = subject.cost
        conditions = ("model", "ac", "angle_limit_deg", "load_scale", "orgdt_version")
        figures |= {"stopped_by": subject.stopped_by} | {key: getattr(subject.study, key) for key in conditions}
        return figures | self._prices() if self.losses else figures

    def _prices(self) -> Row:
        values = {f"{group}_lost_mwh_usd": value for group, value in vars(self.instance.lost_load_value).items()}
        return {**values, "defaults": self.defaults}


def _plan_figures(plan: Plan, point: PlanPoint) -> Row:
    study = plan.study
    figures: Row = {"budget_usd": point.budget, "cost_usd": point.cost, "status": point.status, "risk": study.risk}
    figures |= {"loss_usd": point.loss, "bound_usd": point.bound, "gap_pct": 100 * plan.gap(point)}
    if study.events is not None:
        figures |= {"seed": study.events.seed, "search_storms": study.events.sample, **fresh_figures(point.fresh)}
        figures["fresh_stopped_by"] = plan.fresh_stopped_by
    figures |= {"losses_verified_under_ac": study.under_ac, "years": study.years}
    figures |= {"discount_pct": 100 * study.discount, "upgrades": ", ".join(study.upgrades)}
    return figures | {"upkeep_pct": 100 * study.upkeep}


def _programme_figures(programme: Programme) -> Row:
    return {
        "present_loss_usd": programme.present_loss,
        "present_value_usd": programme.present_value,
        "present_cost_usd": programme.present_cost,
        "net_benefit_usd": programme.net,
        "benefit_cost_ratio": programme.ratio,
    }


def fresh_figures(fresh: Fresh | None) -> Row:
    if fresh is None:
        return {}
    dollars = ("loss", "low", "high", "avoided", "avoided_low", "avoided_high")
    return {"fresh_storms": fresh.tested, **{f"fresh_{key}_usd": getattr(fresh, key) for key in dollars}}


def _survival_figures(survival: Survival) -> Row:
    shares = {"": survival.share, "_low": survival.low, "_high": survival.high}
    figures: Row = {f"survived{side}_pct": 100 * share for side, share in shares.items()}
    figures |= {"confidence_pct": 100 * survival.confidence, "limits_one_sided": survival.seed is not None}
    return figures | {"storms_tested": survival.count, "storms_passed": survival.passed, "seed": survival.seed}
