"""All that an export needs, whichever kind of run it came from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from orgdt.ac.flows import LineEnds
from orgdt.errors import InputError
from orgdt.grid.benefits import defaults_used
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation, Losses
from orgdt.grid.instance import Instance, Line, Scenario
from orgdt.grid.operation import Topology
from orgdt.grid.plan import Plan, PlanPoint, ScenarioLoss
from orgdt.grid.result import AcPoint, Reason, Result, ScenarioResult
from orgdt.grid.study import Study
from orgdt.io.text import listing
from orgdt.views.storms import check_subject

Cell = str | float | bool | None
Row = dict[str, Cell]
Subject = Result | Evaluation | Plan
Operated = ScenarioResult | ScenarioLoss


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A design, and how it is operated in each storm."""

    instance: Instance
    design: Design
    scenarios: tuple[Operated, ...]
    load_scale: float
    angle_limit_deg: float
    summary: dict[str, Cell] = field(default_factory=dict)  # the run's own figures and conditions
    committed: Design = field(default_factory=Design)
    reasons: tuple[Reason, ...] = ()
    plan: Plan | None = None
    point: PlanPoint | None = None  # the plan's, whose design this is
    losses: Losses | None = None  # an evaluation's
    chosen: str | None = None  # the one scenario that is kept

    @classmethod
    def of(cls, subject: Subject, budget: float | None = None) -> "Outcome":
        if not isinstance(subject, Subject):
            raise InputError(f"an export needs a Result, an Evaluation or a Plan, not a {type(subject).__name__}")
        if isinstance(subject, Plan):
            return cls._of_point(subject, subject.best if budget is None else subject.point(budget))
        if budget is not None:
            raise InputError("only a plan has points to choose from")
        if subject.design is None:
            raise InputError("the result has no design, so there is nothing to export")
        outcome = cls(
            instance=check_subject(subject),
            design=subject.design,
            scenarios=subject.scenarios,
            load_scale=subject.study.load_scale,
            angle_limit_deg=subject.study.angle_limit_deg,
            summary=_summary(subject),
        )
        if isinstance(subject, Result):
            return replace(outcome, committed=subject.study.committed, reasons=subject.reasons)
        if subject.losses is None:
            return outcome
        _check_losses((*subject.losses.scenarios, *subject.losses.baseline_scenarios), outcome.instance)
        return replace(outcome, losses=subject.losses, summary=outcome.summary | _prices(outcome.instance))

    @classmethod
    def _of_point(cls, plan: Plan, point: PlanPoint) -> "Outcome":
        if (instance := plan.instance) is None:
            raise InputError("the plan has no copy of its instance, so there is no grid to export; run it again")
        point.design.cost(instance)  # refuses what the instance does not offer
        _check_losses((*point.scenarios, *plan.points[0].scenarios), instance)
        study = plan.study
        figures: dict[str, Cell] = {"run": "plan", "budget_usd": point.budget, "cost_usd": point.cost}
        figures |= {"status": point.status, "risk": study.risk, "loss_usd": point.loss, "bound_usd": point.bound}
        figures |= {"gap_pct": 100 * plan.gap(point), "losses_verified_under_ac": study.under_ac}
        figures |= {"years": study.years, "discount_pct": 100 * study.discount, "upgrades": ", ".join(study.upgrades)}
        return cls(
            instance=instance,
            design=point.design,
            scenarios=point.scenarios,
            load_scale=study.load_scale,
            angle_limit_deg=study.angle_limit_deg,
            summary=figures | _prices(instance) | _conditions(plan),
            committed=study.committed,
            plan=plan,
            point=point,
        )

    def only(self, scenario: str | None) -> "Outcome":
        """With that one scenario, if one is named."""
        if scenario is None:
            return self
        if not (chosen := tuple(one for one in self.scenarios if one.id == scenario)):
            known = f"choose from {listing(one.id for one in self.scenarios)}" if self.scenarios else "there are none"
            raise InputError(f"unknown scenario {scenario!r}; {known}")
        return replace(self, scenarios=chosen, chosen=scenario)

    @cached_property
    def lines(self) -> list[Line]:
        """Those that exist under the design."""
        built = set(self.design.build)
        return [line for line in self.instance.lines if line.build_cost is None or line.id in built]

    @cached_property
    def storms(self) -> dict[str, Scenario]:
        return {scenario.id: scenario for scenario in self.instance.scenarios}

    def flooded(self, operated: Operated) -> set[str]:
        water = self.instance.water(self.storms[operated.id])
        return {name for name, depth in water.items() if depth > self.design.protect.get(name, 0.0)}

    def flows(self, operated: Operated) -> dict[str, tuple[complex, complex]]:
        """The MVA that enter each line that is on, at its from end and at its to end. Empty without an AC point."""
        if (point := operated.ac) is None:
            return {}
        study, network = self._study, self._study.network
        on = study.line_mask(operated.lines_on)
        voltage, degrees = np.array(
            [(point.buses[bus.id].vm, point.buses[bus.id].va_deg) for bus in self.instance.buses]
        ).T
        shift = np.array([point.phase_shift_deg.get(line.id, 0.0) - line.shift_deg for line in self.instance.lines])
        across = np.radians(degrees[network.from_bus] - degrees[network.to_bus] + shift)[on]
        ends = LineEnds.of(network, Topology(on, study.line_mask(operated.facts_on), voltage > 0))
        power = network.base_mva * ends.power(voltage[ends.near], voltage[ends.far], np.tile(across, 2))
        return dict(zip(study.line_ids(on), zip(*power.reshape(2, -1).tolist(), strict=True), strict=True))

    @cached_property
    def _study(self) -> Study:
        return Study.of(self.instance)


