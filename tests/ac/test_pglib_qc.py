"""Our `qc` rows against the baseline of PGLib-OPF v23.07 (CC BY 4.0), whose figures these are."""

import pytest

from tests.pglib import qc_cost_bound

# The AC cost in $/h, and the QC gap in percent.
PUBLISHED = {
    "case3_lmbd": (5.8126e3, 1.22),
    "case5_pjm": (1.7552e4, 14.55),
    "case14_ieee": (2.1781e3, 0.11),
    "case24_ieee_rts": (6.3352e4, 0.02),
    "case30_as": (8.0313e2, 0.06),
    "case30_ieee": (8.2085e3, 18.81),
    "case39_epri": (1.3842e5, 0.55),
    "case57_ieee": (3.7589e4, 0.16),
    "case118_ieee": (9.7214e4, 0.79),
    "case24_ieee_rts__api": (1.6122e5, 6.96),
    "case3_lmbd__sad": (5.9593e3, 1.42),
    "case5_pjm__sad": (2.6109e4, 0.99),
    "case24_ieee_rts__sad": (7.6918e4, 2.93),
    "case30_ieee__sad": (8.2085e3, 5.94),
}


def gap_pct(name, ac_cost):
    return 100 * (1 - qc_cost_bound(name) / ac_cost)


@pytest.mark.parametrize("name", PUBLISHED)
def test_qc_bounds_the_ac_cost_with_the_published_gap(name):
    ac_cost, qc_gap = PUBLISHED[name]
    gap = gap_pct(name, ac_cost)
    assert gap > 0
    assert gap == pytest.approx(qc_gap, abs=0.05)


def test_the_one_case_that_differs_lies_between_the_published_qc_and_soc_gaps():
    assert 5.63 < gap_pct("case3_lmbd__api", 1.1242e4) < 9.32
