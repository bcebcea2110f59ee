"""A result, summed up for standard output."""

import math
import sys
from collections import Counter

from rich import box
from rich.console import Console
from rich.table import Table

from orgdt.grid.design import Design, Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.result import FINDER_TITLES, NOTHING_TESTED, Need, Reason, Result, ScenarioResult
from orgdt.report.wording import STOPS, ac_tally, money, percent

_MOST_SCENARIO_ROWS = 30
_MOST_NAMED = 3
_REASONS_NOTE = "Each upgrade is taken out alone. A shortfall sums the service levels, MW and MVAr alike."


def new_console() -> Console:
    """Names from users' files are plain text to it."""
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120)


def new_table(*headers: str, text_columns: int = 1) -> Table:
    """The first `text_columns` are aligned left, and the figures after them right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < text_columns else "right", overflow="fold")
    return table


def print_summary(result: Result, instance: Instance) -> None:
    console, study = new_console(), result.study
    console.print(
        f"{instance.name}: {study.model} model, {len(instance.scenarios)} scenarios, angle limit "
        f"{study.angle_limit_deg:g}°, load scale {study.load_scale:g}, upgrades: {', '.join(study.upgrades) or 'none'}"
    )
    facts = Table.grid(padding=(0, 2))
    for row in _headlines(result, tested=bool(instance.scenarios)):
        facts.add_row(*row)
    sections: list[Table | str] = [facts]
    if result.design is not None and (instance.scenarios or any(result.design)):
        sections.append(
            _design_table(result, result.design, instance) if any(result.design) else "No upgrade is needed."
        )
        if result.reasons:
            sections.append(_REASONS_NOTE)
        if any(scenario.ac_checked for scenario in result.scenarios):
            sections.append(_scenario_table(result.scenarios))
    elif result.status == "infeasible":
        sections += _infeasibility(result)
    for section in sections:
        console.print()
        console.print(section)


def _meaning(result: Result) -> str:
    model, certification = result.study.model, result.certification
    optimal = f"optimal, to within {100 * result.study.gap:g}%"
    if certification is None:
        return {
            "optimal": f"{optimal}, under {model}",
            "feasible": f"feasible: it passes every scenario under {model}, but a cheaper design may exist",
            "infeasible": f"infeasible: under {model}, no design can meet the service levels",
            "no_design": "no design found",
        }[result.status]
    if not certification.certified:
        return f"NOT CERTIFIED: this design passes {model}, but none was shown to work under exact AC"
    return "certified under exact AC" + (
        f", and {optimal}" if result.status == "optimal" else "; a cheaper design may exist"
    )


def _headlines(result: Result, tested: bool) -> list[tuple[str, str]]:
    certification, meaning = result.certification, _meaning(result) if tested else NOTHING_TESTED
    rows = [("Status", meaning + (f" (stopped {STOPS[result.stopped_by]})" if result.stopped_by else ""))]
    if result.cost is not None:
        rows.append(("Cost", money(result.cost)))
        if certification is not None and certification.model_cost < result.cost:
            rows[-1] = (
                "Cost",
                f"{money(result.cost)} ({money(certification.model_cost)} under {result.study.model} alone)",
            )
    if result.bound is not None:
        rows.append(("Bound", money(result.bound) + ("" if result.gap is None else f" (gap {percent(result.gap)})")))
    if result.design is not None and result.scenarios:
        rows.append(("AC check", _ac_verdict(result)))
    certifying = "" if certification is None else f", {certification.seconds:.1f} s of it to certify"
    return [*rows, ("Time", f"{result.seconds:.1f} s ({result.study.method} on {result.study.solver}){certifying}")]


def _ac_verdict(result: Result) -> str:
    if result.study.ac == "off":
        return "not asked for"
    if not any(scenario.ac_checked for scenario in result.scenarios):
        return f"not checked: {result.scenarios[0].ac_reason}"
    met, faults = ac_tally(result.scenarios)
    parts = [f"{met} of {len(result.scenarios)} scenarios meet every service level", *faults]
    finders = Counter(one.ac_figures.found_by for one in result.scenarios if one.ac_figures is not None)
    credits = [f"{finders[name]} by {title}" for name, title in FINDER_TITLES.items() if finders[name]]
    return "; ".join(parts) + (f" (points found: {', '.join(credits)})" if credits else "")


def _design_table(result: Result, design: Design, instance: Instance) -> Table:
    table = new_table("Upgrade", "Where", "Cost", text_columns=2)
    reasons = {reason.upgrade: reason for reason in result.reasons}
    committed = {(upgrade.kind, upgrade.id) for upgrade in result.study.committed}
    if reasons or committed:
        table.add_column("Why", overflow="fold")
    for upgrade in design:
        why = ["committed"] * ((upgrade.kind, upgrade.id) in committed)
        if upgrade in reasons:
            why += _why(reasons[upgrade])
        table.add_row(upgrade.kind, place_of(upgrade), money(upgrade.cost(instance)), *filter(None, ["; ".join(why)]))
    return table


def place_of(upgrade: Upgrade) -> str:
    if upgrade.kind == "protect":
        return f"substation {upgrade.id}, {upgrade.height_m:g} m"
    return f"line {upgrade.id}" if upgrade.on_line else f"bus {upgrade.id}, {upgrade.mw:.2f} MW"


def _why(reason: Reason) -> list[str]:
    parts = []
    if proven := [need for need in reason.needed_by if need.under != "ac"]:
        verb = "fails, by" if len(proven) == 1 else "fail, the worst by"
        parts.append(f"{_names(proven)} {verb} at least {_floor(proven[0].short_mw or 0.0)} MW")
    if unshown := [need for need in reason.needed_by if need.under == "ac"]:
        worst = unshown[0].short_mw
        found = "no point found" if worst is None else f"{worst:.2f} MW short"
        lead = "needed only under AC:" if reason.only_under_ac else "under AC,"
        parts.append(f"{lead} {_names(unshown)} not shown to work ({found})")
    if reason.unanswered:
        parts.append(f"{reason.unanswered} {'more ' * bool(parts)}not settled")
    return parts or ["no scenario needs it"]


def _names(needs: list[Need]) -> str:
    named = ", ".join(need.scenario for need in needs[:_MOST_NAMED])
    return named if len(needs) <= _MOST_NAMED else f"{named} and {len(needs) - _MOST_NAMED} more"


def _floor(mw: float) -> str:
    """Rounded down, so that a lower bound stays one."""
    digits = 1 if mw >= 1 else 2
    return f"{math.floor(mw * 10**digits) / 10**digits:.{digits}f}"


def _scenario_table(scenarios: tuple[ScenarioResult, ...]) -> Table:
    table = new_table("Scenario", "Under AC", "Lines on", "Dark buses", "Critical short", "Other short", text_columns=2)
    shown = sorted(scenarios, key=_is_met)[:_MOST_SCENARIO_ROWS] if len(scenarios) > _MOST_SCENARIO_ROWS else scenarios
    for scenario in shown:
        point = scenario.ac
        verdict = f"no point: {scenario.ac_reason}" if point is None else "works" if point.meets_service else "short"
        if point is not None and not point.meets_service and point.zone_shortfall:
            verdict += f" in zone {', '.join(point.zone_shortfall)}"
        verdict = verdict if scenario.ac_checked else "not checked"
        shed = ("-", "-") if point is None else (f"{point.shed_pct.critical:.2f}%", f"{point.shed_pct.other:.2f}%")
        table.add_row(scenario.id, verdict, str(len(scenario.lines_on)), str(len(scenario.dark)), *shed)
    if len(shown) < len(scenarios):
        table.caption = f"and {len(scenarios) - len(shown)} more, all in the result file"
    return table


def _is_met(scenario: ScenarioResult) -> bool:
    return scenario.ac is not None and scenario.ac.meets_service


def _infeasibility(result: Result) -> list[Table | str]:
    table = new_table("Scenario", "Critical MW", "Critical MVAr", "Other MW", "Other MVAr")
    for scenario in result.scenarios:
        if scenario.shortfall is not None:
            zones = {f"{scenario.id}, zone {zone}": short for zone, short in scenario.zone_shortfall.items()}
            for name, shortfall in {scenario.id: scenario.shortfall, **zones}.items():
                table.add_row(name, *(f"{value:.2f}" for value in vars(shortfall).values()))
    if not table.row_count:
        return ["The run stopped before it had measured the shortfalls."]
    return ["With everything built, these scenarios still fall short of the service levels by:", table]
