"""The point that is stored for each storm, on grids whose answers can be worked out on paper."""

import json
import runpy
from dataclasses import replace

import pytest

import orgdt
from orgdt import Design, Service
from orgdt.ac import ac_solver_name, ipopt, recover
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.operating import points, states
from orgdt.cli.main import main
from orgdt.grid.operation import Freedom
from orgdt.grid.result import LEFT_OUT
from orgdt.grid.study import Study
from orgdt.grid.telling import only_telling, telling_storms
from orgdt.jobs.supplying import checked_storm, supplied_storm
from tests.ac.states import needs_ipopt
from tests.support import INSTANCES, ROOT, SHARED, bus, instance, line, needs_shared, plant

HALF = Service(critical_p=0.5, critical_q=0, other_p=0.5, other_q=0)
CONDENSER = {"gen_min_mvar": -50, "gen_max_mvar": 50}


@pytest.fixture(params=[pytest.param("ipopt", marks=needs_ipopt), "quick_flow"])
def finder(request, monkeypatch):
    if request.param == "quick_flow":
        monkeypatch.setattr(ipopt, "load_cyipopt", lambda: None)
    return request.param


def stored(case, design=None, refuted=False, hurried=False):
    study = Study.of(case)
    grid = SharedLadder(study)
    freedom, bare = (Freedom.of(study, one, study.damage[0]) for one in (design or Design(), Design()))
    checked = checked_storm(grid, freedom, states.all_on(study.network, freedom), None, 60)
    assert not checked.supply.serves_most
    return supplied_storm(grid, freedom, bare, checked.topology, checked.recovery.dispatch, refuted, 60, hurried)


def mw(**lost):
    return pytest.approx(lost, abs=0.01)


def scarce(service):
    buses = [plant("P", 120), bus("C", load_mw=100, critical=True), bus("O", load_mw=80)]
    return instance(buses, [line("P-C", r=0), line("P-O", r=0)], service=service)


@pytest.mark.parametrize(
    ("other_level", "lost"), [(0.1, {"O": 60}), (0.5, {"O": 40, "C": 20})], ids=["critical first", "levels before that"]
)
def test_critical_load_comes_first_within_the_service_levels(finder, other_level, lost):
    found = stored(scarce(replace(HALF, other_p=other_level)))
    assert found.supply.lost_mw == found.supply.lost_mw_without == mw(**lost)
    assert found.supply.serves_most and found.supply.without_verified and found.recovery.point.meets_service
    assert found.recovery.point.found_by == finder


def test_a_storm_that_falls_short_keeps_its_shortfall_and_serves_the_rest(finder):
    buses = [plant("P"), bus("C", load_mw=100, critical=True), bus("O", load_mw=80)]
    found = stored(instance(buses, [line("P-C"), line("P-O")], storms=[["P-O"]], service=HALF))
    assert found.recovery.point.shortfall.total == pytest.approx(40)
    assert found.supply.lost_mw == mw(O=80)


def test_what_is_lost_without_the_design(finder):
    buses = [plant("P"), bus("A", load_mw=30, load_mvar=5), bus("B", load_mw=50, load_mvar=5)]
    case = instance(buses, [line("P-A"), line("P-B")], storms=[["P-B"]], service=HALF)
    found = stored(case, Design(harden=("P-B",)))
    assert (found.supply.lost_mw, found.supply.lost_mw_without) == ({}, mw(B=50))
    assert found.recovery.point.buses["B"].served_mvar == pytest.approx(5, abs=0.01)


def test_in_a_hurry_the_linear_flow_estimates_the_loss_without_the_design():
    supply = stored(scarce(replace(HALF, other_p=0.1)), Design(generation={"O": 80}), hurried=True).supply
    assert (supply.lost_mw, supply.lost_mw_without) == ({}, mw(O=60))
    assert supply.serves_most and not supply.without_verified


def test_without_a_point_the_figure_for_no_design_is_an_estimate(monkeypatch):
    def with_the_design_only(study, freedom, *arguments, **options):
        found = recover(study, freedom, *arguments, **options)
        return replace(found, converged=found.converged and freedom.new_capacity.any())

    monkeypatch.setattr(points, "recover", with_the_design_only)
    supply = stored(scarce(replace(HALF, other_p=0.1)), Design(generation={"O": 80})).supply
    assert supply.serves_most and not supply.without_verified
    assert supply.lost_mw_without["O"] == pytest.approx(60, abs=2)


def test_without_the_design_an_island_that_cannot_absorb_its_charging_is_dark():
    case = instance([bus("P", gen_max_mw=100), bus("A", load_mw=10)], [line("P-A", b=0.5)], service=HALF)
    supply = stored(case, Design(generation={"A": 150})).supply
    assert (supply.lost_mw, supply.lost_mw_without, supply.without_verified) == ({}, mw(A=10), True)


@pytest.mark.parametrize(("level", "lit"), [(0.4, False), (0.9, True)], ids=["dark", "its reactive load is needed"])
def test_an_island_with_no_generation_is_dark_unless_a_level_rests_on_it(finder, level, lit):
    buses = [plant("P", load_mw=90, load_mvar=10), bus("L", load_mw=10, load_mvar=10, **CONDENSER)]
    found = stored(instance(buses, [line("P-L")], storms=[["P-L"]], service=replace(HALF, other_q=level)))
    assert found.recovery.point.meets_service and found.supply.lost_mw == mw(L=10)
    assert (found.topology.lit[1], found.recovery.point.buses["L"].vm > 0) == (lit, lit)


