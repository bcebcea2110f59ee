"""One budget as one MILP that holds every scenario. It suits only small studies."""

from orgdt import conic
from orgdt.arrays import Floats
from orgdt.checks.operation import Operation
from orgdt.conic import Affine
from orgdt.errors import SolverError
from orgdt.formulation.investment import add_investment
from orgdt.formulation.risk import within_budget
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.result import Cuts
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.search.opening import freedoms_of
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.space import LossSpace


def solve_extensive(space: LossSpace, appraiser: Appraiser, point: int, cuts: Cuts, nodes: int | None) -> bool:
    """False if it ran out of `nodes`."""
    study, frontier, program = space.study, appraiser.frontier, conic.Program()
    investment = add_investment(program, study)  # its columns are the first of `space` too
    program.require(within_budget(investment.cost, space.budget))
    scenarios = [
        add_scenario(program, study.under(code), investment.freedom(one), investment.most_freedom(one))
        for one, code in enumerate(study.damage.conditions)
    ]
    losses = Affine.stack([one.shortfall.sum() for one in scenarios])
    program.minimise(space.exposure.add_measure(program, losses, space.bills))

    def take(found: Floats) -> None:
        if (design := space.affordable(space.rounded(found[: space.width]))) is not None:
            for freedom, scenario in zip(freedoms_of(study, design), scenarios, strict=True):
                appraiser.learn(freedom, Operation.read(scenario, found))
            appraiser.consider(design)

    def report(solution: conic.Solution) -> None:
        if solution.status == "infeasible":
            raise SolverError("the solver calls a plan infeasible, though every bus may be left dark")
        if solution.point is not None and solution.objective < frontier.model_risks[point]:
            take(solution.point)
        frontier.raise_bound(point, solution.bound)

    # Half of the gap is left for what AC adds to the model's loss.
    gap, seconds = frontier.gap / 2, seconds_until(appraiser.deadline)
    known = frontier.bounds[point]
    solution = conic.solve(
        program, cuts=cuts, gap=gap, time_limit=seconds, known_bound=known, on_progress=report, node_limit=nodes
    )
    if solution.status == "stopped":
        check_deadline(appraiser.deadline)
    return solution.status == "optimal"
