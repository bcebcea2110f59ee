"""One small case for each rule of purchases, plants and repairs."""

import json
from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt import Design, Event, InputError, Repair, RepairRates, Scenario, Upgrade
from orgdt.checks.checker import Checker
from orgdt.checks.ladder import Depth, Effort
from orgdt.cli.main import main
from orgdt.grid.drawing import Hazard
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER
from orgdt.runtime.executors import Executor
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.master.space import DesignSpace
from tests.assets.support import GRADES, plan, random_study, solve
from tests.support import bus, instance, line, plant
from tests.survival.support import solved

BURIED = {"grade_costs": {"buried": 30}}


def twins(*storms, **keys):
    """Two circuits of 60 MVA, in one project, feed 50 MW."""
    lines = [line(name, rating_mva=60, harden_cost=10, project="p", corridor="c", **BURIED) for name in ("1-2", "1-2b")]
    grid = instance([plant("1", 100, weatherise_cost=7), bus("2", load_mw=50, critical=True)], lines, grades=GRADES)
    return replace(grid, scenarios=tuple(Scenario(id=f"s{at}", **one) for at, one in enumerate(storms)), **keys)


BOTH = {"damaged": ("1-2", "1-2b")}


@pytest.mark.parametrize("model", ["dc", "qc"])
def test_neither_a_cut_nor_an_operation_crosses_to_another_load(model):
    """One circuit carries the usual load and not the higher, and nothing carries the highest."""
    study = Study.of(twins(*({"damaged": ("1-2",), "load_factor": one} for one in (1.0, 1.5, 3.0))), model)
    space = DesignSpace(study)
    bare, hardened = space.freedoms(np.zeros(space.width)), space.freedoms(space.generous())
    checker, effort = Checker(study, space.investment.most, Executor(), NEVER), Effort(Depth.EXACT, strong=True)
    assert not checker.settle(bare, effort, among=[0])[1]
    failures = checker.settle(bare, effort, space.for_sale, enough=2, among=[1, 2])[1]
    assert [one.scenario for one in failures] == [1, 2]
    by_ladder = [cut for one in failures for disjunction in one.cuts for cut in disjunction]
    by_shedding = [cut for _, cut in Shedding(space).refute([0, 1, 2], bare, 2)]
    for cuts in (by_ladder, by_shedding, CutSets(study).separate(bare)):
        assert any(cut.deficit(bare[1]) > 0 for cut in cuts) and any(cut.deficit(hardened[2]) > 0 for cut in cuts)
        assert all(cut.deficit(working) <= 1e-9 for cut in cuts for working in (bare[0], hardened[1]))


def test_a_project_gets_one_grade_and_one_reason():
    result = solve(twins(BOTH | {"needs": {"1-2": "buried", "1-2b": "buried"}}))
    assert (result.cost, result.design.grade) == (60, {"1-2": "buried", "1-2b": "buried"})
    assert [[need.scenario for need in one.needed_by] for one in result.reasons] == [["s0"], ["s0"]]


def test_a_commitment_brings_its_project_and_may_be_raised():
    grid, one = twins(BOTH | {"needs": {"1-2": "buried", "1-2b": "buried"}}), Upgrade("harden", "1-2b")
    assert solve(twins({"damaged": ()}), committed=[one]).design == Design(harden=("1-2", "1-2b"))
    assert solve(grid, committed=[one]).cost == 60
    assert solve(grid, ruled_out=[replace(one, grade="buried")]).status == "infeasible"
    assert solve(twins(BOTH), ruled_out=[replace(one, grade="steel")]).cost == 60


