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
from orgdt.grid.telling import only_telling
from orgdt.runtime.clock import one_command

logger = logging.getLogger(__name__)


def register(commands: argparse._SubParsersAction) -> None:
    summary = "find the cheapest design that survives every scenario"
    parser = commands.add_parser("solve", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    parser.add_argument("instance", metavar="INSTANCE", help="an instance file")
    parser.add_argument("--out", metavar="RESULT", help="write the whole result to this JSON file")
    add_keep_argument(parser)
    add_study_arguments(parser)
    add_search_arguments(
        parser,
        method="sbd and extensive are the paper's",
        ac="check: test the design under exact AC (the default); certify: also change it until every scenario works",
        no_reasons="do not work out why each upgrade is bought",
    )


@one_command()
def run(arguments: argparse.Namespace) -> ExitStatus:
    instance, options = orgdt.read_instance(arguments.instance), search_options(arguments)
    try:
        with closing(ProgressLine()) as progress:
            result = orgdt.solve(instance, **options, on_progress=progress)
    except orgdt.OrgdtError as error:
        if error.result is not None:
            _deliver(error.result, instance, arguments)
        raise
    _deliver(result, instance, arguments)
    if result.certification is not None and not result.certification.certified:
        if instance.scenarios:
            logger.warning("no design was certified under exact AC; the one shown passes %s only", arguments.model)
        return ExitStatus.NOT_CERTIFIED
    return {"infeasible": ExitStatus.INFEASIBLE, "no_design": ExitStatus.NO_DESIGN}.get(result.status, ExitStatus.DONE)


def _deliver(result: orgdt.Result, instance: orgdt.Instance, arguments: argparse.Namespace) -> None:
    def write(path: str) -> None:
        orgdt.write_result(result if arguments.keep == "all" else only_telling(result), path)

    deliver(arguments.out, write, lambda: print_summary(result, instance), arguments.keep)
