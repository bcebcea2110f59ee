"""What a plan's page says of each point, and the conditions under which that holds."""

from dataclasses import replace

from orgdt.grid.repairs import has_repairs
from orgdt.io.text import counted
from orgdt.views.conditions import bound_terms, study_conditions
from orgdt.views.fresh import INTERVAL, avoided_text, fresh_note, interval_note, loss_text, sample_note
from orgdt.views.points import Points
from orgdt.views.purchases import design_summary
from orgdt.views.supply import critical_outages
from orgdt.views.wording import (
    MODELS,
    STOPS,
    Card,
    capital,
    joined,
    lost_load_price,
    megawatts,
    money,
    percent,
    ratio_text,
    rounded_money,
)
from orgdt.views.years import GAP_NOTE, programme_words, years_of

NOT_OPERATED = "No storm had been operated by then, so every bus counts as dark: do not rely on these figures."
ALL_DARK = "Every bus is dark in the baseline, which the run may have had no time to operate."


def plan_sentence(points: Points) -> str:
    best, benefit, stop = points[points.best], points.benefit(points.best), points.plan.stopped_by
    if stop and not points.operated:
        return f"The run was stopped {STOPS[stop]}. {NOT_OPERATED}"
    if points.yearly:
        words = programme_words(points)
    elif len(points) == 1:
        loss = rounded_money(best.loss) + points.on_sample if best.fresh is None else loss_text(best.fresh)
        words = f"The plan has only its baseline, where the {points.risk.meaning} is {loss}"
    elif points.best == 0:
        words = f"None of the designs found avoids more loss than it costs{points.with_upkeep}, {points.horizon}"
    else:
        words = (
            f"Of the designs found, the one that costs {rounded_money(best.cost)} has the best net benefit. It avoids "
            f"{rounded_money(benefit.avoided_dollars)} of expected loss a year{_basis(points, points.best)}, which "
            f"{points.horizon} is worth "
            f"{rounded_money(benefit.net)} more than it {'adds to what is committed' if points[0].cost else 'costs'}"
            f"{points.with_upkeep}"
        )
    words = points.assuming(words) + "."
    if tested := fresh_note(points):
        words += f" {tested}"
    words += f" Lost load is valued at {lost_load_price(points.study.instance)}."
    if points.best == len(points) - 1 > 0 and best.loss > 0 and not points.yearly:
        words += " No larger budget was studied."
    if not points.plan.study.under_ac:
        whose = "search's " * points.over_events
        words += f" The {whose}losses are those of the {MODELS[points.plan.study.model]}, not verified under exact AC."
    if stop:
        words += (
            f" The {'search' if points.over_events else 'run'} was stopped {STOPS[stop]}, so better designs may exist."
        )
    if points.all_dark:
        words += f" {ALL_DARK}"
    return words


def _basis(points: Points, number: int) -> str:
    """Follows the expected loss avoided. A fresh interval is of the plan's measure of risk, which may be another."""
    if (fresh := points[number].fresh) is None:
        return points.on_sample
    if points.risk.kind != "expected" or fresh.avoided_low is None or fresh.avoided_high is None:
        return " on fresh storms"
    return f" on fresh storms ({INTERVAL} {rounded_money(fresh.avoided_low)} to {rounded_money(fresh.avoided_high)})"


def stalled_warning(points: Points) -> str | None:
    if not (stalled := points.stalled):
        return None
    budgets, last = joined(points.budget(number) for number in stalled), points[stalled[-1]]
    when = " before it was stopped" if points.plan.stopped_by else ""
    return (
        f"For {budgets}, the search found nothing better than a smaller budget's design{when}. That does not show that "
        f"more money buys nothing: within {points.budget(stalled[-1])}, the {points.risk.meaning}{points.on_sample} "
        f"may yet fall from {rounded_money(last.loss)} to as little as {rounded_money(last.bound, down=True)}."
    )


def point_warning(points: Points, number: int) -> str | None:
    outages = None if points.all_dark else critical_outages(points.view(number))
    if outages and points.over_events:
        outages += " Those are the search's scenarios, which favour harmful storms, so they do not show how often."
    return outages


def repeat_note(points: Points, number: int) -> str | None:
    """Why a point has a smaller budget's design."""
    if points.repeats(number) is None:
        return None
    if points.yearly:
        return "Nothing is bought"
    if number in points.stalled:
        return "Nothing better found" + " yet" * (points.plan.stopped_by is not None)
    return "More money buys nothing" + " in the sample" * points.over_events


def point_cards(points: Points, number: int) -> list[Card]:
    point, benefit = points[number], points.benefit(number)
    cost = Card("Cost", money(point.cost), design_summary(point.design))
    if number == 0:
        loss, where = (point.loss, points.on_sample) if point.fresh is None else (point.fresh.loss, " on fresh storms")
        note = points.assuming(f"With {points.baseline}{where}. Every benefit is measured from here")
        return [cost, Card(capital(points.risk.meaning), rounded_money(loss), note), _gap_card(points, number)]
    avoided = f"And {megawatts(benefit.avoided_mwh, 'MWh')} a year, against {points.baseline}"
    if points.over_events:
        avoided = f"{capital(_basis(points, number).strip())}. {avoided}"
    if benefit.avoided_repairs:
        avoided += f". Repairs are {rounded_money(benefit.avoided_repairs)} of it"
    gain = Card("Expected loss avoided a year", rounded_money(benefit.avoided_dollars), points.assuming(avoided))
    if points.yearly:
        year = years_of(points)[number]
        spent = Card("Spent this year", money(year.spent), f"{year.summary}. {money(year.carried)} is left over")
        return [spent, replace(cost, label="Cost so far"), gain, _gap_card(points, number)]
    worth = f"Worth {rounded_money(benefit.present_value)} {points.horizon}; net benefit {rounded_money(benefit.net)}"
    worth += points.with_upkeep
    return [
        cost,
        gain,
        Card(
            "Benefit to cost", ratio_text(benefit.ratio), points.assuming(worth), "warn" if benefit.net < 0 else "plain"
        ),
        _gap_card(points, number),
    ]


