"""Runs a grid of studies, one to a worker, and resumes one that was stopped."""

import itertools
import math
import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from orgdt.conic.backend import backend_name
from orgdt.errors import InputError, SolverError
from orgdt.grid.design import Design
from orgdt.grid.instance import Instance
from orgdt.grid.result import AcMode, Method, Result
from orgdt.grid.study import Model, Study, check_choice
from orgdt.grid.sweep import Cell, Outcome, Sweep, SweepRow
from orgdt.grid.telling import Keep
from orgdt.io.files import PathLike
from orgdt.jobs.solve.solving import solve
from orgdt.jobs.sweep.folder import SweepFolder, open_folder
from orgdt.jobs.sweep.order import neighbours_design, running_order
from orgdt.runtime.workers import Workers

MOST_CELLS = 10_000
_AC_DEPTH = ("off", "check", "certify")


@dataclass(frozen=True, kw_only=True)
class SweepProgress:
    """A cell has started, or has `ended`. `done` of the `total` cells asked for have ended, in this run or before."""

    row: SweepRow
    ended: bool
    done: int
    total: int


def sweep(
    instances: Iterable[Instance] | Mapping[str, Instance],
    folder: PathLike,
    *,
    models: Iterable[Model] = ("qc",),
    upgrade_sets: Iterable[Iterable[str] | None] = (None,),
    angle_limits_deg: Iterable[float | None] = (None,),
    load_scales: Iterable[float] = (1.0,),
    methods: Iterable[Method] = ("auto",),
    gap: float = 1e-3,
    ac: AcMode = "check",
    time_limit: float | None = None,
    reuse: bool = True,
    keep: Keep = "all",
    workers: int | None = None,
    cluster: str | None = None,
    on_progress: Callable[[SweepProgress], None] | None = None,
) -> Sweep:
    """Solves every combination of the choices that `folder` does not hold yet, and returns all that it then holds.

    The arguments are those of `orgdt sweep`; None among the upgrade sets or angle limits means the instance's own.
    On Ctrl-C it returns with `interrupted` set. A cell whose solver fails gets an `error`, and the others go on.
    """
    named = _named(instances)
    cells = grid_cells(named, models, upgrade_sets, angle_limits_deg, load_scales, methods)
    effort, pool = _Effort(gap, ac, None if time_limit == math.inf else time_limit), Workers(workers, cluster)
    check_choice("value of keep", keep, get_args(Keep))
    backend_name()  # refuses an unknown solver before any file is made
    with open_folder(folder, named, cells, keep) as store:
        run = _Run(store, named, cells, effort, reuse, on_progress)
        try:
            store.save()
            run.solve_cells(pool)
        except KeyboardInterrupt:
            run.interrupted = True
        return store.save(interrupted=run.interrupted)


