"""The means for large grids, tried on small ones whose optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

from orgdt import Design, read_instance, tuning
from orgdt.ac import Recovery, ac_solver_name, recover
from orgdt.ac.interior_point import minimise_violation
from orgdt.checks import losses
from orgdt.checks.checker import nothing_for_sale
from orgdt.checks.estimates.linear_filter import LinearFilter
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.losses import Finish, Request, operate
from orgdt.checks.operating import trial
from orgdt.formulation.risk import Exposure
from orgdt.grid.plan import PlanSettings
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.jobs.plan.plan_job import all_dark
from orgdt.runtime.executors import Executor
from orgdt.runtime.local import local_executor
from orgdt.runtime.work import new_ledger
from orgdt.search.driver import drive
from orgdt.search.goals.shared_budgets import budget_goals
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.heuristics.scouting import Scout
from orgdt.search.methods import run_method
from orgdt.search.opening import freedoms_of
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.exchanging import Exchanges
from orgdt.search.risk.frontier import Frontier
from orgdt.search.risk.separation import LossCuts
from orgdt.search.risk.space import LossSpace
from tests.search.support import opened, parts_for, search
from tests.support import INSTANCES, bus, instance, line, plant


def five_buses():
    return Study.of(read_instance(INSTANCES / "five-bus.json"), load_scale=1.8)


def twin_circuits(**keys):
    """The short circuit takes four fifths of the flow, so the two together carry 50 MW and not 100."""
    lines = [line("1-2", r=0, x=0.05, rating_mva=40, **keys), line("1-2b", r=0, x=0.2, rating_mva=60)]
    return instance([plant("1"), bus("2", load_mw=58, critical=True)], lines)


def test_guesses_lead_to_the_optimum_and_only_verified_designs_are_kept(large):
    with new_ledger() as accounts:
        record = search(five_buses(), gap=1e-3)
    assert record.cost == pytest.approx(855_819, rel=0.002)
    assert accounts["linear flow"].found > 0


def test_the_filter_sees_a_loop_flow_and_forgives_what_is_known_to_work():
    study = Study.of(twin_circuits())
    sieve, freedoms = LinearFilter(study, parts_for(study).checker), freedoms_of(study, Design())
    (failure,) = sieve.failures(freedoms, nothing_for_sale, 1)
    assert not failure.cuts
    assert failure.estimates[0].deficit(freedoms[0]) == pytest.approx(0.58 * 0.99 - 0.5 * tuning.FILTER_MARGIN)
    sieve.admit(freedoms)
    assert not sieve.failures(freedoms, nothing_for_sale, 1)


def test_a_scout_returns_ever_cheaper_designs_that_work_under_ac(large):
    study = Study.of(read_instance(INSTANCES / "rts24-d50.json"), upgrades=["harden"])
    first, scout = opened(study).record.incumbent, Scout(study, 1e-3, under_ac=True)
    found = []
    for _ in range(12):
        with new_ledger():  # as on a worker, which counts each task from zero
            found += filter(None, [scout.improve(first, 0.0, 0.1, np.inf)])
    assert 980_000 <= found[-1].cost < found[0].cost < first.cost
    assert found[-1].works_under_ac and all(one.passes for one in found[-1].operations)


def test_no_guess_is_left_untested_once_the_heuristics_stop_guessing(large):
    parts = opened(Study.of(read_instance(INSTANCES / "rts24-d50.json"), upgrades=["harden"]))
    heuristics, first = Heuristics(**vars(parts)), parts.record.cost
    heuristics.separator.guess = parts.store.space.point_of(Design(harden=("7-8",)))  # far too little
    heuristics.stop_guessing()
    assert 980_000 <= heuristics.separator.cost == parts.record.cost < first


def test_a_search_with_a_scout_repeats(large):
    def path():
        study = five_buses()
        with new_ledger() as accounts, local_executor(2) as executor:
            parts = parts_for(study, gap=1e-3)
            parts.checker.executor = executor
            run_method("auto", "loop", parts.store, parts.checker, parts.record)
        return parts.record.incumbent.design, parts.record.bound, {name: one.ticks for name, one in accounts.items()}

    assert path() == path()


@pytest.mark.parametrize(
    ("keys", "model", "bound"),
    [({}, "dc", 8), ({}, "qc", 0), ({"shift_deg": 1}, "dc", 0), ({"switch_cost": 1}, "dc", 8)],
)
def test_the_voltage_law_bounds_a_loss_only_under_dc_and_where_it_must_hold(large, keys, model, bound):
    study = Study.of(twin_circuits(**keys), model).for_least_loss()
    space, dollars = LossSpace(study, Exposure.of(study, Risk.of("expected"))), 24 * 35_000
    frontier = Frontier(all_dark(study, space.exposure), 1e-3, lambda _: None)
    frontier.add_budgets([1])
    appraiser = Appraiser(space, frontier, False, Executor(), np.inf)
    appraiser.appraise(Design())
    settings = PlanSettings(model=model, angle_limit_deg=30, load_scale=1, upgrades=())
    drive(budget_goals(LossCuts(space), appraiser, settings), appraiser.executor, lambda: None)
    assert frontier.bounds[0] == pytest.approx(bound * dollars, rel=1e-4)
    assert frontier.bounds[1] == pytest.approx(0 if "switch_cost" in keys else bound * dollars, rel=1e-4)


def test_exchanges_trade_a_line_for_one_that_the_voltage_law_favours(large):
    """By ratings alone the short circuit is the better buy. Beside the standing line it adds only 10 MW."""
    lines = [
        line("1-2", r=0, x=0.2, rating_mva=40),
        line("1-2b", r=0, x=0.05, rating_mva=40, harden_cost=10),
        line("1-2c", r=0, x=0.2, rating_mva=35, harden_cost=10),
    ]
    grid = instance([plant("1"), bus("2", load_mw=90)], lines, [["1-2b", "1-2c"]])
    study = Study.of(grid, "dc").for_least_loss()
    exchanges = Exchanges(study, Exposure.of(study, Risk.of("expected")))
    assert exchanges.improve(10, Design(harden=("1-2b",)), 0.5, np.inf, 0) == Design(harden=("1-2c",))


def test_the_linear_flow_chooses_the_switching_for_an_ac_flow(large):
    """Closed, the short circuit takes four fifths of the flow and is full at 10 MW. Open, the long one carries 80."""
    lines = [line("1-2", x=0.2, rating_mva=100), line("1-2b", x=0.05, rating_mva=10, harden_cost=1)]
    study = Study.of(instance([plant("1"), bus("2", load_mw=80)], lines, [["1-2b"]])).for_least_loss()
    (freedom,) = freedoms_of(study, Design(harden=("1-2b",)))
    run = operate(SharedLadder(study), Request(freedom, Finish.REACHED))
    assert (run.loss, run.operation.topology.on.tolist()) == (0, [True, False])


@pytest.mark.parametrize("size", [0, 400])
@pytest.mark.parametrize("failing", [(), ("scipy",), ("ipopt",)])
def test_a_flow_that_never_settles_is_no_blackout_while_a_solver_has_a_point(monkeypatch, size, failing):
    if ac_solver_name() != "ipopt" and failing == ("scipy",):
        pytest.skip("it needs Ipopt")

    def unsettled(*arguments):
        return replace(minimise_violation(*arguments), least_cost=np.inf, violations=np.ones(arguments[0].at.size))

    def unreliable(*arguments, solver, **keys):
        return Recovery(None, "stalled") if solver in failing else recover(*arguments, solver=solver, **keys)

    monkeypatch.setattr(tuning, "MEDIUM_GRID", size)
    monkeypatch.setattr(trial, "minimise_violation", unsettled)
    monkeypatch.setattr(losses, "recover", unreliable)
    study = Study.of(instance([plant("1"), bus("2", load_mw=50)], [line("1-2", r=0, rating_mva=40)])).for_least_loss()
    run = operate(SharedLadder(study), Request(freedoms_of(study, Design())[0], Finish.REACHED))
    assert run.loss == pytest.approx(0.1, abs=0.005)
