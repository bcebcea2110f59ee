"""An evaluation, summed up for standard output."""

import math
from collections import defaultdict

from rich.table import Table

from orgdt.cli.loss_summary import loss_section
from orgdt.cli.restoration_summary import evaluation_sections
from orgdt.cli.terminal import new_console, new_table
from orgdt.grid.evaluation import Evaluation, ScenarioEvaluation, own_scenarios_caveat
from orgdt.grid.instance import Bus, Instance
from orgdt.grid.survival import Survival
from orgdt.io.text import counted
from orgdt.views.names import called, own_name
from orgdt.views.storms import DesignView
from orgdt.views.supply import critical_outages, worst_first
from orgdt.views.wording import STOPS, money, percent

_MOST_SCENARIO_ROWS, _MOST_BUS_ROWS, _MOST_BUSES_NAMED = 20, 10, 3
_MOST_EVENT_ROWS = 10
_UNITS = "Shortfalls sum MW and MVAr."
_VERDICTS = {"pass": "pass", "fail": "fail", "not_shown": "not shown"}


def print_evaluation(evaluation: Evaluation, instance: Instance, drawn: int | None = None) -> None:
    """`drawn` is the number of storms that were to be drawn from the instance's events."""
    console, study, survival = new_console(), evaluation.study, evaluation.survival
    storms = counted(len(instance.scenarios), "scenario")
    if drawn is not None:
        storms = f"{counted(drawn, 'storm')} drawn from {counted(len(instance.events), 'event')}"
    console.print(
        f"{instance.name}: a design of {money(evaluation.cost)} in {storms}, "
        f"angle limit {study.angle_limit_deg:g}°, load scale {study.load_scale:g}"
    )
    facts, view = Table.grid(padding=(0, 2)), DesignView.of(evaluation)
    if evaluation.losses is not None:
        for part in loss_section(evaluation, evaluation.losses, instance, view.hazards):
            console.print()
            console.print(part)
        for section in filter(None, evaluation_sections(evaluation, instance)):
            console.print()
            for part in section:
                console.print(part)
        console.print("\nAgainst the instance's service levels, which a plan does not aim at:")
    for row in _headlines(evaluation):
        facts.add_row(*row)
    if outages := critical_outages(view):
        facts.add_row("Caution", outages)
    tables = [facts, _scenario_table(view)]
    if drawn is None:
        tables.append(_bus_table(view))
    elif survival is not None and survival.passed < survival.count:
        tables[1:1] = [_event_table(survival), _line_table(survival, instance)]
    for table in tables:
        if table.row_count:
            console.print()
            console.print(table)


def _headlines(evaluation: Evaluation) -> list[tuple[str, str]]:
    rows, survival, model = [], evaluation.survival, evaluation.study.model
    if evaluation.stopped_by is not None:
        rows.append(("Stopped", f"{STOPS[evaluation.stopped_by]}, {_how_far(survival)}"))
    if survival is not None:
        physics, point = ("exact AC", "AC point") if model == "qc" else ("the dc model alone", "point")
        passed = f"{survival.passed:,} of {survival.count:,} under {physics}: {percent(survival.share)}"
        level = f"{100 * survival.confidence:g}%"
        if survival.seed is None:
            rows.append(
                ("Survived", f"{passed} ({level} interval {percent(survival.low)} to {percent(survival.high)})")
            )
        else:
            least = percent(math.floor(1e4 * survival.low) / 1e4)
            rows.append(("Survived", f"{passed}, with seed {survival.seed}"))
            rows.append(("Survival", f"at least {least} of these events' storms, with {level} confidence"))
        if evaluation.own_scenarios and evaluation.losses is None:
            rows.append(("Caution", own_scenarios_caveat(evaluation.own_scenarios)))
        rows.append(("Failed", f"{survival.failed:,}, proven under {model}"))
        if survival.not_shown:
            rows.append(("Not shown", f"{survival.not_shown:,}: no proof of failure, and no {point} found that works"))
    return [*rows, ("Time", f"{evaluation.seconds:.1f} s")]


