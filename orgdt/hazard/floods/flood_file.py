"""A GeoTIFF or a table of depths, read at an instance's substations."""

import logging
import math
from pathlib import Path

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point, unproject
from orgdt.hazard.floods.flood import METRES_IN, SPELLINGS, Flood, in_metres, unit_named
from orgdt.hazard.naming import Names
from orgdt.hazard.raster import Raster, is_raster, open_raster
from orgdt.io.files import PathLike
from orgdt.io.tables.columns import Column, Holds, Kind
from orgdt.io.tables.reader import read_tables
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)


def read_flood(path: PathLike, instance: Instance, *, unit: str | None = None, origin: Point | None = None) -> Flood:
    """The depths at the instance's substations, from a GeoTIFF in any coordinate system or from a table.

    `unit` is that of the file's depths: "m", "ft", "cm", "mm" or "in". `origin` is as for `sample_hurricanes`.
    """
    given = None if unit is None else unit_named(unit)
    if unit is not None and given is None:
        raise InputError(f"the unit of depth is {unit!r}; it must be one of {', '.join(METRES_IN)}")
    if not any(bus.substation for bus in instance.buses):
        raise InputError(
            "a flood needs substations, and no bus is in one. Import the case again with a table that gives each bus "
            "its substation, or its latitude and longitude"
        )
    if is_raster(path):
        places = _places(instance, origin)
        with open_raster(path) as raster:
            return _from_raster(raster, Path(path).name, places, given)
    return _from_table(path, instance, given)


def _places(instance: Instance, origin: Point | None) -> dict[str, set[Point]]:
    """Those of each substation's buses. A position that `import` only laid out is of no use on a map of water."""
    places: dict[str, set[Point]] = {}
    for bus in instance.buses:
        if bus.substation is not None:
            own = places.setdefault(bus.substation, set())
            if bus.latitude is not None and bus.longitude is not None:
                own.add((bus.latitude, bus.longitude))
            elif origin is not None and bus.x is not None and bus.y is not None:
                own.add(unproject((bus.x, bus.y), origin))
    if not any(places.values()):
        raise InputError(
            "a raster needs real positions, and no substation's bus has a latitude and longitude. Import the case "
            "again with a table of them, or give the depths as a table of substation and depth_m"
        )
    return places


def _from_raster(raster: Raster, name: str, places: dict[str, set[Point]], given: str | None) -> Flood:
    unit, whence = _unit(raster, name, given)
    spots = list(set().union(*places.values()))
    readings = {
        spot: float(figure)
        for spot, figure, inside in zip(spots, *raster.readings(np.array(spots)), strict=True)
        if inside
    }
    if not readings:
        raise ValueError(f"it covers no substation; it spans {raster.extent}. Check the signs of the longitudes")
    depths, gaps = {}, dict[str, list[str]]()
    for substation, own in places.items():
        covered = [readings[place] for place in own if place in readings]
        known = [value for value in covered if not math.isnan(value)]
        if known and max(known) >= 0:
            try:
                depths[substation] = in_metres(max(known), unit)
            except ValueError as cause:
                raise ValueError(f"at substation {substation!r}, {cause}") from None
        else:
            gap = "with a negative depth" if known else "on cells with no data" if covered else "outside the raster"
            gaps.setdefault(gap if own else "with no real position", []).append(substation)
    return Flood(depths_m=depths, source=f"{name}, read in {unit} {whence}{_taken_as_dry(name, gaps)}")


def _taken_as_dry(file: str, gaps: dict[str, list[str]]) -> str:
    """Warns of the substations that have no depth, by cause, and gives a clause on them for the flood's source."""
    kinds = {f"{counted(len(names), 'substation')} {gap}": names for gap, names in gaps.items() if names}
    for kind, names in kinds.items():
        logger.warning("%s: taken as dry, %s: %s", file, kind, listing(names))
    return f", with {' and '.join(kinds)} taken as dry" if kinds else ""


def _unit(raster: Raster, name: str, given: str | None) -> tuple[str, str]:
    """The unit of the depths, and how it is known."""
    stated = raster.unit and unit_named(raster.unit)
    if given is not None:
        if stated and stated != given:
            logger.warning("%s says that its depths are in %s, but they are read in %s as asked", name, stated, given)
        return given, "as the planner said"
    if stated:
        return stated, "as the file says"
    if raster.unit:
        raise ValueError(f"its unit is {raster.unit!r}, which is no known unit of depth; give one with --flood-unit")
    if raster.is_mapped_in_feet:
        raise ValueError("its map is in feet, and it states no unit for its depths; give --flood-unit ft or m")
    logger.warning("%s states no unit, so its depths are taken as metres. If they are feet, give --flood-unit ft", name)
    return "m", "by assumption, since the file states no unit"


def _depths_kind(given: str | None) -> Kind:
    factors = {spelling: METRES_IN[unit] for spelling, unit in SPELLINGS.items()}
    factors |= {"": METRES_IN[given]} if given else {}
    columns = {
        "substation": Column(Holds.NAME, "substation_id sub sub_id station"),
        "depth_m": Column(Holds.READING, "", factors, "depth flood flood_depth water_depth", "depth_m or depth_ft"),
    }
    return Kind("depths", columns, (("substation", "depth_m"),))


def _from_table(path: PathLike, instance: Instance, given: str | None) -> Flood:
    """The sheets of a workbook are parts of one flood."""
    substations = Names(instance.substation_index, "substation")
    depths, units = dict[str, float | None](), list[str]()
    for table in read_tables(path, [_depths_kind(given)]):
        units.append(unit := next(unit for unit, factor in METRES_IN.items() if factor == table.units["depth_m"]))
        if given not in (None, unit):
            raise InputError(f"{path}: its header says that the depths are in {unit}, not {given}")
        for row in table.rows:
            name, depth = substations.find(row), row.values.get("depth_m")
            try:
                depth = depth and in_metres(depth / METRES_IN[unit], unit)
            except ValueError as cause:
                raise row.fault(str(cause)) from None
            if depths.setdefault(name, depth) != depth:
                raise row.fault(f"substation {name!r} has another depth above; give each storm a file of its own")
    if not depths:
        raise InputError(f"{path}: it has no row under its header")
    file, known = Path(path).name, {name: depth for name, depth in depths.items() if depth is not None}
    dry = _taken_as_dry(file, {"with no figure": [name for name in depths if name not in known]})
    return Flood(depths_m=known, source=f"the table {file}, in {' and '.join(dict.fromkeys(units))}{dry}")
