"""`orgdt import`."""

import math
import re

import pytest

from orgdt import SolverError, read_instance
from orgdt.cli.main import main
from orgdt.importing import base_case
from tests.importing.samples import CASE


def run(words, check=False):
    return main(["import", *words.split(), *([] if check else ["--no-check"])])


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch, save):
    monkeypatch.chdir(tmp_path)
    save("case.m", CASE)
    save("critical.csv", "bus\n2")


def test_the_summary_and_the_assumptions_go_their_own_ways(capsys, tmp_path):
    assert run("case.m --tables critical.csv --angle-limit 20 --write-tables t --out a.json") == 0
    out, err = capsys.readouterr()
    assert "200 MW, of which 90 MW critical" in out
    assert "assumed: the paper's unit costs" in err
    assert run("case.m --tables t --out b.json") == 0
    assert read_instance("a.json").angle_limit_deg == 20
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.m --out a.json", "missing.m: cannot be read"),
        ("case.m --out case.m", "is an input"),
        ("case.m --tables . --out critical.csv", "is an input"),
        ("case.m --write-tables t.xlsx --out t.xlsx", "name another output file"),
        ("case.m --write-tables critical.csv --out a.json", "not a writable folder"),
        ("case.m --angle-limit 90 --out a.json", "between 0 and 90"),
        ("case.m --tables case.m --write-tables t --out a.json", "no header row"),
    ],
)
def test_bad_input_exits_with_2_and_changes_nothing(capsys, tmp_path, words, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(words) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_sound_grid_passes_the_check(capsys):
    assert run("case.m --out a.json", check=True) == 0
    out, err = capsys.readouterr()
    assert "undamaged    serves all of its load under AC" in out
    assert "warning" not in err


def test_the_check_says_where_a_grid_falls_short_and_by_how_much(capsys, save):
    save("case.m", CASE.replace("0.08 0 120", "0.08 0 30"))  # all that feeds the 50 MW and 10 MVAr of bus 7
    assert run("case.m --out a.json", check=True) == 0
    out, err = capsys.readouterr()
    least, lost = re.search(
        r"proven to fall short by at least ([\d.]+) .* MW unserved, at buses 7 \((.*?)\)", err
    ).groups()
    assert 0 < float(least) <= 50 - math.sqrt(30**2 - 10**2) + 1
    assert 20 <= float(lost) < 23
    assert "cannot serve all of its load" in out
    assert read_instance("a.json").service.other_p == 0.8


def test_a_check_that_is_cut_short_claims_nothing(capsys, monkeypatch):
    assert run("case.m --out a.json --check-time 1e-9", check=True) == 0
    assert "not settled" in capsys.readouterr().out

    def crash(*_, **__):
        raise SolverError("it crashed")

    monkeypatch.setattr(base_case, "evaluate", crash)
    assert run("case.m --out a.json", check=True) == 0
    assert "not checked" in capsys.readouterr().out
    assert run("case.m --out a.json --check-time 0", check=True) == 2
