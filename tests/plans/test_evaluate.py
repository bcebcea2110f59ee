"""The loss of a plan's point on fresh storms, and its intervals."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import orgdt
from orgdt.cli.main import main
from orgdt.grid.loss_estimates import estimate_risk
from orgdt.grid.risk import Risk
from tests.plans.feeder import LOSS_AT_2, LOSS_AT_3, feeder

EXPECTED, HARDENED = Risk("expected"), orgdt.Design(harden=("1-2",))
FRESH = feeder([["1-2"]] * 10 + [["1-3"]] * 10 + [[]] * 10, [0.01] * 10 + [0.02] * 20)


def interval(estimate):
    return estimate.low, estimate.high


def test_in_a_large_sample_the_interval_is_just_wider_than_students_and_the_difference_is_paired():
    saved = 20_000.0 + np.arange(-1000, 1001)
    own = np.random.default_rng(1).lognormal(10, 1, 2001)
    found = estimate_risk(EXPECTED, own, own + saved, np.full(2001, 1 / 2001), 0.95)
    low, high = stats.ttest_rel(own + saved, own).confidence_interval()
    assert 1 < (found.avoided.high - 20_000) / (high - 20_000) < 1.05 and found.avoided.low < low


def test_with_skew_the_upper_limit_solves_halls_equation_with_one_more_storm_as_bad_as_the_worst():
    losses = np.random.default_rng(2).exponential(size=40)
    shares, more = (losses - losses.mean()) / 40, (losses.max() - losses.mean()) / 41
    variance = stats.sem(losses) ** 2 + more**2
    skew, degrees = ((shares**3).sum() + more**3) / variance**1.5, 39 * variance**2 / stats.sem(losses) ** 4

    def transformed(mean):
        t = (losses.mean() + more - mean) / variance**0.5
        return t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6

    end = optimize.brentq(lambda mean: transformed(mean) - stats.t.ppf(0.025, degrees), -9, 9)
    assert estimate_risk(EXPECTED, losses, losses, np.full(40, 0.05), 0.95).loss.high == pytest.approx(2 * end)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("risk", ["expected", "cvar:0.9"])
def test_the_intervals_cover_the_truth_as_often_as_they_say(risk, weighted):
    """Most storms do no harm, and the rest have a long tail. The design halves each loss."""
    random, mean, covered = np.random.default_rng(3), 0.3 * np.exp(0.5), []
    truth = mean if risk == "expected" else mean * stats.norm.cdf(1 - stats.norm.ppf(2 / 3)) / 0.1
    for _ in range(400):
        losses = random.lognormal(size=200) * (random.random(200) < 0.3)
        rates = random.choice([1.0, 4.0], 200) if weighted else np.ones(200)
        found = estimate_risk(Risk.of(risk), losses / 2, losses, rates / rates.sum(), 0.95)
        covered.append(
            [found.baseline.low <= truth <= found.baseline.high, found.avoided.low <= truth / 2 <= found.avoided.high]
        )
    assert np.mean(covered, axis=0).min() >= 0.95


@pytest.mark.parametrize(
    ("risk", "losses", "rates"),
    [
        ("expected", [5], [1]),
        ("expected", range(9), [1] * 9),
        ("expected", [0] * 100, [1] * 100),
        ("expected", [0] * 96 + [7] * 4, [1] * 100),
        ("expected", range(50), [100] + [1] * 49),
        ("expected", range(50), [1] * 9 + [0] * 41),
        ("cvar:0.9", range(30), [1] * 30),
        ("worst", range(100), [1] * 100),
    ],
)
def test_storms_that_cannot_give_an_interval_give_none(risk, losses, rates):
    found = estimate_risk(Risk.of(risk), np.zeros(len(rates)), losses, rates, 0.95)
    assert interval(found.baseline) == interval(found.avoided) == interval(found.loss) == (None, None)
    assert found.avoided.value == Risk.of(risk).measure(losses, rates)


def test_a_point_is_tested_on_fresh_storms_under_the_plans_conditions(files, planned, capsys):
    orgdt.write_instance(FRESH, "fresh.json")
    study = replace(planned.study, risk="cvar:0.5", load_scale=0.5, angle_limit_deg=20)
    orgdt.write_plan(replace(planned, study=study), "plan.json")
    assert main(["evaluate", "fresh.json", "--design", "plan.json", "--out", "tested.json"]) == 0
    printed, tested = " ".join(capsys.readouterr().out.split()), orgdt.read_evaluation("tested.json")
    tail, expected = tested.losses.estimates
    assert (expected.loss.value, expected.avoided.value) == pytest.approx((0.1 * LOSS_AT_3, 0.05 * LOSS_AT_2), rel=1e-4)
    assert expected.avoided.low < expected.avoided.value < expected.avoided.high
    assert tail.baseline.value == pytest.approx((0.1 * LOSS_AT_2 + 0.15 * LOSS_AT_3) / 0.25 / 2, rel=1e-4)
    assert (tested.study.angle_limit_deg, tested.survival.passed, tested.losses.budget) == (20, 20, 100_000)
    assert [one.id for one in tested.losses.scenarios] == [one.id for one in FRESH.scenarios]
    assert json.loads(Path("tested.json").read_text())["version"] == 3
    assert "point for a budget of $100,000" in printed and "With no upgrades $23,000 $" in printed
    assert "drawn independently" in printed and "Caution" not in printed


def test_a_plans_own_storms_get_a_caution(files, capsys):
    assert main(["evaluate", "grid.json", "--design", "plan.json", "--point", "600k"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "chosen for 2 of these very scenarios" in printed and "Avoided $126,000 none" in printed
    assert "An interval needs 10 storms" in printed


def test_a_file_without_losses_or_points_stays_at_version_one(tmp_path):
    tested = orgdt.evaluate(feeder([[]], lost_load_value=orgdt.LostLoadValue()), HARDENED, model="dc")
    orgdt.write_evaluation(tested, tmp_path / "tested.json")
    written = json.loads((tmp_path / "tested.json").read_text())
    assert written["version"] == 1 and "losses" not in written


@pytest.mark.parametrize("crash", [False, True])
def test_a_run_cut_short_has_a_fair_sample_that_stands_for_all(crash):
    def stop_at_twelve(done):
        if done == 12:
            raise orgdt.SolverError("it crashed") if crash else KeyboardInterrupt

    if crash:
        with pytest.raises(orgdt.SolverError, match="it crashed") as caught:
            orgdt.evaluate(FRESH, HARDENED, risk="expected", on_progress=stop_at_twelve)
        tested = caught.value.evaluation
    else:
        tested = orgdt.evaluate(FRESH, HARDENED, risk="expected", on_progress=stop_at_twelve)
    kinds = np.bincount([(int(one.id[1:]) - 1) // 10 for one in tested.losses.scenarios])
    assert (kinds.sum(), len(kinds), kinds.all(), tested.scenarios) == (12, 3, True, ())
    assert tested.losses.stopped_by == tested.stopped_by == ("solver_error" if crash else "interrupt")
    share = kinds[0] / (kinds @ [1, 2, 2])
    assert tested.losses.estimates[0].avoided.value == pytest.approx(0.5 * share * LOSS_AT_2, rel=1e-4)


def test_a_run_with_no_time_says_so(files, capsys):
    assert main(["evaluate", "grid.json", "--design", "plan.json", "--time-limit", "1e-6"]) == 4
    assert "too soon to estimate any loss" in capsys.readouterr().out


def test_weights_that_sum_to_nothing_and_a_bad_risk_are_refused():
    with pytest.raises(orgdt.InputError, match="sum to nothing"):
        orgdt.evaluate(feeder([[]], [0]), HARDENED, risk="expected")
    with pytest.raises(orgdt.InputError, match="unknown risk"):
        orgdt.evaluate(FRESH, HARDENED, risk="mean")
