"""The master LP and its pool of rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt import tuning
from orgdt.checks.cut import Cut
from orgdt.conic.rows import Rows
from orgdt.grid.study import Study
from orgdt.search.master.problem import Master
from orgdt.search.master.row_pool import RowPool
from orgdt.search.master.space import FREE, DesignSpace
from orgdt.search.opening import freedoms_of
from tests.support import bus, instance, line, plant
from tests.tiny import tiny_grid


def master_with(grid, *cuts):
    master = Master(DesignSpace(Study.of(grid)))
    master.add(cuts, np.zeros(master.space.width))
    return master


def random_design(space, random):
    point = random.uniform(0.2, 1, space.width) * space.form.upper
    point[space.of_kinds(["build"])] = 1.0
    return space.rounded(point)


@settings(max_examples=30)
@given(st.integers(0, 10_000))
def test_the_freedom_of_a_whole_point_is_that_of_its_design(seed):
    space = DesignSpace(Study.of(tiny_grid(seed)))
    point = random_design(space, np.random.default_rng(seed))
    assert space.form.violation(point) < 1e-9
    assert space.freedoms(point) == pytest.approx(freedoms_of(space.study, space.investment.design(point)))


@given(st.integers(0, 10_000))
def test_a_row_is_its_cut_and_its_sparse_form_is_never_stronger(seed):
    space, random = DesignSpace(Study.of(tiny_grid(seed))), np.random.default_rng(seed)
    cut = Cut(random.random(space.layout.size), 9.0, space.layout)
    point = random_design(space, random)
    for scenario, freedom in enumerate(space.freedoms(point)):
        (full,), (sparse,) = (space.row(scenario, cut, dear).slack(point) for dear in (np.inf, -np.inf))
        assert full == pytest.approx(-cut.deficit(freedom) / cut.need)
        assert sparse >= full - 1e-12


@pytest.mark.parametrize(("storm", "cost"), [(0, 5), (1, 75)])
def test_a_device_on_a_damaged_line_counts_only_with_its_hardening(storm, cost):
    grid = instance([plant("1"), bus("2", load_mw=10)], [line("1-2", facts_cost=5, harden_cost=70)], [[], ["1-2"]])
    master = master_with(grid, (storm, Cut(np.array([0, 0, 1.0, 0, 0, 0]), 1.0, 4)))
    master.solve()
    assert master.cost == pytest.approx(cost)


def at_least(*needs):
    return Rows.of_padded(np.zeros(1, dtype=int), np.ones((len(needs), 1)), np.array(needs, dtype=float))


def test_a_full_pool_keeps_the_rows_in_use_and_takes_the_others_back(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_POOLED_ROWS", 4)
    pool, origin = RowPool(), np.zeros(1)
    pool.add(at_least(1, 2, 3, 4, 5))
    assert pool.use(np.array([0])).rhs.tolist() == [1]
    pool.add(at_least(1))
    assert pool.slack(origin).tolist() == [-1, -4, -5]
    pool.add(at_least(1, 2, 3, 4, 5))
    assert pool.slack(origin).tolist() == [-1, -4, -5, -2, -3]


def test_a_working_design_weakens_the_estimates_that_it_breaks():
    pool = RowPool()
    pool.add(at_least(1, 3))
    pool.admit(np.array([2.0]))
    assert pool.slack(np.zeros(1)).tolist() == [-1, -2]


def test_a_choice_between_generators_is_stated_exactly():
    site = {"site_cost": 0, "new_max_mw": 100}
    master = master_with(instance([bus("1", mw_cost=3, **site), bus("2", mw_cost=1, **site)], []))
    master.add_choice(0, (Cut(np.array([1.0, 0]), 0.1, 0), Cut(np.array([0, 1.0]), 0.5, 0)))
    costs = []
    for chosen in (1, 0):
        master.fix(np.append(master.space.all_free(), [chosen, FREE]))
        master.solve()
        costs.append(master.cost)
    assert costs == pytest.approx([30, 50])


def test_a_sliver_of_generation_without_its_site_is_not_whole():
    grid = instance([bus("1", site_cost=100, mw_cost=1, new_max_mw=500)], [])
    master = master_with(grid, (0, Cut(np.array([1e6]), 1.0, 0)))
    (site,), fixings = master.space.sites, master.space.all_free()
    point = master.solve()
    assert point[site] < 1e-6 < master.fractionality(point)[site]
    fixings[site] = 0
    master.fix(fixings)
    assert master.solve() is None
