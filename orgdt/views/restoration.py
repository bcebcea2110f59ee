"""For how long each storm keeps the power off, and for how many customers, with a design and without it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.evaluation import Evaluation, RepairOrder
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.plan import OperatedLoss, ScenarioLoss
from orgdt.grid.repairs import repair_hours
from orgdt.views.points import Points
from orgdt.views.storms import DesignView

RESTORED_SHARES = (0.9, 0.99)
_SAME_HOUR = 1e-6


@dataclass(frozen=True, eq=False)
class Curve:
    """One storm under one design. The arrays are by stage, and a storm with no repairs has one."""

    view: DesignView
    scenario: Scenario
    record: ScenarioLoss
    order: RepairOrder | None = None  # None with crews to spare

    @property
    def stages(self) -> Sequence[OperatedLoss]:
        return self.record.stages or (self.record,)

    @cached_property
    def hours(self) -> Floats:
        """At which each stage begins, and then at which the last one ends."""
        lengths = [one.hours for one in self.record.stages] or [self.view.instance.hours(self.scenario)]
        return np.cumsum([0.0, *lengths]).round(9)

    @cached_property
    def lost_mw(self) -> Floats:
        return np.array([sum(stage.lost_mw.values()) for stage in self.stages], dtype=float)

    @cached_property
    def customers_out(self) -> Floats:
        """Each bus's customers, times the share of its load in that stage that is not served."""
        instance, out = self.view.instance, np.zeros(len(self.stages))
        for at, stage in enumerate(self.stages):
            weather = self.hours[at] < instance.hours(self.scenario) - _SAME_HOUR
            scale = self.view.study.load_scale * (self.scenario.load_factor if weather else 1.0)
            for name, mw in (stage.lost_mw | dict.fromkeys(stage.dark, np.inf)).items():
                if (bus := instance.bus(name)).customers and (load := scale * bus.load_mw) > 0:
                    out[at] += (bus.customers or 0.0) * min(mw / load, 1.0)
        return out

    @property
    def customer_minutes(self) -> float:
        return float(60 * self.customers_out @ np.diff(self.hours))

    def most(self, by_stage: Floats) -> float:
        """A stage of no length counts for nothing."""
        return float(by_stage.max(where=np.diff(self.hours) > 0, initial=0.0))

    def stage_at(self, hour: float) -> OperatedLoss | None:
        """None once the storm is no longer counted."""
        at = int(np.searchsorted(self.hours, hour + _SAME_HOUR)) - 1
        return self.stages[at] if at < len(self.stages) else None

    def repair_span(self, asset: str, name: str) -> tuple[float, float]:
        """When the repair of a line or a substation starts and ends, if the design does not save it."""
        if self.order is not None:
            return self._timetable.get((asset, name), (0.0, 0.0))
        repairs = self.scenario.line_repairs if asset == "line" else self.scenario.substation_repairs
        return 0.0, repair_hours(self.view.instance, self.scenario, repairs, name)

    @cached_property
    def _timetable(self) -> dict[tuple[str, str], tuple[float, float]]:
        return {(one.asset, one.id): (one.start, one.end) for one in (self.order.repairs if self.order else ())}


@dataclass(frozen=True, eq=False)
class RestoredStorm:
    own: Curve
    baseline: Curve
    by_customers: bool  # or else by load

    @property
    def id(self) -> str:
        return self.own.scenario.id

    def out(self, curve: Curve) -> Floats:
        return curve.customers_out if self.by_customers else curve.lost_mw

    def days_to(self, curve: Curve, share: float) -> float:
        """Until that share is back for good. Both curves are measured against the higher of their peaks."""
        peak = max(one.most(self.out(one)) for one in (self.own, self.baseline))
        short = (self.out(curve) > (1 - share) * peak * (1 + 1e-9)) & (np.diff(curve.hours) > 0)
        return float(curve.hours[1:].max(where=short, initial=0.0) / 24)


