"""What the figures in a MATPOWER case mean for the study."""

import io
import math

import numpy as np
import pytest
import scipy.io

from orgdt import Bus, InputError, Line
from orgdt.importing.importer import import_case
from orgdt.io.cases.case_file import MAX_CASE_BYTES
from orgdt.io.matlab import mat_file
from tests.importing.samples import BRANCH, BUS, CASE, GEN, matpower


def test_a_plain_case_with_no_tables(load):
    study = load()
    bus = study.bus("3")
    figures = {"v_min": 0.95, "v_max": 1.05, "load_mw": 60, "load_mvar": 20, "shunt_mw": 1, "shunt_mvar": 19}
    assert bus == Bus(id="3", kv=230, x=bus.x, y=bus.y, site_cost=100_000, mw_cost=817_000, new_max_mw=500, **figures)
    # 0.06 per unit of 529 ohms, at 0.75 ohms a mile.
    figures = {"r": 0.01, "x": 0.06, "b": 0.12, "tap": 1, "rating_mva": 250, "length_miles": 42.32}
    costs = {"harden_cost": 211_600, "switch_cost": 1000, "facts_cost": 50_000, "pst_cost": 50_000}
    assert study.line("1-2") == Line(id="1-2", from_bus="1", to_bus="2", kv=230, **figures, **costs)
    transformer = study.line("3-7")
    assert (transformer.tap, transformer.length_miles, transformer.harden_cost) == (1.02, 0, 5000)
    assert (study.base_mva, study.angle_limit_deg, study.scenarios) == (100, 30, ())


@pytest.mark.parametrize(("rating", "expected"), [("0", None), ("Inf", None), ("1e10", None), ("-80", 80)])
def test_ratings(load, rating, expected):
    assert load(CASE.replace("0.12 250", f"0.12 {rating}")).line("1-2").rating_mva == expected


def test_infinite_generator_limits_become_twice_the_demand(load, caplog):
    bus = load(matpower(gen="1 0 0 Inf -Inf 1 100 1 inf 0")).bus("1")
    ample = 2 * (200 + 60 + 20 + 36)
    assert (bus.gen_max_mw, bus.gen_min_mvar, bus.gen_max_mvar) == (ample, -ample, ample)
    assert "infinite generator limits are now 632" in caplog.text


@pytest.mark.parametrize("kv", ["0", "1"])
def test_no_base_voltage(load, caplog, kv):
    study = load(matpower(bus=BUS.replace("230", kv).replace("138", kv)))
    assert study.line("1-2").length_miles == pytest.approx(0.06 * 138**2 / 100 / 0.75, abs=0.005)
    assert "138 kV, for lengths alone" in caplog.text


@pytest.mark.parametrize(("cells", "limits"), [("0 0", (0.9, 1.1)), ("Inf 0.95", (0.95, 1.1)), ("0.9 1.2", (0.9, 1.2))])
def test_voltage_limits_are_corrected(load, cells, limits):
    bus = load(CASE.replace("1.06 0.94", cells)).bus("7")
    assert (bus.v_min, bus.v_max) == limits


def test_negative_figures_are_kept(load, caplog):
    study = load(CASE.replace("90 30", "-90 -30").replace("0.01 0.06", "-0.01 -0.06"))
    line = study.line("1-2")
    assert (study.bus("2").load_mw, study.bus("2").load_mvar, line.r, line.x) == (-90, -30, -0.01, -0.06)
    assert (line.length_miles, line.harden_cost) == (0, 5000)
    assert "negative loads" in caplog.text


def test_a_zero_impedance_tie(load, caplog):
    line = load(CASE.replace("0.01 0.06", "0 0")).line("1-2")
    assert (line.r, line.x, line.length_miles) == (0, 1e-4, 0)
    assert "zero-impedance ties now have x = 0.0001: 1-2" in caplog.text


