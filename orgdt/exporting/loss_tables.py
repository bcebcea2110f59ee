"""The rows of the tables that price lost load: a plan's, and an evaluation's. `tables` declares their columns."""

from collections.abc import Iterator

from orgdt.exporting.selection import Row, Selection, fresh_figures
from orgdt.grid.kinds import KINDS
from orgdt.grid.loss_estimates import EventLoss, RiskEstimate
from orgdt.grid.plan import FRESH_CONFIDENCE
from orgdt.grid.risk import Risk
from orgdt.views.conditions import bound_terms
from orgdt.views.fresh import EVENTS_NOTE, fresh_note, fresh_warning, interval_note, sample_note
from orgdt.views.hazards import SUMMED_NOTE, hazard_of
from orgdt.views.plan_answers import ALL_DARK, point_warning, stalled_warning
from orgdt.views.purchases import Purchase
from orgdt.views.steps import steps_of
from orgdt.views.storms import outage_hours
from orgdt.views.upgrades import NAME_COLUMNS, name_values, sized
from orgdt.views.wording import lost_load_price, own_values
from orgdt.views.years import GAP_NOTE, timing_note, years_of


def notes(selection: Selection) -> Iterator[str]:
    if (points := selection.points) is not None:
        study, number = points.plan.study, selection.number
        outages = ALL_DARK if points.all_dark else point_warning(points, number)
        yield from filter(None, (outages, stalled_warning(points), fresh_warning(points), fresh_note(points)))
        yield from filter(None, (sample_note(points), interval_note(points), EVENTS_NOTE * bool(points[0].fresh)))
        if points.provisional:
            yield f"The run was stopped, so the point that is marked has only the {points.best_title}."
        yield "The curve has every point, and its first is the baseline. Other tables are of the summary's point."
        yield f"A point's loss and its bound are the {Risk.of(study.risk).meaning}{points.on_sample}."
        yield f"Its benefits are of the expected loss{points.basis}, whatever the measure of risk."
        if points.yearly:
            yield from ("The summary's present values are of the whole programme.", timing_note(points), GAP_NOTE)
        yield f"No design within a budget has a loss below its bound, {bound_terms(study, selection.instance)}."
        yield "A gap is the loss less the bound, as a share of the baseline's loss."
        if not study.under_ac:
            yield f"The losses{points.on_sample} are the model's own, and are not verified under exact AC."
    if selection.hazard_losses and selection.event_losses:
        yield SUMMED_NOTE
    if any(one.stages for one in selection.scenario_losses):
        yield (
            "A storm's loss runs to its last repair, with crews to spare, and includes the cost of its repairs. A "
            "plan's tables of scenarios, buses and lines are of the first stage."
        )
    if (selection.points or selection.losses) and own_values(selection.instance):
        yield f"Lost load is valued at {lost_load_price(selection.instance)}."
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
        benefit = points.benefit(number)
        row |= {"yearly_avoided_mwh": benefit.avoided_mwh, "yearly_avoided_usd": benefit.avoided_dollars}
        row["yearly_avoided_repairs_usd"] = benefit.avoided_repairs
        if not points.yearly:  # these would have it all bought at once
            row |= {
                "last_dollar_yearly_ratio": benefit.last_dollar,
                "present_value_usd": benefit.present_value,
                "net_benefit_usd": benefit.net,
                "benefit_cost_ratio": benefit.ratio,
                "best_net_benefit": benefit.best,
            }
        yield row


def programme(selection: Selection) -> Iterator[Row]:
    points = selection.points
    assert points is not None
    for year, row in zip(years_of(points), curve(selection), strict=True):
        row |= {"year": year.number, "buys": year.summary, "purchases": len(year.bought)}
        yield row | {"money_usd": year.money, "spent_usd": year.spent, "left_over_usd": year.carried}


def fresh_curve(selection: Selection) -> Iterator[Row]:
    assert selection.points is not None
    plan = selection.points.plan
    terms: Row = {"risk": plan.study.risk, "defaults": selection.defaults, "confidence_pct": 100 * FRESH_CONFIDENCE}
    for point in plan.points:
        yield terms | {"budget_usd": point.budget, "cost_usd": point.cost} | fresh_figures(point.fresh)


def build_order(selection: Selection) -> Iterator[Row]:
    assert selection.points is not None
    terms: Row = {"risk": selection.points.plan.study.risk, "defaults": selection.defaults}
    for number, step in enumerate(steps_of(selection.points, selection.number), 1):
        figures: Row = {"step": number, "year": step.year, "avoids_usd": step.avoids, "loss_after_usd": step.loss_after}
        yield from (terms | row | figures for row in purchase_rows(step.purchase, step.hazards))


def purchase_rows(purchase: Purchase, hazards: str | None) -> Iterator[Row]:
    """What each of its upgrades is, and where."""
    for one, cost in purchase.costs.items():
        row: Row = {"kind": one.kind, KINDS[one.kind].asset: one.id, "cost_usd": cost}
        row |= {"capacity_mw": sized(one, "mw"), "height_m": sized(one, "height_m")}
        row |= dict(zip(NAME_COLUMNS, name_values(one, purchase, hazards), strict=True))
        yield row | {"nominal_kv": row["kv"]}


def hazard_losses(selection: Selection) -> Iterator[Row]:
    """In dollars a year."""
    for one in selection.hazard_losses:
        row: Row = {"hazard": one.hazard, "defaults": selection.defaults, "times_per_year": one.per_year}
        yield row | {"baseline_usd": one.baseline, "loss_usd": one.loss, "avoided_usd": one.avoided}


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
        terms["hazard"] = hazard_of(selection.instance, one.event)
        yield from (terms | row for row in _figures(one))


def _figures(estimates: RiskEstimate | EventLoss) -> Iterator[Row]:
    for name, one in {"baseline": estimates.baseline, "loss": estimates.loss, "avoided": estimates.avoided}.items():
        yield {"figure": name, "estimate_usd": one.value, "low_usd": one.low, "high_usd": one.high}


def scenario_losses(selection: Selection) -> Iterator[Row]:
    instance, points, losses = selection.instance, selection.points, selection.losses
    baseline = points[0].scenarios if points is not None else losses.baseline_scenarios if losses else ()
    storms, before = {one.id: one for one in instance.scenarios}, {one.id: one for one in baseline}
    for one in selection.scenario_losses:
        storm = storms[one.id]
        row: Row = {
            "scenario": one.id,
            "hazard": hazard_of(instance, storm),
            "times_per_year": None if selection.view.telling else instance.per_year(storm),
            "duration_hours": instance.hours(storm),
            "outage_hours": outage_hours(instance, storm, one),
        }
        for side, loss in (("", one), ("baseline_", before.get(one.id))):
            if loss is not None:
                row |= {f"{side}loss_usd": loss.loss, f"{side}lost_mwh": loss.lost_mwh}
                row[f"{side}repairs_usd"] = loss.repair_cost
        yield row
