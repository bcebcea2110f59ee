"""A measure of risk as a linear objective, and the row that keeps a design within its budget."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.conic.affine import Constraint
from orgdt.formulation.freedom import Layout
from orgdt.formulation.investment import Investment
from orgdt.grid.bills import Bills
from orgdt.grid.design import Design
from orgdt.grid.per_unit import highest_value
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study

_BUDGET_UNITS = 1000.0  # so that an LP's tolerance is a negligible share of the budget


@dataclass(frozen=True, eq=False)
class Exposure:
    """What turns the stages' losses, in per unit of load of the highest value, and the storms' bills into the risk."""

    risk: Risk
    dollars: Floats  # by stage, for a unit of loss
    most_loss: Floats  # by stage
    storm: Ints  # by stage
    per_year: Floats  # by storm
    bills: Bills

    @classmethod
    def of(cls, study: Study, risk: Risk) -> "Exposure":
        instance, network = study.instance, study.network
        hours = np.array([one.hours for one in study.stages])
        per_year = np.array([instance.per_year(one) for one in instance.scenarios])
        most = np.array([network.worth @ network.under(code).load_p for code in study.damage.conditions])
        storm = np.array([one.scenario for one in study.stages], dtype=int)
        return cls(risk, hours * highest_value(instance) * instance.base_mva, most, storm, per_year, Bills(study))

    @cached_property
    def storm_counts(self) -> Floats:
        """By storm, about how much a dollar of its loss can add to the risk."""
        return np.ones_like(self.per_year) if self.risk.kind == "worst" else self.per_year

    @property
    def counts(self) -> Floats:
        """By stage, likewise for a unit of its loss."""
        return np.asarray(self.dollars * self.storm_counts[self.storm])

    def totals(self, losses: Floats, bills: Floats | float) -> Floats:
        """Along the last axis, from the stages' losses to the storms' dollars."""
        dollars = self.dollars * losses
        if len(self.storm) > len(self.per_year):
            dollars = np.add.reduceat(dollars, np.flatnonzero(np.diff(self.storm, prepend=-1)), axis=-1)
        return dollars + bills

    def measure(self, losses: Floats, bills: Floats | float) -> float:
        return self.risk.measure(self.totals(losses, bills), self.per_year)

    def risk_of(self, design: Design, losses: Floats) -> float:
        return self.measure(losses, self.bills.of(design))

    def measures(self, losses: Floats, bills: Floats | float) -> Floats:
        """For each row."""
        return self.risk.measures(self.totals(losses, bills), self.per_year)

    def harmless(self, losses: Floats, bills: Floats | float) -> Floats:
        """By stage, how far all the losses could rise together without raising the risk."""
        edge, totals = 0.0, self.totals(losses, bills)
        if self.risk.kind == "worst":
            edge = self.measure(losses, bills)
        elif self.risk.kind == "cvar":
            order = np.argsort(-totals, kind="stable")
            beyond = np.cumsum(self.per_year[order]) > (1 - self.risk.level) * self.per_year.sum() * (1 + 1e-9)
            edge = float(totals[order][beyond].max(initial=0))
        room = np.maximum(edge - totals, 0) / np.maximum(self.totals(np.ones(len(losses)), 0.0), 1e-200)
        return np.where(self.counts > 0, losses + room[self.storm], np.inf)

    def bills_of(self, investment: Investment) -> Affine:
        """By storm, the cost of each listed repair whose asset exists and is not saved."""
        bills, layout = self.bills, Layout.of(investment.study.network)
        entries = np.array([layout.part(kind).start for kind in bills.kinds], dtype=int) + bills.assets
        lost = investment.options[entries] - investment.options[investment.picks[bills.stages, entries]]
        return (lost * bills.costs).sum_into(bills.storms, len(self.per_year))

    def add_measure(self, program: Program, losses: Affine, bills: Affine) -> Affine:
        """Its least value is the risk. For CVaR that is Rockafellar and Uryasev's formula."""
        totals = (losses * self.dollars).sum_into(self.storm, len(self.per_year)) + bills
        if self.risk.kind == "expected":
            return (totals * self.per_year).sum()
        unit = float(self.dollars.max()) or 1.0
        most = float(self.totals(self.most_loss, self.bills.most).max()) / unit
        scaled, edge = totals / unit, program.variables(1, 0, most)
        if self.risk.kind == "worst":
            program.require(scaled <= edge)
            return edge * unit
        beyond = program.variables(len(totals), 0, most)
        program.require(scaled <= beyond + edge)
        return (edge + (beyond * (self.per_year / self.per_year.sum())).sum() / (1 - self.risk.level)) * unit


def within_budget(cost: Affine, budget: float) -> Constraint:
    return cost * (_BUDGET_UNITS / (budget or 1.0)) <= _BUDGET_UNITS * (budget > 0)
