"""Given designs, operated for the least loss."""

from dataclasses import replace

import pytest

from orgdt import Design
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


def test_a_run_with_no_time_has_no_losses():
    found = operate_designs(Study.of(feeder([["1-2"]])), [Design(), HARDENED], time_limit=1e-6)
    assert (found.losses, found.stopped_by) == (((), ()), "time_limit")
