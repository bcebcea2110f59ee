"""`orgdt export`."""

import argparse
import logging

import orgdt
from orgdt.cli.arguments import dollars
from orgdt.cli.delivery import add_keep_argument, mention_keep
from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.plan import Plan
from orgdt.grid.result import Result
from orgdt.io.evaluation_file import EVALUATION_FORMAT, read_evaluation
from orgdt.io.files import check_writable
from orgdt.io.instance_file import INSTANCE_FORMAT
from orgdt.io.json_file import read_json
from orgdt.io.plan_file import PLAN_FORMAT, read_plan
from orgdt.io.result_file import RESULT_FORMAT, read_result

logger = logging.getLogger(__name__)


def register(commands: argparse._SubParsersAction) -> None:
    summary = "write a result, an evaluation or a plan as GeoJSON, an Excel workbook or a MATPOWER case"
    parser = commands.add_parser("export", help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("input", metavar="FILE", help="a result, an evaluation or a plan")
    add("--out", required=True, metavar="FILE", help="its ending chooses the format: .geojson, .xlsx, .m, .mat or .py")
    add("--point", type=dollars, metavar="BUDGET", help="the plan's point (default: the best, or the last year)")
    add("--scenario", metavar="ID", help="only this storm; a MATPOWER case holds just one")
    add("--tables", metavar="NAMES", help="only these tables, such as upgrades,scenario_lines")
    add_keep_argument(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    check_writable(arguments.out, arguments.input)
    tables = (arguments.tables or "").replace(",", " ").split()
    subject = _read(arguments.input)
    if isinstance(subject, Plan) and arguments.point is None:
        which = "programme's last year" if subject.study.yearly else "point with the best net benefit"
        logger.info("Taking the %s, whose budget is $%s.", which, f"{subject.best.budget:,.15g}")
    orgdt.export(
        subject, arguments.out, point=arguments.point, scenario=arguments.scenario, tables=tables, keep=arguments.keep
    )
    logger.info("Wrote %s.", arguments.out)
    mention_keep(arguments.out, arguments.keep)
    return ExitStatus.DONE


def _read(path: str) -> Result | Evaluation | Plan:
    name = read_json(path).get("format")
    if name == RESULT_FORMAT.name:
        return read_result(path)
    if name == EVALUATION_FORMAT.name:
        return read_evaluation(path)
    if name == PLAN_FORMAT.name:
        return read_plan(path)
    found = "it is an instance; solve it first" if name == INSTANCE_FORMAT.name else f"its format is {name!r}"
    raise InputError(f"{path}: not a result, an evaluation or a plan: {found if name else 'it has no format'}")
