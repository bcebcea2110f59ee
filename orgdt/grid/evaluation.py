"""How a given design fares in a set of storms, in the units of the evaluation file."""

from dataclasses import dataclass, field
from typing import Literal

from orgdt.grid.added import added
from orgdt.grid.design import Design
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import EventLoss, RiskEstimate
from orgdt.grid.plan import DEFAULT_DISCOUNT, DEFAULT_YEARS, ScenarioLoss
from orgdt.grid.result import ScenarioResult, Stop
from orgdt.grid.study import Model
from orgdt.grid.survival import CONFIDENCE, Survival

# pass: a verified AC point meets the service levels. fail: the model proves that no operation does.
# not_shown: there is no such proof, and the local AC solves found no such point.
Verdict = Literal["pass", "fail", "not_shown"]


@dataclass(frozen=True, kw_only=True)
class ScenarioEvaluation(ScenarioResult):
    """`shortfall` is that of the best operation found under the model, and is given only where the verdict is fail."""

    verdict: Verdict
    least_short_mw: float = 0.0  # a proven lower bound on the sum of the model's four shortfalls
    lost_mw: dict[str, float] = field(default_factory=dict)  # real load not served, by bus; empty for a pass
    lost_mvar: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class CrewRepair:
    """One crew's work on one line or substation, in hours from the storm."""

    asset: Literal["line", "substation"]
    id: str
    crew: int  # from 1
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class RepairOrder:
    """How the crews restore one storm under one design.

    The two values of lost load are in dollars. They are found in the same way, and count every repair from its own end.
    """

    id: str  # of the storm
    repairs: tuple[CrewRepair, ...]  # by their start
    lost_load: float
    lost_load_by_rating: float  # if the highest-rated lines were mended first
    estimated: bool  # the two are the linear flow's, and rest on no verified point
    tried_all: bool  # every other order was tried, or ruled out

    @property
    def gain(self) -> float:
        return self.lost_load_by_rating - self.lost_load


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Those by which a plan sets its benefits against its costs."""

    years: float = DEFAULT_YEARS
    discount: float = DEFAULT_DISCOUNT
    upkeep: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Losses:
    """Each storm operated for the least loss that was found, at a verified AC point, with and without the design.

    A run that was stopped has a random sample of the storms. With none that has any weight, it has no `estimates`.
    Where the storms were drawn, `tested` counts them, and `scenarios` holds only a few telling ones.
    """

    risk: str
    budget: float | None = None  # of the plan's point that the design came from, where that is known
    estimates: tuple[RiskEstimate, ...]  # of `risk`, and then of the expected loss if that is another measure
    confidence: float = CONFIDENCE
    stopped_by: Stop | None = None
    tested: int | None = added(lambda: None)
    events: tuple[EventLoss, ...] = added(tuple)
    scenarios: tuple[ScenarioLoss, ...]
    baseline_scenarios: tuple[ScenarioLoss, ...]  # the same ones, with no upgrades
    avoided_repairs: float = added(float)  # the part of the expected loss avoided that is repair bills
    terms: Terms | None = added(lambda: None)  # of the plan that the design came from, unless they are the defaults
    crews: int | None = added(lambda: None)  # None where there are crews to spare
    orders: tuple[RepairOrder, ...] = added(tuple)  # with `crews`, one for each of the `scenarios`
    baseline_orders: tuple[RepairOrder, ...] = added(tuple)

    @property
    def count(self) -> int:
        return len(self.scenarios) if self.tested is None else self.tested


@dataclass(frozen=True, kw_only=True)
class EvaluationSettings:
    """All that reproduces an evaluation: the `study` of its file."""

    model: Model
    angle_limit_deg: float
    load_scale: float
    upgrades: tuple[str, ...]  # the kinds in the design
    ac: Literal["check", "off"] = "check"  # with off, a pass is the model's alone
    time_limit: float | None = None
    solver: str = "cbc"
    ac_solver: str | None = None
    orgdt_version: str | None = None


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A run that was stopped has only the first of the instance's scenarios; `survival` is None with none.

    Where the storms were drawn from events, `scenarios` and the `instance` hold only a few telling ones.
    """

    survival: Survival | None
    cost: float
    seconds: float
    stopped_by: Stop | None = None
    own_scenarios: int = 0  # of the instance's, those that the design is known to have been chosen for
    study: EvaluationSettings
    design: Design
    scenarios: tuple[ScenarioEvaluation, ...]
    losses: Losses | None = added(lambda: None)  # where a measure of risk was asked for
    instance: Instance | None = None  # a copy, so that the evaluation stands alone


def own_scenarios_caveat(count: int, with_losses: bool = False) -> str:
    chosen, figures = ("for", "these figures are") if with_losses else ("to survive", "the share that it survives is")
    return (
        f"the design was chosen {chosen} {count:,} of these very scenarios, so {figures} no "
        "guide to other storms; draw fresh ones with `orgdt evaluate --draw`"
    )
