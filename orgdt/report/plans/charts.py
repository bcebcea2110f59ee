"""The curve of cost against loss, a programme's years, and the loss in each storm."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from orgdt.arrays import Floats
from orgdt.grid.kinds import KINDS
from orgdt.report.charts import legend_below, money_axis, name_scenarios, names_fit
from orgdt.report.drawing import (
    BLUE,
    FULL,
    GREY,
    INK,
    KIND_COLOURS,
    NARROW,
    ORANGE,
    PALE,
    WHITE,
    Plot,
    for_any_screen,
    new_figure,
)
from orgdt.views.conditions import bound_terms
from orgdt.views.fresh import INTERVAL
from orgdt.views.plan_answers import counts_repairs
from orgdt.views.points import Points
from orgdt.views.wording import capital, rounded_money, short_money
from orgdt.views.years import years_of

_FURTHEST_STALLED = 10  # times the dearest design; a larger budget would squash the curve


def _draw_fresh(axes: Axes, points: Points, places: Floats) -> float:
    """Each point's loss on fresh storms, with its interval. It gives the highest that it drew."""
    tested = [(place, point.fresh) for place, point in zip(places, points.plan.points, strict=True) if point.fresh]
    if not tested:
        return 0.0
    at, loss, low, high = np.array(
        [(place, one.loss, one.loss if one.low is None else one.low, one.high or one.loss) for place, one in tested]
    ).T
    reach = np.clip([loss - low, high - loss], 0, None)
    axes.errorbar(at, loss, reach, fmt="D", color=ORANGE, ms=4, capsize=5, zorder=5, label="On fresh storms")
    return float(high.max())


def _mark_points(axes: Axes, places: Floats, losses: Floats) -> None:
    """The page's script finds the marker of each point by its id."""
    for number, (place, loss) in enumerate(zip(places, losses, strict=True)):
        axes.plot(place, loss, "o", ms=1, color=INK, clip_on=False, gid=f"layer-point-{number}")


def _sample_words(points: Points) -> str:
    words = " That line is of the search's sample too." * points.over_events
    return words + f" The diamonds are of fresh storms, each with its {INTERVAL}." * (points[0].fresh is not None)


@for_any_screen
def years(narrow: bool, points: Points) -> Plot:
    losses, bounds = np.array([(point.loss, point.bound) for point in points.plan.points]).T
    figure, places = new_figure(NARROW if narrow else FULL, 5.6 if narrow else 4.6), np.arange(len(points), dtype=float)
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    above.plot(places, bounds, color=BLUE, lw=1.2, ls=(0, (3, 1.5)), label="Proven bound")
    above.plot(places, losses, "-o", color=INK, lw=1.8, ms=5, label="The programme", clip_on=False)
    highest = max(losses.max(), _draw_fresh(above, points, places)) or 1.0
    _mark_points(above, places, losses)
    above.set_title(textwrap.fill(points.assuming(capital(points.risk.meaning)), 42 if narrow else 150))
    above.set_ylim(-0.06 * highest, 1.14 * highest)
    spent, listed = np.zeros(len(points)), years_of(points)
    for name, kind in KINDS.items():
        costs = np.array([sum(one.cost for one in year.bought if one.first.kind == name) for year in listed])
        if costs.any():
            below.bar(places, costs, 0.5, spent, color=KIND_COLOURS[name], label=kind.title)
            spent = spent + costs
    below.set(title="Spent", xlabel="Year", xlim=(-0.5, len(points) - 0.5), ylim=(0, 1.08 * spent.max() or 1))
    below.xaxis.set_major_locator(MaxNLocator(6 if narrow else 20, integer=True))
    below.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}" if year else "Baseline"))
    for axes in (above, below):
        money_axis(axes)
    legend_below(figure, 2 if narrow else 6)
    caption = (
        f"No design within all the money up to a year has a loss below its bound "
        f"{bound_terms(points.plan.study, points.study.instance)}. The line that joins the years only guides the eye."
    )
    return Plot("plan-curve", "What each year buys", caption + _sample_words(points), figure)


