"""Whole runs in this process, on studies whose answers are known."""

from dataclasses import replace

import pytest

from orgdt import Design, Event, Scenario, Upgrade, tuning
from orgdt.grid.drawing import Hazard
from orgdt.jobs.solve import survival_findings as messages
from orgdt.search.survival.claims import Test
from scripts import check_survival
from tests.support import INSTANCES, bus, instance, line, plant
from tests.survival.support import GALE, STAR, SURGE, finished, prepared, solved

KNOWN = check_survival.read_known(INSTANCES / "events" / "optima.csv")
BEST = Design(harden=("1-2",), protect={"shore": 2.0})  # it survives 98.4%
BENCHMARK = Scenario(id="benchmark", damaged=("1-3",))


@pytest.fixture(params=["by cuts", "by flows"])
def either_search(request, monkeypatch):
    if request.param == "by flows":
        monkeypatch.setattr(tuning, "SMALL_GRID", 0)


@pytest.mark.parametrize("model", ["dc", "qc"])
def test_it_buys_only_what_the_target_needs(either_search, model):
    result = solved(STAR, 0.9, model=model)
    assert result.design == BEST and result.status in ("optimal", "feasible")
    assert 0.9 <= result.survival.low < 0.984 and 0 < result.bound <= 120
    assert all((one.ac is not None) == (model == "qc") for one in result.scenarios)


def test_a_lower_target_leaves_the_flood_and_a_higher_one_buys_all():
    assert solved(STAR, 0.7).design == Design(harden=("1-2",))
    assert solved(STAR, 0.985).cost == 1120


def test_what_is_committed_stays_and_what_is_ruled_out_is_not_bought(either_search):
    committed, barred = [Upgrade("harden", "1-3")], [Upgrade("protect", "shore", height_m=2.0)]
    result = solved(STAR, 0.9, committed=committed, ruled_out=barred)
    assert set(result.design) == {*committed, Upgrade("harden", "1-2"), Upgrade("protect", "shore", height_m=3.0)}


def test_a_scenario_of_no_event_must_pass_and_a_sample_need_not(either_search):
    result = solved(replace(STAR, scenarios=(BENCHMARK,)), 0.9, model="qc")
    assert result.cost == 1120 and result.bound >= 1000 and result.status in ("optimal", "feasible")
    assert result.scenarios[0].id == "benchmark" and result.scenarios[0].ac.meets_service
    assert solved(replace(STAR, scenarios=(replace(BENCHMARK, event="gale"),)), 0.9).design == BEST


def test_a_scenario_that_nothing_saves_is_named():
    result = solved(replace(STAR, scenarios=(Scenario(id="doom", damaged=("1-4",)),)), 0.9)
    assert result.status == "infeasible" and result.design is result.bound is None
    assert [(one.id, one.shortfall is not None) for one in result.scenarios] == [("doom", True)]


def test_a_target_out_of_reach_gives_the_most_that_can_be_reached(either_search):
    result = solved(STAR, 0.95, upgrades=["harden"])
    assert result.status == "infeasible" and result.design is None
    assert result.survival.share == pytest.approx(0.8, abs=0.1) and 0.8 < result.survival.high < 0.95
    assert result.survival.events[0].event == "surge"


@pytest.mark.parametrize(
    ("more_buses", "more_lines", "kind"),
    [
        ({"new_max_mw": 100, "mw_cost": 1.0, "site_cost": 1.0}, [], "generation"),
        ({}, [line("1-2b", build_cost=30)], "build"),
    ],
)
def test_it_buys_a_plant_or_a_new_line_where_that_is_cheapest(either_search, more_buses, more_lines, kind):
    buses = [plant("1"), bus("2", load_mw=20, critical=True, **more_buses)]
    gale = Event(id="gale", chances={"1-2": 0.5})
    result = solved(instance(buses, [line("1-2", harden_cost=100), *more_lines], storms=(), events=(gale,)), 0.9)
    assert [one.kind for one in result.design] == [kind] and result.bound <= result.cost < 35
    assert result.survival.share == 1


def test_it_buys_a_switch_that_only_the_exact_test_shows_the_need_of():
    buses = [plant("1"), bus("2", load_mw=100, critical=True)]
    lines = [line("1-2a", x=0.01, rating_mva=10, switch_cost=1), line("1-2b", x=0.1, rating_mva=200)]
    result = solved(instance(buses, lines, storms=(), events=(Event(id="gale", chances={"1-2a": 0.5}),)), 0.9)
    assert (result.design, result.status) == (Design(switch=("1-2a",)), "optimal")


