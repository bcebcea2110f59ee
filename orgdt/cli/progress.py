"""Live progress on standard error: one line that rewrites itself on a terminal, and a plain log elsewhere."""

import sys
from contextlib import suppress

from orgdt.grid.plan import PlanProgress
from orgdt.grid.result import Progress
from orgdt.io.text import counted
from orgdt.views.wording import money, percent, short_money

_LOG_SECONDS, _TERMINAL_SECONDS = 10.0, 0.5


class ProgressLine:
    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._shown_at: float | None = None
        self._best: object = None

    def __call__(self, now: Progress | PlanProgress) -> None:
        best, text = _search_line(now) if isinstance(now, Progress) else _plan_line(now)
        interval = _TERMINAL_SECONDS if self._live else _LOG_SECONDS
        improved = self._shown_at is not None and best != self._best
        if self._shown_at is not None and not improved and now.seconds < self._shown_at + interval:
            return
        self._shown_at, self._best = now.seconds, best
        # A new design keeps its line. The cursor goes back to the start, so that the next message writes over the rest.
        _show(f"{now.seconds:7.1f} s   {text}", "\r" if self._live and not improved else "\n")

    def close(self) -> None:
        if self._live and self._shown_at is not None:
            _show(" " * 79, "\r")


def _search_line(now: Progress) -> tuple[object, str]:
    """What counts as an improvement when it changes, and the text."""
    return now.cost, f"bound {money(now.bound):>12}   best {money(now.cost):>12}   gap {percent(now.gap):>7}"


def _plan_line(now: PlanProgress) -> tuple[object, str]:
    points = f"{counted(len(now.budgets), 'point'):>9}"
    if now.fresh:
        return now.losses, f"{points}   tested on {counted(now.fresh, 'fresh storm'):<45}"
    losses = now.estimates or now.losses
    gaps = [max(loss - bound, 0.0) for loss, bound in zip(losses, now.bounds, strict=True)]
    widest = max(gaps[1:] or gaps)  # the baseline has no design to choose
    span = f"loss {short_money(losses[0]):>8} to {short_money(losses[-1]):>8}"
    text = f"{span}   widest gap {percent(widest / (losses[0] or 1)):>7}"
    return span, f"{points}   {text}{' estimate' if now.estimates else '':<9}"


def _show(text: str, end: str) -> None:
    with suppress(OSError):  # a log that has been closed, or is full, must not end the run
        print(text, end=end, file=sys.stderr, flush=True)
