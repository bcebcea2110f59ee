"""Paths and small builders that the tests share."""

from pathlib import Path

import pytest

from orgdt import Bus, Instance, Line, Scenario, Service

ROOT = Path(__file__).resolve().parent.parent
INSTANCES = ROOT / "instances"
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs the shared reference data beside the checkout")


def bus(name, **keys):
    return Bus(id=name, **{"v_min": 0.95, "v_max": 1.05, **keys})


def plant(name, mw=300, **keys):
    return bus(name, **{"gen_max_mw": mw, "gen_min_mvar": -mw / 2, "gen_max_mvar": mw / 2, **keys})


def line(name, **keys):
    """`line("1-2b")` joins buses 1 and 2."""
    start, end = name.rstrip("abc").split("-")
    return Line(id=name, from_bus=start, to_bus=end, **{"r": 0.01, "x": 0.1, **keys})


def instance(buses, lines, storms=((),), **keys):
    defaults = {
        "name": "test",
        "base_mva": 100,
        "angle_limit_deg": 15,
        "phase_shift_limit_deg": 60,
        "facts_reactance_factor": 0.5,
        "service": Service(critical_p=0.99, critical_q=0.99, other_p=0.8, other_q=0.8),
    }
    scenarios = tuple(Scenario(id=f"s{number}", damaged=tuple(storm)) for number, storm in enumerate(storms, 1))
    return Instance(buses=tuple(buses), lines=tuple(lines), scenarios=scenarios, **{**defaults, **keys})
