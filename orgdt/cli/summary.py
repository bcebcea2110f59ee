"""A result, summed up for standard output."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table

from orgdt.cli.wording import money, percent
from orgdt.grid.design import Design
from orgdt.grid.instance import Instance
from orgdt.grid.result import Result, ScenarioResult

_MOST_SCENARIO_ROWS = 30
_STOPS = {"time_limit": "at the time limit", "interrupt": "by Ctrl-C", "solver_error": "by a solver error"}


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
    for row in _headlines(result):
        facts.add_row(*row)
    sections: list[Table | str] = [facts]
    if result.design is not None:
        sections.append(_design_table(result.design, instance) if any(result.design) else "No upgrade is needed.")
        if result.scenarios and study.ac != "off":
            sections.append(_scenario_table(result.scenarios))
    elif result.status == "infeasible":
        sections += _infeasibility(result)
    for section in sections:
        console.print()
        console.print(section)


def _headlines(result: Result) -> list[tuple[str, str]]:
    meaning = {
        "optimal": f"optimal, to within {100 * result.study.gap:g}%",
        "feasible": "feasible: it works, but a cheaper design may exist",
        "infeasible": "infeasible: no design can meet the service levels",
        "no_design": "no design found",
    }[result.status]
    rows = [("Status", meaning + (f" (stopped {_STOPS[result.stopped_by]})" if result.stopped_by else ""))]
    if result.cost is not None:
        rows.append(("Cost", money(result.cost)))
    if result.bound is not None:
        rows.append(("Bound", money(result.bound) + ("" if result.gap is None else f" (gap {percent(result.gap)})")))
    if result.design is not None and result.scenarios:
        rows.append(("AC check", _ac_verdict(result)))
    return [*rows, ("Time", f"{result.seconds:.1f} s ({result.study.method} on {result.study.solver})")]


def _ac_verdict(result: Result) -> str:
    if result.study.ac == "off":
        return "not asked for"
    points = [scenario.ac for scenario in result.scenarios if scenario.ac is not None]
    met = sum(point.meets_service for point in points)
    parts = [f"{met} of {len(result.scenarios)} scenarios meet every service level"]
    if met < len(points):
        worst = max(max(point.shed_pct.critical, point.shed_pct.other) for point in points)
        parts.append(f"{len(points) - met} short, by at most {worst:.2f}% of a group's demand")
    if len(points) < len(result.scenarios):
        parts.append(f"{len(result.scenarios) - len(points)} without an operating point")
    solver = {"ipopt": " (Ipopt)", "scipy": " (SciPy)", None: ""}[result.study.ac_solver]
    return "; ".join(parts) + solver


def _design_table(design: Design, instance: Instance) -> Table:
    table = new_table("Upgrade", "Where", "Cost", text_columns=2)
    for upgrade in design:
        where = f"bus {upgrade.id}, {upgrade.mw:.2f} MW" if upgrade.kind == "generation" else f"line {upgrade.id}"
        table.add_row(upgrade.kind, where, money(upgrade.cost(instance)))
    return table


def _scenario_table(scenarios: tuple[ScenarioResult, ...]) -> Table:
    table = new_table("Scenario", "Under AC", "Lines on", "Dark buses", "Critical short", "Other short", text_columns=2)
    shown = sorted(scenarios, key=_is_met)[:_MOST_SCENARIO_ROWS] if len(scenarios) > _MOST_SCENARIO_ROWS else scenarios
    for scenario in shown:
        point = scenario.ac
        verdict = f"no point: {scenario.ac_reason}" if point is None else "works" if point.meets_service else "short"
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
            table.add_row(scenario.id, *(f"{value:.2f}" for value in vars(scenario.shortfall).values()))
    if not table.row_count:
        return ["The run stopped before it had measured the shortfalls."]
    return ["With everything built, these scenarios still fall short of the service levels by:", table]
