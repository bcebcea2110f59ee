import csv
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orgdt
from orgdt import Design, Service
from orgdt.checks.operating.linear import LinearFlow, LineGains, switched
from orgdt.checks.operating.states import Choices
from orgdt.checks.relaxed.price_cut import price_cut
from orgdt.conic import Affine, Program
from orgdt.conic.relaxation import Relaxation
from orgdt.formulation.freedom import Layout, flatten
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.instance import LostLoadValue
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.runtime.work import new_ledger, work_done
from tests.odd_studies import odd_studies
from tests.support import INSTANCES, SHARED, bus, instance, line, needs_shared, plant

EVERYTHING = Service(critical_p=1, critical_q=0, other_p=1, other_q=0)


def by_the_model(study, freedom, on, compensated, lit, served=None):
    """The least shortfall of one state in the formulation's own LP. It is infinite where the state cannot be run."""
    flat, program = flatten(freedom), Program()
    with mock.patch("orgdt.formulation.topology.darkness_matters", return_value=True):
        scenario = add_scenario(program, study, Affine.of(flat, len(flat)), flat)
    if served is not None:
        program.require(scenario.served.p >= served - 1e-6, scenario.served.p <= served + 1e-6)
    program.minimise(scenario.shortfall)
    relaxation, choices = Relaxation(program.standard_form()), scenario.topology.choices
    state = np.concatenate((on, compensated, lit))[choices >= 0]
    relaxation.set_bounds(choices[choices >= 0], state, state)
    relaxation.solve()
    return relaxation.objective


def check_against_the_model(study, freedom, point):
    state, operation = point.state, point.operation()
    least = by_the_model(study, freedom, state.on, state.compensated, state.lit)
    assert point.total == pytest.approx(least, abs=2e-6)
    reached = by_the_model(study, freedom, *vars(operation.topology).values(), operation.served)
    assert operation.shortfall.sum() == pytest.approx(reached, abs=2e-6 * study.network.bus_count)


def drawn_freedom(study, scenario, random):
    network = study.network
    freedom = Freedom.of(study, Design.of(one for one in study.offers if random.random() < 0.6), study.damage[scenario])
    opens, compensates, shifts = random.random((3, network.line_count)) < 0.2
    return replace(
        freedom,
        may_open=freedom.may_open | opens,
        may_compensate=freedom.may_close & compensates,
        may_shift=freedom.may_close & shifts,
    )


def only_storm(grid, design=None):
    study = Study.of(grid, "dc")
    return study, Freedom.of(study, design or Design(), study.damage[0])


@settings(max_examples=100)
@given(odd_studies(), st.integers(0, 2**32 - 1), st.booleans())
def test_it_equals_one_state_of_the_model_on_grids_with_every_quirk(odd, seed, least_loss):
    random = np.random.default_rng(seed)
    lines = [replace(one, r=0.02, x=0.0) if random.random() < 0.05 else one for one in odd.instance.lines]
    values = LostLoadValue(critical=35_000, other=float(random.choice([0, 3_500, 35_000, 70_000])))
    study = Study.of(replace(odd.instance, lines=tuple(lines), lost_load_value=values), "dc")
    study = study.for_least_loss() if least_loss else study
    network, flow = study.network, LinearFlow(study.network)
    for scenario in range(len(study.stages)):
        freedom = drawn_freedom(study, scenario, random)
        point = flow.solve(freedom)
        check_against_the_model(study, freedom, point)
        usable = freedom.usable(network)
        all_lit = by_the_model(study, freedom, usable, freedom.may_compensate & usable, freedom.unflooded(network))
        assert point.settled or all_lit == np.inf
        assert all_lit == np.inf or point.total == pytest.approx(all_lit, abs=2e-6)
        choices = Choices(*random.random((2, network.line_count)) < 0.5, random.random(network.bus_count) < 0.5)
        check_against_the_model(study, freedom, chosen := flow.solve(freedom, choices, point.binding))
        gains = LineGains(chosen, np.arange(len(lines)))
        assert np.isfinite([gains.close, gains.open, gains.compensate, gains.shift]).all()


@settings(max_examples=60)
@given(odd_studies(), st.integers(0, 2**32 - 1))
def test_a_cut_from_its_prices_holds_at_other_designs_however_they_are_operated(odd, seed):
    random, study = np.random.default_rng(seed), Study.of(odd.instance, "dc").for_least_loss()
    for scenario in range(len(study.stages)):
        network = study.network.under(study.damage.conditions[scenario])
        flow, most = LinearFlow(network), np.full(Layout.of(network).size, np.inf)
        freedoms = [drawn_freedom(study, scenario, random) for _ in range(3)]
        freedoms += [Freedom.of(study, Design(), study.damage[scenario])]
        cuts = [price_cut(flow, flatten(one), np.zeros_like(most), most) for one in freedoms]
        for freedom in freedoms:
            choices = Choices(*random.random((2, network.line_count)) < 0.3, np.zeros(network.bus_count, dtype=bool))
            loss = min(flow.solve(freedom, choices).total, switched(flow.solve(freedom), 10).total)
            assert max(cut.deficit(flatten(freedom)) for cut in cuts) <= loss + 1e-6


