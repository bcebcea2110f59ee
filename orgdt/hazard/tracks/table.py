"""A track as a plain table."""

from collections.abc import Iterator
from pathlib import Path

from orgdt.grid.projection import KM_PER_MILE
from orgdt.hazard.measures import SPEEDS, Measure, read_measures
from orgdt.hazard.tracks.fields import degrees, figure, hour_of, reading
from orgdt.hazard.tracks.listed import Listed
from orgdt.hazard.tracks.track import NAUTICAL_MILE_KM, Fix, Heading
from orgdt.io.files import PathLike
from orgdt.io.tables import cells
from orgdt.io.tables.sheets import Cell

_DEGREES = dict.fromkeys(("", "deg", "degrees"), 1.0)
_AS_A_DATE, _IN_HOURS = 0.0, 1.0
_MEASURES = {
    "time": Measure(
        "time date_time iso_time timestamp date",
        {"": _AS_A_DATE, "utc": _AS_A_DATE} | dict.fromkeys(("h", "hr", "hours"), _IN_HOURS),
    ),
    "latitude": Measure("latitude lat", _DEGREES),
    "longitude": Measure("longitude lon long lng", _DEGREES),
    "wind": Measure("wind wind_speed max_wind sustained_wind max_sustained_wind vmax", SPEEDS),
    "pressure": Measure(
        "pressure central_pressure min_pressure pres mslp",
        dict.fromkeys(("", "hpa", "mb", "mbar"), 1.0) | {"pa": 0.01, "kpa": 10.0},
        needed=False,
    ),
    "radius": Measure(
        "radius rmw rmax radius_of_maximum_wind radius_of_max_wind",
        {"km": 1.0} | dict.fromkeys(("nm", "nmi"), NAUTICAL_MILE_KM) | dict.fromkeys(("mi", "miles"), KM_PER_MILE),
        needed=False,
    ),
    "storm": Measure("storm name storm_name storm_id", {"": 1.0}, needed=False),
}


def read_track_table(path: PathLike) -> Iterator[Listed]:
    table = read_measures(path, _MEASURES, "time, latitude, longitude, wind_kt, pressure_hpa, radius_km")

    def fix(row: dict[str, Cell]) -> Fix | None:
        wind, pressure, radius = (
            reading(row[key], key, table.units.get(key, 1.0), table.mark) for key in ("wind", "pressure", "radius")
        )
        if wind is None:
            return None
        hour = figure(row["time"], "time", table.mark) if table.units["time"] == _IN_HOURS else hour_of(row["time"])
        latitude, longitude = (degrees(row[key], key, table.mark) for key in ("latitude", "longitude"))
        return Fix(hour, latitude, longitude, wind, pressure or None, radius or None)

    storms: dict[str, list[tuple[int, dict[str, Cell]]]] = {}
    name = Path(path).stem
    for number, row in table.rows:
        name = cells.name(row["storm"]) or name  # people write it once, on a storm's first row
        storms.setdefault(name, []).append((number, row))
    return (Listed(Heading(name), rows, fix) for name, rows in storms.items())
