"""The executor that a job uses, with each worker set up as this process is."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial

from orgdt.ac import ac_solver_name
from orgdt.conic.backend import VARIABLE, backend_name
from orgdt.errors import InputError
from orgdt.runtime.executors import Executor, core_count, open_executor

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
        count = self.count or (1 if work < _SMALL_WORK else min(core_count(), most))
        return open_executor(count, self.cluster, partial(_prepare, backend_name()))


def _prepare(backend: str) -> None:
    os.environ[VARIABLE] = backend
    ac_solver_name()  # cyipopt cannot be imported once CBC has loaded its own libgfortran
