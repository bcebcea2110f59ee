"""The quick ways to a design, which prove nothing about the bound."""

import numpy as np
import pytest

from orgdt import Design
from orgdt.clock import NEVER
from orgdt.executors import Executor
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.search import dive
from orgdt.search.auto import solve_auto
from orgdt.search.guess import pass_quickly
from orgdt.search.head_start import head_start
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.opening import freedoms_of, open_search
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from tests.support import bus, instance, line, plant


def test_an_island_that_cannot_absorb_its_charging_is_left_dark():
    buses = [plant("1"), bus("2", load_mw=100), plant("3", 10), bus("4", load_mw=5)]
    study = Study.of(instance(buses, [line("1-2"), line("3-4", b=2.0)]))
    operation = pass_quickly(study, freedoms_of(study, Design())[0])
    assert operation.passes
    assert operation.topology.lit.tolist() == [True, True, False, False]


def test_thinning_keeps_the_cheapest_upgrades_that_are_enough(monkeypatch):
    monkeypatch.setattr(dive, "_MANY", 4)
    sources = "23456789"
    lines = [line(f"{name}-1", rating_mva=40, harden_cost=int(name)) for name in sources]
    buses = [bus("1", load_mw=100, critical=True), *map(plant, sources)]
    study = Study.of(instance(buses, lines, [[one.id for one in lines]]))
    record, master = Record(study, 1e-3), Master(study)
    checks = open_search(study, record, Executor(), NEVER, ())
    assert record.cost == np.arange(2, 10).sum()
    dive.thin_out(master, Separator(master, Library(Layout.of(study.network)), checks, record), record)
    assert record.incumbent.design == Design(harden=("2-1", "3-1", "4-1"))


def study_where_facts_beat_hardening():
    lines = [line("1-2", r=0, x=0.4, facts_cost=5), line("1-2b", r=0, x=0.4, harden_cost=30)]
    spare = line("1-2c", r=0, x=0.4, harden_cost=70)
    grid = instance([plant("1"), bus("2", load_mw=100, critical=True)], [*lines, spare], [["1-2b", "1-2c"]])
    return Study.of(grid, "dc")


def test_the_head_start_gives_a_design_but_not_its_bound():
    study = study_where_facts_beat_hardening()
    record, library = Record(study, 1e-5), Library(Layout.of(study.network))
    checks = open_search(study, record, Executor(), NEVER, ())
    head_start(study, record, checks, library, Executor(), NEVER)
    assert record.bound <= 5 < record.cost == 30
    solve_auto(study, record, checks, library, NEVER)
    assert record.cost == 5


@pytest.mark.parametrize(("overrun", "cost"), [(1.0, 100), (np.inf, 30)])
def test_a_head_start_that_is_out_of_time_finishes_its_dive_within_the_overrun(monkeypatch, overrun, cost):
    monkeypatch.setattr("orgdt.search.head_start._MOST_SECONDS", 1e-9)
    monkeypatch.setattr("orgdt.search.head_start._OVERRUN", overrun)
    study = study_where_facts_beat_hardening()
    record = Record(study, 1e-5)
    checks = open_search(study, record, Executor(), NEVER, ())
    head_start(study, record, checks, Library(Layout.of(study.network)), Executor(), NEVER)
    assert record.cost == cost
