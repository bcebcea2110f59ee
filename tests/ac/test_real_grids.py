"""Recovery on real grids, checked against work from elsewhere."""

import runpy
from dataclasses import asdict

import numpy as np
import pytest

from orgdt import read_instance
from orgdt.ac import recover
from orgdt.ac.flows import LineEnds
from orgdt.grid.result import BusPoint
from orgdt.io.instance_file import encode_instance
from tests.ac.states import (
    EVERY_DEVICE,
    every_feature,
    needs_ipopt,
    on_both_solvers,
    partial_design,
    state,
    storm_state,
)
from tests.pglib import pglib_instance, read_case
from tests.support import INSTANCES, SHARED, needs_shared


def reference_faults(study, freedom, topology, design, point, scenario=0):
    checker = runpy.run_path(SHARED / "tools" / "check_result.py")
    case = encode_instance(study.instance)
    result = {"design": asdict(design), "study": {"load_scale": 1, "angle_limit_deg": study.angle_limit_deg}}
    operation = {
        "lines_on": study.line_ids(topology.on),
        "facts_on": study.line_ids(topology.compensated),
        "dark": [bus.id for bus, lit in zip(study.instance.buses, topology.lit, strict=True) if not lit],
        "ac": asdict(point),
    }
    return list(checker["scenario_faults"](case, result, case["scenarios"][scenario], operation, point.meets_service))


@needs_shared
@on_both_solvers
def test_a_point_with_every_feature_passes_the_reference_checker(solver):
    assert reference_faults(*every_feature(), EVERY_DEVICE, recover(*every_feature(), solver=solver).point) == []


@needs_shared
@on_both_solvers
@pytest.mark.parametrize(("name", "storms"), [("rts24-d50", 4), ("rts24-d70-full", 4), ("rts73-d50-full", 2)])
def test_points_in_storms_pass_the_reference_checker(solver, name, storms):
    case = read_instance(SHARED / "instances" / f"{name}.json")
    design = partial_design(case)
    for scenario in range(storms):
        fixed = storm_state(case, design, scenario)
        assert reference_faults(*fixed, design, recover(*fixed, solver=solver).point, scenario) == []


@needs_ipopt
def test_both_solvers_find_the_same_shortfalls_in_twenty_storms():
    case = read_instance(INSTANCES / "rts24-d70-full.json")
    verdicts = set()
    for scenario in range(20):
        fixed = storm_state(case, partial_design(case), scenario)
        first, second = (recover(*fixed, solver=solver).point for solver in ("ipopt", "scipy"))
        assert asdict(first.shed_pct) == pytest.approx(asdict(second.shed_pct), abs=0.01)
        assert first.meets_service == second.meets_service == (first.shortfall.total + second.shortfall.total == 0)
        verdicts.add(first.meets_service)
    assert verdicts == {True, False}


def pypower_flow(name, point):
    """PYPOWER's power flow on the case's own branch table, from a flat start, given `point`'s dispatch."""
    api = pytest.importorskip("pypower.api")
    from pypower import idx_bus, idx_gen

    case = read_case(name)
    at = {key: np.array([getattr(bus, key) for bus in point.buses.values()]) for key in BusPoint.__annotations__}
    buses = case.bus.to_numpy(dtype=float, copy=True)
    buses[:, idx_bus.PD], buses[:, idx_bus.QD] = at["served_mw"], at["served_mvar"]
    buses[:, [idx_bus.GS, idx_bus.BS]] *= at["shunt_on"][:, None]
    buses[:, idx_bus.VM], buses[:, idx_bus.VA] = 1, 0
    sites = np.flatnonzero(case.bus.BUS_I.isin(case.gen.GEN_BUS[case.gen.GEN_STATUS > 0]))
    plants = np.zeros((len(sites), 21))
    plants[:, idx_gen.GEN_BUS], plants[:, idx_gen.GEN_STATUS] = buses[sites, idx_bus.BUS_I], 1
    plants[:, idx_gen.PG], plants[:, idx_gen.VG] = at["gen_mw"][sites], at["vm"][sites]
    tables = {"bus": buses, "gen": plants, "branch": case.branch.to_numpy(dtype=float, copy=True)}
    options = api.ppoption(VERBOSE=0, OUT_ALL=0)
    solved, converged = api.runpf({"version": "2", "baseMVA": case.baseMVA, **tables}, options)
    assert converged
    return solved, at


# PYPOWER uses numpy's matrix class, which numpy discourages.
@pytest.mark.filterwarnings("ignore:the matrix subclass:PendingDeprecationWarning")
@on_both_solvers
@pytest.mark.parametrize("name", ["case14_ieee", "case89_pegase", "case118_ieee", "case300_ieee"])
def test_voltages_and_flows_agree_with_pypower(solver, name):
    study, freedom, topology = state(pglib_instance(name))
    point = recover(study, freedom, topology, solver=solver).point
    assert point.shortfall.total == 0  # PGLib's cases are feasible at full load
    solved, at = pypower_flow(name, point)
    from pypower.idx_brch import PF, PT, QF, QT
    from pypower.idx_bus import VA, VM

    assert at["vm"] == pytest.approx(solved["bus"][:, VM], abs=1e-6)
    assert at["va_deg"] == pytest.approx(solved["bus"][:, VA] - solved["bus"][0, VA], abs=1e-4)

    network, va, branches = study.network, np.radians(at["va_deg"]), solved["branch"]
    ends = LineEnds.of(network, topology)
    angle = np.tile(va[network.from_bus] - va[network.to_bus] - network.shift, 2)
    ours = network.base_mva * ends.power(at["vm"][ends.near], at["vm"][ends.far], angle)
    assert ours == pytest.approx((branches[:, [PF, PT]] + 1j * branches[:, [QF, QT]]).T.ravel(), abs=1e-3)


@pytest.mark.parametrize("name", ["case89_pegase", "case300_ieee"])
def test_the_compared_cases_have_taps_shifts_and_shunts(name):
    network = state(pglib_instance(name))[0].network
    assert (network.tap != 1).any() and network.shift.any() and network.shunt_g.any() and network.shunt_b.any()
