"""Customers, days and the break-even value, in figures that can be worked out by hand, wherever they are shown."""

from dataclasses import replace

import pytest

import orgdt
from orgdt.cli.evaluation_summary import print_evaluation
from orgdt.cli.plan_summary import print_plan
from orgdt.grid.benefits import annuity, with_benefits
from orgdt.grid.evaluation import Terms
from orgdt.views.points import Points
from orgdt.views.restoration import Restoration
from orgdt.views.restoration_words import DISTRIBUTION
from orgdt.views.worth import Worth
from tests.report.browsing import opened
from tests.report.conftest import browser  # noqa: F401

FACTOR = annuity(30, 0.07)


def words(capsys):
    return " ".join(capsys.readouterr().out.split())


def test_customers_are_a_share_of_each_stages_own_load(evaluation):
    """Bus 2 is made to lose 45 MW: half of its load in the storm's five hours, and three quarters of it after them."""
    (bare,) = evaluation.losses.baseline_scenarios
    stages = tuple(replace(one, lost_mw={"2": 45.0}, dark=()) for one in bare.stages)
    losses = replace(evaluation.losses, baseline_scenarios=(replace(bare, stages=stages),))
    (storm,) = Restoration.of_evaluation(replace(evaluation, losses=losses)).storms
    assert storm.baseline.customers_out.tolist() == [3000, 4500, 4500, 4500]
    assert storm.baseline.customer_minutes == 60 * (5 * 3000 + 65 * 4500)


def test_the_workbook_has_the_figures_with_and_without_the_design(evaluation):
    frames = orgdt.data_frames(evaluation)
    own, bare = frames["restoration"].itertuples()
    assert (own.baseline, own.customers_out, bare.customers_out) == (False, 4000, 10_000)
    assert (own.customer_minutes, bare.customer_minutes) == (60 * 120_000, 60 * 220_000)
    assert (own.restored_90_days, own.restored_99_days) == pytest.approx((20 / 24, 60 / 24))
    assert (bare.restored_90_days, bare.restored_99_days) == pytest.approx((30 / 24, 70 / 24))
    assert own.customers_note == DISTRIBUTION and own.order_gain_usd == pytest.approx(35_000 * 1000, rel=1e-4)
    assert frames["restoration_curve"].to_hours.tolist() == [5, 20, 60, 70, 5, 10, 30, 70]
    assert frames["repair_order"].line.tolist() == ["1-3", "1-4", "1-2", "1-3", "1-4"]
    ratios = frames["sensitivity"]
    assert ratios[ratios.breaks_even].benefit_cost_ratio.tolist() == pytest.approx([1] * 4)


def test_a_plan_that_is_valued_at_its_break_even_price_just_pays(plan):
    worth = Worth.of_point(Points.of(plan), 1)
    assert (worth.repairs, worth.cost) == pytest.approx((1000 * FACTOR, 1e6 * (1 + 0.02 * FACTOR)))
    assert worth.ratio() == pytest.approx(plan.points[1].benefit.ratio)
    price = worth.break_even() * worth.price

    def repriced(point):
        return replace(point, scenarios=[replace(s, loss=price * s.lost_mwh + s.repair_cost) for s in point.scenarios])

    again = with_benefits(replace(plan, points=tuple(map(repriced, plan.points))), plan.instance)
    assert again.points[1].benefit.ratio == pytest.approx(1)


@pytest.mark.parametrize(
    ("load", "repairs", "price", "text"),
    [(0, 5, 100, "never"), (9, 10, 100, "$0, as repairs pay"), (20, 5, 400, "$25 to $100 a MWh (25% of the study's)")],
)
def test_a_break_even_value_that_is_no_one_price(load, repairs, price, text):
    assert Worth(load, repairs, 10, Terms(), (100, price)).break_even_text() == text


def test_the_terminal_gives_the_customers_with_their_caveat(plan, evaluation, capsys):
    print_plan(plan, plan.best)
    shown = words(capsys)
    assert "s1 the design 40.0 MW 4,000 6,000,000 0.83 1.67 $60,000" in shown and DISTRIBUTION in shown
    assert "$26.1 million $12,400 $1.25 million $1,660 a MWh" in shown
    print_evaluation(evaluation, evaluation.instance)
    shown = words(capsys)
    assert "Restoration, with 1 crew" in shown and "line 1-4 1 20 60" in shown and DISTRIBUTION in shown
    assert "breaks even where lost load is worth $692 a MWh" in shown


def test_an_edited_file_is_refused_with_the_cause(evaluation):
    (own,) = evaluation.losses.scenarios
    edited = replace(own, stages=(replace(own.stages[0], lost_mw={"9": 1.0}),))
    with pytest.raises(orgdt.InputError, match="no bus '9'"):
        orgdt.data_frames(replace(evaluation, losses=replace(evaluation.losses, scenarios=(edited,))))


def test_the_slider_moves_the_map_and_the_curve_through_the_days(browser, plan, evaluation, tmp_path):  # noqa: F811
    orgdt.write_report([plan, evaluation], path := tmp_path / "page.html")
    with opened(browser, path) as page:

        def at(part, hour):
            page.locator(f"#{part}-restoration [type=range]").fill(str(hour))
            layers = (f"#{part}-days [data-layer={name}]" for name in ("out", "mended"))
            lines = [page.locator(one).get_attribute("d").count("M") for one in layers]
            return lines, page.locator(f"#{part}-restoration .now dd").all_text_contents()[1:]

        lost = "{} MW lost, and {} customers out".format
        assert at("evaluation", 0) == ([2, 0], [lost("60.0", "4,000"), lost(150, "10,000")])
        assert at("evaluation", 25) == ([1, 1], [lost("10.0", "1,000"), lost("40.0", "4,000")])
        page.check("#evaluation-restoration [type=checkbox]")
        assert at("evaluation", 25)[0] == [2, 1]
        assert at("evaluation", 70) == ([0, 3], ["All is mended"] * 2)
        assert at("plan", 15) == ([2, 0], [lost("40.0", "4,000")] * 2)
        page.check(".choices input[value='0']")
        assert at("plan", 15) == ([2, 1], [lost("40.0", "4,000")])
        assert page.locator("#plan-days-curve [data-curve=design]").count() == 0
        assert DISTRIBUTION in page.locator("#plan-days-curve figcaption").text_content()


def test_a_programme_is_worth_what_all_its_years_are(plan):
    """The line is bought in the second year, so the first avoids no repairs."""
    bare, bought = plan.points
    later = replace(plan, study=replace(plan.study, yearly=(0, 1e6)), points=(bare, bare, bought))
    points = Points.of(with_benefits(later, plan.instance))
    worth = Worth.of_point(points, 2)
    assert worth.repairs == pytest.approx(1000 * (FACTOR - 1 / 1.07)) and Worth.of_point(points, 1) is None
    assert worth.ratio() == pytest.approx(points.plan.programme.ratio)
