"""Tables of tracks, depths and fragility are read as those of an import are. The files are invented."""

import re

import numpy as np
import pytest

import orgdt
from orgdt.hazard.fragility import curve_named
from orgdt.hazard.tracks.track_file import read_tracks
from orgdt.io.tables.units import MILE_AN_HOUR
from tests.importing.test_table_forms import workbook
from tests.support import ROOT

FILES = ROOT / "tests" / "faults" / "readers"
TRACK = (FILES / "track.csv").read_text()
TWO_STORMS = (FILES / "7-two-storms-one-name.csv").read_text()


def depths(path, **options):
    return orgdt.read_flood(path, orgdt.read_instance(FILES / "study.json"), **options).depths_m


def fixes(path, *requests):
    (track,) = read_tracks(path, requests)
    return track.fixes


def grid(text):
    return [line.split(",") for line in text.splitlines()]


def test_every_sheet_of_a_flood_is_read():
    assert depths(FILES / "1-flood-two-sheets.xlsx") == {"Teasel": 1.8288, "Marlpit": 0.9144}


def test_sheets_that_are_different_floods_are_refused(save):
    book = workbook(Small=grid("substation,depth_m\nTeasel,1"), Large=grid("substation,depth_m\nTeasel,2"))
    with pytest.raises(orgdt.InputError, match="sheet 'Large': row 2: substation 'Teasel' has another depth"):
        depths(save("flood.xlsx", book))


def test_files_that_were_joined_lose_no_row(save):
    joined = save("flood.csv", "substation,depth_m\nTeasel,1\nsubstation,depth_m\nOsier,2\nTotal,3")
    assert depths(joined) == {"Teasel": 1, "Osier": 2}


def test_the_unit_of_depth_may_be_under_the_header_or_given(save):
    assert depths(FILES / "12b-flood-units-row.csv") == {"Teasel": 1.8288}
    assert depths(save("flood.csv", "substation,depth\nTeasel,6\nOsier,-9999"), unit="ft") == {"Teasel": 1.8288}
    with pytest.raises(orgdt.InputError, match="depths are in ft, not m"):
        depths(FILES / "12b-flood-units-row.csv", unit="m")


@pytest.mark.parametrize("name", ["fragility.csv", "2-fragility-percent.xlsx", "12c-fragility-units-row.csv"])
def test_every_form_gives_the_same_curve(name):
    gusts = np.array([80, 110, 140, 180]) * MILE_AN_HOUR
    assert curve_named(str(FILES / name)).chance(gusts) == pytest.approx([0, 0.002, 0.03, 0.5])


def test_a_workbook_of_two_curves_is_refused(save):
    curve = grid((FILES / "fragility.csv").read_text())
    with pytest.raises(orgdt.InputError, match="the sheets 'Wood', 'Steel' each hold a table of fragility"):
        curve_named(str(save("curves.xlsx", workbook(Wood=curve, Steel=curve))))


@pytest.mark.parametrize("name", ["12a-track-units-row.csv", "13-storm-name-case.csv"])
def test_the_same_as_the_plain_track(name):
    assert fixes(FILES / name) == fixes(FILES / "track.csv")


@pytest.mark.parametrize("form", [r"\3.\2.\1", r"\1/\2/\3", r"\3 Oct \1"])
def test_dates_that_can_be_read_only_one_way(save, form):
    text = re.sub(r"(\d{4})-(\d\d)-(\d\d)", form, TRACK).replace(" 00:00", "")
    assert fixes(save("track.csv", text)) == fixes(FILES / "track.csv")


def test_hours_may_be_stated_under_the_header(save):
    first, last = fixes(save("track.csv", "time,lat,lon,wind\nh,°N,°,m/s\n0,27,-93,50\n6,28,-94,45"))
    assert (last.hour - first.hour, last.wind) == (6, 45)


def test_an_id_for_each_row_does_not_part_a_storm(save):
    numbered = "".join(f"{number or 'id'},{line}\n" for number, line in enumerate(TRACK.splitlines()))
    assert fixes(save("track.csv", numbered)) == fixes(FILES / "track.csv")


@pytest.mark.parametrize("column", ["sid", "id", "storm_id", "storm"])
def test_storms_of_one_name_are_told_apart_by_their_ids(save, column):
    path = save("storms.csv", TWO_STORMS.replace("sid", column))
    assert [{fix.longitude for fix in fixes(path, storm)} for storm in ("A1", "A2")] == [{-102.05}, {-88.05}]
    with pytest.raises(orgdt.InputError, match="2 storms answer to 'NOT_NAMED'"):
        fixes(path, "NOT_NAMED")


def test_storms_of_one_name_and_no_id_are_suspected_from_the_gap(save, caplog):
    fixes(save("storms.csv", "\n".join(line.partition(",")[2] for line in TWO_STORMS.splitlines())))
    assert "row 4: NOT_NAMED goes straight here after a gap of 60 hours" in caplog.text


def test_each_sheet_is_a_storm(save):
    path = save("storms.xlsx", workbook(Ada=grid(TRACK.replace(",-9", ",-8")), Ben=grid(TRACK)))
    assert fixes(path, "Ben") == fixes(FILES / "track.csv")
    with pytest.raises(orgdt.InputError, match="holds 2 storms"):
        fixes(path)


def test_a_track_may_count_on_westwards_past_greenwich(save):
    assert fixes(FILES / "16-hurdat-past-greenwich.txt")[-1].longitude == 2.5
    assert fixes(save("track.csv", "time_h,lat,lon,wind_kt\n0,50,-1,40\n9,51,-357.5,40"))[-1].longitude == 2.5
