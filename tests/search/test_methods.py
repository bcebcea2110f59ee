"""The three methods have one optimum."""

import csv
import itertools
import logging
import re
import time
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orgdt import Design, read_instance, tuning
from orgdt.grid.study import Study
from orgdt.runtime.work import new_ledger
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.opening import freedoms_of
from tests.search.support import WAYS, search
from tests.support import INSTANCES, SHARED, bus, instance, line, needs_shared, plant
from tests.tiny import tiny_grid, working_freedoms


@settings(max_examples=14)
@given(st.integers(0, 10_000), st.sampled_from(["qc", "qc", "dc"]), st.sampled_from([10, 15, 45]))
def test_all_methods_agree(seed, model, angle):
    study = Study.of(tiny_grid(seed), model, angle_limit_deg=angle)
    costs = [search(study, way).cost for way in WAYS]
    # The shortfall that a check forgives, 0.01 MW, is worth up to $0.09 on these grids.
    assert costs == pytest.approx([costs[0]] * len(WAYS), abs=0.12)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from(["qc", "qc", "dc"]))
def test_scenarios_that_enter_by_their_rows_give_the_same_optimum(seed, model):
    study = Study.of(tiny_grid(seed), model)
    with mock.patch.object(tuning, "FEW_LINES", 0), mock.patch.object(Heuristics, "until_idle"):
        costs = [search(study, way).cost for way in ("sbd loop", "sbd lazy")]
    assert costs == pytest.approx([search(study, "extensive loop").cost] * 2, abs=0.12)


@pytest.mark.parametrize("cuts", ["loop", "lazy"])
def test_algorithm_1_finishes_rts24_and_tells_its_rounds(cuts, caplog):
    caplog.set_level(logging.DEBUG, "orgdt")
    study = Study.of(read_instance(INSTANCES / "rts24-d70.json"), "dc", ["harden"])
    assert search(study, f"sbd {cuts}", gap=1e-3).cost == 1_242_500
    assert re.search(r"Round 1: \d+ scenarios fail\. The worst, \S+, enters by its rows", caplog.text)
    assert bool(re.search(r"The lazy callback injected [1-9]", caplog.text)) == (cuts == "lazy")


def test_the_default_method_gives_its_milp_the_callback(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_TREE_TURN", 0.01)
    with new_ledger() as accounts:
        record = search(Study.of(read_instance(INSTANCES / "five-bus.json"), load_scale=1.8), "auto lazy", gap=1e-3)
    assert record.cost == pytest.approx(855_819, rel=0.002)
    assert accounts["MILP with the lazy callback"].found > 0


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from(["qc", "dc"]))
def test_auto_finds_the_cheapest_of_all_designs(seed, model):
    study = Study.of(tiny_grid(seed, generation=False), model)
    working, offers = working_freedoms(study), study.offers
    designs = (Design.of(itertools.compress(offers, mask)) for mask in itertools.product([0, 1], repeat=len(offers)))
    cheapest = next(
        (
            design.cost(study.instance)
            for design in sorted(designs, key=lambda design: design.cost(study.instance))
            if all((working <= freedom).all(axis=1).any() for freedom in freedoms_of(study, design))
        ),
        np.inf,
    )
    assert search(study).cost == pytest.approx(cheapest)


@pytest.mark.parametrize("way", WAYS)
def test_each_back_end_gives_the_same_optimum(backend, way):
    study = Study.of(read_instance(INSTANCES / "five-bus.json"), load_scale=1.8)
    assert search(study, way, gap=1e-3).cost == pytest.approx(855_819, rel=0.002)  # by SCIP, with native cones


@pytest.mark.parametrize("way", WAYS)
def test_a_design_is_found_where_building_everything_fails(way):
    lines = [line("1-2", x=0.2, harden_cost=7), line("1-2b", x=0.02, rating_mva=5, build_cost=1)]
    spare = [line("1-3", build_cost=2), line("3-1b", x=0.02, rating_mva=1, build_cost=1)]
    buses = [plant("1"), bus("2", load_mw=60, critical=True), bus("3", load_mw=20, critical=True)]
    record = search(Study.of(instance(buses, lines + spare, [["1-2"]]), "dc"), way)
    assert record.incumbent.design == Design(build=("1-3",), harden=("1-2",))


@pytest.mark.parametrize("way", WAYS)
def test_infeasible_where_each_storm_alone_has_a_design(way):
    """The new line is needed in one storm, and in the other it throttles its neighbour and cannot be opened."""
    lines = [line("1-2", x=0.2), line("1-2b", x=0.02, rating_mva=30, build_cost=1), line("3-2", rating_mva=40)]
    buses = [plant("1"), bus("2", load_mw=65, critical=True), plant("3")]
    assert search(Study.of(instance(buses, lines, [["1-2"], ["3-2"]]), "dc"), way).bound == np.inf


@needs_shared
def test_auto_matches_the_known_small_optima():
    folder = SHARED / "instances" / "small"
    with open(folder / "optima.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    costs = []
    for row in rows:
        choices = {key: float(row[key]) for key in ("angle_limit_deg", "load_scale")}
        costs.append(search(Study.of(read_instance(folder / row["instance"]), row["model"], **choices), gap=1e-3).cost)
    assert costs == pytest.approx([float(row["cost"]) for row in rows], rel=0.002)


def test_auto_matches_the_known_dc_hardening_of_rts24():
    assert search(Study.of(read_instance(INSTANCES / "rts24-d70.json"), "dc", ["harden"])).cost == 1_242_500


def test_the_path_does_not_depend_on_the_clock(monkeypatch):
    study = Study.of(read_instance(INSTANCES / "five-bus.json"), load_scale=1.8)

    def path():
        with new_ledger() as accounts:
            record = search(study, gap=1e-3)
        return record.incumbent.design, record.bound, {name: (one.calls, one.ticks) for name, one in accounts.items()}

    usual, ticks = path(), itertools.count()
    for clock in ("monotonic", "perf_counter", "process_time"):
        monkeypatch.setattr(time, clock, lambda: 100.0 * next(ticks))
    assert path() == usual
