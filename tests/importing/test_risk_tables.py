"""Substations, barriers, floods, zones, links, and the assumptions that an instance carries."""

import json
from dataclasses import replace

import pytest

from orgdt import InputError, Scenario
from orgdt.importing.importer import import_case
from orgdt.io.instance_file import version_needed
from tests.importing.samples import BUS, CASE, matpower

DEGREES = "bus,lat,lon\n1,29,-95\n2,29.5,-95\n3,29.5,-95.000001"
NAMED = "bus,substation\n1,Alder\n2,Birch\n3,BIRCH"
DC = CASE + "mpc.dcline = [1 7 1 0 0 0 0 1 1 -50 200 0 0 0 0 0 0.02];"


def divided(areas, zones):
    rows = [row.split() for row in BUS.splitlines()]
    return "".join(
        " ".join([*row[:6], area, *row[7:10], zone, *row[11:]]) + "\n"
        for row, area, zone in zip(rows, areas, zones, strict=True)
    )


def test_a_plain_case_uses_nothing_of_later_versions_but_its_assumptions_and_voltages(load):
    study = load(matpower(bus=BUS.replace("230", "0").replace("138", "0")), buses="bus,x,y\n1,0,0\n2,0,0")
    assert version_needed(replace(study, assumptions=())) == 1


@pytest.mark.parametrize(
    ("tables", "substations"),
    [
        ({"buses": DEGREES}, ["S1", "S2", "S2", "S2"]),
        ({"buses": DEGREES + "\n7,29.6,-95"}, ["S1", "S2", "S2", "S7"]),
        ({"buses": NAMED}, ["Alder", "Birch", "Birch", "Birch"]),
        ({"buses": DEGREES, "named": "bus,substation\n3,S1"}, ["S1b", "S1", "S1", "S1"]),
        ({"barriers": "height_m,cost\n1,5"}, ["S1", "S2", "S3", "S3"]),
    ],
)
def test_buses_are_grouped_by_name_position_and_transformer(load, tables, substations):
    assert [bus.substation for bus in load(**tables).buses] == substations


def test_a_bus_takes_its_substations_position(load):
    study = load(buses=NAMED, one="bus,lat,lon\n2,30,-95", stations="substation,lat,lon\nalder,29,-95\nElse,1,1")
    assert [bus.latitude for bus in study.buses] == [29, 30, 30, 30]  # a transformer joins bus 7 to Birch


def test_barriers_of_its_own_or_else_those_for_all(load):
    study = load(
        buses=NAMED + "\n7,Cedar",
        barriers="Substation,Height (ft),Cost ($M)\n,10,2\n,5,1.5\nBirch,4,0.25",
        stations="substation,withstands_ft,protect\nAlder,1,\nCedar,,no",
        settings="setting,value\nwithstands_m,0.1\nbarrier_height_m,2\nbarrier_cost,7",
    )
    assert [(one.withstands_m, [(b.height_m, b.cost) for b in one.barriers]) for one in study.substations] == [
        (0.3048, [(1.524, 1.5e6), (2, 7), (3.048, 2e6)]),
        (0.1, [(1.2192, 250_000)]),
        (0.1, []),
    ]


@pytest.mark.parametrize(
    "tables",
    [
        {
            "storms": "scenario,line,destroyed,substation,depth_ft,per_year,hours\n"
            "Ida,1-2,,birch,10,0.02,72\nIda,2-3,yes\nsurge,,,Alder,5"
        },
        {
            "a": "scenario,per_year,Duration (days)\nIda,0.02,3",
            "b": "scenario,bus,flood_m\nIda,2,1\nIda,3,3.048\nIda,1,0\nsurge,1,1.524",
            "c": "scenario,damaged,destroyed\nIda,1-2,2-3",
        },
        {
            "destroyed": "scenario,from,to\nIda,3,2",
            "floods": "scenario,substation,Depth (cm),per_year,hours\nIda,Birch,304.8,0.02,72\nsurge,Alder,152.4",
            "storms": "scenario,line\nIda,1-2",
        },
    ],
)
def test_scenarios_with_floods_in_each_shape(load, tables):
    assert load(buses=NAMED, **tables).scenarios == (
        Scenario(
            id="Ida", damaged=("1-2", "2-3"), destroyed=("2-3",), flood_m={"Birch": 3.048}, per_year=0.02, hours=72
        ),
        Scenario(id="surge", damaged=(), flood_m={"Alder": 1.524}),
    )


