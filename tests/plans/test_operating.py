"""Given designs, operated for the least loss."""

from dataclasses import replace

import pytest

from orgdt import Design, Scenario, read_instance
from orgdt.grid.study import Study
from orgdt.jobs.operating import operate_designs
from orgdt.runtime.workers import Workers
from tests.plans.feeder import feeder
from tests.support import SHARED, needs_shared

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


@needs_shared
def test_a_mild_storm_on_which_the_quick_flow_does_not_settle_is_no_blackout():
    damaged = """7104-7002 7038-7184 7040-7077 7040-7077b 7041-7238 7205-7073 7206-7078 7083-7184 7085-7244 7085-7244b
    7304-7095 7105-7205 7125-7331 7126-7332 7156-7367 7156-7367b 7393-7203 7263-7204 7204-7428 7214-7257 7226-7240
    7339-7247 7312-7252 7273-7405 7302-7426 7320-7422 7380-7363 8143-8032"""
    texas = read_instance(SHARED / "texas" / "texas-ike.json")
    grid = replace(texas, scenarios=(Scenario(id="mild", damaged=tuple(damaged.split())),), storm_paths=())
    ((loss,),) = operate_designs(Study.of(grid), [Design()], workers=Workers(1)).losses
    assert loss.ac is not None and sum(loss.lost_mw.values()) < 50
