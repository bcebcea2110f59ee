"""Where a map puts each bus, line and DC link: in their true places, or in a diagram."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.instance import Instance
from orgdt.grid.projection import middle
from orgdt.importing.layout import lay_out
from orgdt.report.maps.coast import CREDIT
from orgdt.report.maps.geography import Geography, Mercator
from orgdt.report.maps.positions import bus_positions

MOST_ON_SMALL_MAP = 60  # buses
MARGIN = 22.0  # points, around what a view must show
RADIUS = 5.0  # points, of a bus that has room
LEAST_SCALE, ROOMY = 0.32, 28.0  # symbols shrink, down to this share, once buses are fewer points apart than this

_SMALL, _LARGE = (450.0, 420.0), (810.0, 720.0)  # width and greatest height, in points
_TRUE_SMALL, _TRUE_LARGE = (450.0, 380.0), (810.0, 500.0)
_LEAST_VIEW_KM, _LEAST_REACH_KM = 10.0, 400.0
_PARALLEL_GAP, _WIDEST_CORRIDOR = 1.4, 5.6  # in radii of a bus, as are the next two
_CLEARANCE, _DETOURS = 2.4, np.array([0, 1, -1, 2, -2, 3, -3, 4, -4])
_ROOM_FOR_NAME = 18.0  # points to the next place, on a large true map
_STRAYS = 0.05  # the share of the damage, on each side, that the opening view may leave out


@dataclass(frozen=True, eq=False)
class Layout:
    """A box is a lower left and an upper right corner. The branches are the instance's lines, and then its links."""

    points: Floats
    ends: Ints  # by branch
    shown: Bools  # by branch: it can appear
    size: tuple[float, float]  # of the still figure's frame, in points
    limits: Floats  # the box that a reader can move about in
    geography: Geography | None
    note: str  # how far the map can be trusted

    @classmethod
    def of(cls, instance: Instance, lines_shown: Bools) -> "Layout":
        index, small = instance.bus_index, len(instance.buses) <= MOST_ON_SMALL_MAP
        pairs = [(one.from_bus, one.to_bus) for one in instance.lines]
        pairs += [(one.from_bus, one.to_bus) for one in instance.links]
        ends = np.sort(np.array([(index[start], index[end]) for start, end in pairs], dtype=int).reshape(-1, 2))
        shown = np.append(lines_shown, np.ones(len(instance.links), dtype=bool))
        degrees = np.array([(bus.longitude, bus.latitude) for bus in instance.buses], dtype=float)
        placed = ~np.isnan(degrees[:, 0])
        if 2 * placed.sum() <= len(placed):
            width, most_height = _SMALL if small else _LARGE
            positions = bus_positions(instance, width - 2 * MARGIN, most_height - 2 * MARGIN)
            size = (width, float(np.ceil(np.ptp(_box(positions.points)[:, 1]) + 2 * MARGIN)))
            return cls(positions.points, ends, shown, size, _around(positions.points, width), None, positions.note)
        projection = Mercator(*middle(degrees[placed, ::-1].tolist()))
        degrees[:, 0] = projection.near(degrees[:, 0])
        points, note = projection.points(degrees), f"North is up, and the scale is that of the map's middle. {CREDIT}"
        if not placed.all():
            points = lay_out(points, dict.fromkeys(map(tuple, ends.tolist()), 1.0))
            note += f" Buses with no latitude and longitude ({(~placed).sum():,}) are drawn among their neighbours."
        limits = _around(points, _LEAST_REACH_KM)
        geography = Geography.of(projection, limits, instance.storm_paths)
        return cls(points, ends, shown, _TRUE_SMALL if small else _TRUE_LARGE, limits, geography, note)

    @property
    def small(self) -> bool:
        return len(self.points) <= MOST_ON_SMALL_MAP

    @cached_property
    def whole(self) -> Floats:
        return _box(self.points)

    def opening(self, damage: Floats, notable: Bools) -> Floats:
        """A large map opens on nearly all of the `damage`, a weight for each bus, and on every `notable` bus."""
        if self.small or not (damage.any() or notable.any()):
            return self.whole
        corners = np.empty((0, 2))
        if damage.any():
            order = self.points.argsort(axis=0)
            share = damage[order].cumsum(axis=0) / damage.sum()
            ranks = np.array([(share > _STRAYS).argmax(axis=0), (share >= 1 - _STRAYS).argmax(axis=0)])
            corners = np.take_along_axis(np.sort(self.points, axis=0), ranks, axis=0)
        return _box(np.concatenate([corners, self.points[notable]]))

    def zoom(self, box: Floats) -> float:
        """Points to a unit, with `box` filling the still figure."""
        return float(((np.array(self.size) - 2 * MARGIN) / (box[1] - box[0])).min())

    @cached_property
    def room(self) -> Floats:
        """By bus, how far it is to the nearest bus in another place."""
        distances = KDTree(np.unique(self.points, axis=0)).query(self.points, k=2)[0][:, 1]
        return np.where(np.isfinite(distances), distances, _LEAST_VIEW_KM)

    def spacing(self, box: Floats) -> float:
        """The typical room in `box`."""
        inside = ((self.points >= box[0]) & (self.points <= box[1])).all(axis=1)
        return float(np.median(self.room[inside] if inside.any() else self.room))

    @cached_property
    def naming_zoom(self) -> Floats:
        """By bus, the zoom from which its name would not hide its neighbours."""
        return _ROOM_FOR_NAME / self.room if self.geography and not self.small else np.zeros(len(self.points))

    def scale(self, box: Floats) -> float:
        """Of the symbols, with `box` filling the still figure."""
        return float(np.clip(self.spacing(box) * self.zoom(box) / ROOMY, LEAST_SCALE, 1))

    @cached_property
    def bows(self) -> Floats:
        """How far each branch curves aside, in radii of a bus: parallel ones apart, and a diagram's round its buses."""
        corridors, bows = defaultdict(list), np.zeros(len(self.ends))
        # The first bus in each place stands for the others there, whose lines run in the same corridors.
        _, firsts, places = np.unique(self.points, axis=0, return_index=True, return_inverse=True)
        ends = firsts[places.ravel()][self.ends]
        for branch in np.flatnonzero(self.shown):
            corridors[tuple(sorted(ends[branch]))].append(branch)
        radius = RADIUS * self.scale(self.whole) / self.zoom(self.whole)
        for (first, second), members in corridors.items():
            detour = 0.0 if self.geography else self._detour(first, second, radius)
            gap = min(_PARALLEL_GAP, _WIDEST_CORRIDOR / len(members))
            bows[members] = detour + gap * (np.arange(len(members)) - (len(members) - 1) / 2)
        return np.where(ends[:, 0] > ends[:, 1], -bows, bows)

    def _detour(self, first: int, second: int, radius: float) -> float:
        """The least bow with which a line clears the buses that it does not touch, or else the one that does best."""
        start, span = self.points[first], self.points[second] - self.points[first]
        others = np.delete(self.points, [first, second], axis=0) - start
        share = others @ span / max(float(span @ span), 1e-9)
        beside = (share > 0) & (share < 1)
        offsets = others[beside] @ normal(span) / radius - np.outer(_DETOURS, 4 * share[beside] * (1 - share[beside]))
        return float(_DETOURS[np.abs(offsets).min(axis=1, initial=_CLEARANCE).argmax()])


def normal(span: Floats) -> Floats:
    """The unit vector to the right of `span`, which is the side of a positive bow."""
    unit: Floats = span[::-1] * (1, -1) / max(float(np.linalg.norm(span)), 1e-9)
    return unit


def _box(points: Floats) -> Floats:
    low, high = points.min(axis=0), points.max(axis=0)
    spare = np.maximum(_LEAST_VIEW_KM - (high - low), 0) / 2
    return np.array([low - spare, high + spare])


def _around(points: Floats, least_reach: float) -> Floats:
    box = _box(points)
    reach = max(1.2 * float(np.ptp(box, axis=0).max()), least_reach)
    return np.array([box.mean(axis=0) - reach, box.mean(axis=0) + reach])
