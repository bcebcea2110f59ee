"""`plan --events`, and whether its intervals hold as often as they say."""

import json
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import orgdt
from orgdt import Design, Event, Upgrade
from orgdt.checks.losses import loss_of
from orgdt.cli.main import main
from orgdt.errors import SolverError
from orgdt.grid.drawing import Hazard
from orgdt.grid.guided_sample import pick
from orgdt.grid.instance import RepairRates
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.jobs.operating_job import OperatingJob
from orgdt.jobs.plan.fresh_losses import FreshLosses
from orgdt.jobs.plan.fresh_test import fresh_test
from orgdt.jobs.plan.search_sample import SearchSample
from orgdt.runtime.clock import NEVER
from orgdt.runtime.workers import Workers
from orgdt.views.fresh import fresh_warning
from orgdt.views.points import Points
from scripts import check_confidence as confidence
from scripts import check_guided_test as guided
from tests.plans.feeder import LOSS_AT_2, LOSS_AT_3, feeder
from tests.plans.test_draw import GRID as SHORE
from tests.plans.test_draw import MANY, MW_DAY, TWO
from tests.support import SHARED, needs_shared

GALE = Event(id="gale", per_year=0.5, hours=10, chances={"1-2": 0.3, "1-3": 0.5})
RARE = Event(id="<b>rare", per_year=0.01, hours=100, chances={"1-2": (0.9, 0.2), "1-3": 0.9})
GRID = feeder([], events=(GALE, RARE))
AT_2, AT_2_HARDENED, AT_3 = (0.15 + 0.09) * LOSS_AT_2, 0.02 * LOSS_AT_2, (0.25 + 0.09) * LOSS_AT_3  # a year


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("events")


@pytest.fixture(scope="module")
def over_events(folder):
    plan = orgdt.plan(GRID, [100_000, 200_000, 600_000], events=True, workers=1, checkpoint=folder / "saved.json")
    orgdt.write_plan(plan, folder / "plan.json")
    return plan


def warning(plan):
    return fresh_warning(Points.of(plan))


def test_every_point_has_its_true_risk_on_the_same_fresh_storms(over_events):
    points = over_events.points
    assert [one.design.harden for one in points] == [(), ("1-2",), ("1-2",), ("1-2", "1-3")]
    for point, loss in zip(points, (AT_2 + AT_3, *[AT_2_HARDENED + AT_3] * 2, AT_2_HARDENED), strict=True):
        fresh = point.fresh
        assert fresh.low < loss < fresh.high and fresh.tested == points[0].fresh.tested < 10_000
        assert fresh.avoided_low <= AT_2 + AT_3 - loss <= fresh.avoided_high and fresh.margin <= 0.1
        assert point.benefit.avoided_dollars == pytest.approx(fresh.avoided) and point.status == "optimal"
        assert sum(one.loss.value for one in fresh.events) == pytest.approx(fresh.loss) != point.loss
    rare = next(one for one in points[1].fresh.events if one.event == RARE.id)
    assert rare.avoided.low < 0.07 * LOSS_AT_2 < rare.avoided.high
    assert points[1].benefit.avoided_mwh == pytest.approx(points[1].fresh.avoided / 1000)
    assert warning(over_events) is None


def test_the_file_holds_only_the_distinct_storms_of_the_search_at_their_true_rates(over_events, folder):
    assert orgdt.read_plan(folder / "plan.json") == over_events
    storms = over_events.instance.scenarios
    assert len(storms) == len(over_events.points[0].scenarios) <= 10
    for event in GRID.events:
        assert sum(one.per_year for one in storms if one.event == event.id) == pytest.approx(event.per_year)


@needs_shared
def test_the_independent_checker_accepts_it(over_events, folder):
    orgdt.write_instance(over_events.instance, folder / "own.json")
    files = [SHARED / "tools" / "check_result.py", folder / "own.json", folder / "plan.json"]
    subprocess.run([sys.executable, *files], check=True)


