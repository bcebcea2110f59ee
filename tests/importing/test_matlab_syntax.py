"""The ways in which people write a .m file, and the statements that follow its tables."""

import math

import pytest

from orgdt import InputError
from orgdt.io.matlab import script
from tests.importing.samples import BRANCH, BUS, CASE, FIRST_LINE_AFTER, matpower

SAME_CASE = {
    "commas": matpower(bus=BUS.replace(" ", ", ")),
    "trailing commas": matpower(bus=BUS.replace(" ", ",").replace(";", ",;")),
    "no semicolons": CASE.replace(";", ""),
    "one line": matpower(bus=BUS.replace("\n", " ")),
    "continuation": matpower(bus=BUS.replace(" 230 ", " ... volts; it's ]\n 230 ")),
    "continuation after a digit": matpower(bus=BUS.replace(" 230 ", " 230...\n ")),
    "commented-out row": matpower(branch="% 1 7 0.1 0.1 0 0 0 0 0 0 1 -30 30;\n" + BRANCH),
    "comments with brackets": matpower(bus=BUS.replace(";", "; % it's [a]; 5")),
    "Octave comments": matpower(bus=BUS.replace(";", " # 5 6")),
    "block comment": matpower(after="%{\nmpc.baseMVA = 1;\n  %{\n  %}\nmpc.bus = [];\n%}\n"),
    "block comment in a table": matpower(bus=f"%{{\n{BUS}%}}\n{BUS}"),
    "not a block comment": matpower(before="%{ only this line\n"),
    "cell arrays": matpower(before="mpc.bus_name = {\n'a%b]' 'O''Hare';\n\"c}\", {1, [2]}\n};\n"),
    "extra tables": matpower(after="mpc.gencost = [2 0 0 3 1 2 3];\nmpc.if.map = [1 -2];\n"),
    "extra columns": matpower(bus=BUS.replace(";", " 9 9 9 9;"), branch=BRANCH.replace(";", " 1 2 3 4;")),
    "exponents": CASE.replace(" 90 30 ", " 9E+1 .3d2 "),
    "CRLF": CASE.replace("\n", "\r\n"),
    "CR": CASE.replace("\n", "\r"),
    "BOM": CASE.encode("utf-8-sig"),
    "UTF-16": CASE.encode("utf-16"),
    "UTF-16 with no BOM": CASE.encode("utf-16-be"),
    "Latin-1 comment": ("% Réseau … 5\n" + CASE).encode("cp1252"),
    "GBK comment": ("% 节点数据\n" + CASE).encode("gbk"),
    "Shift JIS name": matpower(after="mpc.bus_name = {'ソ表ゾ'};\n").encode("shift_jis"),
    "another name": CASE.replace("mpc", "grid"),
    "script": "clear all; clc\n" + CASE.partition("\n")[2],
    "closed function": CASE + "end\n\nfunction y = helper(x)\nwhile x, end\nend\n",
    "return": CASE + "return;\nmpc.baseMVA = 1;\n",
    "branch not taken": matpower(before="fixed = 0;\n", after="if fixed\n mpc = unknown(mpc);\nend\n"),
    "a changed copy": matpower(after="other = mpc; other.bus(:, 3) = 0; other.baseMVA = 1;\n"),
}


@pytest.mark.parametrize("form", SAME_CASE)
def test_each_form_gives_the_same_study(load, form):
    study = load(SAME_CASE[form])
    assert [bus.load_mw for bus in study.buses] == [0, 90, 60, 50]
    assert study == load(CASE)


@pytest.mark.parametrize(
    ("cells", "mw", "mvar"),
    [
        ("50/3 12/sqrt(3)", 50 / 3, 12 / math.sqrt(3)),
        ("20*t t^2", 30, 2.25),
        ("9 -3", 9, -3),
        ("9 - 3 1", 6, 1),
        ("9-3 +1", 6, 1),
        ("t (2)", 1.5, 2),
        ("(9 -3) -2^2", 6, -4),
        ("2^3^2 2^-1", 64, 0.5),
        ("1+2*3, 8/2/2", 7, 2),
        ("10*cos(pi) 1./4", -10, 0.25),
        ("max(2, 3) round(2.5)", 3, 3),
    ],
)
def test_arithmetic_in_cells(load, cells, mw, mvar):
    bus = load(matpower(before="t = 1.5;\n", bus=BUS.replace("90 30", cells))).bus("2")
    assert (bus.load_mw, bus.load_mvar) == pytest.approx((mw, mvar))


