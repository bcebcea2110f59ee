"""A sweep's figures, each against the choice that the sweep varies most naturally."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orgdt.grid.sweep import Metric, SweepRow
from orgdt.report.charts import legend_below, money_axis
from orgdt.report.drawing import (
    BLUE,
    FULL,
    GREEN,
    HALF,
    INK,
    NARROW,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    WHITE,
    Plot,
    label,
    new_figure,
)
from orgdt.views.sweeps import cell_axes, is_open

_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
_MARKERS = "osD^vP"
_ALONG = ("Load scale", "Angle limit", "Instance", "Upgrades")  # in order of preference for the x axis
_PANELS = ("Instance", "Angle limit")
_NUMBERS = {"Load scale": "load_scale", "Angle limit": "angle_limit_deg"}
_MOST_PANELS, _MOST_FIGURES = 12, 4
_LETTERS_AN_INCH, _LONGEST_KEY = 16, 54
_OPEN_NOTE = " A hollow point has an open gap"


@dataclass(frozen=True)
class _Point:
    value: float
    low: float
    high: float
    open: bool


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    unit: str
    caption: str
    point: Callable[[SweepRow], _Point | None]


def _cost(row: SweepRow) -> _Point | None:
    if (outcome := row.outcome) is None or outcome.cost is None:
        return None
    return _Point(outcome.cost, outcome.bound or 0.0, outcome.cost, is_open(outcome.gap))


def _metric(metric: Metric | None) -> _Point | None:
    if metric is None:
        return None
    return _Point(metric.pct, metric.pct if metric.low is None else metric.low, metric.high, is_open(metric.gap))


def _mu(row: SweepRow) -> _Point | None:
    if (outcome := row.outcome) is None or not outcome.ac_points:
        return None
    worst = max(outcome.mu_critical_pct or 0.0, outcome.mu_other_pct or 0.0)
    return _Point(worst, worst, worst, is_open(outcome.gap))


COST = Measure("cost", "Cost", "Cost", "The cost of the best design found.", _cost)
ZETA = Measure(
    "zeta",
    "How far the linear model understates the cost (ζ)",
    "ζ, %",
    "The cost in the relaxed AC model less that in the linear model, as a share of the first.",
    lambda row: _metric(row.zeta),
)
PSI = Measure(
    "psi",
    "What FACTS and phase shifters save (ψ)",
    "ψ, %",
    "The saving, as a share of the cost with neither on offer.",
    lambda row: _metric(row.psi),
)
MU = Measure(
    "mu",
    "The shortfall under exact AC (μ)",
    "μ, %",
    "The worst of any AC point found, as a share of the whole system's critical or other demand.",
    _mu,
)


def sweep_charts(
    rows: Sequence[SweepRow],
    measures: Sequence[Measure] = (COST, ZETA, PSI, MU),
    preferred: Sequence[str] = _ALONG,
    on_page: bool = False,
) -> Iterator[Plot]:
    """`on_page`, they are in plain words, and each is also drawn for a phone."""
    varied = cell_axes([row.cell for row in rows], plain=on_page)[1]
    along = next((axis for axis in preferred if axis in varied), "Instance")
    places = varied.get(along, [row.cell.instance for row in rows])
    categories = None if along in _NUMBERS else list(dict.fromkeys(places))

    def names(axes: Sequence[str], index: int) -> str:
        return ", ".join(
            label(varied[axis][index], 120 if on_page else 48) for axis in axes if axis in varied and axis != along
        )

    series = [names(("Model", "Upgrades", "Method"), index) for index in range(len(rows))]
    hues = [names(("Upgrades", "Method"), index) or row.cell.model for index, row in enumerate(rows)]
    hue_order = sorted(set(hues), key=lambda hue: (hue == "dc", len(hue), hue))
    styles = {name: _style(name, hue_order.index(hue), row) for name, hue, row in zip(series, hues, rows, strict=True)}
    for measure in measures:
        panels: dict[str, dict[str, dict[float, _Point | None]]] = defaultdict(lambda: defaultdict(dict))
        for index, row in enumerate(rows):
            x = getattr(row.cell, _NUMBERS[along]) if categories is None else categories.index(places[index])
            panels[names(_PANELS, index)][series[index]][x] = measure.point(row)
        filled = [(title, lines) for title, lines in panels.items() if any(any(one.values()) for one in lines.values())]
        shown = filled[: _MOST_PANELS * _MOST_FIGURES]
        for start in range(0, len(shown), _MOST_PANELS):
            part = "" if start == 0 else f"-{start // _MOST_PANELS + 1}"
            note = f" Only {len(shown)} of {len(filled)} panels are drawn." if len(shown) < len(filled) else ""
            content = (measure, part, note, shown[start : start + _MOST_PANELS], styles, along, categories)
            plot = _plot(False, *content)
            yield replace(plot, narrow=_plot(True, *content).figure) if on_page else plot


def _style(name: str, hue: int, row: SweepRow) -> dict[str, Any]:
    linear = row.cell.model == "dc"
    return {
        "label": textwrap.fill(name, _LONGEST_KEY) or None,
        "color": _COLOURS[hue % len(_COLOURS)],
        "marker": _MARKERS[hue % len(_MARKERS)],
        "linestyle": "--" if linear else "-",
        "linewidth": 1.3 if linear else 2,
        "markersize": 4 if linear else 6,
    }


def _plot(
    narrow: bool,
    measure: Measure,
    part: str,
    note: str,
    panels: list[tuple[str, dict[str, dict[float, _Point | None]]]],
    styles: dict[str, dict[str, Any]],
    along: str,
    categories: list[str] | None,
) -> Plot:
    columns = 1 if narrow else 2 if len(panels) in (2, 4) else min(3, len(panels))
    width = NARROW if narrow else FULL if len(panels) > 1 else HALF
    drawn = dict.fromkeys(name for _, lines in panels for name, line in lines.items() if any(line.values()))
    legend_columns = max(1, int(_LETTERS_AN_INCH * width / (min(max(map(len, drawn)), _LONGEST_KEY) + 10)))
    ticks = [textwrap.fill(label(name, 96), 32) for name in categories or ()]
    longest = min(max(map(len, ticks), default=0), 32)
    slanted = (longest + 2) * len(ticks) > 0.7 * _LETTERS_AN_INCH * width / columns
    panel_height = 2.2 + slanted * 0.6 * longest / _LETTERS_AN_INCH
    legend_height = 0.2 * math.ceil(sum(1 + len(name) // _LONGEST_KEY for name in drawn) / legend_columns)
    figure = new_figure(width, 0.5 + panel_height * math.ceil(len(panels) / columns) + legend_height)
    points = [point for _, lines in panels for line in lines.values() for point in line.values() if point]
    for number, (title, lines) in enumerate(panels, 1):
        axes = figure.add_subplot(math.ceil(len(panels) / columns), columns, number)
        axes.set(title=title, xlabel=along + ", degrees" * (along == "Angle limit"))
        axes.set_ylabel(measure.unit if (number - 1) % columns == 0 else "")
        for rank, name in enumerate(drawn):
            # Points in one category stand side by side.
            aside = 0.0 if categories is None else min(0.14, 0.7 / len(drawn)) * (rank - (len(drawn) - 1) / 2)
            if any((line := lines.get(name, {})).values()):
                _draw_series(axes, {x + aside: line[x] for x in line}, styles[name], joined=categories is None)
        axes.update_datalim([(axes.dataLim.x0, 0), (axes.dataLim.x0, 1)])
        axes.autoscale_view()
        if categories is not None:
            axes.set_xticks(range(len(ticks)), ticks, rotation=35 * slanted, ha="right" if slanted else "center")
            axes.set_xlim(-0.5, len(categories) - 0.5)
        if measure is COST:
            money_axis(axes)
    legend_below(figure, legend_columns)
    if any(point.open for point in points):
        note += _OPEN_NOTE + ("." if measure is MU else "; its bar spans the values that the optimum may have.")
    return Plot(f"sweep-{measure.name}{part}", measure.title, measure.caption + note, figure)


def _draw_series(axes: Axes, line: dict[float, _Point | None], style: dict[str, Any], joined: bool) -> None:
    """The line breaks at a cell with no value."""
    ordered = sorted(line.items())
    values = [np.nan if point is None else point.value for _, point in ordered]
    if not joined and style["linestyle"] == "--":  # without a line, only the marker can tell the models apart
        style = {**style, "marker": "X", "markersize": 8}
    axes.plot([x for x, _ in ordered], values, **(style if joined else {**style, "linestyle": "none"}))
    if unsettled := [(x, point) for x, point in ordered if point is not None and point.open]:
        places, points = zip(*unsettled, strict=True)
        axes.vlines(places, [point.low for point in points], [point.high for point in points], style["color"], lw=1.2)
        hollow: dict[str, Any] = {**style, "label": None, "linestyle": "none", "markerfacecolor": WHITE}
        axes.plot(places, [point.value for point in points], **hollow)
