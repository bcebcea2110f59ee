"""`orgdt solve` as a user runs it."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from orgdt.cli.main import main
from tests.support import INSTANCES, SHARED, needs_shared

FIVE_BUS = INSTANCES / "five-bus.json"


def command(*arguments):
    return [sys.executable, "-m", "orgdt", "solve", *map(str, arguments)]


def run(*arguments, **environment):
    env = {**os.environ, "PYTHONUTF8": "1", **environment}
    return subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", env=env)


def without(module, folder):
    """A PYTHONPATH on which `module` is as good as not installed."""
    (folder / f"{module}.py").write_text(f"raise ModuleNotFoundError('No module named {module}', name='{module}')")
    return str(folder)


@pytest.mark.parametrize("method", ["auto", "sbd", "extensive"])
def test_standard_output_is_the_summary_alone(tmp_path, method):
    done = run(FIVE_BUS, "--method", method, "--out", tmp_path / "new" / "result.json")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("five-bus: qc model, 2 scenarios")
    assert "$165,000" in done.stdout
    assert not any(noise in done.stdout + done.stderr for noise in ("iterations", "Cbc", "Clp", "EPL", "Traceback"))
    assert all(word in done.stderr for word in ("bound", "best", "gap"))
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["result.json"]


@needs_shared
@pytest.mark.parametrize("arguments", [("--load-scale", 1.8), ("--model", "dc", "--angle-limit", 45)])
def test_the_independent_checker_finds_no_fault(tmp_path, arguments):
    assert run(FIVE_BUS, *arguments, "--out", tmp_path / "result.json").returncode == 0
    checker = [sys.executable, SHARED / "tools" / "check_result.py", FIVE_BUS, tmp_path / "result.json"]
    assert subprocess.run(checker, capture_output=True, text=True).stdout.strip() == "0 faults"


def test_without_cyipopt_scipy_does_the_whole_job_and_says_so(tmp_path):
    done = run(FIVE_BUS, "--out", tmp_path / "result.json", PYTHONPATH=without("cyipopt", tmp_path))
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert "SciPy" in done.stderr
    assert result["study"]["ac_solver"] == "scipy"
    assert all(scenario["ac"]["meets_service"] for scenario in result["scenarios"])


def test_highs_runs_with_the_loop_and_says_so(tmp_path):
    pytest.importorskip("highsbox")
    done = run(FIVE_BUS, "--method", "sbd", "--cuts", "lazy", "--out", tmp_path / "r.json", ORGDT_SOLVER="highs")
    result = json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))
    assert "no lazy-constraint callback" in done.stderr
    assert (result["cost"], result["study"]["solver"], result["study"]["cuts"]) == (165_000, "highs", "loop")


def test_a_missing_back_end_is_named_and_not_replaced(tmp_path):
    done = run(FIVE_BUS, ORGDT_SOLVER="highs", PMIP_HIGHS_LIBRARY=str(tmp_path / "absent.so"))
    assert (done.returncode, done.stdout) == (2, "")
    assert "the highs solver is missing or unlicensed" in done.stderr


def test_an_infeasible_study_names_its_scenarios_and_shortfalls(tmp_path, capsys):
    grid = json.loads(FIVE_BUS.read_text())
    grid["buses"] = [
        {"id": "a", "v_min": 0.95, "v_max": 1.05, "gen_max_mw": 500, "gen_max_mvar": 99},
        {"id": "b", "v_min": 0.95, "v_max": 1.05, "load_mw": 50, "critical": True}
        | {"site_cost": 1, "mw_cost": 1, "new_max_mw": 20},
    ]
    grid["lines"] = [{"id": "ab", "from": "a", "to": "b", "r": 0.01, "x": 0.1}]
    grid["scenarios"] = [{"id": "calm", "damaged": []}, {"id": "[gale]", "damaged": ["ab"]}]
    (tmp_path / "grid.json").write_text(json.dumps(grid))
    assert main(["solve", str(tmp_path / "grid.json"), "--out", str(tmp_path / "result.json")]) == 3
    printed = capsys.readouterr().out
    assert printed.splitlines()[-1].split()[:2] == ["[gale]", "29.50"]
    assert "calm" not in printed
    assert json.loads((tmp_path / "result.json").read_text())["status"] == "infeasible"


def test_no_design_in_time_exits_4():
    assert main(["solve", str(INSTANCES / "rts24-d90.json"), "--time-limit", "0.001"]) == 4


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal to a process group")
@pytest.mark.parametrize("request_to_stop", [signal.SIGINT, signal.SIGTERM])
def test_a_request_to_stop_returns_the_best_design(tmp_path, request_to_stop):
    arguments = command(INSTANCES / "rts24-d90.json", "--method", "extensive", "--out", tmp_path / "result.json")
    arguments += ["--time-limit", "120"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    # A shell starts background jobs with Ctrl-C ignored, and their children inherit that.
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, **pipes, start_new_session=True, preexec_fn=heed_ctrl_c) as process:
        next(text for text in process.stderr if text.count("$") == 2)
        os.killpg(process.pid, request_to_stop)
        printed, messages = process.communicate()
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert (process.returncode, result["status"], result["stopped_by"]) == (0, "feasible", "interrupt")
    assert "Ctrl-C" in printed
    assert "Traceback" not in messages
    assert "leaked" not in messages


def edit(table, index, **keys):
    return lambda grid: grid[table][index].update(keys)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (edit("lines", 1, to="99"), "line '2-3': 'to' names the unknown bus '99'"),
        (edit("lines", 1, id="1-2"), "line '1-2': the id is repeated"),
        (edit("buses", 1, id="1"), "bus '1': the id is repeated"),
        (edit("scenarios", 0, damaged=["9-9"]), "scenario 's1': 'damaged' names the unknown line '9-9'"),
        (edit("lines", 0, harden_cots=1), "line '1-2': unknown key 'harden_cots' (did you mean 'harden_cost'?)"),
        (edit("buses", 1, load_mw=float("nan")), "bus '2': load_mw is nan"),
        (edit("buses", 1, load_mw="60"), "bus '2': load_mw: should be a valid number"),
        (edit("buses", 1, id=2), "bus number 2: id: should be a valid string"),
        (edit("lines", 0, r=0, x=0), "line '1-2': zero impedance"),
        (edit("lines", 0, harden_cost=-1), "line '1-2': harden_cost is -1; a cost cannot be negative"),
        (edit("lines", 0, rating_mva=0), "line '1-2': rating_mva is 0"),
        (edit("buses", 0, v_min=1.1), "bus '1': v_min 1.1 is above v_max 1.05"),
        (lambda grid: grid["buses"][0].pop("v_max"), "bus '1': the key 'v_max' is missing"),
        (lambda grid: grid["service"].update(other_p=80), "service: other_p is 80"),
        (lambda grid: grid.update(angle_limit_deg=90), "strictly between 0 and 90"),
        (lambda grid: grid.update(angle_limit_deg=0), "strictly between 0 and 90"),
        (lambda grid: grid.update(version=4), "format version 4 is newer"),
        (lambda grid: grid.update(format="orgdt-result"), "not an orgdt-instance file"),
        ('{"format": ', "not valid JSON: line 1"),
        ('{"id": "x", "r": 1, "r": 2}', "the key 'r' is repeated in the record with id 'x'"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "one JSON object"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_names_file_record_and_cause_and_keeps_the_output(tmp_path, capsys, change, cause):
    path, out = tmp_path / "grid.json", tmp_path / "result.json"
    grid = json.loads(FIVE_BUS.read_text())
    if callable(change):
        change(grid)
    path.write_text(json.dumps(grid) if callable(change) else change)
    out.write_text("an earlier result")
    assert main(["solve", str(path), "--out", str(out)]) == 2
    printed = capsys.readouterr()
    assert printed.err.startswith(f"orgdt: error: {path}: ")
    assert cause in printed.err
    assert (printed.out, out.read_text()) == ("", "an earlier result")


def test_an_output_that_cannot_be_used_is_refused_before_the_run(tmp_path, capsys):
    grid = tmp_path / "grid.json"
    grid.write_bytes(FIVE_BUS.read_bytes())
    for out, cause in ((grid, "is an input"), (tmp_path, "is a folder"), (grid / "r.json", "not a writable folder")):
        assert main(["solve", str(grid), "--out", str(out)]) == 2
        assert cause in capsys.readouterr().err
    assert main(["solve", str(tmp_path / "absent.json")]) == 2
    assert "absent.json: cannot be read" in capsys.readouterr().err
