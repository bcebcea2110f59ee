"""A design's risk as a sample of storms shows it, beside the risk with no upgrades."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orgdt.arrays import Floats
from orgdt.grid.risk import Risk

LEAST_STORMS = 10  # for an interval; where their weights differ, they count for fewer
LEAST_UNUSUAL = 5  # of them, whose figure differs from the usual one
_ROUND_OFF = 1e-3  # of the largest figure; the search for the least loss is no more exact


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


def estimate_risk(
    risk: Risk, losses: ArrayLike, baseline: ArrayLike, per_year: ArrayLike, confidence: float
) -> RiskEstimate:
    """The intervals take the storms for independent draws, weighted by `per_year`, whose sum is taken as known."""
    rates, pair = np.asarray(per_year, dtype=float), np.array([losses, baseline], dtype=float)
    own, without = (risk.measure(row, rates) for row in pair)
    if risk.kind == "worst":  # no sample says how much worse another storm can be
        loss, base, avoided = (Estimate(value=one) for one in (own, without, without - own))
        return RiskEstimate(risk=str(risk), loss=loss, baseline=base, avoided=avoided)
    terms, base_terms = (_terms(risk, row[rates > 0], rates[rates > 0]) for row in pair)
    weights, noise = rates[rates > 0] / rates.sum(), _ROUND_OFF * max(terms.max(), base_terms.max())
    return RiskEstimate(
        risk=str(risk),
        loss=_estimate(own, terms, weights, _ROUND_OFF * terms.max(), confidence, floor=0.0),
        baseline=_estimate(without, base_terms, weights, _ROUND_OFF * base_terms.max(), confidence, floor=0.0),
        avoided=_estimate(without - own, base_terms - terms, weights, noise, confidence, floor=-np.inf),
    )


def _terms(risk: Risk, losses: Floats, rates: Floats) -> Floats:
    """A figure for each storm, whose weighted mean is the risk. That of CVaR is Rockafellar and Uryasev's."""
    if risk.kind == "expected":
        return losses * float(rates.sum())
    edge = _quantile(losses, rates, risk.level)
    return edge + np.maximum(losses - edge, 0) / (1 - risk.level)


def _quantile(figures: Floats, weights: Floats, level: float) -> float:
    order = np.argsort(figures)
    reached = np.cumsum(weights[order])
    return float(figures[order[np.searchsorted(reached, level * reached[-1])]])


def _estimate(value: float, terms: Floats, weights: Floats, noise: float, confidence: float, floor: float) -> Estimate:
    """Student's t interval, with Hall's (1992) correction for skew, since a few storms do most of the harm."""
    from scipy.special import stdtrit

    count = round(1 / float(weights @ weights), 6)  # Kish's effective size
    if count < LEAST_STORMS or (abs(terms - np.median(terms)) > noise).sum() < LEAST_UNUSUAL:
        return Estimate(value=value)
    shares = weights * (terms - weights @ terms)
    spread = float(np.sqrt(shares @ shares))
    error, skew = spread * (count / (count - 1)) ** 0.5, float(((shares / spread) ** 3).sum())
    reach = stdtrit(count - 1, (1 + confidence) / 2) * np.array([1.0, -1.0]) - skew / 6
    root = np.cbrt(1 + skew * reach)
    low, high = value - error * 3 * reach / (root**2 + root + 1)  # 3 (root - 1) / skew, in a form that takes no skew
    return Estimate(value=value, low=max(float(low), floor), high=float(high))
