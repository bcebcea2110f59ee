"""Who loses power, with the design and without it, as every output reads it from the stored points."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt import Design, Link
from orgdt.grid.result import BusPoint, Supply
from orgdt.grid.telling import only_telling
from orgdt.views.storms import DesignView
from orgdt.views.supply import critical_outages, supply_caveats, worst_first
from orgdt.views.verdicts import scenario_verdict
from tests.report.reading import rows_of, words
from tests.report.samples import SHORT, evaluated, planned
from tests.support import ROOT

STORED = ROOT / "tests" / "stored"


def supplied(subject, *supplies):
    scenarios = (replace(one, supply=supply) for one, supply in zip(subject.scenarios, supplies, strict=True))
    return replace(subject, scenarios=tuple(scenarios))


def losing(lost, without=None, verified=True):
    return Supply(serves_most=True, lost_mw=lost, lost_mw_without=without, without_verified=verified)


def test_the_page_and_the_tables_read_the_stored_losses(tmp_path):
    result = supplied(planned(), losing({"4": 5}, {"4": 5}), losing({"3": 11}, {"2": 30, "3": 22}, verified=False))
    text = words(result, tmp_path)
    for part in (
        "Most load lost in a scenario 11.0 MW That is 9.57% of the load, in s2",
        "With no upgrades, the most is an estimated 52.0 MW",
        "s2 Works under exact AC 11.0 MW about 52.0 MW 100% 80.00%",
        "the design serves 100% of critical load and at least 80.00% of other load",
        "With no upgrades, the best operations found serve at least 50.00% of critical load",
        "In 1 scenario the loss without the design is an estimate",
        "2 Critical 60.0 MW Never In 1 of 2, up to 30.0 MW",
    ):
        assert part in text
    frames = orgdt.data_frames(result)
    storms = frames["scenarios"]
    assert (list(storms.lost_mw), list(storms.baseline_lost_mw)) == ([5, 11], [5, 52])
    assert list(storms.baseline_estimated) == [False, True]
    assert list(frames["scenario_buses"].groupby("scenario").baseline_lost_mw.sum()) == [5, 52]


def test_worst_first_is_in_order_of_loss_whatever_the_verdict():
    tested = supplied(evaluated(4), losing({"4": 5}), losing({"3": 11}), losing({"2": 1}), losing({}))
    assert worst_first(DesignView.of(tested)) == [1, 0, 2, 3]  # the third fails
    assert worst_first(DesignView.of(evaluated(4)))[0] == 2


def test_a_verdict_quotes_the_shortfall_of_the_point_that_is_shown():
    works = planned().scenarios[0]
    point = replace(works.ac, meets_service=False, shortfall=replace(SHORT, critical_mw=2, other_mw=0))
    failed = replace(works, shortfall=replace(SHORT, critical_mw=150), ac=point)
    assert (
        scenario_verdict(failed, planned().instance)[1]
        == "Fails in the model; the AC point found is short by 2.0 MW of critical load"
    )


def test_a_larger_loss_with_the_design_is_explained():
    view = DesignView.of(supplied(planned(), losing({"4": 5}, {"2": 1}), losing({}, {})))
    assert any(one.startswith("In 1 scenario more load is lost in all with the design") for one in supply_caveats(view))


def with_bus(result, index, **keys):
    buses = list(result.instance.buses)
    buses[index] = replace(buses[index], **keys)
    return replace(result, instance=replace(result.instance, buses=tuple(buses)))


def test_a_critical_bus_with_no_power_is_named_at_the_top(tmp_path):
    assert critical_outages(DesignView.of(planned())) is None
    result = supplied(with_bus(planned(), 3, critical=True), losing({"4": 5}), losing({"4": 5}))  # dark, and then shed
    warning = "1 critical bus has no power in some scenarios: bus 4 (5.0 MW) in all 2."
    text = words(result, tmp_path)
    assert text.index(warning) < text.index("Gap to the proven bound")
    assert any(warning in note for note in orgdt.data_frames(result)["notes"].note)


@pytest.mark.parametrize(
    ("keys", "links", "lit"),
    [
        ({}, (), False),
        ({"gen_max_mvar": 5}, (), False),
        ({"gen_max_mw": 5}, (), True),
        ({"load_mw": -5}, (), True),
        ({}, (Link(id="in", from_bus="1", to_bus="4", max_mw=9),), True),
        ({}, (Link(id="out", from_bus="4", to_bus="1", max_mw=9),), False),
    ],
)
def test_an_island_with_no_source_is_dark_whatever_an_older_file_says(keys, links, lit):
    result = with_bus(planned(), 3, **keys)
    first = result.scenarios[0]
    floating = BusPoint(vm=1.06, va_deg=0, gen_mw=0, gen_mvar=0, served_mw=0, served_mvar=0, shunt_on=0)
    first = replace(first, dark=(), ac=replace(first.ac, buses={**first.ac.buses, "4": floating}))
    result = replace(result, scenarios=(first,), instance=replace(result.instance, links=links))
    (storm,) = DesignView.of(result).storms
    row = orgdt.data_frames(result)["scenario_buses"].iloc[3]
    assert (storm.topology.lit[3], row.state) == (lit, "lit" if lit else "dark")
    assert np.isnan(storm.voltage[3]) == np.isnan(row.voltage_pu) == (not lit)


@pytest.mark.parametrize("name", ["result-v1", "result-v2", "evaluation-v1"])
def test_an_older_file_says_what_its_points_cannot_show(name, tmp_path):
    subject = getattr(orgdt, f"read_{name.partition('-')[0]}")(STORED / f"{name}.json")
    text, frames = words(subject, tmp_path), orgdt.data_frames(subject)
    for shown in (text, " ".join(frames["notes"].note)):
        assert "had only to meet the service levels" in shown and "cannot show who must lose power" in shown
    assert "Most load lost" not in text and "worst first" not in text.replace("Failed scenarios, worst first", "")
    storms = frames["scenarios"]
    assert storms.lost_mw[storms.meets_service_under_ac].isna().all() and not storms.serves_most.any()


def test_storms_whose_points_were_left_out_keep_their_verdicts_and_losses(tmp_path):
    tested = evaluated(30)
    tested = supplied(tested, *(one.ac and losing({"3": 1 + n}, {"3": 40}) for n, one in enumerate(tested.scenarios)))
    small = only_telling(tested)
    assert sum(one.ac is not None for one in small.scenarios) <= 12
    assert "e15 Works under exact AC 16.0 MW 40.0 MW" in words(small, tmp_path)
    whole, kept = (orgdt.data_frames(one)["scenarios"].drop(columns="why_no_ac_point") for one in (tested, small))
    assert whole.equals(kept)
    telling = orgdt.data_frames(tested, keep="telling")
    assert len(telling["scenarios"]) == 30 and telling["scenario_lines"].scenario.nunique() == 12
    assert "for 12 telling scenarios of the 30" in " ".join(telling["notes"].note)


def test_an_unsettled_upgrade_is_not_called_needless(tmp_path):
    words(planned(), tmp_path, csv=tmp_path / "list.csv")
    listed = {row["kind"]: row for row in rows_of(tmp_path / "list.csv")}["pst"]
    assert (listed["scenarios_that_need_it"], listed["scenarios_unsettled"]) == ("", "1")
    upgrades = orgdt.data_frames(planned())["upgrades"].set_index("kind")
    assert upgrades.scenarios_that_need_it.isna()["pst"] and upgrades.scenarios_unsettled["pst"] == 1
    assert (upgrades.scenarios_that_need_it["harden"], upgrades.why["pst"]) == (1, listed["why"])


def test_the_grid_without_the_design_loses_what_only_the_design_saves():
    view = DesignView.of(replace(planned(), design=Design(harden=("1-2a",), build=("1-3", "1-4"))))
    cut_off, hit = (storm.bare for storm in view.storms)
    assert (cut_off.topology.lit.tolist(), view.study.line_ids(hit.out)) == ([True, True, True, False], ("1-2a",))


def test_reports_and_exports_load_no_solver(tmp_path):
    code = (
        f"import sys, orgdt; result = orgdt.read_result({str(STORED / 'result-v2.json')!r})\n"
        "orgdt.export(result, 'out.xlsx'); assert 'orgdt.report' not in sys.modules\n"
        "orgdt.write_report(result, 'page.html', time_limit=60, workers=2)\n"
        "assert not {'mip', 'cyipopt', 'loky', 'orgdt.runtime.supervisor'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
