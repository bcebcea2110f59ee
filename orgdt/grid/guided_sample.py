"""A few storms with verified losses, guided by cheap guesses at the losses of many others.

The expected loss is the mean guess over the many, plus the mean error of the guess over the few. The two sets are drawn
independently, so the sum is unbiased whatever the guesses are, and poor ones only widen its interval.
"""

import math
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.grid.loss_estimates import LEAST_STORMS, ROUND_OFF, Estimate, RiskEstimate, StratifiedMean
from orgdt.grid.loss_sampling import LossSample, Sampled
from orgdt.grid.risk import Risk

_EVEN_SHARE = 2 / 3  # of the chance of being picked, since a guess can miss a loss altogether


def pick(guesses: Floats, luck: Floats) -> tuple[Ints, Floats]:
    """One storm from each row, by its flat place, and the factor on its weight that undoes the choice.

    A costly storm is likelier to be picked, so that guesses which go wrong only in the worst storms are found out.
    """
    count, totals = guesses.shape[1], guesses.sum(axis=1, keepdims=True)
    shares = np.divide(guesses, totals, out=np.full(guesses.shape, 1 / count), where=totals > 0)
    chances = _EVEN_SHARE / count + (1 - _EVEN_SHARE) * shares
    picked = count * np.arange(len(guesses)) + (chances.cumsum(axis=1)[:, :-1] <= luck[:, None]).sum(axis=1)
    return picked, 1 / (count * chances.ravel()[picked])


@dataclass(frozen=True, eq=False)
class GuidedSample:
    """It gives only the `expected` risk."""

    verified: LossSample
    errors: Floats  # its dollars, less the guesses at them
    boosts: Floats  # on the weight of each of its storms, from `pick`
    others: LossSample  # whose dollars are guesses
    strata: Ints  # by event, its stratum in `verified`

    def estimate(self, risk: Risk, design: int, confidence: float) -> RiskEstimate:
        assert risk.kind == "expected"
        baseline, own = np.eye(self.errors.shape[1])[[0, design]]
        return RiskEstimate(
            risk=str(risk),
            loss=self._estimate(own, confidence, floor=0.0),
            baseline=self._estimate(baseline, confidence, floor=0.0),
            avoided=self._estimate(baseline - own, confidence, floor=-math.inf),
        )

    def of_event(self, event: int, per_year: float) -> Sampled:
        verified, others = (one.of_event(event, per_year) for one in (self.verified, self.others))
        if not (len(verified) and len(others)):  # the picked storms alone would overstate its loss
            return verified.at(np.arange(0))
        own = self.verified.event == event
        return GuidedSample(verified, self.errors[own], self.boosts[own] / self.boosts[own].mean(), others, self.strata)

    def __len__(self) -> int:
        return len(self.verified)

    def _estimate(self, designs: Floats, confidence: float, floor: float) -> Estimate:
        """Of that weighted sum of the designs' losses. The two margins add in squares, as Zou and Donner's do."""
        rate, samples = self.verified.per_year.sum(), (self.verified, self.others)
        few = StratifiedMean(self.verified.per_year / rate, self.verified.stratum, self._usual(self.others.extent))
        many = StratifiedMean(self.others.per_year / rate, self.others.stratum, self.others.extent)
        true, guessed = (rate * one.dollars @ designs for one in samples)
        errors = rate * self.boosts * (self.errors @ designs)
        value = max(float((self.others.per_year @ guessed + self.verified.per_year @ errors) / rate), floor)
        noise = ROUND_OFF * rate * (self.verified.dollars * abs(designs)).max()
        if few.count < LEAST_STORMS or not (few.varies(true, noise) or many.varies(guessed, noise)):
            return Estimate(value=value)
        # Guesses that were all right prove little. One more might have been wholly wrong, in a storm of the usual size.
        sizes = self._usual(abs(guessed)) / _EVEN_SHARE
        below, above = (
            math.hypot(many.margin(side * guessed, confidence), few.margin(side * errors, confidence, sizes))
            for side in (-1, 1)
        )
        return Estimate(value=value, low=max(value - below, floor), high=value + above)

    def _usual(self, figures: Floats) -> Floats:
        """For each verified storm, the mean of these figures over the other storms of its stratum."""
        strata, own = self.strata[self.others.event], self.verified.stratum
        totals = np.bincount(strata, self.others.per_year * figures, own.max() + 1)
        return np.asarray(totals[own] / np.bincount(own, self.verified.per_year)[own])
