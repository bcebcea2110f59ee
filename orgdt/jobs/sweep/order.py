"""The order in which a sweep's cells run, and the neighbour from whose design each starts."""

import math
from collections.abc import Iterable

from orgdt.grid.design import Design
from orgdt.grid.sweep import Cell, SweepRow


def running_order(cells: Iterable[Cell]) -> list[Cell]:
    """The quick model first, and within it the hardest cell first, as its design is likely to work in the others.

    Instances alternate, so that cells that run at one time do not wait on each other's designs.
    """
    return sorted(
        cells,
        key=lambda cell: (cell.model == "qc", len(cell.upgrades), cell.angle_limit_deg, -cell.load_scale),
    )


def neighbours_design(cell: Cell, rows: Iterable[SweepRow]) -> Design | None:
    """The cheapest design of a cell that is at least as hard, or else the design of the nearest cell.

    It is only a start: the search checks it against every scenario. Another method's design is never used, so that
    methods can be compared.
    """
    best: tuple[tuple[float, ...], Design] | None = None
    for row in rows:
        other, outcome = row.cell, row.outcome
        if outcome is None or outcome.design is None or outcome.cost is None:
            continue
        if other == cell or (other.instance, other.method) != (cell.instance, cell.method):
            continue
        rank = (0, outcome.cost) if _at_least_as_hard(other, cell) else (1, *_distance(other, cell))
        if best is None or rank < best[0]:
            best = rank, outcome.design
    return None if best is None else best[1]


def _at_least_as_hard(other: Cell, cell: Cell) -> bool:
    return (
        other.model == cell.model
        and set(other.upgrades) <= set(cell.upgrades)
        and other.angle_limit_deg <= cell.angle_limit_deg
        and other.load_scale >= cell.load_scale
    )


def _distance(other: Cell, cell: Cell) -> tuple[float, ...]:
    return (
        other.model != cell.model,
        len(set(other.upgrades) ^ set(cell.upgrades)),
        abs(math.log(other.angle_limit_deg / cell.angle_limit_deg)),
        abs(other.load_scale - cell.load_scale),
    )
