"""Layers of substations as public maps give them. The files are invented."""

import pytest

import orgdt
from tests.support import ROOT

FILES = ROOT / "tests" / "faults" / "readers"
GRID, NAMES, LATITUDES = FILES / "grid.raw", FILES / "names.csv", [29.6, 29.35, 29.15]
BY_ID_AND_NAME = (FILES / "10-id-and-name-substations.geojson").read_text()


def latitudes(*tables):
    return [bus.latitude for bus in orgdt.import_case(GRID, tables).buses]


def test_the_kind_of_a_substation_is_not_its_name(save):
    assert len(orgdt.import_case(GRID, FILES / "3a-osm-with-bus.geojson").substations) == 3
    with pytest.raises(orgdt.InputError, match="row 2: substation is 'transmission'"):
        orgdt.import_case(GRID, save("map.csv", "bus,substation\n1,transmission\n2,transmission\n3,distribution"))
    assert orgdt.import_case(GRID, save("own.csv", "bus,substation\n1,Converter\n2,Industrial")).bus("1").substation


@pytest.mark.parametrize("name", ["3b-osm", "10-id-and-name", "11-unnamed"])
def test_points_are_matched_by_name_whatever_the_files_are_called_or_their_order(save, name):
    layer = FILES / f"{name}-substations.geojson"
    assert latitudes(NAMES, layer) == latitudes(save("export.geojson", layer.read_bytes()), NAMES) == LATITUDES


def test_a_substation_whose_buses_lie_far_apart_is_pointed_out(save, caplog):
    latitudes(save("map.csv", "bus,substation,lat,lon\n1,Outdoor,29.6,-95.2\n2,Outdoor,29.35,-95.05"))
    assert "over 5 miles apart, yet flood together: Outdoor" in caplog.text


def test_a_point_with_no_name_is_skipped(save, caplog):
    latitudes(NAMES, FILES / "11-unnamed-substations.geojson")
    assert "skipped the features with no name: 4" in caplog.text
    assert latitudes(NAMES, save("map.csv", "substation,lat,lon\nOsier,29,-95\n,30,-94"))[2] == 29
    assert "skipped the positions with no substation" in caplog.text


def test_a_name_that_matches_beats_a_substation_id_that_does_not(save):
    assert latitudes(NAMES, save("map.geojson", BY_ID_AND_NAME.replace('"ID"', '"SUBSTATION_ID"'))) == LATITUDES


def test_two_properties_that_fit_equally_are_pointed_out(save, caplog):
    latitudes(NAMES, save("map.geojson", BY_ID_AND_NAME.replace("700310", "3").replace("70031", "")))
    assert "'ID' is taken as each point's bus, but 'NAME' fits as well" in caplog.text
