"""Deadlines, as moments on `time.monotonic`."""

import math
import time

NEVER = math.inf


class OutOfTime(Exception):
    """The deadline passed before the work was done. It says nothing about feasibility."""


def after(seconds: float | None) -> float:
    return NEVER if seconds is None else time.monotonic() + seconds


def seconds_until(deadline: float) -> float:
    return deadline - time.monotonic()


def check_deadline(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise OutOfTime