def test_the_page_and_the_tables_say_which_storms_each_figure_rests_on(over_events, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert main(["report", "plan.json", "--out", "page.html"]) == 0
    assert main(["export", "plan.json", "--out", "tables.xlsx"]) == 0
    page, fresh = Path("page.html").read_text(), over_events.best.fresh
    assert "each loss avoided is known to ±10%" in page and "holds only for that sample" in page
    assert "on fresh storms, by event" in page and "&lt;b&gt;rare" in page and RARE.id not in page

    def rows(name):
        header, *cells = openpyxl.load_workbook("tables.xlsx")[name].values
        return [dict(zip(header, row, strict=True)) for row in cells]

    assert rows("fresh_curve")[1]["fresh_avoided_low_usd"] == pytest.approx(fresh.avoided_low)
    assert len(rows("event_losses")) == 6 and any("on the search's sample" in row["note"] for row in rows("notes"))


def test_a_plan_whose_events_were_edited_out_is_refused(over_events):
    storms = tuple(replace(one, event=None) for one in over_events.instance.scenarios)
    bare = replace(over_events.instance, scenarios=storms, events=())
    with pytest.raises(orgdt.InputError, match="its copy of the instance has none"):
        Points.of(replace(over_events, instance=bare))


def test_a_checkpoint_resumes_with_its_seed_alone_and_workers_change_nothing(over_events, folder):
    terms = {"events": True, "checkpoint": folder / "saved.json"}
    again = orgdt.plan(GRID, [100_000, 200_000, 600_000], workers=2, **terms)
    for point, before in zip(again.points, over_events.points, strict=True):
        assert (point.design, point.fresh.tested) == (before.design, before.fresh.tested)
        assert point.fresh.loss == pytest.approx(before.fresh.loss)
    with pytest.raises(orgdt.InputError, match=r"saved\.json"):
        orgdt.plan(GRID, 100_000, seed=1, **terms)


def test_the_command_tests_a_linear_plan_with_floods_under_ac_up_to_its_cap(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    orgdt.write_instance(SHORE, "grid.json")
    words = "plan grid.json --events --seed 3 --draw 120 --budget 5 --risk cvar:0.5 --model dc --workers 1 --out p.json"
    assert main(words.split()) == 0
    printed, point = " ".join(capsys.readouterr().out.split()), json.loads(Path("p.json").read_text())["points"][1]
    assert "reached its cap after 120 fresh storms" in printed and "on the search's sample, by budget" in printed
    assert "Expected loss a year, by event" in printed and "assumes 24-hour outages in 1 of 2" in printed
    surge = next(one for one in point["fresh"]["events"] if one["event"] == "surge")["loss"]
    assert surge["low"] < 0.1 * 2 * (0.4 * 20 + 1) * MW_DAY < surge["high"]
    assert point["benefit"]["avoided_dollars"] == pytest.approx(
        sum(one["avoided"]["value"] for one in point["fresh"]["events"])
    )


@pytest.mark.parametrize("cause", [KeyboardInterrupt, SolverError("it crashed")])
def test_a_test_that_is_stopped_keeps_the_storms_so_far(cause):
    def stop(now):
        if now.fresh >= 20:
            raise cause

    try:
        plan = orgdt.plan(GRID, 600_000, events=True, committed=[Upgrade("harden", "1-3")], workers=1, on_progress=stop)
    except SolverError as error:
        plan = error.plan
    assert plan.stopped_by is None and plan.points[0].design == Design(harden=("1-3",))
    assert plan.fresh_stopped_by == ("interrupt" if cause is KeyboardInterrupt else "solver_error")
    assert f"after {plan.points[1].fresh.tested:,} fresh storms, before each loss avoided" in warning(plan)


def test_a_run_with_no_time_claims_no_fresh_figure():
    plan = orgdt.plan(GRID, 100_000, events=True, time_limit=1e-3, workers=1)
    assert [one.fresh for one in plan.points] == [None, None] and plan.fresh_stopped_by == "time_limit"
    assert "before fresh storms could give any figure" in warning(plan)


@pytest.mark.parametrize(
    ("grid", "terms", "cause"),
    [
        (GRID, {"risk": "worst"}, "no meaning over events"),
        (feeder([["1-2"]]), {}, "no events to draw storms from"),
        (GRID, {"seed": -1}, "cannot be negative"),
        (GRID, {"sample": 3}, "between 10 and 100,000"),
        (GRID, {"draw": 50.5}, "whole number"),
        (GRID, {"events": False, "seed": 0}, "give --events too"),
    ],
)
def test_a_refusal_names_its_cause(grid, terms, cause):
    with pytest.raises(orgdt.InputError, match=cause):
        orgdt.plan(grid, 100_000, **{"events": True, **terms})


def test_a_small_sample_of_many_events_goes_where_the_loss_is():
    calm = tuple(Event(id=f"calm {number}", per_year=0.01, hours=10, chances={"1-3": 0.002}) for number in range(300))
    search = SearchSample.of(Study.of(replace(GRID, events=(*calm, replace(RARE, hours=10)))), 40, seed=0)
    assert (search.drawn.event == 300).sum() >= 20
    assert sum(one.per_year for one in search.instance.scenarios) == pytest.approx(3.01)


@pytest.mark.parametrize(("truth", "done"), [(TWO, 3000), (MANY, 90)])
def test_the_intervals_hold_as_often_as_they_say_wherever_the_test_ends(truth, done):
    counts = confidence.fresh_misses(truth, Risk("expected"), seeds=40, done=done)
    assert max(missed for missed, _ in counts.values()) <= 5  # the 99th percentile at a rate of 5%
    assert {given for _, given in counts.values()} == {40}


@pytest.mark.parametrize("guide", ["blind to 3% of storms", "caps the worst 2%", "useless"])
def test_guesses_that_are_wrong_neither_bias_the_figures_nor_spoil_their_intervals(guide):
    missed, ratio = guided.misses(guided.search_sample(), guided.GUIDES[guide], seeds=30, time=40)
    assert max(missed.values()) <= 5 and ratio == pytest.approx(1, abs=0.25)  # three standard errors, if it is useless


def test_costly_storms_are_picked_more_often_and_their_weights_undo_it():
    guesses = np.tile([0.0, 1.0, 9.0], (9000, 1))
    picked, boosts = pick(guesses, (np.arange(9000) + 0.5) / 9000)
    assert np.bincount(picked % 3).tolist() == [2000, 2300, 4700] and (picked // 3 == np.arange(9000)).all()
    assert np.bincount(picked % 3, boosts) == pytest.approx([3000] * 3)


def test_guesses_that_halve_the_loss_avoided_are_corrected_and_close_ones_spare_verified_storms():
    search, expected = guided.search_sample(), Risk("expected")
    halved = guided.run(search, lambda size, share, _: (size, share / 2), seed=0, time=2000)
    close = guided.run(search, guided.GUIDES["close"], seed=0, time=2000)
    for tested in (halved, close):
        avoided = tested.sample.estimate(expected, 1, tested.confidence).avoided
        assert guided.TRUTH["avoided"] / 2 < avoided.low < guided.TRUTH["avoided"] < avoided.high
    assert close.fresh(expected, 1, {}).margin <= 0.1
    assert len(close.sample) < len(halved.sample) and close.guessed == 40 * len(close.sample)


@pytest.mark.parametrize(("done", "verified"), [(0, None), (2000 + 400, 50), (2000 + 400 + 100, 50)])
def test_a_guided_test_that_is_stopped_among_its_guesses_keeps_the_storms_that_were_verified(done, verified):
    search = SearchSample.of(Study.of(MANY.hazard.instance), 40, seed=0)
    seen, operate = replace(search.drawn, dollars=np.ones((40, 2))), confidence.stopping(MANY, 1000)
    tested = fresh_test(search, seen, Risk("expected"), 0, 500, operate, confidence.stopping(MANY, done))
    assert (tested and len(tested.sample)) == verified


def test_a_large_grid_is_guided_by_guesses_that_know_its_stages_bills_and_loads(monkeypatch):
    rates = {"": RepairRates(hours=30, cost=40_000)}
    grid = replace(GRID, events=(replace(GALE, repair_rates=rates, load_factor=0.5), RARE))
    hazard, designs = Hazard(grid), (Design(), Design(harden=("1-2",)))
    study, storms = Study.of(grid).for_events().for_least_loss(), list(hazard.stream(0, "any").draw(range(200)))
    with closing(FreshLosses(study, hazard, designs, Workers(1), NEVER, lambda _: None)) as losses:
        verified = losses.operate(storms)
        assert losses.guess(storms) == pytest.approx(verified, rel=1e-3)
    both = next(at for at, one in enumerate(storms) if one.event == 0 and len(one.damaged) == 2)
    lost = np.array([LOSS_AT_2 + LOSS_AT_3, LOSS_AT_3]) * (0.5 + 2)  # ten hours at half the load, and twenty at all
    mwh, bills = [(lost[0] - lost[1]) / 1000 + lost[1] / 100, lost[1] / 100], np.array([80_000, 40_000])
    assert verified[both] == pytest.approx([*(lost + bills), *mwh, *bills], rel=1e-3)

    monkeypatch.setattr("orgdt.tuning.MEDIUM_GRID", 0)
    baseline, point = orgdt.plan(GRID, 100_000, events=True, workers=1).points
    assert point.fresh.guessed == 40 * point.fresh.tested and point.fresh.margin <= 0.1
    assert point.fresh.avoided_low < AT_2 - AT_2_HARDENED < point.fresh.avoided_high
    assert point.benefit.avoided_dollars == pytest.approx(point.fresh.avoided)
    assert sum(one.loss.value for one in baseline.fresh.events) == pytest.approx(baseline.fresh.loss)


@pytest.mark.parametrize("medium_grid", [0, 400])
def test_a_point_that_loses_nothing_serves_each_design_that_allows_it_and_no_other(medium_grid, monkeypatch):
    monkeypatch.setattr("orgdt.tuning.MEDIUM_GRID", medium_grid)
    study = Study.of(feeder([[], ["1-2"]])).for_least_loss()
    designs, sent = (Design(harden=("1-2",)), Design()), []
    OperatingJob(study, designs, Workers(1), NEVER)(sent.append)
    losses = [[loss_of(study.network, one.served) > 0 for one in storm.operations] for storm in sent[1:]]
    assert losses == [[False, False], [False, True]] and sent[2].operations[0] is sent[1].operations[0]


def test_a_test_gives_figures_only_once_they_stand_for_every_event():
    search = SearchSample.of(Study.of(MANY.hazard.instance), 40, seed=0)
    seen = replace(search.drawn, dollars=np.ones((40, 2)))
    tests = [fresh_test(search, seen, Risk("expected"), 0, 500, confidence.stopping(MANY, done)) for done in (0, 3, 30)]
    assert tests[:2] == [None, None] and tests[2].sample.per_year.sum() == pytest.approx(0.59)
