"""The rows of the tables about restoration, customers and the break-even value. `tables` declares their columns."""

from collections.abc import Iterator

from orgdt.exporting.selection import Row, Selection
from orgdt.grid.evaluation import Evaluation
from orgdt.views import restoration_words as words
from orgdt.views.restoration import Curve, Restoration, RestoredStorm
from orgdt.views.worth import HELD, RATE_FACTORS, VALUE_FACTORS, Worth


def restoration_of(selection: Selection) -> Restoration | None:
    if selection.points is not None and selection.point is not None:
        return Restoration.of_point(selection.points, selection.points.number(selection.point.budget))
    return Restoration.of_evaluation(selection.subject) if isinstance(selection.subject, Evaluation) else None


def worth_of(selection: Selection) -> Worth | None:
    if selection.points is not None and selection.point is not None:
        return Worth.of_point(selection.points, selection.points.number(selection.point.budget))
    return (
        Worth.of_evaluation(selection.subject, selection.instance)
        if isinstance(selection.subject, Evaluation)
        else None
    )


def notes(selection: Selection) -> Iterator[str]:
    if (found := restoration_of(selection)) is not None:
        yield f"{words.title(found)}. {words.figures_note(found)}"
        yield from filter(None, (words.yearly_sentence(found, selection.defaults), words.order_sentence(found)))
    if (worth := worth_of(selection)) is not None:
        yield f"{worth.sentence} {HELD}"


def _curves(selection: Selection) -> Iterator[tuple[Row, RestoredStorm, Curve]]:
    found = restoration_of(selection)
    for storm in found.storms if found else ():
        if selection.scenario in (None, storm.id):
            for baseline, curve in ((False, storm.own), (True, storm.baseline)):
                caveat = words.DISTRIBUTION if storm.by_customers else None
                yield {"scenario": storm.id, "baseline": baseline, "customers_note": caveat}, storm, curve


def restoration(selection: Selection) -> Iterator[Row]:
    for row, storm, curve in _curves(selection):
        row |= {"most_lost_mw": curve.most(curve.lost_mw), "lost_mwh": curve.record.lost_mwh}
        row |= {"restored_90_days": storm.days_to(curve, 0.9), "restored_99_days": storm.days_to(curve, 0.99)}
        if storm.by_customers:
            row |= {"customers_out": curve.most(curve.customers_out), "customer_minutes": curve.customer_minutes}
        if curve.order is not None:
            row |= {"order_gain_usd": curve.order.gain, "order_gain_estimated": curve.order.estimated}
        yield row | {"repair_usd": curve.record.repair_cost}


def restoration_curve(selection: Selection) -> Iterator[Row]:
    for row, storm, curve in _curves(selection):
        hours, lost = curve.hours.tolist(), curve.lost_mw.tolist()
        for at, customers in enumerate(curve.customers_out.tolist()):
            span: Row = {"from_hours": hours[at], "to_hours": hours[at + 1], "lost_mw": lost[at]}
            yield row | span | {"customers_out": customers if storm.by_customers else None}


def repair_order(selection: Selection) -> Iterator[Row]:
    for row, _, curve in _curves(selection):
        for one in curve.order.repairs if curve.order else ():
            yield row | {one.asset: one.id, "crew": one.crew, "from_hours": one.start, "to_hours": one.end}


def sensitivity(selection: Selection) -> Iterator[Row]:
    """For each rate, the last row is at the value that breaks even, if there is one."""
    worth = worth_of(selection)
    assert worth is not None
    for rate in RATE_FACTORS:
        even = worth.break_even(rate)
        for value, breaks_even in [*((one, False) for one in VALUE_FACTORS), (even, True)]:
            if value is not None:
                yield {
                    "defaults": selection.defaults,
                    "breaks_even": breaks_even,
                    "storm_rate_ratio": rate,
                    "lost_load_value_ratio": value,
                    "lost_mwh_usd": None if worth.price is None else value * worth.price,
                    "present_lost_load_usd": rate * value * worth.lost_load,
                    "present_repairs_usd": rate * worth.repairs,
                    "present_cost_usd": worth.cost,
                    "benefit_cost_ratio": worth.ratio(value, rate),
                }
