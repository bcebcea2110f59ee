"""Solves an `Nlp` with Ipopt. This is the only module that imports cyipopt, and it does so on first use."""

import functools
import importlib
import logging
import time
from types import ModuleType

from orgdt.ac.nlp import Nlp, Solution
from orgdt.arrays import Floats, Ints
from orgdt.errors import SetupError

logger = logging.getLogger(__name__)

OPTIONS: dict[str, str | int | float] = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # an ipopt.opt in the working directory is not meant for us
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 1e-10,  # the default, undone at the end, unbalances a bus by up to 1e-6
    "max_iter": 300,
    "mu_strategy": "adaptive",
    "min_refinement_steps": 0,  # refine a linear solve only where its residual asks for it
}
# By default Ipopt pushes a start well inside its bounds, and so throws most of a warm one away.
_WARM: dict[str, str | int | float] = {
    **dict.fromkeys(("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"), 1e-4),
}

_CONVERGED = {0: "converged", 1: "converged"}
_FAILED = {
    2: "stopped at a point of local infeasibility",
    3: "stalled",
    4: "diverged",
    5: "ran out of time",
    -1: "reached its iteration limit",
    -2: "could not restore feasibility",
}


@functools.cache
def load_cyipopt() -> ModuleType | None:
    try:
        return importlib.import_module("cyipopt")
    except Exception as error:  # a broken binary raises more than ImportError
        if not (isinstance(error, ModuleNotFoundError) and error.name == "cyipopt"):
            logger.warning("cyipopt is installed but does not load, so AC recovery uses the quick flow: %s", error)
        return None


def solve(nlp: Nlp, start: Floats, deadline: float, *, warm: bool = False) -> Solution:
    """`deadline` is on the clock of `time.monotonic`. A `warm` start is near the answer."""
    cyipopt = load_cyipopt()
    if cyipopt is None:
        raise SetupError("Ipopt is not available: install the system's Ipopt, then pip install 'orgdt[ipopt]'")
    problem = cyipopt.Problem(
        n=len(nlp.variables),
        m=len(nlp.rows),
        problem_obj=Callbacks(nlp, deadline),
        lb=nlp.variables.lower,
        ub=nlp.variables.upper,
        cl=nlp.rows.lower,
        cu=nlp.rows.upper,
    )
    try:
        for name, value in (OPTIONS | _WARM if warm else OPTIONS).items():
            problem.add_option(name, value)
        x, info = problem.solve(start)
    finally:
        problem.close()
    status = info["status"]
    outcome = (_CONVERGED | _FAILED).get(status, f"failed with status {status}")
    return Solution(x, info["mult_g"], status in _CONVERGED, outcome)


class Callbacks:
    """An `Nlp` under the names that cyipopt calls."""

    def __init__(self, nlp: Nlp, deadline: float) -> None:
        self._nlp, self._deadline = nlp, deadline
        self.constraints, self.jacobian = nlp.constraints, nlp.jacobian

    def objective(self, x: Floats) -> float:
        return float(self._nlp.cost @ x)

    def gradient(self, x: Floats) -> Floats:
        return self._nlp.cost

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._nlp.jacobian_pattern.rows, self._nlp.jacobian_pattern.columns

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        return self._nlp.hessian(x, multipliers)

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._nlp.hessian_pattern.rows, self._nlp.hessian_pattern.columns

    def intermediate(self, *progress: float) -> bool:
        return time.monotonic() < self._deadline