@dataclass(frozen=True, eq=False)
class Restoration:
    """Of one design. Its storms come with the costliest in the baseline first."""

    instance: Instance
    storms: list[RestoredStorm]
    baseline: str  # follows "with"
    compared: bool  # the design is not the baseline
    crews: int | None = None
    whole: bool = True  # it has every scenario, so that their rates give a year's figures
    sample: str = ""  # follows a year's figure

    @classmethod
    def of_point(cls, points: Points, number: int) -> "Restoration | None":
        """None where there are neither repairs nor customers to show."""
        if not (points.operated and points[number].operated):
            return None
        storms = _storms(points.view(number), points.view(0), points[number].scenarios, points[0].scenarios)
        instance, compared = points.study.instance, set(points[number].design) != set(points[0].design)
        whole = len(storms) == len(instance.scenarios)
        return cls(instance, storms, points.baseline, compared, None, whole, points.on_sample) if storms else None

    @classmethod
    def of_evaluation(cls, evaluation: Evaluation) -> "Restoration | None":
        if (losses := evaluation.losses) is None:
            return None
        view, orders = DesignView.of(evaluation), (losses.orders, losses.baseline_orders)
        storms = _storms(view, view.bare, losses.scenarios, losses.baseline_scenarios, orders)
        whole = not view.telling and len(storms) == len(view.instance.scenarios)
        return cls(view.instance, storms, "no upgrades", any(view.design), losses.crews, whole) if storms else None

    @property
    def has_customers(self) -> bool:
        return self.storms[0].by_customers

    @property
    def has_stages(self) -> bool:
        return any(one.own.record.stages for one in self.storms)

    def cases(self, storm: RestoredStorm) -> list[tuple[str, Curve]]:
        """Each with the words that follow "with"."""
        return [("the design", storm.own)] * self.compared + [(self.baseline, storm.baseline)]

    def yearly_minutes(self) -> tuple[float, float] | None:
        """The customer minutes that are expected, with the design and in the baseline."""
        if not (self.whole and self.has_customers):
            return None
        rates = np.array([self.instance.per_year(one.own.scenario) for one in self.storms])
        own, baseline = rates @ [(one.own.customer_minutes, one.baseline.customer_minutes) for one in self.storms]
        return float(own), float(baseline)


def _storms(
    view: DesignView,
    bare: DesignView,
    records: Sequence[ScenarioLoss],
    baseline: Sequence[ScenarioLoss],
    orders: tuple[Sequence[RepairOrder], Sequence[RepairOrder]] = ((), ()),
) -> list[RestoredStorm]:
    instance = view.instance
    by_customers = any(bus.customers for bus in instance.buses)
    if not (by_customers or any(one.stages for one in records)):
        return []
    scenarios, before = {one.id: one for one in instance.scenarios}, {one.id: one for one in baseline}
    own_orders, bare_orders = ({one.id: one for one in some} for some in orders)

    def curve(under: DesignView, record: ScenarioLoss, order: RepairOrder | None) -> Curve:
        _check(instance, record, order)
        return Curve(under, scenarios[record.id], record, order)

    storms = [
        RestoredStorm(
            curve(view, one, own_orders.get(one.id)), curve(bare, before[one.id], bare_orders.get(one.id)), by_customers
        )
        for one in records
        if one.id in before and not (one.stand_in or before[one.id].stand_in)
    ]
    return sorted(storms, key=lambda one: -one.baseline.record.loss)


def _check(instance: Instance, record: ScenarioLoss, order: RepairOrder | None) -> None:
    """The file may have been edited."""
    where = f"scenario {record.id!r}"
    for stage in record.stages:
        if unknown := {*stage.lost_mw, *stage.dark} - instance.bus_index.keys():
            raise InputError(f"{where}: the instance has no bus {min(unknown)!r}")
        if not 0 <= stage.hours < np.inf:
            raise InputError(f"{where}: a stage lasts {stage.hours:g} hours; that must be finite and not negative")
    for one in order.repairs if order else ():
        if one.id not in (instance.line_index if one.asset == "line" else instance.substation_index):
            raise InputError(f"{where}: its order of repairs names the {one.asset} {one.id!r}, which is unknown")
