"""A grid's shapes, and maps drawn from them in layers.

Each layer is one compound path. A map therefore stays small at any size of grid, and the page's script shows another
scenario by dealing the same shapes out to the layers afresh.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from orgdt.arrays import Bools, Floats
from orgdt.grid.instance import Instance
from orgdt.report.drawing import INK, label
from orgdt.report.positions import bus_positions, place_labels

MOST_ON_SMALL_MAP = 60  # buses
_SMALL, _LARGE = (450.0, 420.0), (810.0, 720.0)  # width and greatest height, in points
_MARGIN = 22.0
_LEGEND_ROW, _LEGEND_COLUMN = 14.0, 148.0
_PARALLEL_GAP = 7.0
_CLEARANCE, _DETOURS = 2.4, np.array([0, 1, -1, 2, -2, 3, -3, 4, -4])  # in radii of a bus
_MOST_ALL_NAMED = 150  # buses
_MOST_NAMES = 200

_CROSS = Path([(-1, -1), (1, 1), (-1, 1), (1, -1)], [Path.MOVETO, Path.LINETO] * 2)
# The shapes that sit on a line: outline, size, place along the line, and matplotlib's marker for the legend.
_MARKS = {
    "cross": (_CROSS, 0.75, 0.5, "x"),
    "square": (Path.unit_regular_polygon(4), 1.15, 0.5, "D"),
    "triangle": (Path.unit_regular_polygon(3), 1.35, 0.33, "^"),
    "hexagon": (Path.unit_regular_polygon(6), 1.15, 0.67, "h"),
}
_SQUARE = Path([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)], closed=True)


@dataclass(frozen=True)
class Layer:
    """`shape` is line, bus, ring, star or a mark on a line. Layers with no `legend` are left out of it."""

    name: str
    shape: str
    legend: str | None
    stroke: str = INK
    width: float = 0.8
    fill: str = "none"
    dashes: tuple[float, float] | None = None
    marker: str | None = None  # in the legend, where it is not the shape's own


class Canvas:
    def __init__(self, instance: Instance, shown: Bools, notable: Iterable[str], legend_entries: int) -> None:
        """`shown` marks the lines that can appear. The `notable` buses are the first to get their names."""
        count = len(instance.buses)
        self.small = count <= MOST_ON_SMALL_MAP
        self.width, most_height = _SMALL if self.small else _LARGE
        self._instance, self._columns = instance, int(self.width // _LEGEND_COLUMN)
        self._legend_height = _LEGEND_ROW * math.ceil(legend_entries / self._columns) + 12
        positions = bus_positions(instance, self.width - 2 * _MARGIN, most_height - 2 * _MARGIN)
        self._buses, self.note = np.add(positions.points, (_MARGIN, _MARGIN + self._legend_height)), positions.note
        self.height = float(math.ceil(self._buses[:, 1].max() + _MARGIN))
        self._scale = 1.0 if self.small else max(0.3, min(1.0, (100 / count) ** 0.35))
        self._radius, self._font_size = 5 * self._scale, 10 if self.small else 7.5
        self._curves, self._shown = self._line_curves(shown), shown
        self._notable = [instance.bus_index[name] for name in notable]

    def shape(self, kind: str, index: int) -> Path:
        if kind == "line":
            curve = self._curves[index]
            return Path(curve, [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        if kind in _MARKS:
            outline, size, along, _ = _MARKS[kind]
            centre = self._along(index, along)
        else:
            critical, centre = self._instance.buses[index].critical, self._buses[index]
            outline, size = (_SQUARE, 0.95) if critical else (Path.unit_circle(), 1.0)
            if kind == "ring":
                size += 0.6
            elif kind == "star":
                outline, size = Path.unit_regular_star(8, 0.68), 2.9
        return Path(np.asarray(outline.vertices) * size * self._radius + centre, outline.codes)

    def svg_shape(self, kind: str, index: int) -> str:
        """As SVG path data, whose y runs downwards."""
        letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
        parts = []
        for values, code in self.shape(kind, index).iter_segments(simplify=False):
            points = " ".join(f"{x:.1f} {self.height - y:.1f}" for x, y in np.reshape(values, (-1, 2)))
            parts.append("z" if code == Path.CLOSEPOLY else letters[code] + points)
        return "".join(parts)

    def draw(self, layers: Sequence[tuple[Layer, Iterable[int]]]) -> Figure:
        """Each layer with its members, from the bottom up."""
        figure = Figure(figsize=(self.width / 72, self.height / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, self.width), ylim=(0, self.height))
        axes.set_axis_off()
        marks = []
        for layer, members in layers:
            shapes = [self.shape(layer.shape, index) for index in members]
            if layer.shape in _MARKS and layer.shape != "cross":
                marks += [shape.get_extents().get_points().mean(axis=0) for shape in shapes]
            path = Path.make_compound_path(*shapes) if shapes else Path([(0, 0)], [Path.MOVETO])
            style = _line_style(layer, layer.width * self._scale)
            patch = PathPatch(path, ec=layer.stroke, fc=layer.fill, gid=f"layer-{layer.name}", clip_on=False, **style)
            axes.add_artist(patch)
        for name, x, y in self._labels(np.reshape(marks, (-1, 2))):
            axes.text(x, y, name, size=self._font_size, ha="center", va="center_baseline")
        listed = [layer for layer, _ in layers if layer.legend is not None]
        figure.legend(
            [_legend_handle(layer) for layer in listed],
            [str(layer.legend) for layer in listed],
            loc="upper center",
            bbox_to_anchor=(0.5, self._legend_height / self.height),
            ncols=self._columns,
            fontsize=9,
            columnspacing=1.6,
        )
        return figure

    def _line_curves(self, shown: Bools) -> Floats:
        """Each line as a quadratic curve: start, control point, end. Lines bow round buses, and parallel ones apart."""
        instance, corridors = self._instance, defaultdict(list)
        ends = [sorted((instance.bus_index[line.from_bus], instance.bus_index[line.to_bus])) for line in instance.lines]
        curves = np.zeros((len(ends), 3, 2))
        for index in np.flatnonzero(shown):
            corridors[tuple(ends[index])].append(index)
        for (first, second), members in corridors.items():
            start, end = self._buses[first], self._buses[second]
            normal = (end - start)[::-1] * (1, -1) / max(float(np.linalg.norm(end - start)), 1e-9)
            detour = self._detour(first, second, normal)
            for rank, index in enumerate(members):
                bow = detour + _PARALLEL_GAP * self._scale * (rank - (len(members) - 1) / 2)
                curves[index] = start, (start + end) / 2 + 2 * bow * normal, end
        return curves

    def _detour(self, first: int, second: int, normal: Floats) -> float:
        """The least bow with which a line clears the buses that it does not touch, or else the one that does best."""
        start, span = self._buses[first], self._buses[second] - self._buses[first]
        others = np.delete(self._buses, [first, second], axis=0) - start
        share = others @ span / max(float(span @ span), 1e-9)
        beside = (share > 0) & (share < 1)
        bows = self._radius * _DETOURS
        offsets = others[beside] @ normal - np.outer(bows, 4 * share[beside] * (1 - share[beside]))
        return float(bows[np.abs(offsets).min(axis=1, initial=_CLEARANCE * self._radius).argmax()])

    def _along(self, line: int, share: float | Floats) -> Floats:
        start, control, end = self._curves[line]
        point: Floats = (1 - share) ** 2 * start + 2 * share * (1 - share) * control + share**2 * end
        return point

    def _labels(self, marks: Floats) -> list[tuple[str, float, float]]:
        buses = self._instance.buses
        others = range(len(buses)) if len(buses) <= _MOST_ALL_NAMED else ()
        order = list(dict.fromkeys([*self._notable, *others]))[:_MOST_NAMES]
        traces = []
        for line in np.flatnonzero(self._shown).tolist():
            length = np.linalg.norm(self._curves[line, 2] - self._curves[line, 0])
            traces.append(self._along(line, np.linspace(0, 1, int(length) + 2)[:, None]))
        names = [(bus, label(buses[bus].id)) for bus in order]
        size = (self.width, self.height)
        return place_labels(names, self._buses, marks, traces, size, 1.45 * self._radius, self._font_size)


def _line_style(layer: Layer, width: float) -> dict[str, Any]:
    return {"linewidth": width, "linestyle": "solid" if layer.dashes is None else (0, layer.dashes)}


def _legend_handle(layer: Layer) -> Artist:
    if layer.shape == "line":
        return Line2D([], [], color=layer.stroke, solid_capstyle="butt", **_line_style(layer, layer.width))
    own: Any = _MARKS[layer.shape][3] if layer.shape in _MARKS else (8, 1, 0) if layer.shape == "star" else "o"
    size = {"ring": 10, "star": 12, "square": 6}.get(layer.shape, 7.5)
    return Line2D(
        [], [], ls="none", marker=layer.marker or own, ms=size, mec=layer.stroke, mfc=layer.fill, mew=layer.width
    )
