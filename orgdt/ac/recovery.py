"""AC recovery: from a scenario's discrete state to a verified operating point."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from orgdt import tuning
from orgdt.ac import ipopt, verify
from orgdt.ac.aim import Aim
from orgdt.ac.point import Dispatch, operating_point
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import FINDER_TITLES, AcPoint, Finder
from orgdt.grid.study import Study, check_choice
from orgdt.runtime.work import account, spend

if TYPE_CHECKING:
    from orgdt.ac.quick_flow import Start
    from orgdt.ac.solvers import Origin

SOLVERS: dict[str, Finder] = {"ipopt": "ipopt", "scipy": "quick_flow"}  # the quick flow needs only SciPy
RETRIES = 2
_NO_COST = 1e-9


@dataclass(frozen=True)
class Recovery:
    """A verified operating point, or the reason why there is none."""

    point: AcPoint | None
    reason: str | None = None
    dispatch: Dispatch | None = field(default=None, compare=False)  # the same point as arrays
    converged: bool = field(default=False, compare=False)  # it is at a local optimum of its aim


def ac_solver_name() -> str:
    """The default solver: "ipopt" where cyipopt loads, else "scipy", which is the quick flow.

    Call it before a process makes its first `mip.Model`: CBC's bundled libgfortran breaks a later import of cyipopt.
    """
    return "ipopt" if ipopt.load_cyipopt() else "scipy"


def recover(
    study: Study,
    freedom: Freedom,
    topology: Topology,
    *,
    seconds: float = math.inf,
    seed: int | None = None,
    solver: str | None = None,
    retries: int = RETRIES,
    near: "Dispatch | Start | None" = None,
    aim: Aim | None = None,
) -> Recovery:
    """The best operating point that a local solve finds for `topology`: by default, that of least weighted shortfall.

    A point that meets the service levels proves that the scenario works. Any other answer proves nothing.
    Without a `seed` the start is `near` or else flat, and a solve that fails is tried again from other starts. With
    one there is a single solve from a random start. Either way the same call gives the same answer, time allowing.
    """
    from orgdt.ac.solvers import ByIpopt, ByQuickFlow  # SciPy is slow to import

    study, deadline, solver = study.under(freedom.conditions), time.monotonic() + seconds, solver or ac_solver_name()
    check_choice("AC solver", solver, SOLVERS)
    for fault in verify.topology_faults(study, freedom, topology):
        return Recovery(None, f"the design does not allow this state: {fault}")

    finder, goal = SOLVERS[solver], aim or Aim.least_short(study.network)
    method, title = (ByIpopt if finder == "ipopt" else ByQuickFlow)(goal, freedom, topology), FINDER_TITLES[finder]
    found: list[tuple[tuple[bool, float], Recovery]] = []
    reason: str | None = None
    for start in _starts(seed, retries, near):
        if time.monotonic() >= deadline:
            break
        with account(f"AC recovery by {title}"):
            spend(tuning.RECOVERY_WORK_A_BUS * study.network.bus_count * (finder == "ipopt"))  # the other counts steps
            attempt = method.solve(start, deadline)
        dispatch = attempt.dispatch
        point = operating_point(study, freedom, topology, dispatch)
        if fault := next(verify.faults(study, freedom, topology, point), ""):
            reason = reason or f"{title} {attempt.outcome}, where {fault}"
            continue
        cost = goal.cost(dispatch)
        converged = attempt.converged or cost <= _NO_COST
        found.append(((not point.meets_service, cost), Recovery(point, None, dispatch, converged)))
        if converged or (aim is None and point.meets_service):
            break
    if found:
        return min(found, key=lambda one: one[0])[1]
    return Recovery(None, reason or "no time was left for the AC solve")


def verified(study: Study, freedom: Freedom, topology: Topology, dispatch: Dispatch) -> Recovery:
    """A point that was found by other means, if the independent check accepts it."""
    with account("AC verification"):
        point = operating_point(study, freedom, topology, dispatch)
        fault = next(verify.faults(study, freedom, topology, point), None)
    return Recovery(point, dispatch=dispatch) if fault is None else Recovery(None, fault)


def _starts(seed: int | None, retries: int, near: "Origin") -> Iterator["Origin"]:
    if seed is not None:
        yield np.random.default_rng(seed)
        return
    if near is not None:
        yield near
    yield None
    for retry in range(retries):
        yield np.random.default_rng([retry, 1])  # a stream that no plain seed gives
