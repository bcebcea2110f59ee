"""An evaluation, summed up for standard output."""

from collections import defaultdict

from rich.table import Table

from orgdt.cli.loss_summary import loss_section
from orgdt.cli.summary import new_console, new_table
from orgdt.grid.evaluation import Evaluation, ScenarioEvaluation, own_scenarios_caveat
from orgdt.grid.instance import Instance
from orgdt.report.wording import STOPS, money, percent

_MOST_SCENARIO_ROWS, _MOST_BUS_ROWS, _MOST_BUSES_NAMED = 20, 10, 3
_UNITS = "Shortfalls sum MW and MVAr."
_VERDICTS = {"pass": "pass", "fail": "fail", "not_shown": "not shown"}


def print_evaluation(evaluation: Evaluation, instance: Instance) -> None:
    console, study, scenarios = new_console(), evaluation.study, evaluation.scenarios
    console.print(
        f"{instance.name}: a design of {money(evaluation.cost)} in {len(instance.scenarios)} scenarios, "
        f"angle limit {study.angle_limit_deg:g}°, load scale {study.load_scale:g}"
    )
    if evaluation.losses is not None:
        for part in loss_section(evaluation, evaluation.losses, instance):
            console.print()
            console.print(part)
        console.print("\nAgainst the instance's service levels, which a plan does not aim at:")
    facts = Table.grid(padding=(0, 2))
    for row in _headlines(evaluation):
        facts.add_row(*row)
    for table in (facts, _scenario_table(scenarios), _bus_table(scenarios, instance)):
        if table.row_count:
            console.print()
            console.print(table)


def _headlines(evaluation: Evaluation) -> list[tuple[str, str]]:
    rows, survival, count = [], evaluation.survival, len(evaluation.scenarios)
    if evaluation.stopped_by is not None:
        rows.append(("Stopped", f"{STOPS[evaluation.stopped_by]}, after the first {count} scenarios"))
    if survival is not None:
        interval = f"{100 * survival.confidence:g}% interval {percent(survival.low)} to {percent(survival.high)}"
        rows.append(
            ("Survived", f"{survival.passed} of {count} under exact AC: {percent(survival.share)} ({interval})")
        )
        if evaluation.own_scenarios and evaluation.losses is None:
            rows.append(("Caution", own_scenarios_caveat(evaluation.own_scenarios)))
        rows.append(("Failed", f"{survival.failed}, proven under {evaluation.study.model}"))
        if survival.not_shown:
            rows.append(("Not shown", f"{survival.not_shown}: no proof of failure, and no AC point found that works"))
    return [*rows, ("Time", f"{evaluation.seconds:.1f} s")]


def _scenario_table(scenarios: tuple[ScenarioEvaluation, ...]) -> Table:
    table = new_table("Scenario", "Verdict", "qc shortfall", "AC shortfall", text_columns=2)
    table.add_column("Load lost at bus", overflow="fold")
    shown, table.caption = list(scenarios), _UNITS
    if len(shown) > _MOST_SCENARIO_ROWS:
        unmet = [scenario for scenario in shown if scenario.verdict != "pass"]
        shown = sorted(unmet, key=lambda one: -one.total_shortfall)[:_MOST_SCENARIO_ROWS]
        table.caption = f"The worst {len(shown)} of {len(scenarios)}; --out writes them all. {_UNITS}"
    for scenario in shown:
        lost = [f"{bus} ({mw:.1f} MW)" for bus, mw in scenario.lost_mw.items()]
        lost = lost or [f"{bus} ({mvar:.1f} MVAr)" for bus, mvar in scenario.lost_mvar.items()]
        if len(lost) > _MOST_BUSES_NAMED:
            lost[_MOST_BUSES_NAMED:] = [f"{len(lost) - _MOST_BUSES_NAMED} more"]
        table.add_row(
            scenario.id,
            _VERDICTS[scenario.verdict],
            f"{scenario.total_shortfall:.2f}",
            "no point" if scenario.ac is None else f"{scenario.ac.total_shortfall:.2f}",
            ", ".join(lost),
        )
    return table


def _bus_table(scenarios: tuple[ScenarioEvaluation, ...], instance: Instance) -> Table:
    table = new_table("Bus losing load", "Group", "Scenarios", "Mean MW in those", "Most MW", text_columns=2)
    losses: dict[str, list[float]] = defaultdict(list)
    for scenario in scenarios:
        for bus, mw in scenario.lost_mw.items():
            losses[bus].append(mw)
    for bus, lost in sorted(losses.items(), key=lambda item: -sum(item[1]))[:_MOST_BUS_ROWS]:
        group = "critical" if instance.bus(bus).critical else "other"
        table.add_row(bus, group, str(len(lost)), f"{sum(lost) / len(lost):.1f}", f"{max(lost):.1f}")
    if len(losses) > _MOST_BUS_ROWS:
        table.caption = f"the worst {_MOST_BUS_ROWS} of {len(losses)} buses"
    return table
