"""The best design and the proven bound, as a search improves them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orgdt.checks.operation import Operation
from orgdt.grid.design import Design
from orgdt.grid.study import Study
from orgdt.search.usage import used_part

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A design, with an operation that passes for each scenario."""

    design: Design
    cost: float
    operations: tuple[Operation, ...]

    @property
    def works_under_ac(self) -> bool:
        return all(one.dispatch is not None for one in self.operations)


class Record:
    """A bound of infinity says that no design can work."""

    def __init__(self, study: Study, gap: float, on_change: Callable[["Record"], None] = lambda record: None) -> None:
        self._study, self.gap, self._on_change = study, gap, on_change
        self.incumbent: Incumbent | None = None
        self.bound = study.committed.cost(study.instance)

    @property
    def cost(self) -> float:
        return np.inf if self.incumbent is None else self.incumbent.cost

    @property
    def cutoff(self) -> float:
        """A bound this high closes the gap."""
        return self.cutoff_at(self.cost)

    def cutoff_at(self, cost: float) -> float:
        return cost * (1 - max(self.gap * (1 - _ROUNDING), _ROUNDING))

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def offer(self, design: Design, operations: tuple[Operation, ...]) -> None:
        """Takes as much of `design` as its operations use."""
        design = used_part(self._study, design, operations)
        cost = design.cost(self._study.instance)
        if cost < self.cost:
            self.incumbent = Incumbent(design, cost, operations)
            # Checks forgive a shortfall within tolerance and bounds do not, so a cost can dip just below the bound.
            self.bound = min(self.bound, cost)
            self._on_change(self)

    def raise_bound(self, bound: float) -> None:
        if min(bound, self.cost) > self.bound:
            self.bound = min(bound, self.cost)
            self._on_change(self)
