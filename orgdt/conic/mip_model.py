"""A linear model on any of python-mip's back ends, through its public classes.

A run with a lazy callback proves no bound here, because CBC prunes first and asks the callback afterwards.
`CbcNode::chooseClpBranch` searches a whole subtree under the rows that it has, cuts off by the best integer point that
it meets there, and only then offers that point. `CbcModel::chooseBranch` and `doOneNode` likewise offer a node's point
after they have decided not to branch on it. If the callback rejects the point, nothing is reopened, and the solutions
below it are lost. No setting reaches all of these, so only a run without the callback counts as a proof.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mip
import numpy as np
from mip import OptimizationStatus as Status

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.backend import backend_name, new_model
from orgdt.conic.linear import FEASIBILITY_TOLERANCE, LazyRows, Limits, LinearModel, MilpOutcome
from orgdt.conic.quiet import quiet_stdout
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError
from orgdt.runtime.clock import NEVER, seconds_until


@contextmanager
def _clear_errors() -> Iterator[None]:
    try:
        yield
    except mip.MipBaseException as error:
        raise SolverError(f"{backend_name()} failed: {error}") from None


def expression(variables: Sequence[mip.Var], values: list[float], rhs: float, sense: str) -> mip.LinExpr:
    return mip.LinExpr(list(variables), list(values), -rhs, sense)


class MipModel(LinearModel):
    def __init__(self) -> None:
        self.model = new_model()
        self.model.infeas_tol = self.model.opt_tol = FEASIBILITY_TOLERANCE
        self.variables: list[mip.Var] = []

    @_clear_errors()
    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None) -> None:
        kinds = np.where(np.zeros(len(cost)) if integer is None else integer, mip.INTEGER, mip.CONTINUOUS).tolist()
        for obj, low, high, kind in zip(cost.tolist(), lower.tolist(), upper.tolist(), kinds, strict=True):
            self.variables.append(self.model.add_var(lb=low, ub=high, obj=obj, var_type=kind))

    @_clear_errors()
    def add_rows(self, rows: Rows, *, equality: bool = False) -> None:
        sense = mip.EQUAL if equality else mip.GREATER_OR_EQUAL
        for columns, values, rhs in rows:
            if not columns:  # python-mip's back ends disagree on empty rows
                columns, values = [0], [0.0]
            self.model.add_constr(expression([self.variables[column] for column in columns], values, rhs, sense))

    @_clear_errors()
    def remove_rows(self, positions: Ints) -> None:
        self.model.remove([self.model.constrs[position] for position in positions.tolist()])

    @_clear_errors()
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, low, high in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            variable = self.variables[column]
            variable.lb = min(low, variable.lb)  # so that the bounds never cross on the way
            variable.ub = high
            variable.lb = low

    def prefer_primal_simplex(self) -> None:
        """python-mip has no way to say so to every back end."""

    def prefer_plain_branching(self) -> None:
        if backend_name() == "cbc":
            self.model.cuts = self.model.preprocess = 0
            mip.cbc.cbc_set_parameter(self.model.solver, "heur", "off")

    @_clear_errors()
    def solve_lp(self) -> bool:
        status = self.model.optimize()
        if status != Status.OPTIMAL and not self._proves_infeasible(status):
            raise SolverError(f"{backend_name()} ended a linear program with status {status.name}")
        return status == Status.OPTIMAL

    @_clear_errors()
    def branch_and_bound(self, limits: Limits, lazy: LazyRows | None) -> MilpOutcome:
        model, deadline = self.model, limits.deadline
        model.max_mip_gap = limits.gap
        if lazy is not None:
            model.lazy_constrs_generator = _Callback(self.variables, lazy)
            if backend_name() == "cbc":  # no `chooseClpBranch`, so that the proof which follows finds less to do
                mip.cbc.cbc_set_parameter(model.solver, "depthMiniBab", "-999")
        seconds = mip.INF if deadline == NEVER else max(seconds_until(deadline), 0.01)
        with quiet_stdout():
            status = model.optimize(max_seconds=seconds, max_nodes=limits.nodes or mip.INT_MAX)
        point = self.point() if status in (Status.OPTIMAL, Status.FEASIBLE) else None
        out_of_nodes = limits.nodes is not None and status in (Status.FEASIBLE, Status.NO_SOLUTION_FOUND)
        if lazy is not None:
            return MilpOutcome(-np.inf, None if lazy.abandoned else point, out_of_nodes)
        if seconds_until(deadline) <= 0 and status != Status.FEASIBLE:
            return MilpOutcome(-np.inf, point)  # CBC can report a run that was cut short as infeasible
        if self._proves_infeasible(status):
            return MilpOutcome(np.inf, None)
        if point is not None:
            bound = -np.inf if model.objective_bound is None else float(model.objective_bound)
            return MilpOutcome(bound, point, out_of_nodes)
        if status == Status.NO_SOLUTION_FOUND and (out_of_nodes or deadline != NEVER):
            return MilpOutcome(-np.inf, None, out_of_nodes)
        raise SolverError(f"{backend_name()} ended a mixed-integer program with status {status.name}")

    @_clear_errors()
    def point(self) -> Floats:
        read = self.model.solver.var_get_x
        return np.array([read(variable) for variable in self.variables], dtype=float)

    @_clear_errors()
    def duals(self) -> Floats:
        read = self.model.solver.constr_get_pi
        return np.array([read(row) for row in self.model.constrs], dtype=float)

    def _proves_infeasible(self, status: Status) -> bool:
        if status == Status.UNBOUNDED and backend_name() == "highs":
            # python-mip gives this name to HiGHS's "infeasible or unbounded" too.
            library = mip.highs.highslib
            own = library.Highs_getModelStatus(self.model.solver._model)
            return bool(own == library.kHighsModelStatusUnboundedOrInfeasible)
        return status in (Status.INFEASIBLE, Status.INT_INFEASIBLE, Status.INF_OR_UNBD)


class _Callback(mip.ConstrsGenerator):
    def __init__(self, variables: list[mip.Var], lazy: LazyRows) -> None:
        self._variables, self._lazy = variables, lazy
        # python-mip cannot stop a run from a callback, but a row that nothing meets soon ends it.
        self._impossible = Rows.of_padded(np.zeros(1, dtype=int), np.ones((1, 1)), np.array([variables[0].ub + 1]))

    def generate_constrs(self, model: mip.Model, depth: int = 0, npass: int = 0) -> None:
        variables = model.translate(self._variables)
        if any(variable is None for variable in variables):
            return  # CBC's reduced copy of the model; whatever it yields is checked by the caller
        rows = self._lazy.at(lambda: np.array([variable.x for variable in variables], dtype=float))
        for columns, values, rhs in self._impossible if rows is None else rows:
            row = expression([variables[column] for column in columns], values, rhs, mip.GREATER_OR_EQUAL)
            model.add_lazy_constr(row)
