"""A map of any intensity, read at towers or at buses: a GeoTIFF, GeoJSON polygons, or a table."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point, check_degrees
from orgdt.hazard.exposure import Towers, bus_degrees
from orgdt.hazard.intensity import (
    INTENSITIES,
    LENGTH,
    MEASURES,
    PLAIN,
    SPEED,
    TEMPERATURE,
    Measure,
    measure_named,
    measure_of,
)
from orgdt.hazard.naming import Names
from orgdt.hazard.polygons import Area, read_areas
from orgdt.hazard.raster import is_raster, open_raster
from orgdt.hazard.wind import directions
from orgdt.io.files import PathLike
from orgdt.io.tables import cells
from orgdt.io.tables.columns import BUSES, LINES, ON_THE_GLOBE, Column, Holds, Kind
from orgdt.io.tables.geojson import is_geojson
from orgdt.io.tables.reader import Table, read_table
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

_PLACES = {"line": LINES.columns["line"], "bus": BUSES.columns["bus"], **ON_THE_GLOBE}
# A name with no unit is a plain number here, since the unit may be given apart.
_UNSTATED = Column(Holds.NUMBER, " ".join(f"{one.stems} {one.other_names}" for one in INTENSITIES.values()))
_TABLE = Kind(
    "map",
    {**_PLACES, **INTENSITIES, "intensity": _UNSTATED},
    tuple((*place, name) for place in (("line",), ("bus",), tuple(ON_THE_GLOBE)) for name in INTENSITIES),
)
_NO_READING = (-99, -999, -9999)
_MILDEST_C = 15.0


@dataclass(frozen=True, eq=False)
class Chart:
    """It has figures by line, by bus or by place. They are NaN where it has none."""

    path: PathLike
    instance: Instance
    measure: Measure | None  # of those figures, if it says
    by_line: Floats | None = None
    by_bus: Floats | None = None
    by_place: Callable[[Floats], Floats] | None = None  # of latitudes and longitudes
    extent: str = ""
    is_continuous: bool = True  # so that a gap in it is worth a warning
    source: str = ""

    def at_towers(self, towers: Towers) -> Floats:
        """In orgdt's unit."""
        if self.by_line is not None:
            return self._checked(self.by_line[towers.line], "line")
        if self.by_bus is not None:
            return self._checked(towers.between(self.by_bus[:, None])[:, 0], "line")
        assert self.by_place is not None
        x, y, z = towers.places.T
        degrees = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).T
        return self._checked(self.by_place(degrees), "line", degrees)

    def at_buses(self, buses: list[int], origin: Point | None) -> Floats:
        if self.by_bus is not None:
            return self._checked(self.by_bus[buses], "plant")
        if self.by_place is None:
            raise InputError(f"{self.path}: its figures are by line; those of plants must be by bus or by place")
        degrees = bus_degrees(self.instance, origin)[buses]
        return self._checked(self.by_place(degrees), "plant", degrees)

    def gaps(self, towers: Towers, met: Floats) -> str:
        """Warns of the towers for which it has no figure, and gives a clause on them."""
        lines = [self.instance.lines[line].id for line in np.unique(towers.line[np.isnan(met)])]
        if not lines or not self.is_continuous:
            return ""
        words = f"some or all of {counted(len(lines), 'line')}"
        logger.warning("%s: it has no figure for %s, where no tower fails: %s", self.path, words, listing(lines))
        return f", which has no figure for {words}"

    def _checked(self, figures: Floats, what: str, degrees: Floats | None = None) -> Floats:
        measure = self.measure or PLAIN
        figures = np.where((figures < 0) & (measure.quantity in (SPEED, LENGTH)), np.nan, measure.converted(figures))
        if not np.isfinite(figures).any():
            where = f". It spans {self.extent}, and the grid {_extent(degrees)}" if degrees is not None else ""
            raise InputError(f"{self.path}: the map misses the grid, as it has a figure for no {what}{where}")
        return figures


def read_map(path: PathLike, instance: Instance, wanted: Measure, unit: str | None, flag: str) -> Chart:
    """`wanted` is its curve's measure. `unit` is the planner's word for its own, which `flag` takes."""
    given = None if unit is None else measure_named(unit)
    if unit is not None and given is None:
        raise InputError(f"{flag} is {unit!r}; it must be one of {', '.join(one.unit or 'none' for one in MEASURES)}")
    if is_raster(path):
        chart = _from_raster(path, instance, given, flag)
    elif is_geojson(path) and (areas := read_areas(path)):
        chart = _from_areas(path, instance, areas, wanted)
    else:
        chart = _from_table(path, instance, read_table(path, _TABLE))
    measure = given or chart.measure or PLAIN
    if given and chart.measure and given != chart.measure:
        logger.warning("%s says that it holds %s, but it is read as %s as asked", path, chart.measure, given)
    if measure.quantity != wanted.quantity:
        cause = f"the map holds {measure}" if given or chart.measure else "the map states no unit"
        advice = f"Give a curve in the map's unit, or say what that is with {flag}"
        raise InputError(f"{path}: {cause}, and its curve is of {wanted}. {advice}")
    if measure != wanted and measure.quantity != TEMPERATURE:
        logger.warning("%s is in %s and its curve in %s, so the map is converted", path, measure.unit, wanted.unit)
    source = f"{chart.source or 'the map'} {Path(path).name}" + f", read in {measure.unit}" * bool(measure.unit)
    return replace(chart, measure=measure, source=source)


