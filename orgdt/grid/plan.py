"""The best design for each of several budgets, in the units of the plan file."""

import math
from dataclasses import dataclass, field
from typing import Literal

from orgdt.errors import InputError
from orgdt.grid.added import added
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import EventLoss
from orgdt.grid.result import AcPoint, BusPoint, Finder, Settings, Stop

DEFAULT_YEARS, DEFAULT_DISCOUNT = 30.0, 0.07
FRESH_CONFIDENCE, FRESH_PRECISION = 0.95, 0.1  # the second is a share of the loss avoided
ESTIMATED_STEPS = "On a grid this large, both are estimates, which rest on no verified operating point."


@dataclass(frozen=True, kw_only=True)
class OperatingPoint:
    """A point that obeys the exact AC equations. A plan has no service levels for it to meet."""

    phase_shift_deg: dict[str, float]
    buses: dict[str, BusPoint]
    link_mw: dict[str, float] = added(dict)
    found_by: Finder | None = added(lambda: None)  # None in older files, and where every bus is dark

    @classmethod
    def of(cls, point: AcPoint) -> "OperatingPoint":
        return cls(
            phase_shift_deg=point.phase_shift_deg, buses=point.buses, link_mw=point.link_mw, found_by=point.found_by
        )


@dataclass(frozen=True, kw_only=True)
class OperatedLoss:
    """One state, operated for the least loss that was found. Under `dc` the AC point does not set the loss."""

    id: str
    loss: float  # in dollars
    lost_mwh: float
    lost_mw: dict[str, float] = field(default_factory=dict)  # by bus, the most first, without the slivers
    lines_on: tuple[str, ...]
    facts_on: tuple[str, ...]
    dark: tuple[str, ...]
    ac: OperatingPoint | None = None
    ac_reason: str | None = None  # why `ac` is None


@dataclass(frozen=True, kw_only=True)
class StageLoss(OperatedLoss):
    hours: float  # its length


@dataclass(frozen=True, kw_only=True)
class ScenarioLoss(OperatedLoss):
    """With `stages`, its `loss` and `lost_mwh` are the totals, and the rest is of its first stage."""

    stand_in: bool = added(bool)  # the run stopped before the storm was operated, so every bus is counted as dark
    repair_cost: float | None = added(lambda: None)  # a part of `loss`, where the storm lists repairs
    stages: tuple[StageLoss, ...] = added(tuple)  # likewise


@dataclass(frozen=True, kw_only=True)
class BuildStep:
    """Both figures are in the plan's measure of risk, and are None in a programme, or if the run ended too soon.

    Each line of a project has the figures of the whole project.
    """

    upgrade: Upgrade
    cost: float
    avoids: float | None = None  # how much larger the loss is without this upgrade alone
    loss_after: float | None = None  # with the upgrades up to and including this one
    estimated: bool = added(bool)  # as on a large grid, where the two rest on no verified point


@dataclass(frozen=True, kw_only=True)
class Benefit:
    """What a point gains over the baseline. It rests on the expected loss, whatever the plan's measure of risk."""

    avoided_mwh: float  # a year
    avoided_dollars: float  # a year
    last_dollar: float | None  # dollars avoided a year, for each dollar spent beyond the next cheaper point
    present_value: float  # of the dollars avoided, over the plan's years
    net: float  # that, less what the point costs beyond the baseline, its upkeep included
    ratio: float | None  # of benefit to cost; None where it costs no more than the baseline
    best: bool  # no point has a higher net benefit
    avoided_repairs: float = added(float)  # the part of `avoided_dollars` that is repair bills


@dataclass(frozen=True, kw_only=True)
class Programme:
    """What all the years are worth together. Each year's money is spent at its start, and its loss is at its end."""

    present_loss: float  # expected, over the plan's years
    present_value: float  # of the dollars avoided
    present_cost: float  # of the spending beyond the baseline's, and of its upkeep
    net: float
    ratio: float | None


