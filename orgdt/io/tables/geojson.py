"""A GeoJSON layer (RFC 7946) as a sheet: a row for each feature, with its properties and its position."""

import logging
import re
from pathlib import Path
from statistics import fmean
from typing import Any

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.json_file import JsonLimits, read_json
from orgdt.io.tables.columns import BUSES, TRACK
from orgdt.io.tables.sheets import MAX_CELLS, MAX_TABLE_BYTES, Cell, Sheet
from orgdt.io.tables.units import squeezed
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

_SUFFIXES = (".geojson", ".json")
_IN_DEGREES = re.compile(r"(CRS84|CRS83|\b4326|\b4269|\b4258)$")  # WGS 84, and the datums within a metre or two of it
_LINES = ("LineString", "MultiLineString")
_KEYS = ("bus", "critical_bus", "substation")
_IDS = ("id", "name")


def is_geojson(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


def read_layer(path: PathLike) -> Sheet:
    document = read_json(path, JsonLimits(MAX_TABLE_BYTES, MAX_CELLS))
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path}: not a GeoJSON layer: it has no list of features")
    _check_degrees(document, path)
    rows: list[tuple[int, dict[str, Cell]]] = []
    for number, feature in enumerate(features, 1):
        try:
            geometry = feature.get("geometry") or {}
            if geometry.get("type") not in _LINES:
                properties = _properties(feature)
                if "id" in feature and not any(_is_key(name) or squeezed(name) in _IDS for name in properties):
                    properties["id"] = str(feature["id"])  # the last resort, as it is often a mere row number
                rows.append((number, properties | _position(geometry)))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: feature {number}: it is not a valid point or polygon with properties") from None
    if len(rows) < len(features):
        logger.warning("%s: skipped %s, as only points are read", path, counted(len(features) - len(rows), "line"))
    names = list(dict.fromkeys(name for _, row in rows for name in row))
    if len(names) * len(rows) > MAX_CELLS:
        raise InputError(f"{path}: it is beyond the limit of {MAX_CELLS:,} cells")
    grid = [(number, [row.get(name, "") for name in names]) for number, row in rows]
    return Sheet(Path(path).stem, str(path), [(0, _keyed(names, path)), *grid], row_noun="feature")


def _check_degrees(document: dict[str, Any], path: PathLike) -> None:
    """GIS programs still write the `crs` of the older GeoJSON."""
    crs = document.get("crs")
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str(properties.get("name", "")) if isinstance(properties, dict) else ""
    if name and not _IN_DEGREES.search(name):
        raise InputError(f"{path}: its coordinates are in {name[:80]}; export it in WGS 84 (EPSG:4326)")


def _properties(feature: dict[str, Any]) -> dict[str, Cell]:
    """Without any position, for which the geometry speaks."""
    placed = bool(feature.get("geometry"))
    return {
        name: value.strip() if isinstance(value, str) else value
        for name, value in (feature.get("properties") or {}).items()
        if isinstance(value, str | int | float) and not (placed and TRACK.heading(name))
    }


def _position(geometry: dict[str, Any]) -> dict[str, Cell]:
    """A polygon, such as a substation's fence, lies at the mean of its corners."""
    if not geometry or not (points := geometry["coordinates"]):
        return {}
    match geometry["type"]:
        case "Point":
            points = [points]
        case "Polygon":
            points = points[0][:-1]
        case "MultiPolygon":
            points = [corner for polygon in points for corner in polygon[0][:-1]]
    return {"longitude": fmean(point[0] for point in points), "latitude": fmean(point[1] for point in points)}


def _is_key(name: str) -> bool:
    heading = BUSES.heading(name)
    return heading is not None and heading[0] in _KEYS


def _keyed(names: list[str], path: PathLike) -> list[Cell]:
    """Where no property says which bus or substation a feature is, its `id` does, or else its `name`."""
    if any(map(_is_key, names)):
        return [f"feature {name}" if squeezed(name) == "id" else name for name in names]
    key = "substation" if "substation" in Path(path).stem.lower() else "bus"
    for word in _IDS:
        if word in map(squeezed, names):
            return [key if squeezed(name) == word else name for name in names]
    raise InputError(f"{path}: it has no point with a property named bus, substation, id or name")
