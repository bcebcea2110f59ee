"""The tables, as data frames, a workbook and GeoJSON."""

import json
import sys
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

import orgdt
from orgdt.cli import delivery
from orgdt.cli.main import main
from orgdt.exporting import geojson, workbook
from tests.exporting.samples import renamed
from tests.support import INSTANCES


def column(frame, key, name):
    return dict(zip(frame[key], frame[name], strict=True))


def test_the_tables_tell_what_a_storm_does(evaluation):
    frames = orgdt.data_frames(evaluation, scenario="split")
    (storm,) = frames["scenarios"].itertuples()
    assert (storm.verdict, storm.lines_hit, storm.lines_lost, storm.buses_dark) == ("pass", 3, 2, 1)
    assert (storm.substations_flooded, storm.times_per_year, storm.duration_hours) == (1, 0.1, 24)
    assert (storm.load_mw, storm.critical_load_mw, storm.shortfall_mw) == pytest.approx((220, 82.5, 0), abs=1e-3)
    states = column(frames["scenario_lines"], "line", "state")
    assert [states[name] for name in ("1-2", "1-4", "3-4", "3-6")] == ["on", "damaged", "destroyed", "flooded"]
    assert column(frames["scenario_buses"], "bus", "state")["6"] == "flooded"
    assert column(frames["scenario_substations"], "substation", "flooded") == {"dry": False, "wet": True}
    (link,) = frames["scenario_links"].itertuples()
    assert link.received_mw == pytest.approx(evaluation.scenarios[1].ac.buses["7"].served_mw, abs=1e-4)
    first = frames["scenario_lines"].iloc[0]
    busier = max(abs(first.from_mw + 1j * first.from_mvar), abs(first.to_mw + 1j * first.to_mvar))
    assert first.loading_pct == pytest.approx(100 * busier / 200)


def test_a_zones_shortfall_is_its_own(evaluation):
    zones = orgdt.data_frames(evaluation, tables=["scenario_zones"])["scenario_zones"].set_index("scenario")
    worst = zones.loc["worst"]
    assert zones.shortfall_mw["calm"] == 0 and worst.shortfall_mw > 1
    assert worst.shortfall_mw == pytest.approx(0.9 * 99 - (worst.served_mw - worst.critical_served_mw), abs=1e-3)


def test_the_upgrades_add_up_to_the_cost(evaluation, result):
    upgrades = orgdt.data_frames(evaluation)["upgrades"].set_index("kind")
    assert upgrades.cost_usd.sum() == 900 + 509 + 30 + 70 + 1400 + 40
    assert (upgrades.capacity_mw["generation"], upgrades.height_m["protect"]) == (40, 1.5)
    frames = orgdt.data_frames(result)
    assert frames["upgrades"].cost_usd.sum() == pytest.approx(frames["summary"].cost_usd[0]) == result.cost
    assert list(frames["upgrades"].scenarios_that_need_it) == [len(one.needed_by) for one in result.reasons]


def test_without_an_ac_point_the_figures_are_blank(result):
    unchecked = replace(
        result, scenarios=tuple(replace(one, ac=None, supply=None, ac_reason="none") for one in result.scenarios)
    )
    frames = orgdt.data_frames(unchecked)
    assert frames["scenarios"][["served_mw", "shortfall_mw", "meets_service_under_ac"]].isna().all(axis=None)
    assert frames["scenario_lines"].from_mw.isna().all() and frames["scenario_lines"].state.notna().all()
    assert frames["scenario_links"].empty and frames["scenario_links"].sent_mw.dtype == float


def test_the_workbook_holds_the_frames_and_keeps_text_as_text(evaluation, tmp_path):
    names = {
        "1": "=1+1",
        "2": "007",
        "3": "#N/A",
        "4": "bell\a_x0041_",
        "5": " <a>&\n",
        "6": "TRUE",
        "test": "=cmd|' /C calc'!A0",
    }
    subject = renamed(evaluation, names, tmp_path)
    orgdt.export(subject, file := tmp_path / "out.xlsx")
    book, frames = openpyxl.load_workbook(file), orgdt.data_frames(subject)
    assert book.sheetnames == list(frames)
    for name, frame in frames.items():
        header, *rows = book[name].values
        assert (list(header), len(rows)) == (list(frame), len(frame))
        assert {cell.data_type for row in book[name] for cell in row} <= {"s", "n", "b"}
    assert [unescape(cell.value) for cell in book["buses"]["A"][1:7]] == [*names.values()][:6]
    assert [row[-1] for row in book["scenario_links"].values][1:] == list(frames["scenario_links"].received_mw)


