"""Where independent tasks run: in this process, in local worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

import psutil

from orgdt.errors import SetupError, SolverError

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


class Executor:
    """Runs tasks in this process. With a `pool`, runs up to `workers` of them there at once."""

    def __init__(self, pool: futures.Executor | None = None, workers: int = 1, prepare: Prepare = None) -> None:
        self._pool, self.workers, self._prepare = pool, workers, prepare
        self._starting = [] if pool is None else [pool.submit(_run_task, prepare, os.getpid) for _ in range(workers)]

    @property
    def ready(self) -> bool:
        """False while the workers are still starting. Tasks may be run even so, and will wait for them."""
        return all(future.done() for future in self._starting)

    def run(
        self, function: Callable[..., Answer], tasks: Iterable[tuple[Key, tuple[Any, ...]]]
    ) -> Iterator[tuple[Key, Answer]]:
        """Yields (key, function(*arguments)) for each (key, arguments), as they finish.

        A task is drawn only when a worker is free, so `tasks` may depend on the answers so far, or end early.
        """
        if self._pool is None:
            for key, arguments in tasks:
                yield key, function(*arguments)
            return
        running: dict[futures.Future[Answer], Key] = {}
        try:
            for key, arguments in tasks:
                running[self._pool.submit(_run_task, self._prepare, function, *arguments)] = key
                if len(running) >= self.workers:
                    yield from _finished(running)
            while running:
                yield from _finished(running)
        except futures.BrokenExecutor:
            raise SolverError("a worker process died: the solver crashed or ran out of memory") from None


def _run_task(prepare: Prepare, function: Callable[..., Answer], *arguments: Any) -> Answer:
    with _ONE_TASK:
        if prepare is not None:
            prepare()
        return function(*arguments)


def _finished(running: dict[futures.Future[Answer], Key]) -> Iterator[tuple[Key, Answer]]:
    for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
        yield running.pop(future), future.result()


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

    pool = loky.ProcessPoolExecutor(workers, initializer=serve, initargs=(os.getpid(),), env=CHILD_ENVIRONMENT)
    try:
        yield Executor(pool, workers, prepare)
    finally:
        pool.shutdown(kill_workers=True)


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
            yield Executor(client.get_executor(pure=False), len(client.nthreads()), prepare)
        except KilledWorker:
            raise SolverError("a task killed each worker that tried it: a solver crash, or no memory") from None
