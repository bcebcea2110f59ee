"""`orgdt sweep`."""

import argparse
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import get_args

from orgdt.cli.arguments import add_worker_arguments, upgrade_kinds
from orgdt.cli.delivery import add_keep_argument, mention_keep
from orgdt.cli.status import ExitStatus
from orgdt.cli.terminal import new_console, new_table
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.result import AcMode, Method
from orgdt.grid.study import Model
from orgdt.grid.sweep import Cell, Sweep, SweepRow
from orgdt.io.instance_file import read_instance
from orgdt.io.sweep_file import TABLE_FILE
from orgdt.io.text import counted
from orgdt.jobs.sweep.sweeping import MOST_CELLS, SweepProgress, sweep
from orgdt.views.sweeps import cell_status, fresh_storms, status_tally, sweep_columns
from orgdt.views.wording import money, percent

logger = logging.getLogger(__name__)

_MOST_ROWS = 60


def register(commands: argparse._SubParsersAction) -> None:
    summary = "solve a grid of studies, and compare them in one table"
    parser = commands.add_parser("sweep", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    parser.add_argument("instances", nargs="+", metavar="INSTANCE", help="instance files")
    parser.add_argument("--out", required=True, metavar="FOLDER", help="keep the work here, and resume from it")

    add = parser.add_argument_group("the grid", "Each takes several values, and every combination is run.").add_argument
    several = {"nargs": "+", "action": "extend"}
    add("--model", **several, choices=get_args(Model), help="give both to get ζ (default: qc)")
    add(
        "--upgrades",
        **several,
        type=lambda text: None if text.strip().lower() == "all" else upgrade_kinds(text),
        metavar="KINDS",
        help="sets such as harden or harden,facts, or none, or all; give one with and without devices to get ψ "
        "(default: all)",
    )
    add("--angle-limit", **several, type=numbers, metavar="DEG", help="degrees (default: each instance's)")
    add("--load-scale", **several, type=numbers, metavar="F", help="numbers, or FIRST:LAST:STEP (default: 1)")
    add("--method", **several, choices=get_args(Method), help="sbd and extensive are the paper's (default: auto)")

    each = parser.add_argument_group("each cell")
    add = each.add_argument
    add("--gap", type=float, default=1e-3, metavar="F", help="stop this near the optimum (default: 0.001, or 0.1%%)")
    add("--ac", choices=get_args(AcMode), default="check", help="check the design under exact AC (default: check)")
    add("--time-limit", type=float, metavar="S", help="stop a cell after this many seconds, with its best design")
    add("--no-reuse", action="store_true", help="start from no neighbour's design, as for a timing")
    add_keep_argument(each)
    add_worker_arguments(each)


def numbers(text: str) -> list[float]:
    """`1.1`, or `0.8:1.25:0.05` with both ends included."""
    try:
        parts = [Decimal(word) for word in text.split(":")]
        if len(parts) == 1:
            return [float(parts[0])]
        first, last, step = parts
        count = int((last - first) // step) + 1 if step > 0 and last >= first else 0
    except (ArithmeticError, ValueError):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor FIRST:LAST:STEP") from None
    if not 0 < count <= MOST_CELLS:
        raise argparse.ArgumentTypeError(f"{text!r} must rise from FIRST to LAST in at most {MOST_CELLS:,} steps")
    return [float(first + index * step) for index in range(count)]


def run(arguments: argparse.Namespace) -> ExitStatus:
    with progress_display() as show:
        found = sweep(
            _instances(arguments.instances),
            arguments.out,
            models=arguments.model or ["qc"],
            upgrade_sets=arguments.upgrades or [None],
            angle_limits_deg=[angle for group in arguments.angle_limit or () for angle in group] or [None],
            load_scales=[scale for group in arguments.load_scale or () for scale in group] or [1.0],
            methods=arguments.method or ["auto"],
            gap=arguments.gap,
            ac=arguments.ac,
            time_limit=arguments.time_limit,
            keep=arguments.keep,
            reuse=not arguments.no_reuse,
            workers=arguments.workers,
            cluster=arguments.cluster,
            on_progress=show,
        )
    _print_summary(found)
    logger.info("Wrote %s.", Path(arguments.out) / TABLE_FILE)
    mention_keep(str(Path(arguments.out) / "results"), arguments.keep)
    if found.interrupted:
        logger.info("Interrupted. The same command goes on from here.")
        return ExitStatus.INTERRUPTED
    statuses = {row.status for row in found.rows}
    if "error" in statuses:
        return ExitStatus.SOLVER_FAILED
    if "no_design" in statuses:
        return ExitStatus.NO_DESIGN
    uncertified = any(row.outcome is not None and row.outcome.certified is False for row in found.rows)
    return ExitStatus.NOT_CERTIFIED if uncertified else ExitStatus.DONE


def _instances(paths: list[str]) -> dict[str, Instance]:
    """Named for their files, as sets of storms on one grid share the name inside."""
    sources: dict[str, Path] = {}
    for path in map(Path, paths):
        if (first := sources.setdefault(path.stem, path)).resolve() != path.resolve():
            raise InputError(f"{first} and {path} would both be named {path.stem!r} in the table; rename one")
    return {name: read_instance(path) for name, path in sources.items()}


@contextmanager
def progress_display() -> Iterator[Callable[[SweepProgress], None]]:
    """A line on standard error as each cell ends. A terminal also has a bar, with the running cells below it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
    from rich.table import Column

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    rest = Column(ratio=1, no_wrap=True)
    columns = TimeElapsedColumn(), BarColumn(10), TextColumn("{task.description}", markup=False, table_column=rest)
    running: dict[Cell, TaskID] = {}
    live = sys.stderr.isatty()
    bars = Progress(*columns, console=console, transient=True, expand=True, refresh_per_second=2)
    whole = bars.add_task("")

    def show(now: SweepProgress) -> None:
        cell = now.row.cell
        bars.update(whole, description=f"{now.done} of {now.total} cells", completed=now.done, total=now.total)
        if now.ended:
            bars.remove_task(running.pop(cell))
            console.print(f"[{now.done}/{now.total}] {cell}: {_ending(now.row)}")
        else:
            running[cell] = bars.add_task(str(cell), total=None)
            if not live:
                console.print(f"{'Resuming' if now.row.resumed else 'Starting'} {cell}")

    try:
        if live:
            bars.start()
        yield show
    finally:
        if live:
            bars.stop()


def _ending(row: SweepRow) -> str:
    outcome = row.outcome
    if row.error is not None or outcome is None:
        return f"error: {row.error}"
    figures = "" if outcome.cost is None else f", {money(outcome.cost)}, gap {percent(outcome.gap)}"
    figures += f", fresh storms passed: {fresh}" if (fresh := fresh_storms(outcome)) else ""
    return f"{cell_status(row)}{figures}, {outcome.seconds:.1f} s"


def _print_summary(found: Sweep) -> None:
    console, rows = new_console(), found.rows
    shared, texts, figures = sweep_columns(rows)
    console.print(f"{counted(len(rows), 'cell')}: {status_tally(rows)}")
    if shared:
        console.print("; ".join(f"{axis.lower()}: {value}" for axis, value in shared.items()))
    table = new_table(*texts, *figures, text_columns=len(texts))
    for line in list(zip(*texts.values(), *figures.values(), strict=True))[:_MOST_ROWS]:
        table.add_row(*line)
    if len(rows) > _MOST_ROWS:
        table.caption = f"and {len(rows) - _MOST_ROWS} more, all in {TABLE_FILE}"
    console.print()
    console.print(table)