def _how_far(survival: Survival | None) -> str:
    if survival is None:
        return "before any verdict"
    if survival.seed is None:
        return f"after the first {counted(survival.count, 'scenario')}"
    return f"in storm {survival.count:,}, which counts as not shown; the limit below allows for the stop"


def _event_table(survival: Survival) -> Table:
    table = new_table("Event", "Storms", "Not survived")
    defeating = [one for one in survival.events if one.passed < one.tested]
    for one in defeating[:_MOST_EVENT_ROWS]:
        table.add_row(one.event, f"{one.tested:,}", f"{one.tested - one.passed:,}")
    if len(defeating) > _MOST_EVENT_ROWS:
        table.caption = f"The worst {_MOST_EVENT_ROWS} of the {len(defeating):,} events that defeat the design."
    return table


def _line_table(survival: Survival, instance: Instance) -> Table:
    table = new_table("Line", "Out in storms", "Not survived", "By chance", "Beyond luck")
    for one in survival.lines:
        line = called(instance, "line", one.line, noun=False)
        table.add_row(line, f"{one.out:,}", f"{one.defeats:,}", f"{one.by_chance:,.1f}", "yes" if one.clear else "")
    table.caption = "The lines whose loss goes most with defeat."
    return table


def _scenario_table(view: DesignView) -> Table:
    first = "Telling storm" if view.telling else "Scenario"
    table = new_table(first, "Verdict", f"{view.study.model} shortfall", "AC shortfall", text_columns=2)
    table.add_column("Load lost at bus", overflow="fold")
    shown, table.caption = view.storms, _UNITS
    if len(shown) > _MOST_SCENARIO_ROWS:
        ranked = (view.storms[index] for index in worst_first(view))
        shown = sorted(ranked, key=lambda storm: storm.verdict[0] == "good")[:_MOST_SCENARIO_ROWS]
        table.caption = f"The worst {len(shown)} of {len(view.storms)}; --out writes them all. {_UNITS}"
    for storm in shown:
        scenario, outage, buses = storm.record, storm.lost, view.instance.buses
        assert isinstance(scenario, ScenarioEvaluation)
        lost = [f"{_short_name(buses[at])} ({outage.mw[at]:.1f} MW)" for at in outage.buses] if outage else []
        lost = lost or [f"{bus} ({mvar:.1f} MVAr)" for bus, mvar in scenario.lost_mvar.items()]
        if len(lost) > _MOST_BUSES_NAMED:
            lost[_MOST_BUSES_NAMED:] = [f"{len(lost) - _MOST_BUSES_NAMED} more"]
        table.add_row(
            scenario.id,
            _VERDICTS[scenario.verdict],
            f"{scenario.total_shortfall:.2f}",
            "no point" if scenario.ac_figures is None else f"{scenario.ac_figures.total_shortfall:.2f}",
            ", ".join(lost),
        )
    return table


def _short_name(bus: Bus) -> str:
    return bus.id if own_name(bus) is None else f"{bus.id} {own_name(bus)}"


def _bus_table(view: DesignView) -> Table:
    table = new_table("Bus losing load", "Group", "Scenarios", "Mean MW in those", "Most MW", text_columns=2)
    losses: dict[int, list[float]] = defaultdict(list)
    for outage in filter(None, (storm.lost for storm in view.storms)):
        for at in outage.buses:
            losses[at].append(float(outage.mw[at]))
    for at, lost in sorted(losses.items(), key=lambda item: -sum(item[1]))[:_MOST_BUS_ROWS]:
        bus = view.instance.buses[at]
        group = "critical" if bus.critical else "other"
        table.add_row(
            called(view.instance, "bus", bus.id, noun=False),
            group,
            str(len(lost)),
            f"{sum(lost) / len(lost):.1f}",
            f"{max(lost):.1f}",
        )
    if len(losses) > _MOST_BUS_ROWS:
        table.caption = f"the worst {_MOST_BUS_ROWS} of {len(losses)} buses"
    return table
