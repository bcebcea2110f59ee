"""The best design and the proven bound for each budget, as the search improves them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats
from orgdt.checks.operation import Operation
from orgdt.grid.design import Design
from orgdt.grid.programme import fits

_ROUNDING, _LAST_DIGITS = 1e-9, 1e-13


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A design, with an operation and its loss for each stage. The risk counts its repair bills too."""

    design: Design
    cost: float
    risk: float
    losses: Floats
    operations: tuple[Operation, ...]


class Frontier:
    """A design serves every budget that can pay for it, and a bound holds for every smaller budget."""

    def __init__(self, baseline: Appraisal, gap: float, on_change: Callable[["Frontier"], None]) -> None:
        self.gap, self._on_change = gap, on_change
        self.budgets, self.best, self.bounds = [baseline.cost], [baseline], [0.0]
        self.model_risks = [baseline.risk]  # the least that is known under the model, which may be below the best's
        self._waiting: list[Appraisal] = []  # until the budgets are known

    def add_budgets(self, budgets: Sequence[float]) -> None:
        for budget in sorted(set(budgets)):
            if not fits(budget, self.budgets[-1]):
                self.budgets.append(budget)
                self.best.append(self.best[-1])
                self.bounds.append(0.0)
                self.model_risks.append(self.model_risks[-1])
        for appraisal in self._waiting:
            self.offer(appraisal)
        self._waiting.clear()
        self._on_change(self)

    def improves(self, cost: float, risk: float) -> list[int]:
        """The points that such a design would be better for. Of two equal risks the cheaper is better."""
        return [
            point
            for point, (budget, best) in enumerate(zip(self.budgets, self.best, strict=True))
            if fits(cost, budget) and (risk < best.risk or (risk <= best.risk and cost < best.cost))
        ]

    def offer(self, appraisal: Appraisal) -> None:
        if len(self.budgets) == 1 and not fits(appraisal.cost, self.budgets[0]):
            self._waiting.append(appraisal)
        self.note_model(appraisal.cost, appraisal.risk)
        if points := self.improves(appraisal.cost, appraisal.risk):
            for point in points:
                self.best[point] = appraisal
            self._on_change(self)

    def refresh(self, point: int, appraisal: Appraisal) -> None:
        """Takes better operations for the point's design, even if they leave the measure of risk as it is."""
        held = self.best[point]
        if appraisal.design == held.design and appraisal.risk <= held.risk and (appraisal.losses < held.losses).any():
            self.replace(held, appraisal)

    def replace(self, old: Appraisal, new: Appraisal) -> None:
        """With a design that is no dearer, and whose risk is no higher but for the solves' own error."""
        self.best = [new if one is old else one for one in self.best]
        for point in range(1, len(self.best)):
            if self.best[point].risk > self.best[point - 1].risk:
                self.best[point] = self.best[point - 1]
        self.offer(new)
        self._on_change(self)

    def note_model(self, cost: float, risk: float) -> None:
        for point, budget in enumerate(self.budgets):
            if fits(cost, budget):
                self.model_risks[point] = min(self.model_risks[point], risk)

    def raise_bound(self, point: int, bound: float) -> None:
        """It is rounded down, since the sums that give a bound and a loss can differ in their last digit."""
        if (bound := min(bound, self.model_risks[point]) * (1 - _LAST_DIGITS)) > self.bounds[point]:
            self.bounds[: point + 1] = np.maximum(self.bounds[: point + 1], bound).tolist()
            self._on_change(self)

    def cutoff(self, risk: float) -> float:
        """A bound this high is within the gap of `risk`."""
        return closing_bound(risk, self.gap * (1 - _ROUNDING))

    def closed(self, point: int) -> bool:
        return self.bounds[point] >= self.cutoff(self.best[point].risk)

    def closed_for_the_model(self, point: int) -> bool:
        return self.bounds[point] >= self.cutoff(self.model_risks[point])


def closing_bound(risk: float, gap: float) -> float:
    return risk * (1 - max(gap, _ROUNDING))


@dataclass(frozen=True)
class ModelRecord:
    """One point of the frontier, as its tree sees it."""

    frontier: Frontier
    point: int

    @property
    def cost(self) -> float:
        return self.frontier.model_risks[self.point]

    @property
    def cutoff(self) -> float:
        return self.frontier.cutoff(self.cost)
