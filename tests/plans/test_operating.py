"""Given designs, operated for the least loss."""

from dataclasses import replace

import pytest

from orgdt import Design, LostLoadValue
from orgdt.grid.study import Study
from orgdt.jobs.operating import operate_designs
from orgdt.runtime.workers import Workers
from tests.plans.feeder import feeder

HARDENED = Design(harden=("1-2",))


def test_each_design_loses_the_load_that_is_cut_off():
    grid = feeder([["1-2"], [], ["1-2", "1-3"], ["1-2"]])
    grid = replace(grid, scenarios=(*grid.scenarios[:3], replace(grid.scenarios[3], hours=2)))
    counts = []
    found = operate_designs(Study.of(grid), [Design(), HARDENED], workers=Workers(1), on_progress=counts.append)
    assert (found.stopped_by, counts) == (None, [1, 2, 3, 4])
    without, hardened = ([one.lost_mwh for one in losses] for losses in found.losses)
    assert without == pytest.approx([40 * 24, 0, 70 * 24, 40 * 2], abs=0.1)
    assert hardened == pytest.approx([0, 0, 30 * 24, 0], abs=0.1)
    assert all(one.ac is not None for losses in found.losses for one in losses)

    # The hardened line is on in these states, which no design without it may copy.
    again = operate_designs(Study.of(grid), [Design()], hints=found.losses[1], workers=Workers(2))
    assert [one.lost_mwh for one in again.losses[0]] == pytest.approx(without, abs=0.1)


@pytest.mark.parametrize(("critical_first", "shed_at", "value"), [(False, "2", 100), (True, "3", 900)])
def test_critical_load_can_come_first_whatever_it_is_worth(critical_first, shed_at, value):
    grid = feeder([[]], mw=50, lost_load_value=LostLoadValue(critical=100, other=900))
    ((storm,),) = operate_designs(Study.of(grid), [Design()], critical_first=critical_first).losses
    assert storm.lost_mw[shed_at] == pytest.approx(20, abs=0.1)
    assert storm.loss == pytest.approx(20 * 24 * value, rel=0.01)


def test_a_run_with_no_time_has_no_losses():
    found = operate_designs(Study.of(feeder([["1-2"]])), [Design(), HARDENED], time_limit=1e-6)
    assert (found.losses, found.stopped_by) == (((), ()), "time_limit")
