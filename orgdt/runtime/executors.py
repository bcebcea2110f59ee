"""Where independent tasks run: in this process, in local worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

import psutil

from orgdt.errors import SetupError, SolverError
from orgdt.runtime.work import Accounts, absorb, account, new_ledger

Key = TypeVar("Key")
Answer = TypeVar("Answer")
Prepare = Callable[[], None] | None  # run in the worker before each task

CHILD_ENVIRONMENT = {
    # Each process solves one small problem at a time, where threads in BLAS only get in each other's way.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "MALLOC_TOP_PAD_": str(2**24),  # or glibc hands each LP's work space back to the system, and fetches it again
}
_CONNECT_SECONDS = 10
_ONE_TASK = threading.Lock()  # a Dask worker may have several threads, and the solvers are not safe in them


Task = tuple[Key, tuple[Any, ...]]
_Report = tuple[Any, Accounts]  # an answer, and the work that it took


class Executor:
    """Runs tasks in this process, or else on `lanes`, each of which is one worker."""

    def __init__(self, lanes: Sequence[futures.Executor] = (), prepare: Prepare = None) -> None:
        self._lanes, self._prepare = lanes, prepare
        for lane in lanes:  # so that the workers start while this process gets ready
            lane.submit(_run_task, prepare, os.getpid)

    def run(self, function: Callable[..., Answer], tasks: Iterable[Task[Key]]) -> Iterator[tuple[Key, Answer]]:
        """Yields (key, function(*arguments)) for each (key, arguments), as they finish.

        A task is drawn only when a worker is free, so `tasks` may depend on the answers so far, or end early.
        """
        return self._run(function, tasks, in_order=False)

    def run_in_order(self, function: Callable[..., Answer], tasks: Iterable[Task[Key]]) -> Iterator[tuple[Key, Answer]]:
        """The same, with the workers taking turns. What each is asked, and when, does not depend on their speed."""
        return self._run(function, tasks, in_order=True)

    def _run(
        self, function: Callable[..., Answer], tasks: Iterable[Task[Key]], in_order: bool
    ) -> Iterator[tuple[Key, Answer]]:
        if not self._lanes:
            for key, arguments in tasks:
                yield key, _counted(_report(function, *arguments))
            return
        free, running = list(self._lanes), dict[futures.Future[_Report], tuple[Key, futures.Executor]]()

        def collect() -> tuple[Key, Answer]:
            with account("waiting for workers"):
                watched = list(running)[:1] if in_order else list(running)
                future = futures.wait(watched, return_when=futures.FIRST_COMPLETED).done.pop()
            key, lane = running.pop(future)
            free.append(lane)
            return key, _counted(future.result())

        try:
            for key, arguments in tasks:
                lane = free.pop(0)
                running[lane.submit(_run_task, self._prepare, function, *arguments)] = key, lane
                if not free:
                    yield collect()
            while running:
                yield collect()
        except futures.BrokenExecutor:
            raise SolverError("a worker process died: the solver crashed or ran out of memory") from None


def _run_task(prepare: Prepare, function: Callable[..., Any], *arguments: Any) -> _Report:
    with _ONE_TASK:
        if prepare is not None:
            prepare()
        return _report(function, *arguments)


def _report(function: Callable[..., Any], *arguments: Any) -> _Report:
    with new_ledger() as accounts:
        answer = function(*arguments)
    return answer, dict(accounts)


def _counted(report: _Report) -> Any:
    absorb(report[1])
    return report[0]


def open_executor(
    workers: int = 1, cluster: str | None = None, prepare: Prepare = None
) -> AbstractContextManager[Executor]:
    return _local(workers, prepare) if cluster is None else _dask(cluster, prepare)


def core_count() -> int:
    import loky

    return int(loky.cpu_count())


def serve(parent: int) -> None:
    """Readies a child process: it leaves Ctrl-C and standard output to `parent`, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(1)


@contextmanager
def _local(workers: int, prepare: Prepare) -> Iterator[Executor]:
    if workers == 1:
        yield Executor()
        return
    import loky

    lanes = [
        loky.ProcessPoolExecutor(1, initializer=serve, initargs=(os.getpid(),), env=CHILD_ENVIRONMENT)
        for _ in range(workers)
    ]
    try:
        yield Executor(lanes, prepare)
    finally:
        for lane in lanes:
            lane.shutdown(kill_workers=True)


@contextmanager
def _dask(address: str, prepare: Prepare) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise SetupError("a cluster needs Dask: install orgdt with its [cluster] extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise SetupError(f"the Dask cluster at {address} has no workers") from None
        try:
            # Another worker takes a lane's tasks once its own has gone.
            options = {"pure": False, "allow_other_workers": True}
            yield Executor([client.get_executor(workers=[one], **options) for one in client.nthreads()], prepare)
        except KilledWorker:
            raise SolverError("a task killed each worker that tried it: a solver crash, or no memory") from None
