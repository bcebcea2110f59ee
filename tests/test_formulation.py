"""The `qc` rows hold at every exact AC point, and each discrete rule of the model does what it says."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt import Design, Service
from orgdt.checks.relaxed.branching import price
from orgdt.conic import Affine, Program
from orgdt.conic.relaxation import Relaxation
from orgdt.formulation.freedom import Layout
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER
from orgdt.search.opening import freedoms_of
from tests.support import bus, instance, line, plant

ALL = Service(critical_p=1, critical_q=1, other_p=1, other_q=1)
NAMES = ("1-2", "2-3", "3-1", "2-1b")


def between(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high).map(lambda value: min(max(round(value, 4), low), high))


@st.composite
def ac_points(draw):
    """A grid whose limits just admit one AC point, and that point's value for each quantity of the model."""
    limit = math.radians(draw(between(5.0, 80.0)))
    ranges = [(draw(between(0.85, 1.0)), draw(between(1.0, 1.15))) for _ in range(3)]
    v = [draw(between(*ends)) for ends in ranges]
    angle = [draw(between(-0.2, 0.2)) for _ in range(3)]
    leaving, lines, states = [0j] * 3, [], []
    for name in NAMES:
        i, j = int(name[0]) - 1, int(name[2]) - 1
        on, compensated = draw(st.sampled_from([(0, 0), (1, 0), (1, 1)]))
        theta, phi = draw(between(-limit, limit)), draw(st.just(0.0) | between(-1.0, 1.0))
        r, x = draw(between(-0.01, 0.1)), draw(between(0.02, 0.5) | between(-0.1, -0.02))
        b, tap = draw(between(-0.1, 0.6)), draw(between(0.9, 1.1))
        near = cmath.rect(v[i] / tap, theta)
        current = (near - v[j]) / complex(r, x * (0.5 if compensated else 1)) * on
        ends = [at * (flow + 0.5j * b * at * on).conjugate() for at, flow in ((near, current), (v[j], -current))]
        leaving[i] += ends[0]
        leaving[j] += ends[1]
        rating = draw(st.sampled_from([None, 100 * max(map(abs, ends)) + 1e-3]))
        shift = math.degrees(angle[i] - angle[j] + phi - theta)
        lines.append(line(name, r=r, x=x, b=b, tap=tap, shift_deg=shift, rating_mva=rating))
        series = near * current.conjugate()
        flows = {"p": series.real, "q": series.imag, "current": abs(current) ** 2, "w_from": v[i] ** 2}
        envelopes = {"theta": theta, "vv": v[i] * v[j], "cs": math.cos(theta), "sn": math.sin(theta)}
        states.append({"on": on, "compensated": compensated, "phi": phi, **flows, **envelopes})
    buses = []
    for index, (low, high) in enumerate(ranges):
        shunt = complex(draw(between(0.0, 5.0)), draw(between(-20.0, 20.0)))
        made = 100 * leaving[index] + shunt.conjugate() * v[index] ** 2 * draw(between(0.0, 1.0))
        real = {"gen_max_mw": max(made.real, 0), "load_mw": max(-made.real, 0)}
        reactive = {"gen_min_mvar": made.imag, "gen_max_mvar": made.imag, "shunt_mvar": shunt.imag}
        buses.append(bus(str(index + 1), v_min=low, v_max=high, shunt_mw=shunt.real, **real, **reactive))
    return instance(buses, lines, angle_limit_deg=math.degrees(limit), service=ALL), np.array(v), states


@settings(max_examples=120)
@given(ac_points())
def test_every_exact_ac_point_satisfies_the_qc_rows(case):
    grid, v, states = case
    study, program = Study.of(grid), Program()
    layout = Layout.of(study.network)

    def column(key):
        return np.array([state[key] for state in states], dtype=float)

    freedom = np.zeros(layout.size)
    freedom[layout.discrete] = 1
    freedom[layout.shift] = column("phi") != 0
    scenario = add_scenario(program, study, Affine.of(freedom), freedom)
    program.minimise(scenario.shortfall)
    relaxation = Relaxation(program.standard_form())

    on, compensated = column("on"), column("compensated")
    arcs = np.concatenate((on - compensated, compensated))
    fixed = [(scenario.flows.w, v**2), (scenario.envelopes.v, v), (scenario.topology.on, on)]
    fixed += [(getattr(scenario.flows, key), np.tile(column(key), 2) * arcs) for key in ("p", "q", "current", "w_from")]
    fixed += [(getattr(scenario.envelopes, key), column(key) * on) for key in ("theta", "vv", "cs", "sn")]
    for variables, values in fixed:
        assert (relaxation.lower[variables.columns] - 1e-7 <= values).all()
        assert (values <= relaxation.upper[variables.columns] + 1e-7).all()
        relaxation.set_bounds(variables.columns, values - 1e-7, values + 1e-7)
    relaxation.set_bounds(scenario.topology.choices[4:8], compensated, compensated)
    assert relaxation.converge(cutoff=1e-5)
    assert relaxation.form.violation(relaxation.point) <= 1e-5


