"""Tiny grids with one quirk each, whose answers can be worked out on paper."""

import math
from dataclasses import astuple

import pytest

from orgdt import Design, Service
from orgdt.ac import recover
from tests.ac.states import every_feature, on_both_solvers, state
from tests.support import bus, instance, line, plant

pytestmark = on_both_solvers

ALL = Service(critical_p=1, critical_q=1, other_p=1, other_q=1)
HELD = {"v_min": 1, "v_max": 1}


def near(value):
    return pytest.approx(value, abs=1e-3)


def sin(degrees):
    return math.sin(math.radians(degrees))


def point_of(solver, buses, lines=(), design=None, **choices):
    recovery = recover(*state(instance(buses, lines, service=ALL), design, **choices), solver=solver)
    assert recovery.reason is None
    return recovery.point


def transfer(solver, lines, design=None, mw=900):
    """As much of `mw` as the lines carry from bus 1 to bus 2, both held at 1 per unit with ample reactive power."""
    load = bus("2", load_mw=mw, gen_min_mvar=-500, gen_max_mvar=500, **HELD)
    return point_of(solver, [plant("1", 1000, **HELD), load], lines, design)


def test_the_angle_limit_caps_a_transfer(solver):
    point = transfer(solver, [line("1-2", r=0)])
    assert point.buses["2"].served_mw == near(1000 * sin(15))
    assert point.buses["2"].va_deg == near(-15)
    assert point.shortfall.other_mw == near(900 - 1000 * sin(15))
    assert point.shed_pct.other == near(100 - 1000 * sin(15) / 9)
    assert not point.meets_service


def test_a_rating_caps_apparent_power(solver):
    # |s| = 2 sin(θ/2)/x and p = sin θ/x
    point = transfer(solver, [line("1-2", r=0, rating_mva=100)])
    assert point.buses["2"].served_mw == near(1000 * math.sin(2 * math.asin(0.05)))


@pytest.mark.parametrize("name", ["1-2", "2-1"])
def test_a_rating_binds_at_the_sending_end_whichever_it_is(solver, name):
    # A pure resistance: 1 per unit goes in at 1 per unit of voltage, and r is lost.
    point = point_of(solver, [plant("1", **HELD), bus("2", load_mw=200)], [line(name, r=0.02, x=0, rating_mva=100)])
    assert (point.buses["1"].gen_mw, point.buses["2"].served_mw) == near((100, 98))


def test_parallel_lines_add_up(solver):
    point = transfer(solver, [line("1-2a", r=0), line("2-1b", r=0, x=0.2)])
    assert point.buses["2"].served_mw == near(1500 * sin(15))


def test_facts_halves_the_reactance(solver):
    point = transfer(solver, [line("1-2", r=0)], Design(facts=("1-2",)))
    assert point.buses["2"].served_mw == near(2000 * sin(15))


def test_a_fixed_shift_holds_its_line_back(solver):
    point = transfer(solver, [line("1-2a", r=0), line("1-2b", r=0, shift_deg=10)])
    assert point.buses["2"].served_mw == near(1000 * (sin(15) + sin(5)))
    assert point.phase_shift_deg == {}


def test_a_phase_shifter_undoes_a_fixed_shift(solver):
    point = transfer(solver, [line("1-2a", r=0), line("1-2b", r=0, shift_deg=10)], Design(pst=("1-2b",)))
    assert point.buses["2"].served_mw == near(2000 * sin(15))
    assert point.phase_shift_deg == near({"1-2b": 10})


def test_a_phase_shifter_stops_at_its_limit(solver):
    point = transfer(solver, [line("1-2a", r=0), line("1-2b", r=0, shift_deg=70)], Design(pst=("1-2b",)))
    assert point.buses["2"].served_mw == near(1000 * (sin(15) + sin(5)))
    assert point.phase_shift_deg == near({"1-2b": 60})


def test_a_tap_divides_the_from_voltage(solver):
    point = point_of(solver, [plant("1", **HELD), bus("2")], [line("1-2", tap=1.04)])
    assert point.buses["2"].vm == pytest.approx(1 / 1.04, abs=1e-6)


def test_charging_raises_an_open_end(solver):
    point = point_of(solver, [plant("1", **HELD), bus("2")], [line("1-2", r=0, b=0.4)])
    assert point.buses["2"].vm == pytest.approx(1 / 0.98, abs=1e-6)
    assert point.buses["1"].gen_mvar == near(-20 * (1 + 1 / 0.98))