@pytest.mark.parametrize(
    ("statements", "loads"),
    [
        ("mpc.bus(:, 3:4) = mpc.bus(:, 3:4) / 1e3;", [0, 0.09, 0.06, 0.05]),
        ("define_constants;\nmpc.bus(:, [PD, QD]) = 2 .* mpc.bus(:, [PD QD]);", [0, 180, 120, 100]),
        ("[~, ~, ~, ~, I, T, P] = idx_bus;\nmpc.bus(2, P) = 5;", [0, 5, 60, 50]),
        ("mpc.bus(end, 3) = mpc.bus(end - 1, 3);", [0, 90, 60, 60]),
        ("mpc.bus(mpc.bus(:, 3) > 55 & mpc.bus(:, 1) ~= 2, 3) = 1;", [0, 90, 1, 50]),
        ("k = find(mpc.bus(:, 10) == 138); mpc.bus(k, 3) = 7;", [0, 90, 60, 7]),
        ("mpc.bus(:, 3) = [1 2 3 4]';", [1, 2, 3, 4]),
        ("mpc.bus(1:2:end, 3) = sum(mpc.bus(:, 3));", [200, 90, 200, 50]),
        ("for i = 1:size(mpc.bus, 1)\n mpc.bus(i, 3) = mpc.bus(i, 3) / 10;\nend", [0, 9, 6, 5]),
        ("if 0, k = 1; elseif 2 > 1, k = 2; else k = 3; end\nmpc.bus(:, 3) = k;", [2, 2, 2, 2]),
        ("mpc.bus(4, :) = []; mpc.branch(4, :) = [];", [0, 90, 60]),
        ("mpc.bus = [mpc.bus; 8 1 5 0 0 0 1 1 0 230 1 1.1 0.9];", [0, 90, 60, 50, 5]),
    ],
)
def test_statements_after_the_tables_apply(load, caplog, statements, loads):
    assert [bus.load_mw for bus in load(CASE + statements).buses] == pytest.approx(loads)
    assert "applied the statements that change a table" in caplog.text


def test_ohms_to_per_unit(load):
    line = load(
        CASE + "[F_BUS, T_BUS, BR_R, BR_X, ...\n BR_B] = idx_brch;\nVbase = mpc.bus(1, BASE_KV) * 1e3;\n"
        "Sbase = mpc.baseMVA * 1e6;\nmpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);"
    ).line("1-2")
    assert (line.r, line.x) == pytest.approx((0.01 / 529, 0.06 / 529))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * rand(1);",
        "k = input('k');\nmpc.bus(:, 3) = k;",
        "mpc.bus(:, 3) *= 2;",
        "mpc.branch = mpc.branch * mpc.branch';",
        "mpc.bus(:, 3) = [1 2];",
        "mpc.baseMVA = mpc.bus(9, 9);",
        "mpc.('bus') = [];",
        "mpc(1).bus = [];",
        "[mpc, k] = deal(1, 2);",
        "eval('mpc.baseMVA = 1');",
        "rescale_loads",
        "while 1, end",
        "if exist('x'), mpc.baseMVA = 1; end",
        "if 1",
        "mpc.bus = [1 2",
        "%{",
    ],
)
def test_other_statements_are_refused_with_their_line(load, statement):
    with pytest.raises(InputError, match=rf"case\.m: line {FIRST_LINE_AFTER}: .*save it as \.mat"):
        load(CASE + statement)


def test_nothing_is_executed(load, tmp_path):
    with pytest.raises(InputError, match="'system' is not an assignment"):
        load(CASE + f"system('touch {tmp_path}/ran');")
    assert not (tmp_path / "ran").exists()


def test_a_statement_that_cannot_matter_is_named(load, caplog):
    assert load(CASE + "mpc.gencost = repmat([2 0 0], 1, 1);") == load(CASE)
    assert f"does not depend: line {FIRST_LINE_AFTER} (mpc.gencost)" in caplog.text


def test_a_short_row_is_refused_with_its_line(load):
    with pytest.raises(InputError, match="line 6: this row has 12 columns and the first has 13"):
        load(CASE.replace("90 30", "90"))


@pytest.mark.parametrize(
    ("statement", "limit"),
    [
        ("x = " + "(" * 5000 + "1" + ")" * 5000, "nested beyond the limit"),
        ("if 1\n" * 5000, "nested beyond the limit"),
        ("x = 1:1e12;", "beyond the limit of 20,000,000 numbers"),
        ("x = zeros(1e6);", "beyond the limit of 20,000,000 numbers"),
        ("x = (1:1e6)' + (1:1e6);", "beyond the limit of 20,000,000 numbers"),
        ("mpc.bus(1e7, 1) = 1;", "beyond the limit of 20,000,000 numbers"),
        ("for i = 1:1e7, end", "too much arithmetic"),
        ("mpc.bus = ones(200001, 13);", "more buses than the limit of 200,000"),
    ],
    ids=lambda text: text[:20],
)
def test_limits(load, statement, limit):
    with pytest.raises(InputError, match=limit):
        load(CASE + statement)


def test_nested_loops_run_out_of_work(load, monkeypatch):
    monkeypatch.setattr(script, "MAX_WORK", 1_000_000)
    with pytest.raises(InputError, match="too much arithmetic"):
        load(CASE + "for i = 1:99, for j = 1:99, k = i; end, end")