def test_it_learns_from_ac_where_the_linear_flow_misleads(monkeypatch):
    """One circuit carries the real power, but the voltage then sags too far."""
    monkeypatch.setattr(tuning, "SMALL_GRID", 0)
    buses = [plant("1"), bus("2", load_mw=10, load_mvar=45, critical=True)]
    lines = [line("1-2a", x=0.3, harden_cost=7), line("1-2b", x=0.3)]
    grid = instance(buses, lines, storms=(), events=(Event(id="gale", chances={"1-2a": 0.5}),))
    assert solved(grid, 0.9, model="dc").cost == 0
    assert solved(grid, 0.9, model="qc").design == Design(harden=("1-2a",))


def test_it_does_not_buy_against_storms_that_only_the_linear_flow_fails(monkeypatch):
    """One circuit carries the 99 MW, though not within the linear flow's margin. That happens in 3% of the storms."""
    monkeypatch.setattr(tuning, "SMALL_GRID", 0)
    buses = [plant("1"), bus("2", load_mw=99, critical=True), bus("3", load_mw=5, critical=True)]
    twins = [line(name, r=0, x=0.01, rating_mva=100, harden_cost=7) for name in ("1-2a", "1-2b")]
    gale = Event(id="gale", chances={"1-2a": 0.03, "1-3": 0.06})
    grid = instance(buses, [*twins, line("1-3", harden_cost=100)], storms=(), events=(gale,))
    result = solved(grid, 0.9, model="qc", pace={"allowed": 0.075, "sample_storms": 20_000})
    assert result.cost == 0 and result.survival.low >= 0.9


def test_the_bound_by_batches_holds():
    result = solved(STAR, 0.9, pace={"few": False, "bound_work": 2.0})
    assert result.design == BEST and 100 <= result.bound <= 120


def test_a_design_that_fails_its_test_is_revised_and_tested_on_other_storms():
    run = prepared(STAR, 0.9)
    run.findings.receive(messages.Begun(Test(number=1, design=Design(harden=("1-2",)), ratio=0.5, most=1000)))
    result, (first, second) = finished(run), run.findings.tests
    assert result.design == BEST and first.low(run.findings.target) < 0.9 <= result.survival.low
    assert first.test.stream_name != second.test.stream_name and result.survival.tested == len(second.verdicts)


def test_the_figures_are_those_of_the_tests_own_storms():
    run = prepared(STAR, 0.95)
    result, test = finished(run), run.findings.shown.test
    storms = Hazard(STAR).stream(0, test.stream_name).draw(range(result.survival.tested))
    assert result.survival.passed == sum(1 not in storm.damaged for storm in storms) < result.survival.tested
    assert {one.shortfall is None for one in result.scenarios} == {True, False}
    assert [one.id for one in result.scenarios] == [one.id for one in result.instance.scenarios]
    assert [one.line for one in result.survival.lines][:1] == ["1-3"] and result.instance.events == (GALE, SURGE)


def test_a_run_that_is_stopped_claims_only_what_it_has_shown():
    before = finished(prepared(STAR, 0.9), lambda one: isinstance(one, messages.Drafted) and one.design == BEST)
    assert (before.status, before.design, before.survival.tested, before.survival.low) == ("unproven", BEST, 0, 0)
    during = finished(prepared(STAR, 0.9), lambda one: isinstance(one, messages.Tested))
    assert during.status == "unproven" and (during.survival.tested, during.survival.not_shown) == (2, 1)
    after = finished(prepared(STAR, 0.9), lambda one: isinstance(one, messages.Bounded))
    assert after.status == "feasible" and after.survival.low >= 0.9 and after.stopped_by == "time_limit"


def test_a_test_that_is_resumed_ends_as_it_would_have():
    whole, cut, again = solved(STAR, 0.95), prepared(STAR, 0.95), prepared(STAR, 0.95)
    assert finished(cut, lambda one: isinstance(one, messages.Tested)).status == "unproven"
    again.findings.restore(cut.findings.checkpoint("", 0.0))
    resumed = finished(again)
    assert (resumed.design, resumed.survival, resumed.bound) == (whole.design, whole.survival, whole.bound)
    assert len(again.findings.tests) == 1


@pytest.mark.parametrize("known", KNOWN, ids=lambda one: f"{one.instance.name} at {one.target}")
def test_the_enumeration_agrees_with_the_known_optima(known):
    assert known.cheapest(known.target).cost(known.instance) == known.cost


def test_a_few_seeds_say_nothing_false():
    counts = check_survival.tally(KNOWN[1:2], range(2))
    assert counts["optimal"] + counts["feasible"] == counts["runs"] == 2 and not counts["runs that say anything false"]
