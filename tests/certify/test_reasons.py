import pytest

from orgdt import Design
from orgdt.checks.pricing import price_scenarios
from orgdt.grid.study import Study
from orgdt.jobs.solve.reasons import Explainer
from orgdt.runtime.clock import after
from orgdt.runtime.executors import Executor
from orgdt.search.record import Incumbent
from tests.certify.grids import feeder, parallel


def reasons(grid, design, model="qc", seconds=60, **choices):
    study = Study.of(grid, model, **choices)
    prices = price_scenarios(study, design, range(len(grid.scenarios)), Executor())
    incumbent = Incumbent(design, design.cost(grid), tuple(one.operation for one in prices.values()))
    return Explainer(study, incumbent, False, Executor(), after(seconds)).explain(60)


def needs(reason):
    return [(need.scenario, need.under, pytest.approx(need.short_mw, abs=0.01)) for need in reason.needed_by]


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_each_upgrade_names_the_scenarios_that_need_it(model):
    line, generator = reasons(feeder(), Design(harden=("1-2",), generation={"3": 30}), model)
    assert needs(line) == [("s1", model, 50)]
    assert needs(generator) == [("s2", model, 30)]
    assert not (line.unsettled or generator.unsettled or line.only_under_ac)


def test_a_line_that_is_not_built_takes_its_hardening_with_it_and_the_worst_need_is_first():
    built, hardened = reasons(feeder([["1-3", "2-3"], ["1-2"]]), Design(build=("2-3",), harden=("2-3",)))
    assert needs(built) == [("s2", "qc", 50), ("s1", "qc", 30)]
    assert needs(hardened) == [("s1", "qc", 30)]


def test_of_two_upgrades_that_stand_in_for_each_other_the_dearer_is_dropped():
    (kept,) = reasons(feeder([["1-3"]]), Design(harden=("1-3",), generation={"3": 30}))
    assert (kept.upgrade.kind, needs(kept)) == ("harden", [("s1", "qc", 30)])


def test_a_committed_upgrade_is_kept_though_it_is_needless():
    design = Design(harden=("1-3",), generation={"3": 30})
    found = reasons(feeder([["1-3"]]), design, committed=design)
    assert [(reason.needed_by, reason.unsettled) for reason in found] == [((), ())] * 2


def test_a_need_that_only_the_angles_show_is_found():
    (switch,) = reasons(parallel(switch_cost=1), Design(switch=("1-2b",)), "dc")
    assert needs(switch) == [("s1", "dc", 30)]


def test_without_time_the_scenarios_that_use_an_upgrade_are_unsettled():
    first, _ = reasons(feeder(), Design(harden=("1-2", "1-3")), seconds=0)
    assert (first.needed_by, first.unsettled) == ((), ("s1",))
