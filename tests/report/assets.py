"""One invented study with every key of purchases, plants and repairs, and figures that can be worked out by hand."""

from dataclasses import replace
from functools import cache

import orgdt
from orgdt import Design, Scenario
from orgdt.grid.instance import Event, LostLoadValue, Repair
from tests.report.samples import FORMULA, MARKUP
from tests.support import bus, instance, line, plant

WHOLE = Design(harden=("1-2a", "1-2b", "1-3"), grade={"1-3": "concrete"}, weatherise=("1",))


def study():
    """Dayton's plant feeds Baytown over two circuits of one project, and a mill over a third line.

    The gale fells all three, and only concrete would hold the mill's. The freeze takes out the whole plant, 20 MW of
    it for good, and raises the load by half.
    """

    def at(number):
        return {"latitude": 29.5 + number / 10, "longitude": -95 + number % 2 / 5}

    buses = (
        replace(plant("1", 120, kv=230, weatherise_cost=400_000, **at(1)), name="Dayton"),
        replace(bus("2", kv=230, load_mw=40, critical=True, **at(2)), name="Baytown"),
        replace(bus("3", kv=115, load_mw=10, min_served=0.5, lost_load_value=3000, **at(3)), name=FORMULA),
    )
    twin = {"harden_cost": 100_000, "length_miles": 10, "project": MARKUP, "corridor": "bay"}
    spur = line("1-3", harden_cost=50_000, grade_costs={"concrete": 300_000}, length_miles=5)
    gale = Scenario(
        id="gale",
        event="wind",
        damaged=("1-2a", "1-2b", "1-3"),
        needs={"1-3": "concrete"},
        per_year=0.5,
        hours=10,
        line_repairs={"1-3": Repair(hours=30, cost=7000)},
    )
    cold = {"out_mw": {"1": 20}, "frozen_mw": {"1": 100}, "load_factor": 1.5, "per_year": 0.1, "hours": 10}
    events = (
        Event(
            id="wind", hazard="hurricane", per_year=0.5, hours=10, chances={"1-2a": 0.9, "1-2b": 0.9, "1-3": (0.9, 0.5)}
        ),
        Event(id="front", hazard="cold", **cold),
    )
    return replace(
        instance(buses, []),
        lines=(line("1-2a", **twin), line("1-2b", **twin), replace(spur, name="Mill spur")),
        grades=("steel", "concrete"),
        scenarios=(gale, Scenario(id="freeze", event="front", damaged=(), **cold)),
        events=events,
        lost_load_value=LostLoadValue(critical=1000, other=1000),
    )


@cache
def solved():
    return orgdt.solve(study(), workers=1)


@cache
def underbuilt():
    """The mill's line has only steel, and the plant freezes."""
    return orgdt.evaluate(study(), Design(harden=WHOLE.harden), workers=1)


@cache
def programme():
    """The second year has no money."""
    return orgdt.plan(study(), yearly=[250_000, 0, 650_000], years=10, discount=0, upkeep=0.02, workers=1)
