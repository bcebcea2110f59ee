"""Where a map draws each bus and its name, in points from the map's lower left corner."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from orgdt.arrays import Floats
from orgdt.grid.instance import Instance
from orgdt.importing.layout import lay_out

_WIDEST_SPACING = 36.0
_SPACING_SHARE = 0.5  # of the spacing of an even grid with as many buses
_MOST_STRETCH = 1.6  # of one direction against the other, to fill the frame
_MOST_MOVE = 2.0  # spacings, for three buses in four
_SPREAD_ROUNDS = 150
_MOST_FOR_STRESS = 1000  # buses; it weighs every pair
_STRESS_ROUNDS = 150
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_LETTER_WIDTH = 0.62  # of the font size
_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


@dataclass(frozen=True, eq=False)
class Positions:
    points: Floats
    note: str  # how far they can be trusted


def bus_positions(instance: Instance, width: float, most_height: float) -> Positions:
    """The instance's own positions with crowded buses moved apart, or a diagram where those cannot serve."""
    known = np.array([(math.nan,) * 2 if None in (bus.x, bus.y) else (bus.x, bus.y) for bus in instance.buses], float)
    missing = np.isnan(known[:, 0])
    ends = [(instance.bus_index[line.from_bus], instance.bus_index[line.to_bus]) for line in instance.lines]
    # Lines of one length read better than true ones, where a map is only a diagram.
    pairs = dict.fromkeys(((min(pair), max(pair)) for pair in ends), 1.0)
    given = lay_out(known, pairs) if missing.any() else known
    points, crowded = _fit(given, width, most_height)
    if missing.all():
        note = "The buses have no positions, so this is a diagram of their connections."
    else:
        note = "Not to scale: the map is stretched to fit, and crowded buses are drawn apart."
        note += " Buses with no position sit among their neighbours." if missing.any() else ""
    if (crowded or missing.all()) and pairs and 2 < len(known) <= _MOST_FOR_STRESS:
        diagram = _relieve_stress(lay_out(np.full_like(known, np.nan), pairs), list(pairs))
        diagram -= diagram.mean(axis=0)
        if missing.all():
            turn = np.linalg.eigh(diagram.T @ diagram)[1][:, ::-1]  # the long way across the page
        else:
            turn = orthogonal_procrustes(diagram, points - points.mean(axis=0))[0]
            note = "The buses lie too close together to be drawn in place, so this is a diagram of their connections."
        points = _fit(diagram @ turn, width, most_height)[0]
    return Positions(points, note)


def _fit(points: Floats, width: float, most_height: float) -> tuple[Floats, bool]:
    """The points stretched to the frame and spread, and whether spreading has scrambled them."""
    points = points - points.min(axis=0)
    extent = points.max(axis=0)
    if extent.any():
        fill = extent / (width, most_height)
        points /= np.maximum(fill, fill.max() / _MOST_STRETCH)
    height = max(float(points[:, 1].max()), 0.4 * most_height)
    points += ((width, height) - points.max(axis=0)) / 2
    spacing = min(_WIDEST_SPACING, _SPACING_SHARE * math.sqrt(width * height / len(points)))
    spread = _spread(points, spacing, (width, height))
    scrambled = np.quantile(np.linalg.norm(spread - points, axis=1), 0.75) > _MOST_MOVE * spacing
    spread[:, 1] -= spread[:, 1].min()
    return spread, bool(scrambled)


def _relieve_stress(points: Floats, pairs: list[tuple[int, int]]) -> Floats:
    """Stress majorisation (Gansner, Koren and North), which opens out the spurs that a first guess folds together."""
    count = len(points)
    graph = coo_array((np.ones(len(pairs)), np.array(pairs, dtype=np.int32).T), shape=(count, count))
    hops = csgraph.shortest_path(graph.tocsr(), directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 1
    np.fill_diagonal(hops, np.inf)
    weights = hops**-2
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    points = points + 0.01 * _directions(count)
    for _ in range(_STRESS_ROUNDS):
        across = np.hypot(*(np.subtract.outer(column, column) for column in points.T))
        pull = 1 / hops / np.maximum(across, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def _directions(count: int) -> Floats:
    turns = _GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([np.cos(turns), np.sin(turns)])


def _spread(points: Floats, spacing: float, size: tuple[float, float]) -> Floats:
    # Each bus has its own nudge and its own edge, so that two never stay at one point, even in a corner.
    nudge = 0.01 * spacing * _directions(len(points))
    points, low, high = points + nudge, np.abs(nudge), size - np.abs(nudge)
    for _ in range(_SPREAD_ROUNDS):
        first, second = KDTree(points).query_pairs(0.98 * spacing, output_type="ndarray").T
        if not len(first):
            break
        apart = points[second] - points[first]
        distance = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9)
        push, moves = apart / distance * (spacing - distance) / 2, np.zeros_like(points)
        np.add.at(moves, second, push)
        np.add.at(moves, first, -push)
        crowd = np.bincount(np.concatenate([first, second]), minlength=len(points))
        points = np.clip(points + moves / np.sqrt(np.maximum(crowd, 1))[:, None], low, high)
    return np.clip(points, low, high)


def place_labels(
    names: Iterable[tuple[int, str]],
    buses: Floats,
    marks: Floats,
    traces: Sequence[Floats],
    size: tuple[float, float],
    radius: float,
    font_size: float,
) -> list[tuple[str, float, float]]:
    """The centre of each (bus, name), on the side that covers the least of `traces`, which are points along lines.

    A name that would cover a bus, a mark or an earlier name is left out.
    """
    shape = (math.ceil(size[0]) + 1, math.ceil(size[1]) + 1)
    taken, ink = np.zeros(shape, dtype=bool), np.zeros(shape)

    def box(x: float, y: float, half_width: float, half_height: float) -> tuple[slice, slice]:
        return (
            slice(max(0, round(x - half_width)), round(x + half_width)),
            slice(max(0, round(y - half_height)), round(y + half_height)),
        )

    for x, y in (*buses, *marks):
        taken[box(x, y, radius, radius)] = True
    for trace in traces:
        ink[tuple(np.clip(trace.round().astype(int), 0, np.array(shape) - 1).T)] = 1
    placed, tree = [], KDTree(buses)
    for bus, name in names:
        half_width, half_height = _LETTER_WIDTH * font_size * len(name) / 2, font_size / 2
        options = []
        for across, up in _SIDES:
            reach = radius + (1 if across and up else 3)
            x, y = buses[bus] + (across * (reach + half_width), up * (reach + half_height))
            inside = half_width <= x <= size[0] - half_width and half_height <= y <= size[1] - half_height
            if inside and not taken[box(x, y, half_width, half_height)].any():
                # A name that is nearly as close to another bus could be read as that one's.
                rivals = tree.query_ball_point((x, y), 1.35 * math.dist((x, y), buses[bus]), return_length=True)
                options.append(((rivals, ink[box(x, y, half_width + 2, half_height + 2)].sum()), x, y))
        if options:
            _, x, y = min(options, key=lambda option: option[0])
            taken[box(x, y, half_width + 1, half_height + 1)] = True
            placed.append((name, float(x), float(y)))
    return placed
