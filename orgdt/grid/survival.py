"""The share of storms that a design survives, and how far a sample of them can be trusted."""

from dataclasses import dataclass

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.added import added

CONFIDENCE = 0.95

_KEPT_FOR_A_STOP = 0.1  # of the chance of error, in a test that has a time limit


@dataclass(frozen=True, kw_only=True)
class EventTally:
    event: str
    tested: int
    passed: int


@dataclass(frozen=True, kw_only=True)
class Culprit:
    """A line that was `out` in so many storms, of which `defeats` did not pass. It is an association, not a proof."""

    line: str
    out: int
    defeats: int
    by_chance: float  # as many as any storms of the same events would give
    clear: bool  # luck would give no line such an excess in 95% of tests


@dataclass(frozen=True, kw_only=True)
class Survival:
    """The share that passes, with limits for the share of all such storms that is survived.

    Storms that are not shown count as failures for `low` and as passes for `high`. For stored scenarios the two make
    one interval. For drawn storms, which have a `seed`, each is a one-sided limit.
    """

    target: float | None = added(lambda: None)  # the share that a design was sought for
    tested: int | None = added(lambda: None)
    passed: int
    failed: int
    not_shown: int
    share: float
    low: float
    high: float
    confidence: float = CONFIDENCE
    seed: int | None = added(lambda: None)
    planned: int | None = added(lambda: None)
    events: tuple[EventTally, ...] = added(tuple)  # the one that defeats the design most often comes first
    lines: tuple[Culprit, ...] = added(tuple)

    @property
    def count(self) -> int:
        return self.passed + self.failed + self.not_shown

    @classmethod
    def of(cls, passed: int, failed: int, not_shown: int, confidence: float = CONFIDENCE) -> "Survival":
        """Clopper and Pearson's interval. There must be at least one scenario."""
        count, tail = passed + failed + not_shown, (1 - confidence) / 2
        return cls(
            passed=passed,
            failed=failed,
            not_shown=not_shown,
            share=passed / count,
            low=lower_limit(passed, count, tail),
            high=1 - lower_limit(failed, count, tail),
            confidence=confidence,
        )

    @classmethod
    def of_draws(
        cls, passed: int, failed: int, not_shown: int, *, planned: int, seed: int, confidence: float, timed: bool
    ) -> "Survival":
        """Of the first of the `planned` storms, at least one. The limits hold however the test came to stop.

        Failures are the slow storms, so a stop tells of the verdicts. The storm that was waited for is therefore
        counted as not shown. The exact limit takes all the later ones as failures too, so it can be no higher than
        the whole test's. That is of little use after an early stop, so a `timed` test keeps a part of its chance of
        error for a limit that holds at any count.
        """
        stopped = passed + failed + not_shown < planned
        tested, error = passed + failed + not_shown + stopped, 1 - confidence

        def limit(hits: int) -> float:
            exact = lower_limit(hits, planned, error * (1 - timed * _KEPT_FOR_A_STOP))
            return max(exact, anytime_lower_limit(hits, tested, error * _KEPT_FOR_A_STOP) if timed else 0.0)

        return cls(
            tested=tested,
            passed=passed,
            failed=failed,
            not_shown=not_shown + stopped,
            share=passed / tested,
            low=limit(passed),
            high=1 - limit(failed),
            confidence=confidence,
            seed=seed,
            planned=planned,
        )


def check_confidence(confidence: float) -> None:
    if not 0.5 <= confidence < 1:
        raise InputError(f"the confidence is {confidence:g}; it must be at least 0.5 and less than 1, such as 0.95")


def lower_limit(passed: int, count: int, error: float) -> float:
    """Clopper and Pearson's. For a `count` fixed beforehand, it is above the true share with a chance of `error`."""
    from scipy.special import betaincinv

    return float(betaincinv(passed, count - passed + 1, error)) if passed else 0.0


def anytime_lower_limit(passed: int, count: int, error: float) -> float:
    """With a chance of at most `error` is it ever above the true share, at any count (Robbins, 1970).

    The verdicts' likelihood under Jeffreys's prior, over that under the true share, is a martingale that starts at 1.
    By Ville's inequality it seldom reaches 1 / `error`, so every share at which it has done so is ruled out.
    """
    from scipy.optimize import brentq
    from scipy.special import betaln, xlog1py, xlogy

    if not passed:
        return 0.0
    least = betaln(passed + 0.5, count - passed + 0.5) - betaln(0.5, 0.5) + np.log(error)
    return float(brentq(lambda p: xlogy(passed, p) + xlog1py(count - passed, -p) - least, 1e-300, passed / count))
