"""From the search's arrays to the records of a result."""

import numpy as np

from orgdt.ac import Recovery
from orgdt.grid.result import ScenarioResult, Shortfall
from orgdt.grid.study import Study
from orgdt.search.operate import Operation


def scenario_result(study: Study, scenario: int, operation: Operation, recovery: Recovery) -> ScenarioResult:
    instance, topology = study.instance, operation.topology
    critical_mw, critical_mvar, other_mw, other_mvar = (operation.shortfall * instance.base_mva).tolist()
    shortfall = Shortfall(
        critical_mw=critical_mw, critical_mvar=critical_mvar, other_mw=other_mw, other_mvar=other_mvar
    )
    return ScenarioResult(
        id=instance.scenarios[scenario].id,
        lines_on=study.line_ids(topology.on),
        facts_on=study.line_ids(topology.compensated),
        dark=tuple(instance.buses[bus].id for bus in np.flatnonzero(~topology.lit)),
        shortfall=None if operation.passes else shortfall,
        ac=recovery.point,
        ac_reason=recovery.reason,
    )
