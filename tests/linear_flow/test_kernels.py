"""The compiled loops, and the factors that are made of them."""

import numpy as np
import pytest
from scipy.sparse import random_array

from orgdt import Design, read_instance
from orgdt.checks.operating.linear import LinearFlow
from orgdt.conic.ldl import ByPanels, ByQdldl
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.runtime import kernels
from tests.support import INSTANCES


def quasi_definite(random, size, density):
    """Its places, in either triangle and some of them twice; its entries; and the matrix."""
    some = random_array((size, size), density=density, rng=random).tocoo()
    rows, columns = (np.concatenate((one, one[:9], np.arange(size))) for one in some.coords)
    signs = random.choice([-1.0, 1.0], size)
    entries = np.append(random.uniform(-1, 1, len(rows) - size), signs * (4 + 3 * density * size))
    matrix = np.zeros((size, size))
    np.add.at(matrix, (rows, columns), entries)
    return rows, columns, entries, matrix + matrix.T - np.diag(matrix.diagonal())


@pytest.mark.parametrize("factors", [ByQdldl, ByPanels])
@pytest.mark.parametrize(("size", "density"), [(1, 0), (7, 0), (12, 1), (60, 0.04), (400, 0.006)])
def test_factors_solve_and_count_signs_as_a_dense_solver_does(factors, size, density):
    random = np.random.default_rng(size)
    rows, columns, entries, matrix = quasi_definite(random, size, density)
    made = factors(rows, columns, size)
    made.factorise(2 * entries + 1)  # nothing of it may stay
    made.factorise(entries)
    right = random.standard_normal((size, 3)) * (random.random((size, 1)) < 0.5)
    assert made.solve(right) == pytest.approx(np.linalg.solve(matrix, right), abs=1e-10)
    assert made.solve(right[:, 0]) == pytest.approx(np.linalg.solve(matrix, right[:, 0]), abs=1e-10)
    assert (made.pivots() > 0).sum() == (np.linalg.eigvalsh(matrix) > 0).sum()


@pytest.mark.parametrize("factors", [ByQdldl, ByPanels])
def test_a_singular_matrix_shows_in_the_pivots(factors):
    made = factors(np.array([0, 1, 0]), np.array([0, 1, 1]), 2)
    made.factorise(np.ones(3))
    assert sorted(made.pivots()) == [0, 1]


def test_a_flow_is_the_same_to_the_last_bit_whether_or_not_it_is_compiled(monkeypatch):
    study = Study.of(read_instance(INSTANCES / "rts24-d50.json"), "dc").for_least_loss()

    def points(most_interpreted):
        monkeypatch.setattr(kernels, "_MOST_INTERPRETED", most_interpreted)
        monkeypatch.setattr(kernels, "_interpreted", 0)
        flow = LinearFlow(study.network)
        return [flow.solve(Freedom.of(study, Design(), study.damage[at])) for at in range(len(study.stages))]

    plain, compiled = points(10**12), points(0)
    assert any(len(one.binding) for one in plain)
    assert [one.solution.angle.tolist() for one in plain] == [one.solution.angle.tolist() for one in compiled]
    assert [one.total for one in plain] == [one.total for one in compiled]


def test_a_kernel_is_compiled_even_where_no_cache_can_be_written():
    scope = {}
    exec("def twice(figure):\n    return 2 * figure", scope)  # it has no file, so Numba finds no place for a cache
    assert kernels.compiled(scope["twice"])(4) == 8
