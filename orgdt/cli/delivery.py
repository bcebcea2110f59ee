"""Hands over the answer of a run, to its file and to the screen."""

import argparse
import logging
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from orgdt.cli.signals import uninterrupted
from orgdt.grid.telling import LARGE_FILE_BYTES, Keep

logger = logging.getLogger(__name__)


def add_keep_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--keep",
        choices=get_args(Keep),
        default="all",
        help="whose operating points are written: every storm's (the default), or at most 12 telling storms'",
    )


def deliver(out: str | None, write: Callable[[str], None], show: Callable[[], None], keep: Keep | None = None) -> None:
    """`keep` is the command's own flag, if it has one."""
    with uninterrupted():
        try:
            if out is not None:
                write(out)
        finally:  # a full disk must not lose the answer
            show()
    if out is not None:
        logger.info("Wrote %s.", out)
        if keep is not None:
            mention_keep(out, keep)


def mention_keep(out: str, keep: Keep) -> None:
    """Where a file, or a folder of them, has come out large."""
    files = Path(out).iterdir() if Path(out).is_dir() else [Path(out)]
    if keep == "all" and (size := sum(one.stat().st_size for one in files if one.is_file())) > LARGE_FILE_BYTES:
        logger.info("%s takes %.0f MB. --keep telling would store only the telling storms' points.", out, size / 1e6)
