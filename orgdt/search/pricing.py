"""The least shortfall of a design in each scenario."""

from collections.abc import Iterable

from orgdt.arrays import Floats
from orgdt.clock import NEVER, after, seconds_until
from orgdt.executors import Executor
from orgdt.formulation.freedom import flatten
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.search.operate import Price, price


def price_scenarios(
    study: Study, design: Design, scenarios: Iterable[int], executor: Executor, deadline: float = NEVER
) -> dict[int, Price]:
    """Scenarios that leave the design the same freedom are priced once."""
    freedoms = {scenario: flatten(Freedom.of(study, design, study.damaged[scenario])) for scenario in scenarios}
    distinct = {freedom.tobytes(): freedom for freedom in freedoms.values()}
    grid = study.without_scenarios()
    tasks = ((key, (grid, freedom, seconds_until(deadline))) for key, freedom in distinct.items())
    prices = dict(executor.run(_price, tasks))
    return {scenario: prices[freedom.tobytes()] for scenario, freedom in freedoms.items()}


def _price(study: Study, freedom: Floats, seconds: float) -> Price:
    return price(study, freedom, after(seconds))
