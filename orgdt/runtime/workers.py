"""The executor that a job uses, with each worker set up as this process is."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

from orgdt import version
from orgdt.ac import ac_solver_name
from orgdt.conic.backend import VARIABLE, backend_name
from orgdt.errors import InputError, SetupError
from orgdt.runtime.cluster import cluster_executor
from orgdt.runtime.executors import Executor
from orgdt.runtime.local import core_count, local_executor

_MOST_BY_DEFAULT = 4  # a design's checks stop at the first failure, so more seldom helps
_SMALL_WORK = 200  # buses times scenarios; below this, starting workers takes longer than the work


@dataclass(frozen=True)
class Workers:
    """`count` local processes, or a number that suits the work; or else the Dask cluster at `cluster`."""

    count: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"the number of workers is {self.count}; it must be at least 1")
        if self.count is not None and self.cluster is not None:
            raise InputError("give a number of local workers or a cluster, not both")

    def open(self, work: float, most: int = _MOST_BY_DEFAULT) -> AbstractContextManager[Executor]:
        """`work` is about the number of buses times the number of scenarios."""
        prepare = partial(_prepare, backend_name(), version.__version__)
        if self.cluster is not None:
            return cluster_executor(self.cluster, prepare)
        return local_executor(self.local_count(work, most), prepare)

    def local_count(self, work: float, most: int = _MOST_BY_DEFAULT) -> int:
        return self.count or (1 if work < _SMALL_WORK else min(core_count(), most))


def _prepare(backend: str, expected: str) -> None:
    if version.__version__ != expected:  # it may have joined the cluster since the run began
        raise SetupError(f"a worker has orgdt {version.__version__}; install orgdt {expected} on every worker")
    os.environ[VARIABLE] = backend
    ac_solver_name()  # cyipopt cannot be imported once CBC has loaded its own libgfortran
