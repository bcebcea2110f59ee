"""A plan's tables, and its upgrades for a spreadsheet."""

from collections.abc import Iterable, Iterator

from orgdt.grid.plan import ESTIMATED_STEPS
from orgdt.io.spreadsheet import Value, csv_text
from orgdt.io.text import counted
from orgdt.report.estimates import events_listing, hazards_listing
from orgdt.report.listing import Column, Listing, Row
from orgdt.report.outages import outage_table
from orgdt.report.tables import figure_columns, upgrade_row
from orgdt.views.fresh import EVENTS_NOTE, INTERVAL, avoided_text, loss_text
from orgdt.views.hazards import ADDRESSES_NOTE, hazard_of
from orgdt.views.plan_answers import counts_repairs, repeat_note
from orgdt.views.points import Points
from orgdt.views.steps import are_ordered, steps_of
from orgdt.views.storms import outage_hours
from orgdt.views.upgrades import NAME_COLUMNS, SITE_COLUMNS, name_values, site_values, sized
from orgdt.views.wording import (
    capital,
    megawatts,
    money,
    percent,
    ratio_text,
    rounded_money,
)
from orgdt.views.years import GAP_NOTE, timing_note, years_of

MAP, UPGRADES_FILE = "plan-map", "plan-upgrades.csv"

_CSV_VERSION = 2
_CSV_COLUMNS = (
    *("budget", "best_net_benefit", "step", *SITE_COLUMNS, "height_m", "cost", "committed"),
    *("avoids", "loss_after", "risk", "defaults", "format_version", *NAME_COLUMNS, "year"),
)
_NOT_MEASURED = "Not\xa0measured"


def star(points: Points) -> str:
    """Hollow while a better design may yet be found. A programme has no best point."""
    return "" if points.yearly else "☆" if points.provisional else "★"


def year_table(points: Points) -> Listing:
    rows, years = [], years_of(points)
    for year, point in zip(years, points.plan.points, strict=True):
        cells = [points.budget(year.number), year.summary, *map(money, (year.money, year.spent, year.carried))]
        cells += [rounded_money(point.loss), rounded_money(point.bound, down=True), percent(points.plan.gap(point))]
        avoided = rounded_money(points.benefit(year.number).avoided_dollars) if year.number else "-"
        rows.append(Row([*cells, avoided], scenario=year.number))
    headers = ["Money", "Spent", "Left over", capital(points.risk.meaning) + points.on_sample, "Proven bound", "Gap"]
    columns = [
        Column("Year"),
        Column("Buys", "prose"),
        *figure_columns(*headers, f"Expected loss avoided a year{points.basis}"),
    ]
    total = ["Total of all", "", money(points[-1].budget), money(points[-1].cost), *[""] * 5]
    note = f"{timing_note(points)} {GAP_NOTE}"
    return Listing(points.assuming("The programme, year by year"), columns, rows, note, total, printed=None, map=MAP)


def point_table(points: Points) -> Listing:
    rows = []
    for number, point in enumerate(points.plan.points):
        benefit = points.benefit(number)
        gains = [
            megawatts(benefit.avoided_mwh, "MWh"),
            rounded_money(benefit.avoided_dollars),
            "-" if benefit.last_dollar is None else rounded_money(benefit.last_dollar),
            ratio_text(benefit.ratio),
            rounded_money(benefit.net),
        ]
        cells = [points.budget(number) + f"\xa0{star(points)}" * (number == points.best), money(point.cost)]
        cells += [rounded_money(point.loss), rounded_money(point.bound, down=True), percent(points.plan.gap(point))]
        if repeated := repeat_note(points, number):
            cells[1] = repeated
        cells += gains if number and not repeated else ["-"] * len(gains)
        rows.append(Row(cells, {1: "mark warn"} if number in points.stalled else {}, scenario=number))
    headers = [
        "Cost",
        capital(points.risk.meaning) + points.on_sample,
        "Proven bound",
        "Gap",
        "Energy loss avoided a year",
    ]
    headers += ["Loss avoided a year", "Last dollar bought, a year", "Benefit to cost", "Net benefit"]
    note = (
        f"{star(points)} marks the {points.best_title}. Benefits are measured from the baseline, with "
        f"{points.baseline}, and summed {points.horizon}{points.with_upkeep}. "
        "The last dollar is the loss avoided for each dollar beyond the next cheaper point."
    )
    if points[0].fresh is not None:
        note += " The benefits are those of the fresh storms; the bound and the gap are of the search's sample."
    columns = [Column("Budget"), *figure_columns(*headers)]
    return Listing(points.assuming("Every point of the plan"), columns, rows, note, printed=None, map=MAP)


def fresh_table(points: Points) -> Listing | None:
    if (baseline := points[0].fresh) is None:
        return None
    rows = [
        Row([points.budget(at), money(one.cost), loss_text(fresh), avoided_text(fresh) if at else "-"], scenario=at)
        for at, one in enumerate(points.plan.points)
        if (fresh := one.fresh) is not None
    ]
    figures = figure_columns("Cost", f"{capital(points.risk.meaning)} ({INTERVAL})", f"Avoided ({INTERVAL})")
    title = points.assuming(f"Every point on the same {counted(baseline.tested, 'fresh storm')}")
    return Listing(title, [Column(points.axis), *figures], rows, printed=None, map=MAP)


