"""`orgdt evaluate`."""

import argparse
import logging
import time

from orgdt.cli.arguments import add_worker_arguments
from orgdt.cli.delivery import deliver
from orgdt.cli.evaluation_summary import print_evaluation
from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.io.design_file import read_design_file
from orgdt.io.evaluation_file import write_evaluation
from orgdt.io.files import check_writable
from orgdt.io.instance_file import read_instance
from orgdt.jobs.evaluating import EvaluationError, check_design, evaluate

logger = logging.getLogger(__name__)

_LOG_SECONDS = 10.0


def register(commands: argparse._SubParsersAction) -> None:
    summary = "test a given design on an instance's scenarios"
    parser = commands.add_parser("evaluate", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="an instance file; orgdt scenarios gives one fresh storms")
    add("--design", metavar="RESULT", required=True, help="a result, or a JSON file with only a design")
    add("--out", metavar="FILE", help="write the whole evaluation to this JSON file")
    add("--angle-limit", type=float, metavar="DEG", help="the widest angle (default: the result's, or the instance's)")
    add("--load-scale", type=float, metavar="F", help="multiply every load by this (default: the result's, or 1)")
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds, with the scenarios done so far")
    add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    instance, given = read_instance(arguments.instance), read_design_file(arguments.design)
    try:
        check_design(given.design, instance)
    except InputError as error:
        raise InputError(f"{arguments.design}: design: {error}") from None
    if arguments.out is not None:
        check_writable(arguments.out, arguments.instance, arguments.design)
    due = time.monotonic() + _LOG_SECONDS

    def on_progress(done: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            logger.info("%d of %d scenarios done.", done, len(instance.scenarios))

    try:
        evaluation = evaluate(
            instance,
            given.design,
            angle_limit_deg=given.angle_limit_deg if arguments.angle_limit is None else arguments.angle_limit,
            load_scale=next(one for one in (arguments.load_scale, given.load_scale, 1.0) if one is not None),
            time_limit=arguments.time_limit,
            workers=arguments.workers,
            cluster=arguments.cluster,
            designed_for=given.scenarios,
            on_progress=on_progress,
        )
    except EvaluationError as error:
        _deliver(error.evaluation, instance, arguments.out)
        raise
    _deliver(evaluation, instance, arguments.out)
    return ExitStatus.DONE if evaluation.scenarios else ExitStatus.NO_DESIGN


def _deliver(evaluation: Evaluation, instance: Instance, out: str | None) -> None:
    deliver(out, lambda path: write_evaluation(evaluation, path), lambda: print_evaluation(evaluation, instance))
