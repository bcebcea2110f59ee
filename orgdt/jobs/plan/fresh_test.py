"""Tests a plan's designs on storms that its search never saw, until each loss avoided is known well enough.

To stop as soon as an interval is narrow would favour the samples that lack the rare, costly storms. So the strata, the
order of the storms and the counts at which the test may end are all fixed before the first storm is drawn, and those
looks share the chance of error. Whichever is the last, its intervals then hold at `FRESH_CONFIDENCE`.

Where verified points are dear, guesses at the losses of many other storms guide the few that are verified.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.grid.drawing import Hazard, Storm
from orgdt.grid.guided_sample import GuidedSample, pick
from orgdt.grid.loss_estimates import Estimate, RiskEstimate
from orgdt.grid.loss_sampling import LossSample, Operate, Sampled, Strata, blend, event_losses, stratify
from orgdt.grid.plan import FRESH_CONFIDENCE, FRESH_PRECISION, Fresh
from orgdt.grid.risk import Risk
from orgdt.jobs.plan.search_sample import SearchSample

_LEAST_FIRST_LOOK, _REPEATS = 100, 10
_SAFETY = 1.5  # on the count that the search's sample calls for, since designs do more evenly on their own storms
_ERROR_SPENT = 0.7  # by each look, of the chance of error that is left; the last takes it all
_STRATA_FOR = 2  # times the search's count of storms. Few strata give figures early, in case the test is stopped.
_BY_GUIDE = 0.5  # of the storms; the search's sample is too small to place them all by its own spread
_FIRST_PASSES = 4  # over all the strata, which each needs in order to show its own spread

_GUESSES_A_STORM, _MOST_GUESSED = 40, 50_000  # other storms, for each that is verified; a quarter of the time
_GUIDED_FIRST_LOOK = 300  # fewer storms cannot show that the guesses are seldom far wrong
_GUIDED_STRATA_FOR, _GUESSED_STRATA_FOR = 60, 1000  # storms; fine strata part the harmless events from the rest
_EARLY_STORMS, _CANDIDATES = 50, 8
_FRESH = "plan fresh"  # the name of the verified storms' streams


@dataclass(frozen=True, eq=False)
class Tested:
    """The designs are numbered from 0, which is the baseline."""

    sample: Sampled
    means: Floats  # what is expected in a year: a row of dollars, one of MWh and one of bills, by design
    confidence: float  # of the look at which it ended
    guessed: int = 0  # other storms, that guide it

    def fresh(self, risk: Risk, design: int, rates: dict[str, float]) -> Fresh:
        """With the loss of each event in `rates`, which are in the instance's order."""
        found = self.sample.estimate(risk, design, self.confidence)
        events = event_losses(self.sample, rates, design, self.confidence)
        if design == 0:
            nothing = Estimate(value=0.0, low=0.0, high=0.0)
            found, events = replace(found, avoided=nothing), tuple(replace(one, avoided=nothing) for one in events)
        return replace(_fresh(found, len(self.sample)), events=events, guessed=self.guessed)

    def yearly(self, designs: Ints) -> list[list[float]]:
        """The dollars, the MWh and the repair bills that each of these is expected to lose."""
        return [row[designs].tolist() for row in self.means]


def _fresh(found: RiskEstimate, tested: int) -> Fresh:
    loss, avoided = found.loss, found.avoided
    return Fresh(
        tested=tested,
        loss=loss.value,
        low=loss.low,
        high=loss.high,
        avoided=avoided.value,
        avoided_low=avoided.low,
        avoided_high=avoided.high,
    )