def shortfall_mw(grid, model="qc", **design):
    study = Study.of(replace(grid, service=ALL), model)
    return 100 * price(study, freedoms_of(study, Design(**design))[0], NEVER, np.inf).operation.shortfall.sum()


def test_dc_flow_is_limited_by_the_angle_and_doubled_by_compensation():
    grid = instance([plant("1"), bus("2", load_mw=200)], [line("1-2", r=0, x=0.4)])
    carried = 100 * math.radians(15) / 0.4
    assert shortfall_mw(grid, "dc") == pytest.approx(200 - carried)
    assert shortfall_mw(grid, "dc", facts=("1-2",)) == pytest.approx(200 - 2 * carried)


def test_qc_flow_at_the_angle_limit_is_that_of_ac():
    grid = instance([plant("1", 900), plant("2", 0, load_mw=200, gen_max_mvar=200)], [line("1-2", r=0, x=0.4)])
    assert shortfall_mw(grid) == pytest.approx(200 - 100 * 1.05**2 * math.sin(math.radians(15)) / 0.4, abs=0.02)


@pytest.mark.parametrize("model", ["qc", "dc"])
def test_a_weak_parallel_line_holds_back_a_strong_one_until_it_is_opened_or_shifted(model):
    lines = [line("1-2", r=0, x=0.2), line("1-2b", r=0, x=0.02, rating_mva=5)]
    grid = instance([plant("1"), plant("2", 0, load_mw=100, gen_max_mvar=90)], lines)
    assert shortfall_mw(grid, model) > 50
    assert shortfall_mw(grid, model, switch=("1-2b",)) < 0.01
    assert shortfall_mw(grid, model, pst=("1-2b",)) < 0.01
    assert shortfall_mw(replace(grid, scenarios=instance(grid.buses, lines, [["1-2b"]]).scenarios), model) < 0.01


def test_a_charged_dead_island_goes_dark():
    lines = [line("1-2"), line("2-3"), line("3-4", b=0.5)]
    study = Study.of(instance([plant("1"), bus("2", load_mw=50), bus("3"), bus("4")], lines, [["2-3"]]))
    operation = price(study, freedoms_of(study, Design())[0], NEVER, np.inf).operation
    assert operation.passes
    assert operation.topology.lit.tolist() == [True, True, False, False]
    assert operation.topology.on.tolist() == [True, False, False]


def test_a_bus_cannot_serve_itself_behind_an_inoperable_line_without_a_switch():
    grid = instance([plant("1", load_mw=40), bus("2")], [line("1-2", b=4.0, rating_mva=20)])
    assert shortfall_mw(grid) == pytest.approx(40)
    assert shortfall_mw(grid, switch=("1-2",)) < 0.01


def test_new_generation_brings_half_its_size_in_reactive_range():
    grid = instance([bus("1", load_mw=10, load_mvar=30)], [])
    assert shortfall_mw(grid, generation={"1": 40}) == pytest.approx(10)


def test_a_shunt_supplies_up_to_its_size_at_the_highest_voltage():
    assert shortfall_mw(instance([bus("1", load_mvar=30, shunt_mvar=20)], [])) == pytest.approx(30 - 20 * 1.05**2)
    assert shortfall_mw(instance([bus("1", load_mvar=5, shunt_mvar=20)], [])) < 0.01


def test_a_negative_load_is_a_source_that_may_be_curtailed():
    grid = instance([bus("1", load_mw=-80), bus("2", load_mw=30)], [line("1-2")])
    assert shortfall_mw(grid, "dc") < 0.01
