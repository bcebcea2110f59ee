"""The paper's two methods: all scenarios in one MILP, and its Algorithm 1, which adds them one at a time."""

import logging
from collections.abc import Callable
from functools import partial

from orgdt import conic
from orgdt.arrays import Floats
from orgdt.checks.operation import Operation
from orgdt.checks.pricing import price_scenarios
from orgdt.errors import SolverError
from orgdt.formulation.investment import add_investment
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.design import Design
from orgdt.grid.result import Cuts
from orgdt.grid.study import Study
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.search.paper.by_rows import RowsFallShort, RowsMilp
from orgdt.search.record import Record

logger = logging.getLogger(__name__)

Solver = Callable[..., conic.Solution]  # with the arguments of `conic.solve`


def solve_extensive(study: Study, record: Record, cuts: Cuts, deadline: float, nodes: int | None = None) -> None:
    """Where it runs out of `nodes`, it leaves the gap open."""
    _solve_subset(study, list(range(len(study.stages))), record, cuts, deadline, partial(conic.solve, node_limit=nodes))


def solve_sbd(
    study: Study,
    record: Record,
    cuts: Cuts,
    executor: Executor,
    deadline: float,
    solver: Solver = conic.solve,
    by_rows: RowsMilp | None = None,
) -> None:
    """Fewer scenarios can only cost less, so each round's bound holds for the study and for the next round.

    Scenarios enter `by_rows`, if that is given and for as long as it serves, and otherwise in full.
    """
    subset: list[int] = []
    design, operations = study.committed, dict[int, Operation]()
    while not record.finished:
        others = [scenario for scenario in range(len(study.stages)) if scenario not in subset]
        prices = price_scenarios(study, design, others, executor, deadline)
        operations.update((scenario, price.operation) for scenario, price in prices.items())
        failing = [scenario for scenario in others if not operations[scenario].passes]
        if not failing:
            record.offer(design, tuple(operations[scenario] for scenario in sorted(operations)))
            return
        subset.append(max(failing, key=lambda scenario: operations[scenario].shortfall.sum()))
        worst, how = study.instance.scenarios[subset[-1]].id, "in full" if by_rows is None else "by its rows"
        logger.debug("Round %d: %d scenarios fail. The worst, %s, enters %s.", len(subset), len(failing), worst, how)
        try:
            solved = None if by_rows is None else by_rows.solve(subset)
        except RowsFallShort:
            logger.debug("No row removes the MILP's optimum, so the scenarios enter in full from here on.")
            by_rows = None
        if by_rows is None:
            solved = _solve_subset(study, subset, record, cuts, deadline, solver)
        logger.debug("Round %d ends with a bound of $%s.", len(subset), f"{record.bound:,.0f}")
        if solved is None:
            return
        design, operations = solved


def _solve_subset(
    study: Study, subset: list[int], record: Record, cuts: Cuts, deadline: float, solver: Solver
) -> tuple[Design, dict[int, Operation]] | None:
    """The optimum for these scenarios alone, or None if they have no design or the solver ran out of nodes."""
    program = conic.Program()
    investment = add_investment(program, study)
    program.minimise(investment.cost)
    scenarios = {}
    for scenario in subset:
        freedom, most = investment.freedom(scenario), investment.most_freedom(scenario)
        scenarios[scenario] = add_scenario(program, study.under(study.damage.conditions[scenario]), freedom, most)
        program.require(scenarios[scenario].shortfall <= 0)

    def read(point: Floats) -> tuple[Design, dict[int, Operation]]:
        return investment.design(point), {key: Operation.read(one, point) for key, one in scenarios.items()}

    def report(solution: conic.Solution) -> None:
        if solution.point is not None and len(subset) == len(study.stages) and solution.objective < record.cost:
            design, operations = read(solution.point)
            record.offer(design, tuple(operations[scenario] for scenario in sorted(operations)))
        if solution.status == "infeasible" and record.incumbent is not None:
            raise SolverError("the solver calls the study infeasible, though a design passes to within tolerance")
        record.raise_bound(solution.bound)

    # A little inside the gap, so that rounding in the design's cost cannot leave it open.
    gap, seconds = 0.99 * record.gap, seconds_until(deadline)
    solution = solver(program, cuts=cuts, gap=gap, time_limit=seconds, known_bound=record.bound, on_progress=report)
    if solution.status == "stopped":
        check_deadline(deadline)
        return None
    return None if solution.point is None else read(solution.point)