def _extent(degrees: Floats) -> str:
    (south, west), (north, east) = degrees.min(axis=0), degrees.max(axis=0)
    return f"latitudes {south:.4g} to {north:.4g} and longitudes {west:.4g} to {east:.4g}"


def _from_raster(path: PathLike, instance: Instance, given: Measure | None, flag: str) -> Chart:
    def by_place(degrees: Floats) -> Floats:
        with open_raster(path) as raster:
            figures = raster.readings(degrees)[0]
        return np.where(np.isin(figures, _NO_READING), np.nan, figures)

    with open_raster(path) as raster:
        stated = measure_named(raster.unit) if raster.unit else None
        if raster.unit and not (stated or given):
            raise ValueError(f"its unit is {raster.unit!r}, which is not known; give another, or none, with {flag}")
        return Chart(path, instance, stated, by_place=by_place, extent=raster.extent)


def _from_areas(path: PathLike, instance: Instance, areas: Sequence[Area], wanted: Measure) -> Chart:
    """Where areas overlap, the worst stands."""
    names = list(dict.fromkeys(name for area in areas for name in area.properties))
    found = {name: one for name in names if (one := _TABLE.heading(name)) and one[0] in INTENSITIES}
    if len(found) > 1:
        raise InputError(f"{path}: the properties {listing(map(repr, found))} could each be its intensity; keep one")
    if found:
        ((name, (column, unit)),) = found.items()
        measure, figures = measure_of({column: unit or 1.0}, path), [_figure(path, area, name) for area in areas]
    elif wanted == PLAIN:
        measure, figures = PLAIN, [1.0] * len(areas)
        logger.info("%s: no property is named intensity, so it is a perimeter, with an intensity of 1 inside", path)
    else:
        example = f"{wanted.column.partition('_')[0]}_{wanted.unit.strip('°').replace('/', '').lower()}"
        raise InputError(
            f"{path}: its curve is of {wanted}, and it has no property such as {example}: {listing(names)}"
        )
    severity = np.array(figures)
    if measure and measure.quantity == TEMPERATURE:
        severity = np.abs(measure.converted(severity) - _MILDEST_C)

    def by_place(degrees: Floats) -> Floats:
        order, met = np.argsort(degrees[:, 0]), np.full(len(degrees), np.nan)
        northwards = degrees[order]
        for at in np.argsort(severity, kind="stable"):
            if not np.isnan(figures[at]):
                met[order[areas[at].holds(northwards)]] = figures[at]
        return met

    extent = _extent(np.vstack([ring for area in areas for rings in area.polygons for ring in rings]))
    stated, source = None if measure == PLAIN else measure, "the map" if found else "the perimeter"
    return Chart(path, instance, stated, by_place=by_place, extent=extent, is_continuous=False, source=source)


def _figure(path: PathLike, area: Area, name: str) -> float:
    try:
        figure = cells.reading(area.properties.get(name, ""), ".")
    except ValueError as cause:
        raise InputError(f"{path}: feature {area.number}: {name} is {area.properties[name]!r}; {cause}") from None
    if figure is None:
        logger.warning("%s: feature %d has no %s, and is skipped", path, area.number, name)
    return np.nan if figure is None else figure


def _from_table(path: PathLike, instance: Instance, table: Table) -> Chart:
    measure = measure_of(table.units, path) or PLAIN
    # The reader has scaled the figures, which are wanted as they were written.
    scale, stated = 1.0 if measure.zero else measure.factor, None if measure == PLAIN else measure
    key = next((key for key in ("line", "bus") if key in table.columns), None)
    index = instance.line_index if key == "line" else instance.bus_index
    names, figures = Names(index, key or ""), dict[int | Point, float]()
    for row in table.rows:
        place = index[names.find(row)] if key else (row.needed("latitude"), row.needed("longitude"))
        if isinstance(place, tuple):
            try:
                check_degrees(*place)
            except InputError as error:
                raise row.fault(str(error)) from None
        figure = row.values.get(measure.column)
        if figure is not None and figure not in _NO_READING and figures.setdefault(place, figure) != figure:
            raise row.fault(f"that {key or 'place'} has another figure above; give each storm a file of its own")
    if not figures:
        raise InputError(f"{path}: it has no figure under its header")
    values, places = np.array(list(figures.values())) / scale, np.array(list(figures))
    if key is None:
        return Chart(path, instance, stated, by_place=_nearest(path, places, values), extent=_extent(places))
    listed = np.full(len(index), np.nan)
    listed[places] = values
    if key == "bus":
        return Chart(path, instance, stated, by_bus=listed)
    return Chart(path, instance, stated, by_line=listed, is_continuous=False)


def _nearest(path: PathLike, places: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """A point speaks for what lies no farther from it than the loneliest point does from its neighbour."""
    from scipy.spatial import KDTree

    if len(places) < 2:
        raise InputError(f"{path}: a map of points needs at least two")
    tree = KDTree(directions(*places.T))
    reach = tree.query(tree.data, k=2)[0][:, 1].max()

    def by_place(degrees: Floats) -> Floats:
        distances, nearest = tree.query(directions(*degrees.T))
        return np.where(distances <= reach, values[nearest], np.nan)

    return by_place
