"""Studies with repairs, and the best order for them by trying all. That shares nothing with the search for one."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from orgdt import Design, Scenario, Substation
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.losses import Finish, Request, operate
from orgdt.formulation.freedom import flatten
from orgdt.grid.instance import Repair
from orgdt.grid.operation import Freedom
from orgdt.grid.repairs import with_only
from tests.support import bus, instance, line, plant

HARDENED = Design(harden=("1-2",))


def star(**storm):
    """Three loads, each at the end of its own line. The best order is by load for each hour of repair: 2, 3, 4."""
    loads = {"2": (60, 10, 100), "3": (30, 20, 200), "4": (10, 40, 300)}
    buses = [bus(name, load_mw=mw, customers=100 * mw) for name, (mw, _, _) in loads.items()]
    lines = [line(f"1-{name}", rating_mva=mva, harden_cost=1e6) for name, (_, _, mva) in loads.items()]
    repairs = {f"1-{name}": Repair(hours=hours, cost=1000 * hours) for name, (_, hours, _) in loads.items()}
    keys = {"id": "s1", "damaged": tuple(repairs), "hours": 5, "per_year": 0.1, "line_repairs": repairs} | storm
    return replace(instance([plant("1"), *buses], lines), scenarios=(Scenario(**keys),))


def random_study(seed, repairs=5):
    """A ring of six buses with chords, a storm that floods one of them, and a design with every kind of device."""
    random = np.random.default_rng(seed)
    buses = [plant("1", 500), plant("4", 60)] + [
        bus(name, load_mw=int(random.integers(20, 90)), load_mvar=5, lost_load_value=int(random.integers(1, 5)) * 1e4)
        for name in "2356"
    ]
    buses[-1] = replace(buses[-1], substation="A")
    names = ["1-2", "2-3", "3-4", "4-5", "5-6", "6-1", "1-3", "1-5", "2-6", "2-5"]
    costs = dict.fromkeys(("harden_cost", "switch_cost", "facts_cost", "pst_cost"), 1)
    lines = [line(one, x=random.uniform(0.05, 0.3), rating_mva=int(random.integers(40, 150)), **costs) for one in names]
    hit = random.choice(names, repairs, replace=False).tolist()
    hours = [Repair(hours=float(one)) for one in random.choice([3, 6, 8, 12, 24, 30, 48], repairs + 1)]
    storm = Scenario(
        id="s1",
        damaged=tuple(hit),
        flood_m={"A": 1.0},
        hours=15,
        load_factor=1.2 if seed % 2 else 1.0,
        line_repairs=dict(zip(hit, hours[1:], strict=True)),
        substation_repairs={"A": hours[0]},
    )
    devices = {kind: (str(random.choice(names)),) for kind in ("switch", "facts", "pst")}
    grid = replace(instance(buses, lines, substations=(Substation(id="A"),)), scenarios=(storm,))
    return grid, Design(harden=(hit[0],), **devices)


def enumerator(study, design, horizon):
    """Gives the loss of a timetable, which is the end of each repair, and every timetable for so many crews."""
    storm, ladder = study.instance.scenarios[0], SharedLadder(study)
    repairs = {**storm.line_repairs, **storm.substation_repairs}
    hours = {name: one.hours for name, one in repairs.items() if name not in design.harden}

    @cache
    def hourly(out, weather):
        left = study.damage_of(with_only(storm, out, out, weather=weather))
        freedom = Freedom.of(study, design, replace(left, opens=study.damage[0].opens))
        return operate(ladder, Request(flatten(freedom), Finish.POLISHED)).loss

    def loss(ends):
        total = 0.0
        for start, end in itertools.pairwise(sorted({0, storm.hours, horizon, *ends.values()})):
            out = frozenset(name for name in ends if ends[name] > start)
            total += (end - start) * hourly(out, start < storm.hours and storm.load_factor != 1)
        return total

    def timetables(crews):
        for order in itertools.permutations(hours):
            busy, ends = [0.0] * crews, {}
            for name in order:
                crew = busy.index(min(busy))
                ends[name] = busy[crew] = busy[crew] + hours[name]
            yield ends

    return loss, timetables
