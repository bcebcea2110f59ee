"""Arguments that more than one command takes."""

import argparse

from orgdt.grid.design import UPGRADES, Upgrade


def upgrade_kinds(text: str) -> list[str]:
    """`build,harden`, or `none`."""
    kinds = [word.strip().lower() for word in text.split(",") if word.strip()]
    return [] if kinds == ["none"] else kinds


def upgrade(text: str) -> Upgrade:
    """`harden:LINE`, `generation:BUS`, `generation:BUS=MW`, `protect:SUBSTATION` or `protect:SUBSTATION=METRES`."""
    kind, colon, place = text.partition(":")
    if not colon or kind not in UPGRADES:
        raise argparse.ArgumentTypeError(f"{text!r} is not KIND:ID, with KIND one of {', '.join(UPGRADES)}")
    if kind not in ("generation", "protect") or "=" not in place:
        return Upgrade(kind, place)
    name, _, size = place.rpartition("=")
    try:
        return Upgrade(kind, name, height_m=float(size)) if kind == "protect" else Upgrade(kind, name, float(size))
    except ValueError:
        unit = "metres" if kind == "protect" else "MW"
        raise argparse.ArgumentTypeError(f"{text!r}: {size!r} is not a number of {unit}") from None


def add_worker_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="local worker processes (default: to suit the work)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="use the workers of this Dask scheduler instead")
