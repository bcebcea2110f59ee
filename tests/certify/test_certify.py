from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt import Design
from orgdt.ac import verify
from orgdt.ac.recovery import verified
from orgdt.checks.pricing import price_scenarios
from orgdt.cli.main import main
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import read_checkpoint
from orgdt.runtime.clock import NEVER, OutOfTime, after
from orgdt.runtime.executors import Executor
from orgdt.search.certifying import certify
from orgdt.search.record import Incumbent
from tests.certify.grids import parallel
from tests.search.support import parts_for


def certified(grid, design=None, *, deadline=NEVER, **choices):
    """Certifies, in this process, a design that passes the model."""
    study, design = Study.of(grid, **choices), design or Design()
    prices = price_scenarios(study, design, range(len(grid.scenarios)), Executor())
    operations = tuple(one.operation for one in prices.values())
    assert all(operation.passes for operation in operations)
    parts = parts_for(study, gap=1e-3, deadline=deadline)
    certify(parts.store, parts.checker, Incumbent(design, design.cost(grid), operations), parts.record, 0.0)
    found = parts.record.incumbent
    assert parts.record.bound == study.committed.cost(grid)
    assert len(found.operations) == len(study.stages)
    for scenario, operation in enumerate(found.operations):
        freedom = Freedom.of(study, found.design, study.damage[scenario])
        assert verified(study, freedom, operation.topology, operation.dispatch).point.meets_service
    return found


def with_generator(grid):
    return replace(grid, buses=(grid.buses[0], replace(grid.buses[1], site_cost=10, mw_cost=1, new_max_mw=100)))


def test_other_switching_is_tried_before_anything_is_bought():
    design = Design(harden=("1-2b",))
    found = certified(parallel([["1-2b"]], harden_cost=7, switch_cost=1), design)
    assert found.design == Design()  # a damaged line may be opened, and then its hardening is idle
    assert found.operations[0].topology.on.tolist() == [True, False]


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_a_design_that_works_is_kept(model):
    assert certified(parallel(load_mw=100, switch_cost=1), model=model).cost == 0


@pytest.mark.parametrize(
    ("offers", "cure"),
    [
        ({"switch_cost": 5, "pst_cost": 9}, Design(switch=("1-2b",))),
        ({"switch_cost": 9, "pst_cost": 5}, Design(pst=("1-2b",))),
    ],
)
def test_the_cheapest_cure_is_bought(offers, cure):
    assert certified(parallel(**offers)).design == cure


def test_facts_on_the_strong_line_is_seen_as_a_cure():
    grid = parallel(switch_cost=9)
    grid = replace(grid, lines=(replace(grid.lines[0], facts_cost=5), grid.lines[1]))
    assert certified(grid).design == Design(facts=("1-2",))


def test_generation_is_sized_to_what_the_lines_cannot_bring():
    # The lines carry 60 MW each, less 0.36 MW of losses.
    assert certified(with_generator(parallel())).design.generation["2"] == pytest.approx(30.72, abs=0.1)


def test_what_has_become_needless_is_dropped_unless_it_is_committed():
    grid, design = parallel(switch_cost=5, harden_cost=50), Design(harden=("1-2b",))
    assert certified(grid, design).design == Design(switch=("1-2b",))
    assert certified(grid, design, committed=design).design == replace(design, switch=("1-2b",))


def test_what_is_ruled_out_is_no_cure():
    found = certified(parallel(switch_cost=5, pst_cost=9), ruled_out=Design(switch=("1-2b",)))
    assert found.design == Design(pst=("1-2b",))


def test_a_dc_design_gets_the_reactive_support_that_it_lacks():
    grid = with_generator(parallel(load_mw=20))
    buses = (replace(grid.buses[0], gen_max_mvar=0), replace(grid.buses[1], load_mvar=10, gen_max_mvar=0))
    # A new generator gives half its size in MVAr.
    assert certified(replace(grid, buses=buses), model="dc").design.generation["2"] == pytest.approx(20, abs=0.1)


def test_running_out_of_time_is_no_verdict():
    with pytest.raises(OutOfTime):
        certified(parallel(switch_cost=5), deadline=after(0))


def test_the_command_certifies_without_raising_the_bound(tmp_path, capsys):
    grid, path, out, saved = parallel(switch_cost=5), *(str(tmp_path / name) for name in "ios")
    orgdt.write_instance(grid, path)
    assert main(["solve", path, "--ac", "certify", "--out", out, "--checkpoint", saved]) == 0
    result, study = orgdt.read_result(out), Study.of(grid)
    assert (result.status, result.cost, result.bound) == ("feasible", 5, 0)
    assert (result.certification.certified, result.certification.model_cost) == (True, 0)
    assert (read_checkpoint(saved, study).bound, read_checkpoint(saved, study).design) == (0, Design())
    (scenario,) = result.scenarios
    state = Topology(study.line_mask(scenario.lines_on), np.zeros(2, dtype=bool), np.ones(2, dtype=bool))
    assert not list(verify.faults(study, Freedom.of(study, result.design, study.damage[0]), state, scenario.ac))
    (reason,) = result.reasons
    assert reason.only_under_ac
    assert reason.needed_by[0].short_mw == pytest.approx(30.72, abs=0.1)
    assert "needed only under AC" in capsys.readouterr().out


def test_the_command_says_so_where_nothing_is_certified(tmp_path, capsys):
    path, out = str(tmp_path / "i.json"), str(tmp_path / "o.json")
    orgdt.write_instance(parallel(), path)
    assert main(["solve", path, "--ac", "certify", "--out", out]) == 5
    result = orgdt.read_result(out)
    assert (result.status, result.design, result.certification.certified) == ("feasible", Design(), False)
    assert not result.scenarios[0].ac.meets_service
    assert "NOT CERTIFIED" in capsys.readouterr().out
