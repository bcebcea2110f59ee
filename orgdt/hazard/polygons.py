"""The polygons of a GeoJSON layer (RFC 7946), and which places lie in them."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.json_file import JsonLimits, read_json
from orgdt.io.tables.geojson import check_in_degrees
from orgdt.io.tables.sheets import MAX_CELLS, MAX_TABLE_BYTES, Cell
from orgdt.io.text import counted

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Area:
    number: int  # of its feature
    properties: dict[str, Cell]
    polygons: list[list[Floats]]  # each is its outline and then its holes, in latitudes and longitudes

    def holds(self, northwards: Floats) -> Bools:
        """Of places in order of latitude. One is in a polygon if a ray to the east crosses its rings an odd time."""
        latitudes, held = northwards[:, 0], np.zeros(len(northwards), dtype=bool)
        for rings in self.polygons:
            starts, ends = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
            firsts, lasts = np.sort(latitudes.searchsorted([starts[:, 0], ends[:, 0]]), axis=0)
            west, inside = starts[:, 1].min(), np.zeros(len(northwards), dtype=bool)
            for edge in np.flatnonzero(firsts < lasts):
                (y0, x0), (y1, x1), beside = starts[edge], ends[edge], slice(firsts[edge], lasts[edge])
                y, x = northwards[beside].T
                inside[beside] ^= west + (x - west) % 360 < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
            held |= inside
        return held


def read_areas(path: PathLike) -> list[Area]:
    """None, if it is a layer of points."""
    document, areas = read_json(path, JsonLimits(MAX_TABLE_BYTES, MAX_CELLS)), []
    check_in_degrees(document, path)
    features = document.get("features", [document if "geometry" in document else {"geometry": document}])
    if not isinstance(features, list):
        raise InputError(f"{path}: not a GeoJSON layer: it has no list of features")
    for number, feature in enumerate(features, 1):
        try:
            polygons = [[_ring(ring) for ring in rings] for rings in _polygons(feature.get("geometry") or {}) if rings]
            properties = (feature.get("properties") or {}).items()
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(
                f"{path}: feature {number}: it is not a valid polygon, in longitudes and then latitudes (EPSG:4326)"
            ) from None
        if polygons:
            plain = {name: value for name, value in properties if isinstance(value, str | int | float)}
            areas.append(Area(number, plain, polygons))
    if 0 < len(areas) < len(features):
        logger.warning("%s: skipped %s with no polygon", path, counted(len(features) - len(areas), "feature"))
    return areas


def _polygons(geometry: dict[str, Any]) -> list[Any]:
    match geometry.get("type"):
        case "Polygon":
            return [geometry["coordinates"]]
        case "MultiPolygon":
            return list(geometry["coordinates"])
        case "GeometryCollection":
            return [polygon for part in geometry["geometries"] for polygon in _polygons(part)]
    return []


def _ring(corners: list[list[float]]) -> Floats:
    ring = np.array([(corner[1], corner[0]) for corner in corners], dtype=float)
    if len(ring) < 3 or not (np.abs(ring) <= (90, 360)).all():
        raise ValueError
    return ring
