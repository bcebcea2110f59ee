"""The master's variables for a plan: the design, and each scenario's loss.

A scenario has one column for each group of loads that the transport model can starve, and one for its whole loss,
which is at least their weighted sum.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import GRANTED, Cut
from orgdt.checks.transport.model import Transport
from orgdt.conic import Affine, Program
from orgdt.conic.affine import Constraint
from orgdt.conic.rows import Rows
from orgdt.formulation.risk import Exposure, within_budget
from orgdt.grid.design import Design
from orgdt.grid.programme import fits
from orgdt.grid.study import Study
from orgdt.search.master.space import DesignSpace

WHOLE_LOSS = -1

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class LossCut:
    """In one scenario, the load shed of one `group`, or else the `WHOLE_LOSS`, is at least the cut's deficit."""

    scenario: int
    group: int
    cut: Cut


class LossSpace(DesignSpace):
    def __init__(self, study: Study, exposure: Exposure) -> None:
        self.exposure, self.transport, self.budget = exposure, Transport.of(study), np.inf
        super().__init__(study)
        rules, whole = self.form.inequalities, self.form.integer.copy()
        whole[self.investment.survivors[0]] = True
        others = np.bincount(np.repeat(np.arange(len(rules)), np.diff(rules.starts)), ~whole[rules.columns], len(rules))
        self.design_rules = rules.where(others == 0)  # those among the upgrades that are bought whole
        self.bill_matrix = self.bills.matrix(self.width)

    def _objective(self, program: Program) -> Affine:
        transport, count, most = self.transport, len(self.study.stages), self.investment.most_freedom()
        weights = self.group_weights = np.array([weight for weight, _ in transport.valued_groups])
        floors = [np.maximum(transport.shed(group, most) - _NEGLIGIBLE, 0) for group in range(len(weights))]
        demand = transport.network.load_p.clip(0).sum() * max(one.load_factor for one in self.study.conditions)
        sheds = [program.variables(count, floor, demand) for floor in floors]
        self._carried = sum((shed * weight for shed, weight in zip(sheds, weights, strict=True)), Affine.of(0.0, count))
        least = sum((floor * weight for floor, weight in zip(floors, weights, strict=True)), np.zeros(count))
        loss = program.variables(count, np.minimum(least, self.exposure.most_loss), self.exposure.most_loss)
        program.require(loss >= self._carried)
        self.losses: Ints = np.array([one.columns for one in (*sheds, loss)])  # by group, the whole last, and scenario
        self.bills = self.exposure.bills_of(self.investment)
        self._risk = self.exposure.add_measure(program, loss, self.bills)
        return self._risk

    def risk(self, point: Floats, losses: Floats) -> float:
        """With the repair bills of the design at `point`."""
        return self.exposure.measure(losses, self.bills.at(point))

    def within(self, budget: float) -> "LossSpace":
        limited = self._with_row(within_budget(self.investment.cost, budget))
        too_dear = (self.full_prices > budget * (1 + _NEGLIGIBLE)) & self.form.integer & (self.form.lower == 0)
        limited.budget, limited.form = budget, replace(limited.form, upper=np.where(too_dear, 0.0, self.form.upper))
        return limited

    def cheapest_for(self, risk: float) -> "LossSpace":
        """With the cost as the objective, and a limit on the risk."""
        limited = self._with_row(within_budget(self._risk, risk))
        limited.form = replace(limited.form, cost=self.prices)
        return limited

    def _with_row(self, constraint: Constraint) -> "LossSpace":
        limited, slack = copy(self), constraint.expression
        row = Rows.of_matrix(slack.matrix(self.width), -slack.constant)
        limited.form = replace(self.form, inequalities=self.form.inequalities + row)
        return limited

    def affordable(self, point: Floats) -> Design | None:
        """The design at a whole point. What the LP's tolerance has overspent comes off its generators."""
        point, over = point.copy(), self.prices @ point[: self.width] - self.budget
        optional = point[self.megawatts] - self.form.lower[self.megawatts]
        if over > 0 and (spent := self.prices[self.megawatts] @ optional) > 0:
            point[self.megawatts] -= optional * min(1.0, over / spent + 1e-12)
        design = self.investment.design(point)
        return design if fits(design.cost(self.study.instance), self.budget) else None

    def with_losses(self, design: Design, losses: Floats) -> Floats:
        """A point that meets every true row of the scenarios."""
        point = self.point_of(design)
        freedoms = self.freedoms(point)
        for group, columns in enumerate(self.losses[:WHOLE_LOSS]):
            point[columns] = self.transport.shed(group, freedoms)
        point[self.losses[WHOLE_LOSS]] = np.maximum(losses, self._carried.at(point))
        return point

    def rows(self, found: LossCut, freedom: Floats) -> Rows:
        """The cut as two knapsack covers: beyond what the scenario always has, and beyond all that `freedom` has.

        The loss is never below its column's lower bound. So an entry that would bring the cut down to that by itself
        needs no more weight than it takes to do so, as in `Cut.beyond`.
        """
        column, discrete = self.losses[found.group, found.scenario], self.layout.discrete
        floor, rows = self.form.lower[column], Rows.none()
        has_generation = (freedom[self.layout.capacity] > 1e-6).any()
        above = replace(found.cut, need=found.cut.need - floor)
        always, granted = self.least_freedom(found.scenario)[discrete] >= 1, freedom[discrete] > GRANTED
        for given in [always] + [granted] * bool(above.weights[discrete] @ (granted & ~always) > _NEGLIGIBLE):
            if (rest := float(above.need - above.weights[discrete] @ given)) > _NEGLIGIBLE:
                coefficients, constant = self.in_columns(found.scenario, above.beyond(given).weights * rest)
                coefficients[column] = 1.0
                if not has_generation:
                    self.pool_generation(coefficients, rest - constant, self.budget / tuning.SLIGHT_GENERATION)
                rows += self.sparse_row(coefficients, floor + rest - constant)
        return rows

    def estimated_row(self, scenario: int, excess: Cut) -> Rows:
        """The whole loss is at least the transport model's, plus the deficit of `excess`."""
        coefficients, constant = self.in_columns(scenario, excess.weights)
        coefficients[self.losses[:, scenario]] = [*-self.group_weights, 1.0]
        return self.sparse_row(coefficients, excess.need - constant)
