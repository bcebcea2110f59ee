"""No row that the search learns removes a working design, against brute force on tiny grids."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from orgdt.search.examiner import Examiner, Question
from orgdt.search.pockets import Pockets

from orgdt.checks.cut import Cut, merge
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.pool import CutPool
from tests.support import bus, instance, line, plant
from tests.tiny import most_freedom, tiny_grid, working_freedoms

seeds, models = st.integers(0, 10_000), st.sampled_from(["qc", "qc", "dc"])


def holds(requirement, working):
    return working @ requirement.weights >= requirement.need - 1e-5


def without_idle_devices(freedom, layout):
    for part in layout.devices:
        freedom[..., part] = np.minimum(freedom[..., part], freedom[..., layout.close])
    return freedom


@settings(max_examples=12)
@given(seeds, models)
def test_no_cut_set_removes_a_working_state(seed, model):
    study = Study.of(tiny_grid(seed), model)
    working, cutsets = working_freedoms(study, (0, 0.4)), CutSets(study)
    rows = [cutsets.requirement(np.array(inside)) for inside in itertools.product([False, True], repeat=3)]
    assert any(row.need > 0 for row in rows)
    assert all(holds(row, working).all() for row in rows)


@settings(max_examples=12)
@given(seeds, models)
def test_no_pocket_row_removes_a_working_state(seed, model):
    study = Study.of(tiny_grid(seed), model)
    working, pockets = working_freedoms(study, (0, 0.4)), Pockets(study)
    partitions = map(np.array, itertools.product(range(-1, 3), repeat=3))
    rows = [pockets.requirement(pocket, groups) for pocket in partitions for groups in (1, 2)]
    assert any(row.need > 0 for row in rows)
    assert all(holds(row, working).all() for row in rows)


def test_pockets_cut_off_slivers_of_large_lines_that_every_cut_set_accepts():
    towns = "23456"
    buses = [plant("1"), *(bus(name, load_mw=10) for name in towns)]
    study = Study.of(instance(buses, [line(f"1-{name}", x=0.01, rating_mva=100) for name in towns]), "dc")
    layout, cutsets = Layout.of(study.network), CutSets(study)
    freedom = np.zeros(layout.size)
    freedom[layout.close] = 0.3
    for inside in itertools.product([False, True], repeat=6):
        assert cutsets.requirement(np.array(inside)).deficit(freedom) <= 0
    (row,) = Pockets(study).separate(freedom[None])
    assert row.weights[layout.close] / row.need == pytest.approx([1 / 4] * 5)  # a fifth of the load may be shed


@settings(max_examples=12)
@given(seeds, models)
def test_verdicts_match_brute_force_and_no_cover_removes_a_working_state(seed, model):
    study, random = Study.of(tiny_grid(seed), model), np.random.default_rng(seed)
    layout, most, working = Layout.of(study.network), most_freedom(study), working_freedoms(study, (0, 0.4))
    examiner, library = Examiner(study, most), CutPool(layout)
    for trial in range(12):
        freedom = without_idle_devices(most * (random.random(layout.size) < 0.65), layout)
        freedom[layout.open] = np.maximum(freedom[layout.open], 1 - freedom[layout.close])
        freedom[layout.capacity] = most[layout.capacity] * random.choice([0, 0.4])
        growth = random.permutation(np.flatnonzero((freedom < most)[layout.discrete]))
        works, exact = (working <= freedom).all(axis=1).any(), trial % 3 > 0
        answer = examiner.answer(Question(freedom, growth, exact, seconds=np.inf))
        if exact:
            assert (answer.operation is not None) == works
            assert bool(answer.lessons) != works
        for alternatives in answer.lessons:
            assert all(one.deficit(freedom) > 0 for one in alternatives)
            assert sum((holds(one, working) for one in alternatives), np.zeros(len(working))).all()
            library.add([merge(alternatives)] if alternatives else [])
    fractional = most * np.minimum(random.uniform(0, 1.3, (20, layout.size)), 1) * (random.random(layout.size) < 0.7)
    for row, tightened in library.separate(without_idle_devices(fractional, layout), most=100, violation=1e-6):
        assert tightened.deficit(fractional[row]) > 0
        assert holds(tightened, working).all()


@settings(max_examples=300)
@given(
    st.lists(st.floats(0, 1.5) | st.sampled_from([0.25, 0.5, 1 / 3]), min_size=9, max_size=9),
    st.lists(st.booleans(), min_size=8, max_size=8),
    st.floats(0.05, 1) | st.sampled_from([0.25, 0.5, 1 / 3]),
)
def test_covering_and_rounding_keep_every_whole_point(weights, granted, divisor):
    row = Cut(np.array([*weights[:8], 1 + weights[8]]), 1.0, 8)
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
    cover = Cut(np.array([*close, *opening, *facts, *pst]), 1.0, 8).beyond(np.zeros(8, dtype=bool))
    assert cover.weights == pytest.approx([1, 0.6, 0, 0, 0, 0.4, 0, 0.3])


def test_rounding_counts_lines():
    row = Cut(np.array([0.4, 0.4, 0.4, 0.4]), 1.0, 4)
    assert row.rounded(0.4).weights == pytest.approx([1 / 3] * 4)
