"""Small studies that are easy to get wrong. The optima are those of an independent model on SCIP."""

import pytest

import orgdt
from orgdt.checks.relaxed.branching import branch_and_bound
from orgdt.grid.study import Study
from orgdt.search.master.space import DesignSpace
from orgdt.search.opening import freedoms_of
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
        ("mid-54089", "dc", 4_222_683),
        ("mid-54086", "dc", 2_747_985),
    ],
)
def test_the_optimum_is_found(name, model, cost):
    result = orgdt.solve(orgdt.read_instance(FAULTS / f"{name}.json"), model=model, ac="off", gap=1e-5, reasons=False)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("way", WAYS)
def test_every_method_sees_a_small_saving_beside_a_huge_price(backend, way):
    assert search(Study.of(orgdt.read_instance(FAULTS / "cost-spread.json"), "dc"), way).cost == pytest.approx(101)


def test_more_freedom_still_passes_where_a_warm_lp_gives_a_false_optimum():
    study = Study.of(orgdt.read_instance(FAULTS / "false-optimum.json"))
    bought = {"generation": {"0": 13.822285382403006}, "protect": {"A": 2.0, "B": 1.0}}
    freedom = freedoms_of(study, orgdt.Design(harden=("line 2", "idle 0"), **bought))[0]
    assert branch_and_bound(study, freedom, DesignSpace(study).investment.most).passes


def test_a_plan_on_which_cuts_stall_is_finished_by_the_milp():
    instance = orgdt.read_instance(FAULTS / "mid-58002.json")
    found = orgdt.plan(instance, [60_004_860, 98_181_331], model="dc", ac="off", reasons=False, workers=1, gap=1e-5)
    assert [one.status for one in found.points] == ["optimal"] * 3
    assert [one.loss for one in found.points[1:]] == pytest.approx([101_866_009, 101_373_270], rel=1e-5)


def test_a_loss_that_is_only_round_off_is_none_and_optimal():
    point = orgdt.plan(orgdt.read_instance(FAULTS / "cross-59018.json"), 594_507, risk="worst", ac="off").points[-1]
    assert (point.status, point.loss, point.bound) == ("optimal", 0, 0)


def test_no_design_on_the_way_buys_what_nothing_needs():
    """The grid lacks 477.6 MW, and no line is damaged. Four plants of 125 MW are known to work."""
    instance = orgdt.import_case(FAULTS / "10-short-of-generation.m", tables=[FAULTS / "calm.csv"])
    result = orgdt.solve(instance, gap=0.05)
    costs = [step.cost for step in result.history if step.cost is not None]
    assert 390.3e6 <= min(costs) <= max(costs) <= 408.9e6
    assert not result.design.harden
    assert all(reason.needed_by for reason in result.reasons)
