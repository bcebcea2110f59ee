"""What the quick flow accepts is a true operating point, by the independent verifier."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt import Design, read_instance
from orgdt.ac import gauss_newton, verify
from orgdt.ac.point import operating_point
from orgdt.ac.problem import RecoveryProblem
from orgdt.ac.quick_flow import QuickFlow
from tests.ac.states import every_feature, partial_design, state, storm_state
from tests.support import INSTANCES, bus, instance, line, plant
from tests.tiny import tiny_grid


def run(study, freedom, topology):
    flow = QuickFlow(study.network, topology, freedom.new_capacity)
    return flow, gauss_newton.satisfy(flow, flow.flat_start())


def assert_verified(study, freedom, topology, flow, attempt):
    """Takes only the voltages and shunts from `attempt`. Each bus then serves all that its generators allow."""
    network, problem = study.network, RecoveryProblem(study.network, freedom, topology)
    x, va, lines = np.zeros(len(problem.variables)), attempt.x[flow.va], problem.lines
    x[problem.vm], x[problem.va] = attempt.x[flow.vm][problem.buses], va[problem.buses]
    x[problem.angle] = va[network.from_bus[lines]] - va[network.to_bus[lines]] - network.shift[lines]
    x[problem.shunt_on] = attempt.x[flow.shunt_on]
    leaving, bounds = -problem.constraints(x), problem.variables
    bounds.lower[problem.va], bounds.upper[problem.va] = -np.inf, np.inf
    for balance, made, served in (
        (problem.balance_p, problem.gen_p, problem.served_p),
        (problem.balance_q, problem.gen_q, problem.served_q),
    ):
        x[served] = np.clip(bounds.upper[made] - leaving[balance], bounds.lower[served], bounds.upper[served])
        x[made] = leaving[balance] + x[served]
    point = operating_point(study, freedom, problem, x)
    assert list(verify.faults(study, freedom, topology, point)) == []
    assert point.meets_service
    assert (flow.served(attempt.x)[problem.buses] <= x[problem.served_p] + 1e-6).all()


@pytest.mark.parametrize("most_dense", [0, 1000], ids=["sparse", "dense"])
def test_a_grid_with_every_feature_is_solved(monkeypatch, most_dense):
    monkeypatch.setattr(gauss_newton, "_MOST_DENSE_VARIABLES", most_dense)
    case = every_feature()
    flow, attempt = run(*case)
    assert attempt.succeeded
    assert_verified(*case, flow, attempt)


@pytest.mark.parametrize("name", ["rts24-d70-full", "rts73-d50-full"])
def test_storms_on_real_grids_are_solved(name):
    grid = read_instance(INSTANCES / f"{name}.json")
    cases = [storm_state(grid, partial_design(grid), scenario) for scenario in range(10)]
    solved = [(*case, *outcome) for case in cases if (outcome := run(*case))[1].succeeded]
    assert solved
    for one in solved:
        assert_verified(*one)


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.integers(0, 2), st.booleans())
def test_whatever_succeeds_on_a_tiny_grid_is_verified(seed, scenario, hardened):
    grid = tiny_grid(seed)
    case = storm_state(grid, Design(harden=("1-2", "1-3", "3-2") if hardened else ()), scenario)
    flow, attempt = run(*case)
    if attempt.succeeded:
        assert_verified(*case, flow, attempt)
    else:
        assert flow.rows.violation(flow.values(attempt.x)).max() > gauss_newton.TOLERANCE


@pytest.mark.parametrize(
    ("limit", "enough", "too_little"), [("rating_mva", 101, 98), ("x", 0.15, 0.3)], ids=["thermal", "angle"]
)
def test_each_limit_of_a_line_is_kept(limit, enough, too_little):
    buses = [plant("1"), bus("2", load_mw=100, critical=True, gen_min_mvar=-99, gen_max_mvar=99)]
    for value, works in ((enough, True), (too_little, False)):
        grid = instance(buses, [line("1-2", r=0, **{limit: value})])
        assert run(*state(grid, angle_limit_deg=15))[1].succeeded == works


def test_the_jacobian_matches_differences():
    study, freedom, topology = every_feature()
    flow = QuickFlow(study.network, topology, freedom.new_capacity)
    x = flow.flat_start() + np.random.default_rng(0).normal(0, 0.05, len(flow.flat_start()))
    table = np.zeros((len(flow.rows), len(x)))
    np.add.at(table, flow.jacobian_places, flow.jacobian(x))
    differences = [(flow.values(x + step) - flow.values(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    assert table == pytest.approx(np.transpose(differences), abs=1e-6)
