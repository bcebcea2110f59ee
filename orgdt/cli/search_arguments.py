"""The arguments that `solve` and `plan` share: what is studied, and how it is searched."""

import argparse
from typing import Any, get_args

from orgdt.cli.arguments import add_worker_arguments, dollars, upgrade, upgrade_kinds
from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.result import AcMode, Cuts, Method
from orgdt.grid.study import Model
from orgdt.io.design_file import read_design
from orgdt.io.files import check_writable


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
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
    repeated: dict[str, Any] = {"type": upgrade, "action": "append", "default": [], "metavar": "KIND:ID"}
    add(
        "--commit",
        **repeated,
        help="a decided upgrade: harden:1-2, generation:3=50, protect:S2=2.5; repeatable",
    )
    add("--rule-out", **repeated, help="an upgrade that may not be bought; repeatable")


def add_search_arguments(parser: argparse.ArgumentParser, *, method: str, ac: str, no_reasons: str) -> None:
    """The keywords give the help for those options, whose meaning depends on the command."""
    search = parser.add_argument_group("the search")
    add = search.add_argument
    add("--method", choices=get_args(Method), default="auto", help=f"{method} (default: auto)")
    add("--cuts", choices=get_args(Cuts), default="loop", help="how tangents enter a MILP (default: loop)")
    add("--gap", type=float, default=1e-3, metavar="F", help="stop this near the optimum (default: 0.001, or 0.1%%)")
    add("--ac", choices=get_args(AcMode), default="check", help=ac)
    add("--no-reasons", action="store_true", help=no_reasons)
    add("--time-limit", type=float, metavar="S", help="stop after this many seconds, with the best found so far")
    add("--checkpoint", metavar="FILE", help="save the search here as it runs, and resume from it if it exists")
    add("--start", metavar="FILE", help="begin from the design of an earlier result, or of a point of a plan")
    add("--start-point", type=dollars, metavar="BUDGET", help="that plan's point (default: its best net benefit)")
    add("--verbose", action="store_true", help="print where the time and the cuts went, and sbd's rounds")
    add_worker_arguments(search)


def search_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `orgdt.solve` or `orgdt.plan`. It first makes sure that the answer can be written."""
    if arguments.out is not None:
        check_writable(arguments.out, *filter(None, (arguments.instance, arguments.checkpoint)))
    same = ("model", "method", "cuts", "upgrades", "load_scale", "gap", "ac", "time_limit", "workers", "cluster")
    return {name: getattr(arguments, name) for name in same} | {
        "angle_limit_deg": arguments.angle_limit,
        "committed": arguments.commit,
        "ruled_out": arguments.rule_out,
        "reasons": not arguments.no_reasons,
        "checkpoint": arguments.checkpoint,
        "start": _start(arguments),
    }


def _start(arguments: argparse.Namespace) -> Design | None:
    if arguments.start is None and arguments.start_point is not None:
        raise InputError("--start-point chooses a point of a plan, so name the plan with --start")
    return None if arguments.start is None else read_design(arguments.start, arguments.start_point)
