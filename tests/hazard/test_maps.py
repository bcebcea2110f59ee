"""Any hazard from a map and a curve."""

import json

import numpy as np
import pytest

from orgdt.hazard.polygons import Area
from tests.support import bus, instance, line, plant

# One line of 10 towers, at longitudes -94.95 to -94.05. Its chance tells how many of them meet the ice.
GRID = instance(
    [plant("1", latitude=30, longitude=-95), bus("2", latitude=30, longitude=-94, load_mw=5)],
    [line("1-2", length_miles=60, towers=10)],
    storms=(),
)
CURVE, FIRE = "ice_mm,chance\n0,0\n50.8,0.2\n", "intensity,chance\n0,0\n1,0.1\n"  # an inch gives 0.1
OPTIONS = "--fragility curve.csv --map"


def chance(study):
    return pytest.approx(study.events[0].chances["1-2"], rel=1e-5)


def box(west, east, south=29, north=31):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def layer(*features):
    shapes = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}
        for properties, *rings in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": shapes})


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_raster_is_read_at_each_tower_and_converted_to_the_curves_unit(make, caplog, crs):
    rasterio, warp = pytest.importorskip("rasterio"), pytest.importorskip("rasterio.warp")
    (west, east), (north, south) = warp.transform("EPSG:4326", crs, [-95, -94.2], [31, 29])
    place = {"crs": crs, "transform": rasterio.Affine((east - west) / 4, 0, west, 0, south - north, north)}
    with rasterio.open("ice.tif", "w", "GTiff", 4, 1, 1, dtype="float32", nodata=9, **place) as raster:
        raster.write(np.array([[1, 0, 9, 2]], dtype="float32"), 1)
    assert "the map states no unit, and its curve is of a thickness" in make(GRID, f"{OPTIONS} ice.tif", curve=CURVE)
    study = make(GRID, f"{OPTIONS} ice.tif --map-unit inches")
    assert chance(study) == 1 - 0.9**2 * 0.8**2
    assert "is in inches and its curve in mm, so the map is converted" in caplog.text
    assert "no figure for some or all of 1 line" in study.assumptions[0]


def test_the_worst_of_overlapping_polygons_stands_and_a_hole_is_spared(make):
    ice = layer(
        ({"Ice (in)": 2}, box(-94.9, -94.8)), ({"Ice (in)": "1"}, box(-95, -94.4), box(-94.7, -94.5, 29.5, 30.5))
    )
    assert chance(make(GRID, f"{OPTIONS} ice.geojson", ice=ice, curve=CURVE)) == 1 - 0.8 * 0.9**3


def test_a_perimeter_has_an_intensity_of_one(make):
    study = make(GRID, f"{OPTIONS} f.geojson --hazard fire", f=layer(({"name": "x"}, box(-94.3, -93))), curve=FIRE)
    assert chance(study) == 1 - 0.9**3 and study.events[0].hazard == "fire"


def test_a_slanted_polygon_across_the_180th_meridian_holds_what_it_should():
    area = Area(1, {}, [[np.array([(0.0, 170.0), (0, 190), (10, 180)])]])
    places = np.array([(-1, 180), (1, 172), (1, -172), (5, 174), (5, -176), (5, -174), (11, 180)])
    assert area.holds(places).tolist() == [False, True, True, False, True, False, False]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("line,ice_in\n1-2,1\n", 1 - 0.9**10),
        ("line,ice\n,cm\n1-2,2.54\n", 1 - 0.9**10),
        ("bus,ice_mm\n1,0\n2,50.8\n", 1 - np.prod(1 - np.arange(0.01, 0.2, 0.02))),
        ("latitude,longitude,ice_mm\n30,-95,25.4\n30,-94.4,0\n", 1 - 0.9**3),
    ],
)
def test_a_table_gives_figures_by_line_bus_or_place(make, table, expected):
    assert chance(make(GRID, f"{OPTIONS} ice.csv", ice=table, curve=CURVE)) == expected


@pytest.mark.parametrize(
    ("text", "curve", "cause"),
    [
        (
            layer(({}, box(94, 95))),
            FIRE,
            "misses the grid, as it has a figure for no line. It spans latitudes 29 to 31",
        ),
        (layer(({}, box(29, 31, -95, -94))), FIRE, "feature 1: it is not a valid polygon, in longitudes and then"),
        (layer(({"THK": 3}, box(-95, -94))), CURVE, "no property such as thickness_mm: THK"),
        (layer(({"ice_mm": "deep"}, box(-95, -94))), CURVE, "feature 1: ice_mm is 'deep'"),
        ("line,gust_mph\n1-2,90\n", CURVE, "holds a speed in mph, and its curve is of a thickness or depth in mm"),
        ("line,ice_mm\n1-2,9\n", FIRE, "its curve is of a plain number"),
        ("line,ice_mm\n1-2,9\n1-2,8\n", CURVE, "row 3: that line has another figure above"),
        ("line,ice_mm\n1-9,9\n", CURVE, "row 2: the instance has no line '1-9'"),
    ],
)
def test_a_faulty_map_is_explained(make, text, curve, cause):
    assert cause in make(GRID, f"{OPTIONS} m.{'geojson' if text[0] == '{' else 'csv'}", m=text, curve=curve)


def test_a_hurricane_refuses_a_curve_for_ice(make):
    track = "time_h,latitude,longitude,wind_kt\n0,29,-95,90\n6,30,-95,90\n"
    assert "a hurricane's must be of gusts" in make(GRID, "--hurricane t.csv --fragility c.csv", t=track, c=CURVE)
