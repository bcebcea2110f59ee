"""The quick flow for one discrete state.

An exact AC point satisfies every `qc` row, so one that meets the service levels is a pass under both. It is found in a
fraction of the time that tangents take to converge, and the more so the larger the grid. Finding none proves nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt.ac.interior_point import ACCURACY, Iterate, minimise_violation, seek_feasible
from orgdt.ac.point import Dispatch
from orgdt.ac.quick_flow import QuickFlow, Start
from orgdt.arrays import Floats
from orgdt.checks.estimates.gains import Gains, gains_at
from orgdt.checks.operation import Operation
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.study import ModelledGrid
from orgdt.runtime.work import account

_EASINGS = (0.002, 0.02, 0.1)  # shares of the shortfall
_LOSS_EASINGS = (5e-4, 2.5e-3, 0.0125, 0.06, 0.3)
_RESTARTS = 3
_EASED_A_BUS = 0.005  # per unit of loss that each bus adds to what those are shares of


@dataclass(frozen=True, eq=False)
class Trial:
    flow: QuickFlow
    iterate: Iterate

    @property
    def topology(self) -> Topology:
        return self.flow.topology

    @cached_property
    def works(self) -> bool:
        return self.iterate.feasible and self.flow.keeps_angles(self.iterate.x)

    @property
    def violation(self) -> float:
        """The shortfall, plus the price of whatever else is broken. It is infinite where the solve went astray."""
        return self.iterate.least_cost if self.works or not self.iterate.feasible else np.inf

    @property
    def start(self) -> Start | None:
        return None if self.violation == np.inf else Start(*self.iterate.centred, self.topology.on)

    @cached_property
    def gains(self) -> Gains | None:
        return None if self.violation == np.inf else gains_at(self.flow, self.iterate)

    def operation(self) -> Operation:
        """Only for a trial that works."""
        dispatch, shortfall = self.flow.dispatch(self.iterate.x), np.zeros(len(self.flow.network.service))
        return Operation(self.topology, shortfall, dispatch.served_p, None if self.flow.linear else dispatch)


def try_state(grid: ModelledGrid, freedom: Freedom, topology: Topology, near: Start | None = None) -> Trial:
    """`near` is the answer for a like state. Where it leads astray, the solve begins again from flat voltages."""
    with account("quick flow") as tally:
        flow = QuickFlow(grid.network, freedom, topology, linear=grid.model == "dc")
        trial = None if near is None else _solved(flow, *flow.start_from(near))
        if trial is None or trial.violation == np.inf:
            trial = _solved(flow, flow.flat_start())
        tally.found += trial.works
    return trial


def quick_pass(grid: ModelledGrid, freedom: Freedom, topology: Topology) -> Operation | None:
    """For a state that is expected to work. It is quicker than `try_state`, but learns nothing if it fails."""
    with account("quick flow") as tally:
        flow = QuickFlow(grid.network, freedom, topology, linear=grid.model == "dc")
        trial = Trial(flow, seek_feasible(flow, flow.flat_start()))
        tally.found += trial.works
    return trial.operation() if trial.works else None


def _solved(flow: QuickFlow, x: Floats, multipliers: Floats | None = None) -> Trial:
    """On a large grid the barrier can run out before the point has settled. A fresh one then soon finishes."""
    counts_loss = flow.network.one_fraction or any(row.weight != 1 for row in flow.network.service)
    accuracy = _EASINGS[0] if counts_loss else ACCURACY
    iterate = minimise_violation(flow, x, multipliers, accuracy)
    if iterate.least_cost == np.inf and not iterate.feasible and np.isfinite(iterate.violations).all():
        iterate = minimise_violation(flow, iterate.x, np.zeros_like(iterate.multipliers), accuracy)
    return Trial(flow, iterate)


def completed(trial: Trial) -> Dispatch | None:
    """A point that breaks no row, and whose loss is little above the trial's, if one is found.

    A trial stops once its cost is known. A little more loss leaves an interior, in which a point is soon found.
    """
    if trial.works:
        return trial.flow.dispatch(trial.iterate.x)
    given, least = trial.flow, trial.iterate
    with account("point of least shortfall") as tally:
        flow = QuickFlow(given.network, given.freedom, given.topology, linear=given.linear)
        if trial.gains is None or trial.gains.strained.any():  # breaking a row was cheaper than shedding load
            flow.put_rows_first()
            least = _least_short(flow, flow.flat_start(), None)
            flow = QuickFlow(given.network, given.freedom, given.topology, linear=given.linear)
        short = least.violations[flow.at.service]
        room, dark = short.sum() + _EASED_A_BUS * flow.network.bus_count, _dark_load(flow)
        allowances = [
            short + easing * room * (short > 0 if easing < _LOSS_EASINGS[2] else 1) for easing in _LOSS_EASINGS
        ]
        if (short - dark).sum() < _LOSS_EASINGS[1] * room:  # perhaps every lit bus can be served in full
            allowances.insert(0, dark)
        for allowed in allowances if least.least_cost < np.inf else ():
            flow.ease_service(allowed)
            if (eased := Trial(flow, minimise_violation(flow, least.x, np.zeros_like(least.multipliers)))).works:
                tally.found += 1
                return flow.dispatch(eased.iterate.x)
    return None


def _least_short(flow: QuickFlow, x: Floats, multipliers: Floats | None) -> Iterate:
    """A run that does not settle goes on with a cold barrier, since giving up would count whole islands as dark."""
    least = minimise_violation(flow, x, multipliers, _EASINGS[0])
    for _ in range(_RESTARTS):
        if least.least_cost == np.inf and np.isfinite(least.violations).all():
            least = minimise_violation(flow, least.x, None, _EASINGS[0])
    return least


def _dark_load(flow: QuickFlow) -> Floats:
    """By service level, the real load of its dark buses."""
    dark = flow.network.load_p * ~flow.topology.lit
    return np.array([0.0 if row.reactive else dark[row.buses].sum() for row in flow.network.service])


def least_short_dispatch(
    network: Network, freedom: Freedom, topology: Topology, near: Start | None = None
) -> Dispatch | None:
    """An exact AC point near a local minimum of the shortfall, with critical load served first, if one is found.

    The first solve measures the shortfall. The service levels are then eased by a little more, until they can be met.
    """
    with account("point of least shortfall") as tally:
        flow, service = QuickFlow(network, freedom, topology), QuickFlow(network, freedom, topology)
        flow.put_critical_first()
        x, multipliers = (flow.flat_start(), None) if near is None else flow.start_from(near)
        least = _least_short(flow, x, multipliers)
        short = least.violations[flow.at.service]
        for easing in _EASINGS if least.least_cost < np.inf else ():
            service.ease_service(short + easing * short.sum() * (short > 0))
            if (trial := Trial(service, minimise_violation(service, least.x, np.zeros_like(least.multipliers)))).works:
                tally.found += 1
                return service.dispatch(trial.iterate.x)
    return None
