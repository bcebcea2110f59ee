"""Writes a report, and the figures and upgrade list that go with it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, TypeVar, get_args

from orgdt.errors import InputError
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.plan import Plan
from orgdt.grid.result import Result
from orgdt.grid.study import check_choice
from orgdt.grid.sweep import Sweep
from orgdt.io.files import PathLike, check_writable, write_atomically

Subject = Plan | Result | Evaluation | Sweep
FigureFormat = Literal["svg", "png"]
Kind = TypeVar("Kind", Plan, Result, Evaluation, Sweep)


def write_report(
    subjects: Subject | Iterable[Subject],
    path: PathLike,
    *,
    title: str | None = None,
    figures: PathLike | None = None,
    figure_format: FigureFormat = "svg",
    csv: PathLike | None = None,
    sweep_folder: PathLike | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
) -> None:
    """Writes one self-contained HTML page for a result, an evaluation, a sweep, or up to one of each.

    A plan has a page of its own, which an evaluation may share.
    It also saves each figure in the folder `figures`, and the list of upgrades as `csv`, where they are given.
    A sweep holds no instances, so their assumptions and prices are shown only with its `sweep_folder`.
    `time_limit` and `workers` have no effect: a report shows what is stored, and runs no solver.
    """
    listed = [subjects] if isinstance(subjects, Subject | str | Path) else list(subjects)
    if not listed or not all(isinstance(subject, Subject) for subject in listed):
        raise InputError("a report needs a Result, a Plan, an Evaluation or a Sweep")
    result, evaluation, sweep = _one(listed, Result), _one(listed, Evaluation), _one(listed, Sweep)
    plan = _one(listed, Plan)
    if plan and (result or sweep):
        raise InputError("a plan shares its page only with an evaluation; write a report for each of the others")
    check_choice("figure format", figure_format, get_args(FigureFormat))
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit:g}; it must be a number of seconds")
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers is {workers}; it must be at least 1")
    check_writable(path)
    if csv is not None:
        check_writable(csv)
        if Path(csv).resolve() == Path(path).resolve():
            raise InputError(f"{csv}: is the page too; name another file for the upgrades")
        if not plan and ((designed := result or evaluation) is None or designed.design is None):
            raise InputError(f"{csv}: there are no upgrades to list, as no result or evaluation here has a design")
    if figures is not None:
        check_writable(Path(figures) / f"map.{figure_format}")

    # matplotlib takes most of a second to import, which no other command should wait for.
    from orgdt.report.drawing import house_style, save
    from orgdt.report.page import Page
    from orgdt.report.plans.tables import UPGRADES_FILE

    with house_style():
        page = Page(plan, result, evaluation, sweep, sweep_folder)
        write_atomically(path, page.html(title))
        for plot in page.store.plots if figures is not None else ():
            save(plot, Path(str(figures)), figure_format)
    if csv is not None:
        write_atomically(csv, page.store.downloads[UPGRADES_FILE if plan else "upgrades.csv"])


def _one(subjects: Iterable[object], kind: type[Kind]) -> Kind | None:
    found = [subject for subject in subjects if isinstance(subject, kind)]
    if len(found) > 1:
        raise InputError(f"a report shows one {kind.__name__.lower()}, not {len(found)}; a sweep compares studies")
    return found[0] if found else None
