"""Tests a plan's designs on storms that its search never saw, until each loss avoided is known well enough.

To stop as soon as an interval is narrow would favour the samples that lack the rare, costly storms. So the strata, the
order of the storms and the counts at which the test may end are all fixed before the first storm is drawn, and those
looks share the chance of error. Whichever is the last, its intervals then hold at `FRESH_CONFIDENCE`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.grid.loss_estimates import Estimate, EventLoss, RiskEstimate
from orgdt.grid.loss_sampling import LossSample, Operate, Strata, blend, draw_strata, stratify
from orgdt.grid.plan import FRESH_CONFIDENCE, FRESH_PRECISION, Fresh
from orgdt.grid.risk import Risk
from orgdt.jobs.plan.search_sample import SearchSample

_LEAST_FIRST_LOOK, _REPEATS = 100, 10
_SAFETY = 1.5  # on the count that the search's sample calls for, since designs do more evenly on their own storms
_ERROR_SPENT = 0.7  # by each look, of the chance of error that is left; the last takes it all
_STRATA_FOR = 2  # times the search's count of storms. Few strata give figures early, in case the test is stopped.
_BY_GUIDE = 0.5  # of the storms; the search's sample is too small to place them all by its own spread
_FIRST_PASSES = 4  # over all the strata, which each needs in order to show its own spread


@dataclass(frozen=True, eq=False)
class Tested:
    """The designs are numbered from 0, which is the baseline."""

    sample: LossSample
    mwh: Floats  # lost, like the sample's dollars
    bills: Floats  # the part of those that is for repairs
    confidence: float  # of the look at which it ended

    def fresh(self, risk: Risk, design: int, rates: dict[str, float]) -> Fresh:
        """With the loss of each event in `rates`, which are in the instance's order."""
        found = self.sample.estimate(risk, design, self.confidence)
        events = self.sample.by_event(rates, design, self.confidence)
        if design == 0:
            nothing = Estimate(value=0.0, low=0.0, high=0.0)
            found, events = replace(found, avoided=nothing), tuple(replace(one, avoided=nothing) for one in events)
        return _fresh(found, len(self.sample), events)

    def yearly(self, designs: Ints) -> list[list[float]]:
        """The dollars, the MWh and the repair bills that each of these is expected to lose."""
        return [
            (self.sample.per_year @ one[:, designs]).tolist() for one in (self.sample.dollars, self.mwh, self.bills)
        ]


def _fresh(found: RiskEstimate, tested: int, events: tuple[EventLoss, ...] = ()) -> Fresh:
    loss, avoided = found.loss, found.avoided
    return Fresh(
        tested=tested,
        loss=loss.value,
        low=loss.low,
        high=loss.high,
        avoided=avoided.value,
        avoided_low=avoided.low,
        avoided_high=avoided.high,
        events=events,
    )


def fresh_test(
    search: SearchSample, seen: LossSample, risk: Risk, seed: int, most: int, operate: Operate
) -> Tested | None:
    """`seen` is the search's sample with each design's losses. `operate` gives their dollars, MWh and bills.

    It is None if `operate` stopped before every stratum had a storm.
    """
    designs, strata = seen.dollars.shape[1], _strata(search, seen, most)
    storms, planned = draw_strata(search.hazard, seed, "plan fresh", strata)
    order, lost, tested = _interleaved(strata), np.empty((0, 3 * designs)), None
    for count, confidence in _looks(_count_called_for(seen, risk), most):
        more = operate([storms[one] for one in order[len(lost) : count]])
        lost = np.vstack((lost, more))
        if len(lost) < len(strata) or not len(more):
            break
        done = planned.at(order[: len(lost)])
        due, held = (np.bincount(one.stratum, one.per_year)[done.stratum] for one in (planned, done))
        sample = replace(done, per_year=done.per_year * due / held, dollars=lost[:, :designs])
        tested = Tested(sample, lost[:, designs:-designs], lost[:, -designs:], confidence)
        if len(lost) < count or _widest_margin(sample, risk, confidence) <= FRESH_PRECISION:
            break
    return tested


def _widest_margin(sample: LossSample, risk: Risk, confidence: float) -> float:
    designs = range(1, sample.dollars.shape[1])
    return max((_fresh(sample.estimate(risk, one, confidence), len(sample)).margin for one in designs), default=0.0)


def _count_called_for(seen: LossSample, risk: Risk) -> int:
    """The sample is repeated, since a small one's allowance for unseen storms would call for far too many."""
    repeated = seen.at(np.tile(np.arange(len(seen)), _REPEATS))
    margin = min(_widest_margin(repeated, risk, FRESH_CONFIDENCE), 1.0)
    return max(math.ceil(_SAFETY * len(repeated) * (margin / FRESH_PRECISION) ** 2), _LEAST_FIRST_LOOK)


def _looks(count: int, most: int) -> Iterator[tuple[int, float]]:
    """The count of storms and the confidence at each."""
    error = 1 - FRESH_CONFIDENCE
    while count < most:
        yield count, 1 - _ERROR_SPENT * error
        count, error = 2 * count, (1 - _ERROR_SPENT) * error
    yield most, 1 - error


def _strata(search: SearchSample, seen: LossSample, most: int) -> Strata:
    """Neyman's allocation of `most` storms, by the spread in the search's sample."""
    hazard, spread = search.hazard, np.zeros(len(search.extents))
    for number, (events, _) in enumerate(search.strata):
        dollars = seen.dollars[seen.stratum == number]
        spread[events] = np.hstack((dollars[:, :1], dollars[:, :1] - dollars[:, 1:])).std(axis=0, ddof=1).sum()
    shares = blend(hazard.per_year * spread, search.shares, _BY_GUIDE)
    groups = [events for events, _ in stratify(hazard, search.extents, shares, min(_STRATA_FOR * len(seen), most))]
    least = min(_FIRST_PASSES, most // len(groups))
    due = np.cumsum([shares[events].sum() for events in groups])
    extra = np.diff(np.round(due / due[-1] * (most - least * len(groups))), prepend=0)
    return [(events, least + int(more)) for events, more in zip(groups, extra, strict=True)]


def _interleaved(strata: Strata) -> Ints:
    """An order for their storms in which, after the first passes, each stratum always has about its share."""
    turns = [
        np.where((turn := np.arange(size)) < _FIRST_PASSES, turn - _FIRST_PASSES, turn / size) for _, size in strata
    ]
    return np.argsort(np.concatenate(turns), kind="stable")