def fresh_test(
    search: SearchSample,
    seen: LossSample,
    risk: Risk,
    seed: int,
    most: int,
    operate: Operate,
    guess: Operate | None = None,
) -> Tested | None:
    """`seen` is the search's sample with each design's losses. `operate` gives their dollars, MWh and bills.

    For the `expected` risk, a `guess` at the same may guide it. It is None if it stopped before every stratum had a
    verified storm.
    """
    first, tested = _count_called_for(seen, risk), None
    test: _Phase | _Guided
    if guess is None:
        strata = _strata(search, _shares_by_spread(search, seen), _STRATA_FOR * len(seen), most)
        test = _Phase(search.hazard, seed, _FRESH, strata, operate)
    else:
        first = min(first, _GUIDED_FIRST_LOOK)
        strata = _strata(search, search.shares, _GUIDED_STRATA_FOR, most)
        wide = _strata(search, search.shares, _GUESSED_STRATA_FOR, min(most * _GUESSES_A_STORM, _MOST_GUESSED))
        test = _Guided(search.hazard, seed, strata, wide, operate, guess)
    for count, confidence in _looks(first, most):
        before, whole = len(test), test.grow(count)
        if len(test) < len(strata) or len(test) == before:
            break
        tested = test.tested(confidence)
        if not whole or _widest_margin(tested.sample, seen.dollars.shape[1], risk, confidence) <= FRESH_PRECISION:
            break
    return tested


