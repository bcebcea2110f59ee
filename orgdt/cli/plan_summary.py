"""A plan, summed up for standard output."""

import math
from collections.abc import Sequence
from itertools import accumulate, groupby

from rich.table import Table

from orgdt.cli.restoration_summary import plan_sections
from orgdt.cli.summary import place_of
from orgdt.cli.terminal import new_console, new_table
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
from orgdt.views.hazards import ADDRESSES_NOTE, SUMMED_NOTE, HazardLoss
from orgdt.views.plan_answers import counts_repairs, point_warning, repeat_note, stalled_warning
from orgdt.views.points import Points
from orgdt.views.steps import steps_of
from orgdt.views.wording import MODELS, STOPS, capital, money, own_values, percent
from orgdt.views.years import GAP_NOTE, programme_of, timing_note, years_of

_MOST_STEPS, _MOST_A_YEAR, _MOST_EVENTS = 40, 10, 10
_LONGEST_ASSUMED = 600  # characters
_UNMEASURED = "not measured"


def print_plan(plan: Plan, chosen: PlanPoint) -> None:
    points = Points.of(plan)
    instance, storms = points.study.instance, counted(len(points.storms), "event" if points.over_events else "scenario")
    console, study = new_console(), plan.study
    console.print(
        f"{instance.name}: {study.model} model, {storms}, angle limit "
        f"{study.angle_limit_deg:g}°, load scale {study.load_scale:g}, upgrades: {', '.join(study.upgrades) or 'none'}"
    )
    facts = Table.grid(padding=(0, 2))
    number = points.number_of(chosen)
    for row in _headlines(points, number):
        facts.add_row(*row)
    console.print()
    console.print(facts)
    assumed = assumption(instance, points.over_events)
    sections = [
        _fresh(points, assumed),
        *(_programme if points.yearly else _budgets)(points, assumed),
        *plan_sections(points, number),
        _hazards(points, number, assumed),
        _events(points, number, assumed),
        _yearly_upgrades(points, number) if points.yearly else _upgrades(points, number, assumed),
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


def _headlines(points: Points, number: int) -> list[tuple[str, str]]:
    plan, instance = points.plan, points.study.instance
    study, closed = plan.study, sum(point.status == "optimal" for point in plan.points)
    status = f"{closed} of {counted(len(plan.points), 'point')} optimal, to within {100 * study.gap:g}% of the loss"
    status += points.on_sample + ", each against its budget alone" * points.yearly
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
        ("Lost load", lost_load_price(instance.lost_load_value) + own_values(instance)),
        ("Storms", storm_frequency(instance, points.over_events)),
    ]
    if counts_repairs(points):
        rows.append(("Repairs", "a loss runs to the storm's last repair, with crews to spare, and includes their cost"))
    drawn = {"Sample": sample_note(points), "Test": fresh_note(points), "Caution": fresh_warning(points)}
    rows += [(name, words) for name, words in drawn.items() if words]
    if points.all_dark:
        rows.append(("Caution", "every bus is dark in the baseline, which the run may have had no time to operate"))
    if stalled := stalled_warning(points):
        rows.append(("Caution", stalled))
    if outages := point_warning(points, number):
        rows.append(("Caution", f"At {_name(points, number)}, {outages}"))
    if instance.assumptions:
        rows.append(("Assumed", _assumed(instance.assumptions)))
    return [*rows, ("Time", f"{plan.seconds:.1f} s ({study.method} on {study.solver})")]


def _assumed(assumptions: tuple[str, ...]) -> str:
    """An imported grid has pages of them, which would push the answer off the screen."""
    shown = max(1, sum(length <= _LONGEST_ASSUMED for length in accumulate(map(len, assumptions))))
    rest = f"`orgdt report` lists all {len(assumptions)} assumptions."
    return " ".join([*assumptions[:shown], *[rest] * (shown < len(assumptions))])


def _name(points: Points, number: int) -> str:
    return f"the point for {f'year {number}' if points.yearly and number else money(points[number].budget)}"


def _fresh(points: Points, assumed: str) -> list[Table | str]:
    if (baseline := points[0].fresh) is None:
        return []
    table = new_table(points.axis, f"Loss ({INTERVAL})", f"Avoided ({INTERVAL})", text_columns=0)
    for number, point in enumerate(points.plan.points):
        if point.fresh is not None:
            name = str(number or "baseline") if points.yearly else money(point.budget)
            table.add_row(name, loss_text(point.fresh), avoided_text(point.fresh) if number else "-")
    title = (
        f"The {points.risk.meaning} on {counted(baseline.tested, 'fresh storm')}, by {points.axis.lower()}{assumed}:"
    )
    return [title, table, interval_note(points) or ""]