@pytest.mark.parametrize(
    ("limits", "used", "uneven"),
    [
        ("0 0", 30, False),
        ("-360 360", 30, False),
        ("-Inf Inf", 30, False),
        ("-90 90", 30, False),
        ("-60 60", 60, False),
        ("-360 20", 20, True),
        ("-25 360", 25, True),
        ("0 40", 40, True),
        ("-10 40", 10, True),
        ("0 360", 30, True),
    ],
)
def test_angle_limits(load, caplog, limits, used, uneven):
    assert load(CASE.replace("-30 30", limits)).angle_limit_deg == used
    assert f"an angle limit of {used} degrees" in caplog.text
    assert ("one-sided or uneven" in caplog.text) == uneven


def test_the_tightest_angle_limit_in_service_holds_unless_one_is_given(load, save):
    case = matpower(branch=BRANCH.replace("-30 30", "-20 20", 1) + "1 7 0 0.1 0 0 0 0 0 0 0 -5 5")
    assert load(case).angle_limit_deg == 20
    assert import_case(save("case.m", case), angle_limit_deg=45).angle_limit_deg == 45


def test_what_is_out_of_service_is_left_out(load, caplog):
    branch = (
        BRANCH.replace("200 0 0 0 0 1", "200 0 0 0 0 0") + "2 7 0 0.1 0 0 0 0 1.05 0 0 0 0\n2 2 0 1 0 0 0 0 0 0 1 0 0"
    )
    study = load(matpower(branch=branch, gen=GEN + "2 0 0 9 -9 1 100 0 50 0\n3 0 0 9 -9 1 100 -1 50 0"))
    assert list(study.line_index) == ["1-2", "2-3", "3-7"]
    assert [bus.gen_max_mvar for bus in study.buses] == [150, 0, 0, 0]
    assert "out of service: 1-3, 2-7" in caplog.text


def test_an_isolated_bus_is_dropped_with_all_on_it(load, caplog):
    study = load(matpower(bus=BUS.replace("7 1 50", "7 4 50"), gen=GEN + "7 0 0 9 -9 1 100 1 50 0"))
    assert (list(study.bus_index), list(study.line_index)) == (["1", "2", "3"], ["1-2", "2-3", "1-3"])
    assert "7 (50 MW of load)" in caplog.text


def test_islands_are_kept_and_drawn_apart(load, caplog):
    more = "".join(f"{bus} 1 5 0 0 0 1 1 0 230 1 1.1 0.9\n" for bus in (8, 9, 10))
    study = load(matpower(bus=BUS + more, branch=BRANCH + "8 9 0 0.03 0 0 0 0 0 0 1 0 0"))
    places = {bus.id: (bus.x, bus.y) for bus in study.buses}
    assert len(set(places.values())) == 7
    assert math.dist(places["8"], places["9"]) == pytest.approx(study.line("8-9").length_miles, abs=0.02)
    assert "3 islands" in caplog.text


def test_large_and_unordered_ids(load):
    study = load(CASE + "mpc.bus(2, 1) = 1234567890; mpc.branch(1, 2) = 1234567890; mpc.branch(2, 1) = 1234567890;")
    assert list(study.bus_index) == ["1", "1234567890", "3", "7"]
    assert study.bus(study.line("1-1234567890").to_bus).load_mw == 90


def test_parallel_transformers_keep_their_directions(load):
    study = load(matpower(branch=BRANCH + "7 3 0.002 0.08 0 120 0 0 0.98 -5 1 -30 30"))
    found = [(line.id, line.from_bus, line.tap, line.shift_deg) for line in study.lines[3:]]
    assert found == [("3-7", "3", 1.02, 0), ("7-3b", "7", 0.98, -5)]


def test_generators_on_one_bus_add_up(load, caplog):
    more = "1 0 0 -5 20 1 100 1 50 10\n1 0 0 0 -9 1 100 1 0 -40\n1 0 0 7 0 1 100 1 0 0"
    bus = load(matpower(gen=GEN + more)).bus("1")
    assert (bus.gen_max_mw, bus.gen_min_mvar, bus.gen_max_mvar) == (350, -105, 177)
    assert "dispatchable loads" in caplog.text