@pytest.mark.parametrize("least_loss", [False, True])
def test_it_equals_the_model_on_a_congested_grid(least_loss):
    grid = orgdt.read_instance(INSTANCES / "rts73-d50-full.json")
    lines = tuple(replace(one, rating_mva=one.rating_mva * 0.3) for one in grid.lines)
    study = Study.of(replace(grid, lines=lines), "dc", ["harden", "build"])
    study = study.for_least_loss() if least_loss else study
    exact, rough = LinearFlow(study.network), LinearFlow(study.network, exact=False)
    freedoms = [drawn_freedom(study, scenario, np.random.default_rng(scenario)) for scenario in range(5)]
    primed = LinearFlow(study.network, typical=freedoms[:2])
    for freedom in freedoms:
        point = exact.solve(freedom)
        assert point.settled and len(point.binding) > 10
        check_against_the_model(study, freedom, point)
        assert point.total - 1e-6 <= rough.solve(freedom).total <= point.total * 1.02 + 0.01
        assert primed.solve(freedom).total == pytest.approx(point.total, abs=1e-6)
        for watched in (point.binding, np.array([3, 3, 40]), np.zeros(0, dtype=int)):
            assert exact.solve(freedom, watched=watched).total == pytest.approx(point.total, abs=1e-6)


def test_the_answer_and_its_charge_do_not_depend_on_what_was_asked_before():
    study = Study.of(orgdt.read_instance(INSTANCES / "rts24-d70.json"), "dc")
    freedoms = [drawn_freedom(study, scenario, np.random.default_rng(scenario)) for scenario in range(8)]

    def answer(flow, freedom):
        with new_ledger():
            point = flow.solve(freedom)
            return point, work_done()

    shared = LinearFlow(study.network)
    for freedom, (point, work) in [(one, answer(shared, one)) for one in freedoms]:
        fresh, fresh_work = answer(LinearFlow(study.network), freedom)
        assert work == fresh_work > 0
        assert (point.served == fresh.served).all() and (point.line_p == fresh.line_p).all()
        assert (LineGains(point).close == LineGains(fresh).close).all()


@pytest.mark.parametrize(("margin", "served"), [(1.0, 0.6), (0.97, 0.582)])
def test_the_margin_scales_the_ratings(margin, served):
    study, freedom = only_storm(instance([plant("1"), bus("2", load_mw=100)], [line("1-2", rating_mva=60)]))
    point = LinearFlow(study.network, margin=margin).solve(freedom)
    assert point.served == pytest.approx([0, served]) and point.line_p == pytest.approx([served])
    assert point.total == pytest.approx(0.8 - served) and point.shed_by_row == pytest.approx([0, 0, 1 - served, 0])


def test_an_island_that_cannot_be_run_goes_dark_alone():
    buses = [plant("1"), bus("2", load_mw=50), plant("3"), bus("4", load_mw=30)]
    lines = [line("1-2"), line("3-4", rating_mva=10), line("3-4b", rating_mva=10, shift_deg=10)]
    study, freedom = only_storm(instance(buses, lines, service=EVERYTHING))
    point = LinearFlow(study.network).solve(freedom)
    assert not point.settled and point.topology.lit.tolist() == [True, True, False, False]
    assert point.total == pytest.approx(0.3)


def test_reactances_that_cancel_give_a_point_that_holds_and_is_not_called_the_least():
    buses = [plant("1"), bus("2", load_mw=50), plant("3"), bus("4", load_mw=30)]
    lines = [line("1-2"), line("3-4", r=0, x=0.125), line("3-4b", r=0, x=-0.125)]
    study, freedom = only_storm(instance(buses, lines, service=EVERYTHING))
    point = LinearFlow(study.network).solve(freedom)
    assert not point.settled and point.served == pytest.approx([0, 0.5, 0, 0])


def test_a_grid_without_lines_serves_what_its_buses_can():
    study, freedom = only_storm(instance([plant("1", 40, load_mw=100)], [], service=EVERYTHING))
    assert LinearFlow(study.network).solve(freedom).total == pytest.approx(0.6)


@needs_shared
def test_the_published_flood_designs_lose_what_was_published():
    folder = SHARED / "floods"
    tables = [folder / f"{name}.csv" for name in ("barriers", "buses", "scenarios", "settings")]
    study = Study.of(orgdt.import_case(folder / "shukla663.m", tables), "dc").for_least_loss()
    rows = list(csv.DictReader((folder / "published-designs-expected.csv").read_text().splitlines()))
    flow = LinearFlow(study.network)
    for budget, published_mw in (("0", 4462.13), ("20", 1374.45), ("60", 60.43)):
        feet = {row["substation"]: float(row["height_ft"]) for row in rows if row["budget_musd"] == budget}
        design = Design(protect={name: height * 0.3048 + 1e-9 for name, height in feet.items()})
        points = [flow.solve(Freedom.of(study, design, study.damage[index])) for index in range(16)]
        mean_mw = np.mean([point.total for point in points]) * study.network.base_mva
        assert mean_mw == pytest.approx(published_mw, rel=1e-4, abs=0.005)  # their gap, and their rounding
        worst = max(points, key=lambda point: point.total)
        check_against_the_model(study, worst.freedom, worst)
