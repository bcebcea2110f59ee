"""The table of an evaluation's loss on fresh storms, beside the loss with no upgrades."""

from collections.abc import Sequence

from orgdt.grid.evaluation import Losses
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import LEAST_STORMS, LEAST_UNUSUAL, Estimate, EventLoss
from orgdt.grid.risk import Risk
from orgdt.report.listing import Column, Listing, Row
from orgdt.report.tables import figure_columns
from orgdt.views.estimates import interval_text, loss_defaults, with_interval
from orgdt.views.hazards import SUMMED_NOTE, HazardLoss, Hazards
from orgdt.views.wording import assuming, capital, rounded_money


def _with_interval(figure: Estimate) -> str:
    return with_interval(figure.value, figure.low, figure.high)


def event_loss_table(losses: Losses, instance: Instance) -> Listing | None:
    title = assuming("The expected loss a year, by event", loss_defaults(losses, instance))
    note = "The costliest with no upgrades come first. An event that was not drawn is not listed."
    return events_listing(losses.events, title, note, "With no upgrades")


def hazard_loss_table(losses: Losses, hazards: Hazards) -> Listing | None:
    title = assuming("The expected loss a year, by hazard", loss_defaults(losses, hazards.study.instance))
    return hazards_listing(hazards.of_evaluation(losses), title, losses.tested is not None, "With no upgrades")


def hazards_listing(hazards: Sequence[HazardLoss], title: str, drawn: bool, baseline: str) -> Listing | None:
    rows = [
        Row([one.hazard, f"{one.per_year:.3g}", *map(rounded_money, (one.baseline, one.loss, one.avoided))])
        for one in hazards
    ]
    figures = figure_columns("Times a year", baseline, "With the design", "Avoided")
    return Listing(title, [Column("Hazard"), *figures], rows, SUMMED_NOTE * drawn) if rows else None


def events_listing(events: Sequence[EventLoss], title: str, note: str, baseline: str) -> Listing | None:
    rows = [
        Row(
            [
                one.event,
                f"{one.per_year:.3g}",
                f"{one.tested:,}",
                *map(_with_interval, (one.baseline, one.loss, one.avoided)),
            ]
        )
        for one in events
    ]
    figures = figure_columns("Times a year", "Storms", baseline, "With the design", "Avoided")
    return Listing(title, [Column("Event", "prose"), *figures], rows, note) if len(rows) > 1 else None


def loss_table(losses: Losses, instance: Instance) -> Listing | None:
    rows, lacking = [], False
    for one in losses.estimates:
        figures = (one.baseline, one.loss, one.avoided)
        rows.append(Row([capital(Risk.of(one.risk).meaning), *map(_with_interval, figures)]))
        lacking |= one.risk != "worst" and not all(map(interval_text, figures))
    note = (
        "Each loss is that of a verified exact AC operating point; better operation may lower it, with the design or "
        f"without. A {100 * losses.confidence:g}% interval, in brackets, allows only for the luck of the draw. It "
        "assumes that the storms were drawn independently of each other and of the design, and cannot allow for rare "
        "storms unlike any here."
    )
    if lacking:
        note += (
            f" An interval needs {LEAST_STORMS} storms of like weight, and {LEAST_UNUSUAL} in which the figure differs "
            "from the usual one; a figure that has none is not certain."
        )
    if any(one.risk == "worst" for one in losses.estimates):
        note += " The worst loss has no interval, because other storms may be worse than any here."
    columns = [Column("Measure", "prose"), *figure_columns("With no upgrades", "With the design", "Avoided")]
    return (
        Listing(assuming("The loss on these storms", loss_defaults(losses, instance)), columns, rows, note)
        if rows
        else None
    )
