"""The `orgdt` command."""

import argparse
import importlib
import io
import logging
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from orgdt.cli import commands
from orgdt.cli.signals import terminate_as_interrupt
from orgdt.cli.status import ExitStatus
from orgdt.errors import OrgdtError, SolverError
from orgdt.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy console must not lose a finished run's summary
    arguments = _parser().parse_args(argv)
    try:
        least = logging.DEBUG if getattr(arguments, "verbose", False) else logging.INFO
        with terminate_as_interrupt(), _messages_on_stderr(least):
            return int(arguments.run(arguments))
    except OrgdtError as error:
        print(f"orgdt: error: {error}", file=sys.stderr)
        return ExitStatus.SOLVER_FAILED if isinstance(error, SolverError) else ExitStatus.BAD_INPUT
    except MemoryError:
        print("orgdt: error: there is not enough memory for the files that this command was given", file=sys.stderr)
        return ExitStatus.BAD_INPUT
    except KeyboardInterrupt:
        print("orgdt: interrupted", file=sys.stderr)
        return ExitStatus.INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="orgdt", description="Optimal resilient grid design for transmission.")
    parser.add_argument("--version", action="version", version=f"orgdt {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(subparsers)
    return parser


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


@contextmanager
def _messages_on_stderr(least: int) -> Iterator[None]:
    logger, handler = logging.getLogger("orgdt"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(least)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
