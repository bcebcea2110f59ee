"""`orgdt solve`."""

import argparse
import logging
from contextlib import closing

import orgdt
from orgdt.cli.delivery import add_keep_argument, deliver
from orgdt.cli.progress import ProgressLine
from orgdt.cli.search_arguments import add_search_arguments, add_study_arguments, search_options
from orgdt.cli.status import ExitStatus
from orgdt.cli.summary import print_summary
from orgdt.grid.survival import CONFIDENCE
from orgdt.grid.telling import only_telling
from orgdt.runtime.clock import one_command

logger = logging.getLogger(__name__)

_EXIT_STATUSES = {
    "infeasible": ExitStatus.INFEASIBLE,
    "no_design": ExitStatus.NO_DESIGN,
    "unproven": ExitStatus.NOT_CERTIFIED,
}


def register(commands: argparse._SubParsersAction) -> None:
    summary = "find the cheapest design that survives every scenario, or a share of all storms"
    parser = commands.add_parser("solve", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    parser.add_argument("instance", metavar="INSTANCE", help="an instance file")
    parser.add_argument("--out", metavar="RESULT", help="write the whole result to this JSON file")
    add_keep_argument(parser)
    add = parser.add_argument_group("survival, where the instance has events").add_argument
    add("--survive", type=float, metavar="SHARE", help="design for this share of all its storms, such as 0.95")
    add("--once-in", type=float, metavar="YEARS", help="the same, as a failure at most once in so many years")
    add("--confidence", type=float, default=CONFIDENCE, metavar="C", help="of what is said of survival (default: 0.95)")
    add("--seed", type=int, default=0, metavar="K", help="of the storms that are drawn (default: 0)")
    add_study_arguments(parser)
    add_search_arguments(
        parser,
        method="sbd and extensive are the paper's",
        ac="check: test the design under exact AC (the default); certify: also change it until every scenario works",
        no_reasons="do not work out why each upgrade is bought",
    )


@one_command()
def run(arguments: argparse.Namespace) -> ExitStatus:
    instance = orgdt.read_instance(arguments.instance)
    options = search_options(arguments, instance)
    options |= {name: getattr(arguments, name) for name in ("survive", "once_in", "confidence", "seed")}
    try:
        with closing(ProgressLine()) as progress:
            # A run for a target has no best design until its last test, and tells of its own stages instead.
            targeted = arguments.survive is not None or arguments.once_in is not None
            result = orgdt.solve(instance, **options, on_progress=None if targeted else progress)
    except orgdt.OrgdtError as error:
        if error.result is not None:
            _deliver(error.result, instance, arguments)
        raise
    _deliver(result, instance, arguments)
    if result.certification is not None and not result.certification.certified:
        if instance.scenarios:
            logger.warning("no design was certified under exact AC; the one shown passes %s only", arguments.model)
        return ExitStatus.NOT_CERTIFIED
    return _EXIT_STATUSES.get(result.status, ExitStatus.DONE)


def _deliver(result: orgdt.Result, instance: orgdt.Instance, arguments: argparse.Namespace) -> None:
    def write(path: str) -> None:
        orgdt.write_result(result if arguments.keep == "all" else only_telling(result), path)

    deliver(arguments.out, write, lambda: print_summary(result, instance), arguments.keep)
