"""Discrete states for the AC tests: each is the (study, freedom, topology) that `recover` takes."""

from importlib.util import find_spec

import numpy as np
import pytest

from orgdt import Design
from orgdt.grid.islands import islands
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.study import Study
from tests.support import bus, instance, line, plant

needs_ipopt = pytest.mark.skipif(find_spec("cyipopt") is None, reason="needs cyipopt")
on_both_solvers = pytest.mark.parametrize("solver", [pytest.param("ipopt", marks=needs_ipopt), "scipy"])


def state(case, design=None, *, scenario=0, dark=(), **choices):
    """Every available line between lit buses is on, and every FACTS device on such a line."""
    study = Study.of(case, **choices)
    network = study.network
    freedom = Freedom.of(study, design or Design(), study.damage[scenario])
    lit = np.array([one.id not in dark for one in case.buses]) & freedom.unflooded(network)
    on = freedom.may_close & lit[network.from_bus] & lit[network.to_bus]
    return study, freedom, Topology(on=on, compensated=on & freedom.may_compensate, lit=lit)


def storm_state(case, design, scenario):
    """Every available line is on, but for the islands that have no generator, which are dark."""
    study, _, topology = state(case, design, scenario=scenario)
    network, on = study.network, topology.on
    island = islands(network.bus_count, network.from_bus[on], network.to_bus[on])
    supplied = np.bincount(island, network.gen_p_max)[island] > 0
    dark = [bus.id for bus, lit in zip(case.buses, supplied, strict=True) if not lit]
    return state(case, design, scenario=scenario, dark=dark)


def partial_design(case):
    names = [line.id for line in case.lines if line.build_cost is None]
    return Design(harden=tuple(names[::3] + names[1::3]), facts=tuple(names[::7]), pst=tuple(names[3::9]))


EVERY_DEVICE = Design(facts=("1-2b",), pst=("2-3",), generation={"3": 10})


def every_feature():
    """Two islands, a lone bus and a dark one, with each kind of line, load and device."""
    buses = [
        plant("1", shunt_mw=2),
        bus("2", load_mw=60, load_mvar=20, critical=True, shunt_mvar=15),
        bus("3", load_mw=50, load_mvar=-10, shunt_mw=1, shunt_mvar=-8),
        bus("dark", load_mw=5, load_mvar=1, shunt_mvar=5),
        plant("4", v_min=1.02, v_max=1.02),
        bus("5", load_mw=30, load_mvar=10),
        bus("6", load_mw=-10, load_mvar=5, critical=True),
        bus("lone"),
    ]
    lines = [
        line("1-2a", b=0.05, rating_mva=60),
        line("1-2b", x=0.2, rating_mva=90),
        line("2-3", b=0.02, rating_mva=40),
        line("3-1", r=0.002, b=0.03, tap=1.03, shift_deg=4),
        line("3-dark"),
        line("4-5", b=0.04, tap=0.98, rating_mva=80),
        line("6-5"),
    ]
    return state(instance(buses, lines, storms=[["3-dark"]]), EVERY_DEVICE, dark=["dark"])
