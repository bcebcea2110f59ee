"""Upgrades that planners have committed or ruled out."""

import pytest

import orgdt
from orgdt import Design, Upgrade
from orgdt.cli.main import main
from tests.certify.grids import feeder


@pytest.fixture
def solve(tmp_path):
    orgdt.write_instance(feeder(), path := tmp_path / "grid.json")

    def run(*flags):
        status = main(["solve", str(path), "--model", "dc", "--ac", "off", "--out", str(tmp_path / "out"), *flags])
        return status, orgdt.read_result(tmp_path / "out") if status != 2 else None

    return run


def test_what_is_committed_is_paid_for_and_put_to_use(solve, capsys):
    _, result = solve("--commit", "generation:3=25", "--commit", "harden:1-2")
    assert result.design.harden == ("1-2",)
    assert result.design.generation == {"3": pytest.approx(30, abs=0.02)}
    assert (result.cost, result.bound) == pytest.approx((600, 600), rel=1e-3)  # 500 without the commitment
    assert result.study.committed == Design(harden=("1-2",), generation={"3": 25})
    assert "committed; s1 fails" in capsys.readouterr().out


def test_what_is_ruled_out_is_not_bought(solve):
    _, result = solve("--rule-out", "harden:1-3", "--rule-out", "generation:3", "--no-reasons")
    assert (result.design, result.reasons) == (Design(build=("2-3",)), ())
    assert result.study.ruled_out == (Upgrade("harden", "1-3"), Upgrade("generation", "3"))


def test_ruling_out_every_cure_is_infeasible(solve):
    assert solve("--rule-out", "harden:1-2", "--rule-out", "build:2-3")[0] == 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--commit harden:9-9", "unknown line '9-9'"),
        ("--rule-out facts:1-2", "not offered on line '1-2'"),
        ("--commit generation:3=81", "0 to 80 is offered"),
        ("--commit harden:1-2 --rule-out harden:1-2", "both committed and ruled out"),
        ("--commit harden:2-3", "commit its build too"),
        ("--commit build:2-3 --upgrades harden", "not among the study's upgrades"),
    ],
)
def test_a_constraint_that_makes_no_sense_is_refused(solve, capsys, flags, cause):
    assert solve(*flags.split())[0] == 2
    assert cause in capsys.readouterr().err
