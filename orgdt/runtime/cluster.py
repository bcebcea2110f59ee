"""The workers of a Dask cluster. Trouble with the cluster is an error that names it, never a wait without end."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any

from orgdt.errors import SetupError, SolverError
from orgdt.runtime.executors import Answer, Executor, Lane, Prepare
from orgdt.version import __version__

logger = logging.getLogger(__name__)

CONNECT_SECONDS = 10
_REPLACEMENT_SECONDS = 20  # for a new worker to join, once the last has gone
_PROBE_SECONDS = 120  # a worker must import the solvers, perhaps from a slow shared disk


@contextmanager
def cluster_executor(address: str, prepare: Prepare = None) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise SetupError("a cluster needs Dask: install orgdt with its [cluster] extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(f"no Dask scheduler answers at {address}: {error}") from None
    cluster = _Cluster(client, address)
    try:
        with _dask_silenced():
            yield Executor([_ClusterLane(cluster, worker) for worker in cluster.sound_workers()], prepare)
    finally:
        with _dask_silenced(), suppress(Exception):  # the scheduler may be gone, and the cause is already on its way
            client.close(timeout=CONNECT_SECONDS)


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self._address = client, address
        self._empty_since: float | None = None

    def sound_workers(self) -> list[str]:
        def probe() -> tuple[str | None, str | None]:
            """Local, so that it travels whole, to a worker with any orgdt or with none."""
            try:
                from orgdt import ac, version
            except ImportError:
                return None, None
            return version.__version__, ac.ac_solver_name()

        with self.clear_errors():
            try:
                self.client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            except TimeoutError:
                raise SetupError(f"the Dask cluster at {self._address} has no workers") from None
            found = self.client.run(probe, on_error="ignore", callback_timeout=_PROBE_SECONDS)
        if not found:
            raise SetupError(f"no worker of the Dask cluster at {self._address} could load orgdt")
        for worker, (version, _) in sorted(found.items()):
            if version != __version__:
                has = "no orgdt" if version is None else f"orgdt {version}"
                raise SetupError(f"the Dask worker at {worker} has {has}; install orgdt {__version__} on every worker")
        if lacking := sum(solver != "ipopt" for _, solver in found.values()):
            logger.warning("%d of %d workers lack Ipopt, and use the quick flow alone", lacking, len(found))
        return sorted(found)

    def check(self) -> None:
        with self.clear_errors():
            if self.client.status != "running":
                raise ConnectionError
            workers = self.client.nthreads(callback_timeout=_PROBE_SECONDS)
        self._empty_since = None if workers else self._empty_since or time.monotonic()
        if self._empty_since is not None and time.monotonic() - self._empty_since > _REPLACEMENT_SECONDS:
            raise SolverError(f"the Dask cluster at {self._address} has lost all its workers")

    @contextmanager
    def clear_errors(self) -> Iterator[None]:
        from distributed import KilledWorker

        lost = SolverError(f"the Dask scheduler at {self._address} has stopped answering")
        try:
            yield
        except KilledWorker:
            raise SolverError("a task killed each worker that tried it: a solver crash, or no memory") from None
        except (futures.CancelledError, asyncio.CancelledError, OSError):
            raise lost from None
        except Exception:
            if self.client.status != "running":
                raise lost from None
            raise


class _ClusterLane(Lane):
    def __init__(self, cluster: _Cluster, worker: str) -> None:
        self._cluster = cluster
        # Another worker takes the lane's tasks once its own has gone.
        self._executor = cluster.client.get_executor(workers=[worker], pure=False, allow_other_workers=True)

    def submit(self, function: Callable[..., Answer], *arguments: Any) -> futures.Future[Answer]:
        with self._cluster.clear_errors():
            return self._executor.submit(function, *arguments)

    def result(self, future: futures.Future[Answer]) -> Answer:
        with self._cluster.clear_errors():
            return future.result()

    def check(self) -> None:
        self._cluster.check()


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Its client logs a traceback for each fault that is also raised."""
    loggers = [logging.getLogger(name) for name in ("distributed.client", "distributed.batched", "tornado.application")]
    levels = [one.level for one in loggers]
    for one in loggers:
        one.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for one, level in zip(loggers, levels, strict=True):
            one.setLevel(level)
