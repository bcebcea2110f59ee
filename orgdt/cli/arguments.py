"""Arguments that more than one command takes."""

import argparse
import os
import re

from orgdt.grid.design import Upgrade
from orgdt.grid.kinds import KINDS

_SIZES = {"": 1.0, "k": 1e3, "m": 1e6, "b": 1e9, "bn": 1e9}
_DOLLARS = re.compile(
    r"(?P<sign>[-+]?)\$?(?P<digits>(?:[1-9]\d{0,2}(?:[,_]\d{3})+|-?\d+|(?=\.\d))(?:\.\d*)?(?:e[-+]?\d+)?) ?"
    r"(?P<size>k|m|bn|b|)"
)
_AFTER_A_SHELL = re.compile(r",\d{3}.*|0\d+[kmb]?|0[kmb]")  # what is left of $1,000, $100M or $50M


def dollars(text: str) -> float:
    """Such as `750000`, `2.5e6`, `750k`, `50M`, `1.2bn` or `$1,000,000`."""
    typed = text.strip().lower()
    if _AFTER_A_SHELL.fullmatch(typed):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a sum of dollars; a shell takes $ and a digit for a variable, so leave the $ out"
        )
    if (found := _DOLLARS.fullmatch(typed)) is None or (found["sign"] and found["digits"].startswith("-")):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a sum of dollars such as 750000, 750k, 2.5M or 1,000,000; put a space between two sums"
        )
    return round(float(found["sign"] + found["digits"].replace(",", "")) * _SIZES[found["size"]], 6) + 0.0


def allow_negative_dollars(parser: argparse.ArgumentParser) -> None:
    """argparse would take -5M for an unknown option, and hide the true fault."""
    parser._negative_number_matcher = re.compile(r"-\$?\.?\d")


def upgrade_kinds(text: str) -> list[str]:
    """`build,harden`, or `none`."""
    kinds = [word.strip().lower() for word in text.split(",") if word.strip()]
    return [] if kinds == ["none"] else kinds


def upgrade(text: str) -> Upgrade:
    """`KIND:ID`, and for a kind that comes in sizes perhaps `=MW`, `=METRES` or `=GRADE`."""
    name, colon, place = text.partition(":")
    if not colon or name not in KINDS:
        raise argparse.ArgumentTypeError(f"{text!r} is not KIND:ID, with KIND one of {', '.join(KINDS)}")
    if (kind := KINDS[name]).size is None or "=" not in place:
        return Upgrade(name, place)
    place, _, size = place.rpartition("=")
    try:
        return Upgrade.sized(name, place, size if kind.size == "grade" else float(size))
    except ValueError:
        unit = "MW" if kind.size == "mw" else "metres"
        raise argparse.ArgumentTypeError(f"{text!r}: {size!r} is not a number of {unit}") from None


def upgrade_or_file(text: str) -> Upgrade | str:
    """The second is the path of a file that holds a design."""
    is_file = os.path.isfile(text) or (text.lower().endswith(".json") and text.partition(":")[0] not in KINDS)
    return text if is_file else upgrade(text)


def add_worker_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="local worker processes (default: to suit the work)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="use the workers of this Dask scheduler instead")
