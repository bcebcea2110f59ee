"""The most load that a design is shown to serve, and who loses power with and without it."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt import Design, Service, SetupError
from orgdt.jobs import operating
from orgdt.report import supply
from orgdt.report.outages import supply_sentence
from orgdt.report.supply import Effort, with_supply
from orgdt.runtime.workers import Workers
from orgdt.views.storms import Operated
from tests.pglib import pglib_instance
from tests.report.reading import words, words_of
from tests.report.samples import budgeted, coastal, planned
from tests.support import bus, instance, line, plant

EFFORT = Effort(None, Workers(1))


def test_an_undamaged_case14_serves_everything_from_a_script_with_no_guard(tmp_path):
    service = Service(critical_p=0.99, critical_q=0.99, other_p=0.8, other_q=0.8)
    result = orgdt.solve(pglib_instance("case14_ieee", service=service), workers=1)
    assert sum(one.served_mw for one in result.scenarios[0].ac.buses.values()) < 0.99 * 259  # its load, in MW
    orgdt.write_result(result, tmp_path / "result.json")
    script = "import orgdt\nprint('once')\norgdt.write_report(orgdt.read_result('result.json'), 'page.html')\n"
    (tmp_path / "script.py").write_text(script)
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("once\n", "")
    text = words_of(tmp_path / "page.html")
    assert "In every scenario, the grid serves 100% of other load." in text
    assert "intact Works under exact AC 100%" in text
    assert "Who loses power" not in text


def test_who_loses_power_with_and_without_the_design(tmp_path):
    text = words(coastal(), tmp_path, time_limit=None, workers=1)
    for part in (
        "the design serves 100% of critical load and at least 93.75% of other load",  # all but 2 of 32 MW
        "With no upgrades, the best operations found serve at least 0.00% of critical load",
        "a local search's finding, and no proof",
        "4 Other 2.0 MW In 1 of 2, up to 2.0 MW In 1 of 2, up to 2.0 MW",
        "3 Critical 40.0 MW Never In 1 of 2, up to 40.0 MW",
    ):
        assert part in text
    assert "not worked out" not in text


def test_a_stored_point_that_serves_real_load_alone_is_kept_and_gives_the_design_no_credit():
    """With one fraction of both loads, the plant's 10 MVAr would let it serve at most a quarter."""
    grid = instance(
        [plant("1", gen_max_mvar=10), bus("2", load_mw=40, load_mvar=40, critical=True)],
        [line("1-2", harden_cost=5)],
        storms=[[]],
        service=Service(critical_p=0.9, critical_q=0, other_p=0, other_q=0),
    )
    result = replace(orgdt.solve(grid, workers=1), design=Design(harden=("1-2",)))
    (state,) = with_supply(Operated.of(result), EFFORT).states
    assert state.searched
    assert state.served.pct[0] == state.without.pct[0] >= 89.99


def test_critical_load_decides_between_points():
    study = Operated.of(planned()).study
    point = planned().scenarios[1].ac

    def serving(*mw):
        buses = {name: replace(point.buses[name], served_mw=one) for name, one in zip("1234", (0, *mw), strict=True)}
        return replace(point, buses=buses)

    served = supply._most(study, [serving(57, 50, 5), serving(60, 11, 0)])
    assert served.pct == pytest.approx([100, 20])
    operated = Operated.of(planned())
    sentence = supply_sentence(replace(operated, states=(replace(operated.states[0], served=served, searched=True),)))
    assert "a different point serves at least 95.00% of critical load and 100% of other load" in sentence
    assert supply._most(study, [serving(59.999, 50, 5), serving(60, 11, 0)]).pct.tolist() == [100, 100]


def test_the_page_says_where_the_search_was_skipped_failed_or_cut_short(tmp_path, monkeypatch, caplog):
    assert "was not worked out, because that search was skipped" in words(planned(), tmp_path)
    assert not caplog.records

    def first_only(study, designs, **_):
        (storm,) = budgeted().points[0].scenarios
        found = replace(storm, ac=planned().scenarios[0].ac)
        return operating.Operated(((found,),) * len(designs), "time_limit")

    monkeypatch.setattr(supply, "operate_designs", first_only)
    operated = with_supply(Operated.of(planned()), EFFORT)
    assert "for 1 of the 2 scenarios, because that search was stopped at the time limit" in operated.supply_caveat
    assert [state.without is not None for state in operated.states] == [True, False]
    assert np.isfinite(operated.states[1].served.pct).all()

    def broken(*_, **__):
        raise SetupError("no solver")

    monkeypatch.setattr(supply, "operate_designs", broken)
    assert "because that search could not be run" in words(planned(), tmp_path, time_limit=5)
    assert "no solver" in caplog.text
