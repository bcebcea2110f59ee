"""The test of a design on fresh storms: when it stops, and what it has then shown.

Suppose that a share f or more of all storms defeat the design. For a ratio r below 1, let each failure multiply a stake
by r, and each pass by (1 − r f)/(1 − f). The stake's mean cannot grow, so by Ville's inequality the chance that it ever
reaches 1/error is at most `error`. The same holds of a mean of such stakes. The stake rises with f, so the least f that
it rules out is a limit, which holds however the test comes to stop.

A run's chance of error is split beforehand among its tests, its bound, and its test of whether the target can be
reached. So all that it says holds at once, and it may show whichever design has tested best.
"""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import rel_entr

from orgdt.grid.design import Design
from orgdt.grid.survival import Survival, anytime_lower_limit

BOUND_SHARE, REACH_SHARE, _TESTS_SHARE = 0.1, 0.1, 0.8  # of the chance of error

_FIRST_SHARE = 0.6  # of the tests' part
_MIXTURE = (0.7, 0.15, 0.15)  # on the ratio that the search aims at, on a lower one and on a higher one
_HOPELESS = 0.05  # a stake
_FAIR_TRIAL = 0.25  # of a test's storms


@dataclass(frozen=True, kw_only=True)
class Target:
    """To survive this `share` of all storms, shown with this `confidence`."""

    share: float
    confidence: float
    seed: int

    @property
    def error(self) -> float:
        return 1 - self.confidence

    def error_of_test(self, number: int) -> float:
        """From 1. The sum of 1/(n (n − 1)) from 2 on is 1."""
        part = _FIRST_SHARE if number == 1 else (1 - _FIRST_SHARE) / (number * (number - 1))
        return self.error * _TESTS_SHARE * part

    def ratio_for(self, storms: float) -> float:
        """A design that fails this ratio of the share allowed passes the first test in about so many storms."""
        allowed, needed = 1 - self.share, -math.log(self.error_of_test(1)) / storms

        def surplus(ratio: float) -> float:
            return float(rel_entr(ratio * allowed, allowed) + rel_entr(1 - ratio * allowed, self.share)) - needed

        return float(brentq(surplus, 0.05, 1.0)) if surplus(0.05) > 0 else 0.05


@dataclass(frozen=True, kw_only=True)
class Test:
    """All of it is fixed before its first storm is drawn."""

    __test__ = False  # for pytest

    number: int
    design: Design
    ratio: float
    most: int  # storms

    @property
    def stream_name(self) -> str:
        """Another design gets other storms, even in a later run that starts from this one."""
        listed = sorted(
            (one.kind, one.id, float(one.mw), float(one.height_m), *filter(None, [one.grade])) for one in self.design
        )
        return f"test {self.number} of {hashlib.sha256(repr(listed).encode()).hexdigest()}"

    def shows(self, target: Target, passed: int, tested: int) -> bool:
        return self._log_stake(1 - target.share, passed, tested) > 1e-6 - math.log(target.error_of_test(self.number))

    def is_over(self, target: Target, passed: int, tested: int) -> bool:
        hopeless = self._log_stake(1 - target.share, passed, tested) < math.log(_HOPELESS)
        return tested >= self.most or hopeless or self.shows(target, passed, tested)

    def dawdles(self, target: Target, passed: int, tested: int) -> bool:
        """Whether, after a fair trial, it would not show the target even if it kept up its record to the end."""
        return tested >= _FAIR_TRIAL * self.most and not self.shows(target, passed * self.most // tested, self.most)

    def low(self, target: Target, passed: int, tested: int) -> float:
        def surplus(failing: float) -> float:
            return self._log_stake(failing, passed, tested) + math.log(target.error_of_test(self.number))

        return 1 - float(brentq(surplus, 0.0, 1 - 1e-12, xtol=1e-14)) if surplus(1 - 1e-12) > 0 else 0.0

    def _log_stake(self, failing: float, passed: int, tested: int) -> float:
        logs = [
            math.log(weight) + (tested - passed) * math.log(r) + passed * math.log((1 - r * failing) / (1 - failing))
            for weight, r in zip(_MIXTURE, (self.ratio, self.ratio / 4, (1 + self.ratio) / 2), strict=True)
        ]
        return float(np.logaddexp.reduce(logs))


def most_survived(target: Target, failed: int, tested: int) -> float:
    """From the storms that are proven to fail. It holds at any count."""
    return 1 - anytime_lower_limit(failed, tested, REACH_SHARE * target.error)


def survival_of(target: Target, passed: int, failed: int, not_shown: int, low: float) -> Survival:
    tested = passed + failed + not_shown
    return Survival(
        target=target.share,
        tested=tested,
        passed=passed,
        failed=failed,
        not_shown=not_shown,
        share=passed / max(tested, 1),
        low=low,
        high=most_survived(target, failed, tested),
        confidence=target.confidence,
        seed=target.seed,
    )
