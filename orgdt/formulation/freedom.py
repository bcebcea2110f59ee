"""Freedom as one flat vector, of numbers or of expressions.

Its parts, in order: may_close, may_open, may_compensate and may_shift by line, may_light by floodable substation, and
new_capacity by bus. Checkpoints hold positions in it, so that order is part of their format.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.operation import Freedom
from orgdt.grid.per_unit import Network


@dataclass(frozen=True)
class Layout:
    """Where each part of `Freedom` lies in the flat vector."""

    close: slice
    open: slice
    compensate: slice
    shift: slice
    light: slice
    capacity: slice

    @classmethod
    def of(cls, network: Network) -> "Layout":
        return cls.sized(network.line_count, network.substation_count, network.bus_count)

    @classmethod
    def sized(cls, lines: int, substations: int, buses: int) -> "Layout":
        starts = accumulate((0, lines, lines, lines, lines, substations, buses))
        return cls(*(slice(start, end) for start, end in pairwise(starts)))

    @property
    def size(self) -> int:
        return int(self.capacity.stop)

    @property
    def discrete(self) -> slice:
        return slice(0, self.capacity.start)

    @property
    def by_line(self) -> slice:
        return slice(0, self.light.start)

    def is_device(self, entries: Ints) -> Bools:
        return (self.compensate.start <= entries) & (entries < self.shift.stop)

    @property
    def devices(self) -> tuple[slice, slice]:
        """The parts that never exceed `close`."""
        return self.compensate, self.shift


def flatten(freedom: Freedom) -> Floats:
    by_line = freedom.may_close, freedom.may_open, freedom.may_compensate, freedom.may_shift
    return np.concatenate((*by_line, freedom.may_light, freedom.new_capacity), dtype=float)


def unflatten(network: Network, flat: Floats) -> Freedom:
    layout, whole = Layout.of(network), flat > 0.5
    close = whole[layout.close]
    return Freedom(
        may_close=close,
        may_open=whole[layout.open],
        may_compensate=close & whole[layout.compensate],
        may_shift=close & whole[layout.shift],
        may_light=whole[layout.light],
        new_capacity=flat[layout.capacity],
    )
