"""How `recover` behaves: starts, time, failures, silence and the choice of solver."""

import itertools
import math
import os
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from orgdt import InputError
from orgdt.ac import ipopt, recover
from orgdt.ac.aim import CRITICAL_WEIGHT, Aim
from orgdt.ac.flows import LineEnds
from orgdt.ac.problem import RecoveryProblem
from orgdt.ac.solvers import ByQuickFlow
from tests.ac.states import every_feature, needs_ipopt, on_both_solvers, state
from tests.support import ROOT, instance, plant

RECOVER = """
import sys
from orgdt.ac import ac_solver_name, recover
from tests.ac.states import every_feature
{setup}
print(ac_solver_name(), recover(*every_feature(){arguments}).point.meets_service)
"""


def run_python(code, folder):
    """In a fresh process, where modules in `folder` hide installed ones."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)


def doctor_solutions(monkeypatch, *edits):
    """Passes the quick flow's answers through `edits`, one each. Returns the voltages that each start led to."""
    starts, solve, waiting = [], ByQuickFlow.solve, iter(edits)

    def doctored(solver, start, deadline):
        attempt = solve(solver, start, deadline)
        starts.append(attempt.dispatch.vm)
        return next(waiting)(attempt)

    monkeypatch.setattr(ByQuickFlow, "solve", doctored)
    return starts


def unbalanced(attempt):
    attempt.dispatch.gen_p[0] += 0.01
    return attempt


def serving(per_unit):
    def edit(attempt):
        attempt.dispatch.gen_p[0] = attempt.dispatch.served_p[0] = per_unit
        return replace(attempt, converged=False)

    return edit


@on_both_solvers
def test_a_seed_gives_its_own_point_every_time(solver):
    first, again, other, default = (recover(*every_feature(), solver=solver, seed=seed) for seed in (0, 0, 1, None))
    assert first == again
    assert first.point.meets_service and other.point.meets_service
    assert other != first != default == recover(*every_feature(), solver=solver)


def test_a_solver_that_claims_success_is_not_believed(monkeypatch):
    starts = doctor_solutions(monkeypatch, unbalanced, unbalanced, unbalanced)
    answer = recover(*every_feature(), solver="scipy")
    assert answer.point is None
    assert answer.reason.startswith("the quick flow converged, where bus '1' is out of balance")
    assert len({start.tobytes() for start in starts}) == 3


def test_a_failed_solve_is_tried_again(monkeypatch):
    starts = doctor_solutions(monkeypatch, unbalanced, lambda attempt: attempt)
    assert recover(*every_feature(), solver="scipy").point.meets_service
    assert len(starts) == 2


def test_the_best_unconverged_point_that_passes_is_used(monkeypatch):
    doctor_solutions(monkeypatch, serving(0.1), serving(0.3), serving(0.2))
    point = recover(*state(instance([plant("1", load_mw=100)], [])), solver="scipy").point
    assert point.shortfall.other_mw == pytest.approx(50)


@on_both_solvers
def test_no_time_at_all(solver):
    answer = recover(*every_feature(), solver=solver, seconds=0)
    assert answer.point is None
    assert "no time" in answer.reason


@on_both_solvers
def test_time_runs_out_during_a_solve(solver, monkeypatch):
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)  # a second passes at each look
    answer = recover(*every_feature(), solver=solver, seconds=2.5)
    assert answer.point is None
    assert "ran out of time" in answer.reason


@on_both_solvers
def test_an_interrupt_gets_through_the_solver(solver, monkeypatch):
    calls, expansion = itertools.count(), LineEnds.expansion

    def interrupted(*arguments):
        if next(calls) == 1:
            raise KeyboardInterrupt
        return expansion(*arguments)

    monkeypatch.setattr(LineEnds, "expansion", interrupted)
    with pytest.raises(KeyboardInterrupt):
        recover(*every_feature(), solver=solver)


@needs_ipopt
def test_multipliers_price_the_rows():
    study, freedom, topology = state(instance([plant("1", 50, load_mw=100, critical=True)], []))
    problem = RecoveryProblem(Aim.least_short(study.network), freedom, topology)
    solution = ipopt.solve(problem, problem.flat_start(), math.inf)
    assert solution.multipliers[[*problem.balance_p, problem.service[0]]] == pytest.approx([-CRITICAL_WEIGHT] * 2)


def test_a_state_that_the_design_forbids_has_no_point():
    study, freedom, topology = every_feature()
    answer = recover(study, freedom, replace(topology, on=np.ones_like(topology.on)))
    assert answer.point is None
    assert "line '3-dark' is on but not available" in answer.reason


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="unknown AC solver 'knitro'; choose from ipopt, scipy"):
        recover(*every_feature(), solver="knitro")


def test_importing_the_package_loads_no_solver(tmp_path):
    run = run_python("import sys, orgdt.ac; print({'cyipopt', 'scipy', 'mip'} & set(sys.modules))", tmp_path)
    assert run.stdout == "set()\n"


@needs_ipopt
def test_ipopt_is_silent_and_ignores_an_options_file(tmp_path):
    (tmp_path / "ipopt.opt").write_text("print_level 5\nmax_iter 1\noutput_file ipopt.log\n")
    run = run_python(RECOVER.format(setup="", arguments=""), tmp_path)
    assert (run.stdout, run.stderr) == ("ipopt True\n", "")
    assert not (tmp_path / "ipopt.log").exists()


def test_without_cyipopt_the_quick_flow_solves_in_silence(tmp_path):
    run = run_python(RECOVER.format(setup="sys.modules['cyipopt'] = None", arguments=""), tmp_path)
    assert (run.stdout, run.stderr) == ("scipy True\n", "")


def test_asking_for_a_missing_ipopt_is_a_setup_error(tmp_path):
    run = run_python(RECOVER.format(setup="sys.modules['cyipopt'] = None", arguments=", solver='ipopt'"), tmp_path)
    assert "SetupError: Ipopt is not available" in run.stderr


@pytest.mark.parametrize(
    ("source", "cause"),
    [("raise ImportError('libipopt.so.1: no such file')", "libipopt.so.1"), ("import its_helper", "its_helper")],
)
def test_a_cyipopt_that_does_not_load_says_why(tmp_path, source, cause):
    (tmp_path / "cyipopt.py").write_text(source)
    run = run_python(RECOVER.format(setup="", arguments=""), tmp_path)
    assert run.stdout == "scipy True\n"
    assert run.stderr.count("cyipopt is installed but does not load") == 1
    assert cause in run.stderr
