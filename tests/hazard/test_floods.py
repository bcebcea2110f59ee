"""From a raster or a table of depths to scenarios. Every grid and flood here is invented."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt import Barrier, InputError, Substation
from orgdt.cli.main import main
from orgdt.hazard.floods.flood import Flood, add_floods
from orgdt.hazard.floods.flood_file import read_flood
from tests.support import INSTANCES, bus, instance, line, plant

rasterio = pytest.importorskip("rasterio")
warp = pytest.importorskip("rasterio.warp")

GRID = instance(
    [
        plant("1", latitude=29.95, longitude=-95.35, substation="Inland"),
        bus("2", latitude=29.35, longitude=-94.85, substation="Shore", load_mw=50, critical=True),
        bus("3", latitude=29.35, longitude=-94.75, substation="7"),
    ],
    [line("1-2"), line("2-3")],
    storms=(("1-2",), ()),
    substations=(
        Substation(id="Inland"),
        Substation(id="Shore", withstands_m=0.5, barriers=(Barrier(height_m=1, cost=5), Barrier(height_m=3, cost=9))),
        Substation(id="7"),
    ),
)
SHORE_CELLS = rasterio.Affine(0.1, 0, -94.9, 0, -0.1, 29.4)  # the first holds Shore, and the second 7


@pytest.fixture
def tiff(tmp_path):
    def tiff(*cells, name="depths.tif", dtype="float32", units="m", after=None, **profile):
        data = np.array(cells, dtype=dtype, ndmin=2)
        profile = {"crs": "EPSG:4326", "transform": SHORE_CELLS, "count": 1, **profile}
        with rasterio.open(tmp_path / name, "w", "GTiff", *data.shape[::-1], dtype=dtype, **profile) as raster:
            raster.write(data, 1)
            if units:
                raster.set_band_unit(1, units)
            if after:
                after(raster)
        return tmp_path / name

    return tiff


def depths(path, grid=GRID, **options):
    return read_flood(path, grid, **options).depths_m


@pytest.mark.parametrize("crs", ["EPSG:4269", "EPSG:3857", "EPSG:32615", "EPSG:2278", "EPSG:5070"])
@pytest.mark.parametrize("turn", [0, 30])
def test_any_coordinate_system_gives_the_substations_own_cell(tiff, crs, turn):
    (x,), (y,) = warp.transform("EPSG:4326", crs, [-94.85], [29.35])
    size = 1e-4 if crs == "EPSG:4269" else 10
    a, b = size * math.cos(math.radians(turn)), size * math.sin(math.radians(turn))
    transform = rasterio.Affine(a, b, x - 2.5 * a - 1.5 * b, b, -a, y - 2.5 * b + 1.5 * a)
    assert depths(tiff(*np.arange(12).reshape(3, 4), crs=crs, transform=transform)) == {"Shore": 6}


def test_longitudes_may_run_to_360(tiff):
    assert depths(tiff(1, 2, transform=rasterio.Affine(0.1, 0, 265.1, 0, -0.1, 29.4))) == {"Shore": 1, "7": 2}


def test_a_place_beyond_the_projection_is_outside(tiff):
    far = replace(GRID, buses=(replace(GRID.buses[0], latitude=-29.0, longitude=85.0), *GRID.buses[1:]))
    path = tiff(2, crs="+proj=ortho +lat_0=29.35 +lon_0=-94.85", transform=rasterio.Affine(10, 0, -5, 0, -10, 5))
    assert depths(path, far) == {"Shore": 2}


def masked(raster):
    raster.write_mask(np.array([[255, 0]], dtype="uint8"))


@pytest.mark.parametrize(
    ("cell", "options", "gap"),
    [
        (9, {"nodata": 9}, "on cells with no data"),
        (3.4e38, {"nodata": 3.4e38}, "on cells with no data"),
        (math.nan, {}, "on cells with no data"),
        (2, {"after": masked}, "on cells with no data"),
        (9, {"nodata": 9, "after": lambda raster: raster.write_mask(True)}, "on cells with no data"),
        (-9999, {}, "with a negative depth"),
    ],
)
def test_what_has_no_depth_is_dry_and_is_named(tiff, caplog, cell, options, gap):
    flood = read_flood(tiff(0.3, cell, **options), GRID)
    assert flood.depths_m == {"Shore": 0.3}  # exactly, though the file holds single precision
    assert f"1 substation {gap}: 7" in caplog.text
    assert f"1 substation outside the raster and 1 substation {gap} taken as dry" in flood.source


def test_scale_and_offset_apply_after_no_data(tiff):
    def scaled(raster):
        raster.scales, raster.offsets = (0.01,), (0.5,)

    assert depths(tiff(120, 0, dtype="uint16", nodata=0, after=scaled)) == {"Shore": 1.7}


def test_a_substation_takes_the_deepest_water_at_its_buses(tiff):
    grid = replace(GRID, buses=(*GRID.buses[:2], replace(GRID.buses[2], substation="Shore")))
    assert depths(tiff(1, 2), grid) == {"Shore": 2}


@pytest.mark.parametrize(
    ("stated", "given", "metres", "warning"),
    [
        ("US survey foot", None, 0.6096, None),
        ("Centimeters", None, 0.02, None),
        (None, "ft", 0.6096, None),
        ("metre", "feet", 0.6096, "says that its depths are in m"),
        (None, None, 2, "taken as metres"),
    ],
)
def test_the_unit_is_never_guessed_silently(tiff, caplog, stated, given, metres, warning):
    assert depths(tiff(2, units=stated), unit=given) == {"Shore": metres}
    assert warning in caplog.text if warning else "depths are" not in caplog.text


def test_a_unit_may_be_a_tag(tiff):
    assert depths(tiff(10, units=None, after=lambda raster: raster.update_tags(UNITS="ft"))) == {"Shore": 3.048}


def test_only_the_needed_cells_of_a_huge_raster_are_read(tmp_path):
    profile = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-5, 0, -96.000005, 0, -1e-5, 31.000005)}
    tiles = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(
        tmp_path / "huge.tif", "w", "GTiff", 200_000, 200_000, 1, dtype="float32", **profile, **tiles
    ) as raster:
        raster.write(np.array([[1.5]], dtype="float32"), 1, window=((165_000, 165_001), (115_000, 115_001)))
    assert depths(tmp_path / "huge.tif", unit="m") == {"Inland": 0, "Shore": 1.5, "7": 0}  # of 160 GB


@pytest.mark.parametrize(
    ("cell", "options", "cause"),
    [
        (1, {"crs": None}, "no coordinate system"),
        (1, {"count": 2}, "it has 2 bands"),
        (1, {"count": 3, "dtype": "uint8"}, "it is a picture"),
        (1, {"units": "m/s"}, "no known unit of depth"),
        (1, {"units": None, "crs": "EPSG:2278"}, "its map is in feet"),
        (1, {"transform": rasterio.Affine(1, 0, 94, 0, -1, 30)}, "covers no substation.*longitudes 94 to 95"),
        (255, {"dtype": "uint8"}, "at substation 'Shore', the depth is 255 m"),
        (math.inf, {}, "the depth is inf m"),
        (1, {"after": lambda raster: raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE="other.vrt")}, "another file"),
    ],
)
def test_a_raster_that_is_not_of_depths_is_refused(tiff, cell, options, cause):
    with pytest.raises(InputError, match=rf"depths\.tif: .*{cause}"):
        depths(tiff(cell, **options))


def test_a_damaged_raster_is_refused(tiff):
    path = tiff(*np.ones((300, 300)), transform=rasterio.Affine(0.001, 0, -95, 0, -0.001, 29.6), units=None)
    for size in (20_000, 6):
        path.write_bytes(path.read_bytes()[:size])
        with pytest.raises(InputError, match="cannot be read as a GeoTIFF"):
            depths(path)


def test_only_local_geotiffs_are_opened(tiff, tmp_path):
    path = tiff(1)
    for address in (path.as_uri(), f"/vsisubfile/0,{path}"):
        with pytest.raises(InputError, match="only from a file on this computer"):
            depths(address)
    for name, opened in (("a.vrt", "a.vrt"), ("b.tif", "b.tif"), ("depths.tif.MSK", "depths.tif")):
        (tmp_path / name).write_text('<VRTDataset rasterXSize="1" rasterYSize="1"/>')
        with pytest.raises(InputError, match=r"not a (Geo)?TIFF"):
            depths(tmp_path / opened)


def test_what_a_raster_needs_is_named(tiff, monkeypatch):
    path = tiff(1)
    unplaced = tuple(replace(one, latitude=None, longitude=None, x=0.0, y=0.0) for one in GRID.buses)
    with pytest.raises(InputError, match="needs real positions"):
        depths(path, replace(GRID, buses=unplaced))
    assert depths(path, replace(GRID, buses=unplaced), origin=(29.35, -94.85))["Shore"] == 1
    with pytest.raises(InputError, match="needs substations"):
        depths(path, orgdt.read_instance(INSTANCES / "five-bus.json"))
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(orgdt.SetupError, match=r"\[flood\] extra"):
        depths(path)


def test_a_table_stands_in_for_a_raster(tmp_path, caplog):
    (table := tmp_path / "depths.csv").write_text("Substation;Depth (feet)\nSHORE;2,5\n007;\n")
    assert depths(table) == {"Shore": 0.762}
    assert "1 substation with no figure: 7" in caplog.text
    for text, cause in (
        ("substation,depth\nShore,1", "states no unit"),
        ("substation,depth_m\nBay,1", "row 2: the instance has no substation 'Bay'"),
        ("substation,depth_m\nShore,1\nShore,2", "row 3: substation 'Shore' has another depth"),
        ("substation,depth_m\nShore,-1", "cannot be negative"),
    ):
        table.write_text(text)
        with pytest.raises(InputError, match=cause):
            depths(table)


def test_depths_replace_the_old_ones_or_deepen_them_and_the_assumptions_follow():
    first, second = Flood(depths_m={"Shore": 2, "7": 1}, source="A"), Flood(depths_m={"7": 3, "Shore": 1}, source="B")
    once = add_floods(GRID, first)
    assert add_floods(once, second) == add_floods(GRID, second)
    deepened = add_floods(once, second, scenarios=["s2"], append=True)
    assert [one.flood_m for one in deepened.scenarios] == [{"Shore": 2, "7": 1}, {"Shore": 2, "7": 3}]
    assert add_floods(once, second, scenarios=["s2"]).assumptions == (
        "Flood depths in s1 to s2 are from A.",
        "Flood depths in s2 that are named above were replaced.",
        "Flood depths in s2 are from B.",
    )
    calm = add_floods(replace(GRID, scenarios=()), [first, second])
    assert [(one.id, one.damaged, one.flood_m["7"]) for one in calm.scenarios] == [("s01", (), 1), ("s02", (), 3)]
    for floods, options, cause in (
        ([first] * 3, {}, "3 floods for 2 scenarios"),
        (first, {"scenarios": ["s9"]}, "no scenario 's9'"),
        (Flood(depths_m={"Bay": 1}), {}, "unknown substation 'Bay'"),
        (Flood(depths_m={"7": math.nan}), {}, "is nan m"),
    ):
        with pytest.raises(InputError, match=cause):
            add_floods(GRID, floods, **options)


@pytest.fixture
def scenarios(tmp_path):
    def scenarios(*options, grid=GRID):
        orgdt.write_instance(grid, tmp_path / "grid.json")
        arguments = ["scenarios", tmp_path / "grid.json", "--out", tmp_path / "out.json", *options]
        return None if main(list(map(str, arguments))) else orgdt.read_instance(tmp_path / "out.json")

    return scenarios


def test_a_flood_alone_goes_into_the_instances_scenarios(scenarios, tiff, capsys):
    study = scenarios("--flood", tiff(2, 4))
    assert [(one.damaged, one.flood_m) for one in study.scenarios] == [
        (damaged, {"Shore": 2, "7": 4}) for damaged in (("1-2",), ())
    ]
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("2 of 3", "50 MW, of which 50 is critical", "No barrier is high enough 7", "2.00 0.50 3 m, $9"):
        assert words in printed


def test_each_hurricane_has_its_own_flood_and_earlier_scenarios_keep_theirs(scenarios, tiff, tmp_path):
    storms = (
        "--hurricane",
        INSTANCES / "invented-track.csv",
        "--storm",
        "invented-track",
        "invented-track",
        "--count",
        2,
    )
    floods = ("--flood", tiff(1, name="a.tif"), tiff(2, name="b.tif"))
    study = scenarios(*storms, *floods, "--append", grid=add_floods(GRID, Flood(depths_m={"Shore": 3})))
    assert [one.flood_m["Shore"] for one in study.scenarios] == [3, 3, 1, 1, 2, 2]
    assert [one.damaged for one in study.scenarios[2:]] == [one.damaged for one in scenarios(*storms).scenarios]
    assert sum("Flood depths" in one for one in study.assumptions) == 3
    assert not any("Flood depths" in one for one in scenarios(*storms, grid=study).assumptions)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--outages, --damage, --events and --flood is required"),
        ("--flood a.tif --count 5", "--count has no effect with --flood alone"),
        ("--damage 5 --flood-unit ft", "no effect without --flood"),
        ("--flood a.tif --flood-unit fathoms", "must be one of m, ft"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(scenarios, capsys, options, cause):
    assert scenarios(*options.split()) is None
    assert cause in capsys.readouterr().err
