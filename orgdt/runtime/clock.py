"""Deadlines, as moments on `time.monotonic`."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from orgdt.runtime.work import check_work

NEVER = math.inf
_command_began: ContextVar[float | None] = ContextVar("command_began", default=None)


class OutOfTime(Exception):
    """The deadline passed before the work was done. It says nothing about feasibility."""


@contextmanager
def one_command() -> Iterator[None]:
    """A run that starts within it counts its time from here, and so includes the reading of its files."""
    token = _command_began.set(time.monotonic())
    try:
        yield
    finally:
        _command_began.reset(token)


def start_of_run() -> float:
    return _command_began.get() or time.monotonic()


def after(seconds: float | None) -> float:
    return NEVER if seconds is None else time.monotonic() + seconds


def seconds_until(deadline: float) -> float:
    return deadline - time.monotonic()


def check_deadline(deadline: float) -> None:
    """Wherever a run can stop for time it can stop for work too, so this checks both."""
    if time.monotonic() >= deadline:
        raise OutOfTime
    check_work()
