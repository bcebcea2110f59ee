"""The one point that is stored for a storm, with what each bus would get there without the design."""

from dataclasses import dataclass, replace

import numpy as np

from orgdt.ac.aim import Aim
from orgdt.ac.point import Dispatch
from orgdt.ac.recovery import verified
from orgdt.arrays import Floats
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.operating import points
from orgdt.checks.operating.points import Operated
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import flatten
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import ScenarioResult, Supply
from orgdt.grid.study import Study
from orgdt.jobs.scenario_results import by_bus, scenario_result
from orgdt.runtime.clock import after, check_deadline
from orgdt.runtime.work import account


@dataclass(frozen=True, eq=False)
class Stored(Operated):
    supply: Supply | None = None


def checked_storm(
    grid: SharedLadder, freedom: Freedom, topology: Topology, known: Dispatch | None, seconds: float
) -> Stored:
    """The AC check alone. Its point need only meet the service levels."""
    study = grid.study.under(freedom.conditions)
    darker, dispatch = points.with_dead_islands_dark(study.network, freedom, topology, known)
    if dispatch is not None and darker is not topology:  # so that a pass is verified only once
        found = Operated(darker, verified(study, freedom, darker, dispatch))
        if found.recovery.point is not None and found.recovery.point.meets_service:
            return _stored(study, found, serves_most=False)
    found = Operated(topology, points.best_point(study, freedom, topology, known, seconds))
    return _stored(study, points.without_dead_islands(study, freedom, found), serves_most=False)


def supplied_storm(
    grid: SharedLadder,
    freedom: Freedom,
    bare: Freedom,
    topology: Topology,
    checked: Dispatch,
    refuted: bool,
    seconds: float,
    hurried: bool = False,
) -> Stored:
    """From the point of the AC check to one that serves all it can. `bare` is the storm's freedom with no upgrades.

    A storm that is `refuted` is proven to fail, so no solver is asked to make it work. If it is `hurried`, the loss
    without the design is only estimated. Raises `OutOfTime`.
    """
    study, deadline = grid.study.under(freedom.conditions), after(seconds)
    with account("most load served"):
        held = Operated(topology, verified(study, freedom, topology, checked))
        assert held.recovery.point is not None
        if not (held.recovery.point.meets_service or refuted):
            held = points.retried_by_ipopt(study, freedom, held, deadline)
        most = points.serving_most(study, freedom, held, deadline)
        check_deadline(deadline)
        own = most or held
        if most is not None and np.array_equal(flatten(freedom), flatten(bare)):
            return _stored(study, own, True, own)
        if hurried:
            return _stored(study, own, most is not None, None, points.estimate_served(study, bare))
        without, rough = points.serving_most_freely(study, bare, deadline)
        # The searches are local, and their luck must favour neither side. So each takes the other's point if it may.
        without = _better(study, bare, without, own)
        if points.no_shorter(study.network, without.recovery, own.recovery):
            own = points.without_dead_islands(study, freedom, _better(study, freedom, own, without), held.recovery)
    return _stored(study, own, most is not None, without, rough)


def stored_result(study: Study, scenario: int, operation: Operation, stored: Stored) -> ScenarioResult:
    """`operation` is the model's, whose state the stored point need not share."""
    state = scenario_result(study, scenario, replace(operation, topology=stored.topology), stored.recovery)
    return replace(state, supply=stored.supply)


def _better(study: Study, freedom: Freedom, own: Operated, other: Operated) -> Operated:
    theirs = other.recovery.dispatch
    if theirs is None or not Aim.most_served(study.network).prefers(theirs, own.recovery.dispatch):
        return own
    allowed = verified(study, freedom, other.topology, theirs)
    return own if allowed.point is None else replace(other, recovery=allowed)


def _stored(
    study: Study, own: Operated, serves_most: bool, without: Operated | None = None, rough: Floats | None = None
) -> Stored:
    if own.recovery.dispatch is None:
        return Stored(own.topology, own.recovery)
    bare = None if without is None else without.recovery.dispatch
    served_without = rough if bare is None else bare.served_p
    supply = Supply(
        serves_most=serves_most,
        lost_mw=_lost_mw(study, own.recovery.dispatch.served_p),
        lost_mw_without=None if served_without is None else _lost_mw(study, served_without),
        without_verified=bare is not None,
    )
    return Stored(own.topology, own.recovery, supply)


def _lost_mw(study: Study, served: Floats) -> dict[str, float]:
    network = study.network
    return by_bus(study, network.base_mva * (network.load_p - served) * (network.load_p > 0))
