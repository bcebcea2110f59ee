"""Subjects for reports. Their AC points are real, and their designs are chosen to show every feature."""

from dataclasses import replace
from functools import cache

from orgdt import Design, Progress, Result, Scenario, Upgrade
from orgdt.ac import recover
from orgdt.grid.evaluation import Evaluation, EvaluationSettings, ScenarioEvaluation, Survival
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
