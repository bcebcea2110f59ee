"""Figures and names as the page, and the sweep's summary, word them."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

from orgdt.grid.evaluation import ScenarioEvaluation
from orgdt.grid.result import ScenarioResult, Shortfall
from orgdt.grid.sweep import Cell, Metric, Outcome, SweepRow

Tone = Literal["good", "warn", "bad", "plain"]

KINDS = {
    "build": "New line",
    "harden": "Hardening",
    "switch": "Switch",
    "facts": "FACTS",
    "pst": "Phase shifter",
    "generation": "Generation",
}
STOPS = {"time_limit": "at the time limit", "interrupt": "by Ctrl-C or SIGTERM", "solver_error": "by a solver error"}

_LEAST_SHOWN_MW = 0.005
_DEFAULT_GAP = 1e-3  # a metric from cells that are this near their optima is shown without its range


def money(amount: float | None) -> str:
    return "-" if amount is None else f"${amount:,.0f}"


def short_money(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(amount) >= size:
            return f"${amount / size:.4g}{suffix}"
    return f"${amount:.4g}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}%"


def megawatts(amount: float, unit: str = "MW") -> str:
    return f"{amount:,.{0 if amount >= 100 else 1 if amount >= 1 else 2}f} {unit}"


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


def cell_axes(cells: Sequence[Cell]) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The choices that all the cells share, and a column for each choice that varies."""
    axes = {
        "Instance": [cell.instance for cell in cells],
        "Model": [str(cell.model) for cell in cells],
        "Upgrades": [upgrade_set(cell.upgrades) for cell in cells],
        "Angle limit": [f"{cell.angle_limit_deg:g}°" for cell in cells],
        "Load scale": [f"{cell.load_scale:g}" for cell in cells],
        "Method": [str(cell.method) for cell in cells],
    }
    shared = {axis: values[0] for axis, values in axes.items() if len(set(values)) == 1}
    return shared, {axis: values for axis, values in axes.items() if axis not in shared}


def sweep_columns(rows: Sequence[SweepRow]) -> tuple[dict[str, str], dict[str, list[str]], dict[str, list[str]]]:
    """The choices that all the rows share, the table's columns of text, and those of its figures that are not empty."""
    shared, varied = cell_axes([row.cell for row in rows])
    outcomes = [row.outcome for row in rows]
    figures = {
        "Cost": [money(None if outcome is None else outcome.cost) for outcome in outcomes],
        "Gap": [percent(None if outcome is None else outcome.gap) for outcome in outcomes],
        "ζ %": [metric_text(row.zeta) for row in rows],
        "ψ %": [metric_text(row.psi) for row in rows],
        "μ % critical, other": [mu_text(outcome) for outcome in outcomes],
        "Seconds": ["-" if outcome is None else f"{outcome.seconds:,.1f}" for outcome in outcomes],
    }
    filled = {name: texts for name, texts in figures.items() if set(texts) != {"-"}}
    return shared, {**varied, "Status": [cell_status(row) for row in rows]}, filled


def status_tally(rows: Sequence[SweepRow]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(map(cell_status, rows)).most_common())


def shortfall_text(shortfall: Shortfall) -> str:
    """Such as "2.1 MW and 0.40 MVAr of critical load"."""
    groups = []
    for group in ("critical", "other"):
        amounts = {unit: getattr(shortfall, f"{group}_{unit.lower()}") for unit in ("MW", "MVAr")}
        if parts := [megawatts(amount, unit) for unit, amount in amounts.items() if amount >= _LEAST_SHOWN_MW]:
            groups.append(f"{' and '.join(parts)} of {group} load")
    return "; ".join(groups) or "less than 0.01 MW"


def scenario_verdict(scenario: ScenarioResult) -> tuple[Tone, str]:
    """A local AC solve that falls short proves nothing, so only the model's shortfall is called a failure."""
    point = scenario.ac
    if scenario.shortfall is not None:
        return "bad", f"Fails in the model, short by {shortfall_text(scenario.shortfall)}"
    if isinstance(scenario, ScenarioEvaluation) and scenario.verdict == "fail":
        return "bad", "Fails: it cannot be operated"
    if point is not None and point.meets_service:
        return "good", "Works under exact AC"
    if point is not None:
        return "warn", f"Not shown to work: the AC point found is short by {shortfall_text(point.shortfall)}"
    if isinstance(scenario, ScenarioEvaluation) and scenario.verdict == "pass":
        return "plain", "Passes the model; not checked under AC"
    if not scenario.ac_checked:
        return "plain", f"Not checked under AC: {scenario.ac_reason}"
    return "warn", f"No AC point: {scenario.ac_reason}"


def ac_tally(scenarios: Sequence[ScenarioResult]) -> tuple[int, list[str]]:
    """How many work under exact AC, and what became of the rest."""
    points = [scenario.ac for scenario in scenarios if scenario.ac is not None]
    met, unchecked = sum(point.meets_service for point in points), sum(not one.ac_checked for one in scenarios)
    faults = []
    if met < len(points):
        worst = max(max(point.shed_pct.critical, point.shed_pct.other) for point in points)
        faults.append(f"{len(points) - met} short, by at most {worst:.2f}% of a group's demand")
    if pointless := len(scenarios) - len(points) - unchecked:
        faults.append(f"{pointless} without an operating point")
    if unchecked:
        faults.append(f"{unchecked} not checked, because the run stopped")
    return met, faults
