"""The first thing to try in a scenario: everything on, under exact AC.

An exact AC point satisfies every `qc` row, so one that meets the service levels is a pass. It is found in a fraction
of the time that tangents take to converge, and the more so the larger the grid.
"""

import numpy as np

from orgdt.ac import recover
from orgdt.ac.recovery import strained_buses
from orgdt.arrays import Bools, Floats
from orgdt.clock import seconds_until
from orgdt.formulation.freedom import unflatten
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.study import Study
from orgdt.search.operation import Operation


def worth_lighting(network: Network, on: Bools, capacity: Floats, loaded: Bools, forced: Bools) -> Bools:
    """The buses of each island under `on` that has a source and a `loaded` bus, or has a `forced` one."""
    label = islands_under(network, on)
    sources = (network.gen_p_max > 0) | (network.load_p < 0) | (capacity > 0)
    # Without lines there are no losses, so a lone bus needs no real power to serve its reactive load.
    sources |= (np.bincount(label)[label] == 1) & ((network.gen_q_max > 0) | (network.shunt_b > 0))
    return (np.isin(label, label[loaded]) & np.isin(label, label[sources])) | np.isin(label, label[forced])


def pass_under_ac(study: Study, flat_freedom: Floats, deadline: float) -> Operation | None:
    """None proves nothing."""
    if study.model != "qc":
        return None
    network, freedom = study.network, unflatten(study.network, flat_freedom)
    loaded = (network.load_p > 0) | (network.load_q > 0)
    lit = worth_lighting(network, freedom.may_close, freedom.new_capacity, loaded, np.zeros_like(loaded))
    topology = Topology.within(network, freedom.may_close, freedom.may_compensate, lit)
    point = recover(study, freedom, topology, seconds=seconds_until(deadline), retries=0).point
    if point is None:  # often a small island cannot absorb its own line charging, and is better left dark
        label = islands_under(network, topology.on)
        strained = label[strained_buses(study, freedom, topology, deadline)]
        minor = np.isin(label, strained) & (label != np.bincount(label, network.load_p).argmax())
        if minor.any():
            topology = Topology.within(network, freedom.may_close, freedom.may_compensate, lit & ~minor)
            point = recover(study, freedom, topology, seconds=seconds_until(deadline), retries=0).point
    if point is None or not point.meets_service:
        return None
    served = np.array([point.buses[bus.id].served_mw for bus in study.instance.buses])
    shortfall = np.array(list(vars(point.shortfall).values()))
    return Operation(topology, shortfall / network.base_mva, served / network.base_mva)
