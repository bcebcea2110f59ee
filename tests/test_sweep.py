"""Sweeps. Their bookkeeping is tested against a scripted solver, and their processes against the real one."""

import argparse
import csv
import json
import subprocess
import sys
from dataclasses import replace

import pytest
from filelock import FileLock
from hypothesis import given
from hypothesis import strategies as st

import orgdt
from orgdt import Design, InputError, Result, SolverError
from orgdt.cli.commands.sweep import numbers
from orgdt.cli.main import main
from orgdt.grid.result import Certification, Settings
from orgdt.grid.sweep import Outcome
from orgdt.io.sweep_file import COLUMNS, read_sweep
from orgdt.jobs.sweep.metrics import saving
from orgdt.jobs.sweep.sweeping import sweep
from scripts import reproduce_paper
from tests.support import INSTANCES, ROOT

FIVE_BUS = INSTANCES / "five-bus.json"
GRID = orgdt.read_instance(FIVE_BUS)


def result(cost, bound=None, **keys):
    bound = cost if bound is None else bound
    defaults = {
        "status": "optimal" if cost == bound else "feasible",
        "study": Settings(model="qc", angle_limit_deg=15, load_scale=1, upgrades=()),
        "design": Design(harden=("2-3",)),
    }
    return Result(cost=cost, bound=bound, seconds=1, scenarios=(), **{**defaults, **keys})


class Scripted:
    """A cell costs 100 at load 1 under qc, a fifth less under dc, and a tenth less with FACTS."""

    def __init__(self):
        self.calls, self.change = [], lambda found, call: found

    def __call__(self, instance, **call):
        self.calls.append(call)
        cost = 100 * call["load_scale"] * (0.8 if call["model"] == "dc" else 1)
        cost *= 0.9 if "facts" in call["upgrades"] else 1
        keys = ("model", "angle_limit_deg", "load_scale", "upgrades", "gap", "ac", "time_limit")
        settings = Settings(**{key: call[key] for key in keys})
        design = Design(harden=(instance.lines[round(call["load_scale"]) % 6].id,))
        return self.change(result(cost, study=settings, design=design, instance=instance), call)


@pytest.fixture
def solver(monkeypatch):
    scripted = Scripted()
    monkeypatch.setattr("orgdt.jobs.sweep.sweeping.solve", scripted)
    return scripted


def run(folder, instances=(GRID,), **keys):
    return sweep(instances, folder, **{"upgrade_sets": [["harden"]], "workers": 1, **keys})