def _hazards(points: Points, number: int, assumed: str) -> list[Table | str]:
    if not (hazards := points.by_hazard(number)):
        return []
    title = f"{capital(_name(points, number))}, by hazard{points.basis}{assumed}:"
    return [title, hazard_table(hazards, "Baseline"), *[SUMMED_NOTE] * (points[number].fresh is not None)]


def hazard_table(hazards: Sequence[HazardLoss], baseline: str) -> Table:
    table = new_table("Expected loss a year, by hazard", "Times a year", baseline, "The design", "Avoided")
    for one in hazards:
        table.add_row(one.hazard, f"{one.per_year:.3g}", *map(signed_money, (one.baseline, one.loss, one.avoided)))
    return table


def _events(points: Points, number: int, assumed: str) -> list[Table | str]:
    if (fresh := points[number].fresh) is None or len(fresh.events) < 2:
        return []
    title = f"{capital(_name(points, number))}, on fresh storms{assumed}:"
    return [title, event_table(fresh.events, "Baseline"), EVENTS_NOTE]


def event_table(events: Sequence[EventLoss], baseline: str) -> Table:
    table = new_table("Expected loss a year, by event", "Storms", baseline, "The design", "Avoided")
    for one in events[:_MOST_EVENTS]:
        dollars = (signed_money(figure.value) for figure in (one.baseline, one.loss, one.avoided))
        table.add_row(one.event, f"{one.tested:,}", *dollars)
    more = f"The costliest {_MOST_EVENTS} of {len(events):,}. " * (len(events) > _MOST_EVENTS)
    table.caption = f"{more}--out writes their intervals."
    return table


def _budgets(points: Points, assumed: str) -> list[list[Table | str]]:
    table = new_table("Budget", "Cost", "Loss", "Bound", "Gap", "Status", text_columns=0)
    for point in points.plan.points:
        table.add_row(money(point.budget), money(point.cost), *_loss_cells(points.plan, point), point.status)
    gap = "A gap is the loss less the bound, as a share of the loss of the baseline, which is the first point."
    return [
        [f"The {points.risk.meaning}{points.on_sample}, by budget{assumed}:", table, _bound_note(points), gap],
        [f"What each budget avoids, on average{assumed}:", _benefits(points), *_benefit_notes(points)],
    ]


def _programme(points: Points, assumed: str) -> list[list[Table | str]]:
    table = new_table("Year", "Buys", "Money", "Spent", "Left over", "Loss", "Bound", "Gap", text_columns=2)
    for year, point in zip(years_of(points), points.plan.points, strict=True):
        dollars = map(money, (year.money, year.spent, year.carried))
        table.add_row(str(year.number or "baseline"), year.summary, *dollars, *_loss_cells(points.plan, point))
    worth, values = programme_of(points), Table.grid(padding=(0, 2))
    values.add_column()
    values.add_column(justify="right")
    figures = {
        "Expected loss that remains": worth.present_loss,
        "Expected loss avoided": worth.present_value,
        f"Cost{points.with_upkeep}": worth.present_cost,
        "Net benefit": worth.net,
    }
    for name, dollars_today in figures.items():
        values.add_row(name, signed_money(dollars_today))
    values.add_row("Benefit/cost", "-" if worth.ratio is None else f"{worth.ratio:,.2f}")
    title = f"The programme, with the {points.risk.meaning}{points.on_sample}{assumed}:"
    return [
        [title, table, timing_note(points), _bound_note(points), GAP_NOTE],
        [f"Its present values, {points.horizon}{assumed}:", values, *_benefit_cautions(points)],
    ]


def _loss_cells(plan: Plan, point: PlanPoint) -> tuple[str, str, str]:
    """The bound is rounded down, so that it stays one, unless it is the loss itself."""
    bound = point.bound if point.bound >= point.loss else math.floor(point.bound)
    return money(point.loss), money(bound), percent(plan.gap(point))


def _bound_note(points: Points) -> str:
    study = points.plan.study
    reach = "That holds under exact AC too." if study.model == "qc" else "That proves nothing about exact AC."
    return f"No design within a budget has a loss below its bound, {bound_terms(study, points.study.instance)}. {reach}"


