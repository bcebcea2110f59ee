"""The folder in which a sweep keeps its work, saved after every cell so that a kill loses none."""

import hashlib
import json
import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, replace
from pathlib import Path

from filelock import FileLock, Timeout

from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.result import Result
from orgdt.grid.study import Study
from orgdt.grid.sweep import Cell, Sweep, SweepRow
from orgdt.grid.telling import Keep, only_telling
from orgdt.io.checkpoint_file import fingerprint
from orgdt.io.files import PathLike, check_writable
from orgdt.io.result_file import write_result
from orgdt.io.sweep_file import SWEEP_FILE, TABLE_FILE, read_sweep, write_sweep_file, write_sweep_table
from orgdt.jobs.sweep.metrics import with_metrics

logger = logging.getLogger(__name__)

_LONGEST_NAME = 40  # characters of an instance's name in a file's


class SweepFolder:
    def __init__(self, path: Path, instances: Mapping[str, Instance], cells: Iterable[Cell], keep: Keep) -> None:
        self._path, self._keep = path, keep
        if (path / SWEEP_FILE).exists():
            saved = read_sweep(path)
        elif (path / TABLE_FILE).exists():
            raise InputError(f"{path}: has a {TABLE_FILE} but no {SWEEP_FILE} to resume from; name another folder")
        else:
            saved = Sweep()
        self.rows = {row.cell: row for row in saved.rows if row.status != "not_run"}
        # A checkpoint outlives a kill that its cell's row does not, so its instance counts as used too.
        used = {row.cell.instance for row in saved.rows if row.cell in self.rows or self.checkpoint(row.cell).exists()}
        self._hashes = {name: digest for name, digest in saved.instance_sha256.items() if name in used}
        for name, instance in instances.items():
            digest = fingerprint(Study.of(instance, angle_limit_deg=1))
            if self._hashes.setdefault(name, digest) != digest:
                raise InputError(
                    f"{path}: holds results for another instance named {name!r} (its grid, costs or scenarios "
                    "differ); name another folder, or rename the instance"
                )
        for cell in cells:
            self.rows.setdefault(cell, SweepRow(cell=cell))

    def checkpoint(self, cell: Cell) -> Path:
        return self._path / "checkpoints" / _file_name(cell)

    def has_result(self, row: SweepRow) -> bool:
        return row.result_file is not None and (self._path / row.result_file).is_file()

    def record(self, row: SweepRow, result: Result | None) -> SweepRow:
        if result is not None:
            row = replace(row, result_file=f"results/{_file_name(row.cell)}")
            write_result(result if self._keep == "all" else only_telling(result), self._path / str(row.result_file))
        self.rows[row.cell] = row
        self.save()
        if result is not None and result.stopped_by is None:
            self.checkpoint(row.cell).unlink(missing_ok=True)
        return row

    def save(self, *, interrupted: bool = False) -> Sweep:
        rows = with_metrics(sorted(self.rows.values(), key=lambda row: astuple(row.cell)))
        sweep = Sweep(instance_sha256=self._hashes, interrupted=interrupted, rows=rows)
        write_sweep_file(sweep, self._path)
        try:
            write_sweep_table(sweep, self._path)
        except InputError as error:  # Excel locks a file that it has open, and that must not end a night's run
            logger.warning("%s; close it, and run the sweep again to bring it up to date", error)
        return sweep


@contextmanager
def open_folder(
    path: PathLike, instances: Mapping[str, Instance], cells: Iterable[Cell], keep: Keep = "all"
) -> Iterator[SweepFolder]:
    """Keeps other sweeps out meanwhile. The lock goes with the process, so a kill leaves none behind."""
    folder = Path(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{path}: is a file; name a folder for the sweep")
    check_writable(folder / SWEEP_FILE)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{path}: another sweep is running in this folder") from None
    try:
        yield SweepFolder(folder, instances, cells, keep)
    finally:
        lock.release()


def _file_name(cell: Cell) -> str:
    """Readable, safe on any file system, and distinct by its hash."""
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", cell.instance)[:_LONGEST_NAME].lstrip("-")
    digest = hashlib.sha256(json.dumps(astuple(cell)).encode()).hexdigest()[:10]
    return f"{name}_{cell.model}_{cell.angle_limit_deg:g}deg_x{cell.load_scale:g}_{digest}.json"
