import os
import subprocess
import sys
from types import SimpleNamespace

import mip
import numpy as np
import pytest

from orgdt import SetupError, SolverError
from orgdt.conic.models import new_milp
from tests.support import INSTANCES, ROOT

FREES_A_MODEL_DURING_A_LOOK_UP = """
import gc, mip
from orgdt.conic.backend import new_model
model = new_model()
with getattr(mip, "{backend}").ffi._lock:
    del model
    gc.collect()
"""


@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_a_model_can_be_freed_while_cffi_looks_up_a_function(backend, monkeypatch):
    if backend == "highs":
        pytest.importorskip("highsbox")
    monkeypatch.setenv("ORGDT_SOLVER", backend)
    script = FREES_A_MODEL_DURING_A_LOOK_UP.format(backend=backend)
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0


def one_variable_lp():
    model = new_milp()
    model.add_columns(np.ones(1), np.zeros(1), np.ones(1))
    return model


def test_an_error_of_python_mip_is_a_solver_error(monkeypatch):
    def fail(self, **options):
        raise mip.InterfacingError("no answer")

    monkeypatch.setattr(mip.Model, "optimize", fail)
    with pytest.raises(SolverError, match="cbc failed: no answer"):
        one_variable_lp().solve_lp()


def test_highs_infeasible_or_unbounded_is_infeasible_and_unbounded_alone_is_an_error(monkeypatch):
    pytest.importorskip("highsbox")
    monkeypatch.setenv("ORGDT_SOLVER", "highs")
    model, real = one_variable_lp(), mip.highs.highslib
    monkeypatch.setattr(mip.Model, "optimize", lambda self: mip.OptimizationStatus.UNBOUNDED)

    def highs_says(status):
        either = real.kHighsModelStatusUnboundedOrInfeasible
        library = SimpleNamespace(Highs_getModelStatus=lambda _: status, kHighsModelStatusUnboundedOrInfeasible=either)
        monkeypatch.setattr(mip.highs, "highslib", library)

    highs_says(real.kHighsModelStatusUnboundedOrInfeasible)
    assert model.solve_lp() is False
    highs_says(real.kHighsModelStatusUnbounded)
    with pytest.raises(SolverError, match="UNBOUNDED"):
        model.solve_lp()


@pytest.fixture
def gurobipy(monkeypatch):
    monkeypatch.setenv("ORGDT_SOLVER", "gurobi")
    return pytest.importorskip("gurobipy")


def test_gurobi_models_share_one_environment_with_one_thread(gurobipy, monkeypatch):
    first = one_variable_lp()
    monkeypatch.setattr(gurobipy, "Env", lambda **options: pytest.fail("a second environment was made"))
    assert one_variable_lp().solve_lp()
    assert first._model.Params.Threads == 1


def test_a_model_too_large_for_the_licence_is_a_clear_setup_error(gurobipy):
    model = new_milp()
    model.add_columns(np.ones(2500), np.zeros(2500), np.ones(2500))
    try:
        model.solve_lp()
    except SetupError as error:
        assert "2,500 columns, which is too large for Gurobi's size-limited licence" in str(error)
    else:
        pytest.skip("this licence has no size limit")


def run_on_five_buses():
    command = [sys.executable, "-m", "orgdt", "solve", str(INSTANCES / "five-bus.json")]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_command_runs_on_gurobi(gurobipy):
    run = run_on_five_buses()
    assert run.returncode == 0
    assert "$165,000" in run.stdout
    assert "auto on gurobi" in run.stdout


def test_a_gurobi_env_in_the_current_folder_changes_no_run(gurobipy, tmp_path):
    (tmp_path / "gurobi.env").write_text("SolutionLimit 1\nIntFeasTol 0.1\nOutputFlag 1\n")
    script = "from tests.conic.programs import *; print(round(solve(covering(2001).program).objective))"
    path = {"PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | path, capture_output=True)
    assert run.stdout.split() == [b"425"]


def test_a_bad_licence_is_a_clear_setup_error(gurobipy, tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nVERSION=1\nKEY=NONE\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    run = run_on_five_buses()
    assert run.returncode == 2
    assert "Gurobi has no usable licence" in run.stderr
    assert "Traceback" not in run.stderr


def test_without_gurobipy_python_mip_is_tried_and_its_failure_names_the_extra(monkeypatch):
    def refuse(solver_name):
        raise mip.InterfacingError(f"no {solver_name}")

    monkeypatch.setenv("ORGDT_SOLVER", "gurobi")
    monkeypatch.setattr("orgdt.conic.models.has_gurobipy", lambda: False)
    monkeypatch.setattr(mip, "Model", refuse)
    with pytest.raises(SetupError, match=r"no GRB.*\[gurobi\] extra"):
        new_milp()
