"""Saves a search as it runs, and restores one."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from orgdt.checks.cut import Cut
from orgdt.errors import InputError
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import Checkpoint, StoredCut, fingerprint, write_checkpoint
from orgdt.io.files import PathLike
from orgdt.search.cuts.pool import CutPool
from orgdt.search.record import Record

logger = logging.getLogger(__name__)

_LEAST_INTERVAL = 2.0  # seconds
_MOST_TIME_SHARE = 0.02


class SavingPace:
    """Keeps saving to a small share of a run's time. A save that fails, as on a full disk, does not end the run."""

    def __init__(self) -> None:
        self._due, self._failing = 0.0, False

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def saving(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
            self._failing = False
        except (InputError, MemoryError) as error:
            if not self._failing:
                logger.warning("the checkpoint was not saved, and the run goes on: %s", str(error) or "out of memory")
            self._failing = True
        self._due = began + max(_LEAST_INTERVAL, (time.monotonic() - began) / _MOST_TIME_SHARE)


class Checkpointer:
    """Without a path it saves nothing."""

    def __init__(self, path: PathLike | None, study: Study, pool: CutPool, saved: Checkpoint | None) -> None:
        self._path, self._pool = path, pool
        self._fingerprint = "" if path is None else fingerprint(study)
        self._design = None if saved is None else saved.design  # kept until it has been checked again
        self._cost, self._pace = math.inf, SavingPace()
        if saved is not None:
            pool.add(_cut(row, Layout.of(study.network)) for row in saved.rows)

    def save_if_due(self, record: Record) -> None:
        if record.cost < self._cost or self._pace.due:
            self.save(record)

    def save(self, record: Record) -> None:
        if self._path is None or record.bound == math.inf:
            return
        with self._pace.saving():
            matrix = self._pool.matrix
            rows = tuple(
                StoredCut(tuple(matrix.indices[start:end].tolist()), tuple(matrix.data[start:end].tolist()))
                for start, end in zip(matrix.indptr, matrix.indptr[1:], strict=False)
            )
            design = self._design if record.incumbent is None else record.incumbent.design
            checkpoint = Checkpoint(study_sha256=self._fingerprint, bound=record.bound, design=design, rows=rows)
            write_checkpoint(checkpoint, self._path)
        self._cost = record.cost


def _cut(row: StoredCut, layout: Layout) -> Cut:
    weights = np.zeros(layout.size)
    weights[list(row.entries)] = row.weights
    return Cut(weights, 1.0, layout)
