"""Track files. The storms here are invented."""

import pytest

from orgdt import InputError
from orgdt.hazard.tracks.track_file import read_tracks
from orgdt.io.tables.units import KNOT

RADII = "    0," * 12


def hurdat(storm="AL012030", name="ADA", day="20300901"):
    return (
        f"{storm},  {name},  3,\n"
        f"{day}, 0000,  , HU, 27.0N,  93.0W, 100,  950,{RADII}   20\n"
        f"{day}, 0300,  , HU, 27.5N,  93.5W, -99, -999,{RADII} -999\n"
        f"{day}, 0630, L, HU, 28.0N,  94.0W,  90, -999,{RADII} -999\n"
    )


IBTRACS = (
    "SID,SEASON,BASIN,NAME,ISO_TIME,LAT,LON,WMO_WIND,TRACK_TYPE,USA_ATCF_ID,USA_LAT,USA_LON,USA_WIND,USA_PRES,USA_RMW\n"
    " ,Year, , , ,degrees_north,degrees_east,kts, , ,degrees_north,degrees_east,kts,mb,nmile\n"
    "2030244N27267,2030,NA,ADA,2030-09-01 00:00:00,27.1,-93.1,88,main, ,27.0,-93.0,100,950,20\n"
    "2030244N27267,2030,NA,ADA,2030-09-01 03:00:00,27.5,-93.5,80,main,AL012030, , , , , \n"
    "2030244N27267,2030,NA,ADA,2030-09-01 06:30:00,28.0,-94.0,79,main,AL012030, , ,90, , \n"
    "2030244N27268,2030,NA,ADA,2030-09-01 00:00:00,27.0,-92.0,30,spur-merge, , , ,30, , \n"
)
TABLE = "time,lat,lon,wind_kt,pressure,radius_nmi\n2030-09-01 00:00,27,-93,100,950,20\n2030-09-01 06:30,28,-94,90,,\n"
BASIN = hurdat() + hurdat("AL012036", day="20360901") + hurdat("AL022036", "BEN", "20360910")


@pytest.fixture
def read(tmp_path):
    def read(content, *requests):
        (tmp_path / "storm.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tracks(tmp_path / "storm.txt", requests)

    return read


@pytest.mark.parametrize(
    ("content", "requests"),
    [
        (hurdat(), ()),
        (hurdat().replace("\n", "\r\n").encode("utf-16"), ()),
        (hurdat().replace(" 0000,", "0,").replace(" 0630,", "630,").replace(",", ";"), ()),
        (f"<html><body><pre>\n{hurdat()}</pre></body></html>\n", ()),
        (BASIN, ("al012030",)),
        (BASIN, ("Ada:2030",)),
        (IBTRACS, ("ADA",)),
        (IBTRACS, ("AL012030",)),
        (IBTRACS.replace(",", ";").replace(".", ",").encode("utf-8-sig"), ("2030244N27267",)),
        (TABLE, ()),
        (TABLE.replace("2030-09-01", "1 Sep 2030"), ()),
        (
            "My storm\n\nTime (h);Latitude;Longitude;Wind (m/s);Pressure (Pa);RMW (km)\n"
            "6,5;28,0 N;94°W;46,3;;\n0;27N;93W;51,44444;95000;37,04\n",
            (),
        ),
    ],
)
def test_every_form_gives_the_same_track(read, content, requests):
    ((first, last),) = (track.fixes for track in read(content, *requests))
    assert (first.latitude, first.longitude, last.latitude, last.longitude) == (27, -93, 28, -94)
    assert (last.hour - first.hour, last.pressure, last.radius) == (6.5, None, None)
    assert [first.wind, last.wind, first.pressure, first.radius] == pytest.approx([100 * KNOT, 90 * KNOT, 950, 37.04])


def test_several_storms_come_in_the_order_asked_for(read):
    assert [track.heading.id for track in read(BASIN, "BEN", "ADA:2030")] == ["AL022036", "AL012030"]


@pytest.mark.parametrize(
    ("content", "requests", "cause"),
    [
        (BASIN, (), "holds 3 storms; pick with --storm"),
        (BASIN, ("ADA",), r"2 storms answer to 'ADA'.*Ada 2036 \(AL012036\), Ada 2030"),
        (BASIN, ("ADDA:2030",), "no storm 'ADDA:2030'; it has Ada 2036"),
        (hurdat().rsplit("\n", 2)[0], (), "should have 3 rows, and has 2"),
        (hurdat().replace("28.0N", "2B.0N"), (), "row 4: the latitude is '2B.0N'"),
        (IBTRACS.replace("USA_WIND", "GUST"), ("ADA",), "no column USA_WIND"),
        (IBTRACS.replace(",90,", ", ,"), ("ADA",), "fewer than two rows with a wind speed"),
        (TABLE.replace("wind_kt", "wind"), (), "'wind' states no unit"),
        (TABLE.replace("wind_kt", "wind_ms").replace(",100,", ",140,"), (), "row 2: the wind is 140 m/s"),
        (TABLE.replace("2030-09-01 06", "01/09/2030 06"), (), "row 3: time is.*year first"),
        (TABLE.replace("06:30", "00:00"), (), "two different rows for one time"),
        (TABLE.replace("-94", "94"), (), "jumps .* is a sign missing"),
        (TABLE.replace("lat,lon", "lon,lat"), (), "are they swapped"),
        ("a,b\n1,2\n", (), "no header row was found"),
        (b"\x89HDF\r\n", (), "netCDF is not read"),
    ],
)
def test_a_fault_is_named(read, content, requests, cause):
    with pytest.raises(InputError, match=rf"storm\.txt: .*{cause}"):
        read(content, *requests)
