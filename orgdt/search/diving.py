"""When to dive between steps of the tree, and from where."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from orgdt.clock import after
from orgdt.search.dive import OVERSHOOT, dive, shaken
from orgdt.search.master import Fixings, Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator

# Of the time spent in the tree. A dive that finds a better design is not counted, and earns the others the most.
_LEAST_SHARE, _MOST_SHARE, _DECAY = 0.05, 0.2, 0.8
# A gap that is still this wide after so long will not close, and then a better design is worth as much as a bound.
_WIDE_GAP, _PATIENT_SECONDS, _WIDE_GAP_SHARE = 0.2, 30.0, 1.0


@dataclass(frozen=True)
class _Style:
    from_tree: float  # the chance of a start at the tree's best node, and not near the best design
    without_devices: float  # also a chance
    share_open: tuple[float, float]
    overshoot: float


_USUAL = _Style(from_tree=0.5, without_devices=0.5, share_open=(0.1, 0.6), overshoot=OVERSHOOT)
# Under a wide gap the master's LP can be a poor guide, and then only small changes to the best design win.
_WIDE_GAP_STYLES = (
    _Style(from_tree=0.5, without_devices=0.5, share_open=(0.1, 0.6), overshoot=0.5),
    _Style(from_tree=0.0, without_devices=0.8, share_open=(0.0, 0.15), overshoot=1.0),
)


class Diver:
    """`no_devices` bars the upgrades that some dives do without."""

    def __init__(self, master: Master, separator: Separator, record: Record, no_devices: Fixings) -> None:
        self._master, self._separator, self._record, self._no_devices = master, separator, record, no_devices
        self._random, self._patient_until = np.random.default_rng(0), after(_PATIENT_SECONDS)
        self._credit, self._share = 0.0, _LEAST_SHARE
        self._wasted = dict.fromkeys((_USUAL, *_WIDE_GAP_STYLES), 0.0)  # seconds in dives that won nothing

    @property
    def due(self) -> bool:
        return self._credit > 0

    @contextmanager
    def earning(self) -> Iterator[None]:
        """Time spent on the bound earns time for dives."""
        began, share = time.monotonic(), _WIDE_GAP_SHARE if self._gap_is_wide else self._share
        yield
        self._credit += share * (time.monotonic() - began)

    def dive(self, best_node: Fixings, deadline: float) -> None:
        began, cost, random = time.monotonic(), self._record.cost, self._random
        style = min(_WIDE_GAP_STYLES, key=self._wasted.__getitem__) if self._gap_is_wide else _USUAL
        if random.random() < style.from_tree:
            start: Fixings = {column: value for column, value in best_node.items() if value}
        else:
            start = shaken(self._master, self._record, random, style.share_open)
        if random.random() < style.without_devices:
            start = {**self._no_devices, **start}
        dive(self._master, self._separator, self._record, start, deadline, style.overshoot)
        if self._record.cost < cost:
            self._share = _MOST_SHARE
            return
        seconds = time.monotonic() - began
        self._credit -= seconds
        self._wasted[style] += seconds
        self._share = max(_DECAY * self._share, _LEAST_SHARE)

    @property
    def _gap_is_wide(self) -> bool:
        return self._record.bound < (1 - _WIDE_GAP) * self._record.cost and time.monotonic() > self._patient_until
