"""`evaluate --draw`, and whether its limits hold as often as they say."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import orgdt
from orgdt import Design, Event
from orgdt.cli.main import main
from orgdt.grid.drawing import Hazard
from orgdt.grid.instance import StormPath
from orgdt.grid.loss_sampling import LossSample, sample_losses
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.grid.survival import Survival, anytime_lower_limit
from orgdt.jobs.evaluate.storm_test import StormTest
from orgdt.runtime.clock import NEVER
from orgdt.runtime.executors import Executor
from scripts import check_confidence as confidence
from tests.support import SHARED, bus, instance, line, needs_shared, plant

# Bus 2 is lost with 1-2, and bus 3 with both of its circuits. The shore's bus 4 has no load to speak of.
GALE = Event(id="gale", per_year=0.3, chances={"1-2": 0.3, "1-3a": 0.2, "1-3b": 0.3, "1-4": 0.5})
SURGE = Event(id="surge", per_year=0.1, hours=48, chances={"1-2": (0.8, 0.4)}, flood_m={"shore": 1.0})
GRID = instance(
    [plant("1"), bus("2", load_mw=20, critical=True), bus("3", load_mw=30), bus("4", load_mw=1, substation="shore")],
    [line("1-2", harden_cost=5), line("1-3a"), line("1-3b"), line("1-4")],
    storms=(),
    substations=(orgdt.Substation(id="shore"),),
    events=(GALE, SURGE),
)
HARDENED, MW_DAY = Design(harden=("1-2",)), 24 * 35_000


def survives(scenario):
    return not scenario.destroyed and not {"1-3a", "1-3b"} <= set(scenario.damaged)


def first_storms(count, seed=0):
    stream = Hazard(GRID).stream(seed, "draw")
    return [stream.scenario(storm) for storm in stream.draw(range(count))]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, grid=GRID):
        orgdt.write_instance(grid, "grid.json")
        Path("design.json").write_text(json.dumps({"design": {"harden": ["1-2"]}}))
        status = main(f"evaluate grid.json --design design.json --out out.json {words}".split())
        return orgdt.read_evaluation("out.json") if status == 0 else status

    return run


def test_drawn_storms_give_survival_its_causes_and_losses_by_event_in_a_small_file(run, capsys):
    tested, storms = run("--draw 600 --confidence 0.9 --risk expected --workers 1"), first_storms(600)
    survival, passed = tested.survival, sum(map(survives, storms))
    assert (survival.tested, survival.passed, survival.failed, survival.seed) == (600, passed, 600 - passed, 0)
    assert survival.low == pytest.approx(stats.binomtest(passed, 600, alternative="greater").proportion_ci(0.9).low)
    surges = [one for one in storms if one.event == "surge"]
    assert vars(survival.events[0]) == {"event": "surge", "tested": len(surges), "passed": sum(map(survives, surges))}
    assert {one.line for one in survival.lines if one.clear} == {"1-2", "1-3a", "1-3b"}

    listed = {one.id: one for one in tested.instance.scenarios}
    assert len(listed) <= 14 and {one.verdict for one in tested.scenarios} == {"pass", "fail"}
    for one in tested.scenarios:
        assert replace(listed[one.id], per_year=None) == storms[int(one.id.split()[1]) - 1]
        assert one.supply.serves_most and one.supply.lost_mw_without is not None
        assert one.ac.meets_service == (one.verdict == "pass") == survives(listed[one.id])

    losses = {one.event: one for one in tested.losses.events}
    assert tested.losses.tested == sum(one.tested for one in losses.values()) == 600
    for figure, mw_days in ((losses["gale"].avoided, 0.3 * 0.3 * 20), (losses["surge"].loss, 0.1 * 2 * (0.4 * 20 + 1))):
        assert figure.low < mw_days * MW_DAY < figure.high < 1.5 * figure.low
    assert tested.losses.estimates[0].loss.value == pytest.approx(sum(one.loss.value for one in losses.values()))
    printed = " ".join(capsys.readouterr().out.split())
    assert "of these events' storms, with 90% confidence" in printed and "Expected loss a year, by event" in printed
    assert json.loads(Path("out.json").read_text())["version"] == 3
    assert main(["report", "out.json", "--out", "page.html"]) == 0


def test_workers_change_nothing_and_the_linear_model_needs_no_ac_point(run):
    alone, shared = (run(f"--draw 3000 --seed 4 --model dc --workers {count}") for count in (1, 2))
    assert (alone.survival, alone.instance) == (shared.survival, shared.instance)
    assert alone.survival.passed == sum(map(survives, first_storms(3000, seed=4)))
    assert (alone.study.ac, {one.ac for one in alone.scenarios}) == ("off", {None})


def test_a_test_that_is_interrupted_counts_the_storms_that_it_left_against_the_design():
    def stop(done):
        if done == 40:
            raise KeyboardInterrupt

    tested = orgdt.evaluate(GRID, HARDENED, draw=50, workers=1, on_progress=stop)
    survival, passed = tested.survival, sum(map(survives, first_storms(40)))
    assert (tested.stopped_by, survival.tested, survival.passed, survival.not_shown) == ("interrupt", 41, passed, 1)
    assert survival.low == pytest.approx(stats.binomtest(passed, 50, alternative="greater").proportion_ci().low)
    assert sum(one.tested for one in survival.events) == 41 and tested.scenarios


@pytest.mark.parametrize("steps", [20, 1])
def test_a_large_grid_gets_the_same_verdicts_whether_or_not_the_short_run_finds_a_point(steps, monkeypatch):
    monkeypatch.setattr("orgdt.tuning.MEDIUM_GRID", 0)
    monkeypatch.setattr("orgdt.ac.interior_point._MOST_HOPEFUL_STEPS", steps)
    hazard = Hazard(GRID)
    test = StormTest(Study.of(GRID).for_events(), hazard, Executor())
    verdicts = [one.verdict for one in test.run(HARDENED, hazard.stream(0, "draw").draw(range(20)), NEVER)]
    assert verdicts == ["pass" if survives(one) else "fail" for one in first_storms(20)]


@pytest.mark.parametrize("medium_grid", [0, 400])
def test_a_point_that_the_check_refuses_is_no_pass(medium_grid, monkeypatch):
    monkeypatch.setattr("orgdt.tuning.MEDIUM_GRID", medium_grid)
    monkeypatch.setattr("orgdt.ac.verify.faults", lambda *_: iter(["a bus does not balance"]))
    hazard = Hazard(GRID)
    test = StormTest(Study.of(GRID).for_events(), hazard, Executor())
    verdicts = [one.verdict for one in test.run(HARDENED, hazard.stream(0, "draw").draw(range(8)), NEVER)]
    assert verdicts == ["not_shown" if survives(one) else "fail" for one in first_storms(8)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--draw 0", "between 1 and 1,000,000"),
        ("--draw 200000 --risk expected", "between 1 and 100,000"),
        ("--draw 5 --seed -1", "cannot be negative"),
        ("--draw 5 --confidence 95", "such as 0.95"),
        ("--draw 5 --risk worst", "no meaning over events"),
        ("--draw 5 --keep all", "keeps only a few telling storms"),
        ("--seed 3", "give --draw too"),
        ("", "draw storms from its events"),
    ],
)
def test_a_refusal_names_its_cause(run, capsys, words, cause):
    assert run(words) == 2
    assert cause in capsys.readouterr().err


def test_an_instance_with_no_events_is_told_how_to_get_them(run, capsys):
    assert run("--draw 5", replace(GRID, events=())) == 2
    assert "no events to draw storms from; orgdt scenarios stores them" in capsys.readouterr().err


def test_stored_scenarios_may_keep_only_their_telling_points(run):
    tested = run("--keep telling --workers 1", replace(GRID, scenarios=tuple(first_storms(30))))
    assert 0 < sum(one.ac is not None for one in tested.scenarios) <= 12 and len(tested.scenarios) == 30


def test_the_limit_at_any_count_holds_for_one_who_stops_at_the_best_moment():
    random, counts = np.random.default_rng(0), np.arange(1, 201)
    enough = [
        next((s for s in range(int(0.7 * n), n + 1) if anytime_lower_limit(s, n, 0.1) > 0.7), 999) for n in counts
    ]
    passed = np.cumsum(random.random((2000, 200)) < 0.7, axis=1)
    assert 0 < (passed >= enough).any(axis=1).mean() < 0.1
    stopped = Survival.of_draws(90, 9, 0, planned=10_000, seed=0, confidence=0.95, timed=True)
    assert 0.7 < stopped.low < Survival.of(90, 10, 0).low


def feeders(events):
    """Six feeders, of which the first is hardened. The rarest to fail has most of the load."""
    grid = instance([plant("0"), *map(bus, "123456")], [line(f"0-{end}") for end in "123456"], (), events=events)
    down = np.arange(64)[:, None] >> np.arange(6) & 1
    lost = np.column_stack((down @ [9, 1, 2, 3, 5, 60], down @ [0, 1, 2, 3, 5, 60]))
    return confidence.Truth(Hazard(grid), lost[:, 1] < 8, lost.astype(float))


def hurricane(number, strength, per_year):
    chances = {f"0-{end}": strength * share for end, share in zip("123456", (1, 1, 0.8, 0.6, 0.5, 0.1), strict=True)}
    return Event(id=str(number), per_year=per_year, chances=chances)


TWO = feeders((hurricane(1, 0.2, 0.3), hurricane(2, 0.9, 0.05)))
MANY = feeders(tuple(hurricane(number, 0.9**number, 0.01) for number in range(1, 60)))


def test_the_survival_limit_holds_as_often_as_it_says_even_if_failures_are_slow():
    assert max(confidence.survival_misses(TWO, 60, 100).values()) <= 9  # the 97th percentile at a rate of 5%


@pytest.mark.parametrize(
    ("truth", "kind"), [(TWO, confidence.drawn), (TWO, confidence.stored), (MANY, confidence.drawn)]
)
def test_the_intervals_of_losses_hold_as_often_as_they_say(truth, kind):
    counts = confidence.loss_misses(truth, partial(kind, truth, 120), 60)
    assert max(missed for missed, _ in counts.values()) <= 6  # the 97th percentile at a rate of 5%
    assert counts["expected loss"][1] == counts["expected avoided"][1] == 60


def test_most_storms_are_drawn_where_the_loss_varies_most():
    steady, fickle = Event(id="steady", chances={"0-6": 1.0, "0-5": 1.0}), Event(id="fickle", chances={"0-1": 0.5})
    sample = confidence.drawn(feeders((steady, fickle)), 400, seed=0)
    assert (sample.event == 1).sum() > 250
    assert np.bincount(sample.event, sample.per_year) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("done", [0, 1, 7, 30, 31, 100])
def test_losses_that_are_cut_short_still_stand_for_every_event(done):
    left = iter(range(done))
    sample = sample_losses(
        MANY.hazard, 120, 0, lambda storms: MANY.operate([s for s, _ in zip(storms, left, strict=False)])
    )
    assert (len(sample), sample.per_year.sum()) == (done, pytest.approx(0.59 * (done > 0)))


def test_the_differences_between_hurricanes_are_no_noise_even_in_a_file_with_no_events():
    storms = tuple(orgdt.Scenario(id=str(number), damaged=()) for number in range(40))
    ids = [tuple(one.id for one in half) for half in (storms[:20], storms[20:])]
    lists = dict.fromkeys(("latitude", "longitude", "wind_ms", "storm_force_km", "hurricane_force_km"), ())
    plain = replace(GRID, scenarios=storms, events=())
    traced = replace(plain, storm_paths=tuple(StormPath(name="Ike", scenarios=one, **lists) for one in ids))
    dollars = np.outer(np.repeat([10, 200], 20) + np.random.default_rng(0).normal(size=40), [1, 0.5])
    widths = []
    for grid in (plain, traced):
        found = LossSample.of_scenarios(grid, np.arange(40), dollars)[0].estimate(Risk("expected"), 1, 0.95).baseline
        widths.append(found.high - found.low)
    assert widths[1] < 20 and widths[0] > 60


@needs_shared
def test_each_verdict_is_the_references():
    folder = SHARED / "instances" / "events"
    passing = set(map(int, (folder / "optima.csv").read_text().splitlines()[1].split(",")[-1].split()))
    hazard = Hazard(grid := orgdt.read_instance(folder / "events-101.json"))
    storms = list(hazard.stream(0, "draw").draw(range(40)))
    tested = orgdt.evaluate(grid, Design(), draw=40, model="dc", workers=1)
    assert tested.survival.passed == sum(mask in passing for mask in confidence.masks(storms))
