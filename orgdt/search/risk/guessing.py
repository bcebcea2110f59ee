"""On a large grid, where a design's true operations take a minute, the search goes by the linear flow alone."""

from dataclasses import dataclass

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.estimates.linear_losses import LinearLosses
from orgdt.grid.design import Design, project_cost
from orgdt.grid.programme import fits
from orgdt.runtime.clock import check_deadline
from orgdt.search.opening import freedoms_of
from orgdt.search.risk.selling import optional_purchases, sold_in_turn
from orgdt.search.risk.space import LossSpace


@dataclass(frozen=True, eq=False)
class Guess:
    design: Design
    cost: float
    risk: float


class Guesses:
    """The designs that no other beats in both cost and risk. None is an answer until it has been appraised."""

    def __init__(self, space: LossSpace) -> None:
        self._study, self._exposure, self._flows = space.study, space.exposure, LinearLosses(space.study)
        self._unbeaten = [self.of(space.study.committed)]

    def losses(self, design: Design) -> Floats:
        return self._flows.losses(freedoms_of(self._study, design))

    def of(self, design: Design) -> Guess:
        return Guess(design, design.cost(self._study.instance), self._exposure.risk_of(design, self.losses(design)))

    def offer(self, design: Design) -> None:
        new = self.of(design)
        if new.risk < self.best(new.cost).risk:
            self._unbeaten = [one for one in self._unbeaten if one.cost < new.cost or one.risk < new.risk] + [new]

    def best(self, budget: float) -> Guess:
        return min((one for one in self._unbeaten if fits(one.cost, budget)), key=lambda one: one.risk)

    def sell_down(self, budget: float, deadline: float) -> None:
        """Offers ever smaller parts of its best. A small budget's own exchanges seldom reach a dear project."""
        whole = self.best(budget)
        for _, part, _ in sold_in_turn(self._study, whole.design, whole.risk, lambda one: self.of(one).risk, {}):
            self.offer(part)
            check_deadline(deadline)

    def lean(self, guess: Guess) -> Design:
        """Without each purchase that avoids nothing, the dearest first."""
        design, instance = guess.design, self._study.instance
        for one in sorted(optional_purchases(self._study, design), key=lambda one: -project_cost(one, instance)):
            if self.of(part := design.without(one, instance)).risk <= guess.risk * (1 + tuning.GUESSED_IDLE_SHARE):
                design = part
        return design
