"""The charts of a result and of an evaluation. Each function gives None where there is nothing to show."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Bus, Instance
from orgdt.grid.kinds import KINDS
from orgdt.grid.result import Result
from orgdt.io.text import counted
from orgdt.report.drawing import (
    BLUE,
    FULL,
    GREY,
    HALF,
    INK,
    KIND_COLOURS,
    NARROW,
    ORANGE,
    VERMILION,
    Plot,
    for_any_screen,
    label,
    new_figure,
)
from orgdt.views.conditions import bound_terms
from orgdt.views.names import own_name
from orgdt.views.storms import DesignView
from orgdt.views.supply import compares
from orgdt.views.targets import target_of
from orgdt.views.verdicts import total_shortfall
from orgdt.views.wording import megawatts, money, short_money

_MOST_NAMED_SCENARIOS, _MOST_NAMED_ON_PHONE = 40, 20
_MOST_BUSES = 10
_HEADROOM = 2.5  # times the final cost; the first designs can cost a hundred times more


def _half_figure(narrow: bool) -> Figure:
    return new_figure(NARROW if narrow else HALF, 2.9)


def _bus_label(bus: Bus) -> str:
    return f"{label(name)} ({label(bus.id)})" if (name := own_name(bus)) else f"Bus {label(bus.id)}"


def money_axis(axes: Axes) -> None:
    axes.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: short_money(amount)))


def legend_below(figure: Figure, most_columns: int = 4) -> None:
    """One entry for each label on any panel."""
    entries = {
        text: handle for axes in figure.axes for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(), list(entries), loc="outside lower center", ncols=min(most_columns, len(entries))
        )


def names_fit(scenarios: int, narrow: bool) -> bool:
    return scenarios <= (_MOST_NAMED_ON_PHONE if narrow else _MOST_NAMED_SCENARIOS)


def name_scenarios(axes: Axes, ids: list[str], narrow: bool) -> None:
    """They stand at 1, 2 and so on."""
    names = [label(name) for name in ids]
    crowded = len(names) * (max(map(len, names)) + 1) > (36 if narrow else 130)
    slant = 0 if not crowded else 90 if narrow else 45
    axes.set_xticks(range(1, len(names) + 1), names, rotation=slant, ha="right" if slant == 45 else "center")
    axes.set_xlim(0.4, len(names) + 0.6)


@for_any_screen
def load_served(narrow: bool, name: str, view: DesignView) -> Plot | None:
    storms = [storm for storm in view.storms if storm.unserved is not None]
    service = view.study.network.service
    groups = [(group, service[2 * group]) for group in (0, 1) if service[2 * group].demand > 0]
    if not storms or not groups:
        return None
    named, places, unknown = names_fit(len(storms), narrow), np.arange(1, len(storms) + 1), np.full(2, np.nan)
    compared = compares(view)
    sides = {"With the design" if compared else "Served": (BLUE, "o", [storm.unserved for storm in storms])}
    if compared:
        sides["Found without it"] = (VERMILION, "x", [storm.lost_without for storm in storms])
    figure = new_figure(NARROW if narrow else FULL, 1.0 + 0.8 * narrow + 1.6 * len(groups))
    for axes, (group, level) in zip(
        figure.subplots(len(groups), sharex=True, squeeze=False)[:, 0], groups, strict=True
    ):
        axes.set(title=("Critical load", "Other load")[group], ylabel="% served, at least")
        for side, (colour, marker, served) in sides.items():
            values = np.array([(one.served_pct() if one else unknown)[group] for one in served])
            if named:
                axes.plot(places, values, marker, color=colour, ms=6, mew=1.6, label=side)
            else:
                axes.plot(places, np.sort(values), color=colour, lw=2.2 if marker == "o" else 1.2, label=side)
        target = 100 * level.share
        axes.axhline(target, color=INK, lw=1, ls="--", label="Target")
        axes.text(1.005, target, f"{target:g}%", transform=axes.get_yaxis_transform(), va="center")
        low = axes.get_ylim()[0]
        margin = 0.12 * max(100 - low, 1.5)
        axes.set_ylim(low - margin, 100 + margin)
    if named:
        name_scenarios(axes, [storm.id for storm in storms], narrow)
    else:
        axes.set(xlabel="Scenarios, from the least served to the most", xlim=(1, len(storms)))
    legend_below(figure, 2 if narrow else 5)
    caption = "The whole system's real power."
    if any(storm.loads is not view.loads for storm in storms):
        caption += " Each share is of that storm's own load."
    if thrifty := sum(not storm.serves_most for storm in storms):
        caption += f" In {counted(thrifty, 'scenario')}, the point had only to meet the targets."
    if absent := len(view.storms) - len(storms):
        caption += f" Left out: {counted(absent, 'scenario')} with no AC point."
    return Plot(name, "Load served against the targets", caption, figure)


@for_any_screen
def cost_by_kind(narrow: bool, design: Design, instance: Instance) -> Plot | None:
    costs = {kind: [upgrade.cost(instance) for upgrade in design if upgrade.kind == kind] for kind in KINDS}
    kinds = sorted((kind for kind in KINDS if costs[kind]), key=lambda kind: -sum(costs[kind]))
    if not (total := design.cost(instance)):
        return None
    figure = _half_figure(narrow)
    axes, sums = figure.subplots(), [sum(costs[kind]) for kind in kinds]
    names = [f"{KINDS[kind].title} ({len(costs[kind])})" for kind in kinds]
    bars = axes.barh(names, sums, height=0.6, color=[KIND_COLOURS[kind] for kind in kinds])
    axes.bar_label(bars, [f"{money(amount)} ({amount / total:.0%})" for amount in sums], padding=4)
    spare = max(0, 4 - len(kinds)) / 2
    axes.set(xlim=(0, (2.4 if narrow else 1.6) * sums[0]), ylim=(len(kinds) - 0.5 + spare, -0.5 - spare), xticks=[])
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    return Plot("cost", "Cost by kind", "The number of upgrades of each kind is in brackets.", figure)


@for_any_screen
def search_history(narrow: bool, result: Result, instance: Instance) -> Plot | None:
    seconds = [moment.seconds for moment in result.history]
    bounds, costs = np.array([(moment.bound, moment.cost) for moment in result.history], dtype=float).reshape(-1, 2).T
    if target_of(result) is not None:  # its design and its bound each come once
        return None
    if len(seconds) < 2 or result.bound is None or not (result.cost or result.bound):
        return None
    figure = _half_figure(narrow)
    axes, highest = figure.subplots(), float(np.nanmax([*bounds, *costs]))
    axes.fill_between(seconds, bounds, costs, step="post", color=ORANGE, alpha=0.16, lw=0, label="Gap")
    axes.step(seconds, costs, where="post", color=VERMILION, lw=2, label="Best design")
    axes.step(seconds, bounds, where="post", color=BLUE, lw=2, ls=(0, (3, 1.2)), label="Proven bound")
    axes.plot(seconds[-1], costs[-1], "o", color=VERMILION)
    top = min(highest, _HEADROOM * (result.cost or result.bound))
    axes.set(xlabel="Seconds", xlim=(0, None), ylim=(0, 1.06 * top or 1))
    money_axis(axes)
    legend_below(figure)
    caption = f"No design costs less than the bound {bound_terms(result.study, instance)}."
    if highest > 1.06 * top:
        caption += f" The first design, at {money(highest)}, is off the chart."
    if result.certification is not None and result.cost != result.certification.model_cost:
        caption += " The last rise is the cost of certifying the design under AC."
    return Plot("history", "Bound and best cost over time", caption, figure)


@for_any_screen
def failure_sizes(narrow: bool, evaluation: Evaluation) -> Plot | None:
    sizes = sorted((total_shortfall(one) for one in evaluation.scenarios if one.shortfall is not None), reverse=True)
    if not sizes:
        return None
    figure = _half_figure(narrow)
    axes = figure.subplots()
    axes.stairs(sizes, np.arange(len(sizes) + 1) + 0.5, fill=True, color=VERMILION)
    axes.set(xlabel="Failed scenarios, worst first", ylabel="Shortfall, MW and MVAr", xlim=(0.5, len(sizes) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    caption = "Summed over all service levels, at the AC point found, or in the model where there is none."
    return Plot("evaluation-failures", "How far the failures fall short", caption, figure)


@for_any_screen
def lost_load(narrow: bool, view: DesignView) -> Plot | None:
    instance, totals, losing = view.instance, Counter[str](), 0
    for storm in view.storms:
        if storm.lost and storm.lost.total_mw:
            totals.update({instance.buses[at].id: storm.lost.mw[at] for at in storm.lost.buses})
            losing += 1
    if not totals:
        return None
    worst, figure = totals.most_common(_MOST_BUSES), _half_figure(narrow)
    axes = figure.subplots()
    for critical, colour, text in ((True, ORANGE, "Critical bus"), (False, GREY, "Other bus")):
        means = {row: mw / losing for row, (bus, mw) in enumerate(worst) if instance.bus(bus).critical == critical}
        if means:
            bars = axes.barh(list(means), list(means.values()), height=0.65, color=colour, label=text)
            axes.bar_label(bars, [megawatts(mean) for mean in means.values()], padding=4)
    axes.set_yticks(range(len(worst)), [_bus_label(instance.bus(bus)) for bus, _ in worst])
    axes.set(ylim=(max(len(worst), 4) - 0.5, -0.5), xticks=[], xmargin=0.2)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    legend_below(figure)
    caption = f"The mean over the scenarios that lose real load, {losing:,} in all, at the best operation found."
    if not all(storm.serves_most for storm in view.storms):
        caption += " A scenario that passes is left out where its loss is not known."
    return Plot("evaluation-losses", "Where load is lost", caption, figure)
