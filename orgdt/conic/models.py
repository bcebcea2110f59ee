"""Makes an empty linear model on the chosen back end. Each route is imported only when it is used."""

from orgdt.conic.backend import backend_name, has_gurobipy
from orgdt.conic.linear import LinearModel
from orgdt.conic.mip_model import MipModel


def new_milp() -> LinearModel:
    """Raises `SetupError` where the back end is missing or unlicensed."""
    if backend_name() == "gurobi" and has_gurobipy():
        from orgdt.conic.gurobi import GurobiModel

        return GurobiModel()
    return MipModel()


def new_lp() -> LinearModel:
    if backend_name() == "cbc":
        from orgdt.conic.clp import ClpModel

        return ClpModel()
    return new_milp()


def check_backend() -> None:
    """So that a job fails early, and clearly."""
    new_milp()
