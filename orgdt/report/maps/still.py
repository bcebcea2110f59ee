"""A map's opening view as a figure: for files, and for a page without scripts. `map-drawing.js` draws the same."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from orgdt.arrays import Floats
from orgdt.grid.projection import KM_PER_MILE
from orgdt.report.drawing import GREY, INK, PALE, WHITE
from orgdt.report.maps.geography import Geography
from orgdt.report.maps.layers import COLOURS, LEAST_BOLD_SCALE, LOOP, SQUARE, SYMBOLS, Drawing, Layer, Scene
from orgdt.report.maps.layout import RADIUS, normal
from orgdt.report.maps.positions import place_labels

GRATICULE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)  # degrees
_LEGEND_ROW, _LEGEND_COLUMN = 14.0, 148.0
_GRATICULE_GAP, _LONGEST_BAR = 90.0, 80.0  # points


def still_figure(drawing: Drawing, scene: Scene) -> Figure:
    return _Still(drawing).draw(scene)


class _Still:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._layout = drawing, drawing.layout
        self._size = np.array(self._layout.size)
        self._zoom, self._scale = self._layout.zoom(drawing.opening), self._layout.scale(drawing.opening)
        self._corner = drawing.opening.mean(axis=0) - self._size / 2 / self._zoom
        self._buses = self._placed(self._layout.points)
        ends = self._buses[self._layout.ends]
        self._in_sight = {
            "buses": ((self._buses >= 0) & (self._buses <= self._size)).all(axis=1),
            "branches": ((ends.max(axis=1) >= 0) & (ends.min(axis=1) <= self._size)).all(axis=1),
        }
        self._listed = [layer for layer in drawing.layers if layer.legend is not None]
        self._columns = int(self._size[0] // _LEGEND_COLUMN)
        legend_height = _LEGEND_ROW * math.ceil(len(self._listed) / self._columns) + 12
        width, height = self._size
        self._figure = Figure(figsize=(width / 72, (height + legend_height) / 72))
        self._foot = legend_height / (height + legend_height)
        self._axes = self._figure.add_axes((0, self._foot, 1, 1 - self._foot), xlim=(0, width), ylim=(0, height))
        self._axes.set_axis_off()

    def draw(self, scene: Scene) -> Figure:
        if (geography := self._layout.geography) is not None:
            self._ground(geography)
        marks = []
        for layer in self._drawing.layers:
            members = np.flatnonzero(scene.members[layer.name] & self._in_sight.get(layer.on, True)).tolist()
            shapes = [shape for member in members for shape in self._shapes(layer, member)]
            if layer.shape in ("diamond", "triangle", "hexagon"):
                marks += [np.asarray(shape.vertices).mean(axis=0) for shape in shapes]
            style = _line_style(layer, layer.width * (1 if layer.on == "storms" else self._scale_of(layer)))
            self._patch(shapes, ec=layer.stroke, fc=layer.fill, gid=f"layer-{layer.name}", **style)
        self._names(np.reshape(marks, (-1, 2)))
        if geography is not None:
            self._scale_bar(geography)
        self._axes.text(6, self._size[1] - 5, scene.heading, va="top", weight="bold")
        self._figure.legend(
            [_legend_handle(layer, self._listed) for layer in self._listed],
            [str(layer.legend) for layer in self._listed],
            loc="upper center",
            bbox_to_anchor=(0.5, self._foot),
            ncols=self._columns,
            fontsize=9,
            columnspacing=1.2,
        )
        return self._figure

    def _placed(self, points: Floats) -> Floats:
        placed: Floats = (points - self._corner) * self._zoom
        return placed

    def _scale_of(self, layer: Layer) -> float:
        return max(self._scale, LEAST_BOLD_SCALE) if layer.bold else self._scale

    def _patch(self, shapes: list[Path], **style: Any) -> None:
        if shapes:
            self._axes.add_artist(PathPatch(Path.make_compound_path(*shapes), **style))

    def _areas(self, rings: Iterable[Floats]) -> list[Path]:
        """Of a run of corners beyond one side of the frame only the ends are kept, which changes nothing in sight."""
        areas = []
        for ring in map(self._placed, rings):
            for axis, sign in ((0, 1), (0, -1), (1, 1), (1, -1)):
                beyond = sign * (ring[:, axis] - self._size[axis] / 2) > self._size[axis] / 2 + 1
                ring = ring[~(beyond & np.roll(beyond, 1) & np.roll(beyond, -1))]
            if len(ring) > 2:
                areas.append(_polygon(ring))
        return areas

    def _shapes(self, layer: Layer, member: int) -> list[Path]:
        radius = RADIUS * self._scale_of(layer)
        if layer.on == "storms":
            assert self._layout.geography is not None
            storm = self._layout.geography.storms[member]
            return (
                self._areas(getattr(storm, layer.name)) if layer.shape == "swath" else [Path(self._placed(storm.track))]
            )
        if layer.shape == "line":
            curve = self._curve(member)
            if (curve[0] != curve[2]).any():
                return [Path(curve, [Path.MOVETO, Path.CURVE3, Path.CURVE3])]
            return [Path.circle(curve[0], LOOP * radius)] * layer.bold
        symbol = SYMBOLS[layer.shape]
        centre = self._buses[member] if symbol.along is None else self._along(member, symbol.along)
        outline = SQUARE if symbol.square_if_critical and self._drawing.critical[member] else symbol.outline
        size = symbol.size * radius
        return [Path.circle(tuple(centre), size) if outline is None else _polygon(outline * size + centre)]

    def _curve(self, branch: int) -> Floats:
        """The start, the control point and the end of a quadratic curve."""
        start, end = self._buses[self._layout.ends[branch]]
        bow = self._layout.bows[branch] * RADIUS * self._scale
        return np.array([start, (start + end) / 2 + 2 * bow * normal(end - start), end])

    def _along(self, branch: int, share: float | Floats) -> Floats:
        start, control, end = self._curve(branch)
        point: Floats = (1 - share) ** 2 * start + 2 * share * (1 - share) * control + share**2 * end
        return point

    def _names(self, marks: Floats) -> None:
        traces, in_sight = [], self._in_sight["buses"]
        for branch in np.flatnonzero(self._layout.shown & self._in_sight["branches"]).tolist():
            length = min(float(np.ptp(self._curve(branch), axis=0).sum()), 2 * self._size.max())
            traces.append(self._along(branch, np.linspace(0, 1, int(length) + 2)[:, None]))
        rank = np.cumsum(in_sight) - 1
        wanted = list(self._drawing.names.items())[: self._drawing.most_names]
        names = [
            (int(rank[bus]), name)
            for bus, name in wanted
            if in_sight[bus] and self._layout.naming_zoom[bus] <= self._zoom
        ]
        walls = [self._scale_of(layer) for layer in self._drawing.layers if layer.shape in ("wall", "shield", "wedge")]
        font_size, clearance = (
            10 if self._layout.small else 7.5,
            RADIUS * (2.1 * walls[0] if walls else 1.45 * self._scale),
        )
        if names:
            buses, size = self._buses[in_sight], self._layout.size
            for name, x, y in place_labels(names, buses, marks, traces, size, clearance, font_size):
                self._axes.text(x, y, name, size=font_size, ha="center", va="center_baseline")

    def _ground(self, geography: Geography) -> None:
        frame, projection = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * self._size, geography.projection
        self._patch([_polygon(frame)], fc=COLOURS["sea"], lw=0)
        self._patch(self._areas(geography.land), fc=COLOURS["land"], ec=COLOURS["coast"], lw=0.6, gid="layer-land")
        low, high = projection.degrees(self._corner + frame[[0, 2]] / self._zoom)
        least = (high[0] - low[0]) * _GRATICULE_GAP / self._size[0]
        step = next((step for step in GRATICULE_STEPS if step >= least), GRATICULE_STEPS[-1])
        rules = []
        for axis, letters in enumerate(("EW", "NS")):
            for degrees in step * np.arange(math.ceil(low[axis] / step), math.floor(high[axis] / step) + 1):
                at = self._placed(projection.points(np.array([[degrees, degrees]])))[0, axis]
                rules.append(Path([(0, at), (self._size[0], at)] if axis else [(at, 0), (at, self._size[1])]))
                turned = (degrees + 180) % 360 - 180
                x, y = (self._size[0] - 3, at + 2) if axis else (at - 2, 3)
                if (y if axis else x) > 30 and y < self._size[1] - 10:
                    text = f"{abs(round(turned, 2)):g}°{letters[int(turned < 0)]}"
                    self._axes.text(x, y, text, size=7.5, color=GREY, ha="right")
        self._patch(rules, fc="none", ec=COLOURS["graticule"], lw=0.5)
        self._patch([_polygon(frame)], fc="none", ec=PALE, lw=1, zorder=2)

    def _scale_bar(self, geography: Geography) -> None:
        points_a_km = self._zoom / geography.projection.km_a_unit(self._drawing.opening[:, 1].mean())
        ends = []
        for unit, points, y in (("miles", points_a_km * KM_PER_MILE, 32), ("km", points_a_km, 20)):
            power = 10.0 ** math.floor(math.log10(_LONGEST_BAR / points))
            length = max(step * power for step in (1, 2, 5) if step == 1 or step * power * points <= _LONGEST_BAR)
            ends.append(end := 12 + length * points)
            bar = Path([(12, y + 3), (12, y), (end, y), (end, y + 3)])
            self._patch([bar], fc="none", ec=INK, lw=1, gid=f"layer-{unit}", zorder=5)
            self._axes.text(
                end + 4, y - 1, f"{length:g} {'mile' if (length, unit) == (1, 'miles') else unit}", size=8, zorder=5
            )
        box = np.array([(6, 14), (max(ends) + 46, 14), (max(ends) + 46, 40), (6, 40)])
        self._patch([_polygon(box)], fc=WHITE, alpha=0.85, lw=0, zorder=4)


def _polygon(corners: Floats) -> Path:
    return Path(np.vstack([corners, corners[0]]), closed=True)


def _line_style(layer: Layer, width: float) -> dict[str, Any]:
    return {"linewidth": width, "linestyle": "solid" if layer.dashes is None else (0, layer.dashes)}


def _legend_handle(layer: Layer, layers: list[Layer]) -> Any:
    if layer.shape == "swath":  # it lies on those before it, as it does on the map
        return tuple(Patch(fc=one.fill, lw=0) for one in layers[: layers.index(layer) + 1])
    if layer.shape not in SYMBOLS:
        return Line2D([], [], color=layer.stroke, solid_capstyle="butt", **_line_style(layer, layer.width))
    symbol = SYMBOLS[layer.shape]
    marker: Any = "o" if symbol.outline is None else _polygon(symbol.outline)
    size = min(7.5 * symbol.size, 11)
    return Line2D(
        [], [], ls="none", marker=marker, ms=size, mec=layer.stroke, mfc=layer.fill, mew=min(layer.width, 1.6)
    )
