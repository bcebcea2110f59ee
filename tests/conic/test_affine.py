import numpy as np
import pytest

from orgdt.conic import Affine, Program


def test_expressions_evaluate_as_numpy_would():
    point = np.array([2.0, -3.0, 5.0, 7.0])
    weights, picks = np.array([1.0, 10.0, 100.0, 0.5]), np.array([3, 3, 0])

    def formula(v):
        return (1 - (weights * v + v[::-1] / 2 - v[1]))[picks] * 3 + v.sum()

    variables = Program().variables(4, -9, 9)
    assert formula(variables).at(point) == pytest.approx(formula(point))
    assert Affine.stack([variables[2:], Affine.of(4.0)]).at(point).tolist() == [5, 7, 4]
    assert (variables + 1).sum_into(np.array([0, 2, 2, 0]), 3).at(point).tolist() == [11, 0, 4]


def test_mismatched_sizes_and_infinite_bounds_are_refused():
    program = Program()
    with pytest.raises(ValueError, match="does not fit"):
        program.variables(2, 0, 1) + program.variables(3, 0, 1)
    with pytest.raises(ValueError, match="finite bounds"):
        program.variables(1, 0, np.inf)
