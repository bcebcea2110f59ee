"""Freedom as one flat vector, of numbers or of expressions.

Its parts, in order: may_close, may_open, may_compensate and may_shift by line, then new_capacity by bus.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.operation import Freedom
from orgdt.grid.per_unit import Network


@dataclass(frozen=True)
class Layout:
    """Where each part of `Freedom` lies in the flat vector."""

    close: slice
    open: slice
    compensate: slice
    shift: slice
    capacity: slice

    @classmethod
    def of(cls, network: Network) -> "Layout":
        n = network.line_count
        starts = [0, n, 2 * n, 3 * n, 4 * n, 4 * n + network.bus_count]
        return cls(*(slice(start, end) for start, end in pairwise(starts)))

    @property
    def size(self) -> int:
        return int(self.capacity.stop)

    @property
    def discrete(self) -> slice:
        return slice(0, self.capacity.start)

    @property
    def devices(self) -> tuple[slice, slice]:
        """The parts that never exceed `close`."""
        return self.compensate, self.shift


def flatten(freedom: Freedom) -> Floats:
    parts = (freedom.may_close, freedom.may_open, freedom.may_compensate, freedom.may_shift, freedom.new_capacity)
    return np.concatenate(parts, dtype=float)


def unflatten(network: Network, flat: Floats) -> Freedom:
    layout, whole = Layout.of(network), flat > 0.5
    close = whole[layout.close]
    return Freedom(
        close, whole[layout.open], close & whole[layout.compensate], close & whole[layout.shift], flat[layout.capacity]
    )
