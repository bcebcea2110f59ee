"""The search for a budget's best design, against known optima and against brute force."""

import csv
import itertools
import json
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import orgdt
from orgdt import Design, InputError, LostLoadValue, Upgrade, tuning
from orgdt.checks.relaxed.branching import least_loss
from orgdt.checks.relaxed.loss_screen import LossScreen
from orgdt.cli.progress import ProgressLine
from orgdt.formulation.risk import Exposure
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.jobs.plan.plan_job import PlanFindings
from orgdt.runtime.clock import NEVER
from orgdt.search.goals.shared_budgets import SharedBudgets
from orgdt.search.opening import freedoms_of
from orgdt.search.risk.guessing import Guesses
from orgdt.search.risk.separation import LossCuts
from orgdt.search.risk.space import WHOLE_LOSS, LossCut, LossSpace
from tests.odd_studies import InThisProcess
from tests.support import INSTANCES, SHARED, bus, instance, line, needs_shared, plant
from tests.tiny import operated_freedoms, tiny_grid

RISK = INSTANCES / "risk"
OPTIMA = list(csv.DictReader((RISK / "budgets.csv").read_text().splitlines()))
DAY = 24 * 35_000  # dollars for a megawatt that is lost in a storm, by default


def plan(grid, *budgets, **choices):
    with mock.patch("orgdt.jobs.plan.planning.Supervisor", InThisProcess):
        return orgdt.plan(grid, *budgets, **{"workers": 1, "gap": 1e-4, **choices})


def towns(**keys):
    """One storm cuts off three towns, of 30, 20 and 19 MW. Their lines cost 30, 19 and 19 to harden."""
    buses = [plant("1"), bus("2", load_mw=30), bus("3", load_mw=20), bus("4", load_mw=19, critical=True)]
    lines = [line(f"1-{name}", harden_cost=cost) for name, cost in zip("234", (30, 19, 19), strict=True)]
    return instance(buses, lines, [[one.id for one in lines]], **keys)


def valued(seed, generation):
    grid = tiny_grid(seed, generation)
    storms = (
        replace(one, damaged=tuple(dict.fromkeys((*one.damaged, *more))), per_year=0.1 * (at + 1), hours=30.0 - 7 * at)
        for at, (one, more) in enumerate(zip(grid.scenarios, (["1-2"], ["1-3"], ["1-2", "1-3"]), strict=True))
    )
    value = LostLoadValue(critical=[9.0, 1.0, 0.5][seed % 3], other=1.0)
    return replace(grid, scenarios=tuple(storms), lost_load_value=value)


def least_losses(table, freedoms):
    needs, losses = table
    return np.array([losses[(needs <= freedom + 1e-9).all(axis=1)].min() for freedom in freedoms])


def designs(study):
    offers = [one for one in study.offers if one.kind != "generation"]
    every = (Design.of(itertools.compress(offers, mask)) for mask in itertools.product([0, 1], repeat=len(offers)))
    return [design for design in every if study.fit(design)[0] == design]


