"""Arguments that more than one command takes."""

import argparse

from orgdt.grid.design import UPGRADES, Upgrade


def upgrade_kinds(text: str) -> list[str]:
    """`build,harden`, or `none`."""
    kinds = [word.strip().lower() for word in text.split(",") if word.strip()]
    return [] if kinds == ["none"] else kinds


def upgrade(text: str) -> Upgrade:
    """`harden:LINE`, `generation:BUS` or `generation:BUS=MW`."""
    kind, colon, place = text.partition(":")
    if not colon or kind not in UPGRADES:
        raise argparse.ArgumentTypeError(f"{text!r} is not KIND:ID, with KIND one of {', '.join(UPGRADES)}")
    if kind != "generation" or "=" not in place:
        return Upgrade(kind, place)
    bus, _, mw = place.rpartition("=")
    try:
        return Upgrade(kind, bus, float(mw))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r}: {mw!r} is not a number of MW") from None


def add_worker_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="local worker processes (default: to suit the work)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="use the workers of this Dask scheduler instead")
