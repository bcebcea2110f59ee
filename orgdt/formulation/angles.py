"""Bus angles, phase shifters, and the angle across each line."""

import numpy as np

from orgdt.arrays import Floats
from orgdt.conic import Affine, Program
from orgdt.formulation.freedom import Layout
from orgdt.formulation.topology import TopologyVars


def tie_angles(program: Program, topology: TopologyVars, theta: Affine, freedom: Affine, most: Floats) -> None:
    """θ = θ_from − θ_to − shift + φ on each line that is on, with abs(φ) ≤ φu where it has a phase shifter."""
    network, lines, on = topology.network, topology.lines, topology.on
    part = Layout.of(network).shift
    phi_limit = network.shift_limit * freedom[part][lines]
    # No path in an island spans more than this, so each island fits within half of it either side of zero.
    spans = network.angle_limit + np.abs(network.shift[lines]) + network.shift_limit * most[part][lines]
    width = float(np.sort(spans)[::-1][: network.bus_count - 1].sum())
    angle = program.variables(network.bus_count, -width / 2, width / 2)
    phi = theta - angle[network.from_bus[lines]] + angle[network.to_bus[lines]] + network.shift[lines] * on
    program.require(phi <= phi_limit + width * (1 - on), -phi <= phi_limit + width * (1 - on))
