"""The executor on a real Dask cluster on loopback."""

import os
import socket

import psutil
import pytest

import orgdt
from orgdt.runtime.executors import open_executor
from tests.support import INSTANCES

distributed = pytest.importorskip("distributed")

# Dask's own shutdown leaves sockets and coroutines for the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as running:
        yield running


def test_the_answer_is_the_same_when_a_worker_dies(cluster):
    grid, killed = orgdt.read_instance(INSTANCES / "rts24-d50.json"), []

    def kill_a_worker(progress):
        if progress.cost is not None and not killed:
            killed.append(cluster.workers[0].pid)
            psutil.Process(killed[0]).kill()

    result = orgdt.solve(
        grid, model="dc", upgrades=["harden"], cluster=cluster.scheduler_address, on_progress=kill_a_worker
    )
    assert killed
    assert (result.status, result.cost) == ("optimal", 705_000)
    assert all(scenario.ac is not None for scenario in result.scenarios)


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return os.getpid()


def test_a_task_whose_worker_dies_is_run_again_elsewhere(cluster, tmp_path):
    with open_executor(cluster=cluster.scheduler_address) as executor:
        ((key, pid),) = executor.run(die_once, [("task", (tmp_path / "died",))])
    assert key == "task"
    assert pid != os.getpid()


def test_an_address_with_no_scheduler_is_a_setup_error(monkeypatch):
    monkeypatch.setattr("orgdt.runtime.executors._CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(orgdt.SetupError, match="no Dask scheduler"):
            open_executor(cluster=f"tcp://127.0.0.1:{ours.getsockname()[1]}").__enter__()


def test_a_local_worker_that_dies_is_a_solver_error():
    with pytest.raises(orgdt.SolverError, match="worker process died"), open_executor(2) as executor:
        list(executor.run(os._exit, [(0, (1,))]))
