"""An evaluation's losses, summed up for standard output."""

from rich.table import Table

from orgdt.cli.plan_summary import assumption, event_table, hazard_table, lost_load_price, signed_money, storm_frequency
from orgdt.cli.terminal import new_table
from orgdt.grid.evaluation import Evaluation, Losses, own_scenarios_caveat
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import LEAST_STORMS, LEAST_UNUSUAL, RiskEstimate
from orgdt.grid.risk import Risk
from orgdt.views.hazards import Hazards
from orgdt.views.wording import STOPS, money, own_values


def loss_section(evaluation: Evaluation, losses: Losses, instance: Instance, hazards: Hazards) -> list[Table | str]:
    facts, drawn = Table.grid(padding=(0, 2)), losses.tested is not None
    if losses.budget is not None:
        facts.add_row("Design", f"the plan's point for a budget of {money(losses.budget)}")
    if losses.stopped_by is not None:
        whole = "storms to be drawn" if drawn else f"{len(instance.scenarios):,} scenarios"
        sample = f"{losses.count:,} of the {whole}, taken at random"
        facts.add_row("Stopped", f"{STOPS[losses.stopped_by]}, with the losses of {sample}")
    if not losses.estimates:
        return [facts, "The run stopped too soon to estimate any loss."]
    facts.add_row("Losses", "verified under exact AC; better operation may lower them, with the design or without")
    facts.add_row("Lost load", lost_load_price(instance.lost_load_value) + own_values(instance))
    facts.add_row("Storms", storm_frequency(instance, drawn))
    if evaluation.own_scenarios:
        facts.add_row("Caution", own_scenarios_caveat(evaluation.own_scenarios, with_losses=True))
    tables = [_table(one, losses.confidence, assumption(instance, drawn)) for one in losses.estimates]
    if len(losses.events) > 1:
        tables.append(event_table(losses.events, "No upgrades"))
    if by_hazard := hazards.of_evaluation(losses):
        tables.append(hazard_table(by_hazard, "No upgrades"))
    return [facts, *tables, "\n".join(_notes(losses))]


def _table(estimate: RiskEstimate, confidence: float, assumed: str) -> Table:
    title = Risk.of(estimate.risk).meaning.capitalize() + assumed.replace(" (", "\n(", 1)
    table = new_table(title, "Estimate", f"{100 * confidence:g}% interval")
    rows = {"With no upgrades": estimate.baseline, "With the design": estimate.loss, "Avoided": estimate.avoided}
    for name, one in rows.items():
        interval = (
            "none" if one.low is None or one.high is None else f"{signed_money(one.low)} to {signed_money(one.high)}"
        )
        table.add_row(name, signed_money(one.value), interval)
    return table


def _notes(losses: Losses) -> list[str]:
    notes, means = [], [one for one in losses.estimates if one.risk != "worst"]
    given = [figure.low is not None for one in means for figure in (one.baseline, one.loss, one.avoided)]
    if any(given):
        notes.append(
            "An interval allows only for the luck of the draw within each event. It assumes that the storms were drawn "
            "independently of each other and of the design, and that their frequency, their duration and the value of "
            "lost load are right. It cannot allow for rare storms far worse than any here."
        )
    if not all(given):
        notes.append(
            f"An interval needs {LEAST_STORMS} storms of like weight, and {LEAST_UNUSUAL} in which the figure differs "
            "from the usual one. A figure that has none is not certain; test more storms."
        )
    if len(means) < len(losses.estimates):
        notes.append("The worst loss has no interval, because other storms may be worse than any here.")
    return notes