def event_table(points: Points, number: int) -> Listing | None:
    if (fresh := points[number].fresh) is None:
        return None
    title = points.assuming(f"The expected loss a year on fresh storms, by event, with {INTERVAL}s")
    return events_listing(fresh.events, title, EVENTS_NOTE, "In the baseline")


def hazard_table(points: Points, number: int) -> Listing | None:
    title = points.assuming(f"The expected loss a year{points.basis}, by hazard")
    return hazards_listing(points.by_hazard(number), title, points[number].fresh is not None, "In the baseline")


def build_table(points: Points, number: int) -> Listing | None:
    if not (steps := steps_of(points, number)):
        return None
    ordered, by_hazard, rows = are_ordered(steps), points.hazards.several, []
    for place, step in enumerate(steps, 1):
        purchase = step.purchase
        title = f"{place}. " * ordered + purchase.title + " (committed)" * step.committed
        cells = [title, purchase.where, money(purchase.cost)] + [str(step.year or "-")] * points.yearly
        if ordered:
            cells += [_NOT_MEASURED if one is None else rounded_money(one) for one in (step.avoids, step.loss_after)]
        rows.append(upgrade_row(points.study.instance, cells + [step.hazards or "-"] * by_hazard, purchase.costs))
    figures = ["Cost"] + ["Year"] * points.yearly + ["It avoids", "Loss once built"] * ordered
    columns = [Column("Upgrade"), Column("Where"), *figure_columns(*figures), *[Column("Addresses")] * by_hazard]
    title, notes = "The upgrades", []
    if points.yearly:
        title += " so far, by year"
    elif ordered:
        title = points.assuming("The order to build in")
        notes.append(
            f"What an upgrade avoids, and the loss once it is built, are in {points.risk.meaning}{points.on_sample}. "
            "It avoids what would be lost without it alone, so those figures do not add up. The order is a guide, and "
            "is not proven the best."
        )
        notes += [ESTIMATED_STEPS] * any(step.estimated for step in steps)
        if any(step.avoids is None and not step.committed for step in steps):
            notes.append("The run ended before it had measured them all, and the place of the rest says nothing.")
    elif number:
        notes.append("The order to build them in, and what each avoids, were not measured in this run.")
    total = ["Total of all", "", money(points[number].cost), *[""] * (len(columns) - 3)]
    listing = Listing(
        title, columns, rows, " ".join(notes + [ADDRESSES_NOTE] * by_hazard), total, printed=None, map=MAP
    )
    name = f"year-{number}" if points.yearly else f"{points[number].budget:.0f}"
    return listing.with_csv(f"plan-upgrades-{name}.csv", plan_csv(points, [number]))


def storm_table(points: Points, number: int) -> Listing | None:
    if not (points[number].scenarios and points[0].scenarios):
        return None
    instance, repairs, by_hazard, rows = points.study.instance, counts_repairs(points), points.hazards.several, []
    sides = (
        {"": points[number].scenarios, " in the baseline": points[0].scenarios} if number else {"": points[0].scenarios}
    )
    for at in sorted(range(len(instance.scenarios)), key=lambda at: [-side[at].loss for side in sides.values()]):
        storm = instance.scenarios[at]
        cells = [storm.id, *[hazard_of(instance, storm) or "-"] * by_hazard, f"{instance.per_year(storm):.3g}"]
        cells += [
            f"{instance.hours(storm):g}",
            *[f"{outage_hours(instance, storm, points[0].scenarios[at]):g}"] * repairs,
        ]
        cells += [rounded_money(side[at].loss) for side in sides.values()]
        cells += [rounded_money(side[at].repair_cost or 0.0) for side in sides.values()] * repairs
        rows.append(Row(cells + [megawatts(side[at].lost_mwh, "MWh") for side in sides.values()]))
    headers = ["Times a year", "Hours", *["Hours to the last repair"] * repairs]
    headers += [
        f"{figure}{side}" for figure in ("Loss", *["Of that, repairs"] * repairs, "Energy lost") for side in sides
    ]
    columns = [Column("Scenario"), *[Column("Hazard")] * by_hazard, *figure_columns(*headers)]
    if points.over_events:
        note = "Harmful storms are drawn more often than they come, so each has only the rate that it stands for."
        return Listing(points.assuming("The search's sample, the largest loss first"), columns, rows, note)
    return Listing(points.assuming("The scenarios, the largest loss first"), columns, rows)


def bus_table(points: Points, number: int) -> Listing | None:
    headers = ("With this design", "In the baseline") if number else ("In the baseline",)
    return outage_table(points.view(number), headers, MAP)


def plan_csv(points: Points, numbers: Iterable[int]) -> str:
    """The upgrades of those points, in the order to build them in. Each line of a project has a record."""

    def rows() -> Iterator[list[Value]]:
        for number in numbers:
            steps, best = steps_of(points, number), None if points.yearly else number == points.best
            ordered = are_ordered(steps)
            for place, step in enumerate(steps, 1):
                for upgrade, cost in step.purchase.costs.items():
                    yield [
                        *(points[number].budget, best, place if ordered else None),
                        *(*site_values(upgrade, points.study.instance), sized(upgrade, "height_m"), cost),
                        *(step.committed, step.avoids, step.loss_after, str(points.risk), points.defaults),
                        *(_CSV_VERSION, *name_values(upgrade, step.purchase, step.hazards), step.year),
                    ]

    return csv_text(_CSV_COLUMNS, rows())
