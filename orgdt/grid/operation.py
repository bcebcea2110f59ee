"""What a design lets the operator do in one storm, and what the operator does with it."""

from dataclasses import dataclass, field

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.damage import Damage
from orgdt.grid.design import Design
from orgdt.grid.kinds import GUARDS
from orgdt.grid.per_unit import Network
from orgdt.grid.study import Study


def surviving(study: Study, design: Design, damage: Damage) -> dict[str, Bools]:
    """By kind of guard, and then by asset of `Study.guarded`: it is not hit, or its guard is strong enough."""
    return {kind: damage.stress[kind] <= study.strength(design, kind) for kind in GUARDS}


@dataclass(frozen=True, eq=False)
class Freedom:
    """All that a design and a storm together mean for operation. More of any entry never hurts."""

    may_close: Bools  # by line: it exists, and outlasts the storm; a flooded end still keeps it off
    may_open: Bools  # by line: it can be off while an end is lit
    may_compensate: Bools  # by line
    may_shift: Bools  # by line
    may_light: Bools  # by floodable substation: the water stays out
    new_capacity: Floats  # by bus, per unit
    may_run: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))  # by freezable bus: nothing is frozen
    conditions: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))  # the code of its loads and plants

    @classmethod
    def of(cls, study: Study, design: Design, damage: Damage) -> "Freedom":
        exists = ~study.network.candidate | study.line_mask(design.build)
        survives = surviving(study, design, damage)
        may_close, new_capacity = exists & survives["harden"], np.zeros(study.network.bus_count)
        for bus, mw in design.generation.items():
            new_capacity[study.instance.bus_index[bus]] = mw / study.network.base_mva
        return cls(
            may_close=may_close,
            may_open=~exists | damage.opens | study.line_mask(design.switch),
            may_compensate=may_close & study.line_mask(design.facts),
            may_shift=may_close & study.line_mask(design.pst),
            may_light=survives["protect"],
            new_capacity=new_capacity,
            may_run=survives["weatherise"],
            conditions=damage.conditions,
        )

    def running(self, network: Network) -> Floats | float:
        """By bus, the share of its plants' limits that is not frozen."""
        return 1 - network.frozen * ~np.append(self.may_run, True)[network.plant] if network.plant_count else 1.0

    def most_p(self, network: Network) -> Floats:
        """By bus, of its generation, old and new."""
        return network.gen_p_max * self.running(network) + self.new_capacity

    def q_range(self, network: Network) -> tuple[Floats, Floats]:
        running, new = self.running(network), self.new_capacity / 2
        return network.gen_q_min * running - new, network.gen_q_max * running + new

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
