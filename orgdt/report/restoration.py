"""What `restoration.html` shows: the curve and the map as the power comes back, and what a design is worth."""

from collections.abc import Sequence
from typing import Any

from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.report.charts import legend_below
from orgdt.report.document import Store
from orgdt.report.drawing import BLUE, GREY, HALF, PALE, Plot, label, new_figure
from orgdt.report.listing import Column, Listing, Row
from orgdt.report.maps.contents import scenes_map
from orgdt.report.maps.layers import Scene
from orgdt.report.maps.layout import Layout
from orgdt.report.maps.restoration import LAYERS, scenes
from orgdt.report.sections import keep_map
from orgdt.report.tables import figure_columns
from orgdt.views import restoration_words as words
from orgdt.views.estimates import loss_defaults
from orgdt.views.names import called
from orgdt.views.points import Points
from orgdt.views.restoration import Curve, Restoration, RestoredStorm
from orgdt.views.wording import assuming, capital, money, ratio_text
from orgdt.views.worth import HELD, RATE_FACTORS, VALUE_FACTORS, Worth

_MOST_MAPPED = 6  # storms
_OWN_LOOK: dict[str, Any] = {"color": BLUE, "lw": 2}
_BASELINE_LOOK: dict[str, Any] = {"fill": True, "fc": PALE, "ec": GREY, "lw": 1}


def plan_restoration(store: Store, points: Points, layout: Layout, follows: str) -> dict[str, Any]:
    """`follows` is the map that holds the choice of a point."""
    found = [Restoration.of_point(points, number) for number in range(len(points))]
    worths = [Worth.of_point(points, number) for number in range(len(points))]
    part = _part(found, worths, points.defaults, points.best)
    return part | {"days": _days(store, "plan-days", layout, found, points.best, follows)}


def evaluation_restoration(store: Store, evaluation: Evaluation, instance: Instance) -> dict[str, Any]:
    found, worth = Restoration.of_evaluation(evaluation), Worth.of_evaluation(evaluation, instance)
    part, days = _part([found], [worth], loss_defaults(evaluation.losses, instance), 0), None
    if found is not None and found.has_stages:
        days = _days(store, "evaluation-days", Layout.of(instance, found.storms[0].own.view.exists), [found], 0, None)
    return part | {"days": days}


def _part(
    found: Sequence[Restoration | None], worths: Sequence[Worth | None], defaults: str | None, first: int
) -> dict[str, Any]:
    """Its lists are by design."""
    return {
        "first": first,
        "outages": [one and _outages(one, defaults) for one in found],
        "worths": [one and {"sentence": one.sentence, "table": _sensitivity(one, defaults)} for one in worths],
    }


def _outages(restoration: Restoration, defaults: str | None) -> dict[str, Any]:
    rows = [
        Row([storm.id, case, *words.cells(restoration, storm, curve)])
        for storm in restoration.storms
        for case, curve in restoration.cases(storm)
    ]
    columns = [Column("Storm"), Column("With"), *figure_columns(*words.headers(restoration))]
    table = Listing(words.title(restoration), columns, rows, words.figures_note(restoration))
    sentences = words.yearly_sentence(restoration, defaults), words.order_sentence(restoration)
    return {"sentences": list(filter(None, sentences)), "tables": list(filter(None, (table, _order(restoration))))}


def _order(restoration: Restoration) -> Listing | None:
    instance = restoration.instance
    rows = [
        Row([storm.id, called(instance, one.asset, one.id), str(one.crew), f"{one.start:,g}", f"{one.end:,g}"])
        for storm in restoration.storms
        for one in (storm.own.order.repairs if storm.own.order else ())
    ]
    columns = [Column("Storm"), Column("Repair"), *figure_columns("Crew", "From hour", "To hour")]
    note = "Any crew can make any repair, and takes no time to travel."
    return Listing("The order of repairs, with the design", columns, rows, note) if rows else None


def _sensitivity(worth: Worth, defaults: str | None) -> Listing:
    rows = []
    for rate in RATE_FACTORS:
        ratios = [worth.ratio(value, rate) for value in VALUE_FACTORS]
        often = "As in the study" if rate == 1 else f"{rate:g} times as often"
        marks = {at: f"mark {'good' if ratio >= 1 else 'bad'}" for at, ratio in enumerate(ratios, 1)}
        rows.append(Row([often, *map(ratio_text, ratios), worth.break_even_text(rate)], marks))
    values = (f"{100 * one:g}%" if worth.price is None else money(one * worth.price) for one in VALUE_FACTORS)
    columns = [Column("The storms come"), *figure_columns(*values, "Breaks even at")]
    unit = "as a share of the study's values" if worth.price is None else "in dollars a MWh"
    return Listing(assuming(f"Benefit to cost, by the value of lost load {unit}", defaults), columns, rows, HELD)


def _days(
    store: Store, name: str, layout: Layout, found: Sequence[Restoration | None], first: int, follows: str | None
) -> dict[str, Any] | None:
    """The slider's part. Every design shows the same storms, and the baseline's scenes are made once."""
    if (opening := found[first]) is None or not opening.has_stages:
        return None
    staged = [one for one in opening.storms if one.own.record.stages]
    shown, drawn = staged[:_MOST_MAPPED], list[Scene]()

    def data(curve: Curve, case: str) -> dict[str, Any]:
        by_hour = scenes(curve, f"{label(curve.scenario.id, 30)} with {case}")
        frames = [[hour, number] for number, hour in enumerate(by_hour, len(drawn))]
        drawn.extend(by_hour.values())
        customers = curve.customers_out.round().tolist() if opening.has_customers else None
        return {"hours": curve.hours.tolist(), "mw": curve.lost_mw.tolist(), "customers": customers, "frames": frames}

    curves = [{one.id: one.own for one in each.storms} if each and each.compared else {} for each in found]
    storms: list[dict[str, Any]] = []
    for storm in shown:
        designs = [data(own[storm.id], "the design") if storm.id in own else None for own in curves]
        storms.append({"id": storm.id, "baseline": data(storm.baseline, opening.baseline), "designs": designs})
    store.pickers[name] = {"storms": storms, "baseline": opening.baseline, "first": first, "follows": follows}
    store.scripts.add("restoration.js")
    scene = (storms[0]["designs"][first] or storms[0]["baseline"])["frames"][0][1]
    more = f"The costliest {len(shown)} of {len(staged):,} storms can be chosen." * (len(shown) < len(staged))
    drawing = scenes_map(name, "The grid as it comes back", layout, shown[0].own.view.study, LAYERS, drawn, scene)
    return {
        "map": keep_map(store, drawing),
        "curve": store.keep(_curve(f"{name}-curve", opening, shown[0]))[0],
        "small": layout.small,
        "note": more,
    }


def _curve(name: str, restoration: Restoration, storm: RestoredStorm) -> Plot:
    """The page's script draws it again for any storm and design."""
    figure = new_figure(HALF, 3.4)
    axes = figure.subplots()
    for case, curve in reversed(restoration.cases(storm)):
        look = _OWN_LOOK if curve is storm.own else _BASELINE_LOOK
        axes.stairs(storm.out(curve), curve.hours / 24, label=capital(f"with {case}"), **look)
    axes.set(xlabel=f"Days after {label(storm.id, 30)}", xlim=(0, None), ylim=(0, None))
    axes.set_title("Customers out" if storm.by_customers else "Load lost, in MW")
    legend_below(figure)
    return Plot(name, "The restoration curve", words.DISTRIBUTION * storm.by_customers, figure)
