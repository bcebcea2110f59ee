"""One linear model held by a back end, addressed by position with numpy arrays."""

from collections.abc import Sequence

import mip
import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.backend import backend_name, new_model
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError

FEASIBILITY_TOLERANCE = 1e-7


def expression(variables: Sequence[mip.Var], values: list[float], rhs: float, sense: str) -> mip.LinExpr:
    return mip.LinExpr(list(variables), list(values), -rhs, sense)


class LinearModel:
    """Works on any back end, through python-mip's public classes."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None) -> None:
        self.model = new_model()
        self.model.infeas_tol = self.model.opt_tol = FEASIBILITY_TOLERANCE
        self.variables: list[mip.Var] = []
        self.add_columns(cost, lower, upper, integer)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None) -> None:
        kinds = np.where(np.zeros(len(cost)) if integer is None else integer, mip.INTEGER, mip.CONTINUOUS).tolist()
        for obj, low, high, kind in zip(cost.tolist(), lower.tolist(), upper.tolist(), kinds, strict=True):
            self.variables.append(self.model.add_var(lb=low, ub=high, obj=obj, var_type=kind))

    def add_rows(self, rows: Rows, *, equality: bool = False) -> None:
        sense = mip.EQUAL if equality else mip.GREATER_OR_EQUAL
        for columns, values, rhs in rows:
            if not columns:  # python-mip's back ends disagree on empty rows
                columns, values = [0], [0.0]
            self.model.add_constr(expression([self.variables[column] for column in columns], values, rhs, sense))

    def remove_rows(self, positions: Ints) -> None:
        self.model.remove([self.model.constrs[position] for position in positions.tolist()])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, low, high in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            variable = self.variables[column]
            variable.lb = min(low, variable.lb)  # so that the bounds never cross on the way
            variable.ub = high
            variable.lb = low

    def prefer_primal_simplex(self) -> None:
        """A hint for warm solves, which a back end may ignore."""

    def solve_lp(self) -> bool:
        """True at an optimum and False on proven infeasibility. Anything else raises `SolverError`."""
        status = self.model.optimize()
        if status == mip.OptimizationStatus.OPTIMAL:
            return True
        if proves_infeasible(status):
            return False
        raise SolverError(f"{backend_name()} ended a linear program with status {status.name}")

    def point(self) -> Floats:
        read = self.model.solver.var_get_x
        return np.array([read(variable) for variable in self.variables], dtype=float)

    def duals(self) -> Floats:
        read = self.model.solver.constr_get_pi
        return np.array([read(row) for row in self.model.constrs], dtype=float)


def proves_infeasible(status: mip.OptimizationStatus) -> bool:
    # Every variable is bounded, so "infeasible or unbounded" can only be the first.
    statuses = mip.OptimizationStatus
    return status in (statuses.INFEASIBLE, statuses.INT_INFEASIBLE, statuses.INF_OR_UNBD)
