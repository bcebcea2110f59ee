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
}


def serve(parent: int) -> None:
    """Readies a child: it leaves requests to stop and standard output to `parent`, and does not outlive it.

    A terminal and a batch queue both signal every process of a command.
    """
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(1)
