"""`scripts/check_odd_studies.py` runs the same check on thousands."""

from hypothesis import given, settings

from tests.odd_studies import check, odd_studies


@settings(max_examples=40)
@given(odd_studies())
def test_auto_matches_enumeration_and_evaluate_refutes_nothing(odd):
    check(odd)
