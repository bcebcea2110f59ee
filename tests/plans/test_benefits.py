"""What a plan's points are worth, against sums done by hand."""

from dataclasses import replace

import pytest

from orgdt.grid.benefits import annuity, defaults_used, with_benefits
from tests.plans.feeder import feeder


def revalued(plan, points, years):
    undiscounted = replace(plan.study, years=years, discount=0)
    return with_benefits(replace(plan, points=points, study=undiscounted), plan.instance).points


@pytest.mark.parametrize("discount", [0, 1e-12, 0.07, 0.5])
def test_an_annuity_is_the_sum_of_its_discounted_years(discount):
    assert annuity(30, discount) == pytest.approx(sum((1 + discount) ** -year for year in range(1, 31)))


def test_each_point_is_weighed_against_the_baseline(planned):
    baseline, first, second = (point.benefit for point in planned.points)
    factor = 12.40904  # from an annuity table: 30 years at 7%
    assert (baseline.avoided_dollars, baseline.ratio, baseline.last_dollar) == (0, None, None)
    assert (first.avoided_mwh, second.avoided_mwh) == pytest.approx((120, 180), rel=1e-4)
    assert (first.last_dollar, second.last_dollar) == pytest.approx((1.2, 0.012), rel=1e-4)
    assert (first.ratio, second.net) == pytest.approx((1.2 * factor, 126_000 * factor - 600_000), rel=1e-4)
    assert planned.best is planned.points[1]


@pytest.mark.parametrize(("years", "best"), [(0.5, 0), (50, 1), (100, 2)])
def test_the_best_point_moves_with_the_years(planned, years, best):
    points = revalued(planned, planned.points, years)
    assert [point.benefit.best for point in points] == [number == best for number in range(3)]


def test_what_is_committed_is_not_a_cost_of_the_benefit(planned):
    _, more = revalued(planned, planned.points[1:], 100)
    assert (more.benefit.ratio, more.benefit.net) == pytest.approx((1.2, 100_000), rel=1e-3)


def test_only_the_defaults_that_are_used_are_named(two_storms):
    first, second = two_storms.scenarios
    assert defaults_used(two_storms) is None
    assert defaults_used(feeder([[]])) == "assumes one storm a year and 24-hour outages"
    partly = replace(two_storms, scenarios=(first, replace(second, per_year=None)))
    assert defaults_used(partly) == "assumes a default frequency for 1 of 2 storms"