@pytest.mark.parametrize(
    ("row", "method"),
    [*itertools.product(OPTIMA, ["auto"]), *itertools.product(OPTIMA[1::3], ["extensive"])],
    ids=lambda one: one if isinstance(one, str) else "-".join(one.values()),
)
def test_the_known_optima(row, method):
    grid, budget = orgdt.read_instance(RISK / row["instance"]), float(row["budget"])
    point = plan(grid, budget, risk=row["risk"], model=row["model"], ac="off", method=method, reasons=False).points[-1]
    assert (point.status, point.loss) == ("optimal", pytest.approx(float(row["loss"]), rel=1e-4))
    assert point.bound <= float(row["loss"]) * (1 + 1e-6) and point.cost <= budget


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_alone_finds_the_best_of_all_designs(seed, monkeypatch):
    monkeypatch.setattr(tuning, "FEW_LINES", 0)
    monkeypatch.setattr(tuning, "MILP_LINES", 0)
    grid, model, risk = valued(seed, generation=False), ["qc", "dc"][seed // 4], ["expected", "worst", "cvar:0.4"]
    study = Study.of(grid, model).for_least_loss()
    table, exposure = operated_freedoms(study), Exposure.of(study, Risk.of(risk[seed % 3]))
    known = [
        (one.cost(grid), exposure.risk_of(one, least_losses(table, freedoms_of(study, one)))) for one in designs(study)
    ]
    for point in plan(grid, [120, 260, 500], model=model, risk=risk[seed % 3], ac="off").points:
        least = min(loss for cost, loss in known if cost <= point.budget)
        assert point.status == "optimal"
        assert point.bound - 0.05 <= least == pytest.approx(point.loss, rel=2e-4, abs=0.05)


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_no_cut_puts_a_loss_above_that_of_any_design(model):
    telling = 0
    for seed in range(5):
        study, random = Study.of(valued(seed, generation=True), model).for_least_loss(), np.random.default_rng(seed)
        space, table = LossSpace(study, Exposure.of(study, Risk.of("expected"))), operated_freedoms(study, (0, 0.4))
        plants, truths = {one.id: 0.4 * one.mw for one in study.offers if one.kind == "generation"}, []
        for design in random.permutation(designs(study))[:40]:
            design = replace(design, generation=plants if random.random() < 0.5 else {})
            truths.append(space.with_losses(design, losses := least_losses(table, freedoms_of(study, design))))
            assert (truths[-1][space.losses[WHOLE_LOSS]] <= losses + 1e-6).all()  # the transport model's is no larger
        cuts, limited = LossCuts(space), space.within(random.choice([10, 1000]))
        for scenario, trial in itertools.product(range(3), range(4)):
            point = truths[trial] if trial % 2 else random.random(space.width) ** 2 * space.form.upper
            freedom = space.freedoms(space.investment.with_survivors(point), scenario)
            least, most = space.least_freedom(scenario), space.investment.most_freedom(scenario)
            found = [(WHOLE_LOSS, LossScreen(study, space.transport, least, most, angles=trial > 1).cut(freedom, 12))]
            if trial % 2:
                found.append((WHOLE_LOSS, least_loss(study, freedom, space.investment.most, NEVER)[0]))
                exact = truths[trial][space.losses[WHOLE_LOSS, scenario]]
                assert freedom[space.layout.capacity].any() or found[-1][1].deficit(freedom) > exact * 0.999 - 2e-4
            for group, shedding in enumerate(cuts.shedding):
                found += [(group, cut) for _, cut in shedding.separate([scenario], freedom[None], 2, 1, split=True)]
            for group, cut in found:
                rows = limited.rows(LossCut(scenario, group, cut), freedom)
                assert all(rows.slack(truth).min(initial=0) > -2e-5 for truth in truths)
                telling += len(rows)
    assert telling > 40


def test_a_knapsack_that_greed_gets_wrong_and_what_each_upgrade_avoids():
    found = plan(towns(), [38, 30, 30, 68, 1000])
    assert [one.budget for one in found.points] == [0, 30, 38, 68, 1000]
    assert [one.loss / DAY for one in found.points] == pytest.approx([69, 39, 30, 0, 0], abs=1e-4)
    assert found.points[-1].design == found.points[-2].design
    steps = [(one.upgrade.id, one.avoids / DAY, one.loss_after / DAY) for one in found.points[2].build_order]
    assert steps == [("1-3", *map(pytest.approx, (20, 49))), ("1-4", *map(pytest.approx, (19, 30)))]


def test_the_dearer_load_is_served_first():
    (point,) = plan(towns(lost_load_value=LostLoadValue(critical=10, other=1)), 30).points[1:]
    assert (point.design.harden, point.loss) == (("1-4",), pytest.approx(24 * 50))
    assert point.scenarios[0].lost_mw == {"2": 30, "3": 20}


def test_a_bus_serves_one_fraction_of_its_real_and_reactive_load():
    grid = instance([plant("1", gen_max_mvar=10), bus("2", load_mw=80, load_mvar=40)], [line("1-2", r=0, x=0.001)])
    (storm,) = plan(grid, 0).points[0].scenarios
    assert storm.lost_mw["2"] == pytest.approx(60, abs=0.02)
    assert plan(grid, 0, model="dc").points[0].loss == 0


@pytest.mark.parametrize("tiny_lines", [0, 15], ids=["tree", "one MILP"])
def test_a_new_line_that_would_raise_the_loss_is_not_built(tiny_lines, monkeypatch):
    monkeypatch.setattr(tuning, "FEW_LINES", tiny_lines)
    monkeypatch.setattr(tuning, "MILP_LINES", tiny_lines)
    lines = [line("1-2", x=0.2, rating_mva=50), line("1-2b", x=0.02, rating_mva=5, build_cost=1)]
    found = plan(instance([plant("1"), bus("2", load_mw=60)], lines), 10, model="dc")
    assert (found.points[1].design, found.points[1].loss) == (Design(), pytest.approx(10 * DAY))
    assert found.points[1].status == "optimal"


def test_an_upgrade_that_leaves_the_worst_storm_as_it_is_is_idle():
    grid = towns()
    storms = [orgdt.Scenario(id="a", damaged=(), destroyed=("1-2",)), orgdt.Scenario(id="b", damaged=("1-3",))]
    found = plan(replace(grid, scenarios=tuple(storms)), 100, risk="worst", start=Design(harden=("1-3",)))
    assert found.points[1].design == Design()


def test_what_is_committed_is_the_baseline_and_counts_against_each_budget():
    found = plan(towns(), 49, committed=[Upgrade("harden", "1-4")])
    assert [(one.budget, one.design.harden) for one in found.points] == [(19, ("1-4",)), (49, ("1-2", "1-4"))]
    assert [one.upgrade.id for one in found.points[1].build_order] == ["1-4", "1-2"]
    with pytest.raises(InputError, match=r"below the \$19 that is committed"):
        plan(towns(), 18, committed=[Upgrade("harden", "1-4")])


def test_the_budgets_that_it_picks_reach_from_the_cheapest_upgrade_to_no_loss():
    points = plan(towns()).points
    assert len(points) > 2 and points[1].cost == 19 and points[-1].loss == 0
    assert [one.budget for one in plan(replace(towns(), scenarios=(orgdt.Scenario(id="s", damaged=()),))).points] == [0]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"budgets": [-1]}, "cannot be negative"),
        ({"budgets": [float("nan")]}, "not a number"),
        ({"budgets": range(1, 60)}, "the limit is 50"),
        ({"risk": "cvar:1"}, "less than 1"),
        ({"risk": "cvar"}, "needs a level"),
        ({"risk": "mean"}, "unknown risk"),
        ({"method": "sbd"}, "auto or extensive"),
        ({"discount": 7}, "0.07 for 7%"),
    ],
)
def test_bad_choices_are_named(choices, message):
    with pytest.raises(InputError, match=message):
        plan(towns(), **choices)