def test_a_programme_never_buys_a_line_twice():
    grid = twins(BOTH | {"per_year": 1.0}, BOTH | {"per_year": 0.01, "needs": dict.fromkeys(BOTH["damaged"], "buried")})
    soon, patient = (plan(grid, yearly=[20, 40], model="dc", years=years, discount=0) for years in (10, 1000))
    assert [one.cost for one in soon.points] == [0, 20, 20] and [one.cost for one in patient.points] == [0, 0, 60]
    assert soon.points[2].bound == 0 and soon.points[2].status == "feasible" and soon.best is soon.points[2]
    kept = plan(grid, yearly=[100], model="dc", committed=[Upgrade("harden", "1-2")])
    assert [(one.budget, one.cost) for one in kept.points] == [(20, 20), (120, 20)]


def test_upkeep_and_the_years_of_a_programme_are_discounted():
    grid, day = twins(BOTH | {"per_year": 0.5}), 50 * 24 * 35_000
    found = plan(grid, yearly=[5, 15], model="dc", years=3, discount=0.25, upkeep=0.1)
    assert found.programme.present_value == pytest.approx(0.5 * day * (0.64 + 0.512))
    assert found.programme.present_cost == pytest.approx(20 * 0.8 + 0.1 * 20 * (0.64 + 0.512))
    assert found.points[2].benefit.ratio == pytest.approx(0.5 * day * 1.952 / (20 + 2 * 1.952))


def test_hardening_is_bought_for_the_repair_that_it_spares():
    storm = {"damaged": ("1-2",), "hours": 10.0, "line_repairs": {"1-2": Repair(hours=48.0, cost=900.0)}}
    before, after = plan(twins(storm), 20).points
    assert (before.loss, after.loss, after.benefit.avoided_repairs) == (900, 0, 900)
    assert [one.hours for one in after.scenarios[0].stages] == [10, 38]


def test_plants_come_back_when_the_weather_ends():
    repairs = {"1-2": Repair(hours=30.0)}
    grid = twins(
        {"damaged": ("1-2",), "hours": 10.0, "frozen_mw": {"1": 80.0}, "load_factor": 1.1, "line_repairs": repairs}
    )
    before, after = plan(grid, 7, model="dc").points
    assert [one.lost_mwh for one in before.scenarios[0].stages] == pytest.approx([10 * 35, 0])
    assert (after.design, after.loss) == (Design(weatherise=("1",)), 0)
    losses = orgdt.evaluate(grid, after.design, risk="expected", workers=1).losses
    assert losses.baseline_scenarios[0].lost_mwh == pytest.approx(350, rel=0.01) and losses.scenarios[0].loss == 0


def test_a_bus_that_gets_less_than_its_least_is_named():
    buses = [plant("1"), bus("2", load_mw=100), bus("3", load_mw=5, min_served=0.8)]
    grid = instance(buses, [line("1-2"), line("1-3", harden_cost=3)], [["1-3"]])
    (storm,) = orgdt.evaluate(grid, Design(), workers=1).scenarios
    assert (storm.verdict, storm.ac.bus_shortfall, storm.ac.meets_service) == ("fail", {"3": pytest.approx(4)}, False)
    assert solve(grid).cost == 3 and plan(grid, 0).points[0].loss == pytest.approx(5 * 24 * 35_000)


def test_a_survival_target_buys_the_grade_and_the_weatherising_that_it_needs():
    gale = Event(id="gale", per_year=1.0, chances={"1-2": (0.6, 0.3), "1-2b": (0.6, 0.3)})
    grid = twins(events=(gale, Event(id="cold", per_year=0.25, frozen_mw={"1": 70.0})))
    assert [solved(grid, share).cost for share in (0.55, 0.68, 0.95)] == [20 + 7, 20 + 7, 60 + 7]


