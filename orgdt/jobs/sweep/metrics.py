"""The paper's comparisons between studies. Each is a saving, 100 (dear − cheap)/dear:

    ζ   dear is the `qc` cost, and cheap the `dc` cost
    ψ   dear is the cost without FACTS and phase shifters, and cheap the cost with them

Each optimum lies between its bound and its cost, and that gives the range of the saving.
"""

from collections.abc import Iterable
from dataclasses import replace

from orgdt.grid.result import relative_gap
from orgdt.grid.sweep import Cell, Metric, Outcome, SweepRow

DEVICES = ("facts", "pst")


def with_metrics(rows: Iterable[SweepRow]) -> tuple[SweepRow, ...]:
    listed = list(rows)
    outcomes = {row.cell: row.outcome for row in listed}

    def measured(row: SweepRow) -> SweepRow:
        cell, zeta, psi = row.cell, None, None
        if cell.model == "qc":
            zeta = saving(row.outcome, outcomes.get(replace(cell, model="dc")))
        if (plain := without_devices(cell)) != cell:
            psi = saving(outcomes.get(plain), row.outcome)
        if psi is not None:  # more on offer never raises the optimum
            psi = replace(psi, low=max(0.0, psi.low or 0.0))
        return replace(row, zeta=zeta, psi=psi)

    return tuple(map(measured, listed))


def without_devices(cell: Cell) -> Cell:
    return replace(cell, upgrades=tuple(kind for kind in cell.upgrades if kind not in DEVICES))


def saving(dear: Outcome | None, cheap: Outcome | None) -> Metric | None:
    """None unless both have a design, and where a share of nothing would be needed."""
    if (dear_range := _optimum_range(dear)) is None or (cheap_range := _optimum_range(cheap)) is None:
        return None
    (dear_bound, dear_cost), (cheap_bound, cheap_cost) = dear_range, cheap_range
    pct, high = _saved(dear_cost, cheap_cost), _saved(dear_cost, cheap_bound)
    if pct is None or high is None:
        return None
    gap = max(relative_gap(dear_cost, dear_bound) or 0.0, relative_gap(cheap_cost, cheap_bound) or 0.0)
    return Metric(pct=pct, low=_saved(dear_bound, cheap_cost), high=high, gap=gap)


def _optimum_range(outcome: Outcome | None) -> tuple[float, float] | None:
    if outcome is None or outcome.model_cost is None or outcome.bound is None:
        return None
    return min(outcome.bound, outcome.model_cost), outcome.model_cost


def _saved(dear: float, cheap: float) -> float | None:
    if dear > 0:
        return 100 * (dear - cheap) / dear
    return 0.0 if cheap == 0 else None
