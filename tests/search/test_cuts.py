"""No cut removes a working design, against brute force on tiny grids."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt.checks.cut import Cut, merge
from orgdt.checks.ladder import Depth, Effort, Ladder, Subproblem
from orgdt.checks.relaxed.region import Region
from orgdt.checks.relaxed.screen import Screen
from orgdt.checks.transport.model import Transport
from orgdt.checks.transport.pockets import MergedGrid
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.master.space import DesignSpace
from tests.support import bus, instance, line, plant
from tests.tiny import most_freedom, tiny_grid, working_freedoms

seeds, models = st.integers(0, 10_000), st.sampled_from(["qc", "qc", "dc"])


def holds(cut, working):
    return working @ cut.weights >= cut.need - 1e-5


def without_idle_devices(freedom, layout):
    for part in layout.devices:
        freedom[..., part] = np.minimum(freedom[..., part], freedom[..., layout.close])
    return freedom


@settings(max_examples=12)
@given(seeds, models)
def test_no_cut_set_removes_a_working_state(seed, model):
    study = Study.of(tiny_grid(seed), model)
    working, cutsets = working_freedoms(study, (0, 0.4)), CutSets(study)
    nodes = Transport.of(study).graph.node_count
    sets = np.random.default_rng(seed).random((300, nodes)) < 0.5
    rows = [cutsets.cut(inside) for inside in (*sets, *~np.eye(nodes, dtype=bool))]
    assert any(row.need > 0 for row in rows)
    assert all(holds(row, working).all() for row in rows)


def random_freedom(study, random):
    layout, most = Layout.of(study.network), most_freedom(study)
    freedom = without_idle_devices(most * (random.random(layout.size) < 0.65), layout)
    freedom[layout.open] = np.maximum(freedom[layout.open], 1 - freedom[layout.close])
    flooded = study.network.at_buses(freedom[layout.light] == 0, elsewhere=False)
    freedom[layout.open][flooded[study.network.from_bus] | flooded[study.network.to_bus]] = 1
    freedom[layout.capacity] = most[layout.capacity] * random.choice([0, 0.4])
    return freedom


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_no_shedding_cut_removes_a_working_state(model):
    count = 0
    for seed in range(8):
        study, random = Study.of(tiny_grid(seed), model), np.random.default_rng(seed)
        space, working, scenarios = DesignSpace(study), working_freedoms(study, (0, 0.4)), [0, 1, 2]
        shedding = Shedding(space)
        for _ in range(5):
            point = space.investment.with_survivors(random.random(space.width) ** 3 * space.form.upper)
            cuts = shedding.separate(scenarios, space.freedoms(point), 2, 99, split=True)
            cuts += shedding.refute(scenarios, space.freedoms(space.rounded(point)), 2)
            assert all(holds(cut, working).all() for _, cut in cuts)
            count += len(cuts)
    assert count > 20


def test_no_pocket_row_removes_a_flow():
    """Any flow will do, with nodes that shed what it leaves them short of."""
    random, count = np.random.default_rng(0), 0
    sets = np.array(list(itertools.product([False, True], repeat=5)))
    for _ in range(60):
        lack, ends = random.uniform(-1, 2, 5), np.array([random.choice(5, 2, replace=False) for _ in range(7)]).T
        firm, capacity = np.triu(random.random((5, 5)) * (random.random((5, 5)) < 0.2), 1), random.uniform(0.2, 2, 7)
        need, tail, head = np.maximum(lack, 0), ends.ravel(), ends[::-1].ravel()
        grid = MergedGrid(need, np.maximum(-lack, 0), firm + firm.T, tail, head, np.tile(capacity, 2))
        point = need * random.random(5) / 3, random.random(5) / 9, np.minimum(1.3 * random.random(14) ** 3, 1)
        table, needs = grid.violated_rows(sets, *point)
        assert (table @ np.concatenate(point) < needs).all()
        for _ in range(200):
            way, carried = random.integers(-1, 2, 7), firm * random.choice([-1, 0, 1], (5, 5))
            y = np.append(way > 0, way < 0)
            flow = y * grid.capacity * np.minimum(2 * random.random(14), 1)
            short = lack + np.bincount(tail, flow, 5) - np.bincount(head, flow, 5) + carried.sum(1) - carried.sum(0)
            shed = np.clip(short, 0, need) * random.choice([0.5, 1, 1], 5)
            assert (table @ np.concatenate((shed, np.maximum(short - shed, 0), y)) >= needs - 1e-9).all()
        count += len(needs)
    assert count > 100


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_neither_a_region_nor_the_transport_model_refutes_a_working_state(model):
    count = 0
    for seed in range(8):
        study, random = Study.of(tiny_grid(seed), model), np.random.default_rng(seed)
        most, working, transport = most_freedom(study), working_freedoms(study, (0, 0.4)), Transport.of(study)
        assert all(transport.least_shortfall(one) < 1e-6 for one in working[:: 1 + len(working) // 20])
        for inner in np.array([[False, True, False], [False, False, True], [False, True, True]]):
            region = Region.of(study, inner)
            screen = Screen(region, most[region.entries], angles=False)
            cuts = [screen.refute(random_freedom(study, random)[region.entries], {}, 1e-4, 8) for _ in range(12)]
            assert all(holds(region.for_the_grid(cut), working).all() for cut in filter(None, cuts))
            count += sum(cut is not None for cut in cuts)
    assert count > 20


def test_pockets_cut_off_slivers_of_large_lines_that_every_cut_set_accepts():
    towns = "23456"
    buses = [plant("1"), *(bus(name, load_mw=10) for name in towns)]
    lines = [line(f"1-{name}", x=0.01, rating_mva=100, harden_cost=1) for name in towns]
    study = Study.of(instance(buses, lines, [[one.id for one in lines]]), "dc")
    layout, cutsets = Layout.of(study.network), CutSets(study)
    freedom = np.zeros(layout.size)
    freedom[layout.close] = 0.3
    for inside in itertools.product([False, True], repeat=6):
        assert cutsets.cut(np.array(inside)).deficit(freedom) <= 0
    ((_, row),) = Shedding(DesignSpace(study)).separate([0], freedom[None], 2, 9)
    assert row.weights[layout.close] / row.need == pytest.approx([1 / 4] * 5)  # a fifth of the load may be shed


@settings(max_examples=12)
@given(seeds, models)
def test_verdicts_match_brute_force_and_no_cover_removes_a_working_state(seed, model):
    study, random = Study.of(tiny_grid(seed), model), np.random.default_rng(seed)
    layout, most, working = Layout.of(study.network), most_freedom(study), working_freedoms(study, (0, 0.4))
    ladder, pool = Ladder(study, most), CutPool(layout)
    for trial in range(12):
        freedom = random_freedom(study, random)
        growth = random.permutation(np.flatnonzero((freedom < most)[layout.discrete]))
        works, exact = (working <= freedom).all(axis=1).any(), trial % 3 > 0
        effort = Effort(Depth.EXACT if exact else Depth.SCREEN, strong=True, lift=True)
        answer = ladder.solve(Subproblem(freedom, effort, for_sale=growth))
        if exact:
            assert (answer.operation is not None) == works
            assert bool(answer.cuts) != works
        for alternatives in answer.cuts:
            assert all(one.deficit(freedom) > 0 for one in alternatives)
            assert sum((holds(one, working) for one in alternatives), np.zeros(len(working))).all()
            pool.add([merge(alternatives)] if alternatives else [])
    fractional = most * np.minimum(random.uniform(0, 1.3, (20, layout.size)), 1) * (random.random(layout.size) < 0.7)
    for row, tightened in pool.separate(without_idle_devices(fractional, layout), most=100, violation=1e-6):
        assert tightened.deficit(fractional[row]) > 0
        assert holds(tightened, working).all()


@settings(max_examples=300)
@given(
    st.lists(st.floats(0, 1.5) | st.sampled_from([0.25, 0.5, 1 / 3]), min_size=9, max_size=9),
    st.lists(st.booleans(), min_size=8, max_size=8),
    st.floats(0.05, 1) | st.sampled_from([0.25, 0.5, 1 / 3]),
)
def test_covering_and_rounding_keep_every_whole_point(weights, granted, divisor):
    row = Cut(np.array([*weights[:8], 1 + weights[8]]), 1.0, Layout.sized(2, 0, 1))
    granted = np.array(granted) & (np.cumsum(row.weights[:8] * granted) < 0.99)
    tightened = row.beyond(granted).rounded(divisor)
    for whole in itertools.product([0, 1], repeat=8):
        close, _, *devices = np.reshape(whole, (4, 2))
        if (devices > close).any():
            continue
        least = max(row.deficit(np.array([*whole, 0])), 0) / row.weights[8]
        assert tightened.deficit(np.array([*whole, least])) <= 1e-9


def test_a_device_adds_nothing_to_a_line_that_meets_the_row_alone():
    close, opening, facts, pst = [1.2, 0.6], [0, 0], [0.9, 0.9], [0, 0.3]
    cover = Cut(np.array([*close, *opening, *facts, *pst]), 1.0, Layout.sized(2, 0, 0)).beyond(np.zeros(8, dtype=bool))
    assert cover.weights == pytest.approx([1, 0.6, 0, 0, 0, 0.4, 0, 0.3])


def test_rounding_counts_lines():
    row = Cut(np.array([0.4, 0.4, 0.4, 0.4]), 1.0, Layout.sized(1, 0, 0))
    assert row.rounded(0.4).weights == pytest.approx([1 / 3] * 4)
