"""One scenario's operation, assembled from its parts."""

from dataclasses import dataclass

from orgdt.arrays import Bools, Floats
from orgdt.conic import Affine, Program
from orgdt.formulation.angles import tie_angles
from orgdt.formulation.branch_flow import BranchFlows, add_branch_flows
from orgdt.formulation.dc import add_dc_flows
from orgdt.formulation.envelopes import Envelopes, add_envelopes
from orgdt.formulation.freedom import Layout
from orgdt.formulation.service import (
    Served,
    add_links,
    add_reactive_balance,
    add_real_balance,
    add_running,
    add_served,
    add_service_levels,
    add_shunts,
)
from orgdt.formulation.topology import TopologyVars, add_topology
from orgdt.grid.study import ModelledGrid


@dataclass(frozen=True, eq=False)
class ScenarioVars:
    topology: TopologyVars
    served: Served
    shortfall: Affine
    link_p: Affine
    flows: BranchFlows | None = None
    envelopes: Envelopes | None = None

    def in_use(self, point: Floats) -> Bools:
        """The buses that serve some load at `point`, or are the end of a link that carries power."""
        links, used = self.topology.network.links.where(self.link_p.at(point) > 1e-9), self.served.anything(point)
        used[links.from_bus] = used[links.to_bus] = True
        return used


def add_scenario(
    program: Program, grid: ModelledGrid, freedom: Affine, most: Floats, *, angles: bool = True
) -> ScenarioVars:
    """Operation within the flat `freedom`, which never exceeds `most`. The shortfalls are left to the caller.

    The `grid` must be under the conditions of that freedom.
    Without `angles` this is a relaxation about half the size: flows need not follow from one set of bus angles.
    """
    network = grid.network
    topology = add_topology(program, grid, freedom, most)
    layout = Layout.of(network)
    lit, capacity = topology.lit, freedom[layout.capacity]
    running = add_running(program, network, lit, freedom[layout.run])
    link_p, to_links = add_links(program, network, lit)
    if grid.model == "dc":
        leaving, theta = add_dc_flows(program, topology)
        if angles:
            tie_angles(program, topology, theta, freedom, most)
        served = add_served(program, network, lit, reactive=False)
        add_real_balance(program, network, running, capacity, served.p + leaving + to_links)
        return ScenarioVars(topology, served, add_service_levels(program, network, served), link_p)

    flows = add_branch_flows(program, topology)
    envelopes = add_envelopes(program, topology, flows) if angles else None
    if envelopes is not None:
        tie_angles(program, topology, envelopes.theta, freedom, most)
    shunt = add_shunts(program, network, flows.w)
    served = add_served(program, network, lit, reactive=True)
    assert served.q is not None
    drawn = served.p + flows.p_leaving + network.shunt_g * shunt + to_links
    add_real_balance(program, network, running, capacity, drawn)
    add_reactive_balance(program, network, running, capacity, served.q + flows.q_leaving - network.shunt_b * shunt)
    return ScenarioVars(topology, served, add_service_levels(program, network, served), link_p, flows, envelopes)
