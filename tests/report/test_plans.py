"""The page of a plan, whose figures can be worked out by hand."""

import re
from dataclasses import replace

import pytest

import orgdt
from orgdt import Design, InputError
from orgdt.cli.main import main
from orgdt.cli.plan_summary import print_plan
from orgdt.grid.loss_estimates import Estimate
from orgdt.io.plan_file import write_plan
from orgdt.report.writing import write_report
from orgdt.views.points import Points
from orgdt.views.wording import rounded_money
from tests.report.reading import rows_of, words
from tests.report.samples import FORMULA, MARKUP, budgeted, evaluated, planned

DEFAULTS = "(assumes one storm a year and 24-hour outages)"


def with_points(plan, **changes):
    return replace(plan, points=tuple(replace(point, **changes) for point in plan.points))


def test_each_point_has_its_benefit_its_alternative_and_its_conditions(tmp_path):
    text = words(budgeted(), tmp_path)
    in_order = [
        "the one that costs $1 million has the best net benefit. It avoids $240,000 of expected loss a year",
        f"is worth $1.4 million more than it costs {DEFAULTS}. Lost load is valued at $1,000 a MWh.",
        "What the money buys",
        f"And 240 MWh a year, against no upgrades {DEFAULTS}",
        f"2.40 to 1 Worth $2.4 million over 10 years at a discount of 0% a year; net benefit $1.4 million {DEFAULTS}",
        "the last dollar bought $0.24 a year",
        f"the extra spending pays for itself {DEFAULTS}",
        "The expected loss a year is $24,000. No design within $1,500,000 brings it below $2",
        "with hardening (all that is on offer), for this scenario, in the relaxed AC model",
        "alternative costs $1 million, with a benefit to cost of 2.40 to 1",
        "The extra $20 million avoids a further $24,000",
        "does not pay for itself",
        "Each is that of a verified exact AC operating point",
        f"The order to build in {DEFAULTS}",
        f"1. Hardening line 1-2 $1,000,000 $240,000 $24,000 2. Hardening line {MARKUP} $20,000,000 $24,000 $0",
        "s1 1 24 $24,000 $264,000 24.0 MWh 264 MWh",
        f"{FORMULA} Other 1.0 MW In 1 of 1, up to 1.0 MW In 1 of 1, up to 1.0 MW",
        "2 Critical 10.0 MW Never In 1 of 1, up",
    ]
    at = 0
    for part in in_order:
        assert part in text[at:]
        at = text.index(part, at)
    assert "QC" not in text.partition("The words on this page")[0]


def test_figures_that_the_instance_gives_are_not_called_defaults(tmp_path):
    plan = budgeted()
    storms = tuple(replace(one, per_year=1, hours=24) for one in plan.instance.scenarios)
    assert "assumes" not in words(replace(plan, instance=replace(plan.instance, scenarios=storms)), tmp_path)


def test_a_plan_is_never_called_more_than_was_shown(tmp_path):
    plan = with_points(budgeted(), status="feasible", bound=0.0, build_order=(), benefit=None)
    study = replace(plan.study, model="dc", risk="cvar:0.9", years=1)
    text = words(replace(plan, study=study, stopped_by="time_limit"), tmp_path)
    for part in (
        "None of the designs found avoids more loss than it costs, over 1 year at",
        "The losses are those of the linear model, not verified under exact AC. The run was stopped at the time limit",
        "Mean loss in the worst 10% of storms",
        "may be up to $264,000 lower with better operation",
        "were not measured in this run",
    ):
        assert part in text
    assert not re.search("Optimal|verified exact AC|The order to build in", text)


def repeating(status, stopped_by):
    """The largest budget has the design of the one before."""
    first, best, last = budgeted().points
    again = replace(best, budget=last.budget, status=status, bound=best.bound if status == "optimal" else 5000)
    return replace(budgeted(), points=(first, best, replace(again, benefit=None)), stopped_by=stopped_by)


