"""What a child process must not take from its surroundings, and what it must keep."""

import os
import subprocess
import sys
import time

from orgdt.runtime.local import local_executor
from tests.support import INSTANCES, ROOT

KEPT = []


def test_no_process_imports_from_the_current_folder(tmp_path):
    for name in ("random", "tempfile", "selectors", "loky"):
        (tmp_path / f"{name}.py").write_text(f"open('ran-{name}', 'w').close()")
    command = [sys.executable, "-m", "orgdt", "solve", INSTANCES / "five-bus.json", "--workers", "2", "--model", "dc"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (run.returncode, list(tmp_path.glob("ran-*"))) == (0, [])


def grow(megabytes):
    KEPT.append(b"x" * (megabytes << 20))
    time.sleep(1.1 * bool(megabytes))  # loky looks for leaks once a second
    return os.getpid()


def test_a_worker_that_grows_is_not_replaced():
    with local_executor(2) as executor:
        tasks = ((None, (megabytes,)) for megabytes in (0, 0, 320, 0, 0, 0))
        first, _, grown, _, later, _ = (pid for _, pid in executor.run_in_order(grow, tasks))
    assert first == grown == later
