import math

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from orgdt.conic import Program

# Exact zeros, and sizes from 1e-60 to 1e60.
sizes = st.just(0.0) | st.floats(-60, 60).map(lambda exponent: 10**exponent) | st.floats(0.01, 10)
signed = st.builds(lambda size, sign: size * sign, sizes, st.sampled_from([-1, 1]))
any_points = st.tuples(signed, signed, signed, signed).map(np.array)


@st.composite
def cone_points(draw):
    y, z, turn = draw(sizes), draw(sizes), draw(st.floats(0, 2 * math.pi))
    radius = math.sqrt(y * z) * draw(st.just(1.0) | st.floats(0, 1))
    return np.array([radius * math.cos(turn), radius * math.sin(turn), y, z])


def one_cone(seeds=()):
    program = Program()
    v = program.variables(4, -1e100, 1e100)
    program.require_cones([v[0], v[1]], v[2], v[3], seeds)
    return program.standard_form()


CONES = one_cone().cones


@settings(max_examples=400)
@given(any_points, cone_points())
@example(np.array([1.0, 0, 0, 5]), np.array([0.0, 0, 0, 1e60]))
@example(np.array([1e-60, 0, 0, 0]), np.array([1e60, 0, 1e60, 1e60]))
def test_no_tangent_removes_a_point_of_its_cone(source, inside):
    cut = CONES.separate(source, tolerance=-np.inf)
    assert len(cut) == 1
    assert cut.slack(inside)[0] >= -1e-14 * np.abs(inside).max()


@settings(max_examples=400)
@given(any_points)
@example(np.array([1.0, 0, 0, 5]))
@example(np.array([0.0, 0, -1, -1]))
def test_a_tangent_cuts_off_its_point_by_the_whole_violation(point):
    x1, x2, y, z = point
    violation, scale = math.hypot(2 * x1, 2 * x2, y - z) - (y + z), np.abs(point).max()
    assume(violation > 1e-9 * scale)
    slack = CONES.separate(point, tolerance=0).slack(point)
    assert slack == pytest.approx([-violation], rel=1e-5, abs=0)


@given(cone_points())
def test_a_point_of_the_cone_gets_no_cut(inside):
    assert len(CONES.separate(inside, tolerance=1e-14 * np.abs(inside).max())) == 0


@given(st.floats(-50, 50), st.floats(-50, 50), cone_points())
def test_a_seed_touches_the_cone_where_asked_and_removes_nothing(a, b, inside):
    seed = one_cone([(a, b)]).seeds
    assert seed.slack(np.array([a, b, 1, a * a + b * b]))[0] == pytest.approx(0, abs=1e-9)
    assert seed.slack(inside)[0] >= -1e-14 * np.abs(inside).max()


def test_cones_of_different_sizes_and_constants_are_evaluated_together():
    program = Program()
    v = program.variables(3, -9, 9)
    program.require_cones([v[:2] + 1], 1.0, v[2])
    program.require_cones([v[0], v[1], v[2]], 2.0, 2.0)
    violations = program.standard_form().cones.violations(np.array([1.0, 2.0, 4.0]))
    assert violations == pytest.approx([0, math.hypot(6, 3) - 5, 2 * math.sqrt(21) - 4])
