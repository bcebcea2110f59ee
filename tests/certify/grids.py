"""Small grids whose answers can be worked out by hand."""

from orgdt import Service
from tests.support import bus, instance, line, plant

FULL = Service(critical_p=1, critical_q=1, other_p=1, other_q=1)


def feeder(storms=(("1-2",), ("1-3",), ())):
    """A plant feeds 50 MW at bus 2 and 30 MW at bus 3, each by its own line. Bus 3 can have a generator instead."""
    buses = [
        plant("1"),
        bus("2", load_mw=50, critical=True),
        bus("3", load_mw=30, site_cost=100, mw_cost=10, new_max_mw=80),
    ]
    lines = [line("1-2", harden_cost=200), line("1-3", harden_cost=300), line("2-3", build_cost=900, harden_cost=5)]
    return instance(buses, lines, storms, service=FULL)


def parallel(storms=((),), load_mw=150, **weak):
    """Two like lines share the load, and one is rated for 60 MVA. At 45° `qc` lets them share it unevenly."""
    buses = [plant("1"), bus("2", load_mw=load_mw, critical=True, gen_min_mvar=-99, gen_max_mvar=99)]
    lines = [line("1-2", rating_mva=200), line("1-2b", rating_mva=60, **weak)]
    return instance(buses, lines, storms, service=FULL, angle_limit_deg=45)
