"""A plan, summed up for standard output."""

import math
from collections.abc import Sequence

from rich.table import Table

from orgdt.cli.restoration_summary import plan_sections
from orgdt.cli.summary import new_console, new_table, place_of
from orgdt.grid.benefits import defaults_used
from orgdt.grid.instance import DEFAULT_LOST_LOAD_VALUE, Instance, LostLoadValue
from orgdt.grid.loss_estimates import EventLoss
from orgdt.grid.plan import ESTIMATED_STEPS, Plan, PlanPoint
from orgdt.grid.risk import Risk
from orgdt.io.text import counted
from orgdt.views.conditions import bound_terms
from orgdt.views.fresh import (
    EVENTS_NOTE,
    INTERVAL,
    avoided_text,
    fresh_note,
    fresh_warning,
    interval_note,
    loss_text,
    sample_note,
)
from orgdt.views.plan_answers import point_warning, repeat_note, stalled_warning
from orgdt.views.points import Points
from orgdt.views.wording import MODELS, STOPS, money, percent

_MOST_STEPS, _MOST_EVENTS = 40, 10
_UNMEASURED = "not measured"


def print_plan(plan: Plan, chosen: PlanPoint) -> None:
    points = Points.of(plan)
    instance, storms = points.study.instance, counted(len(points.storms), "event" if points.over_events else "scenario")
    console, study, risk = new_console(), plan.study, Risk.of(plan.study.risk)
    console.print(
        f"{instance.name}: {study.model} model, {storms}, angle limit "
        f"{study.angle_limit_deg:g}°, load scale {study.load_scale:g}, upgrades: {', '.join(study.upgrades) or 'none'}"
    )
    facts = Table.grid(padding=(0, 2))
    for row in _headlines(points, chosen):
        facts.add_row(*row)
    console.print()
    console.print(facts)
    assumed = assumption(instance, points.over_events)
    sections: list[list[Table | str]] = [
        _fresh(points, assumed),
        [f"The {risk.meaning}{points.on_sample}, by budget{assumed}:", _curve(plan), *_curve_notes(plan, instance)],
        [f"What each budget avoids, on average{assumed}:", _benefits(points), *_benefit_notes(plan)],
        *plan_sections(points, points.number(chosen.budget)),
        _events(chosen, assumed),
        _upgrades(points, chosen, assumed),
    ]
    for section in filter(None, sections):
        console.print()
        for part in section:
            console.print(part)


def assumption(instance: Instance, over_events: bool = False) -> str:
    """Goes beside the figures that rest on default frequencies or durations."""
    words = defaults_used(instance, over_events)
    return "" if words is None else f" ({words})"


def lost_load_price(value: LostLoadValue) -> str:
    if value.critical != value.other:
        return f"${value.critical:,.15g} a MWh of critical load, and ${value.other:,.15g} a MWh of other load"
    return f"${value.other:,.15g} a MWh" + " (the default, a figure adopted for Texas)" * (
        value.other == DEFAULT_LOST_LOAD_VALUE
    )


def signed_money(amount: float, decimals: int = 0) -> str:
    return "-" * (round(amount, decimals) < 0) + f"${abs(amount):,.{decimals}f}"


def storm_frequency(instance: Instance, over_events: bool = False) -> str:
    rate = sum(map(instance.per_year, instance.events if over_events else instance.scenarios))
    return f"{rate:.4g} a year in all{assumption(instance, over_events)}"


def _headlines(points: Points, chosen: PlanPoint) -> list[tuple[str, str]]:
    plan, instance = points.plan, points.study.instance
    study, closed = plan.study, sum(point.status == "optimal" for point in plan.points)
    status = f"{closed} of {counted(len(plan.points), 'point')} optimal, to within {100 * study.gap:g}% of the loss"
    status += points.on_sample
    losses = (
        "verified under exact AC, so each can be reached"
        if study.under_ac
        else f"those of the {MODELS[study.model]}, not verified under exact AC; the true losses may be larger"
    )
    if points.over_events and not study.under_ac:
        losses = f"on the search's sample, {losses}"
    rows = [
        ("Status", status + (f" (stopped {STOPS[plan.stopped_by]})" if plan.stopped_by else "")),
        ("Losses", losses),
        ("Lost load", lost_load_price(instance.lost_load_value)),
        ("Storms", storm_frequency(instance, points.over_events)),
    ]
    drawn = {"Sample": sample_note(points), "Test": fresh_note(points), "Caution": fresh_warning(points)}
    rows += [(name, words) for name, words in drawn.items() if words]
    if points.all_dark:
        rows.append(("Caution", "every bus is dark in the baseline, which the run may have had no time to operate"))
    if stalled := stalled_warning(points):
        rows.append(("Caution", stalled))
    if outages := point_warning(points, points.number(chosen.budget)):
        rows.append(("Caution", f"At the point for {money(chosen.budget)}, {outages}"))
    if instance.assumptions:
        rows.append(("Assumed", " ".join(instance.assumptions)))
    return [*rows, ("Time", f"{plan.seconds:.1f} s ({study.method} on {study.solver})")]


def _fresh(points: Points, assumed: str) -> list[Table | str]:
    if (baseline := points[0].fresh) is None:
        return []
    table = new_table("Budget", f"Loss ({INTERVAL})", f"Avoided ({INTERVAL})", text_columns=0)
    for number, point in enumerate(points.plan.points):
        if point.fresh is not None:
            table.add_row(money(point.budget), loss_text(point.fresh), avoided_text(point.fresh) if number else "-")
    title = f"The {points.risk.meaning} on {counted(baseline.tested, 'fresh storm')}, by budget{assumed}:"
    return [title, table, interval_note(points) or ""]


