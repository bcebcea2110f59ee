"""Cold, heat, known outages and availability, and several hazards in one study."""

from dataclasses import replace

import pytest

import orgdt
from tests.support import bus, instance, line

GRID = instance(
    [
        bus("1", x=0, y=0, latitude=30, longitude=-95, gen_max_mw=300, fuels={"gas": 200, "wind": 100}),
        bus("2", x=0, y=69, latitude=31, longitude=-95, gen_max_mw=200, fuels={"gas": 100, "coal": 100}),
        bus("3", x=9, y=0, latitude=30, longitude=-94.8, load_mw=400, substation="shore"),
    ],
    [line("1-3"), line("2-3")],
    storms=(),
    substations=(orgdt.Substation(id="shore"),),
)


def outages(study):
    (event,), scenario = study.events, study.scenarios[0]
    assert (event.out_mw, event.frozen_mw) == (scenario.out_mw, scenario.frozen_mw)
    return [outage.get(name, 0) for outage in (event.out_mw, event.frozen_mw) for name in "12"]


@pytest.mark.parametrize("temperature", ["-15", "-15C", "5F", "5 --temperature-unit F", "258.15K"])
def test_cold_freezes_what_it_adds_to_the_outage_on_a_mild_day(make, temperature):
    study = make(GRID, f"--temperature {temperature} --load-factor 1.2")
    assert outages(study) == pytest.approx([2 * 2.5, 2.5 + 8.3, 2 * 12.4, 12.4 + 5])
    assert (len(study.scenarios), study.events[0].hazard, study.scenarios[0].load_factor) == (1, "cold", 1.2)
    assert "full capacity: wind." in study.assumptions[0]


def test_heat_freezes_nothing_and_warns_beyond_the_curves(make, caplog):
    study = make(GRID, "--temperature 32.5")
    assert outages(study) == pytest.approx([2 * 5.65, 5.65 + 12.7, 0, 0]) and study.events[0].hazard == "heat"
    assert "beyond" not in caplog.text
    assert outages(make(GRID, "--temperature 45")) == pytest.approx([14.4, 21.2, 0, 0])
    assert "beyond the curves of coal, gas" in caplog.text


@pytest.mark.parametrize(
    "table", ["bus,temperature_f\n1,5\n2,50\n", "lat,lon,Temperature (°C)\n29.9,-95,-15\n31.2,-95,10\n"]
)
def test_each_plant_has_its_own_temperature_on_a_map(make, table):
    assert outages(make(GRID, "--temperature t.csv", t=table)) == pytest.approx([5, 10.8, 24.8, 0])


def test_the_planners_curves_add_to_the_published_ones(make):
    table = "fuel,temperature_c,outage_pct,curve\nwind,-20,60\nwind,10,0\nNatural Gas,,,combustion turbine\n"
    study = make(GRID, "--temperature -15 --outage-curves c.csv", c=table)
    assert outages(study) == pytest.approx([2 * 2.1, 2.1 + 8.3, 2 * 17.8 + 50, 17.8 + 5])


def test_a_table_replays_outages_by_fuel_or_bus_and_scales_another_fleets(make):
    table = "fuel,bus,out_mw,frozen_gw,of_gw\ngas,,1000,4,10\nwind,,100\n,2,0,0.05\n"
    study = make(GRID, "--outages o.csv --available wind=0.5", o=table)
    assert outages(study) == pytest.approx([20 + 100, 0, 80, 50]) and study.events[0].hazard == "cold"
    assert outages(make(GRID, "--outages o.csv", o="fuel,out_pct\ngas,10\n")) == pytest.approx([20, 10, 0, 0])


def test_any_event_sets_availability_or_says_that_it_does_not(make):
    plain, study = make(GRID, "--damage 50"), make(GRID, "--damage 50 --available wind=20%")
    assert "No fuel's availability is set" in plain.assumptions[0] and "20% of wind" in study.assumptions[0]
    assert outages(study) == [80, 0, 0, 0] and study.events[0].hazard == "storm"
    assert [one.damaged for one in study.scenarios] == [one.damaged for one in plain.scenarios]


def test_append_makes_one_study_of_several_hazards(make, caplog):
    study = make(GRID, "--damage 50 --hazard Ice --per-year 0.1 --count 2")
    study = make(study, "--flood w.csv --hazard flood --per-year 0.01 --append", w="substation,depth_m\nshore,1\n")
    assert "no --per-year" not in caplog.text
    study = make(study, "--temperature -15 --append")
    assert [one.hazard for one in study.events] == ["ice", "flood", "cold"]
    assert [(bool(one.flood_m), bool(one.frozen_mw)) for one in study.scenarios] == [(0, 0), (0, 0), (1, 0), (0, 1)]
    assert "these have no --per-year: cold at -15 °C" in caplog.text
    assert orgdt.sample_weather(GRID, orgdt.Weather(temperature=-15)).events == study.events[-1:]


@pytest.mark.parametrize(
    ("options", "table", "cause"),
    [
        ("--outages t.csv", "bus,out_mw,frozen_mw\n2,150,60", "210 MW is out or frozen, and bus '2' has only 200 MW"),
        ("--outages t.csv", "bus,out_mw\n3,5", "5 MW is out or frozen, and bus '3' has only 0 MW"),
        ("--outages t.csv", "fuel,out_gw\nwind,18.5", "wind has only 100 MW; to scale another grid's outages"),
        ("--outages t.csv", "fuel,out_mw\ngsa,1", "row 2: no plant has the fuel 'gsa'; the instance's fuels are coal"),
        ("--outages t.csv", "fuel,out\ngas,1", "states no unit"),
        ("--temperature t.csv", "bus,temperature\n1,5", "the map states no unit, and its curve is of a temperature"),
        ("--temperature t.csv", "lat,lon,temp_c\n30,95,1\n31,95,2", "the map misses the grid"),
        ("--temperature 104", "", "a temperature is 104 °C"),
        ("--temperature chilly", "", "neither a file nor a figure"),
        ("--available wind=20", "", "the availability of wind is 20"),
        ("--available wind", "", "it takes fuels and their shares"),
        ("--load-factor 0", "", "the load factor is 0"),
        ("--temperature 0 --repairs", "", "--repairs has no effect"),
    ],
)
def test_a_fault_is_explained(make, options, table, cause):
    assert cause in make(GRID, options, t=table)


def test_a_fuel_needs_a_curve_or_an_availability(make):
    grid = replace(GRID, buses=(replace(GRID.buses[0], fuels={"geothermal": 300}), *GRID.buses[1:]))
    assert "the fuel 'geothermal' has no curve" in make(grid, "--temperature -15")
    assert outages(make(grid, "--temperature -15 --available geothermal=1")) == pytest.approx([0, 10.8, 0, 17.4])
    bare = replace(GRID, buses=tuple(replace(one, fuels={}) for one in GRID.buses))
    assert "needs the plants' fuels, and no bus has any" in make(bare, "--temperature -15")
