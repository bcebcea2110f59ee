"""`orgdt.solve`, through its child processes."""

import math
import os
import time
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

import orgdt
from orgdt.runtime.clock import after
from orgdt.runtime.supervisor import Supervisor, supervise
from tests.support import INSTANCES, bus, instance, line, plant

FIVE_BUS = orgdt.read_instance(INSTANCES / "five-bus.json")
RTS24 = orgdt.read_instance(INSTANCES / "rts24-d90.json")


def test_the_result_is_whole_and_survives_its_file(tmp_path):
    seen = []
    result = orgdt.solve(FIVE_BUS, on_progress=seen.append)
    assert (result.status, result.cost, result.stopped_by) == ("optimal", 165_000, None)
    assert result.design.cost(FIVE_BUS) == result.cost
    assert result.gap <= 1e-3
    assert all(scenario.ac.meets_service for scenario in result.scenarios)
    assert [step.bound for step in seen] == sorted(step.bound for step in seen)
    assert (result.history[-1].bound, result.history[-1].cost) == (result.bound, result.cost)
    orgdt.write_result(result, tmp_path / "result.json")
    assert orgdt.read_result(tmp_path / "result.json") == result


def test_workers_give_the_same_answer():
    assert orgdt.solve(FIVE_BUS, workers=2).cost == 165_000


@pytest.mark.parametrize(
    "grid",
    [
        replace(FIVE_BUS, scenarios=()),
        instance([plant("1"), bus("2")], [line("1-2", harden_cost=5)], [["1-2"]]),
        instance([plant("1", load_mw=10)], []),
    ],
    ids=["no scenarios", "no load", "no lines"],
)
def test_studies_that_need_nothing(grid):
    result = orgdt.solve(grid)
    assert (result.status, result.cost, result.bound, result.design) == ("optimal", 0, 0, orgdt.Design())


def test_the_time_limit_returns_a_working_design_and_a_bound():
    result = orgdt.solve(RTS24, method="extensive", time_limit=12, ac="off", workers=1)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert result.bound < result.cost
    assert len(result.scenarios) == 20
    assert all(scenario.shortfall is None for scenario in result.scenarios)


def test_stopping_before_any_design_is_not_infeasibility():
    result = orgdt.solve(RTS24, time_limit=0.001)
    assert (result.status, result.design, result.bound) == ("no_design", None, 0)


def test_a_crash_is_an_error_that_keeps_the_best_design():
    def kill_the_search(progress):
        if progress.cost is not None:
            for child in psutil.Process().children():
                if "popen_loky" in " ".join(child.cmdline()):
                    child.kill()

    with pytest.raises(orgdt.SolverError, match="process died") as caught:
        orgdt.solve(RTS24, on_progress=kill_the_search, workers=1)
    assert (caught.value.result.status, caught.value.result.stopped_by) == ("feasible", "solver_error")


def hang(send):
    send(os.getpid())
    time.sleep(3600)


def tell_pid(send):
    send(os.getpid())


def test_one_child_serves_jobs_in_turn_until_one_is_killed():
    pids = []
    with closing(Supervisor()) as supervisor:
        stops = [supervisor.run(job, pids.append, after(limit)) for job, limit in ((tell_pid, 60), (hang, 2))]
        stops.append(supervisor.run(tell_pid, pids.append, after(60)))
    assert stops == [None, "time_limit", None]
    assert pids[0] == pids[1] != pids[2]
    assert not any(map(psutil.pid_exists, pids))


def test_a_job_that_ignores_its_deadline_is_killed():
    pids = []
    assert supervise(hang, pids.append, after(8)) == "time_limit"
    assert len(pids) == 1
    assert not psutil.pid_exists(pids[0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": "ac"}, "unknown model"),
        ({"method": "fast"}, "unknown method"),
        ({"upgrades": ["harden", "bury"]}, "unknown upgrade 'bury'"),
        ({"angle_limit_deg": 90}, "between 0 and 90"),
        ({"load_scale": math.nan}, "load scale"),
        ({"gap": -1}, "gap"),
        ({"time_limit": 0}, "time limit"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(orgdt.InputError, match=cause):
        orgdt.solve(FIVE_BUS, **arguments)
