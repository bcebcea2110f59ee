"""A plan's tables, and its upgrades for a spreadsheet."""

from collections.abc import Iterable, Iterator

from orgdt.grid.plan import ESTIMATED_STEPS, BuildStep
from orgdt.io.spreadsheet import Value, csv_text
from orgdt.io.text import counted
from orgdt.report.estimates import events_listing
from orgdt.report.listing import Column, Listing, Row
from orgdt.report.outages import outage_table
from orgdt.report.tables import figure_columns, upgrade_row
from orgdt.views.fresh import EVENTS_NOTE, INTERVAL, avoided_text, loss_text
from orgdt.views.plan_answers import repeat_note
from orgdt.views.points import Points
from orgdt.views.upgrades import SITE_COLUMNS, site_values
from orgdt.views.wording import (
    capital,
    megawatts,
    money,
    percent,
    ratio_text,
    rounded_money,
    upgrade_place,
    upgrade_title,
)

MAP, UPGRADES_FILE = "plan-map", "plan-upgrades.csv"

_CSV_VERSION = 1
_CSV_COLUMNS = (
    *("budget", "best_net_benefit", "step", *SITE_COLUMNS, "height_m", "cost", "committed"),
    *("avoids", "loss_after", "risk", "defaults", "format_version"),
)
_NOT_MEASURED = "Not\xa0measured"


def star(points: Points) -> str:
    """Hollow while a better design may yet be found."""
    return "☆" if points.provisional else "★"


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
        f"{points.baseline}, and summed {points.horizon}. "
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
    return Listing(title, [Column("Budget"), *figures], rows, printed=None, map=MAP)


def event_table(points: Points, number: int) -> Listing | None:
    if (fresh := points[number].fresh) is None:
        return None
    title = points.assuming(f"The expected loss a year on fresh storms, by event, with {INTERVAL}s")
    return events_listing(fresh.events, title, EVENTS_NOTE, "In the baseline")


def _steps(points: Points, number: int) -> tuple[BuildStep, ...]:
    point = points[number]
    unordered = (BuildStep(upgrade=one, cost=one.cost(points.study.instance)) for one in point.design)
    return point.build_order or tuple(unordered)


def _ordered(steps: tuple[BuildStep, ...]) -> bool:
    return any(step.avoids is not None or step.loss_after is not None for step in steps)


def build_table(points: Points, number: int) -> Listing | None:
    instance, steps, committed = points.study.instance, _steps(points, number), set(points.plan.study.committed)
    if not steps:
        return None
    ordered, rows = _ordered(steps), []
    for place, step in enumerate(steps, 1):
        title = f"{place}. " * ordered + upgrade_title(step.upgrade) + " (committed)" * (step.upgrade in committed)
        cells = [title, upgrade_place(step.upgrade), money(step.cost)]
        if ordered:
            cells += [_NOT_MEASURED if one is None else rounded_money(one) for one in (step.avoids, step.loss_after)]
        rows.append(upgrade_row(instance, cells, step.upgrade))
    columns = [Column("Upgrade"), Column("Where"), *figure_columns("Cost", "It avoids", "Loss once built")]
    if ordered:
        title = points.assuming("The order to build in")
        note = (
            f"The last two columns are in {points.risk.meaning}{points.on_sample}. An upgrade avoids what would be "
            "lost without it alone, so those figures do not add up. The order is a guide, and is not proven the best."
        )
        if any(step.estimated for step in steps):
            note += f" {ESTIMATED_STEPS}"
        if any(step.avoids is None and step.upgrade not in committed for step in steps):
            note += " The run ended before it had measured them all, and the place of the rest says nothing."
    else:
        title, columns = "The upgrades", columns[:3]
        note = "The order to build them in, and what each avoids, were not measured in this run." if number else ""
    total = ["Total of all", "", money(points[number].cost), "", ""][: len(columns)]
    listing = Listing(title, columns, rows, note, total, printed=None, map=MAP)
    return listing.with_csv(f"plan-upgrades-{points[number].budget:.0f}.csv", plan_csv(points, [number]))


def storm_table(points: Points, number: int) -> Listing | None:
    if not (points[number].scenarios and points[0].scenarios):
        return None
    instance, rows = points.study.instance, []
    sides = (
        {"": points[number].scenarios, " in the baseline": points[0].scenarios} if number else {"": points[0].scenarios}
    )
    for at in sorted(range(len(instance.scenarios)), key=lambda at: [-side[at].loss for side in sides.values()]):
        storm = instance.scenarios[at]
        cells = [storm.id, f"{instance.per_year(storm):.3g}", f"{instance.hours(storm):g}"]
        cells += [rounded_money(side[at].loss) for side in sides.values()]
        rows.append(Row(cells + [megawatts(side[at].lost_mwh, "MWh") for side in sides.values()]))
    headers = [f"{figure}{side}" for figure in ("Loss", "Energy lost") for side in sides]
    columns = [Column("Scenario"), *figure_columns("Times a year", "Hours", *headers)]
    if points.over_events:
        note = "Harmful storms are drawn more often than they come, so each has only the rate that it stands for."
        return Listing(points.assuming("The search's sample, the largest loss first"), columns, rows, note)
    return Listing(points.assuming("The scenarios, the largest loss first"), columns, rows)


def bus_table(points: Points, number: int) -> Listing | None:
    headers = ("With this design", "In the baseline") if number else ("In the baseline",)
    return outage_table(points.view(number), headers, MAP)


def plan_csv(points: Points, numbers: Iterable[int]) -> str:
    """The upgrades of those points, in the order to build them in."""
    committed = set(points.plan.study.committed)

    def rows() -> Iterator[list[Value]]:
        for number in numbers:
            point, steps = points[number], _steps(points, number)
            ordered = _ordered(steps)
            for place, step in enumerate(steps, 1):
                upgrade = step.upgrade
                yield [
                    *(
                        point.budget,
                        number == points.best,
                        place if ordered else None,
                        *site_values(upgrade, points.study.instance),
                    ),
                    *(upgrade.height_m if upgrade.kind == "protect" else None, step.cost, upgrade in committed),
                    *(step.avoids, step.loss_after, str(points.risk), points.defaults, _CSV_VERSION),
                ]

    return csv_text(_CSV_COLUMNS, rows())
