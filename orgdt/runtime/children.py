"""What every child process of orgdt's has in common."""

import os
import signal
import threading
import time

import psutil

CHILD_ENVIRONMENT = {
    # Each process solves one small problem at a time, where threads in BLAS only get in each other's way.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "MALLOC_TOP_PAD_": str(2**24),  # or glibc hands each LP's work space back to the system, and fetches it again
    "PYTHONSAFEPATH": "1",  # or a child imports from the current folder, before it is given its parent's path
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # a worker's warm LPs are no leak, and losing them would change the search
}


def serve(parent: int) -> None:
    """Readies a child: it leaves requests to stop and standard output to `parent`, and does not outlive it.

    A terminal and a batch queue both signal every process of a command.
    """
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def start_resource_trackers() -> None:
    """loky would start these two processes itself, with none of a child's environment.

    They free the semaphores of a job that was killed. That is by design here, so they need not warn.
    """
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as loky_tracker

    wanted = {"PYTHONWARNINGS": "ignore:resource_tracker", "PYTHONSAFEPATH": "1"}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        loky_tracker.ensure_running()
        if os.name == "posix":
            resource_tracker.ensure_running()
    finally:
        for name in wanted:
            del os.environ[name]
        os.environ.update(before)


def _exit_after(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(1)
