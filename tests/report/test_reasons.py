"""Where no test settles why an upgrade is bought, the linear flow estimates it, and every output says so."""

import json
from dataclasses import replace

import pytest

import orgdt
from orgdt import Design
from orgdt.cli.summary import print_summary
from orgdt.grid.result import Reason
from orgdt.jobs.solve import reasons as explaining
from tests.certify.grids import feeder, parallel
from tests.certify.test_reasons import reasons
from tests.report.reading import rows_of, words
from tests.support import ROOT


def test_what_is_settled_gets_no_estimate():
    assert [one.estimated_mw for one in reasons(feeder(), Design(harden=("1-2", "1-3")))] == [{}, {}]


def test_an_estimate_is_no_need_and_takes_no_upgrade_out(monkeypatch):
    monkeypatch.setattr(explaining, "_PASSES", ())
    line, generator = reasons(feeder(), Design(harden=("1-2",), generation={"3": 30}))
    assert (line.estimated_mw, generator.estimated_mw["s2"]) == ({"s1": pytest.approx(50)}, pytest.approx(30))
    assert (line.needed_by, line.unsettled) == ((), ("s1",))
    (switch,) = reasons(parallel(switch_cost=1), Design(switch=("1-2b",)), "dc")
    assert switch.estimated_mw == {"s1": pytest.approx(30, abs=0.01)}
    spares = reasons(feeder([["1-3"]]), Design(harden=("1-3",), generation={"3": 30}))
    assert len(spares) == 2 and {mw for one in spares for mw in one.estimated_mw.values()} == {0}


def test_an_estimate_is_stored_and_shown_as_one(tmp_path, capsys):
    result = orgdt.read_result(ROOT / "tests" / "stored" / "result-v1.json")
    upgrade = next(iter(result.design))
    reason = Reason(upgrade=upgrade, needed_by=(), unsettled=("a", "b", "c"), estimated_mw={"a": 41.5, "b": 0})
    orgdt.write_result(replace(result, reasons=(reason,)), tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text())["version"] == 3
    result = orgdt.read_result(tmp_path / "result.json")
    print_summary(result, result.instance)
    frames = orgdt.data_frames(result)
    exported = " ".join([*frames["upgrades"].why.dropna(), *frames["notes"].note])
    for shown in (words(result, tmp_path, csv=tmp_path / "list.csv"), capsys.readouterr().out, exported):
        assert "3 not settled (estimate: 1 of the 2 tried fails, by about 41.5 MW)" in " ".join(shown.split())
        assert "An estimate is no proof" in " ".join(shown.split())
    (row,) = (row for row in rows_of(tmp_path / "list.csv") if row["why"])
    assert (row["scenarios_that_need_it"], row["scenarios_estimated_to_need_it"]) == ("", "1")
