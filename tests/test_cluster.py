"""The executor on a real Dask cluster on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import psutil
import pytest

import orgdt
from orgdt.runtime.cluster import cluster_executor
from orgdt.runtime.local import local_executor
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
    with cluster_executor(cluster.scheduler_address) as executor:
        ((key, pid),) = executor.run(die_once, [("task", (tmp_path / "died",))])
    assert key == "task"
    assert pid != os.getpid()


def test_an_address_with_no_scheduler_is_a_setup_error(monkeypatch):
    monkeypatch.setattr("orgdt.runtime.cluster.CONNECT_SECONDS", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(orgdt.SetupError, match="no Dask scheduler"):
            cluster_executor(f"tcp://127.0.0.1:{ours.getsockname()[1]}").__enter__()


def test_a_local_worker_that_dies_is_replaced(tmp_path):
    tasks = [(number, (tmp_path / "died",)) for number in range(4)]
    with local_executor(2) as executor:
        assert [key for key, _ in executor.run_in_order(die_once, tasks)] == [0, 1, 2, 3]


def test_a_task_that_kills_every_local_worker_is_a_solver_error():
    with pytest.raises(orgdt.SolverError, match="died twice on one task"), local_executor(2) as executor:
        list(executor.run(os._exit, [(0, (1,))]))


class OwnCluster:
    """A scheduler and workers as separate commands, with no nanny to restart them."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        while not (file.exists() and file.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self, first=""):
        """`first` is Python for the worker to run as it starts."""
        options = ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        (preload := self.folder / "preload.py").write_text(first)
        worker = self._start("worker", *options, "--preload", preload, "--local-directory", self.folder)
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        return worker

    def _start(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", *options]
        command += ["--scheduler-file", self.folder / "scheduler.json"]
        self.processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@pytest.fixture
def own_cluster(tmp_path):
    running = OwnCluster(tmp_path)
    yield running
    for process in running.processes:
        process.kill()
        process.wait()


def solve_on(address, instance, *options):
    command = [sys.executable, "-m", "orgdt", "solve", INSTANCES / instance, "--cluster", address, *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")


@pytest.mark.parametrize(("victim", "cause"), [("worker", "lost all its workers"), ("scheduler", "stopped answering")])
def test_losing_the_cluster_is_a_clear_error_that_keeps_the_design(own_cluster, tmp_path, victim, cause):
    processes = {"worker": own_cluster.add_worker(), "scheduler": own_cluster.scheduler}
    with solve_on(own_cluster.address, "rts24-d90.json", "--out", tmp_path / "result.json") as run:
        next(text for text in run.stderr if text.count("$") == 2)
        processes[victim].kill()
        printed, messages = run.communicate(timeout=300)
    assert run.returncode == 1
    assert cause in messages
    assert "Traceback" not in messages
    assert "harden" in printed
    assert orgdt.read_result(tmp_path / "result.json").design.harden


def test_a_worker_without_cyipopt_uses_scipy(own_cluster):
    own_cluster.add_worker("import sys; sys.modules['cyipopt'] = None")
    with solve_on(own_cluster.address, "five-bus.json", "--ac", "certify") as run:
        printed, messages = run.communicate(timeout=300)
    assert run.returncode == 0
    assert "1 of 1 workers lack Ipopt" in messages
    assert "certified under exact AC" in printed


def test_a_worker_with_another_version_is_refused(own_cluster):
    own_cluster.add_worker("import orgdt.version; orgdt.version.__version__ = '0.0.1'")
    with pytest.raises(orgdt.SetupError, match=r"has orgdt 0\.0\.1; install orgdt"):
        orgdt.solve(orgdt.read_instance(INSTANCES / "five-bus.json"), cluster=own_cluster.address)
