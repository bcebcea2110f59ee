"""What each table does to the study."""

import math

import openpyxl
import pytest

from orgdt import InputError, Scenario, Service
from orgdt.grid.projection import middle, project
from orgdt.importing import scenarios
from orgdt.importing.importer import import_case
from tests.importing.samples import BRANCH, CASE, matpower

PARALLEL = matpower(branch=BRANCH + "2 1 0.01 0.06 0.12 250 0 0 0 0 1 -30 30")
MILES = "bus,x,y\n1,0,0\n2,30,40\n3,60,0\n7,60,1"
DEGREES = "bus,lat,lon\n1,35,-106\n2,36,-106\n3,35,-105"


def test_lengths_come_from_the_table_then_from_positions(load):
    study = load(buses=MILES, lines="from,to,length_km\n3,2,160.9344")
    assert [line.length_miles for line in study.lines] == [50, 100, 60, 0]
    assert study.line("2-3").harden_cost == 500_000


def test_latitude_and_longitude(load, caplog):
    study = load(buses=DEGREES)
    degree = 3958.8 * math.pi / 180
    assert study.line("1-2").length_miles == pytest.approx(degree, abs=0.02)
    assert study.line("1-3").length_miles == pytest.approx(degree * math.cos(math.radians(35)), abs=0.02)
    assert study.bus("2").y > study.bus("1").y
    assert study.bus("3").x > study.bus("1").x
    assert "--origin 35.33 -105.67" in caplog.text


def test_the_projection_crosses_the_180th_meridian():
    places = [(0, 179.5), (0, -179.5)]
    assert math.dist(*(project(place, middle(places)) for place in places)) == pytest.approx(69.09, abs=0.01)


def test_a_bus_with_no_position_lies_between_its_neighbours(load):
    study = load(buses="bus,x,y\n1,0,0\n3,60,0", lines="line,miles\n1-2,40\n2-3,20")
    assert [(bus.x, bus.y) for bus in study.buses] == [(0, 0), (40, 0), (60, 0), (60, 0)]


def test_degrees_given_as_miles_are_noticed(load, caplog):
    load(buses=DEGREES.replace("lat,lon", "y,x"))
    assert "degrees belong under latitude and longitude" in caplog.text


@pytest.mark.parametrize(
    "tables",
    [{"t": "critical_bus\n2\n7"}, {"critical": "bus\n2\n7"}, {"t": "bus,critical\n2,yes\n3,no\n7,true"}],
)
def test_critical_buses(load, tables):
    assert [bus.id for bus in load(**tables).buses if bus.critical] == ["2", "7"]


def test_settings(load):
    study = load(
        settings="Setting,Value\nAngle limit (deg),20\nother_p,70%\nharden_cost_per_mile,100\npst,no\nnew_max_mw,40"
    )
    assert (study.angle_limit_deg, study.service) == (
        20,
        Service(critical_p=0.99, critical_q=0.99, other_p=0.7, other_q=0.8),
    )
    assert (study.line("1-2").harden_cost, study.line("1-2").pst_cost, study.bus("2").new_max_mw) == (4232, None, 40)


def test_which_upgrades_are_allowed_where(load):
    study = load(
        settings="setting,value\nfacts,no\ngeneration,no",
        lines="line,harden,facts,facts_cost,switch_cost\n1-2,no,yes,,no\n2-3,,,7,0\n1-3,,no,7,",
        buses="bus,generation,new_max_mw\n2,yes,\n3,,80\n7,no,80",
    )
    assert [line.harden_cost is not None for line in study.lines] == [False, True, True, True]
    assert [line.facts_cost for line in study.lines] == [50_000, 7, None, None]
    assert [line.switch_cost for line in study.lines] == [None, 0, 1000, 1000]
    assert [bus.new_max_mw for bus in study.buses] == [0, 500, 80, 0]


@pytest.mark.parametrize(
    ("table", "lengths"),
    [
        ("from,to,miles\n2,1,5", (5, 5)),
        ("from,to,miles\n1,2,5\n1,2,6", (5, 6)),
        ("from,to,circuit,miles\n1,2,2.0,5", (42.32, 5)),
        ("line,miles\n2-1B,5", (42.32, 5)),
        ("id,from,to,miles\n2-1b,1,2,5", (42.32, 5)),
    ],
)
def test_naming_parallel_lines(load, table, lengths):
    study = load(PARALLEL, lines=table)
    assert (study.line("1-2").length_miles, study.line("2-1b").length_miles) == lengths


