"""The pool's covers and roundings, and the master's rows, keep points that are known to work."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt.checks.cut import GRANTED, Cut
from orgdt.checks.relaxed.screen import Screen
from orgdt.formulation.freedom import Layout
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.pool import CutPool
from tests.cuts.audit import TOLERANCE, Audit, witnesses


def cuts_at(known, freedoms):
    """Cut-sets, whose weights are ratings, and Benders cuts, whose weights are anything."""
    screen = Screen(known.study, known.space.investment.most, angles=False)
    benders = (screen.refute(freedom, {}, 1e-4, 4) for freedom in freedoms[:2])
    return [*CutSets(known.study).separate(freedoms)[:30], *filter(None, benders)]


def test_covers_and_roundings_from_the_pool_keep_the_witness():
    audit = Audit()
    for known in witnesses(32, (6, 10)):
        freedoms = np.array([known.slivers(), *(known.fractional_freedom(storm) for storm in (0, 0, 0, 1, 2))])
        pool, cuts = CutPool(known.space.layout), cuts_at(known, freedoms[::-1])
        pool.add(cuts)
        assert not pool.unmet(known.needs[None])
        for freedom in freedoms:
            granted = freedom[known.space.layout.discrete] > GRANTED
            covers = [one.beyond(granted) for one in cuts if one.weights[: one.discrete] @ granted < one.need]
            for _, cut in pool.separate(freedom[None], 40, 1e-3):
                plain = any(np.allclose(cut.weights, one.weights) for one in covers)
                audit.separates(known, cut, freedom, "covers" if plain else "roundings")
                audit["that no pooled cut implies"] += not pool.unmet(freedom[None])
    audit.saw(covers=420, tight_covers=200, roundings=58, tight_roundings=30, that_no_pooled_cut_implies=19)


def test_the_master_gives_each_design_the_freedom_that_the_rules_do():
    audit = Audit()
    for known in witnesses(40, (6, 10)):
        space = known.space
        for design in (known.design, known.rival(), known.rival()):
            point = space.point_of(design)
            assert space.form.inequalities.slack(point).min() >= -TOLERANCE
            for storm in range(3):
                freedom = known.freedom(design, storm)
                assert space.freedoms(point, storm) == pytest.approx(freedom)
                assert (space.least_freedom(storm) <= freedom).all()
                assert (freedom <= space.investment.most_freedom(storm) + TOLERANCE).all()
            audit.update({one.kind for one in design})
    audit.saw(build=47, harden=59, switch=41, facts=52, pst=44, generation=39, protect=24)


def test_the_masters_rows_keep_the_witness_with_generation_pooled_or_not():
    audit = Audit()
    for known in witnesses(24, (5, 9)):
        space, working = known.space, known.space.point_of(known.design)
        for storm in known.survived:
            rival = known.rival()
            freedom, failing = known.freedom(rival, storm), space.point_of(rival)
            for cut in (one for one in cuts_at(known, freedom[None]) if one.deficit(freedom) > 1e-4):
                plain, pooled = space.row(storm, cut), space.row(storm, cut, dear=0)
                assert plain.slack(failing) == pytest.approx(-cut.deficit(freedom) / cut.need)
                audit.slack(known, plain.slack(working)[0], "rows")
                if space.total in pooled.columns:
                    assert not np.isin(space.megawatts, pooled.columns).any()
                    audit.slack(known, pooled.slack(working)[0], "pooled rows")
                    assert pooled.slack(working) >= plain.slack(working) - TOLERANCE
                    if not rival.generation:
                        assert pooled.slack(failing) < 0
                        audit["pooled rows that remove the rival"] += 1
    audit.saw(rows=125, tight_rows=9, pooled_rows=75, tight_pooled_rows=7, pooled_rows_that_remove_the_rival=30)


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
    whole = np.array(list(itertools.product([0, 1], repeat=8)))
    whole = whole[(whole[:, 4:] <= np.tile(whole[:, :2], 2)).all(axis=1)]  # a device comes only with its line
    least = np.maximum(row.need - whole @ row.weights[:8], 0) / row.weights[8]
    assert (np.column_stack((whole, least)) @ tightened.weights >= tightened.need - 1e-9).all()


def test_a_device_adds_nothing_to_a_line_that_meets_the_row_alone():
    close, opening, facts, pst = [1.2, 0.6], [0, 0], [0.9, 0.9], [0, 0.3]
    cover = Cut(np.array([*close, *opening, *facts, *pst]), 1.0, Layout.sized(2, 0, 0)).beyond(np.zeros(8, dtype=bool))
    assert cover.weights == pytest.approx([1, 0.6, 0, 0, 0, 0.4, 0, 0.3])


def test_rounding_counts_lines():
    row = Cut(np.array([0.4, 0.4, 0.4, 0.4]), 1.0, Layout.sized(1, 0, 0))
    assert row.rounded(0.4).weights == pytest.approx([1 / 3] * 4)
