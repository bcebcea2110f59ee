"""Names, voltages, fuels, plants and repairs, from cases and tables, and back out again."""

import runpy
from dataclasses import replace

import pytest
from pypower import idx_bus, idx_gen

import orgdt
from orgdt import InputError
from orgdt.grid.instance import Repair
from orgdt.importing.importer import import_case
from tests.importing.samples import BRANCH, GEN, matpower, raw
from tests.support import ROOT

NAMES = "mpc.bus_name = {\n'DAYTON  1 ';\n'O''Hare';\n'3';\n'';\n};\nmpc.genfuel = {'ng'; 'Peat'; 'ng'; 'coal'};\n"
PLANTS = GEN + "1 0 0 0 0 1 100 1 40 0;\n3 0 0 20 5 1 100 1 50 0;\n1 0 0 0 0 1 100 0 99 0;\n"
NAMED = matpower(gen=PLANTS, after=NAMES)
STORMS = {
    "storms": "scenario,from,to,needs,repair (days),load factor\ncold,1,2,underground,2,120%\ncold,2,3,,,",
    "repairs": "scenario,line,bus,repair_hours,repair cost (k$)\ncold,2-3,,,400\ncold,,2,100,5500",
    "floods": "scenario,bus,flood_m\ncold,2,1",
    "plants": "scenario,bus,out_mw,frozen_mw\ncold,1,34,68",
}


def test_matpowers_names_voltages_and_fuels(load):
    study = load(NAMED)
    assert [bus.name for bus in study.buses] == ["DAYTON 1", "O'Hare", None, None]
    assert [bus.fuels for bus in study.buses] == [{"gas": 300, "peat": 40}, {}, {"gas": 50}, {}]
    assert [one.kv for one in (*study.buses, *study.lines)] == [230, 230, 230, 138, 230, 230, 230, 230]


def test_names_that_no_longer_match_their_rows_are_not_used(load, caplog):
    assert not load(NAMED + "mpc.gen(2, :) = [];").bus("1").fuels
    assert "genfuel is not used, as it is not a list with one text for each of 3 rows" in caplog.text


def test_psses_names(load):
    line = "1,2,'1',0.01,0.06,0.12,'NORTH   RING',250" + ",0" * 15 + ",1"
    study = load(raw(34, branch=line, transformer="2,3,0,'1',1,1,1,0,0,2,'T1 ',1\n0,0.08,100\n1,0,0,120\n1,0"), ".raw")
    assert [(one.name, one.kv) for one in study.lines] == [("NORTH RING", 230), ("T1", 230)]
    assert (study.bus("1").name, import_case(ROOT / "tests/faults/7-v35.rawx").bus("2").name) == ("NORTH, A/1", "BIRCH")


def test_what_a_table_says_of_buses_and_lines(load):
    study = load(
        NAMED,
        buses="id,Name,kV,v_min (kV),Min served,Customers,VOLL ($/kWh)\n7,Works,115 kV,109.25,90%,1200,9",
        lines="line,name,kv,structure,towers\n1-2,Ridge,,wood,80\n3-7,,220/115,,",
        fuels="bus,fuel,MW\n1,Natural Gas,\n1,wind,30\n1,wind,10",
    )
    bus, line = study.bus("7"), study.line("1-2")
    assert (bus.name, bus.kv, bus.v_min) == ("Works", 115, 0.95)
    assert (bus.min_served, bus.customers, bus.lost_load_value) == (0.9, 1200, 9000)
    assert (line.name, line.structure, line.towers, study.line("3-7").kv) == ("Ridge", "wood", 80, 220)
    assert [study.bus(one).fuels for one in "13"] == [{"gas": 300, "wind": 40}, {"gas": 50}]


def test_weatherising_has_no_default_price(load, caplog):
    assert not any(bus.weatherise_cost for bus in load(NAMED).buses)
    study = load(NAMED, settings="setting,value\nWeatherizing cost ($/kW),20")
    assert [bus.weatherise_cost for bus in study.buses] == [340 * 20_000, None, None, None]
    assert "reactive range leaves out 0, at buses: 3" in caplog.text
    assert load(NAMED, buses="bus,weatherize cost\n1,5e5").bus("1").weatherise_cost == 5e5


