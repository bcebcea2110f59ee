"""Each structure's and grade's own towers, corridors, and the repairs of what falls."""

import random
from dataclasses import replace

import pytest

import orgdt
from orgdt.grid.drawing import Hazard
from orgdt.grid.instance import Repair
from orgdt.grid.repairs import stages_of
from tests.support import INSTANCES, bus, instance, line, plant

MILE = {"length_miles": 1.0}  # 1,609 m, and so 7 towers
GRID = instance(
    [plant("1"), bus("2", load_mw=10, substation="shore"), bus("3")],
    [line("1-2", structure="Wood", **MILE), line("2-3", structure="lattice", **MILE), line("1-3", **MILE)],
    storms=(),
    grades=("rebuilt", "steel", "underground"),
    substations=(orgdt.Substation(id="shore", withstands_m=0.5),),
)
ICE = "line,ice_mm\n1-2,10\n2-3,10\n1-3,10\n"
MAP = "--map ice.csv --fragility towers.csv"
HEADER = "structure,grade,ice_mm,chance,span_m\n"
TOWERS = f"""{HEADER},,0,0
,,20,0.2
wood,,0,0,100
wood,,20,0.4
,rebuilt,0,0,400
,rebuilt,20,0.1
lattice,rebuilt,0,0
lattice,rebuilt,20,0.06
wood,steel,0,0
wood,steel,20,0.02
"""
TRACK = f"--hurricane '{INSTANCES / 'invented-track.csv'}'"


def test_each_structure_and_grade_has_its_own_curve_and_span(make):
    study = make(GRID, f"{MAP} --count 100", ice=ICE, towers=TOWERS)
    assert study.events[0].chances == {
        "1-2": pytest.approx((1 - 0.8**17, 1 - 0.95**5, 1 - 0.99**17), rel=1e-5),
        "2-3": pytest.approx((1 - 0.9**7, 1 - 0.97**5), rel=1e-5),
        "1-3": pytest.approx((1 - 0.9**7, 1 - 0.95**5), rel=1e-5),
    }
    assert "100 m for wood" in study.assumptions[0] and "the grade underground never fails" in study.assumptions[0]
    draw = random.Random(0).random
    for scenario in study.scenarios:
        outlasted = {}
        for name, chances in study.events[0].chances.items():
            luck = draw()
            outlasted[name] = sum(luck < chance for chance in chances)
        assert set(scenario.damaged) == {name for name, count in outlasted.items() if count}
        assert scenario.needs == {name: GRID.grades[count - 1] for name, count in outlasted.items() if count > 1}
        assert not scenario.destroyed
    assert {grade for one in study.scenarios for grade in one.needs.values()} == {"steel", "underground"}


def test_a_hurricane_takes_the_same_table_and_its_chances_can_be_read_again(make):
    coast = replace(orgdt.read_example("invented-coast"), grades=("rebuilt", "steel", "underground"))
    table = "grade,curve,scale,span_m\n,quanta\nrebuilt,hardened quanta,,460\nsteel,quanta,0.01\n"
    study = make(coast, f"{TRACK} --fragility towers.csv --chances chances.csv", towers=table)
    storm = orgdt.read_hurricane(INSTANCES / "invented-track.csv")
    for grade, changes in enumerate(({}, {"scale": 0.1, "span_m": 460}, {"scale": 0.01})):
        alone = orgdt.failure_chances(coast, storm, fragility=orgdt.Fragility(**changes))["Saltmarsh-Gull Point"]
        assert study.events[0].chances["Saltmarsh-Gull Point"][grade] == pytest.approx(alone, rel=1e-5)
    again = make(coast, "--events chances.csv").events[0].chances["Saltmarsh-Gull Point"]
    assert again == pytest.approx(study.events[0].chances["Saltmarsh-Gull Point"], abs=1e-6)


def test_curves_that_cross_are_named_even_beyond_the_storm(make, caplog):
    make(GRID, MAP, ice=ICE, towers=f"{HEADER},,0,0\n,,20,0.2\n,rebuilt,15,0\n,rebuilt,30,0.5\n")
    assert "the curves cross: at 30 mm on lattice, the curve of rebuilt is weaker than the ordinary" in caplog.text


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (",,0,0\n,,9,1\n,gold,0,0\n,gold,9,0", "the unknown grade 'gold'; the instance's grades are rebuilt, steel"),
        ("wood,,0,0\nwood,,9,1", "no curve for line '2-3', which has the structure 'lattice'"),
        (",,0,0,100\n,,9,1,200", "row 3: its curve has another span_m in row 2"),
        (",,0,0,1\n,,9,1", "the span is 1 m"),
        (",,0,0\n,,9,1\nwood,,5,0.1", "at least two points, and that of row 4 has not"),
    ],
)
def test_a_faulty_table_of_towers_is_explained(make, rows, cause):
    assert cause in make(GRID, MAP, ice=ICE, towers=HEADER + rows)


