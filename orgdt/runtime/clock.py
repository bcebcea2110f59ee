"""Deadlines, as moments on `time.monotonic`."""

import math
import time

from orgdt.runtime.work import check_work

NEVER = math.inf


class OutOfTime(Exception):
    """The deadline passed before the work was done. It says nothing about feasibility."""


def after(seconds: float | None) -> float:
    return NEVER if seconds is None else time.monotonic() + seconds


def seconds_until(deadline: float) -> float:
    return deadline - time.monotonic()


def check_deadline(deadline: float) -> None:
    """Wherever a run can stop for time it can stop for work too, so this checks both."""
    if time.monotonic() >= deadline:
        raise OutOfTime
    check_work()
