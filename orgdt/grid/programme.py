"""A programme: a design for each year, each of which holds all of the one before."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from orgdt.grid.design import Design

_ROUNDING = 1e-9


class Valued(Protocol):
    @property
    def design(self) -> Design: ...

    @property
    def cost(self) -> float: ...

    @property
    def risk(self) -> float: ...


Candidate = TypeVar("Candidate", bound=Valued)


@dataclass(frozen=True)
class Years:
    budgets: tuple[float, ...]  # all that may have been spent by each, the commitments included
    weights: tuple[float, ...]  # the present value of a dollar a year that is lost under each year's design

    def best_chain(self, baseline: Candidate, candidates: Iterable[Candidate]) -> list[Candidate]:
        """By year, those of least present value, and then of least cost. No year's risk is above the one before."""
        known = [baseline, *candidates]
        before = [
            [at for at, one in enumerate(known) if one.risk >= later.risk and holds(later.design, one.design)]
            for later in known
        ]
        best: dict[int, tuple[float, float, list[int]]] = {0: (0.0, 0.0, [])}
        for budget, weight in zip(self.budgets, self.weights, strict=True):
            reached = {
                at: min(best[one] for one in before[at] if one in best)
                for at, later in enumerate(known)
                if fits(later.cost, budget) and not best.keys().isdisjoint(before[at])
            }
            best = {
                at: (value + weight * known[at].risk, spent + known[at].cost, [*chain, at])
                for at, (value, spent, chain) in reached.items()
            }
        return [known[at] for at in min(best.values())[2]]


def holds(later: Design, earlier: Design) -> bool:
    """Nothing is bought twice, so a grade or a barrier stays as it is. Generation may grow."""
    grown = all(later.generation.get(bus, -1.0) >= mw for bus, mw in earlier.generation.items())
    if not (grown and set(earlier.harden).issubset(later.harden)):  # the quick tests come first
        return False
    return {one for one in earlier if one.kind != "generation"}.issubset(later)


def fits(cost: float, budget: float) -> bool:
    """Prices that add up to the budget on paper may pass it by a rounding error."""
    return cost <= budget * (1 + _ROUNDING)
