"""The order of repairs, against enumeration and against orders that can be worked out by hand."""

import math
from dataclasses import replace

import pytest

from orgdt import Design, tuning
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.losses import loss_of
from orgdt.checks.operating.linear import LinearFlow
from orgdt.grid.instance import Repair
from orgdt.grid.study import Study
from orgdt.runtime.clock import OutOfTime
from orgdt.search.restoration import stages
from orgdt.search.restoration.meters import LinearMeter
from orgdt.search.restoration.outage import Outage
from orgdt.search.restoration.restoring import restore
from tests.restoration.studies import enumerator, random_study, star
from tests.support import bus, instance, line, plant

HORIZON = 1000


def restored(grid, design, crews, deadline=math.inf):
    study = Study.of(grid).for_least_loss()
    outage = Outage.of(study, design, grid.scenarios[0], crews)
    found = restore(SharedLadder(study), outage, deadline)
    return found, {one.id: one.end for one in outage.timetable(found.order)}


@pytest.mark.parametrize(("seed", "crews"), [(0, 1), (1, 2), (2, 3)])
def test_the_order_is_within_1_percent_of_the_best_by_enumeration(seed, crews):
    grid, design = random_study(seed)
    loss, timetables = enumerator(Study.of(grid).for_least_loss(), design, HORIZON)
    (found, ends), every = restored(grid, design, crews), list(timetables(crews))
    least = min(map(loss, every))
    assert ends in every and found.tried_all
    assert loss(ends) <= 1.01 * least < max(map(loss, every))
    assert found.excess + HORIZON * found.lasting == pytest.approx(least, rel=0.01)


def test_a_repair_of_no_hours_waits_for_no_crew_and_one_that_is_not_listed_takes_the_storms():
    grid = star(line_repairs={"1-4": Repair(hours=0), "1-3": Repair(hours=20)})
    assert restored(grid, Design(), 1)[1] == {"1-4": 0, "1-2": 5, "1-3": 25}


def chains():
    """Eight loads, each beyond two damaged lines that help only together. The largest have the lowest ratings."""
    buses, lines = [plant("0", 900)], []
    for size in range(1, 9):
        buses += [bus(f"m{size}"), bus(f"e{size}", load_mw=5 * size)]
        lines += [line(name, rating_mva=200 - size) for name in (f"0-m{size}", f"m{size}-e{size}")]
    grid = instance(buses, lines, [[one.id for one in lines]])
    return replace(grid, scenarios=(replace(grid.scenarios[0], hours=10),))


def test_on_a_large_grid_the_linear_flow_finds_the_order_and_merged_stages_mend_nothing_early(monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_GRID", 0)
    monkeypatch.setattr(tuning, "MEDIUM_GRID", 0)
    monkeypatch.setattr(stages, "_MOST_ON_LARGE_GRID", 4)
    grid = chains()
    found, ends = restored(grid, Design(), 1)
    assert not found.under_ac and not found.tried_all
    assert found.excess == pytest.approx(sum(0.05 * size * 20 * (9 - size) for size in range(1, 9)))
    assert found.excess_by_rating == pytest.approx(sum(0.05 * size * 20 * size for size in range(1, 9)))
    network = Study.of(grid).for_least_loss().network
    losses = [loss_of(network, operation.served) for _, operation in found.stages]
    assert len(losses) == 4 and losses == sorted(losses, reverse=True) and losses[-1] == 0
    for moment, operation in found.stages:
        assert all(ends[one.id] <= moment.hour for one, on in zip(grid.lines, operation.topology.on, strict=True) if on)


def test_a_deadline_that_has_passed_gives_no_order():
    with pytest.raises(OutOfTime):
        restored(star(), Design(), 1, deadline=0)


def test_the_search_turns_off_compensation_that_would_overload_its_own_line():
    """With it on, 1-2 draws two thirds of the flow, and its rating holds the load to 75 MW."""
    lines = [line("1-2", r=0, rating_mva=50, facts_cost=1), line("1-2b", r=0), line("1-2c", r=0)]
    grid = instance([plant("1"), bus("2", load_mw=90)], lines, [["1-2c"]])
    study = Study.of(grid).for_least_loss()
    meter = LinearMeter(
        Outage.of(study, Design(facts=("1-2",)), grid.scenarios[0], 1), math.inf, LinearFlow(study.network)
    )
    point = meter.point(0, False)
    assert point.passes and not point.state.compensated.any()
