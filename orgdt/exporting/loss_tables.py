"""The rows of the tables that price lost load: a plan's, and an evaluation's. `tables` declares their columns."""

from collections.abc import Iterator

from orgdt.exporting.selection import Row, Selection, fresh_figures
from orgdt.grid.loss_estimates import EventLoss, RiskEstimate
from orgdt.grid.plan import FRESH_CONFIDENCE
from orgdt.grid.risk import Risk
from orgdt.views.conditions import bound_terms
from orgdt.views.fresh import EVENTS_NOTE, fresh_note, fresh_warning, interval_note, sample_note
from orgdt.views.plan_answers import ALL_DARK, point_warning, stalled_warning


def notes(selection: Selection) -> Iterator[str]:
    if (points := selection.points) is not None:
        assert selection.point is not None
        study, number = points.plan.study, points.number(selection.point.budget)
        outages = ALL_DARK if points.all_dark else point_warning(points, number)
        yield from filter(None, (outages, stalled_warning(points), fresh_warning(points), fresh_note(points)))
        yield from filter(None, (sample_note(points), interval_note(points), EVENTS_NOTE * bool(points[0].fresh)))
        if points.provisional:
            yield f"The run was stopped, so the point that is marked has only the {points.best_title}."
        yield "The curve has every point, and its first is the baseline. Other tables are of the summary's point."
        yield f"A point's loss and its bound are the {Risk.of(study.risk).meaning}{points.on_sample}."
        basis = " on fresh storms" if points[0].fresh else points.on_sample
        yield f"Its benefits are of the expected loss{basis}, whatever the measure of risk."
        yield f"No design within a budget has a loss below its bound, {bound_terms(study, selection.instance)}."
        yield "A gap is the loss less the bound, as a share of the baseline's loss."
        if not study.under_ac:
            yield f"The losses{points.on_sample} are the model's own, and are not verified under exact AC."
    if selection.losses is not None:
        yield "The losses in dollars and MWh are the least found, whatever the service levels ask."
        yield (
            "The baseline has no upgrades. An interval allows only for the luck of the draw, and assumes storms drawn "
            "independently of each other and of the design. It is blank where the storms cannot give one."
        )


def curve(selection: Selection) -> Iterator[Row]:
    points = selection.points
    assert points is not None
    plan = points.plan
    for number, point in enumerate(plan.points):
        row: Row = {"status": point.status, "risk": plan.study.risk, "defaults": selection.defaults}
        row |= {"budget_usd": point.budget, "cost_usd": point.cost, "upgrades": len(list(point.design))}
        row |= {"loss_usd": point.loss, "bound_usd": point.bound, "gap_pct": 100 * plan.gap(point)}
        if (first := points.repeats(number)) is not None:
            row["repeats_budget_usd"] = points[first].budget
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


def fresh_curve(selection: Selection) -> Iterator[Row]:
    assert selection.points is not None
    plan = selection.points.plan
    terms: Row = {"risk": plan.study.risk, "defaults": selection.defaults, "confidence_pct": 100 * FRESH_CONFIDENCE}
    for point in plan.points:
        yield terms | {"budget_usd": point.budget, "cost_usd": point.cost} | fresh_figures(point.fresh)


def build_order(selection: Selection) -> Iterator[Row]:
    assert selection.points is not None and selection.point is not None
    terms: Row = {"risk": selection.points.plan.study.risk, "defaults": selection.defaults}
    for number, step in enumerate(selection.point.build_order, 1):
        place = {"generation": "bus", "protect": "substation"}.get(step.upgrade.kind, "line")
        row: Row = {"step": number, "kind": step.upgrade.kind, place: step.upgrade.id, "cost_usd": step.cost}
        yield terms | row | {"avoids_usd": step.avoids, "loss_after_usd": step.loss_after}


def loss_estimates(selection: Selection) -> Iterator[Row]:
    losses = selection.losses
    assert losses is not None
    terms: Row = {"scenarios": losses.count, "confidence_pct": 100 * losses.confidence}
    for one in losses.estimates:
        yield from (terms | {"risk": one.risk, "defaults": selection.defaults} | row for row in _figures(one))


def event_losses(selection: Selection) -> Iterator[Row]:
    """In dollars a year."""
    confidence = FRESH_CONFIDENCE if selection.losses is None else selection.losses.confidence
    for one in selection.event_losses:
        terms: Row = {"event": one.event, "times_per_year": one.per_year, "storms_tested": one.tested}
        terms |= {"confidence_pct": 100 * confidence, "defaults": selection.defaults}
        yield from (terms | row for row in _figures(one))


def _figures(estimates: RiskEstimate | EventLoss) -> Iterator[Row]:
    for name, one in {"baseline": estimates.baseline, "loss": estimates.loss, "avoided": estimates.avoided}.items():
        yield {"figure": name, "estimate_usd": one.value, "low_usd": one.low, "high_usd": one.high}


def scenario_losses(selection: Selection) -> Iterator[Row]:
    if selection.losses is not None:
        own, baseline = selection.losses.scenarios, selection.losses.baseline_scenarios
    else:
        assert selection.points is not None and selection.point is not None
        own, baseline = selection.point.scenarios, selection.points.plan.points[0].scenarios
    storms = {one.id: one for one in selection.instance.scenarios}
    before = {one.id: {"baseline_loss_usd": one.loss, "baseline_lost_mwh": one.lost_mwh} for one in baseline}
    for one in own:
        if selection.scenario in (None, one.id):
            yield {
                "scenario": one.id,
                "times_per_year": None if selection.view.telling else selection.instance.per_year(storms[one.id]),
                "duration_hours": selection.instance.hours(storms[one.id]),
                "loss_usd": one.loss,
                "lost_mwh": one.lost_mwh,
                **before.get(one.id, {}),
            }
