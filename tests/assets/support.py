"""Random tiny studies with grades, projects, cold and repairs, and their truth by plainer means.

The truth never uses those features: each design and stage becomes a grid of its own, with what has fallen taken out
and the storm's loads and plants written in.
"""

import itertools
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np

import orgdt
from orgdt import Design, Repair, Scenario, Upgrade
from orgdt.checks.operation import Operation
from orgdt.checks.relaxed.branching import branch_and_bound, least_loss
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER
from orgdt.search.opening import freedoms_of
from tests.odd_studies import InThisProcess
from tests.support import bus, instance, line, plant

GRADES = ("steel", "buried")


def solve(grid, **choices):
    with mock.patch("orgdt.jobs.solve.solving.Supervisor", InThisProcess):
        return orgdt.solve(grid, **{"workers": 1, "gap": 1e-4, **choices})


def plan(grid, *budgets, **choices):
    with mock.patch("orgdt.jobs.plan.planning.Supervisor", InThisProcess):
        return orgdt.plan(grid, *budgets, **{"workers": 1, "gap": 1e-4, **choices})


def random_study(seed):
    random = np.random.default_rng(seed)

    def draw(low, high):
        return float(random.integers(low, high))

    def graded():
        return {"harden_cost": draw(50, 150), "grade_costs": {"buried": draw(120, 300)}}

    buses = [
        plant("1", 260, weatherise_cost=draw(50, 200)),
        bus("2", load_mw=draw(40, 80), load_mvar=8, critical=True, lost_load_value=draw(1, 9)),
        plant("3", 60, load_mw=draw(40, 80), load_mvar=8, weatherise_cost=draw(30, 120), min_served=0.9),
        bus("4", load_mw=draw(20, 50), lost_load_value=draw(1, 9)),
    ]
    lines = [
        line("1-2", rating_mva=draw(70, 130), project="north", **graded()),
        line("2-4", rating_mva=draw(60, 130), project="north", **graded()),
        line("1-3", rating_mva=draw(120, 200), **graded(), facts_cost=draw(10, 40)),
        line("3-4", rating_mva=draw(70, 130), x=0.2, harden_cost=draw(50, 150)),
        line("1-4", rating_mva=draw(60, 130), build_cost=draw(100, 300)),
    ]
    storms = []
    for number in range(3):
        hit = [one.id for one in lines if random.random() < 0.45]
        cold = {"out_mw": {"1": draw(0, 20)}, "frozen_mw": {"1": draw(40, 160), "3": draw(20, 61)}}
        storm = Scenario(
            id=f"s{number}",
            damaged=tuple(hit),
            needs={name: "buried" for name in hit if name != "3-4" and random.random() < 0.4},
            per_year=0.1 * (1 + number),
            hours=draw(5, 30),
            load_factor=float(random.choice([0.7, 1.0, 1.2])),
            line_repairs={name: Repair(hours=12 * draw(0, 4), cost=draw(0, 3000)) for name in hit[1:]},
            **cold if random.random() < 0.6 else {},
        )
        storms.append(storm)
    values = orgdt.LostLoadValue(critical=5.0, other=2.0)
    return replace(instance(buses, lines, grades=GRADES, lost_load_value=values), scenarios=tuple(storms))


def designs():
    def hardened(*lines):
        return [[], *([Upgrade("harden", name, grade=grade) for name in lines] for grade in (None, "buried"))]

    whole = ("harden", "3-4"), ("facts", "1-3"), ("build", "1-4"), ("weatherise", "1"), ("weatherise", "3")
    choices = [hardened("1-2", "2-4"), hardened("1-3"), *([[], [Upgrade(*one)]] for one in whole)]
    return [Design.of(itertools.chain(*chosen)) for chosen in itertools.product(*choices)]


class Truth:
    def __init__(self, grid, model):
        self.grid, self.model = grid, model
        self._operated = cache(self._operated)

    def passes(self, design):
        return all(self._operate(design, storm, None) for storm in self.grid.scenarios)

    def risk(self, design, risk="expected"):
        storms = self.grid.scenarios
        return Risk.of(risk).measure([self._loss(design, one) for one in storms], [one.per_year for one in storms])

    def _loss(self, design, storm):
        ends = sorted({storm.hours, *(one.hours for one in storm.line_repairs.values())})
        loss = sum(
            (end - began) * self._operate(design, storm, end) for began, end in zip([0, *ends], ends, strict=False)
        )
        return loss + sum(one.cost for name, one in storm.line_repairs.items() if name in self._fallen(design, storm))

    def _fallen(self, design, storm):
        def grade(name):
            return GRADES.index(design.grade.get(name, "steel")) if name in design.harden else -1

        exist = set(storm.damaged) - ({"1-4"} - set(design.build))
        return {name for name in exist if grade(name) < GRADES.index(storm.needs.get(name, "steel"))}

    def _operate(self, design, storm, end):
        """The loss an hour in the stage that has this `end`, or with none whether the worst moment passes."""
        repairs = {name: one.hours for name, one in storm.line_repairs.items()}
        out = {name for name in self._fallen(design, storm) if (end or 0) <= repairs.get(name, storm.hours)}
        weather = (end or 0) <= storm.hours
        frozen = {name: mw for name, mw in storm.frozen_mw.items() if name not in design.weatherise}
        lost = tuple((storm.out_mw.get(one.id, 0) + frozen.get(one.id, 0)) * weather for one in self.grid.buses)
        absent, factor = frozenset(out | {"1-4"} - set(design.build)), storm.load_factor if weather else 1.0
        return self._operated(absent, storm.damaged, bool(design.facts), lost, factor, end is None)

    def _operated(self, absent, opens, facts, lost, factor, verdict):
        def changed(one, out):
            left = 1 - out / one.gen_max_mw if out else 1.0
            limits = {key: left * getattr(one, key) for key in ("gen_max_mw", "gen_min_mvar", "gen_max_mvar")}
            return replace(one, **limits, weatherise_cost=None)

        lines = [
            replace(one, build_cost=None, project=None, switch_cost=0.0, facts_cost=0.0)
            for one in self.grid.lines
            if one.id not in absent
        ]
        buses, calm = tuple(map(changed, self.grid.buses, lost)), (Scenario(id="calm", damaged=()),)
        study = Study.of(
            replace(self.grid, buses=buses, lines=tuple(lines), scenarios=calm), self.model, load_scale=factor
        )
        design = Design(switch=tuple(set(opens) - absent), facts=("1-3",) * (facts and "1-3" not in absent))
        (freedom,) = freedoms_of(study, design)
        if verdict:
            return isinstance(branch_and_bound(study, freedom, freedom), Operation)
        served = least_loss(study.for_least_loss(), freedom, freedom, NEVER)[1].served * self.grid.base_mva
        return sum(self.grid.value_at(one) * (factor * one.load_mw - mw) for one, mw in zip(buses, served, strict=True))
