"""Subjects for reports. Their AC points are real, and their designs are chosen to show every feature."""

from dataclasses import replace
from functools import cache

import orgdt
from orgdt import Barrier, Design, Progress, Result, Scenario, Substation, Upgrade
from orgdt.ac import recover
from orgdt.grid.evaluation import Evaluation, EvaluationSettings, ScenarioEvaluation, Survival
from orgdt.grid.instance import Link, LostLoadValue, StormPath, Zone, ZoneService
from orgdt.grid.result import Need, Reason, ScenarioResult, Settings, Shortfall
from orgdt.io.sweep_file import read_sweep
from tests.ac.states import state
from tests.support import ROOT, bus, instance, line, plant

MARKUP = '</script><img src=x onerror="document.title=1">&amp; $x^$ \x07電'
FORMULA = "=SUM(1,2)"
SHORT = Shortfall(critical_mw=12.5, critical_mvar=0, other_mw=3, other_mvar=0)


@cache
def planned():
    """In s1 bus 4 is cut off and line 1-2b is switched open. In s2 the hardened line is hit."""
    buses = [
        plant("1"),
        bus("2", load_mw=60, load_mvar=20, critical=True),
        bus("3", load_mw=50, load_mvar=10, mw_cost=100, new_max_mw=20),
        bus("4", load_mw=5, load_mvar=1),
    ]
    lines = [
        line("1-2a", b=0.05, rating_mva=90, harden_cost=7000, length_miles=12),
        line("1-2b", x=0.2, rating_mva=90, switch_cost=10),
        line("2-3", rating_mva=40, pst_cost=500),
        line("3-1", tap=1.03, shift_deg=4, rating_mva=70, facts_cost=400),
        line("3-4"),
        line("1-3", build_cost=9000),
        line("1-4", build_cost=9000),
    ]
    grid = instance(buses, lines, storms=[["3-4"], ["1-2a"]])
    design = Design(
        build=("1-3",), harden=("1-2a",), switch=("1-2b",), facts=("3-1",), pst=("2-3",), generation={"3": 10}
    )
    scenarios = []
    for number, dark in enumerate([("4",), ()]):
        study, freedom, topology = state(grid, design, scenario=number, dark=dark)
        topology.on[1] = number == 1
        point = recover(study, freedom, topology).point
        on = study.line_ids(topology.on)
        scenarios.append(ScenarioResult(id=f"s{number + 1}", lines_on=on, facts_on=("3-1",), dark=dark, ac=point))
    cost = design.cost(grid)
    return Result(
        status="optimal",
        cost=cost,
        bound=cost,
        seconds=2,
        study=Settings(model="qc", angle_limit_deg=15, load_scale=1, upgrades=study.upgrades),
        design=design,
        reasons=(
            Reason(upgrade=Upgrade("harden", "1-2a"), needed_by=(Need(scenario="s2", under="qc", short_mw=31.99),)),
            Reason(upgrade=Upgrade("facts", "3-1"), needed_by=(Need(scenario="s1", under="ac", short_mw=0.4),)),
            Reason(upgrade=Upgrade("pst", "2-3"), needed_by=(), unsettled=("s1",)),
        ),
        scenarios=tuple(scenarios),
        history=(Progress(seconds=0, bound=0, cost=None), Progress(seconds=2, bound=cost, cost=cost)),
        instance=grid,
    )


