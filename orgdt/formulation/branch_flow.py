"""The flow equations and cones of `qc`, in terms of the flow (p, q) into the series impedance and its l = abs(I)².

With u = w_from/t², the flow and loss equations are equivalent to

    wc = t (u − r p − x q)        ws = t (x p − r q)        w_to = u − 2 (r p + x q) + (r² + x²) l

which never divides by the impedance. Each arc has its own copy of w at each end, equal to the bus's when it is on
and zero when it is off, so that every row is homogeneous in `on`: the perspective form.
"""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.formulation.topology import TopologyVars
from orgdt.grid.per_unit import Network


@dataclass(frozen=True, eq=False)
class BranchFlows:
    w: Affine  # by bus
    p_leaving: Affine
    q_leaving: Affine
    wc: Affine  # by line that can be on
    ws: Affine
    p: Affine  # by arc
    q: Affine
    current: Affine
    w_from: Affine


def add_branch_flows(program: Program, topology: TopologyVars) -> BranchFlows:
    network, line, on = topology.network, topology.arc_line, topology.arc_on
    start, end = network.from_bus[line], network.to_bus[line]
    r, x, tap, half_b = network.r[line], topology.arc_reactance, network.tap[line], network.charging[line] / 2
    most_current = current_limit(network, line, x)
    most_flow = np.sqrt(most_current) * network.v_max[start] / tap

    w = program.variables(network.bus_count, network.v_min**2, network.v_max**2)
    p, q = (program.variables(len(line), -most_flow, most_flow) for _ in range(2))
    current = program.variables(len(line), 0, most_current)
    w_from = program.variables(len(line), 0, network.v_max[start] ** 2)
    u = w_from / tap**2
    w_to = u - 2 * (r * p + x * q) + (r**2 + x**2) * current
    wc, ws = tap * (u - r * p - x * q), tap * (x * p - r * q)
    _tie_voltages(program, topology, w, w_from, network.from_bus)
    _tie_voltages(program, topology, w, w_to, network.to_bus)

    typical = np.minimum(most_flow, 10.0)
    seeds = [(share * typical, 0) for share in (-0.8, -0.4, 0.4, 0.8)] + [(0, -0.2 * typical), (0, 0.2 * typical)]
    program.require(current <= most_current * on)
    program.require_cones([p, q], u, current, seeds)

    p_to, q_from, q_to = r * current - p, q - half_b * u, x * current - q - half_b * w_to
    rated = np.isfinite(network.rating[line])
    rating = on[rated] * network.rating[line][rated]
    for real, reactive in ((p, q_from), (p_to, q_to)):
        program.require_cones([real[rated], reactive[rated]], rating, rating, [(1, 0)])

    # The angle limit binds first only on these arcs.
    long = most_flow * np.hypot(r, x) * tap > network.v_min[start] * network.v_min[end] * np.sin(network.angle_limit)
    _limit_ws(program, network, line[long], on[long], w_from[long], w_to[long], ws[long])
    return BranchFlows(
        w=w,
        p_leaving=topology.leaving(p, p_to),
        q_leaving=topology.leaving(q_from, q_to),
        wc=topology.by_line(wc),
        ws=topology.by_line(ws),
        p=p,
        q=q,
        current=current,
        w_from=w_from,
    )


def current_limit(network: Network, line: Ints, x: Floats) -> Floats:
    """The lesser of the model's bound on l and the one that wc ≥ v_min v_min cos θu implies."""
    start, end, tap = network.from_bus[line], network.to_bus[line], network.tap[line]
    apparent = network.rating[line] + np.abs(network.charging[line] / 2) * (network.v_max[start] / tap) ** 2
    least_wc = network.v_min[start] * network.v_min[end] * np.cos(network.angle_limit)
    widest_drop = (network.v_max[start] / tap) ** 2 + network.v_max[end] ** 2 - 2 * least_wc / tap
    return np.minimum((tap * apparent / network.v_min[start]) ** 2, widest_drop / (network.r[line] ** 2 + x**2))


def _tie_voltages(program: Program, topology: TopologyVars, w: Affine, copy: Affine, bus_of_line: Ints) -> None:
    network = topology.network
    low, high = network.v_min**2, network.v_max**2
    bus = bus_of_line[topology.arc_line]
    program.require(copy >= low[bus] * topology.arc_on, copy <= high[bus] * topology.arc_on)
    bus, off = bus_of_line[topology.lines], 1 - topology.on
    rest = w[bus] - topology.by_line(copy)
    program.require(rest >= low[bus] * off, rest <= high[bus] * off)


def _limit_ws(
    program: Program, network: Network, line: Ints, on: Affine, w_from: Affine, w_to: Affine, ws: Affine
) -> None:
    """abs(ws) ≤ sin θu · vv, with vv replaced by an upper bound in w. The envelopes imply it, so it changes no optimum.

    It carries the angle limit into the model that has no angles. McCormick gives ws ≤ sin θu · vv and two planes
    above vv, which rise with each v; and v ≤ √w ≤ (w + c²)/2c for any c > 0.
    """
    start, end, low, high = network.from_bus[line], network.to_bus[line], network.v_min, network.v_max
    middle = (low + high) / 2
    v_from, v_to = ((w + middle[bus] ** 2 * on) / (2 * middle[bus]) for w, bus in ((w_from, start), (w_to, end)))
    for a, b in ((low[start], high[end]), (high[start], low[end])):
        reach = np.sin(network.angle_limit) * (b * v_from + a * v_to - a * b * on)
        program.require(ws <= reach, -ws <= reach)
