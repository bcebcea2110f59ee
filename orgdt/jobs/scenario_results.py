"""From the search's arrays to the records of a result."""

from dataclasses import replace

import numpy as np

from orgdt.ac import Recovery
from orgdt.ac.point import operating_point
from orgdt.arrays import Floats
from orgdt.checks.losses import loss_of
from orgdt.checks.operating.points import with_dead_islands_dark
from orgdt.checks.operation import Operation
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.plan import OperatingPoint, PlanSettings, ScenarioLoss
from orgdt.grid.result import NOT_ASKED_FOR, ScenarioResult
from orgdt.grid.shortfalls import system_shortfall, zone_shortfalls
from orgdt.grid.study import Study
from orgdt.search.risk.frontier import Appraisal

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
        ac=recovery.point,
        ac_reason=recovery.reason,
    )


def scenario_losses(study: Study, appraisal: Appraisal, settings: PlanSettings) -> tuple[ScenarioLoss, ...]:
    """The study is one `for_least_loss`."""
    instance, network, value = study.instance, study.network, study.instance.lost_load_value
    dollars, results = np.array([value.critical if bus.critical else value.other for bus in instance.buses]), []
    for index, (scenario, operation) in enumerate(zip(instance.scenarios, appraisal.operations, strict=True)):
        lost = lost_by_bus(network, operation)
        point, reason = None, NOT_ASKED_FOR if settings.ac == "off" else "the dc model sets this loss"
        freedom = Freedom.of(study, appraisal.design, study.damage[index])
        topology, dispatch = with_dead_islands_dark(network, freedom, operation.topology, operation.dispatch)
        if settings.under_ac and dispatch is not None:
            point = OperatingPoint.of(operating_point(study, freedom, topology, dispatch))
        state = state_result(study, scenario.id, topology, None, Recovery(None))
        results.append(
            ScenarioLoss(
                id=scenario.id,
                loss=instance.hours(scenario) * float(dollars @ lost),
                lost_mwh=instance.hours(scenario) * float(lost.sum()),
                lost_mw=by_bus(study, lost),
                lines_on=state.lines_on,
                facts_on=state.facts_on,
                dark=state.dark,
                ac=point,
                ac_reason=reason if point is None else None,
            )
        )
    return tuple(results)


def lost_by_bus(network: Network, operation: Operation) -> Floats:
    """In MW. A total that is only round-off counts as nothing."""
    lost = network.base_mva * np.maximum(network.load_p - operation.served, 0) * (network.load_p > 0)
    return np.asarray(lost * (loss_of(network, operation.served) > 0))


def stand_ins(study: Study, dark: Appraisal, settings: PlanSettings) -> tuple[ScenarioLoss, ...]:
    """For storms that were not operated. They share one record of a blackout, however many they are."""
    instance = study.instance
    for_an_hour = replace(instance, scenarios=(replace(instance.scenarios[0], hours=1.0),))
    (hourly,) = scenario_losses(
        replace(study, instance=for_an_hour), replace(dark, operations=dark.operations[:1]), settings
    )
    return tuple(
        replace(hourly, id=one.id, loss=hours * hourly.loss, lost_mwh=hours * hourly.lost_mwh, stand_in=True)
        for one in instance.scenarios
        for hours in [instance.hours(one)]
    )


def by_bus(study: Study, lost: Floats) -> dict[str, float]:
    """The most first, without the slivers."""
    buses = study.instance.buses
    return {buses[bus].id: float(lost[bus]) for bus in np.argsort(-lost, kind="stable") if lost[bus] > LEAST_LOST}
