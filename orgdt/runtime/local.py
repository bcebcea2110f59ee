"""Worker processes on this machine. One that dies is replaced."""

import logging
import os
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

from orgdt.runtime.children import CHILD_ENVIRONMENT, serve, start_resource_trackers
from orgdt.runtime.executors import Answer, Executor, Lane, Prepare, WorkerDied

logger = logging.getLogger(__name__)


def core_count() -> int:
    import loky

    return int(loky.cpu_count())


@contextmanager
def local_executor(workers: int, prepare: Prepare = None) -> Iterator[Executor]:
    """One worker is this process itself."""
    lanes = [_LocalLane() for _ in range(workers if workers > 1 else 0)]
    try:
        yield Executor(lanes, prepare)
    finally:
        for lane in lanes:
            lane.close()


class _LocalLane(Lane):
    def __init__(self) -> None:
        self._pool = _new_pool()

    def submit(self, function: Callable[..., Answer], *arguments: Any) -> futures.Future[Answer]:
        try:
            return self._pool.submit(function, *arguments)
        except futures.BrokenExecutor:
            self._replace()
            return self._pool.submit(function, *arguments)

    def result(self, future: futures.Future[Answer]) -> Answer:
        try:
            return future.result()
        except futures.BrokenExecutor:
            self._replace()
            raise WorkerDied from None

    def check(self) -> None:
        """loky itself notices a death."""

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)

    def _replace(self) -> None:
        logger.warning("a worker process died, and a new one takes its place")
        self.close()
        self._pool = _new_pool()


def _new_pool() -> Any:
    import loky

    start_resource_trackers()
    return loky.ProcessPoolExecutor(1, initializer=serve, initargs=(os.getpid(),), env=CHILD_ENVIRONMENT)
