"""Grades, projects, plants, loads and repairs, against known optima and against every design."""

import csv
import itertools
import subprocess
import sys

import pytest

import orgdt
from orgdt import tuning
from orgdt.grid.benefits import year_weights
from orgdt.grid.programme import holds
from tests.assets.support import Truth, designs, plan, random_study, solve
from tests.support import INSTANCES, SHARED

ASSETS = INSTANCES / "assets"
OPTIMA = list(csv.DictReader((ASSETS / "optima.csv").read_text().splitlines()))


@pytest.fixture
def tree_alone(monkeypatch):
    """Without the MILP of every scenario, an answer rests on cuts and operations that the scenarios share."""
    monkeypatch.setattr(tuning, "FEW_LINES", 0)
    monkeypatch.setattr(tuning, "MILP_LINES", 0)


def check_independently(grid, answer, folder):
    if SHARED.is_dir():
        orgdt.write_instance(grid, folder / "grid.json")
        (orgdt.write_plan if isinstance(answer, orgdt.Plan) else orgdt.write_result)(answer, folder / "answer.json")
        command = [sys.executable, SHARED / "tools" / "check_result.py", folder / "grid.json", folder / "answer.json"]
        assert subprocess.run(command, capture_output=True, text=True).stdout == "0 faults\n"


@pytest.mark.parametrize(
    ("row", "method"),
    [*itertools.product(OPTIMA, ["auto"]), *itertools.product(OPTIMA[::4], ["extensive"]), (OPTIMA[8], "sbd")],
    ids=lambda one: one if isinstance(one, str) else "-".join(one.values()),
)
def test_the_known_optima(row, method, tmp_path):
    grid, optimum = orgdt.read_instance(ASSETS / row["instance"]), float(row["optimum"])
    if row["budget"]:
        answer = plan(grid, float(row["budget"]), risk=row["risk"], model=row["model"], method=method, gap=1e-3)
        found, best = answer.points[-1], answer.points[-1].loss
    else:
        found = answer = solve(grid, model=row["model"], method=method, gap=1e-3)
        best = found.cost
    assert (found.status, best) == ("optimal", pytest.approx(optimum, rel=1e-3))
    assert found.bound <= optimum * (1 + 1e-6)
    check_independently(grid, answer, tmp_path)


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_of_all_designs(seed, tree_alone, monkeypatch, tmp_path):
    monkeypatch.setattr(tuning, "SMALL_GRID", 40 * (seed % 2))  # cut-sets, or else shedding cuts
    grid, model = random_study(seed), "qc" if seed > 9 else "dc"
    truth, result = Truth(grid, model), solve(grid, model=model, ac="off" if model == "dc" else "certify")
    cheapest = next(filter(truth.passes, sorted(designs(), key=lambda one: one.cost(grid))), None)
    if cheapest is None:
        assert result.status == "infeasible"
    else:
        assert result.bound == pytest.approx(cheapest.cost(grid), rel=2e-4) and truth.passes(result.design)
        assert [one.upgrade for one in result.reasons] == list(result.design)
        check_independently(grid, result, tmp_path)


@pytest.mark.parametrize("seed", range(3))
def test_the_least_risk_of_all_designs(seed, tree_alone, tmp_path):
    grid, risk = random_study(seed), ["expected", "worst", "cvar:0.4"][seed]
    truth, found = Truth(grid, "dc"), plan(grid, [150, 400, 800], model="dc", risk=risk)
    known = [(one.cost(grid), truth.risk(one, risk)) for one in designs()]
    for point in found.points:
        least = min(loss for cost, loss in known if cost <= point.budget)
        assert point.status == "optimal" and point.bound - 0.05 <= least == pytest.approx(
            point.loss, rel=2e-4, abs=0.05
        )
        assert {step.upgrade for step in point.build_order} == set(point.design)
    check_independently(grid, found, tmp_path)


@pytest.mark.parametrize("seed", range(3, 6))
def test_the_best_of_all_programmes(seed, tmp_path):
    grid = random_study(seed)
    truth, found = Truth(grid, "dc"), plan(grid, yearly=[170, 0, 200, 300], model="dc", years=6)
    assert [one.budget for one in found.points] == [0, 170, 170, 370, 670]
    assert all(holds(later.design, earlier.design) for earlier, later in itertools.pairwise(found.points))
    known, best = [(one, one.cost(grid), truth.risk(one)) for one in designs()], [(orgdt.Design(), 0.0)]
    for point, weight in zip(found.points[1:], year_weights(4, 6, 0.07), strict=True):
        assert point.bound - 0.05 <= min(risk for _, cost, risk in known if cost <= point.budget)
        best = [
            (design, weight * risk + min(value for earlier, value in best if set(earlier) <= set(design)))
            for design, cost, risk in known
            if cost <= point.budget
        ]
    assert found.programme.present_loss == pytest.approx(min(value for _, value in best), rel=2e-4)
    check_independently(grid, found, tmp_path)


@pytest.mark.parametrize("model", ["dc", "qc"])
def test_a_large_grids_plan_has_true_losses_and_bounds(model, large, tmp_path):
    grid = random_study(0)
    truth, found = Truth(grid, "dc"), plan(grid, [200], model=model)
    best = min((one for one in designs() if one.cost(grid) <= 200), key=truth.risk)
    assert (
        truth.risk(found.points[1].design) == pytest.approx(truth.risk(best))
        and 0 < found.points[1].bound <= found.points[1].loss
    )
    assert model == "qc" or found.points[1].loss == pytest.approx(truth.risk(best))
    check_independently(grid, found, tmp_path)


def test_a_large_grids_programme_ends_as_well_as_one_plan(large, tmp_path):
    grid = random_study(2)
    found, single = plan(grid, yearly=[200, 200, 200], model="dc"), plan(grid, [600], model="dc")
    assert all(holds(later.design, earlier.design) for earlier, later in itertools.pairwise(found.points))
    assert (
        found.points[-1].loss == pytest.approx(single.points[-1].loss) and found.points[1].loss < found.points[0].loss
    )
    check_independently(grid, found, tmp_path)