@needs_ipopt
@pytest.mark.parametrize(
    ("level", "refuted", "asked"), [(0.1, False, False), (1.0, True, False), (1.0, False, True)], ids=str
)
def test_on_a_large_grid_ipopt_gets_only_what_is_not_settled(monkeypatch, level, refuted, asked):
    calls, solve = [], ipopt.solve
    monkeypatch.setattr("orgdt.tuning.MEDIUM_GRID", 2)
    monkeypatch.setattr(ipopt, "solve", lambda *given, warm: calls.append(warm) or solve(*given, warm=warm))
    found = stored(scarce(replace(HALF, other_p=level)), refuted=refuted)
    assert calls == [True] * asked
    assert found.supply.serves_most and found.recovery.point.found_by == "quick_flow"


@pytest.fixture(scope="module")
def many_storms():
    """Storm n cuts off n MW, which the service levels allow. The last cuts off all, unless its line is hardened."""
    buses = [plant("P"), bus("H", load_mw=100), *(bus(f"B{n}", load_mw=n, **CONDENSER) for n in range(1, 9))]
    lines = [line("P-H", x=0.02, harden_cost=1000), *(line(f"H-B{n}") for n in range(1, 9))]
    return instance(buses, lines, storms=[*([f"H-B{n}"] for n in range(1, 9)), ["P-H"]], service=HALF)


@pytest.fixture(scope="module")
def solved(many_storms):
    return orgdt.solve(many_storms, workers=1)


def reference_faults(path):
    document = json.loads(path.read_text())
    return list(runpy.run_path(SHARED / "tools" / "check_result.py")["faults"](document["instance"], document))


def test_a_result_stores_each_storms_supply(solved, tmp_path):
    for lost, storm in enumerate(solved.scenarios[:-1], start=1):
        assert storm.supply.lost_mw == storm.supply.lost_mw_without == mw(**{f"B{lost}": lost})
        assert storm.dark == (f"B{lost}",)
        assert storm.ac.found_by == {"ipopt": "ipopt", "scipy": "quick_flow"}[ac_solver_name()]
    last = solved.scenarios[-1].supply
    assert (last.lost_mw, sum(last.lost_mw_without.values())) == ({}, pytest.approx(136))
    orgdt.write_result(solved, path := tmp_path / "result.json")
    assert json.loads(path.read_text())["version"] == 3
    assert orgdt.read_result(path) == solved


def test_only_telling_storms_keep_their_points(solved, tmp_path):
    names = [one.id for one in solved.scenarios]
    assert telling_storms(solved) == set(names[4:])
    orgdt.write_result(only_telling(solved), path := tmp_path / "result.json")
    kept = orgdt.read_result(path).scenarios
    assert [one.ac_reason for one in kept] == [LEFT_OUT] * 4 + [None] * 5
    assert all(one.ac_figures.meets_service for one in kept)
    assert [one.supply for one in kept] == [one.supply for one in solved.scenarios]


@needs_shared
@pytest.mark.parametrize("trim", [lambda result: result, only_telling], ids=["all", "telling"])
def test_the_reference_checker_accepts_a_result(solved, tmp_path, trim):
    orgdt.write_result(trim(solved), path := tmp_path / "result.json")
    assert reference_faults(path) == []


def test_a_plan_names_its_finders_and_darkens_dead_islands(many_storms, tmp_path):
    plan = orgdt.plan(many_storms, [1000], workers=1)
    storms = plan.points[-1].scenarios
    assert [one.dark for one in storms] == [*((f"B{n}",) for n in range(1, 9)), ()]
    assert all(one.ac.found_by and not one.stand_in for one in storms)
    orgdt.write_plan(plan, path := tmp_path / "plan.json")
    assert (json.loads(path.read_text())["version"], orgdt.read_plan(path)) == (2, plan)
    assert not SHARED.exists() or reference_faults(path) == []
    trimmed = only_telling(plan).points
    assert [[one.ac is None for one in point.scenarios] for point in trimmed] == [[True] * 4 + [False] * 5] * 2


@pytest.mark.parametrize("name", ["result-v1.json", "result-v2.json"])
def test_an_older_result_claims_nothing_new(name):
    storms = orgdt.read_result(ROOT / "tests" / "stored" / name).scenarios
    assert {(one.supply, one.left_out, one.ac.found_by) for one in storms} == {(None, None, None)}


def test_the_summary_credits_the_finder_and_a_large_file_gets_a_hint(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("orgdt.cli.delivery.LARGE_FILE_BYTES", 1000)
    assert main(["solve", str(INSTANCES / "five-bus.json"), "--out", str(tmp_path / "result.json")]) == 0
    shown = capsys.readouterr()
    assert f"2 by {'Ipopt' if ac_solver_name() == 'ipopt' else 'the quick flow'}" in shown.out
    assert "--keep telling" in shown.err


def test_a_sweep_can_keep_only_the_telling_points(many_storms, tmp_path):
    (row,) = orgdt.sweep([many_storms], tmp_path, keep="telling", workers=1).rows
    assert sum(one.ac is not None for one in orgdt.read_result(tmp_path / row.result_file).scenarios) == 5
