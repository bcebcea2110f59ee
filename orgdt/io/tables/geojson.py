"""A GeoJSON layer (RFC 7946) as a sheet: a row for each feature, with its properties and its position."""

import logging
import re
from collections.abc import Container, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.json_file import JsonLimits, read_json
from orgdt.io.tables import cells
from orgdt.io.tables.columns import BUSES, TRACK
from orgdt.io.tables.sheets import MAX_CELLS, MAX_TABLE_BYTES, Cell, Sheet
from orgdt.io.tables.units import squeezed
from orgdt.io.text import composed, counted, listing

logger = logging.getLogger(__name__)

_SUFFIXES = (".geojson", ".json")
_IN_DEGREES = re.compile(r"(CRS84|CRS83|\b4326|\b4269|\b4258)$")  # WGS 84, and the datums within a metre or two of it
_LINES = ("LineString", "MultiLineString")
_KEYS = ("bus", "critical_bus", "substation")
_IDS = ("id", "name", "ref")

Known = Mapping[str, Container[str]]  # under "bus" and "substation", the study's names as `cells.name_key` gives them
Features = list[tuple[int, dict[str, Cell]]]


def is_geojson(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES


def read_layer(path: PathLike, known: Known | None = None) -> Sheet:
    """With `known`, each point is a bus or a substation. Without, its properties are taken as they are named."""
    document = read_json(path, JsonLimits(MAX_TABLE_BYTES, MAX_CELLS))
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path}: not a GeoJSON layer: it has no list of features")
    check_in_degrees(document, path)
    rows: Features = []
    for number, feature in enumerate(features, 1):
        try:
            geometry = feature.get("geometry") or {}
            if geometry.get("type") not in _LINES:
                properties = _properties(feature)
                if "id" in feature and not any(_key_of(name) or squeezed(name) in _IDS for name in properties):
                    properties["id"] = str(feature["id"])  # the last resort, as it is often a mere row number
                rows.append((number, properties | _position(geometry)))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path}: feature {number}: it is not a valid point or polygon with properties") from None
    if len(rows) < len(features):
        logger.warning("%s: skipped %s, as only points are read", path, counted(len(features) - len(rows), "line"))
    if known is not None:
        rows = _keyed(rows, path, known)
    names: list[Cell] = list(dict.fromkeys(name for _, row in rows for name in row))
    if len(names) * len(rows) > MAX_CELLS:
        raise InputError(f"{path}: it is beyond the limit of {MAX_CELLS:,} cells")
    grid = [(number, [row.get(name, "") for name in names]) for number, row in rows]
    return Sheet(Path(path).stem, str(path), [(0, names), *grid], row_noun="feature")


def check_in_degrees(document: dict[str, Any], path: PathLike) -> None:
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
        name: composed(value).strip() if isinstance(value, str) else value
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
    return {name: fmean(float(point[at]) for point in points) for at, name in enumerate(("longitude", "latitude"))}


def _key_of(name: str) -> str | None:
    heading = BUSES.heading(name)
    return heading[0] if heading is not None and heading[0] in _KEYS else None


def _keyed(rows: Features, path: PathLike, known: Known) -> Features:
    """With one property that says which bus or substation each point is. Points that lack it are skipped."""
    names = list(dict.fromkeys(name for _, row in rows for name in row))
    tags = [name for name in names if _key_of(name) == "substation" and cells.are_kinds(_column(rows, name))]
    renamed = {name: f"{name} (a kind, as in OpenStreetMap)" for name in tags}
    from_openstreetmap = bool(tags) or "substation" in _column(rows, "power")
    if from_openstreetmap:
        renamed["height"] = "height of building"
    key = next((name for name in names if _key_of(name) in ("bus", "critical_bus")), None)
    if key is None:
        of_substations = from_openstreetmap or "substation" in Path(path).stem.lower()
        key, meaning = _likeliest_key(rows, [name for name in names if name not in tags], path, known, of_substations)
        renamed |= {name: f"feature {name}" for name in names if _key_of(name) and name not in tags} | {key: meaning}
    renamed = {name: f"feature {name}" for name in names if squeezed(name) == "id"} | renamed
    if nameless := [number for number, row in rows if cells.is_blank(row.get(key, ""))]:
        logger.warning("%s: skipped the features with no %s: %s", path, key, listing(nameless))
    return [
        (number, {renamed.get(name, name): value for name, value in row.items()})
        for number, row in rows
        if not cells.is_blank(row.get(key, ""))
    ]


def _likeliest_key(
    rows: Features, names: list[str], path: PathLike, known: Known, of_substations: bool
) -> tuple[str, str]:
    """The property that names most of the study's buses or substations, and which of those it names."""
    choices = [(name, "substation") for name in names if _key_of(name)]
    meanings = ("substation",) if choices or of_substations else ("bus", "substation")
    choices += [(name, meaning) for meaning in meanings for word in _IDS for name in names if squeezed(name) == word]
    if not choices:
        raise InputError(f"{path}: it has no point with a property named bus, substation, id or name")
    found = {
        (name, meaning): sum(key in known[meaning] for key in {cells.name_key(str(one)) for one in _column(rows, name)})
        for name, meaning in choices
    }
    best = max(choices, key=found.__getitem__)
    logger.info("%s: the property %r says which %s each point is", path, *best)
    rivals = [name for name, meaning in choices if name != best[0] and found[name, meaning] == found[best] > 0]
    if rivals and not _key_of(best[0]):
        message = "%s: %r is taken as each point's %s, but %r fits as well; name the right one bus or substation"
        logger.warning(message, path, *best, rivals[0])
    return best


def _column(rows: Features, name: str) -> list[Cell]:
    return [row[name] for _, row in rows if not cells.is_blank(row.get(name, ""))]