def table(folder):
    with open(folder / "sweep.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def timed_out(found, call):
    return replace(found, status="feasible", bound=0.75 * found.cost, stopped_by="time_limit")


def test_the_table_has_each_cell_once_with_its_metrics(solver, tmp_path):
    sets = [["harden"], ["facts", "harden"], ["harden", "facts"]]
    found = run(tmp_path, models=["qc", "dc"], upgrade_sets=sets, load_scales=[0.8 + 3 * 0.05, 0.95])
    assert len(solver.calls) == 4
    assert read_sweep(tmp_path) == found
    assert {(row["model"], row["upgrades"]): (row["zeta_pct"], row["psi_pct"]) for row in table(tmp_path)} == {
        ("dc", "harden"): ("", ""),
        ("dc", "harden+facts"): ("", "10"),
        ("qc", "harden"): ("20", ""),
        ("qc", "harden+facts"): ("20", "10"),
    }
    for row in found.rows:
        assert orgdt.read_result(tmp_path / row.result_file).cost == row.outcome.cost


def test_a_cell_that_stopped_early_passes_its_gap_to_its_metrics(solver, tmp_path, capsys):
    solver.change = lambda found, call: timed_out(found, call) if call["upgrades"] == ("harden",) else found
    command = ["sweep", str(FIVE_BUS), "--out", str(tmp_path), "--workers", "1", "--time-limit", "5"]
    assert main([*command, "--model", "qc", "dc", "--upgrades", "harden", "harden,facts"]) == 0
    rows = {row["upgrades"]: row for row in table(tmp_path) if row["model"] == "qc"}
    plain, devices = rows["harden"], rows["harden+facts"]
    assert (plain["stopped_by"], plain["gap"], plain["zeta_gap"]) == ("time_limit", "0.25", "0.25")
    # qc lies in 75 to 100, dc in 60 to 80, and qc with FACTS is 90.
    assert [float(plain[f"zeta_{end}_pct"]) for end in ("low", "high")] == pytest.approx([-100 * 5 / 75, 40])
    assert (devices["gap"], devices["psi_gap"], devices["psi_low_pct"], devices["psi_high_pct"]) == (
        "0",
        "0.25",
        "0",
        "10",
    )
    assert "20.0 (-6.7 to 40.0;" in capsys.readouterr().out


@given(*[st.lists(st.integers(0, 50), min_size=3, max_size=3).map(sorted)] * 2)
def test_a_metrics_range_holds_the_value_for_the_true_optima(dear, cheap):
    metric = saving(*(Outcome.of(result(cost, bound), 0) for bound, _, cost in (dear, cheap)))
    if dear[1] > 0:
        truth = 100 * (dear[1] - cheap[1]) / dear[1]
        assert metric.low is None or metric.low <= truth + 1e-9
        assert truth <= metric.high + 1e-9
    else:
        assert (metric is None) == (dear[2] == 0 < cheap[2])


def test_metrics_use_the_cost_before_certification():
    certified = result(120, 80, certification=Certification(certified=True, model_cost=80, seconds=1))
    assert saving(Outcome.of(result(100), 0), Outcome.of(certified, 0)).pct == 20


def test_each_cell_starts_from_the_cheapest_design_of_a_harder_cell(solver, tmp_path):
    found = run(tmp_path, load_scales=[1, 2, 3])
    starts = [(call["load_scale"], call["start"] and call["start"].harden) for call in solver.calls]
    assert starts == [(3, None), (2, (GRID.lines[3].id,)), (1, (GRID.lines[2].id,))]
    assert [row.warm_start for row in found.rows] == [True, True, False]


@pytest.mark.parametrize("keys", [{"load_scales": [1, 2], "reuse": False}, {"methods": ["auto", "sbd"]}])
def test_timings_start_cold(solver, tmp_path, keys):
    run(tmp_path, **keys)
    assert [call["start"] for call in solver.calls] == [None, None]


def test_runs_add_up_and_repeat_nothing(solver, tmp_path):
    run(tmp_path, models=["dc"], load_scales=[1, 2])
    found = run(tmp_path, models=["dc", "qc"])
    assert len(solver.calls) == len(found.rows) == 3
    assert found.rows[-1].zeta.pct == pytest.approx(20)


@pytest.mark.parametrize(
    ("stopped", "second", "again"),
    [
        (True, {"time_limit": 10}, False),
        (True, {"time_limit": 20}, True),
        (True, {}, True),
        (False, {"gap": 0.0}, False),  # its gap is closed already
        (False, {"ac": "off"}, False),
        (False, {"ac": "certify"}, True),
    ],
)
def test_a_cell_runs_again_only_when_more_is_asked(solver, tmp_path, stopped, second, again):
    if stopped:
        solver.change = timed_out
    first = run(tmp_path, time_limit=10).rows[0]
    row = run(tmp_path, **second).rows[0]
    assert (len(solver.calls), row.resumed) == (1 + again, again)
    assert solver.calls[-1]["start"] == (first.outcome.design if again else None)


def test_a_cell_whose_result_was_deleted_runs_again(solver, tmp_path):
    path = tmp_path / run(tmp_path).rows[0].result_file
    path.unlink()
    run(tmp_path)
    assert path.exists()


def test_ctrl_c_keeps_what_is_done_and_names_the_rest(solver, tmp_path):
    stop = {"status": "feasible", "bound": 1, "stopped_by": "interrupt"}
    solver.change = lambda found, call: replace(found, **stop) if call["load_scale"] == 2 else found
    command = ["sweep", str(FIVE_BUS), "--out", str(tmp_path), "--workers", "1", "--load-scale", "1:3:1"]
    assert main(command) == 130
    assert [row["status"] for row in table(tmp_path)] == ["not_run", "feasible", "optimal"]
    solver.change = lambda found, call: found
    assert main(command) == 0
    assert [call["load_scale"] for call in solver.calls] == [3, 2, 2, 1]


def test_an_interrupted_second_try_keeps_the_first(solver, tmp_path):
    solver.change = timed_out
    first = run(tmp_path, time_limit=1)
    solver.change = lambda found, call: replace(found, bound=0, stopped_by="interrupt")
    assert run(tmp_path).rows == first.rows


def test_a_crash_in_one_cell_spares_the_others_and_is_tried_again(solver, tmp_path):
    def crash(found, call):
        if call["load_scale"] == 2:
            raise SolverError("the solver's process died")
        return found

    solver.change = crash
    command = ["sweep", str(FIVE_BUS), "--out", str(tmp_path), "--workers", "1", "--load-scale", "1", "2"]
    assert main(command) == 1
    assert [(row["status"], row["error"]) for row in table(tmp_path)] == [
        ("optimal", ""),
        ("error", "the solver's process died"),
    ]
    solver.change = lambda found, call: found
    assert main(command) == 0


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"status": "infeasible", "cost": None, "bound": None, "design": None}, 0),
        ({"status": "no_design", "cost": None, "design": None, "stopped_by": "time_limit"}, 4),
        ({"certification": Certification(certified=False, model_cost=90, seconds=1)}, 5),
    ],
)
def test_exit_status(solver, tmp_path, changes, status):
    solver.change = lambda found, call: replace(found, **changes)
    assert main(["sweep", str(FIVE_BUS), "--out", str(tmp_path), "--workers", "1"]) == status


