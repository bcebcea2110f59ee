"""`scripts/check_odd_studies.py` runs the same check on thousands."""

import pytest
from hypothesis import given, settings

from orgdt.grid.study import Study
from tests.enumeration import cheapest_cost
from tests.odd_studies import check, odd_studies
from tests.support import bus, instance, line


@settings(max_examples=40)
@given(odd_studies())
def test_auto_matches_enumeration_and_evaluate_refutes_nothing(odd):
    check(odd)


def test_enumeration_sizes_a_cheap_generator_beside_a_dear_one():
    cheap = bus("1", load_mw=50, critical=True, site_cost=10, mw_cost=0.01, new_max_mw=200)
    dear = bus("2", site_cost=1e6, mw_cost=1e7, new_max_mw=200)
    grid = instance([cheap, dear], [line("1-2")], [["1-2"]])
    assert cheapest_cost(Study.of(grid, "qc"), forgiven=0.0) == pytest.approx(10 + 0.01 * 0.99 * 50)
