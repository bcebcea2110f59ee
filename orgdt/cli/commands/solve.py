"""`orgdt solve`."""

import argparse
import logging
from contextlib import closing
from typing import get_args

import orgdt
from orgdt.cli.arguments import add_worker_arguments, upgrade, upgrade_kinds
from orgdt.cli.delivery import deliver
from orgdt.cli.progress import ProgressLine
from orgdt.cli.status import ExitStatus
from orgdt.cli.summary import print_summary
from orgdt.grid.result import AcMode, Cuts, Method
from orgdt.grid.study import Model
from orgdt.io.files import check_writable

logger = logging.getLogger(__name__)


def register(commands: argparse._SubParsersAction) -> None:
    summary = "find the cheapest design that survives every scenario"
    parser = commands.add_parser("solve", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    parser.add_argument("instance", metavar="INSTANCE", help="an instance file")
    parser.add_argument("--out", metavar="RESULT", help="write the whole result to this JSON file")

    add = parser.add_argument_group("the study").add_argument
    add("--model", choices=get_args(Model), default="qc", help="the AC relaxation or the linear model (default: qc)")
    add(
        "--upgrades",
        type=upgrade_kinds,
        metavar="KINDS",
        help="some of build,harden,switch,facts,pst,generation,protect, or none (default: all that are on offer)",
    )
    add("--angle-limit", type=float, metavar="DEG", help="the widest angle across a line (default: the instance's)")
    add("--load-scale", type=float, default=1.0, metavar="F", help="multiply every load by this (default: 1)")
    repeated = {"type": upgrade, "action": "append", "default": [], "metavar": "KIND:ID"}
    add(
        "--commit",
        **repeated,
        help="a decided upgrade: harden:1-2, generation:3=50, protect:S2=2.5; repeatable",
    )
    add("--rule-out", **repeated, help="an upgrade that may not be bought; repeatable")

    search = parser.add_argument_group("the search")
    add = search.add_argument
    add("--method", choices=get_args(Method), default="auto", help="sbd and extensive are the paper's (default: auto)")
    add("--cuts", choices=get_args(Cuts), default="loop", help="how sbd and extensive add tangents (default: loop)")
    add("--gap", type=float, default=1e-3, metavar="F", help="stop this near the optimum (default: 0.001, or 0.1%%)")
    add(
        "--ac",
        choices=get_args(AcMode),
        default="check",
        help="check: test the design under exact AC (the default); certify: also change it until every scenario works",
    )
    add("--no-reasons", action="store_true", help="do not work out why each upgrade is bought")
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds, with the best design so far")
    add("--checkpoint", metavar="FILE", help="save the search here as it runs, and resume from it if it exists")
    add("--start", metavar="RESULT", help="begin from the design of an earlier result")
    add("--verbose", action="store_true", help="print where the time and the cuts went")
    add_worker_arguments(search)


def run(arguments: argparse.Namespace) -> ExitStatus:
    instance = orgdt.read_instance(arguments.instance)
    if arguments.out is not None:
        check_writable(arguments.out, *filter(None, (arguments.instance, arguments.checkpoint)))
    start = None if arguments.start is None else _start(arguments.start)
    try:
        with closing(ProgressLine()) as progress:
            result = orgdt.solve(
                instance,
                model=arguments.model,
                method=arguments.method,
                cuts=arguments.cuts,
                upgrades=arguments.upgrades,
                angle_limit_deg=arguments.angle_limit,
                load_scale=arguments.load_scale,
                committed=arguments.commit,
                ruled_out=arguments.rule_out,
                gap=arguments.gap,
                ac=arguments.ac,
                reasons=not arguments.no_reasons,
                time_limit=arguments.time_limit,
                workers=arguments.workers,
                cluster=arguments.cluster,
                checkpoint=arguments.checkpoint,
                start=start,
                on_progress=progress,
            )
    except orgdt.OrgdtError as error:
        if error.result is not None:
            _deliver(error.result, instance, arguments.out)
        raise
    _deliver(result, instance, arguments.out)
    if result.certification is not None and not result.certification.certified:
        if instance.scenarios:
            logger.warning("no design was certified under exact AC; the one shown passes %s only", arguments.model)
        return ExitStatus.NOT_CERTIFIED
    return {"infeasible": ExitStatus.INFEASIBLE, "no_design": ExitStatus.NO_DESIGN}.get(result.status, ExitStatus.DONE)


def _start(path: str) -> orgdt.Design:
    design = orgdt.read_result(path).design
    if design is None:
        raise orgdt.InputError(f"{path}: this result has no design to start from")
    return design


def _deliver(result: orgdt.Result, instance: orgdt.Instance, out: str | None) -> None:
    deliver(out, lambda path: orgdt.write_result(result, path), lambda: print_summary(result, instance))
