"""The least shortfall of a design in each scenario, under the study's model."""

from collections.abc import Iterable

from orgdt import tuning
from orgdt.checks.ladder import Depth, Effort, SharedLadder, Subproblem
from orgdt.checks.relaxed.branching import Price
from orgdt.formulation.freedom import flatten
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER, seconds_until
from orgdt.runtime.executors import Executor

_EFFORT = Effort(Depth.EXACT, nodes=tuning.PRICING_NODES, strong=True)


def price_scenarios(
    study: Study, design: Design, scenarios: Iterable[int], executor: Executor, deadline: float = NEVER
) -> dict[int, Price]:
    """Scenarios that leave the design the same freedom are priced once."""
    freedoms = {scenario: flatten(Freedom.of(study, design, study.damage[scenario])) for scenario in scenarios}
    distinct = {freedom.tobytes(): freedom for freedom in freedoms.values()}
    tasks = ((key, (Subproblem(one, _EFFORT, seconds=seconds_until(deadline)),)) for key, one in distinct.items())
    prices = {}
    for key, found in executor.run(SharedLadder(study).assess, tasks):
        operation = found.operation or found.under_model
        assert operation is not None  # the effort has no limit
        prices[key] = Price(operation, found.least_short)
    return {scenario: prices[freedom.tobytes()] for scenario, freedom in freedoms.items()}
