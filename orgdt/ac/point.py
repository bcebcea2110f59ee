"""An operating point as arrays, and in the units of the result file."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from orgdt.ac.verify import SHED_TOLERANCE_PCT
from orgdt.arrays import Floats, Ints
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.result import SHORTFALL_TOLERANCE, AcPoint, BusPoint, Finder, Shed
from orgdt.grid.shortfalls import bus_shortfalls, shed_pct, system_shortfall, zone_shortfalls
from orgdt.grid.study import Study

# A service level missed by less than this, in per unit, is the solver's round-off. That load is served after all:
# the imbalance that this leaves is within what the verifier accepts, and the verifier has the last word.
ROUND_OFF = 3e-7
_BY_BUS = ("vm", "va", "gen_p", "gen_q", "served_p", "served_q", "shunt_on")


@dataclass(frozen=True, eq=False)
class Dispatch:
    """In per unit and radians, by bus, with zeros at a dark one. `phase_shift` is by line, and `link_p` by link."""

    vm: Floats
    va: Floats
    gen_p: Floats
    gen_q: Floats
    served_p: Floats
    served_q: Floats
    shunt_on: Floats
    phase_shift: Floats
    link_p: Floats
    found_by: ClassVar[Finder | None] = None

    def only_at(self, network: Network, topology: Topology) -> "Dispatch":
        """With zeros in the islands that are dark in `topology`."""
        lit = topology.lit
        return replace(
            self,
            **{name: getattr(self, name) * lit for name in _BY_BUS},
            phase_shift=self.phase_shift * topology.on,
            link_p=self.link_p * network.links.between(lit),
        )

    def new_capacity_used(self, network: Network, freedom: Freedom) -> Floats:
        network = network.under(freedom.conditions)
        running = freedom.running(network)
        beyond = (
            self.gen_p - network.gen_p_max * running,
            2 * (self.gen_q - network.gen_q_max * running),
            2 * (network.gen_q_min * running - self.gen_q),
        )
        return np.max(beyond, axis=0, initial=0.0) * (self.vm > 0)


class QuickFlowDispatch(Dispatch):
    found_by = "quick_flow"


class IpoptDispatch(Dispatch):
    found_by = "ipopt"


@dataclass(frozen=True, eq=False)
class Attempt:
    """Where a solver stopped. Nothing about it is to be trusted before it is verified."""

    dispatch: Dispatch
    converged: bool
    outcome: str  # completes "the solver ..."


def operating_point(study: Study, freedom: Freedom, topology: Topology, dispatch: Dispatch) -> AcPoint:
    network, base = study.network.under(freedom.conditions), study.network.base_mva
    served_p, served_q = dispatch.served_p.copy(), dispatch.served_q.copy()
    short = _settle_service(network, np.flatnonzero(topology.lit), served_p, served_q)
    table = {
        "vm": dispatch.vm,
        "va_deg": np.degrees(dispatch.va),
        "gen_mw": base * dispatch.gen_p,
        "gen_mvar": base * dispatch.gen_q,
        "served_mw": base * served_p,
        "served_mvar": base * served_q,
        "shunt_on": dispatch.shunt_on,
    }
    records = (np.column_stack(list(table.values())) + 0.0).tolist()  # adding zero turns −0.0 into 0.0
    shifts = np.degrees(np.clip(dispatch.phase_shift, -network.shift_limit, network.shift_limit)) + 0.0
    shed = shed_pct(network, short)
    return AcPoint(
        meets_service=bool(short.sum() <= SHORTFALL_TOLERANCE and max(shed.values()) <= SHED_TOLERANCE_PCT),
        shed_pct=Shed(critical=shed[None, True], other=shed[None, False]),
        shortfall=system_shortfall(network, short),
        zone_shortfall=zone_shortfalls(network, short),
        bus_shortfall=bus_shortfalls(network, short),
        found_by=dispatch.found_by,
        link_mw={
            link.id: base * float(taken)
            for link, taken in zip(study.instance.links, dispatch.link_p, strict=True)
            if taken > 0
        },
        phase_shift_deg={
            study.instance.lines[line].id: float(shifts[line])
            for line in np.flatnonzero(freedom.may_shift & topology.on)
        },
        buses={
            bus.id: BusPoint(**dict(zip(table, record, strict=True)))
            for bus, record in zip(study.instance.buses, records, strict=True)
        },
    )


def _settle_service(network: Network, lit: Ints, served_p: Floats, served_q: Floats) -> Floats:
    """The shortfall of each service level, after round-off has been added to the load served."""
    shortfalls = []
    for row in reversed(network.service):  # what a bus or a zone is given counts for the whole system too
        load, served = (network.load_q, served_q) if row.reactive else (network.load_p, served_p)
        members = np.intersect1d(row.buses, lit, assume_unique=True)
        missing = max(0.0, row.required - float(served[members].sum()))
        room = load[members] - served[members]
        if 0 < missing <= min(ROUND_OFF, room.sum() + 1e-12):
            served[members] += room * (missing / max(missing, room.sum()))
            missing = 0.0
        shortfalls.append(missing)
    return np.array(shortfalls[::-1])