@dataclass(frozen=True, kw_only=True)
class Fresh:
    """A point's risk, and how far that is below the baseline's, on storms that the search never saw.

    Each interval is two-sided, at `FRESH_CONFIDENCE`. Its ends are None where the storms cannot give one.
    """

    tested: int
    loss: float
    low: float | None = None
    high: float | None = None
    avoided: float
    avoided_low: float | None = None
    avoided_high: float | None = None
    events: tuple[EventLoss, ...] = ()  # those that were drawn, the costliest in the baseline first
    guessed: int = added(int)  # other storms, whose losses by the linear flow narrow the intervals but bias nothing

    @property
    def margin(self) -> float:
        """From the loss avoided to the further end of its interval, as a share of it."""
        if self.avoided_low is None or self.avoided_high is None:
            return math.inf
        reach = max(self.avoided - self.avoided_low, self.avoided_high - self.avoided)
        return reach / abs(self.avoided) if self.avoided else math.inf if reach else 0.0


@dataclass(frozen=True, kw_only=True)
class PlanPoint:
    """No design within `budget` has a loss below `bound`. Both are in the plan's measure of risk.

    In a plan over events, they and `status` are of the search's sample, which the plan's instance lists.
    """

    budget: float
    status: Literal["optimal", "feasible"]
    cost: float
    loss: float
    bound: float
    design: Design
    fresh: Fresh | None = added(lambda: None)  # in a plan over events, unless it stopped too soon
    benefit: Benefit | None = None  # from the fresh storms, where there are any
    build_order: tuple[BuildStep, ...] = ()  # what is committed comes first
    scenarios: tuple[ScenarioLoss, ...]  # none where all would be stand-ins, and too many to write

    @property
    def operated(self) -> bool:
        """Otherwise the run stopped first, and `loss` is only that of leaving every bus dark."""
        return any(not one.stand_in for one in self.scenarios)


@dataclass(frozen=True, kw_only=True)
class Draws:
    """How a plan over events draws its storms."""

    seed: int
    sample: int  # for the search; those that come out alike make one scenario
    most_fresh: int


@dataclass(frozen=True, kw_only=True)
class PlanSettings(Settings):
    """All that reproduces a plan: the `study` of its file."""

    risk: str = "expected"
    years: float = DEFAULT_YEARS
    discount: float = DEFAULT_DISCOUNT  # a year, as a fraction
    events: Draws | None = added(lambda: None)
    upkeep: float = added(float)  # a year, as a share of what has been spent
    yearly: tuple[float, ...] = added(tuple)  # each year's money, in a programme

    @property
    def under_ac(self) -> bool:
        """The losses are those of verified AC points. Otherwise they are the model's own."""
        return self.model == "qc" and self.ac != "off"


@dataclass(frozen=True, kw_only=True)
class PlanProgress:
    """The state of a plan's search at one moment, by budget."""

    seconds: float
    budgets: tuple[float, ...]
    losses: tuple[float, ...]
    bounds: tuple[float, ...]
    fresh: int = 0  # storms on which the points have been tested, once the search is over
    estimates: tuple[float, ...] = ()  # on a large grid, the linear flow's losses for designs that await verifying


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The points come in order of budget. The first is the baseline, whose budget is what is committed.

    In a programme, point n is year n, and holds all of the point before.
    """

    seconds: float = 0.0
    stopped_by: Stop | None = None  # what cut the search short
    fresh_stopped_by: Stop | None = added(lambda: None)  # and the test on fresh storms
    study: PlanSettings
    points: tuple[PlanPoint, ...]
    programme: Programme | None = added(lambda: None)
    instance: Instance | None = None  # a copy, so that the plan stands alone

    @property
    def best(self) -> PlanPoint:
        """The point with the highest net benefit, or the last year of a programme."""
        if self.study.yearly:
            return self.points[-1]
        return next((one for one in self.points if one.benefit is not None and one.benefit.best), self.points[0])

    def point(self, budget: float) -> PlanPoint:
        """Raises `InputError` where the plan has no point for `budget`."""
        for one in self.points:
            if math.isclose(one.budget, budget, rel_tol=1e-9, abs_tol=0.005):
                return one
        listed = ", ".join(f"{one.budget:,.15g}" for one in self.points)
        raise InputError(f"the plan has no point for a budget of {budget:,.15g}; its budgets are {listed}")

    def gap(self, point: PlanPoint) -> float:
        """The most loss that another design within the budget could still avoid, as a share of the baseline's."""
        baseline = self.points[0].loss
        return max(point.loss - point.bound, 0.0) / baseline if baseline > 0 else 0.0
