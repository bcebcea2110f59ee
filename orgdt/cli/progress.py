"""Live progress on standard error: one line that rewrites itself on a terminal, and a plain log elsewhere."""

import sys
from contextlib import suppress

from orgdt.grid.result import Progress
from orgdt.report.wording import money, percent

_LOG_SECONDS, _TERMINAL_SECONDS = 10.0, 0.5


class ProgressLine:
    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._last: Progress | None = None

    def __call__(self, now: Progress) -> None:
        last, interval = self._last, _TERMINAL_SECONDS if self._live else _LOG_SECONDS
        improved = last is not None and now.cost != last.cost
        if last is not None and not improved and now.seconds < last.seconds + interval:
            return
        self._last = now
        bound, cost = money(now.bound), money(now.cost)
        text = f"{now.seconds:7.1f} s   bound {bound:>12}   best {cost:>12}   gap {percent(now.gap):>7}"
        # A new design keeps its line. The cursor goes back to the start, so that the next message writes over the rest.
        _show(text, "\r" if self._live and not improved else "\n")

    def close(self) -> None:
        if self._live and self._last is not None:
            _show(" " * 79, "\r")


def _show(text: str, end: str) -> None:
    with suppress(OSError):  # a log that has been closed, or is full, must not end the run
        print(text, end=end, file=sys.stderr, flush=True)
