"""What the quick flow accepts is a true operating point, by the independent verifier."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt import Design, read_instance
from orgdt.ac.interior_point import NewtonSystem
from orgdt.ac.quick_flow import QuickFlow
from orgdt.ac.recovery import verified
from orgdt.checks.operating.trial import least_short_dispatch, try_state
from tests.ac.states import every_feature, partial_design, state, storm_state
from tests.certify.grids import FULL
from tests.support import INSTANCES, bus, instance, line, plant
from tests.tiny import tiny_grid


def assert_verified(study, freedom, topology, trial):
    assert verified(study, freedom, topology, trial.operation().dispatch).point.meets_service


def test_a_grid_with_every_feature_is_solved():
    case = every_feature()
    trial = try_state(*case)
    assert trial.works
    assert_verified(*case, trial)


@pytest.mark.parametrize("name", ["rts24-d70-full", "rts73-d50-full"])
def test_storms_on_real_grids_are_solved(name):
    grid = read_instance(INSTANCES / f"{name}.json")
    cases = [storm_state(grid, partial_design(grid), scenario) for scenario in range(10)]
    solved = [(*case, trial) for case in cases if (trial := try_state(*case)).works]
    assert solved
    for one in solved:
        assert_verified(*one)


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.integers(0, 2), st.booleans())
def test_whatever_succeeds_on_a_tiny_grid_is_verified(seed, scenario, hardened):
    grid = tiny_grid(seed)
    case = storm_state(grid, Design(harden=("1-2", "1-3", "3-2") if hardened else ()), scenario)
    if (trial := try_state(*case)).works:
        assert_verified(*case, trial)
    else:
        assert trial.violation > 0


@pytest.mark.parametrize(
    ("limit", "enough", "too_little"), [("rating_mva", 101, 98), ("x", 0.15, 0.3)], ids=["thermal", "angle"]
)
def test_each_limit_of_a_line_is_kept(limit, enough, too_little):
    buses = [plant("1"), bus("2", load_mw=100, critical=True, gen_min_mvar=-99, gen_max_mvar=99)]
    for value, works in ((enough, True), (too_little, False)):
        grid = instance(buses, [line("1-2", r=0, **{limit: value})])
        assert try_state(*state(grid, angle_limit_deg=15)).works == works


def test_a_failure_is_measured_and_its_point_serves_critical_load_first():
    buses = [plant("1", 100), bus("2", load_mw=80, critical=True), bus("3", load_mw=50)]
    study, freedom, topology = state(instance(buses, [line("1-2", r=0), line("1-3", r=0)], service=FULL))
    assert try_state(study, freedom, topology).violation == pytest.approx(0.3, rel=0.03)
    dispatch = least_short_dispatch(study.network, freedom, topology)
    assert dispatch.served_p == pytest.approx([0, 0.8, 0.2], abs=1e-3)
    assert verified(study, freedom, topology, dispatch).point is not None


@pytest.mark.parametrize("linear", [False, True])
def test_the_derivatives_match_differences(linear):
    study, freedom, topology = every_feature()
    flow, random = QuickFlow(study.network, freedom, topology, linear=linear), np.random.default_rng(0)
    x, size = flow.flat_start() + random.normal(0, 0.05, len(flow.flat_start())), flow.at.size
    count, multipliers = len(x), random.normal(0, 1, size)

    def newton_matrix(at):
        """[H, Jᵀ; J, 0]"""
        flow.newton.factorise(np.zeros(size), *flow.derivatives(at, multipliers))
        upper = flow.newton._factors._upper.toarray()
        return upper + np.triu(upper, 1).T

    def differences(function):
        return np.transpose([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(count)])

    assert newton_matrix(x)[count:, :count] == pytest.approx(differences(flow.values)[count:], abs=1e-5)
    curvature = differences(lambda at: multipliers[count:] @ newton_matrix(at)[count:, :count])
    assert newton_matrix(x)[:count, :count] == pytest.approx(curvature, abs=1e-4)


@pytest.mark.parametrize("last", [0.0, np.nan])
def test_a_newton_system_with_no_last_pivot_is_not_taken_as_factorised(last):
    system, none = NewtonSystem(1, 2, [], []), np.zeros(0)
    assert system.factorise(np.array([1.0, -1.0]), none, none)
    assert not system.factorise(np.array([1.0, last]), none, none)
    assert system.factorise(np.array([2.0, -4.0]), none, none)
    assert system.solve(np.ones(2)) == pytest.approx([0.5, -0.25])