def test_weights_that_sum_to_nothing_are_refused():
    with pytest.raises(InputError, match="sum to nothing"):
        plan(replace(towns(), scenarios=(replace(towns().scenarios[0], per_year=0),)))


def test_cvar_splits_the_storm_at_the_edge():
    assert Risk.of("cvar:0.5").measure([10, 40, 20], [2, 1, 3]) == pytest.approx((40 + 2 * 20) / 3)
    assert Risk.of("cvar:0").measure([10, 40, 20], [2, 1, 3]) == pytest.approx(20)


def test_a_checkpoint_serves_other_budgets_and_risks_but_no_other_study(tmp_path):
    grid, saved = orgdt.read_instance(RISK / "risk-249.json"), tmp_path / "saved.json"
    first = plan(grid, 1_325_000, model="dc", checkpoint=saved).points[1]
    assert json.loads(saved.read_text())["cuts"]
    with mock.patch("orgdt.jobs.plan.plan_job.drive"):
        resumed = plan(grid, 1_325_000, model="dc", checkpoint=saved).points[1]
    assert (resumed.status, resumed.design, resumed.bound) == ("optimal", first.design, pytest.approx(first.bound))
    assert plan(grid, 1_325_000, model="dc", risk="worst", checkpoint=saved).points[1].loss == pytest.approx(67.2e6)
    assert plan(grid, 525_000, model="dc", checkpoint=saved).points[1].loss == pytest.approx(19_246_080)
    with pytest.raises(InputError, match="another study"):
        plan(replace(grid, lost_load_value=LostLoadValue(critical=1, other=1)), 1, model="dc", checkpoint=saved)


def test_a_run_that_is_stopped_at_once_claims_nothing(caplog):
    found = plan(towns(), 30, time_limit=1e-6)
    assert found.stopped_by == "time_limit" and "every bus is counted as dark" in caplog.text
    assert [(one.status, one.bound, one.loss) for one in found.points] == [("feasible", 0, 69 * DAY)] * 2


