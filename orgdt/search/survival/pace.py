"""How many storms, and how much work, each part of a run gets. It follows from the question, never from the clock."""

import math
from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.formulation.freedom import Layout
from orgdt.grid.drawing import Hazard
from orgdt.grid.study import Study
from orgdt.search.survival.claims import Target

_FEW_STORMS = 4096  # that the events can give
_TEST_WORK, _TEST_WORK_A_BUS = 0.0096, 9e-5  # of one storm
_FAILURES_IN_SAMPLE, _FAILURES_ON_A_SMALL_GRID, _OVERFIT = 150, 50, 0.9
_FAILURES_IN_TEST = 170  # on a large grid, at the target. A design cannot be aimed finely enough to gain from more.
_MOST_ENTRIES = 6_000_000  # of freedom, over all the storms of a search by cuts
_SEARCH_SHARE, _TEST_SHARE, _BOUND_SHARE = 0.3, 0.4, 0.15  # of a time limit


@dataclass(frozen=True, kw_only=True)
class Pace:
    few: bool  # the events can give so few different storms that nearly every draw is a repeat
    ratio: float  # of the share that the target lets fail, which the design is meant to fail
    allowed: float  # the share of the search's own storms that may fail
    test_storms: int  # that a test of such a design takes
    sample_storms: int
    dense_storms: int  # as many as a search by cuts can hold
    checks: int  # exact tests of its own storms, before a search by cuts is content
    bound_storms: int = 20_000  # where there are few; a run that resumes must draw as many
    search_work: float
    bound_work: float

    @classmethod
    def of(cls, study: Study, hazard: Hazard, target: Target, time_limit: float | None) -> "Pace":
        buses, failing, limit = study.network.bus_count, 1 - target.share, time_limit or math.inf
        few, small = _has_few_storms(hazard), buses <= tuning.SMALL_GRID
        large = buses > tuning.MEDIUM_GRID
        usual = 8000 if few else min(max(_FAILURES_IN_TEST * large / failing, 2000), 4000)
        affordable = math.inf if few else _TEST_SHARE * limit / storm_work(study)
        test_storms = round(max(min(usual, affordable), fewest_storms(target) * (3 if affordable > usual else 1.5)))
        ratio = target.ratio_for(test_storms)
        # A large grid's design is finished on storms that it was not fitted to, so it needs no margin for that.
        allowed = ratio * failing * (1.0 if few or large else _OVERFIT)
        sample_storms = round(
            max((_FAILURES_ON_A_SMALL_GRID if small else _FAILURES_IN_SAMPLE) / allowed, 2000, 20_000 * few)
        )
        return cls(
            few=few,
            ratio=ratio,
            allowed=allowed,
            test_storms=test_storms,
            sample_storms=min(sample_storms, 200_000 if small else 20_000),
            dense_storms=200_000 if few else _MOST_ENTRIES // Layout.of(study.network).size,
            checks=_FEW_STORMS if few else round(min(4 / (failing - allowed), test_storms / 4)),
            search_work=min(20.0 if small else max(40.0, 0.15 * buses), _SEARCH_SHARE * limit),
            bound_work=min(12.0 if small else max(30.0, 0.04 * buses), _BOUND_SHARE * limit),
        )


def storm_work(study: Study) -> float:
    """About what the test of one storm takes."""
    return _TEST_WORK + _TEST_WORK_A_BUS * study.network.bus_count


def fewest_storms(target: Target) -> float:
    """That can show it, if they all pass."""
    return math.log(target.error_of_test(1)) / math.log(target.share)


def _has_few_storms(hazard: Hazard) -> bool:
    count = 0.0
    for event in np.flatnonzero(hazard.per_year).tolist():
        chances = hazard.exposed(event)[1]
        outcomes = (np.diff(chances, axis=0, prepend=1.0, append=0.0) < 0).sum(axis=0)
        count += 2 ** min(float(np.log2(outcomes).sum()), 64.0)
    return count <= _FEW_STORMS
