"""The master LP and its pool of rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt.checks.cut import Cut
from orgdt.grid.study import Study
from orgdt.search import pool
from orgdt.search.master.problem import Master
from orgdt.search.opening import freedoms_of
from tests.support import bus, instance, line, plant
from tests.tiny import tiny_grid


@settings(max_examples=30)
@given(st.integers(0, 10_000))
def test_the_freedom_of_a_whole_point_is_that_of_its_design(seed):
    study = Study.of(tiny_grid(seed))
    master = Master(study)
    form = master.relaxation.form
    point = np.random.default_rng(seed).uniform(0.2, 1, len(form.upper)) * form.upper
    point[list(master.without(["build"]))] = 1.0
    point = master.rounded(point)
    assert form.violation(point) < 1e-9
    assert master.freedoms(point) == pytest.approx(freedoms_of(study, master.investment.design(point)))


@pytest.mark.parametrize(("storm", "cost"), [(0, 5), (1, 75)])
def test_a_device_on_a_damaged_line_counts_only_with_its_hardening(storm, cost):
    grid = instance([plant("1"), bus("2", load_mw=10)], [line("1-2", facts_cost=5, harden_cost=70)], [[], ["1-2"]])
    master = Master(Study.of(grid))
    weights = np.zeros(master.layout.size)
    weights[master.layout.compensate] = 1.0
    master.add([(storm, Cut(weights, 1.0, master.layout.discrete.stop))])
    master.solve()
    assert master.cost == pytest.approx(cost)


def test_a_full_pool_keeps_the_rows_in_use_and_takes_the_others_back(monkeypatch):
    monkeypatch.setattr(pool, "MOST_ROWS", 4)
    rows, ones, origin = pool.Pool(), np.ones((5, 1)), np.zeros(1)
    assert len(rows.add(ones, np.arange(1.0, 6))) == 5
    assert rows.use(np.array([0])).rhs.tolist() == [1]
    assert len(rows.add(ones[:1], np.array([1.0]))) == 0
    assert rows.slack(origin).tolist() == [-1, -4, -5]
    assert rows.add(ones, np.arange(1.0, 6)).rhs.tolist() == [2, 3]


def test_a_choice_between_generators_is_stated_exactly():
    site = {"site_cost": 0, "new_max_mw": 100}
    study = Study.of(instance([bus("1", mw_cost=3, **site), bus("2", mw_cost=1, **site)], []))
    master = Master(study)
    master.add_choice(0, (Cut(np.array([1.0, 0]), 0.1, 0), Cut(np.array([0, 1.0]), 0.5, 0)))
    first = len(master.relaxation.lower) - 2
    costs = []
    for chosen in (1.0, 0.0):
        master.fix({first: chosen})
        master.solve()
        costs.append(master.cost)
    assert costs == pytest.approx([30, 50])


def test_a_sliver_of_generation_without_its_site_is_not_whole():
    master = Master(Study.of(instance([bus("1", site_cost=100, mw_cost=1, new_max_mw=500)], [])))
    master.add([(0, Cut(np.array([1e6]), 1.0, 0))])
    site = master.investment.bought.columns[0]
    point = master.solve()
    assert point[site] < 1e-6 < master.fractionality(point)[site]
    master.fix({site: 0.0})
    assert master.solve() is None