def test_a_changed_instance_is_refused_and_nothing_is_lost(solver, tmp_path):
    before = run(tmp_path)
    with pytest.raises(InputError, match="another instance named 'five-bus'"):
        run(tmp_path, [replace(GRID, scenarios=GRID.scenarios[:1])])
    assert read_sweep(tmp_path) == before


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load_scales": [1, -1]}, "load scale is -1"),
        ({"load_scales": []}, "at least one load scale"),
        ({"load_scales": range(200), "angle_limits_deg": range(1, 60)}, "11,800 cells"),
        ({"upgrade_sets": [["hardn"]]}, "unknown upgrade 'hardn'"),
        ({"methods": ["fast"]}, "unknown method"),
        ({"gap": 5}, "the gap is 5"),
        ({"time_limit": 0}, "the time limit is 0"),
        ({"instances": [GRID, replace(GRID, base_mva=10)]}, "two instances are named"),
    ],
)
def test_bad_arguments_are_refused_before_any_file_is_made(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path / "out", **keys)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_busy_or_not_ours_is_refused(solver, tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="another sweep is running"):
        run(tmp_path)
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match=r"no sweep\.json to resume from"):
        run(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        run(tmp_path / "sweep.csv")
    assert (tmp_path / "sweep.csv").read_text() == "mine"


def test_names_stay_text_in_the_table_and_inside_the_folder(solver, tmp_path):
    names = ["=1+1", "1-2", "../up", 'storms, "2030"']
    found = run(tmp_path / "out", dict.fromkeys(names, GRID))
    assert {row["instance"] for row in table(tmp_path / "out")} == {"'=1+1", "'1-2", *names[2:]}
    assert len(list((tmp_path / "out" / "results").iterdir())) == len(found.rows) == 4


def test_a_stored_sweep_reads_and_a_newer_one_is_refused(tmp_path):
    stored = ROOT / "tests" / "stored" / "sweep-v1.json"
    assert max(row.zeta.pct for row in read_sweep(stored).rows if row.zeta) == pytest.approx(100 * 170 / 285)
    (tmp_path / "sweep.json").write_text(json.dumps({**json.loads(stored.read_text()), "version": 4}))
    with pytest.raises(InputError, match="newer"):
        read_sweep(tmp_path)


def test_ranges_include_their_ends_exactly():
    assert numbers("0.8:1.25:0.05") == [0.8, 0.85, 0.9, 0.95, 1, 1.05, 1.1, 1.15, 1.2, 1.25]
    for text in ("1:2", "2:1:1", "1:2:0", "0,8", "0:1:1e-9", "1:nan:1", ""):
        with pytest.raises(argparse.ArgumentTypeError):
            numbers(text)


def test_the_docs_name_every_column():
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert [column for column in (*COLUMNS, "protect_count") if f"`{column}`" not in page] == []


def test_a_killed_parallel_sweep_resumes_to_the_right_answer(tmp_path):
    command = ["sweep", str(FIVE_BUS), "--out", str(tmp_path), "--upgrades", "harden", "--model", "dc"]
    command += ["--load-scale", "0.8", "1", "1.2", "--ac", "off", "--workers", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "orgdt", *command], stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
    ) as child:
        next(line for line in child.stderr if line.startswith("[1/3]"))
        child.kill()
    kept = [row for row in read_sweep(tmp_path).rows if row.outcome is not None]
    assert 0 < len(kept) < 3
    assert main(command) == 0
    rows = read_sweep(tmp_path).rows
    assert all(row in rows for row in kept)
    assert [(row.status, row.outcome.cost) for row in rows] == [
        ("optimal", cost) for cost in (115_000, 115_000, 285_000)
    ]
    assert not list((tmp_path / "checkpoints").glob("*.json"))


