"""A linear model on Gurobi, through gurobipy. python-mip cannot use the licence or the library in that wheel."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.backend import VARIABLE, thread_count
from orgdt.conic.linear import FEASIBILITY_TOLERANCE, LazyRows, Limits, LinearModel, MilpOutcome
from orgdt.conic.quiet import quiet_stdout
from orgdt.conic.rows import Rows
from orgdt.errors import SetupError, SolverError
from orgdt.runtime.clock import seconds_until

_INFEASIBLE = (GRB.INFEASIBLE, GRB.INF_OR_UNBD)
_WAY_OUT = f"Set GRB_LICENSE_FILE to a full licence, or unset {VARIABLE} to use CBC, which needs none."


@cache
def environment() -> gurobipy.Env:
    """One for the process, since each takes a licence token."""
    try:
        shared = gurobipy.Env(empty=True)
        shared.setParam("OutputFlag", 0)
        with quiet_stdout():
            shared.start()
            shared.resetParams()  # `start` obeys any gurobi.env in the current folder, which may limit or loosen a run
            shared.setParam("OutputFlag", 0)
        shared.setParam("Threads", thread_count())
        shared.setParam("FeasibilityTol", FEASIBILITY_TOLERANCE)
        shared.setParam("OptimalityTol", FEASIBILITY_TOLERANCE)
    except gurobipy.GurobiError as error:
        raise SetupError(f"Gurobi has no usable licence ({' '.join(str(error).split())}). {_WAY_OUT}") from None
    return shared


class GurobiModel(LinearModel):
    def __init__(self) -> None:
        self._model = gurobipy.Model(env=environment())
        self._variables: list[gurobipy.Var] = []
        self._rows: list[gurobipy.Constr] = []

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None) -> None:
        kinds = np.where(np.zeros(len(cost)) if integer is None else integer, GRB.INTEGER, GRB.CONTINUOUS).tolist()
        with self._clear_errors():
            columns = zip(lower.tolist(), upper.tolist(), cost.tolist(), kinds, strict=True)
            self._variables += [self._model.addVar(*column) for column in columns]

    def add_rows(self, rows: Rows, *, equality: bool = False) -> None:
        add, sense = self._model.addLConstr, GRB.EQUAL if equality else GRB.GREATER_EQUAL
        with self._clear_errors():
            self._rows += [add(self._expression(columns, values), sense, rhs) for columns, values, rhs in rows]

    def remove_rows(self, positions: Ints) -> None:
        removed = set(positions.tolist())
        with self._clear_errors():
            self._model.update()
            self._model.remove([self._rows[position] for position in removed])
        self._rows = [row for position, row in enumerate(self._rows) if position not in removed]

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        variables = [self._variables[column] for column in columns.tolist()]
        with self._clear_errors():
            self._model.update()
            self._model.setAttr("LB", variables, lower.tolist())
            self._model.setAttr("UB", variables, upper.tolist())

    def prefer_primal_simplex(self) -> None:
        """Gurobi chooses well by itself."""

    def prefer_plain_branching(self) -> None:
        """Likewise."""

    def solve_lp(self) -> bool:
        with self._clear_errors():
            self._model.optimize()
        if (status := self._model.Status) not in (GRB.OPTIMAL, *_INFEASIBLE):
            raise SolverError(f"gurobi ended a linear program with status {status}")
        return status == GRB.OPTIMAL

    def branch_and_bound(self, limits: Limits, lazy: LazyRows | None) -> MilpOutcome:
        model = self._model

        def callback(_: Any, where: int) -> None:
            if lazy is None or where != GRB.Callback.MIPSOL:
                return
            if (rows := lazy.at(lambda: np.array(model.cbGetSolution(self._variables)))) is None:
                model.terminate()
            for columns, values, rhs in rows or ():
                model.cbLazy(self._expression(columns, values) >= rhs)

        with self._clear_errors():
            model.setParam("MIPGap", limits.gap)
            model.setParam("NodeLimit", limits.nodes or GRB.INFINITY)
            model.setParam("TimeLimit", min(max(seconds_until(limits.deadline), 0.01), GRB.INFINITY))
            model.setParam("LazyConstraints", int(lazy is not None))
            model.optimize(None if lazy is None else callback)
        if lazy is not None and lazy.abandoned:
            return MilpOutcome(-np.inf, None)
        if model.Status in _INFEASIBLE:
            return MilpOutcome(np.inf, None)
        if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT):
            raise SolverError(f"gurobi ended a mixed-integer program with status {model.Status}")
        bound, point = (model.ObjBound, self.point()) if model.SolCount else (-np.inf, None)
        return MilpOutcome(bound, point, model.Status == GRB.NODE_LIMIT)

    def point(self) -> Floats:
        with self._clear_errors():
            return np.array(self._model.getAttr("X", self._variables), dtype=float)

    def duals(self) -> Floats:
        with self._clear_errors():
            return np.array(self._model.getAttr("Pi", self._rows) if self._rows else (), dtype=float)

    def _expression(self, columns: list[int], values: list[float]) -> gurobipy.LinExpr:
        return gurobipy.LinExpr(values, [self._variables[column] for column in columns])

    @contextmanager
    def _clear_errors(self) -> Iterator[None]:
        try:
            yield
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise SetupError(
                    f"this study needs a model of {len(self._rows):,} rows and {len(self._variables):,} columns, which "
                    f"is too large for Gurobi's size-limited licence. {_WAY_OUT}"
                ) from None
            if error.errno == GRB.Error.NO_LICENSE:
                raise SetupError(f"Gurobi has lost its licence ({error}). {_WAY_OUT}") from None
            raise SolverError(f"gurobi failed: {error}") from None
