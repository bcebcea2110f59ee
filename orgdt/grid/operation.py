"""What a design lets the operator do in one storm, and what the operator does with it."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.damage import Damage
from orgdt.grid.design import Design
from orgdt.grid.per_unit import Network
from orgdt.grid.study import Study


@dataclass(frozen=True, eq=False)
class Freedom:
    """All that a design and a storm together mean for operation. More of any entry never hurts."""

    may_close: Bools  # by line: it exists, and is undamaged or hardened; a flooded end still keeps it off
    may_open: Bools  # by line: it can be off while an end is lit
    may_compensate: Bools  # by line
    may_shift: Bools  # by line
    may_light: Bools  # by floodable substation: the water stays out
    new_capacity: Floats  # by bus, per unit

    @classmethod
    def of(cls, study: Study, design: Design, damage: Damage) -> "Freedom":
        exists = ~study.network.candidate | study.line_mask(design.build)
        may_close = exists & ~damage.destroyed & (~damage.damaged | study.line_mask(design.harden))
        new_capacity = np.zeros(study.network.bus_count)
        for bus, mw in design.generation.items():
            new_capacity[study.instance.bus_index[bus]] = mw / study.network.base_mva
        return cls(
            may_close=may_close,
            may_open=~exists | damage.openable(study.network) | study.line_mask(design.switch),
            may_compensate=may_close & study.line_mask(design.facts),
            may_shift=may_close & study.line_mask(design.pst),
            may_light=damage.water_m <= [design.protect.get(name, 0.0) for name in study.floodable],
            new_capacity=new_capacity,
        )

    def unflooded(self, network: Network) -> Bools:
        """The buses that may be lit."""
        return network.at_buses(self.may_light, elsewhere=True)

    def usable(self, network: Network) -> Bools:
        """The lines that may be on."""
        unflooded = self.unflooded(network)
        return self.may_close & unflooded[network.from_bus] & unflooded[network.to_bus]


@dataclass(frozen=True, eq=False)
class Topology:
    """The discrete state of one scenario."""

    on: Bools  # by line
    compensated: Bools  # by line; only where it is on
    lit: Bools  # by bus

    @classmethod
    def within(cls, network: Network, on: Bools, compensated: Bools, lit: Bools) -> "Topology":
        """With everything off in the islands that are not `lit`."""
        on = on & lit[network.from_bus]
        return cls(on, compensated & on, lit)

    def opened(self, network: Network) -> Bools:
        """The lines that are off while an end is lit."""
        return ~self.on & (self.lit[network.from_bus] | self.lit[network.to_bus])
