"""The studies of a sweep, in words."""

from collections import Counter
from collections.abc import Sequence

from orgdt.grid.sweep import Cell, Metric, Outcome, SweepRow
from orgdt.views.wording import MODELS, kinds_in_prose, money, percent

_DEFAULT_GAP = 1e-3  # a metric from cells that are this near their optima is shown without its range


def upgrade_set(kinds: Sequence[str]) -> str:
    return "+".join(kinds) or "none"


def is_open(gap: float | None) -> bool:
    return gap is not None and gap > _DEFAULT_GAP * (1 + 1e-6)


def metric_text(metric: Metric | None) -> str:
    if metric is None:
        return "-"
    if not is_open(metric.gap):
        return f"{metric.pct:z.1f}"
    span = f"up to {metric.high:z.1f}" if metric.low is None else f"{metric.low:z.1f} to {metric.high:z.1f}"
    return f"{metric.pct:z.1f} ({span}; gap {100 * metric.gap:.1f}%)"


def mu_text(outcome: Outcome | None) -> str:
    if outcome is None or not outcome.ac_points:
        return "-"
    some = f" ({outcome.ac_points} of {outcome.scenarios} scenarios)" if outcome.ac_points < outcome.scenarios else ""
    return f"{outcome.mu_critical_pct:.2f}, {outcome.mu_other_pct:.2f}{some}"


def cell_status(row: SweepRow) -> str:
    words, outcome = row.status.replace("_", " "), row.outcome
    if row.error is None and outcome is not None:
        if outcome.stopped_by is not None:
            words += " (time limit)" if outcome.stopped_by == "time_limit" else " (interrupted)"
        if outcome.certified is not None:
            words += " and certified" if outcome.certified else " but not certified"
    return words


def cell_axes(cells: Sequence[Cell], plain: bool = False) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The choices that all the cells share, and a column for each choice that varies.

    They are worded as the command line takes them, or else in `plain` words.
    """
    axes = {
        "Instance": [cell.instance for cell in cells],
        "Model": [MODELS[cell.model] if plain else cell.model for cell in cells],
        "Upgrades": [(kinds_in_prose if plain else upgrade_set)(cell.upgrades) or "none" for cell in cells],
        "Angle limit": [f"{cell.angle_limit_deg:g}°" for cell in cells],
        "Load scale": [f"{cell.load_scale:g}" for cell in cells],
        "Method": [str(cell.method) for cell in cells],
    }
    shared = {axis: values[0] for axis, values in axes.items() if len(set(values)) == 1}
    return shared, {axis: values for axis, values in axes.items() if axis not in shared}


def sweep_columns(
    rows: Sequence[SweepRow], plain: bool = False
) -> tuple[dict[str, str], dict[str, list[str]], dict[str, list[str]]]:
    """The choices that all the rows share, the table's columns of text, and those of its figures that are not empty."""
    shared, varied = cell_axes([row.cell for row in rows], plain)
    outcomes = [row.outcome for row in rows]
    figures = {
        "Cost": [money(None if outcome is None else outcome.cost) for outcome in outcomes],
        "Gap": [percent(None if outcome is None else outcome.gap) for outcome in outcomes],
        "Linear model understates by, %" if plain else "ζ %": [metric_text(row.zeta) for row in rows],
        "Devices save, %" if plain else "ψ %": [metric_text(row.psi) for row in rows],
        "AC shortfall, % of critical and other load" if plain else "μ % critical, other": [
            mu_text(outcome) for outcome in outcomes
        ],
        "Seconds": ["-" if outcome is None else f"{outcome.seconds:,.1f}" for outcome in outcomes],
    }
    filled = {name: texts for name, texts in figures.items() if set(texts) != {"-"}}
    return shared, {**varied, "Status": [cell_status(row) for row in rows], **_survival_column(rows)}, filled


def status_tally(rows: Sequence[SweepRow]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(map(cell_status, rows)).most_common())


def fresh_storms(outcome: Outcome | None) -> str | None:
    """How many its design passed, where the instance has events."""
    if outcome is None or (survival := outcome.survival) is None:
        return None
    return f"{survival.passed:,} of {survival.count:,}" if survival.count else "not tested"


def _survival_column(rows: Sequence[SweepRow]) -> dict[str, list[str]]:
    cells = [fresh_storms(row.outcome) for row in rows]
    return {"Fresh storms passed": [one or "-" for one in cells]} if any(cells) else {}