@pytest.mark.parametrize("name", ["risk-249.json", "risk-209.json"])
def test_the_means_for_large_grids_give_true_losses_and_bounds(name, monkeypatch):
    grid = orgdt.read_instance(RISK / name)
    exact = plan(grid, 975_000, reasons=False).points[1]
    for key in ("FEW_LINES", "MILP_LINES", "SMALL_GRID", "MEDIUM_GRID"):
        monkeypatch.setattr(tuning, key, 0)
    point = plan(grid, 975_000).points[1]
    assert point.bound <= exact.loss and exact.bound <= point.loss <= 1.05 * exact.loss
    assert all(step.avoids > 0 and step.loss_after is not None and step.estimated for step in point.build_order)
    assert not any(step.estimated for step in exact.build_order)


@needs_shared
@pytest.mark.parametrize(("name", "risk"), [("risk-100.json", "expected"), ("risk-237.json", "cvar:0.5")])
def test_plans_pass_the_independent_check(tmp_path, name, risk):
    found = plan(orgdt.read_instance(RISK / name), risk=risk, gap=1e-2)
    orgdt.write_plan(found, tmp_path / "plan.json")
    assert orgdt.read_plan(tmp_path / "plan.json") == found
    command = [sys.executable, SHARED / "tools" / "check_result.py", RISK / name, tmp_path / "plan.json"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "0 faults\n"


@pytest.mark.parametrize("medium_grid", [0, 400], ids=["as a large grid", "as a small one"])
def test_of_two_upgrades_that_stand_in_for_each_other_one_is_dropped(medium_grid, monkeypatch):
    monkeypatch.setattr(tuning, "MEDIUM_GRID", medium_grid)
    lines = [line("1-2", harden_cost=9), line("1-2b", harden_cost=5), line("1-3")]
    grid = instance([plant("1"), bus("2", load_mw=30), bus("3", load_mw=5)], lines, [["1-2", "1-2b", "1-3"]])
    with mock.patch("orgdt.jobs.plan.plan_job.drive"):
        (step,) = plan(grid, 14, start=Design(harden=("1-2", "1-2b"))).points[1].build_order
    assert (step.upgrade.id, step.avoids / DAY) == ("1-2b", pytest.approx(30, rel=0.002))


def test_a_large_grid_shows_its_guesses_as_estimates_until_they_are_verified(large, monkeypatch, capsys):
    monkeypatch.setattr(tuning, "CONFIRMING_SHARE", 1e-9)  # only at the end
    shown, receive = [], PlanFindings.receive
    monkeypatch.setattr(
        PlanFindings, "receive", lambda self, news: (receive(self, news), shown.append(self.progress(0, 0)))
    )
    plan(towns(), 68, model="dc", ac="off")
    waiting = next(now for now in shown if now.estimates and now.estimates[1] < now.losses[1])
    assert waiting.estimates[0] == pytest.approx(69 * DAY) and not shown[-1].estimates
    ProgressLine()(waiting)
    ProgressLine()(shown[-1])
    assert ["estimate" in one for one in capsys.readouterr().err.splitlines()] == [True, False]


def test_a_small_budget_is_offered_the_best_part_of_a_large_ones_design():
    buses = [plant("1"), bus("2", load_mw=30), bus("3", load_mw=5)]
    grid = instance(buses, [line("1-2", harden_cost=9), line("1-3", harden_cost=5)], [["1-2", "1-3"]])
    study = Study.of(grid, "dc").for_least_loss()
    guesses = Guesses(LossSpace(study, Exposure.of(study, Risk.of("expected"))))
    guesses.offer(Design(harden=("1-2", "1-3")))
    assert guesses.best(9).design == Design()
    guesses.sell_down(14, NEVER)
    assert guesses.best(9).design == Design(harden=("1-2",))


def test_two_processes_share_the_budgets_and_repeat(monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_ERRAND_WORK", 0.05)  # so that they have news for each other
    rows = [row for row in OPTIMA if (row["instance"], row["risk"]) == (OPTIMA[0]["instance"], OPTIMA[0]["risk"])]
    grid, budgets = orgdt.read_instance(RISK / rows[0]["instance"]), [float(row["budget"]) for row in rows]
    with mock.patch.object(SharedBudgets, "errand", autospec=True, side_effect=SharedBudgets.errand) as errand:
        first, second = (plan(grid, budgets, workers=2, model=rows[0]["model"]).points for _ in range(2))
    assert errand.call_count > 2 and first == second
    alone = plan(grid, budgets, model=rows[0]["model"]).points
    assert [one.status for one in first] == [one.status for one in alone]
    assert [one.loss for one in first] == pytest.approx([one.loss for one in alone], rel=1e-3)