def test_a_candidate_is_like_the_lines_of_its_voltage(load):
    study = load(candidates="from,to,length_miles\n2,1,84.64\n1,7,42.32")
    line, with_transformer = study.lines[4:]
    assert (line.id, line.r, line.x, line.b, line.rating_mva) == ("2-1b", 0.02, 0.12, 0.24, 250)
    assert (line.build_cost, line.harden_cost) == pytest.approx((84.64 * 1_350_000, 84.64 * 5000))
    assert (with_transformer.r, with_transformer.x, with_transformer.rating_mva) == (0.012, 0.14, 120)
    assert study.buses == load().buses


def test_candidates_in_a_table_of_lines(load):
    study = load(buses=MILES, lines="line,from,to,r,x,rating_mva,build_cost\n1-2,,,,,99,\nLink,2,1,0.1,0.3,0,5e6")
    line = study.line("Link")
    assert (line.r, line.x, line.rating_mva, line.length_miles, line.build_cost) == (0.1, 0.3, None, 50, 5e6)
    assert (study.line("1-2").rating_mva, study.line("1-2").build_cost) == (99, None)


def test_the_cases_candidates_can_be_priced_and_withdrawn(load):
    case = CASE + "mpc.ne_branch = [1 7 0 0.1 0 0 0 0 0 0 1 0 0 1; 2 7 0 0.1 0 0 0 0 0 0 1 0 0 1];"
    study = load(case, candidates="line,build_cost\n1-7,9\n2-7,no")
    assert [(line.id, line.build_cost) for line in study.lines[4:]] == [("1-7", 9)]


@pytest.mark.parametrize(
    "table",
    [
        "scenario,line\nIda,1-2\nIda,2-1b\ncalm,\nIda,1-2\n7,3-7",
        "scenario,from,to\nIda,2,1\ncalm\n7,7,3",
        'Storm,Damaged lines\nIda,"1-2, 2-1b"\ncalm,\n7,3-7',
        "id,damaged\nIda,1-2 2-1b\ncalm,none\n7,3-7",
        "scenario,line,damaged\nIda,1-2,1\nIda,2-1b,1\nIda,3-7,0\ncalm,1-2,\n7,3-7,yes",
    ],
)
def test_scenarios_in_each_shape(load, table):
    assert load(PARALLEL, hazard=table).scenarios == (
        Scenario(id="Ida", damaged=("1-2", "2-1b")),
        Scenario(id="calm", damaged=()),
        Scenario(id="7", damaged=("3-7",)),
    )


@pytest.mark.parametrize("spelling", ["JOSÉ 7", "JOSE\u0301 7", "José  7.", "José 7.0"])
def test_a_scenario_is_not_split_by_its_spelling(load, caplog, spelling):
    study = load(hazard=f"scenario,line\nJosé 7,1-2\n{spelling},2-3")
    assert study.scenarios == (Scenario(id="José 7", damaged=("1-2", "2-3")),)
    assert "took these spellings for one scenario" in caplog.text


def test_repeated_undamaged_and_total_scenarios_are_kept(load, caplog):
    study = load(hazard="scenario,damaged\na,1-2 2-3 1-3 3-7\nb,3-7 1-3 2-3 1-2\nc,")
    assert [len(scenario.damaged) for scenario in study.scenarios] == [4, 4, 0]
    assert "b (as a)" in caplog.text


def test_rows_for_dropped_equipment_are_skipped_with_a_warning(load, caplog):
    study = load(CASE.replace("7 1 50", "7 4 50"), buses=MILES, hazard="scenario,line\na,3-7\na,1-2")
    assert study.scenarios[0].damaged == ("1-2",)
    assert "not in the study: bus 7, line 3-7" in caplog.text


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"t": "bus,critical\n9,yes"}, "t.csv: row 2: bus '9' is not in the case"),
        ({"t": "bus,critical\n,yes"}, "t.csv: row 2: bus is empty"),
        ({"t": "bus,critical\n2,yes\n2,no"}, "row 3: bus 2 is given another critical in .*t.csv: row 2"),
        ({"t": "bus,x,y\n2,1,"}, "row 2: a position needs both x and y"),
        ({"t": "bus,lat,lon\n2,-106,35"}, "row 2: .*are they swapped"),
        ({"t": MILES, "u": DEGREES}, "keep one kind of position"),
        ({"t": "bus,v_min\n2,1.2"}, "with its tables: bus '2': v_min 1.2 is above v_max 1.05"),
        ({"t": "from,to,miles\n1,7,3"}, "row 2: no line joins buses 1 and 7; .*candidates"),
        ({"t": "line,miles\n2-1,3"}, "row 2: line '2-1' is not in the case; between those buses are 1-2"),
        ({"t": "line,from,to\n1-2,1,3"}, "row 2: line 1-2 joins buses 1 and 2"),
        ({"t": "from,to,circuit\n1,2,2"}, "row 2: buses 1 and 2 have no circuit '2'; theirs are 1"),
        ({"candidates": "from,to,circuit\n1,2,1"}, "row 2: line 1-2 is in the case already"),
        ({"candidates": "from,to\n1,1"}, "row 2: both ends are at bus 1"),
        ({"t": "scenario,line\na,1-2\n,2-3"}, "row 3: scenario is empty"),
        ({"t": "scenario,line\na,1-2", "u": "scenario,line\na,2-3"}, "u.csv: row 2: scenario 'a' is in another table"),
        ({"t": "setting,value\nswich_cost,1"}, "row 2: .*did you mean 'switch_cost'"),
        ({"t": "setting,value\nother_p,80"}, "row 2: .*a share, such as 0.8 or 80%"),
        ({"t": "setting,value\nversion,3"}, "row 2: .*newer version"),
    ],
)
def test_wrong_rows_are_refused(load, tables, cause):
    with pytest.raises(InputError, match=cause):
        load(**tables)


