"""Prices by voltage, grades, corridors and projects. The expected figures are worked from the guide's tables."""

from dataclasses import replace

import pytest

from orgdt import InputError, read_instance
from orgdt.cli.main import main
from orgdt.importing.importer import import_case
from orgdt.importing.prices import how_far_off
from tests.importing.samples import BRANCH, BUS, CASE, matpower
from tests.support import INSTANCES

MISO = {"prices": "miso"}
MILES = "from,to,miles\n1,2,10\n2,3,20\n1,3,30"
CIRCUIT = "2 1 0.01 0.06 0.12 250 0 0 0 0 1 -30 30;\n"
TWINS = matpower(branch=BRANCH + CIRCUIT)
OWN = "kV,New line ($M/mile),Breaker ($k),Source,Dollar year\n138,2,90,Our estimators,2025\n230,4,150,,"


def at(kv):
    return matpower(bus=BUS.replace("230", str(kv)))


def test_misos_prices_of_a_line_and_a_transformer(load):
    study = load(options=MISO, lines=MILES, candidates="from,to,miles\n1,2,12")
    line, transformer = study.line("1-2"), study.line("3-7")
    assert line.hardening_costs(study.grades) == {"rebuilt": 19e6, "underground": 70e6}
    assert (line.switch_cost, line.pst_cost) == (155_000, 250 * 8400)
    assert line.facts_cost == pytest.approx(2.5**2 * 0.03 * 100 * 159_750, abs=1)
    assert transformer.hardening_costs(study.grades) == {"rebuilt": 120 * 8400}
    assert (study.line("1-2b").build_cost, study.bus("2").mw_cost) == (12 * 2.5e6, 2_275_000)
    said = " ".join(study.assumptions)
    assert all(words in said for words in ("MTEP24, in 2024 dollars", "our reading", "Piansky", "EIA"))
    assert "placeholder" not in said and how_far_off(study) is None


def test_only_a_straight_line_is_lengthened(load):
    study = load(options=MISO, buses="bus,x,y\n1,0,0\n2,10,0\n3,10,20", lines="from,to,miles\n2,3,20")
    assert [study.line(one).harden_cost for one in ("1-2", "2-3")] == [13 * 1.9e6, 20 * 1.9e6]
    assert study.line("1-2").length_miles == 10


@pytest.mark.parametrize(("kv", "a_mile"), [(345, 3e6), (220, 1.9e6), (400, 3.675e6), (525, 3.675e6), (13.8, 1.5e6)])
def test_other_voltages(load, kv, a_mile):
    study = load(at(kv), options=MISO, lines=MILES)
    assert study.line("1-2").harden_cost == 10 * a_mile
    assert any(f"{kv} kV (priced as" in one for one in study.assumptions) == (kv != 345)


def test_a_voltage_with_no_price_is_named(load, save):
    with pytest.raises(InputError, match=r"line 1-2 is of 1100 kV, a voltage with no price.*500, 765 kV"):
        load(at(1100), options=MISO)
    with pytest.raises(InputError, match=r"line 1-2 is of 230 kV, a voltage with no price: the table own.csv"):
        load(options={"prices": save("own.csv", "kv,breaker\n138,9e4\n500,5e5")})
    with pytest.raises(InputError, match=r"line 1-2 has no price.*under kv in a table of buses"):
        load(at(0), options=MISO)
    assert load(at(0), options=MISO, buses="bus,kv\n1,69\n2,69\n3,69").line("1-2").switch_cost == 71_000


def test_a_row_or_a_setting_wins_over_the_list(load):
    study = load(
        options=MISO,
        lines="from,to,miles,harden_cost,harden\n1,2,10,7e6,\n2,3,20,,no",
        settings="setting,value\nswitch_cost,2e5\nmw_cost,1e6\nbarrier_height_m,2",
    )
    assert study.line("1-2").hardening_costs(study.grades) == {"rebuilt": 7e6, "underground": 70e6}
    assert not study.line("2-3").hardening_costs(study.grades)
    assert (study.line("1-2").switch_cost, study.bus("1").mw_cost) == (2e5, 1e6)
    assert study.substations[0].barriers[0].cost == 1e6 and "berms" in " ".join(study.assumptions)


def test_tables_written_with_the_papers_prices_take_the_list(save, tmp_path):
    case = save("case.m", CASE)
    import_case(case, write_tables=tmp_path / "t")
    assert import_case(case, tmp_path / "t", **MISO) == import_case(case, **MISO)


def test_an_edited_copy_of_the_guide_is_not_passed_off_as_it(save, tmp_path):
    import_case(case := save("case.m", CASE), write_tables=tmp_path / "t", **MISO)
    file = tmp_path / "t" / "prices.csv"
    file.write_bytes(file.read_bytes().replace(b"155000", b"200000"))
    study = import_case(case, tmp_path / "t")
    assert study.line("1-2").switch_cost == 200_000 and "changed from MISO's" in study.assumptions[0]