def test_a_corridor_falls_together_and_leaves_the_other_lines_fate_alone(make):
    shared = replace(GRID, lines=(*(replace(one, corridor="c") for one in GRID.lines[:2]), GRID.lines[2]))
    rows = "event,line,chance\ne,1-2,0.5\ne,2-3,0.5\ne,1-3,0.5\n"
    apart, together = (make(grid, "--events e.csv", e=rows).scenarios for grid in (GRID, shared))
    assert any(("1-2" in one.damaged) != ("2-3" in one.damaged) for one in apart)
    for before, after in zip(apart, together, strict=True):
        assert set(after.damaged) == set(before.damaged) - {"2-3"} | ({"2-3"} if "1-2" in before.damaged else set())


def test_repairs_follow_the_towers_and_the_water_and_change_no_damage(make):
    files = {"ice": ICE, "towers": TOWERS, "water": "substation,depth_m\nshore,1.5\n"}
    plain, study = (make(GRID, f"{MAP} --flood water.csv --hours 10 {flag}", **files) for flag in ("", "--repairs"))
    assert not plain.events[0].repair_rates and plain.lines == GRID.lines
    assert [replace(one, line_repairs={}, substation_repairs={}) for one in study.scenarios] == list(plain.scenarios)
    assert [one.towers for one in study.lines] == [17, 7, 7]
    stream = Hazard(study).stream(0, "test")
    for scenario in (*study.scenarios, *map(stream.scenario, stream.draw(range(20)))):
        assert scenario.substation_repairs == {"shore": Repair(hours=96, cost=5.5e6)}
        assert set(scenario.line_repairs) == set(scenario.damaged)
        for repair in scenario.line_repairs.values():
            fallen = repair.cost / 400_000
            assert repair.hours == (72 if fallen == 1 else 96 if fallen <= 4 else 168)
    costs = [one.line_repairs["1-2"].cost for one in study.scenarios if "1-2" in one.damaged]
    assert sum(costs) / 20 / 400_000 == pytest.approx(17 * 0.2, abs=1.2)  # three standard errors


def test_a_table_of_repairs_keeps_its_longest_time_within_six_stages(make):
    rows = (
        "structure,depth_ft,hours,hours_a_tower,cost_a_tower ($k),cost\nwood,,2,3,50\nlattice,,900\n,0,30\n,9,30,,,7\n"
    )
    files = {"ice": ICE, "towers": TOWERS, "water": "substation,depth_m\nshore,9\n", "mend": rows}
    study = make(GRID, f"{MAP} --flood water.csv --repairs mend.csv", **files)
    rates = study.events[0].repair_rates
    assert (rates["Wood"].cost_a_tower, rates["lattice"].hours, rates[""].cost_a_tower) == (50_000, 900, 400_000)
    assert {one.line_repairs["2-3"].hours for one in study.scenarios if "2-3" in one.damaged} == {900}
    assert study.events[0].substation_repairs["shore"].cost == 7
    assert max(len(stages_of(study, number)) for number in range(20)) in (4, 5, 6)
    assert "cannot be negative" in make(GRID, f"{MAP} --repairs mend.csv", mend="hours\n-3\n")


def test_a_new_flood_drops_the_repairs_of_the_old(make, caplog):
    study = make(GRID, "--flood water.csv --repairs", water="substation,depth_m\nshore,1.5\n")
    assert study.events[0].substation_repairs == study.scenarios[0].substation_repairs != {}
    drier = make(study, "--flood water.csv", water="substation,depth_m\nshore,0\n")
    assert drier.events[0].substation_repairs == drier.scenarios[0].substation_repairs == {}
    assert "gets none without --repairs" in caplog.text


def test_a_line_that_states_its_towers_keeps_them_unless_a_span_is_given(make):
    grid = replace(GRID, lines=(*GRID.lines[:2], replace(GRID.lines[2], towers=2)))
    for flag, towers in (("", 2), ("--span 200", 9)):
        study = make(grid, f"{MAP} --repairs {flag}", ice=ICE, towers=TOWERS)
        assert study.lines[2].towers == towers
        assert study.events[0].chances["1-3"][0] == pytest.approx(1 - 0.9**towers, rel=1e-5)
