"""A measure of risk as a linear objective, and the row that keeps a design within its budget."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.conic import Affine, Program
from orgdt.conic.affine import Constraint
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study

_BUDGET_UNITS = 1000.0  # so that an LP's tolerance is a negligible share of the budget


@dataclass(frozen=True, eq=False)
class Exposure:
    """What turns each scenario's loss, in per unit of load of the higher value, into the risk."""

    risk: Risk
    dollars: Floats  # by scenario, for a unit of loss
    per_year: Floats
    most_loss: float  # of any one scenario

    @classmethod
    def of(cls, study: Study, risk: Risk) -> "Exposure":
        instance, value = study.instance, study.instance.lost_load_value
        hours = np.array([instance.hours(one) for one in instance.scenarios])
        per_year = np.array([instance.per_year(one) for one in instance.scenarios])
        most = sum(row.weight * row.required for row in study.network.service)
        return cls(risk, hours * max(value.critical, value.other) * instance.base_mva, per_year, most)

    @property
    def counts(self) -> Floats:
        """By scenario, about how much a unit of its loss can add to the risk."""
        return self.dollars * (1.0 if self.risk.kind == "worst" else self.per_year)

    def measure(self, losses: Floats) -> float:
        return self.risk.measure(self.dollars * losses, self.per_year)

    def measures(self, losses: Floats) -> Floats:
        """For each row."""
        return self.risk.measures(self.dollars * losses, self.per_year)

    def harmless(self, losses: Floats) -> Floats:
        """By scenario, how far its loss could rise without raising the risk."""
        edge = 0.0
        if self.risk.kind == "worst":
            edge = self.measure(losses)
        elif self.risk.kind == "cvar":
            order = np.argsort(-self.dollars * losses, kind="stable")
            beyond = np.cumsum(self.per_year[order]) > (1 - self.risk.level) * self.per_year.sum() * (1 + 1e-9)
            edge = float((self.dollars * losses)[order][beyond].max(initial=0))
        return np.where(self.counts > 0, np.maximum(losses, edge / np.maximum(self.dollars, 1e-300)), np.inf)

    def add_measure(self, program: Program, losses: Affine) -> Affine:
        """Its least value is the risk. For CVaR that is Rockafellar and Uryasev's formula."""
        if self.risk.kind == "expected":
            return (losses * self.counts).sum()
        unit = float(self.dollars.max()) or 1.0
        scaled, edge = losses * (self.dollars / unit), program.variables(1, 0, self.most_loss)
        if self.risk.kind == "worst":
            program.require(scaled <= edge)
            return edge * unit
        beyond = program.variables(len(losses), 0, self.most_loss)
        program.require(scaled <= beyond + edge)
        return (edge + (beyond * (self.per_year / self.per_year.sum())).sum() / (1 - self.risk.level)) * unit


def within_budget(cost: Affine, budget: float) -> Constraint:
    return cost * (_BUDGET_UNITS / (budget or 1.0)) <= _BUDGET_UNITS * (budget > 0)
