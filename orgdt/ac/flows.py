"""The power that enters a line at each end, with its exact derivatives.

With y = 1/(r + jx), an end at voltage u, the other end at v, and the line's angle θ:

    s = p + jq = own · u² − mutual · u v exp(±jθ)

`mutual` is conj(y)/t. `own` is conj(y + jb/2), over t² at the from end. The sign is + at the from end.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Floats, Ints
from orgdt.grid.operation import Topology
from orgdt.grid.per_unit import Network

Complexes = NDArray[np.complex128]

# Second derivatives come in this order, as pairs of positions in (u, v, θ).
PAIR_FIRST = np.array([0, 0, 0, 1, 1, 2])
PAIR_SECOND = np.array([0, 1, 2, 1, 2, 2])


@dataclass(frozen=True, eq=False)
class LineEnds:
    """The from ends of the lines that are on, then their to ends."""

    near: Ints  # by end, the network's bus
    far: Ints
    own: Complexes
    mutual: Complexes
    turn: Complexes  # ±j
    rating: Floats

    @classmethod
    def of(cls, network: Network, topology: Topology) -> "LineEnds":
        on = topology.on
        reactance = network.x * np.where(topology.compensated, network.facts_factor, 1.0)
        series = 1 / (network.r + 1j * reactance)[on]
        own, tap = np.conj(series + 0.5j * network.charging[on]), network.tap[on]
        return cls(
            near=np.concatenate([network.from_bus[on], network.to_bus[on]]),
            far=np.concatenate([network.to_bus[on], network.from_bus[on]]),
            own=np.concatenate([own / tap**2, own]),
            mutual=np.tile(np.conj(series) / tap, 2),
            turn=np.repeat([1j, -1j], len(series)),
            rating=np.tile(network.rating[on], 2),
        )

    @classmethod
    def of_all(cls, network: Network, topology: Topology) -> "LineEnds":
        """With the lines that are off too, which carry nothing."""
        ends = cls.of(network, replace(topology, on=np.ones_like(topology.on)))
        on = np.tile(topology.on, 2)
        return replace(ends, own=ends.own * on, mutual=ends.mutual * on)

    def power(self, u: Floats, v: Floats, angle: Floats) -> Complexes:
        power: Complexes = u * (self.own * u - self._coupling(angle) * v)
        return power

    def expansion(self, u: Floats, v: Floats, angle: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """The power, its derivatives by u, v and θ, and its second derivatives by uu, uv, uθ, vv, vθ and θθ."""
        coupling = self._coupling(angle)
        own, far, turned = self.own * u, coupling * v, -self.turn * coupling
        first = np.array([2 * own - far, -coupling * u, turned * (u * v)])
        second = np.array([2 * self.own, -coupling, turned * v, np.zeros_like(coupling), turned * u, far * u])
        return u * (own - far), first, second

    def _coupling(self, angle: Floats) -> Complexes:
        coupling: Complexes = self.mutual * np.exp(self.turn * angle)
        return coupling


class LinearEnds(LineEnds):
    """The `dc` model in the same form: s = ±θ x/(r² + x²), whatever the voltages."""

    @classmethod
    def of(cls, network: Network, topology: Topology) -> "LineEnds":
        return super().of(replace(network, tap=np.ones(network.line_count)), topology)

    def power(self, u: Floats, v: Floats, angle: Floats) -> Complexes:
        return (self.mutual.imag * self.turn.imag * angle).astype(complex)

    def expansion(self, u: Floats, v: Floats, angle: Floats) -> tuple[Complexes, Complexes, Complexes]:
        derivatives = np.zeros((9, len(angle)), dtype=complex)
        derivatives[2] = self.mutual.imag * self.turn.imag
        return derivatives[2] * angle, derivatives[:3], derivatives[3:]
