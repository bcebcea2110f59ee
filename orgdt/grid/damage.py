"""What storms do to a grid, as arrays."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.per_unit import Network


@dataclass(frozen=True, eq=False)
class Damage:
    """Of one scenario, or of many with a row for each."""

    damaged: Bools  # by line; the destroyed ones too
    destroyed: Bools  # by line
    water_m: Floats  # by floodable substation: the depth where the water reaches it, and else zero

    def __getitem__(self, scenario: int) -> "Damage":
        return Damage(self.damaged[scenario], self.destroyed[scenario], self.water_m[scenario])

    @property
    def exposed(self) -> Bools:
        """By line: hardening would keep it in service in one of these scenarios."""
        return np.asarray((self.damaged & ~self.destroyed).any(axis=0))

    def openable(self, network: Network) -> Bools:
        """By line: it may be opened without a switch, since it is damaged or the water reaches one of its ends."""
        wet = network.at_buses(self.water_m > 0, elsewhere=False)
        opens: Bools = self.damaged | wet[..., network.from_bus] | wet[..., network.to_bus]
        return opens

    @property
    def extent(self) -> Floats:
        """How many lines and substations are hit."""
        return np.asarray(self.damaged.sum(axis=-1) + (self.water_m > 0).sum(axis=-1), dtype=float)