def test_a_storms_grades_repairs_and_plants(load):
    (storm,) = load(NAMED, options={"prices": "miso"}, **STORMS).scenarios
    assert (storm.damaged, storm.needs, storm.load_factor) == (("1-2", "2-3"), {"1-2": "underground"}, 1.2)
    assert storm.line_repairs == {"1-2": Repair(hours=48), "2-3": Repair(cost=4e5)}
    assert storm.substation_repairs == {"S2": Repair(hours=100, cost=5.5e6)}
    assert (storm.out_mw, storm.frozen_mw) == ({"1": 34}, {"1": 68})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "scenario,line,repair_hours\na,2-3,5",
            "row 2: .* for line 2-3, which scenario 'a' does not hit",
        ),
        ("scenario,line,repair_hours\na,1-2,-5", "row 2: repair_hours is '-5'; it cannot be negative"),
        ("scenario,line,repair time\na,1-2,5", "states no unit"),
        ("scenario,repair_cost\na,5", "row 2: a repair needs a line or a substation"),
        ("scenario,bus,repair_cost\na,2,5", "row 2: .*bus 2, which scenario 'a' does not flood"),
        ("scenario,bus,out_mw,frozen_mw\na,3,30,30", "row 2: 60 MW is out or frozen at bus 3, which has only 50 MW"),
        ("scenario,out_mw\na,3", "row 2: bus is empty"),
        ("scenario,load_factor\na,0", "load_factor is 0; it must be positive"),
        ("bus,fuel,fuel_mw\n3,gas,30\n3,oil,30", "row 3: the fuels of bus 3 come to 60 MW, and it has only 50"),
        ("bus,fuel\n3,gas\n3,oil", "row 3: bus 3 has several fuels"),
        ("bus,weatherise\n1,yes", "weatherising is on offer at bus 1, but has no price"),
        ("bus,min_served\n2,80", "row 2: min_served is '80'; it must be a share"),
        ("line,towers\n1-2,2.5", "row 2: towers is 2.5; it must be a whole number"),
    ],
)
def test_bad_rows(load, table, message):
    with pytest.raises(InputError, match=message):
        load(NAMED, storms="scenario,line\na,1-2", more=table)


@pytest.mark.parametrize("written", ["tables", "tables.xlsx"])
def test_written_tables_give_the_same_study(load, tmp_path, written):
    study = load(
        matpower(gen=PLANTS, branch=BRANCH + "1 2 0.01 0.06 0.12 0 0 0 0 0 1 -30 30;", after=NAMES),
        options={"prices": "miso", "parallel_corridors": True, "write_tables": tmp_path / written},
        settings="setting,value\nweatherise_cost_per_mw,1000\nharden,no",
        buses="bus,name,min_served,customers,lost_load_value\n7,=Works,0.5,10,100\n2,007,,,",
        lines="from,to,harden,project,structure,towers\n1,2,yes,,wood,9\n1,3,yes,1-2,,",
        grades="grade,cost_per_mile\nrebuilt,\nsteel,3e6\nunderground,",
        own="line,grade,harden_cost\n2-3,steel,4e6\n1-3,underground,no",
        **STORMS,
    )
    assert study.line("2-3").hardening_costs(study.grades) == {"steel": 4e6}
    assert study.line("1-2b").project == "DAYTON 1–007 230 kV"
    assert import_case(tmp_path / "case.m", tmp_path / written) == study


@pytest.mark.parametrize(("weatherised", "left"), [((), 0.7), (("1",), 0.9)])
def test_an_exported_case_has_the_storms_plants_and_the_studys_names(load, tmp_path, weatherised, left):
    study = load(
        NAMED,
        options={"prices": "miso"},
        buses="bus,weatherise_cost\n1,1",
        storms="scenario,line,needs,bus,out_mw,frozen_mw,load_factor\ncold,1-2,underground,1,34,68,1.1",
    )
    design = orgdt.Design(harden=("1-2",), grade={"1-2": "underground"}, weatherise=weatherised)
    evaluation = orgdt.evaluate(study, design if weatherised else replace(design, grade={}), workers=1)
    for suffix in ("py", "mat"):
        orgdt.export(evaluation, tmp_path / f"cold.{suffix}")
    case = runpy.run_path(str(tmp_path / "cold.py"))["cold"]()
    assert case["gen"][0, [idx_gen.PMAX, idx_gen.QMIN]] == pytest.approx([340 * left, -100 * left])
    assert case["bus"][:, idx_bus.PD].sum() == pytest.approx(220, rel=1e-3)
    assert case["bus_id"] == ["1", "2", "3", "7"]
    assert ("1-2" in evaluation.scenarios[0].lines_on) == bool(weatherised)
    again = import_case(tmp_path / "cold.mat")
    assert [(bus.name, bus.kv) for bus in again.buses] == [(bus.name, bus.kv) for bus in study.buses]
