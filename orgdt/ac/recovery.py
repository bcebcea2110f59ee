"""AC recovery: from a scenario's discrete state to a verified operating point."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from orgdt import tuning
from orgdt.ac import ipopt, verify
from orgdt.ac.nlp import Nlp, Solution
from orgdt.ac.point import Dispatch, operating_point
from orgdt.ac.problem import CRITICAL_WEIGHT, RecoveryProblem
from orgdt.arrays import Floats
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import AcPoint
from orgdt.grid.study import Study, check_choice
from orgdt.runtime.work import account, spend

SOLVER_TITLES = {"ipopt": "Ipopt", "scipy": "SciPy"}
RETRIES = 2


@dataclass(frozen=True)
class Recovery:
    """A verified operating point, or the reason why there is none."""

    point: AcPoint | None
    reason: str | None = None
    dispatch: Dispatch | None = field(default=None, compare=False)  # the same point as arrays


def ac_solver_name() -> str:
    """The default solver: "ipopt" where cyipopt loads, else "scipy".

    Call it before a process makes its first `mip.Model`: CBC's bundled libgfortran breaks a later import of cyipopt.
    """
    return "ipopt" if ipopt.load_cyipopt() else "scipy"


def nlp_solver(name: str) -> Callable[[Nlp, Floats, float], Solution]:
    """A function of the program, its start and a deadline on the clock of `time.monotonic`."""
    check_choice("AC solver", name, SOLVER_TITLES)
    if name == "ipopt":
        return ipopt.solve
    from orgdt.ac import slp  # scipy.optimize is slow to import

    return slp.solve


def recover(
    study: Study,
    freedom: Freedom,
    topology: Topology,
    *,
    seconds: float = math.inf,
    seed: int | None = None,
    solver: str | None = None,
    retries: int = RETRIES,
    near: Dispatch | None = None,
) -> Recovery:
    """The operating point of least weighted shortfall that a local solve finds for `topology`.

    A point that meets the service levels proves that the scenario works. Any other answer proves nothing.
    Without a `seed` the start is `near` or else flat, and a solve that fails is tried again from other starts. With
    one there is a single solve from a random start. Either way the same call gives the same answer, time allowing.
    """
    deadline = time.monotonic() + seconds
    solver = ac_solver_name() if solver is None else solver
    solve = nlp_solver(solver)
    for fault in verify.topology_faults(study, freedom, topology):
        return Recovery(None, f"the design does not allow this state: {fault}")

    problem = RecoveryProblem(study.network, freedom, topology)
    found: list[tuple[AcPoint, Dispatch]] = []
    reason: str | None = None
    for start in _starts(problem, seed, retries, near):
        if time.monotonic() >= deadline:
            break
        with account(f"AC recovery by {SOLVER_TITLES[solver]}"):
            spend(tuning.RECOVERY_WORK_A_BUS * study.network.bus_count)
            solution = solve(problem, start, deadline)
        dispatch = problem.dispatch(solution.x)
        point = operating_point(study, freedom, topology, dispatch)
        if fault := next(verify.faults(study, freedom, topology, point), ""):
            reason = reason or f"{SOLVER_TITLES[solver]} {solution.outcome}, where {fault}"
            continue
        found.append((point, dispatch))
        if solution.converged or point.meets_service:
            break
    if found:
        point, dispatch = min(found, key=lambda one: _rank(one[0]))
        return Recovery(point, dispatch=dispatch)
    return Recovery(None, reason or "no time was left for the AC solve")


def verified(study: Study, freedom: Freedom, topology: Topology, dispatch: Dispatch) -> Recovery:
    """A point that was found by other means, if the independent check accepts it."""
    with account("AC verification"):
        point = operating_point(study, freedom, topology, dispatch)
        fault = next(verify.faults(study, freedom, topology, point), None)
    return Recovery(point, dispatch=dispatch) if fault is None else Recovery(None, fault)


def _starts(problem: RecoveryProblem, seed: int | None, retries: int, near: Dispatch | None) -> Iterator[Floats]:
    if seed is not None:
        yield problem.random_start(np.random.default_rng(seed))
        return
    if near is not None:
        yield problem.start_at(near)
    yield problem.flat_start()
    for retry in range(retries):
        yield problem.random_start(np.random.default_rng([retry, 1]))  # a stream that no plain seed gives


def _rank(point: AcPoint) -> tuple[bool, float]:
    shortfalls = (point.shortfall, *point.zone_shortfall.values())
    critical = sum(one.critical_mw + one.critical_mvar for one in shortfalls)
    return not point.meets_service, (CRITICAL_WEIGHT - 1) * critical + point.total_shortfall
