"""A design's risk as a sample of storms shows it, beside the risk with no upgrades."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orgdt.arrays import Floats, Ints
from orgdt.grid.risk import Risk

LEAST_STORMS = 10  # for an interval; where their weights differ, they count for fewer
LEAST_UNUSUAL = 5  # of them, whose figure differs from the usual one of their stratum
_LEAST_ALONE = 4  # storms, for a stratum to stand by itself
ROUND_OFF = 1e-3  # of the largest figure; the search for the least loss is no more exact


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`low` and `high` are None where the storms cannot give an interval."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, kw_only=True)
class RiskEstimate:
    """In dollars a year for the `expected` risk, and in dollars a storm for the others."""

    risk: str
    loss: Estimate
    baseline: Estimate  # with no upgrades
    avoided: Estimate  # the difference, storm by storm


@dataclass(frozen=True, kw_only=True)
class EventLoss:
    """What one event adds to the expected loss, in dollars a year."""

    event: str
    per_year: float
    tested: int
    loss: Estimate
    baseline: Estimate
    avoided: Estimate


def estimate_risk(
    risk: Risk,
    losses: ArrayLike,
    baseline: ArrayLike,
    per_year: ArrayLike,
    confidence: float,
    strata: ArrayLike = 0,
    extents: ArrayLike = 1,
) -> RiskEstimate:
    """The storms are independent draws within their `strata`, each of whose total `per_year` is taken as known.

    `extents` say how much each storm hits.
    """
    rates, pair = np.asarray(per_year, dtype=float), np.array([losses, baseline], dtype=float)
    own, without = (risk.measure(row, rates) for row in pair)
    if risk.kind == "worst":  # no sample says how much worse another storm can be
        loss, base, avoided = (Estimate(value=one) for one in (own, without, without - own))
        return RiskEstimate(risk=str(risk), loss=loss, baseline=base, avoided=avoided)
    comes = rates > 0
    terms, base_terms = (_terms(risk, row[comes], rates[comes]) for row in pair)
    columns = (np.broadcast_to(one, rates.shape)[comes] for one in (rates / rates.sum(), strata, extents))
    sample = StratifiedMean(*columns)
    noise = ROUND_OFF * max(terms.max(), base_terms.max())
    return RiskEstimate(
        risk=str(risk),
        loss=sample.estimate(own, terms, ROUND_OFF * terms.max(), confidence, floor=0.0),
        baseline=sample.estimate(without, base_terms, ROUND_OFF * base_terms.max(), confidence, floor=0.0),
        avoided=sample.estimate(without - own, base_terms - terms, noise, confidence, floor=-np.inf),
    )


def _terms(risk: Risk, losses: Floats, rates: Floats) -> Floats:
    """Rows with a figure for each storm. The first row's weighted mean is the risk.

    CVaR's figures are Rockafellar and Uryasev's. Their cut-off is uncertain too, and one that came out high hides their
    spread, so a second row has it two standard errors lower.
    """
    if risk.kind == "expected":
        return losses[None] * float(rates.sum())
    error = np.sqrt(risk.level * (1 - risk.level) * (rates @ rates)) / rates.sum()
    edges = np.array([[_quantile(losses, rates, level)] for level in (risk.level, risk.level - 2 * error)])
    return np.asarray(edges + np.maximum(losses - edges, 0) / (1 - risk.level))


def _quantile(figures: Floats, weights: Floats, level: float) -> float:
    order = np.argsort(figures)
    reached = np.cumsum(weights[order])
    return float(figures[order[np.searchsorted(reached, level * reached[-1])]])


class StratifiedMean:
    """Strata that are too small to show their spread make one, which overstates it."""

    def __init__(self, weights: Floats, strata: Ints, extents: Floats) -> None:
        _, strata, sizes = np.unique(strata, return_inverse=True, return_counts=True)
        self._weights, self._extents = weights, extents
        self._strata = np.unique(np.where(sizes[strata] >= _LEAST_ALONE, strata, -1), return_inverse=True)[1]
        self._totals, self._sizes = self._sum(weights), self._sum(np.ones(len(weights)))
        self._counts = (self._totals**2 / self._sum(weights**2)).round(6)  # Kish's effective sizes
        self.count = float(self._counts.sum())

    def varies(self, terms: Floats, noise: float) -> bool:
        """Whether enough storms differ from the usual one of their stratum to show a spread."""
        middles = terms[
            np.lexsort((terms, self._strata))[(np.cumsum(self._sizes) - (self._sizes + 1) // 2).astype(int)]
        ]
        return bool((abs(terms - middles[self._strata]) > noise).sum() >= LEAST_UNUSUAL)

    def estimate(self, value: float, rows: Floats, noise: float, confidence: float, floor: float) -> Estimate:
        if self.count < LEAST_STORMS or not self.varies(rows[0], noise):
            return Estimate(value=value)
        below, above = (max(self.margin(side * row, confidence) for row in rows) for side in (-1, 1))
        return Estimate(value=value, low=max(value - below, floor), high=value + above)

    def margin(self, terms: Floats, confidence: float, doubts: Floats | float = 0.0) -> float:
        """How far the true mean may lie above the sample's.

        A few storms do most of the harm, and a sample that lacks them is both too low and too sure of itself. So it is
        given one more storm, as bad as its worst, in the stratum where that would matter most. Fay and Feuer (1997)
        do the like for rare events. The limit is then Student's, with Hall's (1992) correction for skew.

        That storm lies at least as far above its stratum's mean as the `doubts` of the storms there.
        """
        from scipy.special import stdtrit

        means = self._sum(self._weights * terms) / self._totals
        shares = self._weights * (terms - (means * (self._sizes > 1))[self._strata])
        freedom = np.maximum(self._counts - 1, 1)
        variances = self._sum(shares**2) * self._counts / freedom
        excess = self._worst(terms) - means
        np.maximum.at(excess, self._strata, doubts)
        unseen = float((self._totals / (self._counts + 1) * excess).max())
        none_seen = -unseen * float(np.log((1 - confidence) / 2))  # Poisson's limit on a count of none
        if not variances.any():
            return none_seen

        def margin(more: float) -> float:
            variance = variances.sum() + more**2
            degrees = variance**2 / (variances**2 / freedom).sum()  # Welch and Satterthwaite's
            skew = max(((shares**3).sum() + more**3) / variance**1.5, 0.0)  # it may widen a limit, but not narrow it
            reach = stdtrit(degrees, (1 + confidence) / 2) + skew / 6
            root = np.cbrt(1 - skew * reach)
            return more + float(variance**0.5 * 3 * reach / (root**2 + root + 1))  # 3 (1 - root) / skew, for any skew

        # Hall's form overshoots where that storm is all the doubt. Poisson's limit is then exact.
        return min(margin(unseen), margin(0.0) + none_seen)

    def _worst(self, terms: Floats) -> Floats:
        """By stratum, its own worst, or the whole sample's in proportion to the most that the stratum's storms hit."""
        own, most = np.full((2, len(self._totals)), -np.inf)
        np.maximum.at(own, self._strata, terms)
        np.maximum.at(most, self._strata, self._extents)
        worst = terms.argmax()
        return np.maximum(own, max(terms[worst], 0) * np.minimum(most / max(self._extents[worst], 1), 1))

    def _sum(self, figures: Floats) -> Floats:
        return np.bincount(self._strata, figures).astype(float)