def features(subject, folder, **options):
    orgdt.export(subject, file := folder / "out.geojson", **options)
    document = json.loads(file.read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert document["type"] == "FeatureCollection" and "crs" not in document
    return document["features"]


def moved(subject, **places):
    buses = list(subject.instance.buses)
    for index, (longitude, latitude) in enumerate(places.values()):
        buses[index] = replace(buses[index], longitude=longitude, latitude=latitude)
    return replace(subject, instance=replace(subject.instance, buses=tuple(buses)))


def test_geojson_has_longitude_first(evaluation, tmp_path):
    found = features(evaluation, tmp_path, scenario="split")
    shapes = {one["properties"]["kind"]: one["geometry"] for one in found if one["properties"]["table"] == "upgrades"}
    assert shapes["build"] == {"type": "LineString", "coordinates": [[-94.99, 29.1], [-94.96, 29.4]]}
    assert shapes["generation"] == {"type": "Point", "coordinates": [-94.96, 29.4]}
    assert shapes["protect"] == {"type": "Point", "coordinates": [-94.98, 29.2]}
    assert len(found) == 7 + 8 + 8 + 1 + 2 and all(one["geometry"] for one in found)


@pytest.mark.parametrize(
    ("start", "end", "kind", "coordinates"),
    [
        ((179, -16), (183, -20), "MultiLineString", [[[179, -16], [180, -17]], [[-180, -17], [-177, -20]]]),
        ((-179, 0), (179, 2), "MultiLineString", [[[-179, 0], [-180, 1]], [[180, 1], [179, 2]]]),
        ((180, 0), (-179, 2), "LineString", [[-180, 0], [-179, 2]]),
        ((5, 6), (5, 6), "Point", [5, 6]),
    ],
)
def test_odd_lines_have_valid_shapes(evaluation, start, end, kind, coordinates, tmp_path):
    first = features(moved(evaluation, start=start, end=end), tmp_path, tables=["lines"])[0]
    assert first["geometry"] == {"type": kind, "coordinates": coordinates}


def test_geojson_needs_real_positions(evaluation, result, tmp_path, caplog):
    with pytest.raises(orgdt.InputError, match="needs real positions"):
        features(result, tmp_path)
    first, second, *_ = features(moved(evaluation, first=(None, None)), tmp_path, tables=["buses"])
    assert first["geometry"] is None and second["geometry"] and "no position: 1" in caplog.text


def test_too_many_rows_are_refused(evaluation, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 20)
    monkeypatch.setattr(geojson, "MAX_FEATURES", 20)
    for name in ("out.xlsx", "out.geojson"):
        with pytest.raises(orgdt.InputError, match=r"was not written: .* scenario"):
            orgdt.export(evaluation, tmp_path / name)
        orgdt.export(evaluation, tmp_path / name, scenario="calm")


def test_a_large_file_suggests_keeping_only_telling_storms(evaluation, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    orgdt.write_evaluation(evaluation, "e.json")
    for limit, keep, mentioned in ((10**6, "all", False), (100, "all", True), (100, "telling", False)):
        monkeypatch.setattr(delivery, "LARGE_FILE_BYTES", limit)
        assert main(["export", "e.json", "--out", "e.geojson", "--keep", keep]) == 0
        assert ("--keep telling" in capsys.readouterr().err) == mentioned
    with pytest.raises(orgdt.InputError, match="choose from all, telling"):
        orgdt.export(evaluation, "e.xlsx", keep="some")


def test_the_command(evaluation, result, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    orgdt.write_evaluation(evaluation, "e.json")
    orgdt.write_result(result, "r.json")
    orgdt.write_result(replace(result, design=None), "none.json")
    monkeypatch.setitem(sys.modules, "pandas", None)  # only the frames need it
    assert main(["export", "e.json", "--out", "e.geojson"]) == 0
    assert main(["export", "r.json", "--out", "r.XLSX", "--tables", "upgrades, scenarios"]) == 0
    assert openpyxl.load_workbook("r.XLSX").sheetnames == ["upgrades", "scenarios"]
    for arguments, message in (
        (["r.json", "--out", "r.json"], "is an input"),
        (["r.json", "--out", "r.shp"], "must end in .geojson"),
        (["r.json", "--out", "a.xlsx", "--tables", "storms"], "unknown table 'storms'"),
        (["e.json", "--out", "a.geojson", "--tables", "summary"], "no place on a map"),
        (["none.json", "--out", "a.xlsx"], "no design"),
        ([str(INSTANCES / "five-bus.json"), "--out", "a.xlsx"], "solve it first"),
    ):
        assert main(["export", *arguments]) == 2
        assert message in capsys.readouterr().err
    with pytest.raises(orgdt.SetupError, match=r"orgdt\[pandas\]"):
        orgdt.data_frames(result)
