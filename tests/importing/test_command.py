"""`orgdt import`."""

import pytest

from orgdt import read_instance
from orgdt.cli.main import main
from tests.importing.samples import CASE


def run(words):
    return main(["import", *words.split()])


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