def test_a_stopped_plan_does_not_say_that_more_money_buys_nothing(tmp_path, capsys):
    plan = repeating("feasible", "time_limit")
    print_plan(plan, plan.points[Points.of(plan).best])
    text, frames = words(plan, tmp_path), orgdt.data_frames(plan)
    for shown in (text, " ".join(capsys.readouterr().out.split()), " ".join(" ".join(frames["notes"].note).split())):
        assert "For $25 million, the search found nothing better than a smaller budget's design before it" in shown
        assert "may yet fall from $24,000 to as little as $5,000" in shown
        assert "best net benefit found so far" in shown
    assert "$25 million Nothing better found yet $24,000 $5,000" in text and "★" not in text
    assert frames["curve"].repeats_budget_usd[2] == 1.5e6
    text = words(repeating("optimal", None), tmp_path)
    assert "$25 million More money buys nothing" in text and "★" in text and "found nothing better" not in text


def test_a_plan_that_operated_no_storm_says_so(tmp_path):
    plan = replace(with_points(budgeted(), scenarios=()), stopped_by="interrupt")
    text = words(plan, tmp_path)
    assert "No storm had been operated" in text and "No bus loses power" not in text
    assert orgdt.data_frames(plan)["scenarios"].empty


def test_a_baseline_alone_and_an_evaluation_beside_it(tmp_path):
    plan = replace(budgeted(), points=(replace(budgeted().points[0], benefit=None),))
    text = words([plan, evaluated()], tmp_path)
    assert "only its baseline, where the expected loss a year is $264,000" in text
    assert "Evaluation of another design" in text
    ids = re.findall(r' id="([^"]+)"', (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert len(ids) == len(set(ids))


def test_a_points_loss_on_other_storms_is_shown_with_its_interval(tmp_path):
    plan = budgeted()
    tested = orgdt.evaluate(plan.instance, plan.best.design, risk="expected", workers=1)
    text = words([plan, tested], tmp_path)
    for part in (
        "Evaluation of the design for a budget of $1,500,000",
        f"loss a year is $24,000 (these storms give no interval), against $264,000 with no upgrades {DEFAULTS}",
        "$264,000 (no interval) $24,000 (no interval) $240,000 (no interval)",
    ):
        assert part in text
    estimate = replace(tested.losses.estimates[0], loss=Estimate(value=24_000, low=20_000, high=31_000))
    stopped = replace(tested, losses=replace(tested.losses, estimates=(estimate,)), scenarios=(), survival=None)
    assert "is $24,000 (95% interval $20,000 to $31,000), against" in words(stopped, tmp_path)


def test_the_command_saves_a_plans_figures_and_every_points_upgrades(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_plan(budgeted(), "plan.json")
    assert main(["report", "plan.json", "--figures", "out", "--csv", "list.csv"]) == 0
    assert {"plan-curve", "plan-map", "plan-storms-1"} <= {path.stem for path in (tmp_path / "out").iterdir()}
    rows = rows_of("list.csv")
    assert [(row["budget"], row["best_net_benefit"], row["step"], row["where"]) for row in rows] == [
        ("1500000", "true", "1", "line 1-2"),
        ("25000000", "false", "1", "line 1-2"),
        ("25000000", "false", "2", f"line {MARKUP}"),
    ]
    assert float(rows[2]["avoids"]) == pytest.approx(24_000, rel=1e-3)
    assert f"({rows[2]['defaults']})" == DEFAULTS


def test_a_plan_that_does_not_fit_its_instance_is_refused(tmp_path):
    plan = budgeted()
    stray = (replace(plan.points[0].scenarios[0], lost_mw={"9": 1.0}),)
    for subjects, message in (
        (replace(plan, instance=None), "no copy of its instance"),
        (with_points(plan, scenarios=()), "its scenarios are not the instance's"),
        (with_points(plan, scenarios=stray), "has no bus '9'"),
        (with_points(plan, design=Design(harden=("9",))), "unknown line '9'"),
        (with_points(plan, design=Design()), "does not list the upgrades of its design"),
        ([plan, planned()], "only with an evaluation"),
    ):
        with pytest.raises(InputError, match=message):
            write_report(subjects, tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


def test_money_is_rounded_and_a_bound_never_upwards():
    amounts = [0.004, 0.146, 99.96, 123_456, 999_999, -2.174e9]
    assert [" ".join(rounded_money(one).split()) for one in amounts] == [
        *("$0", "$0.15", "$100", "$123,000", "$1 million", "-$2.17 billion")
    ]
    assert rounded_money(999_999, down=True) == "$999,000"
