"""A track as a plain table."""

import logging
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from orgdt.grid.projection import KM_PER_MILE
from orgdt.hazard.tracks.listed import Listed
from orgdt.hazard.tracks.track import NAUTICAL_MILE_KM, Fix, Heading
from orgdt.io.files import PathLike
from orgdt.io.tables import cells
from orgdt.io.tables.columns import ON_THE_GLOBE, Column, Holds, Kind
from orgdt.io.tables.reader import Row, Table, read_tables
from orgdt.io.tables.units import HOURS, SPEEDS

logger = logging.getLogger(__name__)

_LONG_GAP_HOURS = 48  # agencies give a row every 3 or 6 hours, and forecasts one every 24 at most
_TIMES = "time date_time iso_time timestamp date"
_PRESSURES = "pressure central_pressure min_pressure pres mslp"
_HECTOPASCALS = dict.fromkeys(("hpa", "mb", "mbar"), 1.0) | {"pa": 0.01, "kpa": 10.0}
_KILOMETRES = (
    {"km": 1.0} | dict.fromkeys(("nm", "nmi", "nmile"), NAUTICAL_MILE_KM) | dict.fromkeys(("mi", "miles"), KM_PER_MILE)
)
_NAMING = ("storm_id", "id", "storm", "name")  # the surest first
_FIXES = Kind(
    "a track",
    {
        "time_h": Column(Holds.NUMBER, "", HOURS, _TIMES),
        "time": Column(Holds.TIME, " ".join(f"{name} {name}_utc" for name in _TIMES.split())),
        **ON_THE_GLOBE,
        "wind_ms": Column(
            Holds.READING,
            "",
            SPEEDS,
            "wind wind_speed max_wind sustained_wind max_sustained_wind vmax",
            "wind_kt, wind_mph, wind_kmh or wind_ms",
        ),
        "pressure_hpa": Column(Holds.READING, _PRESSURES, _HECTOPASCALS, _PRESSURES),
        "radius_km": Column(
            Holds.READING,
            "",
            _KILOMETRES,
            "radius rmw rmax radius_of_maximum_wind radius_of_max_wind",
            "radius_km, radius_nmi or radius_miles",
        ),
        "storm_id": Column(Holds.NAME, "sid atcf_id track_id event_id storm_number storm_no"),
        "id": Column(Holds.NAME),
        "storm": Column(Holds.NAME),
        "name": Column(Holds.NAME, "storm_name"),
    },
    tuple((time, "latitude", "longitude", "wind_ms") for time in ("time", "time_h")),
)


def read_track_table(path: PathLike) -> Iterator[Listed]:
    """A sheet that names no storm is one, and goes by its own name, or by the file's if it is alone."""
    tables = read_tables(path, [_FIXES])
    headings, storms = dict[str, Heading](), dict[str, list[Row]]()
    for table in tables:
        for heading, row in _with_storms(table, table.name if len(tables) > 1 else Path(path).stem):
            key = cells.name_key(heading.id)
            # A storm is often given its name only once it has grown.
            headings[key] = Heading(headings.get(key, heading).id, heading.name)
            storms.setdefault(key, []).append(row)
    for key, rows in storms.items():
        _warn_of_gap(headings[key], rows)
        yield Listed(headings[key], [(row.number, row) for row in rows], _fix)


def _with_storms(table: Table, unnamed: str) -> Iterator[tuple[Heading, Row]]:
    """People write a storm's id and name once, on its first row. An id that differs in every row is the row's own."""
    columns = [column for column in _NAMING if any(column in row.values for row in table.rows)]
    if "id" in columns and len({row.values["id"] for row in table.rows if "id" in row.values}) == len(table.rows):
        columns.remove("id")
    heading = Heading(unnamed)
    for row in table.rows:
        if columns:
            storm = row.values.get(columns[0], heading.id)
            name = row.values.get(columns[-1], heading.name if storm == heading.id else "")
            heading = Heading(storm, name if len(columns) > 1 else "")
        yield heading, row


def _warn_of_gap(heading: Heading, rows: list[Row]) -> None:
    timed = sorted((row for row in rows if _is_timed(row)), key=_hour)
    for before, after in pairwise(timed):
        if (gap := _hour(after) - _hour(before)) > _LONG_GAP_HOURS:
            message = "%s: %s goes straight here after a gap of %g hours. If these are two storms, give each a storm_id"
            logger.warning(message, after.place, heading, gap)
            return


def _is_timed(row: Row) -> bool:
    return "time" in row.values or "time_h" in row.values


def _hour(row: Row) -> float:
    return row.values["time" if "time" in row.values else "time_h"]


def _fix(row: Row) -> Fix | None:
    values = row.values
    if "wind_ms" not in values:
        return None
    if not _is_timed(row) or not values.keys() >= ON_THE_GLOBE.keys():
        raise ValueError("a wind needs a time, a latitude and a longitude")
    pressure, radius = values.get("pressure_hpa") or None, values.get("radius_km") or None
    return Fix(_hour(row), values["latitude"], values["longitude"], values["wind_ms"], pressure, radius)
