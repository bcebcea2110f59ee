import itertools
import math
import subprocess
import sys

import numpy as np
import pytest

from orgdt import SetupError, SolverError
from orgdt.conic import Program, solve
from orgdt.conic.backend import new_model
from orgdt.conic.linear import LazyRows
from orgdt.conic.relaxation import Relaxation
from orgdt.conic.rows import Rows
from tests.support import ROOT

both_cuts = pytest.mark.parametrize("cuts", ["loop", "lazy"])


def ball(seed, radius=4.3):
    """Two whole coordinates and a continuous one in a ball, and the optimum by enumeration."""
    cost = np.random.default_rng(seed).uniform(0.2, 2, 3)
    program = Program()
    whole, free = program.variables(2, -5, 5, integer=True), program.variables(1, -5, 5)
    program.require_cones([whole[0], whole[1], free], radius, radius)
    program.minimise((whole * cost[:2]).sum() + free * cost[2])
    best = min(
        cost[0] * a + cost[1] * b - cost[2] * math.sqrt(radius**2 - a * a - b * b)
        for a, b in itertools.product(range(-5, 6), repeat=2)
        if a * a + b * b <= radius**2
    )
    return program, best


@both_cuts
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_matches_enumeration(backend, cuts, seed):
    program, best = ball(seed)
    solution = solve(program, cuts=cuts, gap=1e-6)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(best, abs=1e-4)
    assert best - 1e-4 <= solution.bound <= best + 1e-6
    assert program.standard_form().violation(solution.point) <= 1e-5


@both_cuts
def test_a_disc_between_whole_points_is_infeasible(backend, cuts):
    program = Program()
    v = program.variables(2, -3, 3, integer=True)
    program.require_cones([v[0] - 0.5, v[1] - 0.5], 0.7, 0.7)
    solution = solve(program, cuts=cuts)
    assert (solution.status, solution.point) == ("infeasible", None)


def test_a_program_without_integers(backend):
    program = Program()
    v = program.variables(2, 0, 10)
    program.require_cones([v[0] * 0 + 2], v[0], v[1])
    program.minimise(v[0] + 4 * v[1] + 1)
    assert solve(program).objective == pytest.approx(9, abs=1e-3)


def test_running_out_of_time_is_neither_infeasible_nor_optimal():
    solution = solve(ball(0)[0], time_limit=0)
    assert (solution.status, solution.point, solution.bound) == ("stopped", None, -np.inf)


def test_a_callback_that_lets_everything_through_changes_no_answer(monkeypatch):
    monkeypatch.setattr(LazyRows, "_rows", lambda self, point: Rows.none())
    program, best = ball(1)
    assert solve(program, cuts="lazy", gap=1e-6).objective == pytest.approx(best, abs=1e-4)


def test_the_callback_is_used_and_an_error_in_it_is_not_swallowed(backend, monkeypatch):
    if backend == "highs":
        pytest.skip("HiGHS has no callback")

    def fail(self, point):
        raise SolverError("from the callback")

    monkeypatch.setattr(LazyRows, "_rows", fail)
    with pytest.raises(SolverError, match="from the callback"):
        solve(ball(1)[0], cuts="lazy")


def test_a_certificate_bounds_the_objective_under_other_bounds_too(backend):
    program = Program()
    x, y = program.variables(1, 2, 2), program.variables(1, 0, 100)
    program.require_cones([x], 1.0, y)
    program.minimise(y)
    relaxation = Relaxation(program.standard_form())
    assert relaxation.converge()
    certificate = relaxation.certificate()
    assert certificate.bound == pytest.approx(4, abs=1e-4)
    for value in np.linspace(-5, 5, 21):
        assert certificate.constant + certificate.slopes @ [value, value**2] <= value**2 + 1e-9


def misled(relaxation, **lies):
    """Its present LP gives these answers, and a cold one tells the truth."""
    assert relaxation.solve()
    vars(relaxation._lp).update(lies)
    return relaxation


def at_least_one():
    program = Program()
    x = program.variables(2, 0, 10)
    program.require(x.sum() >= 1)
    program.minimise(x[0] + 2 * x[1])
    return Relaxation(program.standard_form())


def test_a_false_optimum_of_a_warm_solve_neither_prunes_nor_bounds():
    lie, bounds = {"point": lambda: np.array([5.0, 0.0])}, []
    assert misled(at_least_one(), **lie).converge(cutoff=2)
    misled(at_least_one(), **lie).converge(on_bound=bounds.append)
    assert bounds == [pytest.approx(1)]


def test_a_false_infeasibility_of_a_warm_solve_is_not_believed():
    relaxation = misled(at_least_one(), solve_lp=lambda: False)
    assert relaxation.solve()
    assert relaxation.objective == pytest.approx(1)


def test_a_false_optimum_that_a_cold_solve_repeats_is_an_error(monkeypatch):
    relaxation = at_least_one()
    monkeypatch.setattr(type(relaxation._lp), "point", lambda self: np.array([5.0, 0.0]))
    with pytest.raises(SolverError, match="do not prove"):
        relaxation.converge(cutoff=2)


def test_highs_says_that_it_gets_the_loop(monkeypatch, caplog):
    pytest.importorskip("highsbox")
    monkeypatch.setenv("ORGDT_SOLVER", "HiGHS")
    assert type(new_model().solver).__name__ == "SolverHighs"
    assert solve(ball(0)[0], cuts="lazy").status == "optimal"
    assert "no lazy-constraint callback" in caplog.text


def test_cbc_is_the_default_whatever_python_mip_would_pick(monkeypatch):
    monkeypatch.delenv("ORGDT_SOLVER", raising=False)
    monkeypatch.setenv("SOLVER_NAME", "highs")
    assert type(new_model().solver).__name__ == "SolverCbc"


def test_an_unknown_solver_is_refused(monkeypatch):
    monkeypatch.setenv("ORGDT_SOLVER", "cplex")
    with pytest.raises(SetupError, match="choose from cbc, gurobi, highs"):
        solve(ball(0)[0])


def test_nothing_is_printed():
    script = "from tests.conic.test_outer import *; [solve(ball(0)[0], cuts=cuts) for cuts in ('loop', 'lazy')]"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, check=True).stdout == b""