def test_dc_lines_with_no_limits_carry_their_present_flow(load, caplog):
    study = load(CASE + "mpc.dcline = [1 7 1 10 9; 2 7 0 10 9; 3 7 1 -20 -21];")
    assert [(link.id, link.max_mw) for link in study.links] == [("dc1-7", 10), ("dc7-3", 20)]
    assert "left out the DC lines that are out of service, or end at an isolated bus: 2-7\n" in caplog.text


def test_a_two_way_dc_line_is_two_links_and_its_converters_give_reactive_power(load):
    study = load(CASE + "mpc.dcline = [2 7 1 0 0 0 0 1 1 -50 200 -10 20 -30 40 2 0.02];")
    links = [(link.from_bus, link.to_bus, link.max_mw, link.loss) for link in study.links]
    assert links == [("2", "7", 200, 0.03), ("7", "2", 50, 0.03)]
    assert [(study.bus(end).gen_min_mvar, study.bus(end).gen_max_mvar) for end in "27"] == [(-10, 20), (-30, 40)]


@pytest.mark.parametrize(
    ("gen", "limits"),
    [
        ("1 200.2 -30.5 0 0 1 100 1 0 0", (201, -31, 31)),
        ("1 0 0 0 0 1 100 1 0 0", (632, -632, 632)),
        ("1 0 0 0 0 1 100 1 0 0; 2 0 0 0 0 1 100 1 300 0", (0, 0, 0)),
        ("1 400 90 50 -50 1 100 1 300 0", (300, -50, 50)),
    ],
    ids=["set point", "nothing said", "another machine", "stated limits"],
)
def test_a_swing_machine_with_no_limits(load, gen, limits):
    bus = load(matpower(gen=gen)).bus("1")
    assert (bus.gen_max_mw, bus.gen_min_mvar, bus.gen_max_mvar) == limits


def test_a_closed_switch_is_a_tie(load):
    study = load(CASE + "mpc.switch = [1 7 0 0 1 500 1; 2 7 0 0 0 500 1];")
    assert [(line.id, line.x, line.rating_mva) for line in study.lines[4:]] == [("1-7", 1e-4, 500)]


@pytest.mark.parametrize(
    "table",
    [
        "mpc.ne_branch = [1 2 0.02 0.1 0 99 0 0 0 0 1 -30 30 7e6; 1 7 0 1 0 0 0 0 0 0 0 -30 30 1];",
        "%column_names% construction_cost f_bus t_bus br_r br_x br_b rate_a tap shift br_status\n"
        "mpc.ne_branch = [7e6 1 2 0.02 0.1 0 99 0 0 1];",
    ],
)
def test_ne_branch_gives_candidates(load, table):
    found = [(line.id, line.x, line.rating_mva, line.build_cost) for line in load(CASE + table).lines[4:]]
    assert found == [("1-2b", 0.1, 99, 7e6)]


def test_version_1_has_flows_where_version_2_has_angle_limits(load):
    body = matpower(branch=BRANCH.replace("-30 30", "-5 5 5 -5")).split("\n", 2)[2].replace("mpc.", "")
    old = load("function [baseMVA, bus, gen, branch, areas, gencost] = old\n" + body)
    assert (old.angle_limit_deg, old.buses, old.lines) == (30, load().buses, load().lines)


def mat_bytes(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


TABLES = {
    name: np.loadtxt(text.replace(";", "").splitlines(), ndmin=2)
    for name, text in {"bus": BUS, "gen": GEN, "branch": BRANCH}.items()
} | {"baseMVA": np.uint8(100)}


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"mpc": TABLES | {"version": "2", "bus_name": np.array(["a", "b"], dtype=object)}}, {"do_compression": True}),
        ({"results": TABLES | {"version": 2, "order": {"state": "e"}}, "note": "text"}, {}),
        (TABLES, {}),
        (TABLES, {"format": "4"}),
    ],
)
def test_mat_files(load, variables, options):
    assert load(mat_bytes(variables, **options), ".mat") == load()


