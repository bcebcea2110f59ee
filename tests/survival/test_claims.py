"""The statistics, against exact probabilities."""

import numpy as np
import pytest
from scipy import stats

from orgdt import Design
from orgdt.search.survival.bound import batches_for, most_defeats
from orgdt.search.survival.claims import BOUND_SHARE, REACH_SHARE, Target, Test, most_survived

TARGET = Target(share=0.9, confidence=0.95, seed=0)
TEST = Test(number=1, design=Design(), ratio=TARGET.ratio_for(150), most=600)


def chance_of_showing(survival):
    """Over every sequence of verdicts, by the number of failures so far."""
    running, shown = {0: 1.0}, 0.0
    for tested in range(1, TEST.most + 1):
        after = {}
        for failed, chance in running.items():
            after[failed] = after.get(failed, 0) + chance * survival
            after[failed + 1] = after.get(failed + 1, 0) + chance * (1 - survival)
        shown += sum(chance for failed, chance in after.items() if TEST.shows(TARGET, tested - failed, tested))
        running = {failed: one for failed, one in after.items() if not TEST.is_over(TARGET, tested - failed, tested)}
    return shown


def test_a_design_on_the_edge_passes_almost_as_often_as_is_allowed_and_no_more():
    assert 0.6 < chance_of_showing(TARGET.share) / TARGET.error_of_test(1) <= 1


def test_the_design_that_is_aimed_at_nearly_always_passes():
    assert chance_of_showing(1 - TEST.ratio * (1 - TARGET.share)) > 0.9


def test_a_test_dawdles_only_after_a_fair_trial_and_with_a_record_that_leads_nowhere():
    target = Target(share=0.95, confidence=0.95, seed=0)
    test = Test(number=1, design=Design(), ratio=target.ratio_for(3400), most=13_600)
    assert test.dawdles(target, 3246, 3400) and not test.is_over(target, 3246, 3400)
    assert not test.dawdles(target, 3058, 3200)
    assert not test.dawdles(target, 3260, 3400) and not test.shows(target, 3260, 3400)


def test_all_the_chances_of_error_sum_to_what_the_confidence_leaves():
    spent = sum(map(TARGET.error_of_test, range(1, 10_000))) + (BOUND_SHARE + REACH_SHARE) * TARGET.error
    assert 0.0499 < spent < 0.05


@pytest.mark.parametrize("tested", [1, 40, 300])
def test_the_limit_reaches_the_target_just_where_the_test_shows_it(tested):
    lows = [TEST.low(TARGET, passed, tested) for passed in range(tested + 1)]
    assert lows == sorted(lows) and lows[0] == 0
    assert [low >= TARGET.share for low in lows] == [TEST.shows(TARGET, one, tested) for one in range(tested + 1)]
    assert all(stats.binom.sf(at - 1, tested, low) <= TARGET.error_of_test(1) for at, low in enumerate(lows) if low)


def test_another_design_or_another_test_gets_other_storms():
    one, other = Design(harden=("a", "b")), Design(harden=("b", "a"))
    tests = [(1, one), (2, one), (1, Design(harden=("a",))), (1, other)]
    names = [Test(number=number, design=design, ratio=0.5, most=9).stream_name for number, design in tests]
    assert len(set(names[:3])) == 3 and names[3] == names[0]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9, 0.99, 0.9999])
def test_the_bounds_err_no_more_often_than_they_may(share):
    count, size = batches_for(share, 0.005)
    assert (1 - share**size) ** count <= 0.005 < (1 - share**size) ** (count - 1)
    most = most_defeats(2000, share, 0.005)
    assert stats.binom.sf(most, 2000, 1 - share) <= 0.005 < stats.binom.sf(most - 1, 2000, 1 - share)


def test_a_target_that_can_just_be_reached_is_seldom_called_out_of_reach():
    failed = np.arange(201)
    refused = np.array([most_survived(TARGET, one, 200) < TARGET.share for one in failed])
    assert 0 < stats.binom.pmf(failed, 200, 1 - TARGET.share) @ refused <= REACH_SHARE * TARGET.error
