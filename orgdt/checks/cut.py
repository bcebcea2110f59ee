"""Cuts: linear rows that the freedom of every working scenario meets.

They speak of freedom, not of a design or a storm, so a cut from one scenario holds in all the others. One that rests
on a storm's loads and plants is made to hold everywhere by `Cut.only_under`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.formulation.freedom import Layout

GRANTED = 0.999  # an entry this near 1 is worth granting
_LEAST_DIVISOR = 0.05


@dataclass(frozen=True, eq=False)
class Cut:
    """weightsᵀ freedom ≥ `need`, with no negative weight."""

    weights: Floats
    need: float
    layout: Layout

    @property
    def discrete(self) -> int:
        """How many entries, from the first, are 0 or 1 in any design."""
        return int(self.layout.discrete.stop)

    def deficit(self, freedom: Floats) -> float:
        return float(self.need - self.weights @ freedom)

    def only_under(self, code: Bools) -> "Cut":
        """A freedom under any other conditions has an entry that this code lacks, and now meets the row by it alone."""
        if not len(code):
            return self
        weights = self.weights.copy()
        weights[self.layout.conditions] = max(self.need, 0.0) * ~code
        return Cut(weights, self.need, self.layout)

    def beyond(self, granted: Bools) -> "Cut":
        """The knapsack-cover row, scaled to a need of 1. The need left after `granted` must be positive.

        The granted entries give at most their weights, so the others must give the rest. A 0-1 entry whose weight
        exceeds the rest meets the row alone, so its weight can be cut to the rest. A device comes only with its
        line, so the two weights together can be cut to the rest as well.
        """
        weights = self.weights.copy()
        whole = weights[: self.discrete]
        rest = self.need - whole @ granted
        whole[:] = np.minimum(whole, rest) * ~granted
        close, _, *devices = whole[self.layout.by_line].reshape(4, -1)
        for device in devices:
            np.minimum(device, rest - close, out=device)
        return Cut(weights / rest, 1.0, self.layout)

    def rounded(self, divisor: float) -> "Cut":
        """The mixed-integer rounding of this row, whose need must be 1, after division by `divisor`."""
        whole, scale = rounded_weights(self.weights[: self.discrete], np.asarray(divisor))
        return Cut(np.concatenate((whole, scale * self.weights[self.discrete :])), 1.0, self.layout)


# At least one of these holds. None at all says that no freedom is enough.
Disjunction = tuple[Cut, ...]


def rounded_weights(weights: Floats, divisor: Floats) -> tuple[Floats, Floats]:
    """Mixed-integer rounding (Nemhauser and Wolsey) of Σ a y + s ≥ b, for whole y ≥ 0 and s ≥ 0.

    With a = weights/divisor, b = 1/divisor and f = b − (⌈b⌉ − 1), it gives Σ (⌊a⌋ + min(1, frac(a)/f)) y + s/f ≥ ⌈b⌉.
    Returns the weights of y and the factor on s, scaled to a need of 1. With the largest weight as the divisor, it is
    at least as strong as "⌈b⌉ of these lines".
    """
    a, b = weights / divisor, 1 / divisor
    top = np.ceil(b - 1e-6)  # a b just above a whole number is lowered to it, which only weakens the row
    f = np.minimum(b - (top - 1), 1.0)
    return (np.floor(a) + np.minimum((a - np.floor(a)) / f, 1.0)) / top, b / (f * top)


def rounding_divisors(weights: Floats, values: Floats) -> Iterator[Floats]:
    """For each row of `weights`, the largest below 1 among the entries in use, and then the one that gives the most."""
    small = weights * (weights < 1) * (values > 0)
    for ranking in (small, small * values) if small.size else ():
        divisors = small[np.arange(len(small)), ranking.argmax(axis=1)]
        yield np.where(divisors > _LEAST_DIVISOR, divisors, 1.0)


def merge(disjunction: Sequence[Cut]) -> Cut:
    """One row that holds wherever any of `disjunction` does: at a need of 1, it has the largest of each weight."""
    weights = np.max([one.weights / one.need for one in disjunction], axis=0)
    return Cut(weights, 1.0, disjunction[0].layout)