@pytest.mark.parametrize(
    ("content", "suffix", "cause"),
    [
        (b"MATLAB 7.3 MAT-file" + bytes(600), ".mat", "7.3 format.*-v7"),
        (mat_bytes({"mpc": TABLES})[:300], ".mat", "not a readable .mat file"),
        (mat_bytes({"a": TABLES, "b": TABLES}), ".mat", r"several cases \(a, b\)"),
        (mat_bytes({"x": 1}), ".mat", "defines no 'bus'"),
        ("", ".m", "empty"),
        (b"\x00\x01\x02\x00\x00\x00\xff\xfe\x07", ".m", "not a text file"),
        ("hello", ".txt", "not a MATPOWER case"),
        ("binary", ".sav", "export the case as PSS/E RAW"),
        (CASE.replace("'2'", "'3'"), ".m", "version '3' is not read"),
        (CASE.replace("= 100", "= 0"), ".m", "baseMVA must be one positive number"),
        (CASE.replace("90 30", "NaN 30"), ".m", "bus row 2: PD is nan"),
        (CASE.replace("0.01 0.06", "0.01 Inf"), ".m", "branch row 1: BR_X is inf"),
        (CASE.replace("7 1 50", "7.5 1 50"), ".m", "bus row 4: BUS_I is 7.5"),
        (CASE.replace("7 1 50", "3 1 50"), ".m", "bus 3 is repeated"),
        (CASE.replace("3 7 0.002", "3 8 0.002"), ".m", "branch 3-8 is at bus 8, which is not in the bus table"),
        (matpower(gen="9" + GEN), ".m", "generator 1 is at bus 91"),
        (matpower(gen="1 0 0 1 0"), ".m", "'gen' has 5 columns and lacks GEN_STATUS"),
        (matpower(bus="", gen="", branch=""), ".m", "no bus in service"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_bad_cases_are_refused_by_name(load, content, suffix, cause):
    with pytest.raises(InputError, match=rf"case\{suffix}: .*{cause}"):
        load(content, suffix)


def test_size_limits(load, tmp_path, monkeypatch):
    with open(tmp_path / "huge.m", "wb") as file:
        file.truncate(MAX_CASE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 96 MiB"):
        import_case(tmp_path / "huge.m")
    monkeypatch.setattr(mat_file, "MAX_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        load(mat_bytes({"x": np.zeros((500, 500))}, do_compression=True), ".mat")


def test_a_study_with_no_load_or_no_lines(load, caplog):
    study = load(matpower(bus=BUS.partition("\n")[0], branch=""))
    assert [(bus.x, bus.y) for bus in study.buses] == [(0, 0)]
    assert "the study has no load" in caplog.text


def test_a_bus_is_offered_enough_generation_to_stand_alone(load):
    study = load(CASE.replace("90 30", "900.5 30").replace("60 20", "60 400"))
    assert [bus.new_max_mw for bus in study.buses] == [500, 901, 800, 500]


@pytest.mark.parametrize(
    ("place", "damage"),
    [(176, b"\xc8"), (144, b"\x01" + bytes(7) + b"\x05\0\0\0\x08\0\0\0" + 2 * (40_000).to_bytes(4, "little"))],
    ids=["an unknown type of number, on which scipy crashes", "a cell array of 1.6 billion cells"],
)
def test_a_damaged_mat_file_cannot_take_the_process_down(load, place, damage):
    sound = mat_bytes({"x": np.ones((2, 2))})
    with pytest.raises(InputError, match=r"not a readable \.mat file"):
        load(sound[:place] + damage + sound[place + len(damage) :], ".mat")
