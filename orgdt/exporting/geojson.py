"""The tables' rows as GeoJSON features (RFC 7946). A line is drawn straight between its buses."""

import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from orgdt.errors import InputError
from orgdt.exporting.selection import Row, Selection
from orgdt.exporting.tables import TABLES, chosen_tables
from orgdt.grid.instance import Instance
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

Position = tuple[float, float]  # longitude, latitude

MAX_FEATURES = 2_000_000

_USUAL = ("upgrades", "defeating_lines", "scenario_buses", "scenario_lines", "scenario_links", "scenario_substations")
_WITH_A_PLACE = (*_USUAL, "buses", "lines")
_DECIMALS = 6  # about 10 cm


def geojson_text(selection: Selection, names: str | Iterable[str] | None) -> str:
    tables = chosen_tables(selection, names, _USUAL)
    if placeless := [name for name in tables if name not in _WITH_A_PLACE]:
        raise InputError(f"the table {placeless[0]} has no place on a map; choose from {', '.join(_WITH_A_PLACE)}")
    if (count := sum(table.count(selection) for table in tables.values() if table.count)) > MAX_FEATURES:
        raise InputError(
            f"it would hold {count:,} features, over {MAX_FEATURES:,}; choose a scenario, or use --keep telling"
        )
    places = _Places(selection.instance)
    features = []
    for name, table in tables.items():
        for cells in table.cells(selection):
            row = dict(zip(table.columns, cells, strict=True))
            features.append(
                _json({"type": "Feature", "geometry": places.geometry(row), "properties": {"table": name} | row})
            )
    about = next(iter(TABLES["summary"].rows(selection))) | {
        "notes": [row["note"] for row in TABLES["notes"].rows(selection)]
    }
    return f'{{"type": "FeatureCollection", "orgdt": {_json(about)}, "features": [\n' + ",\n".join(features) + "\n]}\n"


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


class _Places:
    def __init__(self, instance: Instance) -> None:
        self._buses: dict[object, Position] = {}
        self._substations: dict[object, list[Position]] = defaultdict(list)
        for bus in instance.buses:
            if bus.latitude is not None and bus.longitude is not None:
                self._buses[bus.id] = position = _rounded(math.remainder(bus.longitude, 360), bus.latitude)
                self._substations[bus.substation].append(position)
        if not self._buses:
            raise InputError(
                "GeoJSON needs real positions, and no bus of this study has a latitude and longitude (x and y are only "
                "miles on a plane); give them in the buses table of `orgdt import`, or export a workbook instead"
            )
        if missing := [bus.id for bus in instance.buses if bus.id not in self._buses]:
            logger.warning("features at these buses have no geometry, as they have no position: %s", listing(missing))

    def geometry(self, row: Row) -> dict[str, Any] | None:
        if row.get("from_bus"):
            start, end = self._buses.get(row["from_bus"]), self._buses.get(row["to_bus"])
            return _line(start, end) if start and end else None
        if row.get("bus"):
            position = self._buses.get(row["bus"])
        else:  # a substation is drawn at its first bus
            position = next(iter(self._substations[row["substation"]]), None)
        return {"type": "Point", "coordinates": position} if position else None


def _line(start: Position, end: Position) -> dict[str, Any]:
    """One with no length, such as a transformer, is a point. One that crosses the 180th meridian is cut there."""
    if abs(start[0]) == 180:
        start = math.copysign(180, end[0]), start[1]
    if abs(end[0]) == 180:
        end = math.copysign(180, start[0]), end[1]
    if start == end:
        return {"type": "Point", "coordinates": start}
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    latitude = start[1] + (end[1] - start[1]) * (edge - start[0]) / (end[0] + 2 * edge - start[0])
    parts = [[start, _rounded(edge, latitude)], [_rounded(-edge, latitude), end]]
    return {"type": "MultiLineString", "coordinates": parts}


def _rounded(longitude: float, latitude: float) -> Position:
    return round(longitude, _DECIMALS), round(latitude, _DECIMALS)