def evaluated(count=3):
    """Every third scenario fails."""
    result = planned()
    scenarios, storms = [], []
    for number in range(count):
        keys = {**vars(result.scenarios[number % 2]), "id": f"e{number}", "verdict": "pass"}
        if number % 3 == 2:
            keys.update(verdict="fail", shortfall=SHORT, ac=None, ac_reason="it fails", lost_mw={"2": 13.1, "3": 13})
        scenarios.append(ScenarioEvaluation(**keys))
        storms.append(replace(result.instance.scenarios[number % 2], id=keys["id"]))
    return Evaluation(
        survival=Survival.of(count - count // 3, count // 3, 0),
        cost=result.cost,
        seconds=1,
        study=EvaluationSettings(model="qc", angle_limit_deg=15, load_scale=1, upgrades=result.study.upgrades),
        design=result.design,
        scenarios=tuple(scenarios),
        instance=replace(result.instance, scenarios=tuple(storms)),
    )


@cache
def coastal():
    """An invented town and port by Galveston Bay, solved. Only the link can feed the town when line 1-2 is destroyed.

    The port's barrier is as high as the water in s1, and the marsh, which is not worth a barrier, floods. Bus 1 is
    half a degree due north of bus 3.
    """
    buses = [
        plant("1", latitude=30.0, longitude=-95.1),
        plant("2", 5, gen_max_mvar=30, load_mw=30, load_mvar=5, latitude=29.8, longitude=-95.6, zone="town"),
        bus("3", load_mw=40, load_mvar=5, critical=True, latitude=29.5, longitude=-95.1, substation="port"),
        bus("4", load_mw=2, latitude=29.3, longitude=-95.3, substation="marsh"),
    ]
    lines = [line(name, harden_cost=200_000, length_miles=20, rating_mva=90) for name in ("1-2", "1-3", "3-4")]
    barriers = (Barrier(height_m=1, cost=10_000), Barrier(height_m=2, cost=30_000))
    path = StormPath(
        name="Invented",
        scenarios=("s1",),
        latitude=(28, 29.5, 31),
        longitude=(-95, -95, -95),
        wind_ms=(50, 45, 20),
        storm_force_km=(50, 50, 0),
        hurricane_force_km=(20, 20, 0),
    )
    storms = (
        Scenario(id="s1", damaged=("1-3",), destroyed=("1-2",), flood_m={"port": 2, "marsh": 0.8}),
        Scenario(id="s2", damaged=(), flood_m={"marsh": 0.5}),
    )
    grid = instance(
        buses,
        lines,
        substations=(Substation(id="port", barriers=barriers), Substation(id="marsh", withstands_m=0.5)),
        zones=(Zone(id="town", service=ZoneService(other_p=0.9)),),
        links=(Link(id="tie", from_bus="1", to_bus="2", max_mw=50, loss=0.05),),
        assumptions=("The grid is invented.", MARKUP),
    )
    return orgdt.solve(replace(grid, scenarios=storms, storm_paths=(path,)), workers=1)


@cache
def budgeted():
    """One storm cuts off a 10 MW hospital and a 1 MW village, and hardening their lines costs $1m and $20m.

    At $1,000 a MWh and the default of 24 hours once a year, they lose $240,000 and $24,000 a year.
    """
    buses = [plant("1"), bus("2", load_mw=10, critical=True), bus(FORMULA, load_mw=1)]
    lines = [line("1-2", harden_cost=1e6), replace(line("1-3", harden_cost=2e7), id=MARKUP, to_bus=FORMULA)]
    value = LostLoadValue(critical=1000, other=1000)
    grid = instance(buses, lines, storms=[["1-2", MARKUP]], lost_load_value=value)
    return orgdt.plan(grid, [1.5e6, 2.5e7], years=10, discount=0, workers=1)


def wide_grid(side=12):
    """A square of buses a tenth of a degree apart, of which the storm damages the south-east corner."""
    cells = [(row, column) for row in range(side) for column in range(side)]
    buses = [plant(f"{row}.{column}", latitude=30 + row / 10, longitude=-96 + column / 10) for row, column in cells]
    lines = [line(f"{row}.{column - 1}-{row}.{column}", harden_cost=100 + row) for row, column in cells if column]
    hit = [f"{row}.{column - 1}-{row}.{column}" for row, column in cells if row < 3 and column > side - 3]
    on = tuple(one.id for one in lines if one.id not in hit)
    return replace(
        planned(),
        design=Design(),
        cost=0,
        bound=0,
        reasons=(),
        history=(),
        scenarios=(ScenarioResult(id="s1", lines_on=on, facts_on=(), dark=(), ac_reason="not asked for"),),
        instance=instance(buses, lines, storms=[hit]),
    )


def swept():
    return read_sweep(ROOT / "tests" / "stored" / "sweep-v1.json")


def oddly_named():
    grid = instance(
        [plant(MARKUP), bus(FORMULA, load_mw=10, critical=True)],
        [replace(line("1-2", harden_cost=5), id=MARKUP, from_bus=MARKUP, to_bus=FORMULA)],
        name=MARKUP,
    )
    need = Need(scenario=FORMULA, under="qc", short_mw=9.9)
    return replace(
        planned(),
        cost=5,
        bound=5,
        history=(),
        design=Design(harden=(MARKUP,)),
        reasons=(Reason(upgrade=Upgrade("harden", MARKUP), needed_by=(need,)),),
        scenarios=tuple(
            ScenarioResult(id=name, lines_on=(MARKUP,), facts_on=(), dark=(), ac_reason=MARKUP)
            for name in (MARKUP, FORMULA)
        ),
        instance=replace(grid, scenarios=tuple(Scenario(id=name, damaged=(MARKUP,)) for name in (MARKUP, FORMULA))),
    )
