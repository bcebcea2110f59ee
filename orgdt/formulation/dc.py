"""The linear approximation: p = θ x/(r² + x²), abs(p) ≤ T and abs(θ) ≤ θu."""

import numpy as np

from orgdt.conic import Affine, Program
from orgdt.formulation.topology import TopologyVars


def add_dc_flows(program: Program, topology: TopologyVars) -> tuple[Affine, Affine]:
    """Returns the real power leaving each bus, and the angle across each line."""
    network, line, x = topology.network, topology.arc_line, topology.arc_reactance
    susceptance = x / (network.r[line] ** 2 + x**2)
    # Each variable is the angle as a share of its limit, which keeps the rows well scaled at any impedance.
    limit = np.minimum(network.angle_limit, network.rating[line] / np.maximum(np.abs(susceptance), 1e-12))
    loading = program.variables(len(line), -1, 1)
    program.require(loading <= topology.arc_on, -loading <= topology.arc_on)
    p = loading * (limit * susceptance)
    return topology.leaving(p, -p), topology.by_line(loading * limit)
