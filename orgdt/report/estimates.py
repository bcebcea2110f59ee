"""An evaluation's loss on fresh storms, beside the loss with no upgrades."""

from orgdt.grid.benefits import defaults_used
from orgdt.grid.evaluation import Losses
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import LEAST_STORMS, LEAST_UNUSUAL, Estimate
from orgdt.grid.risk import Risk
from orgdt.io.text import counted
from orgdt.report.listings import figure_columns
from orgdt.report.tables import Column, Row, Table
from orgdt.report.wording import STOPS, assuming, capital, lost_load_price, rounded_money


def _interval(estimate: Estimate) -> str | None:
    if estimate.low is None or estimate.high is None:
        return None
    return f"{rounded_money(estimate.low)} to {rounded_money(estimate.high)}"


def loss_sentence(losses: Losses, instance: Instance) -> str:
    if not losses.estimates:
        return "The run stopped too soon to estimate any loss."
    first, count = losses.estimates[0], len(losses.scenarios)
    interval = _interval(first.loss)
    doubt = f"{100 * losses.confidence:g}% interval {interval}" if interval else "these storms give no interval"
    words = (
        f"On {counted(count, 'scenario')}, the design's {Risk.of(first.risk).meaning} is "
        f"{rounded_money(first.loss.value)} ({doubt}), against {rounded_money(first.baseline.value)} with no upgrades"
    )
    words = f"{assuming(words, defaults_used(instance))}. Lost load is valued at {lost_load_price(instance)}."
    if losses.stopped_by:
        words += (
            f" The search for losses was stopped {STOPS[losses.stopped_by]}, with a random {count:,} of the "
            f"{len(instance.scenarios):,}."
        )
    return words


def loss_table(losses: Losses, instance: Instance) -> Table | None:
    rows, lacking = [], False
    for one in losses.estimates:
        figures = (one.baseline, one.loss, one.avoided)
        cells = [f"{rounded_money(figure.value)} ({_interval(figure) or 'no interval'})" for figure in figures]
        rows.append(Row([capital(Risk.of(one.risk).meaning), *cells]))
        lacking |= one.risk != "worst" and not all(map(_interval, figures))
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
    return Table(assuming("The loss on these storms", defaults_used(instance)), columns, rows, note) if rows else None