@for_any_screen
def curve(narrow: bool, points: Points) -> Plot:
    budgets, costs, losses, bounds = np.array([(p.budget, p.cost, p.loss, p.bound) for p in points.plan.points]).T
    figure = new_figure(NARROW if narrow else FULL, 4.2 if narrow else 3.9)
    axes, best, order = figure.subplots(), points.best, np.argsort(costs, kind="stable")
    widest, highest = costs.max() or min(budgets.max(), losses.max()) or 1.0, losses.max() or 1.0
    stalled = [number for number in points.stalled if budgets[number] <= _FURTHEST_STALLED * widest]
    widest = max([widest, *budgets[stalled]])

    # A bound holds for every smaller budget too, and a design can be had with every larger one.
    edges = np.unique(np.minimum([*costs, *budgets], 1.03 * widest))
    if len(edges) > 1:
        floors = [bounds[budgets >= edge].max(initial=0) for edge in edges[1:]]
        ceilings = [losses[costs <= edge].min(initial=highest) for edge in edges[:-1]]
        band = "Where the least possible loss lies"
        axes.stairs(ceilings, edges, baseline=floors, fill=True, color=BLUE, alpha=0.11, lw=0, label=band)
        axes.stairs(floors, edges, baseline=None, color=BLUE, lw=1.2, ls=(0, (3, 1.5)), label="Proven bound")
    axes.plot(costs[order], losses[order], "-o", color=INK, lw=1.8, ms=5, label="Designs found", clip_on=False)
    highest, tested = max(highest, _draw_fresh(axes, points, costs)), points[0].fresh is not None
    if stalled:
        axes.plot(budgets[stalled], losses[stalled], "o", ms=6, mfc=WHITE, mec=INK, label="Nothing better found")
        costs[stalled] = budgets[stalled]  # each is picked at its own budget
    star, title = WHITE if points.provisional else ORANGE, capital(points.best_title)
    axes.plot(costs[best], losses[best], "*", ms=17, mfc=star, mec=INK, mew=0.8, zorder=4, label=title)
    _mark_points(axes, costs, losses)
    if not narrow:
        left = costs[best] < 0.85 * widest
        offset, side = ((12, 22), "left") if left else ((4, 34), "right")
        words = f"{title}, at {rounded_money(costs[best])}"
        axes.annotate(words, (costs[best], losses[best]), offset, textcoords="offset points", weight="bold", ha=side)
    axes.set(
        xlim=(-0.04 * widest, 1.05 * widest), ylim=(-0.06 * highest, 1.14 * highest), xlabel="Cost of the upgrades"
    )
    axes.set_title(textwrap.fill(points.assuming(capital(points.risk.meaning)), 42 if narrow else 150))
    axes.xaxis.set_major_locator(MaxNLocator(4 if narrow else 10, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda amount, _: short_money(amount)))
    money_axis(axes)
    legend_below(figure, 1 if narrow else 3 if tested else 5)
    caption = (
        f"No design has a loss below the bound {bound_terms(points.plan.study, points.study.instance)}. The band is "
        "wider between the budgets that were studied, and the line that joins the points only guides the eye."
    )
    return Plot("plan-curve", "What the money buys", caption + _sample_words(points), figure)


@for_any_screen
def storm_losses(narrow: bool, points: Points, number: int) -> Plot | None:
    before, after = (np.array([one.loss for one in points[at].scenarios]) for at in (0, number))
    if len(before) != len(after) or not (before.any() or after.any()):
        return None
    order, places = np.argsort(-before, kind="stable"), np.arange(1, len(before) + 1)
    figure = new_figure(NARROW if narrow else FULL, 3.1 if narrow else 2.7)
    axes, baseline = figure.subplots(), f"With {points.baseline}"
    if names_fit(len(order), narrow):
        axes.bar(places, before[order], 0.72, color=PALE if number else GREY, label=baseline)
        if number:
            axes.bar(places, after[order], 0.4, color=BLUE, label="With this design")
        name_scenarios(axes, [points[0].scenarios[at].id for at in order], narrow)
    else:
        axes.stairs(before[order], np.arange(len(order) + 1), fill=True, color=PALE, label=baseline)
        if number:
            axes.stairs(after[order], np.arange(len(order) + 1), color=BLUE, lw=1.4, label="With this design")
        axes.set(xlabel="Scenarios, the baseline's worst first", xlim=(0, len(order)))
    money_axis(axes)
    legend_below(figure)
    repairs = " and the cost of the repairs" * counts_repairs(points)
    caption = points.assuming(f"The value of the load that is lost{repairs}, each time that the storm comes") + "."
    title = "The loss in each storm" + " of the search's sample" * points.over_events
    return Plot(f"plan-storms-{number}", title, caption, figure)
