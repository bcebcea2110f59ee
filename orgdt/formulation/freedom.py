"""Freedom as one flat vector, of numbers or of expressions.

Its parts, in order: may_close, may_open, may_compensate and may_shift by line, may_light by floodable substation,
may_run by freezable bus, the code of the conditions, and new_capacity by bus. Checkpoints hold positions in it, so that
order is part of their format. A part that a later version added is empty in every study that an earlier one could read.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.design import Upgrade
from orgdt.grid.kinds import KINDS
from orgdt.grid.operation import Freedom
from orgdt.grid.per_unit import Network
from orgdt.grid.study import Study


@dataclass(frozen=True)
class Layout:
    """Where each part of `Freedom` lies in the flat vector."""

    close: slice
    open: slice
    compensate: slice
    shift: slice
    light: slice
    run: slice
    conditions: slice
    capacity: slice

    @classmethod
    def of(cls, network: Network) -> "Layout":
        digits = 2 * (len(network.conditions) - 1).bit_length()
        return cls.sized(network.line_count, network.substation_count, network.bus_count, network.plant_count, digits)

    @classmethod
    def sized(cls, lines: int, substations: int, buses: int, plants: int = 0, digits: int = 0) -> "Layout":
        starts = accumulate((0, lines, lines, lines, lines, substations, plants, digits, buses))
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

    @property
    def sites(self) -> slice:
        """The guarded assets that are not lines."""
        return slice(self.light.start, self.run.stop)

    def is_device(self, entries: Ints) -> Bools:
        return (self.compensate.start <= entries) & (entries < self.shift.stop)

    @property
    def devices(self) -> tuple[slice, slice]:
        """The parts that never exceed `close`."""
        return self.compensate, self.shift

    def part(self, kind: str) -> slice:
        """That which a kind of upgrade adds to."""
        parts = self.close, self.close, self.open, self.compensate, self.shift, self.capacity, self.light, self.run
        return dict(zip(KINDS, parts, strict=True))[kind]

    def entry(self, study: Study, upgrade: Upgrade) -> int | None:
        """That which the upgrade adds to. None for a guard of something that no storm can hit."""
        kind = KINDS[upgrade.kind]
        place = (study.guarded[kind.name] if kind.guards else kind.index(study.instance)).get(upgrade.id)
        return None if place is None else int(self.part(kind.name).start + place)

    def leaders(self, study: Study) -> Ints:
        """By entry, the one that is bought with it and comes first in its project, or else itself."""
        leaders = np.arange(self.size)
        for lines in study.instance.projects.values():
            entries = [study.instance.line_index[line] for line in lines]
            leaders[entries] = entries[0]
        return leaders


def flatten(freedom: Freedom) -> Floats:
    by_line = freedom.may_close, freedom.may_open, freedom.may_compensate, freedom.may_shift
    others = freedom.may_light, freedom.may_run, freedom.conditions, freedom.new_capacity
    return np.concatenate((*by_line, *others), dtype=float)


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
        may_run=whole[layout.run],
        conditions=whole[layout.conditions],
    )


def conditions_of(network: Network, flat: Floats) -> Floats:
    """Along the last axis, the code that `Network.under` and `Study.under` take."""
    return flat[..., Layout.of(network).conditions]


def by_conditions(network: Network, freedoms: Floats) -> list[tuple[Floats, Ints]]:
    """Each code among the rows of `freedoms`, with the rows that have it."""
    codes = conditions_of(network, freedoms)
    if not codes.shape[1]:
        return [(np.zeros(0), np.arange(len(freedoms)))]
    distinct, kind = np.unique(codes > 0.5, axis=0, return_inverse=True)
    return [(code.astype(float), np.flatnonzero(kind.ravel() == number)) for number, code in enumerate(distinct)]
