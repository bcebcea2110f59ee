"""The rows of the tables that price lost load: a plan's, and an evaluation's. `tables` declares their columns."""

from collections.abc import Iterator

from orgdt.exporting.outcome import Outcome, Row
from orgdt.grid.benefits import defaults_used
from orgdt.grid.risk import Risk
from orgdt.views.conditions import bound_terms


def notes(outcome: Outcome) -> Iterator[str]:
    if (plan := outcome.plan) is not None:
        study = plan.study
        yield "The curve has every point, and its first is the baseline. Other tables are of the summary's point."
        yield f"A point's loss and its bound are the {Risk.of(study.risk).meaning}."
        yield "Its benefits are of the expected loss, whatever the measure of risk."
        yield f"No design within a budget has a loss below its bound, {bound_terms(study, outcome.instance)}."
        yield "A gap is the loss less the bound, as a share of the baseline's loss."
        if not study.under_ac:
            yield "The losses are the model's own, and are not verified under exact AC."
    if outcome.losses is not None:
        yield "The losses are those of other AC points, at which each storm is operated for the least loss found."
        yield (
            "The baseline has no upgrades. An interval allows only for the luck of the draw, and assumes storms drawn "
            "independently of each other and of the design. It is blank where the storms cannot give one."
        )


def curve(outcome: Outcome) -> Iterator[Row]:
    plan = outcome.plan
    assert plan is not None
    for point in plan.points:
        row: Row = {"status": point.status, "risk": plan.study.risk, "defaults": defaults_used(outcome.instance)}
        row |= {"budget_usd": point.budget, "cost_usd": point.cost, "upgrades": len(list(point.design))}
        row |= {"loss_usd": point.loss, "bound_usd": point.bound, "gap_pct": 100 * plan.gap(point)}
        if (benefit := point.benefit) is not None:
            row |= {
                "yearly_avoided_mwh": benefit.avoided_mwh,
                "yearly_avoided_usd": benefit.avoided_dollars,
                "last_dollar_yearly_ratio": benefit.last_dollar,
                "present_value_usd": benefit.present_value,
                "net_benefit_usd": benefit.net,
                "benefit_cost_ratio": benefit.ratio,
                "best_net_benefit": benefit.best,
            }
        yield row


def build_order(outcome: Outcome) -> Iterator[Row]:
    assert outcome.plan is not None and outcome.point is not None
    terms: Row = {"risk": outcome.plan.study.risk, "defaults": defaults_used(outcome.instance)}
    for number, step in enumerate(outcome.point.build_order, 1):
        place = {"generation": "bus", "protect": "substation"}.get(step.upgrade.kind, "line")
        row: Row = {"step": number, "kind": step.upgrade.kind, place: step.upgrade.id, "cost_usd": step.cost}
        yield terms | row | {"avoids_usd": step.avoids, "loss_after_usd": step.loss_after}


def loss_estimates(outcome: Outcome) -> Iterator[Row]:
    losses = outcome.losses
    assert losses is not None
    terms: Row = {"scenarios": len(losses.scenarios), "confidence_pct": 100 * losses.confidence}
    for one in losses.estimates:
        for name, figure in {"baseline": one.baseline, "loss": one.loss, "avoided": one.avoided}.items():
            row: Row = {"risk": one.risk, "figure": name, "defaults": defaults_used(outcome.instance)}
            yield terms | row | {"estimate_usd": figure.value, "low_usd": figure.low, "high_usd": figure.high}


def scenario_losses(outcome: Outcome) -> Iterator[Row]:
    if outcome.losses is not None:
        own, baseline = outcome.losses.scenarios, outcome.losses.baseline_scenarios
    else:
        assert outcome.plan is not None and outcome.point is not None
        own, baseline = outcome.point.scenarios, outcome.plan.points[0].scenarios
    before = {one.id: {"baseline_loss_usd": one.loss, "baseline_lost_mwh": one.lost_mwh} for one in baseline}
    for one in own:
        if outcome.chosen in (None, one.id):
            yield {
                "scenario": one.id,
                "times_per_year": outcome.instance.per_year(outcome.storms[one.id]),
                "duration_hours": outcome.instance.hours(outcome.storms[one.id]),
                "loss_usd": one.loss,
                "lost_mwh": one.lost_mwh,
                **before.get(one.id, {}),
            }