def _benefits(points: Points) -> Table:
    headers: tuple[str, ...] = (
        "MWh a year",
        "Dollars a year",
        "Last dollar",
        "Present value",
        "Net benefit",
        "Benefit/cost",
    )
    if repairs := counts_repairs(points):
        headers = (*headers[:2], "Of that, repairs", *headers[2:])
    table = new_table("Budget", *headers, "", text_columns=0)
    for number, point in enumerate(points.plan.points):
        if repeated := repeat_note(points, number):
            table.add_row(money(point.budget), *["-"] * len(headers), repeated.lower())
        elif (benefit := point.benefit) is not None:
            table.add_row(
                money(point.budget),
                f"{benefit.avoided_mwh:,.1f}",
                signed_money(benefit.avoided_dollars),
                *[signed_money(benefit.avoided_repairs)] * repairs,
                "-" if benefit.last_dollar is None else signed_money(benefit.last_dollar, 3),
                signed_money(benefit.present_value),
                signed_money(benefit.net),
                "-" if benefit.ratio is None else f"{benefit.ratio:,.2f}",
                ("best so far" if points.provisional else "best") * benefit.best,
            )
    return table


def _benefit_notes(points: Points) -> list[str]:
    study = points.plan.study
    return [
        f"The present value is over {study.years:g} years, discounted at {100 * study.discount:g}% a year. The net "
        f"benefit is that, less the cost beyond the baseline's{points.with_upkeep}.",
        "The last dollar is the loss avoided a year by each dollar spent beyond the next cheaper design.",
        *_benefit_cautions(points),
    ]


def _benefit_cautions(points: Points) -> list[str]:
    plan, study = points.plan, points.plan.study
    notes = [
        "These figures are of the fresh storms."
        if plan.points[0].fresh
        else "The designs were chosen for these storms, and may avoid less in others; `orgdt evaluate` tests that.",
    ]
    if Risk.of(study.risk).kind != "expected":
        notes.append("These figures are of the expected loss, which is not what the designs were chosen to lower.")
    if (gap := plan.gap(plan.points[0])) > study.gap:
        notes.append(f"The baseline's own gap is {percent(gap)}, so better operation alone may avoid some of this.")
    return notes


def _yearly_upgrades(points: Points, number: int) -> list[Table | str]:
    if not (steps := steps_of(points, number)):
        return [f"{capital(_name(points, number))} buys no upgrade."]
    by_hazard = points.hazards.several
    table = new_table("Year", "Upgrade", "Where", "Cost", *["Addresses"] * by_hazard, text_columns=3)
    for year, group in groupby(steps, key=lambda step: step.year):
        name, bought = str(year or "committed"), list(group)
        for step in bought[:_MOST_A_YEAR]:
            cells = (name, step.purchase.first.kind, place_of(step.purchase), money(step.purchase.cost))
            table.add_row(*cells, *[step.hazards or "-"] * by_hazard)
        if rest := bought[_MOST_A_YEAR:]:
            cost = sum(step.purchase.cost for step in rest)
            table.add_row(name, "", f"and {len(rest):,} more, all in the plan file", money(cost))
    return [f"What is bought up to year {number}, each year's dearest first:", table, *[ADDRESSES_NOTE] * by_hazard]


def _upgrades(points: Points, number: int, assumed: str) -> list[Table | str]:
    name, steps, by_hazard = capital(_name(points, number)), steps_of(points, number), points.hazards.several
    name += f", which has the {points.best_title}," * (number == points.best)
    if not steps:
        return [f"{name} buys no upgrade."]
    headers = ["Cost", "Spent so far", "Avoids", "Loss after"] + ["Addresses"] * by_hazard
    table, spent = new_table("Step", "Upgrade", "Where", *headers, text_columns=3), 0.0
    for place, step in enumerate(steps[:_MOST_STEPS], 1):
        purchase, blank = step.purchase, "committed" if step.committed else _UNMEASURED
        spent += purchase.cost
        cells = [str(place), purchase.first.kind, place_of(purchase), money(purchase.cost), money(spent)]
        cells += [blank if one is None else signed_money(one) for one in (step.avoids, step.loss_after)]
        table.add_row(*cells, *[step.hazards or "-"] * by_hazard)
    if len(steps) > _MOST_STEPS:
        table.caption = f"and {len(steps) - _MOST_STEPS} more, all in the plan file"
    ordered = all(step.loss_after is not None or step.committed for step in steps)
    return [
        f"{name} {'in an order to build it' if ordered else 'in an order that was not fully worked out'}{assumed}:",
        table,
        f"Both figures are of the {points.risk.meaning}{points.on_sample}. An upgrade avoids what the loss would grow "
        "by without it alone, so those figures need not add up. The order is not proven to be the best.",
        *[ESTIMATED_STEPS] * any(step.estimated for step in steps),
        *[ADDRESSES_NOTE] * by_hazard,
    ]