@pytest.mark.parametrize(
    ("areas", "zones", "tables", "found"),
    [
        ("1122", "5667", {}, ["1", "1", "2", "2"]),
        ("1111", "5667", {}, ["5", "6", "6", "7"]),
        ("1122", "5667", {"s": "setting,value\nzones,Zones"}, ["5", "6", "6", "7"]),
        ("1122", "5667", {"s": "setting,value\nzones,none"}, [None] * 4),
        ("1122", "5667", {"b": "bus,zone\n2,City\n3,city"}, [None, "City", "City", None]),
        ("1122", "5667", {"b": "bus,zone\n2,City", "s": "setting,value\nzones,areas"}, ["1", "City", "2", "2"]),
    ],
)
def test_which_zones_a_study_has(load, areas, zones, tables, found):
    assert [bus.zone for bus in load(matpower(bus=divided(areas, zones)), **tables).buses] == found


def test_service_levels_of_zones_and_the_value_of_lost_load(load):
    study = load(
        matpower(bus=divided("1122", "1111")),
        settings="setting,value\nzone_other_p (%),50\nVOLL ($/kWh),9\ncritical_lost_load_value,60000",
        zones="zone,other_p,critical_q\n2,70%,0.9",
    )
    assert [(zone.service.other_p, zone.service.critical_q) for zone in study.zones] == [(0.5, 0), (0.7, 0.9)]
    assert vars(study.lost_load_value) == {"critical": 60_000, "other": 9000}


def test_links_are_changed_removed_and_added(load):
    study = load(DC, links="from,to,max (kW),loss (%),two_way\n1,7,90000,,\n7,1,0,,\n2,7,40000,0.5,yes")
    found = [(link.id, link.max_mw, link.loss) for link in study.links]
    assert found == [("dc1-7", 90, 0.02), ("dc2-7", 40, 0.005), ("dc7-2", 40, 0.005)]


def test_a_table_of_lines_with_a_column_max_mw_makes_no_link(load):
    assert not load(lines="from,to,max_mw\n1,2,90").links


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"b": NAMED, "t": "scenario,substation,depth_m\na,Brich,1"}, "row 2: .*'Brich' .did you mean 'Birch'"),
        ({"b": NAMED, "t": "scenario,substation,depth\na,Birch,1"}, "'depth' states no unit; .*flood_m or flood_ft"),
        ({"b": NAMED, "t": "scenario,substation,depth_m\na,Birch,1\na,birch,2"}, "row 3: .*another"),
        ({"t": "scenario,depth_m\na,1"}, "row 2: a depth needs a substation or a bus"),
        ({"t": "scenario,line,hours\na,1-2,5\na,2-3,6"}, "row 3: scenario 'a' is given another hours"),
        ({"t": "scenario,per_year\na,-1"}, "row 2: .*cannot be negative"),
        ({"t": "height_m,cost\n1,"}, "row 2: a barrier needs both"),
        ({"t": "height_m,cost\n1,5\n1,6"}, "row 3: the barrier of 1 m .* another cost"),
        ({"t": "setting,value\nbarrier_cost,5"}, "barrier_cost alone"),
        ({"t": "setting,value\nzones,owners"}, "areas, zones or none"),
        ({"t": "zone,other_p\n9,0.5"}, "row 2: no bus is in zone '9'"),
        ({"t": "link,max_mw\nEast,5"}, "row 2: link 'East' is not in the case"),
        ({"t": "link,from,to,loss\nEast,1,2,0.1"}, "row 2: a new link needs max_mw"),
    ],
)
def test_wrong_rows_are_refused(load, tables, cause):
    with pytest.raises(InputError, match=cause):
        load(**tables)


EVERYTHING = {
    "buses": DEGREES,
    "named": "bus,substation,zone\n1,=Alder,City",
    "barriers": "substation,height_ft,cost\n,3,10\nS2,1,5",
    "stations": "substation,withstands_m,protect\n=Alder,0.5,no",
    "links": "link,from,to,max_mw\nEast,2,7,40\ndc7-1,,,0",
    "zones": "zone,other_p\nCity,0.9",
    "candidates": "from,to\n1,7",
    "storms": "scenario,line,destroyed,bus,flood_ft,per_year\nsurge,,,2,4,\nIda,1-2,yes,1,2,0.1\nIda,2-3",
    "settings": "setting,value\nlost_load_value,9000\nzone_other_p,0.5\nzones,areas\nwithstands_ft,1",
}


