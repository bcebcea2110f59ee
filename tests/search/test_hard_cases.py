"""Small studies that are easy to get wrong. The optima are those of an independent model on SCIP."""

import pytest

import orgdt
from orgdt.grid.study import Study
from tests.search.support import WAYS, search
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


@pytest.mark.parametrize("way", WAYS)
def test_every_method_sees_a_small_saving_beside_a_huge_price(backend, way):
    assert search(Study.of(orgdt.read_instance(FAULTS / "cost-spread.json"), "dc"), way).cost == pytest.approx(101)


def test_no_design_on_the_way_buys_what_nothing_needs():
    """The grid lacks 477.6 MW, and no line is damaged. Four plants of 125 MW are known to work."""
    instance = orgdt.import_case(FAULTS / "10-short-of-generation.m", tables=[FAULTS / "calm.csv"])
    result = orgdt.solve(instance, gap=0.05)
    costs = [step.cost for step in result.history if step.cost is not None]
    assert 390.3e6 <= min(costs) <= max(costs) <= 408.9e6
    assert not result.design.harden
    assert all(reason.needed_by for reason in result.reasons)