def test_too_many_scenarios(load, monkeypatch):
    monkeypatch.setattr(scenarios, "MAX_SCENARIOS", 1)
    with pytest.raises(InputError, match="row 3: there are more scenarios than the limit of 1"):
        load(hazard="scenario,line\na,\nb,")


EDITS = {
    "buses": DEGREES,
    "offers": "bus,critical,generation,mw_cost\n2,yes,,5\n3,,no,",
    "lines": "line,x,harden_cost,facts,rating_mva\n1-2,0.07,9,no,0",
    "candidates": "line,from,to,build\n=Süd,1,7,\n,1,2,\n,2,7,no",
    "hazard": "scenario,damaged\n007,=Süd 2-1b 1-2c\ncalm,",
    "settings": "setting,value\npst,no\nswitch_cost,12.5\nnew_max_mw,70",
}


@pytest.mark.parametrize("target", ["written", "written.xlsx"])
@pytest.mark.parametrize("tables", [{}, EDITS], ids=["none", "all"])
def test_written_tables_give_the_same_study(save, tmp_path, target, tables):
    case, files = save("case.m", PARALLEL), [save(f"{name}.csv", text) for name, text in tables.items()]
    study = import_case(case, files, write_tables=tmp_path / target)
    assert import_case(case, tmp_path / target) == study


def test_an_edited_length_changes_the_cost_and_edits_are_never_overwritten(save, tmp_path):
    case, folder = save("case.m", CASE), tmp_path / "tables"
    import_case(case, write_tables=folder)
    lines = folder / "lines.csv"
    lines.write_text(lines.read_text().replace("42.32", "10"))
    with pytest.raises(InputError, match="exists, and may hold your edits"):
        import_case(case, write_tables=folder)
    assert import_case(case, folder).line("1-2").harden_cost == 50_000


@pytest.mark.parametrize("target", ["tables", "tables.xlsx"])
def test_names_stay_text_in_written_tables_and_read_back_the_same(save, tmp_path, target):
    names = ["=1+1", "@SUM(A1)", "-2+3", "+1", "007", "1-2", "true", "#N/A", "# one", "'tis", "plain"]
    case, storms = save("case.m", CASE), "from,to,scenario\n" + "".join(f"1,2,{name}\n" for name in [*names, "''=1"])
    study = import_case(case, [save("scenarios.csv", storms)], write_tables=tmp_path / target)
    assert [one.id for one in study.scenarios] == [*names, "'=1"]
    assert import_case(case, tmp_path / target) == study
    if target == "tables":
        cells = [row.split(",")[0] for row in (tmp_path / target / "scenarios.csv").read_text().splitlines()[1:]]
        assert cells == [*(f"'{name}" for name in names[:-2]), "'tis", "plain", "''=1"]
    else:
        column = openpyxl.load_workbook(tmp_path / target)["scenarios"]["A"]
        assert {cell.data_type for cell in column} == {"s"}


def test_tables_as_version_1_wrote_them(load):
    study = load(
        settings="setting,value\nversion,1\nangle_limit_deg,25",
        buses="bus,x,y,critical,v_min,v_max,generation,site_cost,mw_cost,new_max_mw\n2,3,4,yes,0.95,1.05,yes,,,60",
        lines="from,to,circuit,length_miles,rating_mva,harden,harden_cost\n1,2,1,40,250,yes,",
        candidates="from,to,circuit,length_miles,r,x,b,tap,shift_deg,build,build_cost",
        scenarios="scenario,from,to,circuit\nice,1,2,1\ncalm,,,",
    )
    assert (study.angle_limit_deg, study.bus("2").new_max_mw, study.line("1-2").harden_cost) == (25, 60, 200_000)
    assert [one.damaged for one in study.scenarios] == [("1-2",), ()]