def test_a_very_short_line_balances(solver):
    point = point_of(solver, [plant("1"), bus("2", load_mw=100, load_mvar=30)], [line("1-2", r=0, x=1e-6)])
    assert point.buses["1"].gen_mw == near(100)


def test_a_shunt_is_connected_in_part(solver):
    point = point_of(solver, [bus("1", v_min=1.05, v_max=1.05, gen_max_mw=9, load_mvar=10, shunt_mw=4, shunt_mvar=40)])
    assert point.buses["1"].shunt_on == near(0.25 / 1.05**2)
    assert point.buses["1"].gen_mw == near(1)


def test_new_capacity_brings_half_as_many_mvar(solver):
    point = point_of(solver, [bus("1", load_mw=50, load_mvar=30)], design=Design(generation={"1": 40}))
    assert astuple(point.shortfall) == near((0, 0, 10, 10))
    assert point.shed_pct.other == near(100 * math.hypot(10, 10) / math.hypot(50, 30))


def test_critical_load_comes_first(solver):
    buses = [plant("1", 100, load_mw=80), bus("2", load_mw=70, critical=True)]
    assert astuple(point_of(solver, buses, [line("1-2", r=0)]).shortfall) == near((0, 0, 50, 0))


def test_a_negative_load_is_curtailed_and_is_no_shortfall(solver):
    buses = [bus("1", load_mw=-50, gen_min_mvar=-9, gen_max_mvar=9), bus("2", load_mw=20)]
    point = point_of(solver, buses, [line("1-2", r=0)])
    assert point.buses["1"].served_mw == near(-20)
    assert point.shortfall.total == 0


def test_each_island_has_its_own_reference_and_balance(solver):
    buses = [plant("1"), bus("2", load_mw=40), plant("3", 20), bus("4", load_mw=30)]
    point = point_of(solver, buses, [line("1-2", r=0), line("3-4", r=0)])
    assert (point.buses["1"].va_deg, point.buses["3"].va_deg) == (0, 0)
    assert (point.buses["2"].served_mw, point.buses["4"].served_mw) == near((40, 20))


def test_lit_buses_with_no_source_serve_nothing(solver):
    buses = [bus("1", load_mw=10, load_mvar=5), bus("2", load_mw=20), bus("3", **HELD)]
    assert astuple(point_of(solver, buses, [line("1-2")]).shortfall) == near((0, 0, 30, 5))


def test_a_dark_bus_has_zeros_and_its_load_is_missed(solver):
    point = point_of(solver, [plant("1", load_mw=30), plant("2", load_mw=10, shunt_mvar=5)], dark=["2"])
    assert set(astuple(point.buses["2"])) == {0}
    assert point.shed_pct.other == near(25)


def test_no_lit_bus_at_all(solver):
    point = point_of(solver, [plant("1"), bus("2", load_mw=10, critical=True)], [line("1-2")], dark=["1", "2"])
    assert astuple(point.shed_pct) == (100, 0)


def test_no_demand_at_all(solver):
    point = point_of(solver, [plant("1"), bus("2", load_mw=10)], [line("1-2")], load_scale=0)
    assert point.meets_service
    assert astuple(point.shed_pct) == (0, 0)


def test_a_lit_island_that_cannot_absorb_its_charging_has_no_point(solver):
    recovery = recover(*state(instance([bus("1"), bus("2")], [line("1-2", b=0.2)])), solver=solver)
    assert recovery.point is None
    # The quick flow balances each bus by its generation, so the same fault shows there.
    assert {"ipopt": "out of balance", "scipy": "outside 0 to 0"}[solver] in recovery.reason


def test_service_levels_that_can_be_met_are_met_with_no_shortfall(solver):
    assert recover(*every_feature(), solver=solver).point.shortfall.total == 0


def test_service_that_can_only_just_be_met_has_no_shortfall(solver):
    assert transfer(solver, [line("1-2", r=0)], mw=1000 * sin(15)).shortfall.total == 0


@pytest.mark.parametrize(
    ("load", "short", "meets"),
    [(200, 0.005, True), (200, 0.015, False), (10, 0.005, False)],
    ids=["within both tolerances", "beyond the one in per unit", "beyond the one in percent"],
)
def test_a_slight_shortfall_is_reported_and_judged(solver, load, short, meets):
    point = point_of(solver, [bus("1", load_mw=load, gen_max_mw=load - short)])
    assert point.shortfall.total == pytest.approx(short, abs=1e-5)
    assert point.meets_service is meets
