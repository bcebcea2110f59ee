"""From the search's arrays to the records of a result."""

import numpy as np

from orgdt.ac import Recovery
from orgdt.checks.operation import Operation
from orgdt.grid.operation import Topology
from orgdt.grid.result import ScenarioResult, Shortfall
from orgdt.grid.study import Study


def scenario_result(study: Study, scenario: int, operation: Operation, recovery: Recovery) -> ScenarioResult:
    shortfall = None if operation.passes else model_shortfall(study, operation)
    return state_result(study, study.instance.scenarios[scenario].id, operation.topology, shortfall, recovery)


def model_shortfall(study: Study, operation: Operation) -> Shortfall:
    return Shortfall.of(operation.shortfall * study.instance.base_mva)


def state_result(
    study: Study, name: str, topology: Topology, shortfall: Shortfall | None, recovery: Recovery
) -> ScenarioResult:
    return ScenarioResult(
        id=name,
        lines_on=study.line_ids(topology.on),
        facts_on=study.line_ids(topology.compensated),
        dark=tuple(study.instance.buses[bus].id for bus in np.flatnonzero(~topology.lit)),
        shortfall=shortfall,
        ac=recovery.point,
        ac_reason=recovery.reason,
    )