def grid_cells(
    instances: Mapping[str, Instance],
    models: Iterable[Model],
    upgrade_sets: Iterable[Iterable[str] | None],
    angle_limits_deg: Iterable[float | None],
    load_scales: Iterable[float],
    methods: Iterable[Method],
) -> list[Cell]:
    """Every distinct combination, each checked."""
    axes: dict[str, list[Any]] = {
        "instance": list(instances),
        "model": _listed(models),
        "upgrade set": [kinds if isinstance(kinds, str | None) else tuple(kinds) for kinds in _listed(upgrade_sets)],
        "angle limit": list(angle_limits_deg),
        "load scale": list(load_scales),
        "method": _listed(methods),
    }
    if empty := next((name for name, values in axes.items() if not values), None):
        raise InputError(f"a sweep needs at least one {empty}")
    if (count := math.prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(f"the sweep has {count:,} cells; the limit is {MOST_CELLS:,}")
    cells = []
    for name, model, kinds, angle, scale, method in itertools.product(*axes.values()):
        check_choice("method", method, get_args(Method))
        study = Study.of(instances[name], model, kinds, angle, scale)
        cells.append(
            Cell(
                instance=name,
                model=study.model,
                upgrades=study.upgrades,
                angle_limit_deg=study.angle_limit_deg,
                # So that 0.8 + 3 * 0.05 and 0.95 are one cell.
                load_scale=float(f"{study.load_scale:.12g}"),
                method=method,
            )
        )
    return list(dict.fromkeys(cells))


def _listed(words: Iterable[Any]) -> list[Any]:
    return [words] if isinstance(words, str) else list(words)


def _named(instances: Iterable[Instance] | Mapping[str, Instance]) -> dict[str, Instance]:
    if isinstance(instances, Mapping):
        return dict(instances)
    named: dict[str, Instance] = {}
    for instance in instances:
        if named.setdefault(instance.name, instance) != instance:
            raise InputError(f"two instances are named {instance.name!r}; pass a dictionary that names each")
    return named


@dataclass(frozen=True)
class _Effort:
    """What is asked of every cell."""

    gap: float
    ac: AcMode
    time_limit: float | None

    def __post_init__(self) -> None:
        check_choice("ac mode", self.ac, get_args(AcMode))
        if not 0 <= self.gap < 1:
            raise InputError(f"the gap is {self.gap:g}; it must be a fraction from 0 up to 1, such as 0.001 for 0.1%")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit is {self.time_limit:g}; it must be a positive number of seconds")

    def was_spent_on(self, outcome: Outcome) -> bool:
        """Whether running the cell again with this effort would add nothing."""
        if outcome.stopped_by in ("interrupt", "solver_error"):
            return False
        if outcome.design is not None and _AC_DEPTH.index(outcome.ac) < _AC_DEPTH.index(self.ac):
            return False
        if outcome.stopped_by == "time_limit":
            return (self.time_limit or math.inf) <= (outcome.time_limit or 0.0)
        return outcome.asked_gap <= self.gap or (outcome.gap or 0.0) <= self.gap


class _Run:
    def __init__(
        self,
        store: SweepFolder,
        instances: Mapping[str, Instance],
        cells: list[Cell],
        effort: _Effort,
        reuse: bool,
        on_progress: Callable[[SweepProgress], None] | None,
    ) -> None:
        self._store, self._instances, self._effort, self._reuse = store, instances, effort, reuse
        self._waiting = running_order(cell for cell in cells if not self._is_done(store.rows[cell]))
        self._on_progress, self._total, self._done = on_progress, len(cells), len(cells) - len(self._waiting)
        self.interrupted = False

    def solve_cells(self, workers: Workers) -> None:
        if not self._waiting:
            return
        # A cluster's workers may not see this machine's files.
        tasks = self._tasks(checkpoints=workers.cluster is None)
        with workers.open(math.inf, most=len(self._waiting)) as executor:
            for row, (result, error) in executor.run(_solve_cell, tasks):
                self._finish(row, result, error)

    def _is_done(self, row: SweepRow) -> bool:
        ran = row.error is None and self._store.has_result(row)
        return ran and row.outcome is not None and self._effort.was_spent_on(row.outcome)

    def _tasks(self, checkpoints: bool) -> Iterator[tuple[SweepRow, tuple[object, ...]]]:
        for cell in self._waiting:
            if self.interrupted:
                return
            instance, earlier = self._instances[cell.instance], self._store.rows[cell]
            checkpoint = self._store.checkpoint(cell) if checkpoints else None
            own = None if earlier.outcome is None else earlier.outcome.design
            borrowed = neighbours_design(cell, self._store.rows.values()) if self._reuse and own is None else None
            if borrowed is not None:
                borrowed = Study.of(instance, cell.model, cell.upgrades).fit(borrowed)[0]
            row = SweepRow(
                cell=cell,
                warm_start=borrowed is not None or earlier.warm_start,
                resumed=own is not None or (checkpoint is not None and checkpoint.exists()),
            )
            self._tell(row, ended=False)
            yield row, (instance, cell, self._effort, borrowed if own is None else own, checkpoint)

    def _finish(self, row: SweepRow, result: Result | None, error: str | None) -> None:
        earlier = self._store.rows[row.cell]
        self.interrupted |= result is not None and result.stopped_by == "interrupt"
        if earlier.outcome is not None and (result is None or _is_setback(earlier.outcome, result)):
            row, result = earlier, None
        elif result is not None:
            row = replace(row, outcome=Outcome.of(result, len(self._instances[row.cell.instance].scenarios)))
        row = self._store.record(replace(row, error=error), result)
        self._done += 1
        self._tell(row, ended=True)

    def _tell(self, row: SweepRow, ended: bool) -> None:
        if self._on_progress is not None:
            self._on_progress(SweepProgress(row=row, ended=ended, done=self._done, total=self._total))


def _is_setback(earlier: Outcome, result: Result) -> bool:
    """A second try that was cut short must not replace a first that got further."""
    if result.stopped_by is None or earlier.design is None:
        return False
    if result.gap is None or (result.stopped_by != "time_limit" and earlier.stopped_by is None):
        return True
    return result.gap > (earlier.gap or 0.0)


def _solve_cell(
    instance: Instance, cell: Cell, effort: _Effort, start: Design | None, checkpoint: Path | None
) -> tuple[Result | None, str | None]:
    try:
        with _allowed_children():
            result = solve(
                instance,
                model=cell.model,
                method=cell.method,
                upgrades=cell.upgrades,
                angle_limit_deg=cell.angle_limit_deg,
                load_scale=cell.load_scale,
                gap=effort.gap,
                ac=effort.ac,
                time_limit=effort.time_limit,
                reasons=False,
                workers=1,
                checkpoint=checkpoint,
                start=start,
            )
    except SolverError as error:
        return error.result, str(error)
    return result, None


@contextmanager
def _allowed_children() -> Iterator[None]:
    """Dask's workers are daemons, which may have no children lest those be orphaned. Ours end with their parent."""
    process = multiprocessing.current_process()
    was_daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = was_daemon
