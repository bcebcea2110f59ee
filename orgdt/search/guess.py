"""The first thing to try in a scenario: everything on, under exact AC.

An exact AC point satisfies every `qc` row, so one that meets the service levels is a pass. It is found in a fraction
of the time that tangents take to converge, and the more so the larger the grid. Finding none proves nothing.
"""

import numpy as np

from orgdt.ac import recover
from orgdt.ac.gauss_newton import satisfy
from orgdt.ac.quick_flow import QuickFlow
from orgdt.arrays import Bools, Floats
from orgdt.clock import seconds_until
from orgdt.formulation.freedom import unflatten
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.study import Study
from orgdt.search.operation import Operation

_MOST_TRIES = 3
_STRAINED = 0.1  # of the worst violation


def worth_lighting(network: Network, on: Bools, capacity: Floats, loaded: Bools, forced: Bools) -> Bools:
    """The buses of each island under `on` that has a source and a `loaded` bus, or has a `forced` one."""
    label = islands_under(network, on)
    sources = (network.gen_p_max > 0) | (network.load_p < 0) | (capacity > 0)
    # Without lines there are no losses, so a lone bus needs no real power to serve its reactive load.
    sources |= (np.bincount(label)[label] == 1) & ((network.gen_q_max > 0) | (network.shunt_b > 0))
    return (np.isin(label, label[loaded]) & np.isin(label, label[sources])) | np.isin(label, label[forced])


def pass_quickly(study: Study, flat_freedom: Floats, state: Topology | None = None) -> Operation | None:
    """By Gauss-Newton, which finds nearly all that `pass_under_ac` does in a small part of its time."""
    if study.model != "qc":
        return None
    network, freedom = study.network, unflatten(study.network, flat_freedom)
    topology = state or _all_on(network, freedom)
    for _ in range(_MOST_TRIES):
        flow = QuickFlow(network, topology, freedom.new_capacity)
        attempt = satisfy(flow, flow.flat_start())
        if attempt.succeeded:
            return Operation(topology, np.zeros(len(network.service)), flow.served(attempt.x))
        # Often a small island cannot absorb its own line charging, and is better left dark.
        label, strain = islands_under(network, topology.on), flow.imbalance(attempt)
        minor = np.isin(label, label[strain > _STRAINED * np.abs(attempt.excess).max()])
        minor &= label != np.bincount(label, network.load_p).argmax()
        if not minor.any():
            break
        topology = Topology.within(network, topology.on, topology.compensated, topology.lit & ~minor)
    return None


def pass_under_ac(study: Study, flat_freedom: Floats, deadline: float) -> Operation | None:
    """By AC recovery, which can also use phase shifters."""
    if study.model != "qc":
        return None
    network, freedom = study.network, unflatten(study.network, flat_freedom)
    topology = _all_on(network, freedom)
    point = recover(study, freedom, topology, seconds=seconds_until(deadline), retries=0).point
    if point is None or not point.meets_service:
        return None
    served = np.array([point.buses[bus.id].served_mw for bus in study.instance.buses])
    shortfall = np.array(list(vars(point.shortfall).values()))
    return Operation(topology, shortfall / network.base_mva, served / network.base_mva)


def _all_on(network: Network, freedom: Freedom) -> Topology:
    loaded = (network.load_p > 0) | (network.load_q > 0)
    lit = worth_lighting(network, freedom.may_close, freedom.new_capacity, loaded, np.zeros_like(loaded))
    return Topology.within(network, freedom.may_close, freedom.may_compensate, lit)