class _Phase:
    """The first storms of some strata, in a fixed order, with the rows that `operate` has given for them."""

    def __init__(self, hazard: Hazard, seed: int, name: str, strata: Strata, operate: Operate, together: int = 1):
        """At each turn a stratum gives so many storms `together`."""
        self._streams = [hazard.stream(seed, f"{name}.{number}", events) for number, (events, _) in enumerate(strata)]
        self._hazard, self._turns, self._operate = hazard, _turns(strata).repeat(together), operate
        self.storms, self.rows = list[Storm](), list[Floats]()

    def __len__(self) -> int:
        return len(self.rows)

    def grow(self, count: int) -> bool:
        """False if it was stopped short of so many."""
        drawn, due = (np.bincount(self._turns[:end], minlength=len(self._streams)) for end in (len(self), count))
        more = [stream.draw(range(*ends)) for stream, *ends in zip(self._streams, drawn, due, strict=True)]
        self.storms[len(self) :] = [next(more[stratum]) for stratum in self._turns[len(self) : count]]
        self.rows.extend(self._operate(self.storms[len(self) :]))
        return len(self) == count

    def found(self, count: int) -> tuple[LossSample, Floats]:
        """So many of them as a sample, and their `Tested.means`."""
        rates, rows = [self._hazard.per_year[one.events].sum() for one in self._streams], np.array(self.rows[:count])
        sample = LossSample.of_strata(self._hazard, self.storms[:count], self._turns[:count], np.array(rates))
        return replace(sample, dollars=rows[:, : rows.shape[1] // 3]), (sample.per_year @ rows).reshape(3, -1)

    def tested(self, confidence: float) -> Tested:
        return Tested(*self.found(len(self)), confidence)


class _Guided:
    """Each verified storm is picked from a few of its stratum. The storms of the `wide` strata are only guessed."""

    def __init__(self, hazard: Hazard, seed: int, strata: Strata, wide: Strata, operate: Operate, guess: Operate):
        self._candidates = _Phase(hazard, seed, _FRESH, strata, guess, together=_CANDIDATES)
        self._others = _Phase(hazard, seed, "plan guess", wide, guess)
        self._operate, self._seed, self._rows = operate, seed, list[Floats]()
        self._strata = np.zeros(len(hazard.per_year), dtype=int)
        for number, (events, _) in enumerate(strata):
            self._strata[events] = number

    def __len__(self) -> int:
        return len(self._rows)

    def grow(self, count: int) -> bool:
        """Guesses come first, so it begins with a few storms, in case it is stopped."""
        return all(map(self._grow, [_EARLY_STORMS, count] if len(self) < _EARLY_STORMS < count else [count]))

    def _grow(self, count: int) -> bool:
        guessed = min(count * _GUESSES_A_STORM, _MOST_GUESSED)
        if self._others.grow(guessed) and self._candidates.grow(count * _CANDIDATES):
            picked, _ = self._picks(count)
            self._rows.extend(self._operate([self._candidates.storms[one] for one in picked[len(self) :]]))
        return len(self) == count

    def _picks(self, count: int) -> tuple[Ints, Floats]:
        baseline = np.array([row[0] for row in self._candidates.rows[: count * _CANDIDATES]])
        return pick(baseline.reshape(count, _CANDIDATES), np.random.default_rng(self._seed).random(count))

    def tested(self, confidence: float) -> Tested:
        (picked, boosts), rows = self._picks(len(self)), np.array(self._rows)
        verified, designs = self._candidates.found(len(self) * _CANDIDATES)[0].at(picked), rows.shape[1] // 3
        verified = replace(verified, per_year=verified.per_year * _CANDIDATES, dollars=rows[:, :designs])
        errors = rows - [self._candidates.rows[one] for one in picked]
        others, means = self._others.found(len(self._others))
        sample = GuidedSample(verified, errors[:, :designs], boosts, others, self._strata)
        return Tested(sample, means + ((verified.per_year * boosts) @ errors).reshape(3, -1), confidence, len(others))


def _widest_margin(sample: Sampled, designs: int, risk: Risk, confidence: float) -> float:
    found = (sample.estimate(risk, one, confidence) for one in range(1, designs))
    return max((_fresh(one, len(sample)).margin for one in found), default=0.0)


def _count_called_for(seen: LossSample, risk: Risk) -> int:
    """The sample is repeated, since a small one's allowance for unseen storms would call for far too many."""
    repeated = seen.at(np.tile(np.arange(len(seen)), _REPEATS))
    margin = min(_widest_margin(repeated, seen.dollars.shape[1], risk, FRESH_CONFIDENCE), 1.0)
    return max(math.ceil(_SAFETY * len(repeated) * (margin / FRESH_PRECISION) ** 2), _LEAST_FIRST_LOOK)


def _looks(count: int, most: int) -> Iterator[tuple[int, float]]:
    """The count of storms and the confidence at each."""
    error = 1 - FRESH_CONFIDENCE
    while count < most:
        yield count, 1 - _ERROR_SPENT * error
        count, error = 2 * count, (1 - _ERROR_SPENT) * error
    yield most, 1 - error


def _shares_by_spread(search: SearchSample, seen: LossSample) -> Floats:
    """Neyman's allocation, by the spread in the search's sample."""
    spread = np.zeros(len(search.extents))
    for number, (events, _) in enumerate(search.strata):
        dollars = seen.dollars[seen.stratum == number]
        spread[events] = np.hstack((dollars[:, :1], dollars[:, :1] - dollars[:, 1:])).std(axis=0, ddof=1).sum()
    return blend(search.hazard.per_year * spread, search.shares, _BY_GUIDE)


def _strata(search: SearchSample, shares: Floats, few: int, most: int) -> Strata:
    """For `most` storms, but no more strata than would suit a `few`."""
    groups = [events for events, _ in stratify(search.hazard, search.extents, shares, min(few, most))]
    least = min(_FIRST_PASSES, most // len(groups))
    due = np.cumsum([shares[events].sum() for events in groups])
    extra = np.diff(np.round(due / due[-1] * (most - least * len(groups))), prepend=0)
    return [(events, least + int(more)) for events, more in zip(groups, extra, strict=True)]


def _turns(strata: Strata) -> Ints:
    """The stratum of each storm in turn. After the first passes, each always has about its share."""
    turns = [
        np.where((turn := np.arange(size)) < _FIRST_PASSES, turn - _FIRST_PASSES, turn / size) for _, size in strata
    ]
    return np.repeat(range(len(strata)), [size for _, size in strata])[np.argsort(np.concatenate(turns), kind="stable")]
