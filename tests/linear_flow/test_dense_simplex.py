import numpy as np
import pytest
from scipy.optimize import linprog

from orgdt.conic.dense_simplex import DenseSimplex


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_another_solver_as_rows_arrive(seed):
    random = np.random.default_rng(seed)
    count = int(random.choice([5, 40, 300]))
    cost, upper = random.random(count) * (random.random(count) < 0.9), random.random(count) * 3
    inside = upper * random.random(count)
    lp, rows, low, high = DenseSimplex(cost, upper), np.zeros((0, count)), np.zeros(0), np.zeros(0)
    for _ in range(4):
        more = random.normal(size=(min(count // 5, 15), count)) * (random.random((min(count // 5, 15), count)) < 0.6)
        room = random.random(len(more)) * (random.random(len(more)) < 0.8)
        lp.add_rows(more, more @ inside - room, more @ inside + room)
        rows, low, high = (
            np.vstack((rows, more)),
            np.append(low, more @ inside - room),
            np.append(high, more @ inside + room),
        )
        peer = linprog(cost, np.vstack((rows, -rows)), np.append(high, -low), bounds=np.c_[0 * upper, upper])
        assert lp.solve() and cost @ lp.point() == pytest.approx(peer.fun, abs=1e-7)
        assert (rows @ lp.point() >= low - 1e-7).all() and (rows @ lp.point() <= high + 1e-7).all()
        assert abs(lp.gap()) < 1e-7
        duals = lp.duals()
        proven = duals @ np.where(duals > 0, low, high) + np.minimum(cost - duals @ rows, 0) @ upper
        assert proven == pytest.approx(peer.fun, abs=1e-7)


def test_it_names_the_rows_that_conflict():
    lp = DenseSimplex(np.ones(3), np.ones(3))
    lp.add_rows(np.array([[1.0, 1, 0], [0, 0, 1], [1, 1, 0]]), np.array([1.5, 0.5, 0]), np.array([2.0, 1, 1]))
    assert not lp.solve() and lp.conflict.tolist() == [0, 2]
