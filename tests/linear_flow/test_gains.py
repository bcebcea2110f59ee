from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt import Design
from orgdt.checks.operating.linear import LinearFlow, LineGains, bus_prices, switched
from orgdt.grid.study import Study
from tests.linear_flow.test_flow import EVERYTHING, check_against_the_model, drawn_freedom, only_storm
from tests.support import INSTANCES, bus, instance, line, plant

DIRECT, AROUND, SPARE = 0, 1, 3


def triangle(design=None, **direct):
    """Two thirds of what the plant sends takes the direct line, whose rating lets only 90 of the 200 MW arrive."""
    lines = [line("1-3", r=0, rating_mva=60, switch_cost=1, **direct), line("1-2", r=0), line("2-3", r=0)]
    lines += [line("1-2b", r=0, x=1.0, build_cost=1), line("1-3b", r=0, x=1.0, build_cost=1)]
    grid = instance([plant("1"), bus("2"), bus("3", load_mw=200)], lines, service=EVERYTHING, angle_limit_deg=60)
    study, freedom = only_storm(grid, design)
    return LinearFlow(study.network).solve(freedom)


def gained_by(point, **lines):
    masks = {key: getattr(point.freedom, key) | (np.arange(5) == index) for key, index in lines.items()}
    return point.total - point.flow.solve(replace(point.freedom, **masks)).total


def test_prices_are_those_of_the_textbook_triangle():
    point = triangle()
    assert point.total == pytest.approx(1.1)
    assert bus_prices(point) == pytest.approx([0, 0.5, 1], abs=1e-5)


def test_prices_are_the_slopes_of_the_loss_on_a_real_grid():
    study = Study.of(orgdt.read_instance(INSTANCES / "rts24-d70.json"), "dc", ["harden"], 5).for_least_loss()
    flow, freedom = LinearFlow(study.network), drawn_freedom(study, 0, np.random.default_rng(1))
    point, lit = flow.solve(freedom), flow.solve(freedom).state.lit
    more = [flow.solve(replace(freedom, new_capacity=1e-3 * unit)).total for unit in np.eye(24)]
    slopes = (point.total - np.array(more)) / 1e-3
    assert ((slopes > 0.05) & (slopes < 0.95)).any()
    assert slopes[lit] == pytest.approx(np.maximum(bus_prices(point), 0)[lit], abs=1e-3)


@pytest.mark.parametrize("candidate", [SPARE, SPARE + 1])
def test_the_gain_of_closing_a_weak_line_counts_the_loop_flow(candidate):
    point = triangle()
    gain = LineGains(point, np.arange(5)).close[candidate]
    assert gain == pytest.approx(gained_by(point, may_close=candidate), rel=0.1) and gain > 0


def test_compensation_helps_beside_the_bottleneck_and_hurts_on_it():
    point = triangle()
    gains = LineGains(point, np.arange(5))
    assert gains.compensate[AROUND] == pytest.approx(gained_by(point, may_compensate=AROUND), rel=0.3)
    assert gains.compensate[AROUND] > 0 > gains.compensate[DIRECT]
    assert gained_by(point, may_compensate=DIRECT) < 0


def test_a_shifter_gains_its_range_times_the_slope():
    point = triangle()
    flow = LinearFlow(replace(point.flow.network, shift_limit=0.01))
    point = flow.solve(point.freedom)
    gains = LineGains(point, np.arange(5))
    for index in (DIRECT, AROUND):
        assert gains.shift[index] == pytest.approx(gained_by(point, may_shift=index), rel=1e-4)


@pytest.mark.parametrize(("rating", "spare", "gain"), [(20, 300, 0.2), (90, 300, 0.5), (90, 30, 0.3)])
def test_a_line_to_a_dark_island_gains_what_can_be_sent_carried_and_used(rating, spare, gain):
    grid = instance([plant("1", spare), bus("2", load_mw=50)], [line("1-2", rating_mva=rating)], [["1-2"]])
    study, freedom = only_storm(replace(grid, service=EVERYTHING))
    assert LineGains(LinearFlow(study.network).solve(freedom)).close == pytest.approx([gain], abs=1e-5)


def test_switching_opens_the_bottleneck_only_where_it_may():
    assert LineGains(triangle(), np.arange(5)).open.argmax() == DIRECT
    assert switched(triangle(), 5).total == pytest.approx(1.1)
    best = switched(triangle(Design(switch=("1-3",))), 1)
    assert best.passes and not best.topology.on[DIRECT]


def test_switching_reaches_only_states_that_the_model_allows():
    study = Study.of(orgdt.read_instance(INSTANCES / "rts24-d70.json"), "dc", ["harden"], None, 1.1)
    lines = tuple(replace(one, rating_mva=one.rating_mva * 0.4) for one in study.instance.lines)
    study = replace(study, instance=replace(study.instance, lines=lines)).for_least_loss()
    flow, helped = LinearFlow(study.network), 0
    for scenario in range(20):
        freedom = drawn_freedom(study, scenario, np.random.default_rng(scenario))
        first = flow.solve(freedom)
        best = switched(first, 6)
        check_against_the_model(study, freedom, best)
        assert best.total <= first.total
        helped += best.total < first.total
    assert helped