def judged_point(operated: Operated) -> AcPoint | None:
    """Its AC point, where that was judged by the service levels. A plan's is not."""
    return operated.ac if isinstance(operated, ScenarioResult) else None


def _check_losses(storms: tuple[ScenarioLoss, ...], instance: Instance) -> None:
    """A file that was edited may name what its instance lacks."""
    scenarios = {one.id for one in instance.scenarios}
    for storm in storms:
        if storm.id not in scenarios:
            raise InputError(f"the instance has no scenario {storm.id!r}")
        if unknown := {*storm.lines_on, *storm.facts_on}.difference(instance.line_index):
            raise InputError(f"scenario {storm.id!r}: the instance has no line {min(unknown)!r}")
        if storm.ac is not None and storm.ac.buses.keys() != instance.bus_index.keys():
            raise InputError(f"scenario {storm.id!r}: the buses of its AC point are not the instance's")


def _prices(instance: Instance) -> dict[str, Cell]:
    values = {f"{group}_lost_mwh_usd": value for group, value in vars(instance.lost_load_value).items()}
    return {**values, "defaults": defaults_used(instance)}


def _summary(subject: Result | Evaluation) -> dict[str, Cell]:
    figures: dict[str, Cell] = {"run": type(subject).__name__.lower(), "cost_usd": subject.cost}
    if isinstance(subject, Result):
        gap = None if subject.gap is None else 100 * subject.gap
        figures |= {"status": subject.status, "bound_usd": subject.bound, "gap_pct": gap}
    elif (survival := subject.survival) is not None:
        shares = {"": survival.share, "_low": survival.low, "_high": survival.high}
        figures |= {f"survived{side}_pct": 100 * share for side, share in shares.items()}
        figures |= {"confidence_pct": 100 * survival.confidence, "scenarios_designed_for": subject.own_scenarios}
    return figures | _conditions(subject)


def _conditions(subject: Subject) -> dict[str, Cell]:
    conditions = ("model", "ac", "angle_limit_deg", "load_scale", "orgdt_version")
    return {"stopped_by": subject.stopped_by} | {key: getattr(subject.study, key) for key in conditions}
