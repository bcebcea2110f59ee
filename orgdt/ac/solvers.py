"""The two ways to a local optimum of an aim, in one discrete state. Deadlines are on `time.monotonic`."""

from dataclasses import replace

import numpy as np

from orgdt.ac import ipopt
from orgdt.ac.aim import Aim
from orgdt.ac.interior_point import CONVERGED_TOLERANCE, converge
from orgdt.ac.point import Attempt, Dispatch
from orgdt.ac.problem import RecoveryProblem
from orgdt.ac.quick_flow import QuickFlow, Start
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom, Topology

# A point, the answer of a like quick flow (which only the quick flow can use), a random start, or else flat voltages.
Origin = Dispatch | Start | np.random.Generator | None

_FIRMER = (1.0, 30.0, 1000.0)  # factors on the price of a broken row, for as long as breaking one pays


class ByIpopt:
    def __init__(self, aim: Aim, freedom: Freedom, topology: Topology) -> None:
        self._problem = RecoveryProblem(aim, freedom, topology)

    def solve(self, start: Origin, deadline: float) -> Attempt:
        problem, warm = self._problem, isinstance(start, Dispatch)
        if isinstance(start, Dispatch):
            x = problem.start_at(start)
        else:
            x = problem.random_start(start) if isinstance(start, np.random.Generator) else problem.flat_start()
        solution = ipopt.solve(problem, x, deadline, warm=warm)
        return Attempt(problem.dispatch(solution.x), solution.converged, solution.outcome)


class ByQuickFlow:
    def __init__(self, aim: Aim, freedom: Freedom, topology: Topology) -> None:
        self._aim, self._flow = aim, QuickFlow(aim.network, freedom, topology)
        self._flow.ease_service(aim.allowed)
        self._prices = self._flow.prices * aim.prices[aim.held :].max(initial=1.0)

    def solve(self, start: Origin, deadline: float) -> Attempt:
        aim, flow, multipliers = self._aim, self._flow, None
        if isinstance(start, Start):
            x, multipliers = flow.start_from(start)
        elif isinstance(start, Dispatch):
            x = flow.start_at(start)
        else:
            x = flow.flat_start() if start is None else flow.random_start(start)
        firm = np.ones(flow.at.size, dtype=bool)
        firm[flow.at.service[aim.held :]] = False
        for factor in _FIRMER:
            flow.prices = self._prices * factor
            flow.price_service(aim.prices * np.where(firm[flow.at.service], factor, 1.0))
            iterate, outcome = converge(flow, x, multipliers, firm, deadline)
            broken = iterate.violations[firm].max(initial=0) > CONVERGED_TOLERANCE
            if not (broken and outcome == "converged"):
                break
            outcome = "stopped at a point of local infeasibility"
        return Attempt(self._with_references(flow.dispatch(iterate.x)), outcome == "converged", outcome)

    def _with_references(self, dispatch: Dispatch) -> Dispatch:
        """The first bus of each island gets an angle of zero, as under Ipopt."""
        label = islands_under(self._flow.network, self._flow.topology.on)
        return replace(dispatch, va=dispatch.va - dispatch.va[np.unique(label, return_index=True)[1][label]])
