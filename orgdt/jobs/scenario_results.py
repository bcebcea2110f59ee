"""From the search's arrays to the records of a result."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from orgdt.ac import Recovery
from orgdt.ac.point import operating_point
from orgdt.arrays import Floats
from orgdt.checks.losses import loss_of
from orgdt.checks.operating.points import with_dead_islands_dark
from orgdt.checks.operation import Operation
from orgdt.grid.bills import Bills
from orgdt.grid.conditions import number_of
from orgdt.grid.design import Design
from orgdt.grid.instance import Scenario
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network, highest_value
from orgdt.grid.plan import OperatedLoss, OperatingPoint, PlanSettings, ScenarioLoss, StageLoss
from orgdt.grid.repairs import has_repairs
from orgdt.grid.result import NOT_ASKED_FOR, ScenarioResult
from orgdt.grid.shortfalls import bus_shortfalls, system_shortfall, zone_shortfalls
from orgdt.grid.study import Study

LEAST_LOST = 0.005  # MW or MVAr


def scenario_result(study: Study, scenario: int, operation: Operation, recovery: Recovery) -> ScenarioResult:
    short = None if operation.passes else operation.shortfall
    return state_result(study, study.instance.scenarios[scenario].id, operation.topology, short, recovery)


def state_result(
    study: Study, name: str, topology: Topology, short: Floats | None, recovery: Recovery
) -> ScenarioResult:
    """`short` is the model's shortfall in each service level, where it fails."""
    return ScenarioResult(
        id=name,
        lines_on=study.line_ids(topology.on),
        facts_on=study.line_ids(topology.compensated),
        dark=tuple(study.instance.buses[bus].id for bus in np.flatnonzero(~topology.lit)),
        shortfall=None if short is None else system_shortfall(study.network, short),
        zone_shortfall={} if short is None else zone_shortfalls(study.network, short),
        bus_shortfall={} if short is None else bus_shortfalls(study.network, short),
        ac=recovery.point,
        ac_reason=recovery.reason,
    )


def scenario_losses(
    study: Study, design: Design, operations: Sequence[Operation], settings: PlanSettings
) -> tuple[ScenarioLoss, ...]:
    """The study is one `for_least_loss`, and there is an operation for each of its stages."""
    reason = _why_no_point(settings)
    freedoms = (Freedom.of(study, design, study.damage[stage]) for stage in range(len(study.stages)))
    return _by_storm(
        study, design, [hourly_loss(study, *pair, reason) for pair in zip(freedoms, operations, strict=True)]
    )


def _why_no_point(settings: PlanSettings) -> str | None:
    return NOT_ASKED_FOR if settings.ac == "off" else None if settings.under_ac else "the dc model sets this loss"


def hourly_loss(study: Study, freedom: Freedom, operation: Operation, no_point: str | None = None) -> StageLoss:
    """With its AC point, unless there is a reason for `no_point`. It has no id."""
    study = study.under(freedom.conditions)
    lost, point = lost_by_bus(study.network, operation), None
    topology, dispatch = with_dead_islands_dark(study.network, freedom, operation.topology, operation.dispatch)
    if no_point is None and dispatch is not None:
        point = OperatingPoint.of(operating_point(study, freedom, topology, dispatch))
    state = state_result(study, "", topology, None, Recovery(None))
    return StageLoss(
        id="",
        hours=1.0,
        loss=float(study.network.worth @ lost) * highest_value(study.instance),
        lost_mwh=float(lost.sum()),
        lost_mw=by_bus(study, lost),
        lines_on=state.lines_on,
        facts_on=state.facts_on,
        dark=state.dark,
        ac=point,
        ac_reason=no_point,
    )


def lasting(hourly: StageLoss, name: str, hours: float) -> StageLoss:
    return replace(hourly, id=name, hours=hours, loss=hours * hourly.loss, lost_mwh=hours * hourly.lost_mwh)


def storm_loss(scenario: Scenario, stages: Sequence[StageLoss], bill: float) -> ScenarioLoss:
    first = ScenarioLoss(**{one.name: getattr(stages[0], one.name) for one in fields(OperatedLoss)})
    if not has_repairs(scenario):
        return first
    loss, lost_mwh = bill + sum(one.loss for one in stages), sum(one.lost_mwh for one in stages)
    return replace(first, loss=loss, lost_mwh=lost_mwh, repair_cost=bill, stages=tuple(stages))


def _by_storm(study: Study, design: Design, hourly: Sequence[StageLoss]) -> tuple[ScenarioLoss, ...]:
    scenarios = study.instance.scenarios
    stages: list[list[StageLoss]] = [[] for _ in scenarios]
    for stage, one in zip(study.stages, hourly, strict=True):
        stages[stage.scenario].append(lasting(one, scenarios[stage.scenario].id, stage.hours))
    return tuple(map(storm_loss, scenarios, stages, Bills(study).of(design).tolist()))


def lost_by_bus(network: Network, operation: Operation) -> Floats:
    """In MW, on the network of the storm's conditions. A total that is only round-off counts as nothing."""
    lost = network.base_mva * np.maximum(network.load_p - operation.served, 0) * (network.load_p > 0)
    return np.asarray(lost * (loss_of(network, operation.served) > 0))


def stand_ins(
    study: Study, design: Design, operations: Sequence[Operation], settings: PlanSettings
) -> tuple[ScenarioLoss, ...]:
    """For storms that were not operated. Those under one set of conditions share one record of a blackout."""
    reason = _why_no_point(settings)
    numbers = list(map(number_of, study.damage.conditions))
    dark = {
        number: hourly_loss(study, Freedom.of(study, design, study.damage[stage]), operations[0], reason)
        for number, stage in dict(zip(numbers, range(len(numbers)), strict=True)).items()
    }
    return tuple(replace(one, stand_in=True) for one in _by_storm(study, design, [dark[one] for one in numbers]))


def by_bus(study: Study, lost: Floats) -> dict[str, float]:
    """The most first, without the slivers."""
    buses = study.instance.buses
    return {buses[bus].id: float(lost[bus]) for bus in np.argsort(-lost, kind="stable") if lost[bus] > LEAST_LOST}
