"""Figures and names as the page, and the sweep's summary, word them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from orgdt.grid.design import Upgrade
from orgdt.grid.evaluation import ScenarioEvaluation
from orgdt.grid.instance import Instance
from orgdt.grid.result import ScenarioResult, Shortfall
from orgdt.grid.sweep import Cell, Metric, Outcome, SweepRow
from orgdt.io.text import counted

Tone = Literal["good", "warn", "bad", "plain"]

KINDS = {
    "build": "New line",
    "harden": "Hardening",
    "switch": "Switch",
    "facts": "FACTS",
    "pst": "Phase shifter",
    "generation": "Generation",
    "protect": "Flood barrier",
}
KINDS_IN_PROSE = {
    "build": "new lines",
    "harden": "hardening",
    "switch": "switches",
    "facts": "FACTS devices",
    "pst": "phase shifters",
    "generation": "new generation",
    "protect": "flood barriers",
}
MODELS = {"qc": "relaxed AC model", "dc": "linear model"}
STOPS = {"time_limit": "at the time limit", "interrupt": "by Ctrl-C or SIGTERM", "solver_error": "by a solver error"}

_MOST_ZONES_NAMED = 3
_LEAST_SHOWN_MW = 0.005
_DEFAULT_GAP = 1e-3  # a metric from cells that are this near their optima is shown without its range


def money(amount: float | None) -> str:
    return "-" if amount is None else f"${amount:,.0f}"


def short_money(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(amount) >= size:
            return f"${amount / size:.4g}{suffix}"
    return f"${amount:.4g}"


def rounded_money(amount: float, digits: int = 3, down: bool = False) -> str:
    """An estimate, to a few significant `digits`. A lower bound is rounded `down`, so that it stays one."""
    if abs(amount) < 0.005:
        return "$0"
    step = 10.0 ** max(math.floor(math.log10(abs(amount))) + 1 - digits, -2)
    size = abs(step * (math.floor(amount / step + 1e-9) if down else round(amount / step)))
    sign = "-" if amount < 0 else ""
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if size >= unit:
            return f"{sign}${size / unit:,.{digits + 6}g}\xa0{word}"
    return f"{sign}${size:,.{2 if size < 100 else 0}f}"


def ratio_text(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:z,.{2 if ratio < 10 else 1}f} to 1"


def lost_load_price(instance: Instance) -> str:
    value = instance.lost_load_value
    if value.critical == value.other:
        return f"{money(value.other)} a MWh"
    return f"{money(value.critical)} a MWh where it is critical, and {money(value.other)} elsewhere"


def assuming(words: str, defaults: str | None) -> str:
    """For the words beside a figure that rests on how often the storms come or how long they last."""
    return f"{words} ({defaults})" if defaults else words


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}%"


def megawatts(amount: float, unit: str = "MW") -> str:
    return f"{amount:,.{0 if abs(amount) >= 100 else 1 if abs(amount) >= 1 else 2}f} {unit}"


def metres(amount: float) -> str:
    """To the millimetre, so that water just above a barrier does not read as level with it."""
    return f"{round(amount, 3):g} m"


def share_served(pct: float) -> str:
    """Rounded down, since it follows "at least"."""
    return "-" if pct != pct else "100%" if pct >= 100 else f"{math.floor(100 * pct + 1e-3) / 100:.2f}%"


def shares_served(pct: Iterable[float]) -> list[str]:
    """Of the critical and of the other load, where there is any."""
    known = ((group, share) for group, share in zip(("critical", "other"), pct, strict=True) if share == share)
    return [f"{'at least ' if share < 100 else ''}{share_served(share)} of {group} load" for group, share in known]


def joined(parts: Iterable[str], word: str = "and") -> str:
    *first, last = list(parts) or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def kinds_in_prose(kinds: Iterable[str], word: str = "and") -> str:
    return joined((KINDS_IN_PROSE.get(kind, kind) for kind in kinds), word)


def upgrade_title(upgrade: Upgrade) -> str:
    sizes = {"generation": f", {megawatts(upgrade.mw)}", "protect": f", {metres(upgrade.height_m)}"}
    return KINDS[upgrade.kind] + sizes.get(upgrade.kind, "")


def upgrade_place(upgrade: Upgrade) -> str:
    """The word in front also keeps a spreadsheet from reading 1-2 as a date."""
    noun = {"generation": "bus", "protect": "substation"}.get(upgrade.kind, "line")
    return f"{noun} {upgrade.id}"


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
    return shared, {**varied, "Status": [cell_status(row) for row in rows]}, filled


def status_tally(rows: Sequence[SweepRow]) -> str:
    return ", ".join(f"{count} {status}" for status, count in Counter(map(cell_status, rows)).most_common())


def _missed(shortfall: Shortfall) -> str:
    """Such as "2.1 MW and 0.40 MVAr of critical load"."""
    groups = []
    for group in ("critical", "other"):
        amounts = {unit: getattr(shortfall, f"{group}_{unit.lower()}") for unit in ("MW", "MVAr")}
        if parts := [megawatts(amount, unit) for unit, amount in amounts.items() if amount >= _LEAST_SHOWN_MW]:
            groups.append(f"{' and '.join(parts)} of {group} load")
    return "; ".join(groups)


def shortfall_text(shortfall: Shortfall, zones: Mapping[str, Shortfall]) -> str:
    """The whole system's, and then those of the worst zones."""
    worst_first = sorted(zones.items(), key=lambda zone: -zone[1].total)
    of_zones = [f"{missed} in zone {name}" for name, short in worst_first if (missed := _missed(short))]
    if (more := len(of_zones) - _MOST_ZONES_NAMED) > 0:
        of_zones[_MOST_ZONES_NAMED:] = [f"and in {counted(more, 'more zone')}"]
    if (whole := _missed(shortfall)) and of_zones:
        whole += " in the whole system"
    return "; ".join(filter(None, (whole, *of_zones))) or "less than 0.01 MW"


