"""Hands over the answer of a run, to its file and to the screen."""

import logging
from collections.abc import Callable

from orgdt.cli.signals import uninterrupted

logger = logging.getLogger(__name__)


def deliver(out: str | None, write: Callable[[str], None], show: Callable[[], None]) -> None:
    with uninterrupted():
        try:
            if out is not None:
                write(out)
        finally:  # a full disk must not lose the answer
            show()
    if out is not None:
        logger.info("Wrote %s.", out)