@pytest.mark.parametrize("target", ["written", "written.xlsx"])
def test_written_tables_give_the_same_study(save, tmp_path, target):
    case, files = save("case.m", DC), [save(f"{name}.csv", text) for name, text in EVERYTHING.items()]
    study = import_case(case, files, write_tables=tmp_path / target)
    assert import_case(case, tmp_path / target) == study


def said(study, words):
    return [sentence for sentence in study.assumptions if words in sentence]


def test_an_instance_carries_what_was_assumed_and_not_what_was_given(load, caplog):
    bare = load()
    assert "the paper's $5,000 a mile for hardening is a placeholder" in caplog.text
    given = load(
        buses=DEGREES + "\n7,29.6,-95",
        critical="bus\n2",
        lines="line,miles\n1-2,30\n2-3,1\n1-3,30",
        settings="setting,value\nharden_cost_per_mile,1e6\nswitch_cost,9\nother_p,0.9",
    )
    for words in ("placeholder", "$1,000 for a switch", "positions of 4", "from reactance", "No bus is", "80% of the"):
        assert (len(said(bare, words)), said(given, words)) == (1, [])
    assert said(given, "$50,000 for a FACTS device")


def test_a_guess_in_the_written_tables_stands_until_its_figure_is_changed(save, tmp_path):
    case, folder = save("case.m", CASE), tmp_path / "tables"
    assert said(import_case(case, write_tables=folder), "reactance and voltage for 3 lines")
    lines = folder / "lines.csv"
    lines.write_text(lines.read_text().replace(",42.32,", ",42.3,"))
    study = import_case(case, folder)
    assert said(study, "reactance and voltage for 2 lines")
    assert said(study, "positions of 4 buses are invented")
    placed = import_case(case, [folder, save("places.csv", DEGREES + "\n7,29.6,-95")])
    assert (placed.bus("1").latitude, said(placed, "are invented")) == (29, [])


def layer(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


def feature(properties, kind="Point", coordinates=(-95, 29), **members):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    } | members


def test_positions_from_geojson(save):
    fence = [[[-96, 30], [-94, 30], [-94, 31], [-96, 31], [-96, 30]]]
    features = (
        feature({"Bus": 1, "critical": True, "X": 5e5, "Y": 3e6, "tags": {}}, coordinates=(-95, 29, 12)),
        feature({"Bus": "2"}, "Polygon", fence),
        feature({"Bus": 3.0}) | {"geometry": None},
        feature({"from": 1}, "LineString", fence[0]),
    )
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    study = import_case(save("case.m", CASE), save("map.geojson", layer(*features, crs=crs)))
    places = [(bus.latitude, bus.longitude, bus.critical) for bus in study.buses[:3]]
    assert places == [(29, -95, True), (30.5, -95, False), (None, None, False)]


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("buses", feature(None, id=1)),
        ("buses", feature({"name": "1"})),
        ("map", feature({"substation": "Alder"}, id=17)),
        ("substations", feature({"name": "Alder"}, id=17)),
    ],
)
def test_what_names_a_feature(save, name, point):
    tables = [save("named.csv", NAMED), save(f"{name}.geojson", layer(point))]
    assert import_case(save("case.m", CASE), tables).bus("1").latitude == 29


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (layer(feature({"bus": 1}), crs={"properties": {"name": "EPSG:3857"}}), "EPSG:3857; export it in WGS 84"),
        (layer(feature({"bus": 1}, coordinates=(5e5, 3e6))), "feature 1: .*not on the globe"),
        (layer(feature({"bus": 1}), feature({"bus": 2}, coordinates="here")), "feature 2: it is not a valid point"),
        (layer(feature({"bus": 9})), "feature 1: bus '9' is not in the case"),
        (layer(feature({"kv": 1})), "no point with a property named bus"),
        ('{"type": "Topology"}', "no list of features"),
    ],
)
def test_bad_geojson_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        import_case(save("case.m", CASE), save("map.geojson", text))


def test_a_missing_depth_is_named(load, caplog):
    assert not load(buses=NAMED, floods="scenario,substation,depth_m\nIda,Birch,n/a").scenarios[0].flood_m
    assert "no depth, so there is no water, at: Birch in Ida" in caplog.text
