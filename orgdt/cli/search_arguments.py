"""The arguments that `solve` and `plan` share: what is studied, and how it is searched."""

import argparse
from typing import Any, get_args

from orgdt.cli.arguments import add_worker_arguments, dollars, upgrade, upgrade_kinds, upgrade_or_file
from orgdt.errors import InputError
from orgdt.grid.design import UPGRADES, Design, Upgrade, check_design
from orgdt.grid.instance import Instance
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
        help=f"some of {','.join(UPGRADES)}, or none (default: all that are on offer)",
    )
    add("--angle-limit", type=float, metavar="DEG", help="the widest angle across a line (default: the instance's)")
    add("--load-scale", type=float, default=1.0, metavar="F", help="multiply every load by this (default: 1)")
    repeated: dict[str, Any] = {"action": "append", "default": [], "metavar": "KIND:ID"}
    add(
        "--commit",
        type=upgrade_or_file,
        **repeated,
        help="a decided upgrade, such as harden:1-2, harden:1-2=steel, generation:3=50 or protect:S2=2.5; "
        "or a result or a plan, whose whole design is decided; repeatable",
    )
    add("--commit-point", type=dollars, metavar="BUDGET", help="that plan's point (default: its best, or last year)")
    add("--rule-out", type=upgrade, **repeated, help="an upgrade that may not be bought; repeatable")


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


def search_options(arguments: argparse.Namespace, instance: Instance) -> dict[str, Any]:
    """The keywords for `orgdt.solve` or `orgdt.plan`. It first makes sure that the answer can be written."""
    if arguments.out is not None:
        files = (one for one in arguments.commit if isinstance(one, str))
        check_writable(arguments.out, *filter(None, (arguments.instance, arguments.checkpoint, *files)))
    same = ("model", "method", "cuts", "upgrades", "load_scale", "gap", "ac", "time_limit", "workers", "cluster")
    return {name: getattr(arguments, name) for name in same} | {
        "angle_limit_deg": arguments.angle_limit,
        "committed": _committed(arguments, instance),
        "ruled_out": [_as_named(one, instance) for one in arguments.rule_out],
        "reasons": not arguments.no_reasons,
        "checkpoint": arguments.checkpoint,
        "start": _start(arguments),
    }


def _committed(arguments: argparse.Namespace, instance: Instance) -> list[Upgrade]:
    if arguments.commit_point is not None and not any(isinstance(one, str) for one in arguments.commit):
        raise InputError("--commit-point chooses a point of a plan, so name the plan with --commit")
    committed: list[Upgrade] = []
    for one in arguments.commit:
        if isinstance(one, Upgrade):
            committed.append(_as_named(one, instance))
            continue
        committed += (design := read_design(one, arguments.commit_point))
        try:
            check_design(design, instance)
        except InputError as error:
            raise InputError(f"{one}: design: {error}") from None
    return committed


def _as_named(upgrade: Upgrade, instance: Instance) -> Upgrade:
    """A line's own id may hold the = that otherwise starts a grade."""
    whole = f"{upgrade.id}={upgrade.grade}"
    return Upgrade(upgrade.kind, whole) if upgrade.grade is not None and whole in instance.line_index else upgrade


def _start(arguments: argparse.Namespace) -> Design | None:
    if arguments.start is None and arguments.start_point is not None:
        raise InputError("--start-point chooses a point of a plan, so name the plan with --start")
    return None if arguments.start is None else read_design(arguments.start, arguments.start_point)
