"""`orgdt example`."""

import argparse
import logging

from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.examples.catalogue import data_credits, example_file, list_examples, write_example

logger = logging.getLogger(__name__)


def register(commands: argparse._SubParsersAction) -> None:
    summary = "list the studies that ship with orgdt, or write one to a file"
    parser = commands.add_parser("example", help=summary, description=summary.capitalize() + ".")
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="the example to write; without it, they are listed")
    add("--out", metavar="FILE", help="the file to write (default: the example's own file name, in this folder)")
    add("--credits", action="store_true", help="say where the examples' data come from, and under which licence")


def run(arguments: argparse.Namespace) -> ExitStatus:
    if arguments.name is not None:
        out = arguments.out or example_file(arguments.name).name
        write_example(arguments.name, out)
        logger.info("Wrote %s. `orgdt example --credits` says where its data come from.", out)
    elif arguments.out is not None:
        raise InputError(f"name the example to write; choose from {', '.join(list_examples())}")
    elif not arguments.credits:
        examples = list_examples()
        width = max(map(len, examples))
        print("\n".join(f"{name:{width}}  {description}".rstrip() for name, description in examples.items()))
        logger.info("Write one with `orgdt example NAME --out FILE`.")
    if arguments.credits:
        print(data_credits())
    return ExitStatus.DONE
