"""From the search's arrays to the records of a result."""

import numpy as np

from orgdt.ac import Recovery
from orgdt.arrays import Floats
from orgdt.checks.operation import Operation
from orgdt.grid.operation import Topology
from orgdt.grid.result import ScenarioResult
from orgdt.grid.shortfalls import system_shortfall, zone_shortfalls
from orgdt.grid.study import Study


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