def test_the_lines_of_a_corridor_fall_together_and_draw_their_repairs():
    rates = {"": RepairRates(hours=10.0, hours_a_tower=8.0, cost_a_tower=100.0)}
    gale = Event(id="gale", chances={"1-2": 0.5, "1-2b": 0.5}, repair_rates=rates, repair_ladder=(24.0, 48.0))
    grid = twins(events=(gale,))
    stream = Hazard(replace(grid, lines=tuple(replace(one, towers=20) for one in grid.lines))).stream(0, "test")
    storms = list(map(stream.scenario, stream.draw(range(2000))))
    assert {one.damaged for one in storms} == {(), BOTH["damaged"]}
    repairs = [one.line_repairs["1-2"] for one in storms if one.damaged]
    assert sum(one.cost for one in repairs) / 100 / 2000 == pytest.approx(20 * (1 - 0.5 ** (1 / 20)), rel=0.07)
    assert all(one.hours == (24 if one.cost == 100 else 48) for one in repairs)


def test_a_checkpoint_resumes_with_cuts_from_several_loads(tmp_path):
    grid = random_study(2)
    for run, figure in (
        (solve, lambda one: one.cost),
        (lambda *a, **k: plan(*a, 400, **k), lambda one: one.points[1].loss),
    ):
        first, second = (figure(run(grid, model="dc", checkpoint=tmp_path / "saved.json")) for _ in range(2))
        assert first == pytest.approx(second)
        (tmp_path / "saved.json").unlink()


def test_last_years_work_is_committed_from_its_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    orgdt.write_instance(grid := twins(BOTH, {"damaged": (), "frozen_mw": {"1": 80.0}}), "grid.json")
    assert json.loads((tmp_path / "grid.json").read_text())["version"] == 3 and orgdt.read_instance("grid.json") == grid
    orgdt.write_plan(plan(grid, yearly=[20, 7], model="dc"), "plan.json")
    command = ["plan", "grid.json", "--model", "dc", "--commit", "plan.json", "--yearly", "7", "--out", "next.json"]
    assert main([*command, "--commit-point", "20"]) == 0
    assert [(one.budget, one.cost) for one in orgdt.read_plan("next.json").points] == [(20, 20), (27, 27)]
    assert main([*command, "--commit", "harden:1-2=oak"]) == 2 and "unknown grade 'oak'" in capsys.readouterr().err


def unlike_grades():
    grid = twins()
    return replace(grid, lines=(replace(grid.lines[0], harden_cost=None), replace(grid.lines[1], grade_costs={})))


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: twins(BOTH | {"needs": {"1-2": "oak"}}), "needs the unknown grade 'oak'; the instance's grades are"),
        (lambda: twins(grades=("steel",)), "'grade_costs' names the unknown grade 'buried'"),
        (unlike_grades, "project 'p': its lines have no grade of hardening in common"),
        (lambda: twins({"damaged": (), "line_repairs": {"1-2": Repair()}}), "which this storm does not damage"),
        (lambda: twins(BOTH | {"line_repairs": {"1-2": Repair(hours=-1.0)}}), "hours is -1; it cannot be negative"),
        (lambda: twins(BOTH | {"out_mw": {"1": 60.0}, "frozen_mw": {"1": 50.0}}), "110 MW is out or frozen at bus '1'"),
        (lambda: twins(BOTH | {"load_factor": 0.0}), "load_factor is 0; it must be positive"),
        (lambda: plan(twins(BOTH), yearly=[5, -1]), "the money for year 2 is -1 dollars; it cannot be negative"),
        (lambda: plan(twins(BOTH), 5, yearly=[5]), "not both"),
        (lambda: plan(twins(BOTH), yearly=[5, 5], years=1), "the programme has 2 years"),
        (lambda: plan(twins(BOTH), 5, upkeep=2), "the upkeep is 2"),
        (lambda: orgdt.evaluate(twins(BOTH), Design(harden=("1-2",))), "project 'p' is bought only in part"),
        (lambda: Design(grade={"1-2": "buried"}), "which is not in 'harden'"),
        (lambda: solve(instance([plant("1", gen_min_mvar=5, weatherise_cost=1)], [])), "leaves out 0"),
    ],
)
def test_each_fault_is_named(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
