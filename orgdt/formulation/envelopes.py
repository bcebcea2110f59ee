"""The envelopes of `qc`, which tie w, wc and ws to voltage magnitudes and angles."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from orgdt.conic import Affine, Program
from orgdt.formulation.branch_flow import BranchFlows
from orgdt.formulation.topology import TopologyVars


@dataclass(frozen=True, eq=False)
class Envelopes:
    v: Affine  # by bus
    theta: Affine  # the others by line that can be on, and zero when it is off
    vv: Affine
    cs: Affine
    sn: Affine


def add_envelopes(program: Program, topology: TopologyVars, flows: BranchFlows) -> Envelopes:
    network, on, count = topology.network, topology.on, len(topology.lines)
    low, high, limit = network.v_min, network.v_max, network.angle_limit
    start, end = network.from_bus[topology.lines], network.to_bus[topology.lines]

    v = program.variables(network.bus_count, low, high)
    program.require_cones([v], 1.0, flows.w, [(low,), ((low + high) / 2,), (high,)])
    program.require(flows.w <= (low + high) * v - low * high)

    # vv ∈ MC(v_from, v_to). Off the line, each plane is moved by its extreme value, which lets vv be zero.
    vv_range = (low[start] * low[end], high[start] * high[end])
    vv = program.variables(count, 0, vv_range[1])
    for a, b, side in ((low, low, 1), (high, high, 1), (low, high, -1), (high, low, -1)):
        plane = b[end] * v[start] + a[start] * v[end] - a[start] * b[end]
        corner = high if side > 0 else low
        extreme = b[end] * corner[start] + a[start] * corner[end] - a[start] * b[end]
        program.require(side * (vv - plane + extreme * (1 - on)) >= 0)
    program.require(vv >= vv_range[0] * on, vv <= vv_range[1] * on)

    theta = _switched(program, on, -limit, limit)
    cs_range, sn_range = (math.cos(limit), 1.0), (-math.sin(limit), math.sin(limit))
    cs, sn = _switched(program, on, *cs_range), _switched(program, on, *sn_range)
    # (θ/θu)² ≤ (1 − cs)/(1 − cos θu). Both sides lie in [0, 1], which would make the cone's tolerance needlessly fine.
    curvature = math.sqrt(1 - math.cos(limit))
    seeds = [(share * curvature,) for share in (-0.7, 0.7)]
    program.require_cones([theta * (curvature / limit)], on, on - cs, seeds)
    slope = math.cos(limit / 2)
    band = math.sin(limit / 2) - limit / 2 * slope
    program.require(sn - slope * theta <= band * on, slope * theta - sn <= band * on)

    _mccormick(program, on, flows.wc, vv, vv_range, cs, cs_range)
    _mccormick(program, on, flows.ws, vv, vv_range, sn, sn_range)
    return Envelopes(v, theta, vv, cs, sn)


def _switched(program: Program, on: Affine, low: float, high: float) -> Affine:
    """Variables that lie in [low, high] when on, and are zero when off."""
    value = program.variables(len(on), min(low, 0.0), high)
    program.require(value >= low * on, value <= high * on)
    return value


def _mccormick(
    program: Program,
    on: Affine,
    product: Affine,
    a: Affine,
    a_range: tuple[ArrayLike, ArrayLike],
    b: Affine,
    b_range: tuple[float, float],
) -> None:
    """(a − a′)(b − b′) has a known sign at each corner (a′, b′) of the bounds."""
    for a_index, a_corner in enumerate(a_range):
        for b_index, b_corner in enumerate(b_range):
            excess = product - b * a_corner - a * b_corner + on * a_corner * b_corner
            program.require(excess >= 0 if a_index == b_index else excess <= 0)
