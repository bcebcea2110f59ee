"""Small studies that are easy to get wrong. The optima are those of an independent model on SCIP."""

import pytest

import orgdt
from tests.support import ROOT

FAULTS = ROOT / "tests" / "faults"


@pytest.mark.parametrize(
    ("name", "model", "cost"),
    [
        ("cost-spread", "dc", 101),
        ("crash-suggest", "dc", 3_195_477),
        ("qc-shortfall", "qc", 1_401_615),
        ("slow-no-design", "dc", 1_471_626),
    ],
)
def test_the_optimum_is_found(name, model, cost):
    result = orgdt.solve(orgdt.read_instance(FAULTS / f"{name}.json"), model=model, ac="off", gap=1e-5, reasons=False)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("time_limit", [6, 12])
def test_a_run_that_is_cut_short_buys_nothing_needless(time_limit):
    instance = orgdt.import_case(FAULTS / "10-short-of-generation.m", tables=[FAULTS / "calm.csv"])
    result = orgdt.solve(instance, time_limit=time_limit)
    assert 390.3e6 <= result.cost <= 408.9e6
