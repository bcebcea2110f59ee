"""`orgdt evaluate`."""

import argparse
import logging
import time
from dataclasses import replace
from typing import get_args

from orgdt import tuning
from orgdt.cli.arguments import add_worker_arguments, dollars
from orgdt.cli.delivery import add_keep_argument, deliver
from orgdt.cli.evaluation_summary import print_evaluation
from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.grid.design import check_design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.grid.study import Model
from orgdt.grid.survival import CONFIDENCE
from orgdt.grid.telling import Keep, only_telling
from orgdt.io.design_file import DesignFile, read_design_file
from orgdt.io.evaluation_file import write_evaluation
from orgdt.io.files import check_writable
from orgdt.io.instance_file import read_instance
from orgdt.jobs.evaluate.evaluating import EvaluationError, evaluate
from orgdt.runtime.clock import one_command

logger = logging.getLogger(__name__)

_LOG_SECONDS = 10.0


def register(commands: argparse._SubParsersAction) -> None:
    summary = "test a given design on an instance's scenarios, or on storms drawn from its events"
    parser = commands.add_parser("evaluate", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="an instance file")
    add("--design", metavar="FILE", required=True, help="a result, a plan, or a JSON file with only a design")
    add("--draw", type=int, metavar="N", help="test on N fresh storms from the events, in place of the scenarios")
    add("--seed", type=int, metavar="K", help="the same seed draws the same storms (default: 0)")
    add("--confidence", type=float, metavar="C", default=CONFIDENCE, help="of the limits (default: 0.95)")
    add("--model", choices=get_args(Model), default="qc", help="with dc, a pass needs no AC point (default: qc)")
    add("--point", type=dollars, metavar="BUDGET", help="the plan's point (default: its best net benefit)")
    add("--risk", metavar="R", help="estimate the loss too: expected, worst or cvar:A (default: a plan's own measure)")
    add("--crews", type=int, metavar="N", help="choose the order in which N crews make the repairs; it implies losses")
    add("--out", metavar="FILE", help="write the evaluation to this JSON file")
    add_keep_argument(parser)
    parser.set_defaults(keep=None)
    add("--angle-limit", type=float, metavar="DEG", help="the widest angle (default: the design's, or the instance's)")
    add("--load-scale", type=float, metavar="F", help="multiply every load by this (default: the design's, or 1)")
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds, with the scenarios done so far")
    add_worker_arguments(parser)


@one_command()
def run(arguments: argparse.Namespace) -> ExitStatus:
    if arguments.draw is not None and arguments.keep == "all":
        raise InputError(
            "--draw keeps only a few telling storms; to keep all, store samples with orgdt scenarios and evaluate those"
        )
    instance, given = read_instance(arguments.instance), read_design_file(arguments.design, arguments.point)
    try:
        check_design(given.design, instance)
    except InputError as error:
        raise InputError(f"{arguments.design}: design: {error}") from None
    if arguments.out is not None:
        check_writable(arguments.out, arguments.instance, arguments.design)
    risk, due = given.risk if arguments.risk is None else arguments.risk, time.monotonic() + _LOG_SECONDS
    told, priced = -1, risk is not None or arguments.crews is not None

    def on_progress(done: int) -> None:
        nonlocal due, told
        if time.monotonic() >= due and done != told:
            due, told = time.monotonic() + _LOG_SECONDS, done
            count, what = (2, "steps (the storms' losses, and then their verdicts)") if priced else (1, "storms")
            logger.info("%d of %d %s done.", done, count * (arguments.draw or len(instance.scenarios)), what)

    try:
        evaluation = evaluate(
            instance,
            given.design,
            risk=risk,
            crews=arguments.crews,
            draw=arguments.draw,
            seed=arguments.seed,
            confidence=arguments.confidence,
            model=arguments.model,
            # The stages already serve all they can, and on a large grid a second search takes as long as the order.
            most_served=arguments.crews is None or len(instance.buses) <= tuning.MEDIUM_GRID,
            angle_limit_deg=given.angle_limit_deg if arguments.angle_limit is None else arguments.angle_limit,
            load_scale=next(one for one in (arguments.load_scale, given.load_scale, 1.0) if one is not None),
            time_limit=arguments.time_limit,
            workers=arguments.workers,
            cluster=arguments.cluster,
            designed_for=given.scenarios,
            on_progress=on_progress,
        )
    except EvaluationError as error:
        _deliver(error.evaluation, instance, given, arguments)
        raise
    _deliver(evaluation, instance, given, arguments)
    answered = evaluation.survival is not None or (evaluation.losses is not None and evaluation.losses.count)
    return ExitStatus.DONE if answered else ExitStatus.NO_DESIGN


def _deliver(evaluation: Evaluation, instance: Instance, given: DesignFile, arguments: argparse.Namespace) -> None:
    if evaluation.losses is not None:
        evaluation = replace(evaluation, losses=replace(evaluation.losses, budget=given.budget, terms=given.terms))
    keep: Keep | None = (arguments.keep or "all") if arguments.draw is None else None

    def write(path: str) -> None:
        write_evaluation(only_telling(evaluation) if keep == "telling" else evaluation, path)

    deliver(arguments.out, write, lambda: print_evaluation(evaluation, instance, arguments.draw), keep)