def _events(point: PlanPoint, assumed: str) -> list[Table | str]:
    if point.fresh is None or len(point.fresh.events) < 2:
        return []
    title = f"The point for {money(point.budget)}, on fresh storms{assumed}:"
    return [title, event_table(point.fresh.events, "Baseline"), EVENTS_NOTE]


def event_table(events: Sequence[EventLoss], baseline: str) -> Table:
    table = new_table("Expected loss a year, by event", "Storms", baseline, "The design", "Avoided")
    for one in events[:_MOST_EVENTS]:
        dollars = (signed_money(figure.value) for figure in (one.baseline, one.loss, one.avoided))
        table.add_row(one.event, f"{one.tested:,}", *dollars)
    more = f"The costliest {_MOST_EVENTS} of {len(events):,}. " * (len(events) > _MOST_EVENTS)
    table.caption = f"{more}--out writes their intervals."
    return table


def _curve(plan: Plan) -> Table:
    table = new_table("Budget", "Cost", "Loss", "Bound", "Gap", "Status", text_columns=0)
    for point in plan.points:
        # Rounded down, so that a lower bound stays one, unless it is the loss itself.
        bound = point.bound if point.bound >= point.loss else math.floor(point.bound)
        table.add_row(
            *map(money, (point.budget, point.cost, point.loss, bound)), percent(plan.gap(point)), point.status
        )
    return table


def _curve_notes(plan: Plan, instance: Instance) -> list[str]:
    reach = "That holds under exact AC too." if plan.study.model == "qc" else "That proves nothing about exact AC."
    return [
        f"No design within a budget has a loss below its bound, {bound_terms(plan.study, instance)}. {reach}",
        "A gap is the loss less the bound, as a share of the loss of the baseline, which is the first point.",
    ]


def _benefits(points: Points) -> Table:
    headers = ("MWh a year", "Dollars a year", "Last dollar", "Present value", "Net benefit", "Benefit/cost")
    table = new_table("Budget", *headers, "", text_columns=0)
    for number, point in enumerate(points.plan.points):
        if repeated := repeat_note(points, number):
            table.add_row(money(point.budget), *["-"] * len(headers), repeated.lower())
        elif (benefit := point.benefit) is not None:
            table.add_row(
                money(point.budget),
                f"{benefit.avoided_mwh:,.1f}",
                signed_money(benefit.avoided_dollars),
                "-" if benefit.last_dollar is None else signed_money(benefit.last_dollar, 3),
                signed_money(benefit.present_value),
                signed_money(benefit.net),
                "-" if benefit.ratio is None else f"{benefit.ratio:,.2f}",
                ("best so far" if points.provisional else "best") * benefit.best,
            )
    return table


def _benefit_notes(plan: Plan) -> list[str]:
    study = plan.study
    notes = [
        f"The present value is over {study.years:g} years, discounted at {100 * study.discount:g}% a year. The net "
        "benefit is that, less the cost beyond the baseline's.",
        "The last dollar is the loss avoided a year by each dollar spent beyond the next cheaper design.",
        "These figures are of the fresh storms."
        if plan.points[0].fresh
        else "The designs were chosen for these storms, and may avoid less in others; `orgdt evaluate` tests that.",
    ]
    if Risk.of(study.risk).kind != "expected":
        notes.append("These figures are of the expected loss, which is not what the designs were chosen to lower.")
    if (gap := plan.gap(plan.points[0])) > study.gap:
        notes.append(f"The baseline's own gap is {percent(gap)}, so better operation alone may avoid some of this.")
    return notes


def _upgrades(points: Points, point: PlanPoint, assumed: str) -> list[Table | str]:
    plan = points.plan
    name = f"The point for {money(point.budget)}" + f", which has the {points.best_title}," * (
        point.budget == plan.best.budget
    )
    if not point.build_order:
        return [f"{name} buys no upgrade."]
    committed = {(one.kind, one.id) for one in plan.study.committed}
    table = new_table("Step", "Upgrade", "Where", "Cost", "Spent so far", "Avoids", "Loss after", text_columns=3)
    spent = 0.0
    for number, step in enumerate(point.build_order[:_MOST_STEPS], 1):
        upgrade, spent = step.upgrade, spent + step.cost
        blank = "committed" if (upgrade.kind, upgrade.id) in committed else _UNMEASURED
        figures = (blank if one is None else signed_money(one) for one in (step.avoids, step.loss_after))
        table.add_row(str(number), upgrade.kind, place_of(upgrade), money(step.cost), money(spent), *figures)
    if len(point.build_order) > _MOST_STEPS:
        table.caption = f"and {len(point.build_order) - _MOST_STEPS} more, all in the plan file"
    optional = (step for step in point.build_order if (step.upgrade.kind, step.upgrade.id) not in committed)
    ordered = all(step.loss_after is not None for step in optional)
    return [
        f"{name} {'in an order to build it' if ordered else 'in an order that was not fully worked out'}{assumed}:",
        table,
        f"Both figures are of the {points.risk.meaning}{points.on_sample}. An upgrade avoids what the loss would grow "
        "by without it alone, so those figures need not add up. The order is not proven to be the best.",
        *[ESTIMATED_STEPS] * any(step.estimated for step in point.build_order),
    ]
