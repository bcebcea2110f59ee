"""The quick ways to a design, which prove nothing about the bound."""

import numpy as np
import pytest

from orgdt import Design, tuning
from orgdt.checks.ladder import Depth, Effort
from orgdt.grid.study import Study
from orgdt.runtime.clock import after
from orgdt.search.heuristics.dive import dive
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.heuristics.swapping import Reach, Replacements, swap_and_trim
from orgdt.search.heuristics.trim import shrink, trim
from orgdt.search.opening import freedoms_of
from orgdt.search.pacing import Shares
from tests.certify.grids import feeder, parallel
from tests.search.support import opened, parts_for, search
from tests.support import bus, instance, line, plant
from tests.tiny import tiny_grid


def star_study():
    """Any three of the eight spokes will do. Each costs its number to harden, and a storm takes them all."""
    sources = "23456789"
    lines = [line(f"{name}-1", rating_mva=40, harden_cost=int(name)) for name in sources]
    buses = [bus("1", load_mw=100, critical=True), *map(plant, sources)]
    return Study.of(instance(buses, lines, [[one.id for one in lines]]))


def spokes(names):
    return Design(harden=tuple(f"{name}-1" for name in names))


def separator_from(study, *starts):
    return EstimatingSeparator(**vars(opened(study, *starts)))


def test_an_island_that_cannot_absorb_its_charging_is_left_dark():
    buses = [plant("1"), bus("2", load_mw=100), plant("3", 10), bus("4", load_mw=5)]
    study = Study.of(instance(buses, [line("1-2"), line("3-4", b=2.0)]))
    (operation,), _ = parts_for(study).checker.settle(freedoms_of(study, Design()), Effort(Depth.FLOW))
    assert operation.passes
    assert operation.topology.lit.tolist() == [True, True, False, False]


def test_the_opening_hardens_only_what_a_storm_touches():
    assert opened(Study.of(feeder([["1-2"]]))).record.incumbent.design == Design(harden=("1-2",))


def test_a_trim_drops_the_dearest_upgrades_first():
    separator = separator_from(star_study())
    trim(separator, separator.best())
    assert separator.record.incumbent.design == spokes("234")


def test_what_was_added_to_a_guess_is_trimmed_whatever_the_estimates_say(monkeypatch):
    separator = separator_from(star_study(), spokes("26789"))
    monkeypatch.setattr(separator.master, "missed_by", lambda point: ["an estimate"])
    trim(separator, separator.best(), beyond=separator.space.point_of(spokes("89")))
    assert separator.record.incumbent.design == spokes("289")


def test_a_generator_is_shrunk_to_what_is_needed():
    separator = separator_from(Study.of(feeder([["1-3"]])), Design(generation={"3": 80}))
    shrink(separator)
    assert separator.record.incumbent.design.generation["3"] == pytest.approx(30, abs=0.05)


def test_a_dive_keeps_what_it_starts_with():
    separator = separator_from(star_study())
    assert dive(separator, separator.space.keeping(spokes("9")), np.inf, 0) is not None
    assert separator.record.incumbent.design == spokes("239")


@pytest.mark.parametrize(("budget", "found", "best"), [(9, True, "234"), (8.5, False, "789")])
def test_swaps_find_a_design_within_the_budget_if_there_is_one(budget, found, best):
    separator = separator_from(star_study(), spokes("789"))
    assert swap_and_trim(separator, separator.best(), budget, np.random.default_rng(0)) is found
    assert separator.record.incumbent.design == spokes(best)


@pytest.mark.parametrize(("sellable", "found"), [(2, False), (3, True)])
def test_a_short_run_sells_no_more_than_it_may(sellable, found):
    separator, reach = separator_from(star_study(), spokes("789")), Reach("swaps", 60, 200, 0, sellable)
    assert swap_and_trim(separator, separator.best(), 9, np.random.default_rng(0), reach) is found


def test_replacements_reach_the_optimum_a_few_upgrades_at_a_time():
    separator = separator_from(star_study(), spokes("789"))
    replacements = Replacements(separator, np.random.default_rng(0))
    for _ in range(20):
        replacements.run(separator.best(), None)
    assert separator.record.incumbent.design == spokes("234")


@pytest.mark.parametrize(("seconds_left", "tested"), [(10_000, False), (1000, True)])
def test_a_guess_is_tested_while_there_is_still_time(monkeypatch, seconds_left, tested):
    monkeypatch.setattr(tuning, "MEDIUM_GRID", 0)
    parts = opened(star_study(), spokes("789"))
    heuristics, parts.checker.deadline = Heuristics(**vars(parts)), after(seconds_left)
    heuristics._until_confirming, heuristics._confirming_seconds = np.inf, 1000
    assert heuristics.step(None)
    assert (parts.record.cost < 24) is tested


def test_heuristics_find_the_device_that_beats_hardening_and_leave_the_bound_alone():
    lines = [line("1-2", r=0, x=0.4, facts_cost=5), line("1-2b", r=0, x=0.4, harden_cost=30)]
    parts = opened(Study.of(instance([plant("1"), bus("2", load_mw=100, critical=True)], lines, [["1-2b"]]), "dc"))
    heuristics = Heuristics(**vars(parts))
    for _ in range(10):
        heuristics.step(None)
    assert (parts.record.cost, parts.record.bound) == (5, 0)


def test_estimates_never_reach_the_proven_cuts():
    """`qc` passes this grid as it is, so no true cut exists, though exact AC needs the switch."""
    parts = parts_for(Study.of(parallel(switch_cost=5)))
    Heuristics(parts.store, parts.checker.for_ac(), parts.record).begin([])
    assert parts.record.cost == 5
    assert len(parts.store.pool) == len(parts.store.rows) == 0


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_ways_of_large_grids_leave_the_optimum_as_it_is(monkeypatch, seed):
    study = Study.of(tiny_grid(seed))
    usual = search(study, gap=1e-6).cost
    for name in ("SMALL_GRID", "MEDIUM_GRID", "MOST_BUSES_FOR_FRACTIONAL_SCREEN", "WIDE_GAP", "PATIENT_WORK"):
        monkeypatch.setattr(tuning, name, 0)
    monkeypatch.setattr(tuning, "swap_moves", lambda buses: 50)
    assert search(study, gap=1e-6).cost == pytest.approx(usual, abs=0.12)


def test_under_a_wide_gap_the_work_goes_to_whichever_side_narrows_it():
    def share(rise, saving):
        pace = Shares(opened(star_study()).record)
        work = 2 * tuning.PATIENT_WORK
        pace.note_heuristic(work, saving)
        before = pace.credit
        pace.note_tree(work, rise)
        return (pace.credit - before) / work

    assert (share(rise=1, saving=100), share(rise=100, saving=1)) == tuning.WIDE_GAP_SHARES[::-1]