def _gap_card(points: Points, number: int) -> Card:
    point, closed = points[number], points[number].status == "optimal"
    lead = f"Optimal to within {100 * points.plan.study.gap:g}%" if closed else "A lower loss may be possible"
    note = f"{lead}{points.on_sample}. The gap is a share of the baseline's loss, and holds under the conditions below"
    if points.yearly and number:
        note = f"{lead}{points.on_sample}. The bound is that of this budget alone, free of what earlier years bought"
    if point.loss <= 0:
        note = "No load is lost in these scenarios"
    return Card("Gap to the proven bound", percent(points.plan.gap(point)), note, "good" if closed else "warn")


def point_claims(points: Points, number: int) -> list[str]:
    """The point beside the next cheaper one, and beside the bound."""
    point, benefit, cheaper, claims = points[number], points.benefit(number), points.cheaper(number), []
    if points.yearly:
        claims += ["Nothing is bought this year."] * (not points.is_new(number))
    elif (first := points.repeats(number)) is not None:
        earlier = f"the budget of {points.budget(first)}" if first else "the baseline"
        claims.append(f"{repeat_note(points, number)}: this is the design of {earlier} again.")
    elif cheaper is not None and benefit.last_dollar is not None:
        other, extra = points.benefit(cheaper), point.cost - points[cheaper].cost
        gain, pays = benefit.avoided_dollars - other.avoided_dollars, benefit.net >= other.net
        alternative = f"is the baseline, with {points.baseline}"
        if other.ratio is not None:
            alternative = (
                f"costs {rounded_money(points[cheaper].cost)}, with a benefit to cost of {ratio_text(other.ratio)}"
            )
        claim = (
            f"The next cheaper alternative {alternative}. The extra {rounded_money(extra)} avoids a further "
            f"{rounded_money(gain)} a year, so the last dollar bought {rounded_money(benefit.last_dollar)} a year. "
            f"{capital(points.horizon)}, the extra spending {'pays' if pays else 'does not pay'} for itself"
            f"{points.with_upkeep}"
        )
        claims.append(points.assuming(claim) + ".")
    if (fresh := point.fresh) is not None:
        claim = f"On {counted(fresh.tested, 'fresh storm')}, with {INTERVAL}s, the {points.risk.meaning} is "
        claim += loss_text(fresh) + f", which is {avoided_text(fresh)} below the baseline's" * (number > 0)
        claims.append(points.assuming(claim) + ".")
    claim = f"The {points.risk.meaning}{points.on_sample} is {rounded_money(point.loss)}"
    if point.bound > 0:
        claim += (
            f". No design within {money(point.budget)} brings it below {rounded_money(point.bound, down=True)} "
            f"{bound_terms(points.plan.study, points.study.instance)}"
        )
    elif point.loss > 0:
        claim += f". It is not ruled out that some design within {money(point.budget)} loses nothing"
    return [*claims, points.assuming(claim) + "."]


def counts_repairs(points: Points) -> bool:
    return any(map(has_repairs, points.study.instance.scenarios))


def plan_conditions(points: Points) -> dict[str, str]:
    settings, instance = points.plan.study, points.study.instance
    model = MODELS[settings.model]
    if settings.under_ac:
        losses = "Each is that of a verified exact AC operating point, so it can be reached."
        bound = f"Proven in the {model}, so it holds under exact AC power flow too."
    else:
        losses = f"Those of the {model} alone. They were not verified under exact AC power flow, and may be too low."
        bound = f"Proven in the {model}."
    if (doubt := points[0].loss - points[0].bound) > settings.gap * points[0].loss:
        losses += (
            f" The baseline's {points.risk.meaning}{points.on_sample} may be up to {rounded_money(doubt)} lower with "
            "better operation, which would lower every benefit."
        )
    rate, hours = sum(map(instance.per_year, points.storms)), sorted(map(instance.hours, points.storms))
    lasting = f"{hours[0]:g}" if hours[0] == hours[-1] else f"{hours[0]:g} to {hours[-1]:g}"
    noun = "events" if points.over_events else "scenarios"
    storms = f"The {noun} add up to {rate:.3g} a year, with outages of {lasting} hours."
    repairs = counts_repairs(points)
    if repairs:
        storms += " An outage lasts until its last repair, with crews to spare."
    if points.defaults:
        storms += f" The instance does not give all of these, so the plan {points.defaults}."
    uncounted = ["upkeep"] * (not settings.upkeep) + ["repairs"] * (not repairs) + ["load growth"]
    drawn = {"The search's sample": sample_note(points), "Fresh storms": interval_note(points)}
    return {
        "Value of lost load": f"{lost_load_price(points.study.instance)}.",
        "How often, how long": storms,
        "Minimised": (
            f"The present value of the {points.risk.meaning}, with each year building on the last."
            if points.yearly
            else f"The {points.risk.meaning}, within each budget."
        ),
        "Benefits": (
            f"The expected loss of load{' and cost of repairs' * repairs} avoided, {points.horizon}"
            f"{points.with_upkeep}. {capital(joined(uncounted))} {'are' if uncounted[1:] else 'is'} not counted."
        ),
        **{name: words for name, words in drawn.items() if words},
        f"Losses{points.on_sample}": losses,
        "Bound": f"{bound} {GAP_NOTE}" if points.yearly else bound,
        **study_conditions(settings, instance, None if points.over_events else len(instance.scenarios)),
    }
