"""The quick ways to a design, which prove nothing about the bound."""

from unittest.mock import patch

import numpy as np
import pytest
from orgdt.search.guess import pass_quickly
from orgdt.search.head_start import head_start

from orgdt import Design
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER
from orgdt.runtime.executors import Executor
from orgdt.search import dive, diving
from orgdt.search.auto import solve_auto
from orgdt.search.cuts.pool import CutPool
from orgdt.search.master.problem import Master
from orgdt.search.opening import freedoms_of, open_search
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from tests.support import bus, instance, line, plant
from tests.tiny import tiny_grid


def test_an_island_that_cannot_absorb_its_charging_is_left_dark():
    buses = [plant("1"), bus("2", load_mw=100), plant("3", 10), bus("4", load_mw=5)]
    study = Study.of(instance(buses, [line("1-2"), line("3-4", b=2.0)]))
    operation = pass_quickly(study, freedoms_of(study, Design())[0])
    assert operation.passes
    assert operation.topology.lit.tolist() == [True, True, False, False]


def star_study(storms=None):
    """Any three of the eight spokes will do. Each costs its number to harden, and by default a storm takes them all."""
    sources = "23456789"
    lines = [line(f"{name}-1", rating_mva=40, harden_cost=int(name)) for name in sources]
    buses = [bus("1", load_mw=100, critical=True), *map(plant, sources)]
    return Study.of(instance(buses, lines, storms or [[one.id for one in lines]]))


def spokes(names):
    return Design(harden=tuple(f"{name}-1" for name in names))


def search_from(study, *starts):
    record, master = Record(study, 1e-3), Master(study)
    checks = open_search(study, record, Executor(), NEVER, starts)
    return master, Separator(master, CutPool(Layout.of(study.network)), checks, record), record


def test_thinning_keeps_the_cheapest_upgrades_that_are_enough(monkeypatch):
    monkeypatch.setattr(dive, "_MANY", 4)
    master, separator, record = search_from(star_study())
    assert record.cost == np.arange(2, 10).sum()
    dive.thin_out(master, separator, record)
    assert record.incumbent.design == spokes("234")


@pytest.mark.parametrize(("start", "best", "tests"), [("2349", "234", 4), ("56789", "235", 3)])
def test_a_long_trim_goes_on_only_while_it_can_hope_to_win(monkeypatch, start, best, tests):
    monkeypatch.setattr(dive, "_FEW", 0)
    master, separator, record = search_from(star_study(), spokes("235"))
    with patch.object(separator, "try_design", wraps=separator.try_design) as tried:
        dive.dive(master, separator, record, master.purchases(spokes(start)), NEVER, overshoot=10)
    assert record.incumbent.design == spokes(best)
    assert tried.call_count == tests


def test_a_trim_asks_first_the_scenario_that_last_missed_the_upgrade():
    storms = [["2-1", "3-1", "4-1", "5-1", "6-1", "7-1"], ["4-1", "5-1", "6-1", "7-1", "8-1", "9-1"]]
    master, separator, _ = search_from(star_study(storms))

    def flows_to_refuse(kept, dropped):
        point = master.relaxation.form.lower.copy()
        point[list(master.purchases(spokes(kept)))] = 1.0
        (column,) = master.purchases(spokes(dropped))
        with patch("orgdt.search.examiner.pass_quickly", wraps=pass_quickly) as flow:
            assert not separator.try_design(master.rounded(point), learn=False, dropped=column)
        return flow.call_count

    assert flows_to_refuse("2", "9") == 2
    flows_to_refuse("9", "2")  # the other storm is now the one that failed last
    assert flows_to_refuse("3", "9") == 1


def test_under_a_wide_gap_the_styles_of_dive_share_the_time(monkeypatch):
    monkeypatch.setattr(diving, "_PATIENT_SECONDS", -1.0)
    master, separator, record = search_from(star_study(), spokes("789"))
    diver = diving.Diver(master, separator, record, {})
    with patch.object(diving, "dive", wraps=dive.dive) as dives:
        for _ in range(20):
            diver.dive({}, NEVER)
    assert {call.args[-1] for call in dives.call_args_list} == {style.overshoot for style in diving._WIDE_GAP_STYLES}
    assert record.cost == 2 + 3 + 4


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_dives_for_large_grids_leave_the_optimum_as_it_is(monkeypatch, seed):
    study = Study.of(tiny_grid(seed))

    def optimum():
        record = Record(study, 1e-6)
        checks = open_search(study, record, Executor(), NEVER, ())
        solve_auto(study, record, checks, CutPool(Layout.of(study.network)), NEVER)
        return record.cost

    usual = optimum()
    monkeypatch.setattr(dive, "_FEW", 0)
    monkeypatch.setattr(diving, "_PATIENT_SECONDS", -1.0)
    monkeypatch.setattr(diving, "_WIDE_GAP", 0.0)
    assert optimum() == pytest.approx(usual, rel=1e-4)


def study_where_facts_beat_hardening():
    lines = [line("1-2", r=0, x=0.4, facts_cost=5), line("1-2b", r=0, x=0.4, harden_cost=30)]
    spare = line("1-2c", r=0, x=0.4, harden_cost=70)
    grid = instance([plant("1"), bus("2", load_mw=100, critical=True)], [*lines, spare], [["1-2b", "1-2c"]])
    return Study.of(grid, "dc")


def test_the_head_start_gives_a_design_but_not_its_bound():
    study = study_where_facts_beat_hardening()
    record, library = Record(study, 1e-5), CutPool(Layout.of(study.network))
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
    head_start(study, record, checks, CutPool(Layout.of(study.network)), Executor(), NEVER)
    assert record.cost == cost