def test_your_own_list_either_way_up(load, save, caplog):
    study = load(options={"prices": save("own.csv", OWN)}, lines=MILES)
    line = study.line("1-2")
    assert (study.grades, line.harden_cost, line.switch_cost, line.pst_cost) == (("rebuilt",), 30e6, 150e3, None)
    assert "from Our estimators, in 2025 dollars." in study.assumptions[0]
    assert "the prices have no transformer_per_mva" in caplog.text
    across = 'kV,138,230,Note\n"New single circuit, $M a mile",2,4,a\n"A breaker, $k",90,150\nSource,Our estimators\n'
    assert load(options={"prices": save("own.csv", across + "Year,2025")}, lines=MILES) == study
    assert load(prices=OWN, lines=MILES) == study


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("kv,rebuild\n230,1.9", r"row 2: rebuild_per_mile is \$1.9; write it in dollars"),
        ("kv,breaker\n230,1e5\n230,2e5", "row 3: 230 kV has another breaker"),
        ("kv,breaker\n,1e5", "row 2: kv is empty"),
        ("kv,138,230\nbreaker,1e5,-1", "column 3: breaker is '-1'; it cannot be negative"),
        ("kv,breaker\n", "holds no prices"),
    ],
)
def test_bad_lists(load, save, table, message):
    with pytest.raises(InputError, match=message):
        load(options={"prices": save("own.csv", table)})


def test_no_device_is_priced_without_a_rating(load, caplog):
    line = load(CASE.replace("0.12 250", "0.12 0"), options=MISO).line("1-2")
    assert (line.switch_cost, line.facts_cost, line.pst_cost) == (155_000, None, None)
    assert "priced by its line's rating" in caplog.text


def test_how_far_off_the_papers_prices_are(load, caplog):
    study = load(lines=MILES)
    assert "hardening would cost about 380 times as much, switches 160 times" in (said := how_far_off(study))
    assert said in caplog.text and "where no voltage is known" not in said
    assert "taking 138 kV where no voltage is known" in how_far_off(read_instance(INSTANCES / "rts24-d50.json"))
    own = replace(study, lines=tuple(replace(line, harden_cost=1e7) for line in study.lines))
    assert "hardening" not in how_far_off(own)


def test_parallel_circuits_are_pointed_out_and_may_share_towers(load, caplog):
    assert not load(TWINS).projects and "(2 circuits between 1 pair of buses): 1-2" in caplog.text
    study = load(TWINS, options=MISO, lines=MILES, settings="setting,value\nparallel_corridors,yes")
    assert study == load(TWINS, options=MISO | {"parallel_corridors": True}, lines=MILES)
    assert study.projects == {("1-2", False): ("1-2", "2-1b")} and study.line("2-1b").corridor == "1-2"
    costs = study.line("2-1b").hardening_costs(study.grades)
    assert costs == {"rebuilt": pytest.approx(19e6 * 3.9 / 2.5 / 2), "underground": 70e6}


def test_a_third_circuit_has_towers_of_its_own(load):
    study = load(matpower(branch=BRANCH + 2 * CIRCUIT), options=MISO | {"parallel_corridors": True}, lines=MILES)
    assert 3 * study.line("1-2").harden_cost == pytest.approx(19e6 * (3.9 / 2.5 + 1))


def test_corridors_and_projects_from_a_table(load):
    table = "line,miles,corridor,project\n1-2,10,Ridge,A\n2-1b,10,RIDGE,\n2-3,20,Vale,\n1-3,30,Vale,"
    study = load(TWINS, options=MISO, lines=table)
    assert study.projects == {("A", False): ("1-2",), ("Vale", False): ("2-3", "1-3"), ("Ridge", False): ("2-1b",)}
    assert [study.line(one).harden_cost for one in ("1-2", "2-3")] == [19e6, 38e6]  # bought apart, and not parallel


GRADES = "grade,cost per mile ($M)\nguyed,0.2\nsteel,1\nburied,"


def test_grades_and_a_lines_own_prices(load):
    own = "from,to,grade,harden_cost\n1,2,Steel,3e6\n1,2,buried,9e7\n2,3,guyed,no"
    study = load(TWINS, lines=MILES, grades=GRADES, grade_costs=own)
    costs = [study.line(one).hardening_costs(study.grades) for one in ("1-2", "2-1b", "2-3", "3-7")]
    twin = {"guyed": 2e6, "steel": 3e6, "buried": 9e7}
    assert costs == [twin, twin, {"steel": 20e6}, {"guyed": 2e5}]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lines": "line,grade,harden_cost\n1-2,oak,1"}, "row 2: .*unknown grade 'oak'; the grades are guyed, steel"),
        ({"storms": "scenario,line,needs\na,1-2,oak"}, "row 2: needs names the unknown grade 'oak'"),
        ({"lines": "line,grade\n1-2,buried"}, "grade 'buried' is on offer on line 1-2, but has no price"),
        ({"lines": "line,project,harden\n1-2,A,no\n2-3,A,"}, "project 'A': its lines have no grade .* in common"),
        ({"more_grades": "grade\nSteel"}, "grade 'Steel' is in an earlier row"),
        ({"settings": "setting,value\nharden_cost_per_mile,7"}, "first grade is given another price"),
    ],
)
def test_bad_grades(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(grades=GRADES, **tables)


def test_the_command(save, tmp_path, capsys):
    command = ["import", str(save("case.m", TWINS)), "--no-check", "--out", str(tmp_path / "a.json"), "--prices"]
    assert main([*command, "MISO", "--parallel-corridors"]) == 0
    assert "grades       rebuilt, underground" in capsys.readouterr().out
    assert read_instance(tmp_path / "a.json").line("1-2").corridor == "1-2"
    assert main([*command, "mizo"]) and "prices are miso, or a table" in capsys.readouterr().err