# Dask's own shutdown leaves sockets and coroutines for the garbage collector.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_cells_run_on_the_daemonic_workers_of_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        (row,) = run(tmp_path, models=["dc"], workers=None, cluster=cluster.scheduler_address).rows
    assert (row.status, row.outcome.cost, row.outcome.ac_points) == ("optimal", 115_000, 2)


def test_the_papers_tables_come_from_the_cells_that_are_done(solver, tmp_path):
    solver.change = lambda found, call: timed_out(found, call) if call["method"] == "sbd" else found
    command = ["--out", str(tmp_path), "--workers", "1", "--quick", "--parts", "zeta", "facts", "methods"]
    assert reproduce_paper.main(command) == 0
    lines = (tmp_path / "tables.md").read_text(encoding="utf-8").splitlines()
    assert "| rts24-d50, 15° | 1 | 1, 25.0% gap | 90 | 1 | 6157 |" in lines
    assert "| rts24-d50, 15° | 2.1 (11.3) | 20.0 (20.0) | 20.0 to 20.0 | 0.00% | 2 of 10 |" in lines
    assert "| rts24-d50, 15° | 17.2 (33.2) | 10.0 (10.0) | 10.0 to 10.0 | 0.00% | 2 of 10 |" in lines
    assert "| rts24-d90, 45° | 22.4 (47.3) | - | - | - | 0 of 10 |" in lines
    assert any("| not run: 0.85, 0.9, 0.95, 1.05 to 1.25 | not run: all |" in line for line in lines)
    names = ("models-cost", "models-zeta", "facts-cost", "facts-psi")
    assert {path.stem for path in (tmp_path / "plots").iterdir()} == {
        *names,
        *(n.replace("-", "-load-1-") for n in names),
    }


def test_the_papers_survey_goes_through_its_stages_in_order(tmp_path, monkeypatch):
    asked = []

    def note(instances, folder, *, angle_limits_deg, time_limit, **choices):
        asked.append((len(instances), len(angle_limits_deg), len(choices.get("load_scales", [1])), time_limit))
        return orgdt.Sweep(interrupted=len(asked) == 5)

    monkeypatch.setattr(reproduce_paper, "sweep", note)
    assert reproduce_paper.main(["--out", str(tmp_path), "--survey"]) == 130
    assert asked == [(5, 2, 1, 60), (5, 2, 1, 60), (5, 1, 1, 60), (1, 2, 10, 20), (1, 2, 10, 20)]
