"""One run of the back end's branch-and-bound, on a program whose cones have been replaced by tangents."""

from collections.abc import Callable
from dataclasses import dataclass

import mip
import numpy as np

from orgdt.arrays import Floats
from orgdt.conic.backend import backend_name
from orgdt.conic.linear import LinearModel, expression, proves_infeasible
from orgdt.conic.program import StandardForm
from orgdt.conic.quiet import quiet_stdout
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError
from orgdt.runtime.clock import NEVER, seconds_until

# Gives the rows that an integer point breaks, or None to abandon the run.
Separator = Callable[[Floats], Rows | None]


@dataclass(frozen=True, eq=False)
class MilpOutcome:
    """`bound` is infinite where the rows are infeasible. `point` has not been checked against any cone."""

    bound: float
    point: Floats | None


def solve_milp(form: StandardForm, cuts: Rows, gap: float, deadline: float, lazy: Separator | None) -> MilpOutcome:
    scale = max(float(np.abs(form.cost).max()) / 1e3, 1.0)  # tolerances are absolute, so costs in millions hurt
    linear = LinearModel(form.cost / scale, form.lower, form.upper, form.integer)
    linear.add_rows(form.equalities, equality=True)
    linear.add_rows(form.inequalities + form.seeds + cuts)
    model = linear.model
    model.max_mip_gap = gap
    callback = None if lazy is None else _LazyRows(linear.variables, lazy, float(form.upper[0]))
    if callback is not None:
        model.lazy_constrs_generator = callback
    with quiet_stdout():
        status = model.optimize(max_seconds=mip.INF if deadline == NEVER else max(seconds_until(deadline), 0.01))
    if callback is not None and callback.error is not None:
        raise callback.error
    if callback is not None and callback.abandoned:
        return MilpOutcome(-np.inf, None)

    statuses = mip.OptimizationStatus
    solved = status in (statuses.OPTIMAL, statuses.FEASIBLE)
    point = linear.point() if solved else None
    if seconds_until(deadline) <= 0 and status != statuses.FEASIBLE:
        return MilpOutcome(-np.inf, point)  # CBC can report a run that was cut short as infeasible
    if proves_infeasible(status):
        return MilpOutcome(np.inf, None)
    if point is not None:
        return MilpOutcome(min(float(model.objective_bound or 0.0) * scale + form.offset, form.objective(point)), point)
    if status == statuses.NO_SOLUTION_FOUND and deadline != NEVER:
        return MilpOutcome(-np.inf, None)
    raise SolverError(f"{backend_name()} ended a mixed-integer program with status {status.name}")


class _LazyRows(mip.ConstrsGenerator):
    def __init__(self, variables: list[mip.Var], separate: Separator, first_upper: float) -> None:
        self._variables, self._separate = variables, separate
        # python-mip cannot stop a run from a callback, but a row that nothing meets soon ends it.
        self._impossible = Rows.of_padded(np.zeros(1, dtype=int), np.ones((1, 1)), np.array([first_upper + 1]))
        self.error: BaseException | None = None
        self.abandoned = False

    def generate_constrs(self, model: mip.Model, depth: int = 0, npass: int = 0) -> None:
        try:
            self._add_rows(model)
        except BaseException as error:  # the C library would swallow it
            self.error, self.abandoned = error, True

    def _add_rows(self, model: mip.Model) -> None:
        variables = model.translate(self._variables)
        if any(variable is None for variable in variables):
            return  # CBC's reduced copy of the model; whatever it yields is checked by the caller
        rows = None if self.abandoned else self._separate(np.array([variable.x for variable in variables], dtype=float))
        self.abandoned = rows is None
        for columns, values, rhs in self._impossible if rows is None else rows:
            row = expression([variables[column] for column in columns], values, rhs, mip.GREATER_OR_EQUAL)
            model.add_lazy_constr(row)
