"""`orgdt plan`."""

import argparse
from contextlib import closing

import orgdt
from orgdt.cli.arguments import allow_negative_dollars, dollars
from orgdt.cli.delivery import add_keep_argument, deliver
from orgdt.cli.plan_summary import print_plan
from orgdt.cli.progress import ProgressLine
from orgdt.cli.search_arguments import add_search_arguments, add_study_arguments, search_options
from orgdt.cli.status import ExitStatus
from orgdt.grid.plan import DEFAULT_DISCOUNT, DEFAULT_YEARS
from orgdt.grid.telling import only_telling
from orgdt.runtime.clock import one_command


def register(commands: argparse._SubParsersAction) -> None:
    summary = "find the design of least storm loss for each budget, and what it is worth"
    parser = commands.add_parser("plan", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    allow_negative_dollars(parser)
    parser.add_argument("instance", metavar="INSTANCE", help="an instance file")
    parser.add_argument("--out", metavar="PLAN", help="write the whole plan to this JSON file")
    add_keep_argument(parser)

    add = parser.add_argument_group("the money").add_argument
    add(
        "--budget",
        type=dollars,
        nargs="+",
        action="extend",
        metavar="DOLLARS",
        help="one or more budgets, such as 750k 2.5M 10,000,000 (default: a useful range)",
    )
    add(
        "--yearly",
        type=dollars,
        nargs="+",
        action="extend",
        metavar="DOLLARS",
        help="in place of budgets, each year's money: a programme in which each year builds on the last",
    )
    add("--risk", default="expected", metavar="R", help="expected (the default), worst, or cvar:A such as cvar:0.9")
    add("--years", type=float, default=DEFAULT_YEARS, metavar="N", help="the upgrades' life (default: %(default)g)")
    add("--discount", type=float, default=DEFAULT_DISCOUNT, metavar="F", help="the yearly rate (default: %(default)g)")
    add("--upkeep", type=float, default=0.0, metavar="F", help="a year, as a share of the capital (default: 0)")
    add("--point", type=dollars, metavar="BUDGET", help="list this budget's upgrades (default: the best net benefit)")
    add = parser.add_argument_group("the storms").add_argument
    add("--events", action="store_true", help="plan for the instance's events, and test each point on fresh storms")
    add("--seed", type=int, metavar="K", help="of the storms that --events draws (default: 0)")
    add("--sample", type=int, metavar="N", help="storms for the search (default: 40 to 200, by the grid's size)")
    add("--draw", type=int, metavar="N", help="the most fresh storms (default: 10,000)")
    add_study_arguments(parser)
    add_search_arguments(
        parser,
        method="auto or extensive; sbd is only for solve",
        ac="check or certify: under qc, every loss is that of a verified AC point (the default); off: the model's own",
        no_reasons="do not work out an order to build in",
    )


@one_command()
def run(arguments: argparse.Namespace) -> ExitStatus:
    instance = orgdt.read_instance(arguments.instance)
    options = search_options(arguments, instance)
    if arguments.point not in (None, 0, *(arguments.budget or ())) and not arguments.yearly:
        raise orgdt.InputError(
            f"--point is {arguments.point:,.15g}, which is not among the budgets; add it to --budget"
        )
    keys = ("yearly", "risk", "years", "discount", "upkeep", "events", "seed", "sample", "draw")
    terms = {key: getattr(arguments, key) for key in keys}
    try:
        with closing(ProgressLine()) as progress:
            plan = orgdt.plan(
                instance, arguments.budget, **terms, **options, point=arguments.point, on_progress=progress
            )
    except orgdt.OrgdtError as error:
        if error.plan is not None:
            _deliver(error.plan, arguments)
        raise
    _deliver(plan, arguments)
    return ExitStatus.DONE


def _deliver(plan: orgdt.Plan, arguments: argparse.Namespace) -> None:
    asked = arguments.point
    point = plan.best if asked is None else min(plan.points, key=lambda one: abs(one.budget - asked))

    def write(path: str) -> None:
        orgdt.write_plan(plan if arguments.keep == "all" else only_telling(plan), path)

    deliver(arguments.out, write, lambda: print_plan(plan, point), arguments.keep)