def total_shortfall(scenario: ScenarioResult) -> float:
    """The model's where it fails, or else the AC point's; over the whole system and its zones, in MW and MVAr alike."""
    if scenario.shortfall is not None:
        return sum(one.total for one in (scenario.shortfall, *scenario.zone_shortfall.values()))
    return scenario.ac.total_shortfall if scenario.ac and not scenario.ac.meets_service else 0.0


def scenario_verdict(scenario: ScenarioResult) -> tuple[Tone, str]:
    """A local AC solve that falls short proves nothing, so only the model's shortfall is called a failure."""
    point = scenario.ac
    if scenario.shortfall is not None:
        return "bad", f"Fails in the model, short by {shortfall_text(scenario.shortfall, scenario.zone_shortfall)}"
    if isinstance(scenario, ScenarioEvaluation) and scenario.verdict == "fail":
        return "bad", "Fails: it cannot be operated"
    if point is not None and point.meets_service:
        return "good", "Works under exact AC"
    if point is not None:
        short = shortfall_text(point.shortfall, point.zone_shortfall)
        return "warn", f"Not shown to work: the AC point found is short by {short}"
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
    if any(point.zone_shortfall for point in points if not point.meets_service):
        worst = max(point.total_shortfall for point in points)
        faults.append(f"{len(points) - met} short, by at most {megawatts(worst, 'MW and MVAr')}, zones included")
    elif met < len(points):
        worst = max(max(point.shed_pct.critical, point.shed_pct.other) for point in points)
        faults.append(f"{len(points) - met} short, by at most {worst:.2f}% of a group's demand")
    if pointless := len(scenarios) - len(points) - unchecked:
        faults.append(f"{pointless} without an operating point")
    if unchecked:
        faults.append(f"{unchecked} not checked, because the run stopped")
    return met, faults
