"""The benchmark's peer: the same model on SCIP with native cones, inside the paper's Algorithm 1.

It takes the flags of `orgdt solve` that the benchmark uses, and writes status, cost and bound as JSON.
"""

import argparse
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyscipopt

import orgdt
from orgdt import conic
from orgdt.ac import ac_solver_name
from orgdt.checks.checker import Checker
from orgdt.formulation.investment import add_investment
from orgdt.grid.study import Study
from orgdt.runtime.clock import OutOfTime, after
from orgdt.runtime.workers import Workers
from orgdt.search.opening import last_resort, open_search
from orgdt.search.paper.decomposition import solve_sbd
from orgdt.search.record import Record


def solve_on_scip(
    program: conic.Program,
    *,
    cuts: str,
    gap: float,
    time_limit: float,
    known_bound: float,
    on_progress: Callable[[conic.Solution], None],
) -> conic.Solution:
    form, model = program.standard_form(), pyscipopt.Model()
    model.hideOutput()
    x = [
        model.addVar(vtype="I" if whole else "C", lb=low, ub=high, obj=cost)
        for whole, low, high, cost in zip(form.integer, form.lower, form.upper, form.cost, strict=True)
    ]

    def linear(columns: list[int], values: list[float]) -> pyscipopt.Expr:
        return pyscipopt.quicksum(value * x[column] for column, value in zip(columns, values, strict=True) if value)

    for columns, values, rhs in form.equalities:
        model.addCons(linear(columns, values) == rhs)
    for columns, values, rhs in form.inequalities:
        model.addCons(linear(columns, values) >= rhs)
    for cone_columns, terms, constants in form.cones:
        t, *u = [model.addVar(lb=None if level else 0.0) for level in range(len(terms))]
        for entry, row, constant in zip([t, *u], terms, constants, strict=True):
            model.addCons(entry == linear(cone_columns.tolist(), row.tolist()) + float(constant))
        model.addCons(pyscipopt.quicksum(entry * entry for entry in u) <= t * t)
    model.setParams({"limits/gap": gap, "limits/time": max(time_limit, 0), "limits/primal": known_bound / (1 - gap)})
    model.optimize()

    point = np.array([model.getVal(variable) for variable in x]) if model.getNSols() else None
    objective = np.inf if point is None else form.objective(point)
    if model.getStatus() == "infeasible":
        solution = conic.Solution("infeasible", np.inf, np.inf, None)
    else:
        closed = model.getStatus() in ("optimal", "gaplimit", "primallimit")
        bound = max(known_bound, model.getDualbound())
        solution = conic.Solution("optimal" if closed else "stopped", objective, bound, point)
    on_progress(solution)
    return solution


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance")
    parser.add_argument("--upgrades")
    parser.add_argument("--angle-limit", type=float)
    parser.add_argument("--load-scale", type=float, default=1.0)
    parser.add_argument("--time-limit", type=float, required=True)
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    ac_solver_name()  # cyipopt must load before CBC
    deadline, instance = after(arguments.time_limit), orgdt.read_instance(arguments.instance)
    study = Study.of(instance, "qc", arguments.upgrades, arguments.angle_limit, arguments.load_scale)
    record = Record(study, gap=1e-3)
    with Workers().open(len(instance.buses) * len(instance.scenarios)) as executor, suppress(OutOfTime):
        investment = add_investment(conic.Program(), study)
        checker = Checker(study, investment.most, executor, deadline)
        open_search(study, checker, record, ())
        last_resort(investment, checker, record)
        solve_sbd(study, record, "loop", executor, deadline, solve_on_scip)
    found = record.incumbent is not None
    status = [["no_design", "infeasible"], ["feasible", "optimal"]][found][record.finished]
    bound = None if status == "infeasible" else record.bound
    arguments.out.write_text(json.dumps({"status": status, "cost": record.cost if found else None, "bound": bound}))


if __name__ == "__main__":
    main()
