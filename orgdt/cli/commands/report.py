"""`orgdt report`."""

import argparse
import logging
import webbrowser
from pathlib import Path
from typing import get_args

from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.grid.sweep import Sweep
from orgdt.io.evaluation_file import EVALUATION_FORMAT, read_evaluation
from orgdt.io.files import check_writable
from orgdt.io.json_file import read_json
from orgdt.io.plan_file import PLAN_FORMAT, read_plan
from orgdt.io.result_file import RESULT_FORMAT, read_result
from orgdt.io.sweep_file import SWEEP_FILE, SWEEP_FORMAT, TABLE_FILE, read_sweep
from orgdt.report.writing import FigureFormat, Subject, write_report
from orgdt.views.checking import checked_instance

logger = logging.getLogger(__name__)

_READERS = {
    PLAN_FORMAT.name: read_plan,
    RESULT_FORMAT.name: read_result,
    EVALUATION_FORMAT.name: read_evaluation,
    SWEEP_FORMAT.name: read_sweep,
}


def register(commands: argparse._SubParsersAction) -> None:
    summary = "write a result, a plan, an evaluation or a sweep as one self-contained page"
    parser = commands.add_parser("report", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="FILE",
        help="a result, a plan, an evaluation or a sweep's folder; up to one of each",
    )
    add("--out", metavar="PAGE", help="the HTML file to write (default: the first input's name, with .html)")
    add("--open", action="store_true", help="open the page in your browser")
    add("--title", metavar="TEXT", help="the page's heading (default: the instance's name)")
    add("--figures", metavar="FOLDER", help="also save each figure here")
    add("--figure-format", choices=get_args(FigureFormat), default="svg", help="of the saved figures (default: svg)")
    add("--csv", metavar="FILE", help="also save the list of upgrades for a spreadsheet")
    add("--time-limit", type=float, metavar="S", help="has no effect, since a report runs no solver")
    add("--workers", type=int, metavar="N", help="has no effect either")


def run(arguments: argparse.Namespace) -> ExitStatus:
    sources = [_source(Path(name)) for name in arguments.inputs]
    subjects = [_read(source) for source in sources]
    page = Path(arguments.out) if arguments.out else sources[0].with_suffix(".html")
    tables = [source.with_name(TABLE_FILE) for source in sources if source.name == SWEEP_FILE]
    for output in filter(None, (page, arguments.csv)):
        check_writable(output, *sources, *tables)
    write_report(
        subjects,
        page,
        title=arguments.title,
        figures=arguments.figures,
        figure_format=arguments.figure_format,
        csv=arguments.csv,
        time_limit=arguments.time_limit,
        workers=arguments.workers,
        sweep_folder=next(
            (source.parent for source, one in zip(sources, subjects, strict=True) if isinstance(one, Sweep)), None
        ),
    )
    for output in filter(None, (page, arguments.figures, arguments.csv)):
        logger.info("Wrote %s.", output)
    if arguments.open:
        open_page(page)
    return ExitStatus.DONE


def open_page(page: Path) -> None:
    address = page.resolve().as_uri()
    if not webbrowser.open(address):
        logger.warning("found no browser to start; open %s yourself", address)


def _source(path: Path) -> Path:
    """A sweep may be named by its folder or its table."""
    if path.is_dir():
        if not (path / SWEEP_FILE).exists():
            raise InputError(f"{path}: not a sweep's folder: it has no {SWEEP_FILE}")
        return path / SWEEP_FILE
    return path.with_name(SWEEP_FILE) if path.name == TABLE_FILE else path


def _read(path: Path) -> Subject:
    name = read_json(path).get("format")
    if not isinstance(name, str) or name not in _READERS:
        found = "it is an instance; solve it first" if name == "orgdt-instance" else f"its format is {name!r}"
        raise InputError(
            f"{path}: not a result, a plan, an evaluation or a sweep: {found if name else 'it has no format'}"
        )
    subject = _READERS[name](path)
    assert isinstance(subject, Subject)
    try:
        if not isinstance(subject, Sweep):
            checked_instance(subject)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return subject
