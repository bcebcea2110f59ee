"""Verified AC points for one storm: the one of least shortfall, and the one that serves all it can.

Each function's study must be under the conditions of its freedom.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from orgdt import tuning
from orgdt.ac import Recovery, ac_solver_name, recover
from orgdt.ac.aim import Aim, with_load_valued
from orgdt.ac.point import Dispatch
from orgdt.ac.quick_flow import Start
from orgdt.ac.recovery import RETRIES, verified
from orgdt.arrays import Bools, Floats
from orgdt.checks.operating import states
from orgdt.checks.operating.linear import AC_MARGIN, LinearFlow
from orgdt.checks.operating.switching import Switching, WarmStart
from orgdt.checks.operating.trial import Trial, least_short_dispatch, try_state
from orgdt.grid.islands import islands
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.shortfalls import shortfalls_of
from orgdt.grid.study import Study
from orgdt.runtime.clock import after, check_deadline, seconds_until

_SAME_SHORTFALL = 1e-6  # per unit, in each service level


@dataclass(frozen=True, eq=False)
class Operated:
    """A discrete state, and its verified point if there is one."""

    topology: Topology
    recovery: Recovery


def best_point(study: Study, freedom: Freedom, topology: Topology, known: Dispatch | None, seconds: float) -> Recovery:
    """A `known` dispatch is kept if it works. On a large grid it is kept even if it falls short."""
    deadline, large = after(seconds), study.network.bus_count > tuning.MEDIUM_GRID
    if known is None and large:
        known = least_short_dispatch(study.network, freedom, topology)
    held = Recovery(None) if known is None else verified(study, freedom, topology, known)
    for solver in dict.fromkeys(("scipy", ac_solver_name())):
        if held.point is None or not (large or held.point.meets_service):
            held = _less_short(study, freedom, Operated(topology, held), solver, deadline)
    return held


def retried_by_ipopt(study: Study, freedom: Freedom, held: Operated, deadline: float) -> Operated:
    """For a large grid, where `best_point` leaves a point that falls short to the quick flow."""
    if ac_solver_name() != "ipopt" or study.network.bus_count <= tuning.MEDIUM_GRID:
        return held
    return replace(held, recovery=_less_short(study, freedom, held, "ipopt", deadline))


def serving_most(study: Study, freedom: Freedom, held: Operated, deadline: float) -> Operated | None:
    """The most load that is found to be possible, with no service level missed by more than at `held`, a point.

    A state that falls short is kept, so that the shortfall which was measured for it stands. None if no solve ended.
    """
    assert held.recovery.point is not None and held.recovery.dispatch is not None
    network, point = study.network, held.recovery.point
    aim = Aim.most_served(network, shortfalls_of(network, point))

    def solved(topology: Topology, solver: str, near: Dispatch | Start | None) -> Operated | None:
        check_deadline(deadline)
        seconds = seconds_until(deadline)
        found = recover(study, freedom, topology, seconds=seconds, solver=solver, retries=0, near=near, aim=aim)
        return Operated(topology, found) if found.converged and no_shorter(network, found, held.recovery) else None

    tries: list[tuple[Topology, Dispatch | Start | None]] = [(held.topology, held.recovery.dispatch)]
    if network.bus_count > tuning.MEDIUM_GRID and (held.topology.on == states.all_on(network, freedom).on).all():
        tries.insert(0, (with_dead_islands_dark(network, freedom, held.topology, None)[0], None))  # no state to search
    elif point.meets_service:
        trial = _best_state(study, freedom, held.topology, deadline)
        tries.insert(0, (with_dead_islands_dark(network, freedom, trial.topology, None)[0], trial.start))
    best = held
    for topology, near in tries:
        found = solved(topology, "scipy", near)
        if found is not None and not aim.prefers(held.recovery.dispatch, found.recovery.dispatch):
            best = without_dead_islands(study, freedom, found, held.recovery)
            break
    if ac_solver_name() == "ipopt" and network.bus_count <= tuning.MEDIUM_GRID:
        polished = solved(best.topology, "ipopt", best.recovery.dispatch)
        if polished is not None and not aim.prefers(best.recovery.dispatch, polished.recovery.dispatch):
            return polished
    return None if best is held else best


def serving_most_freely(study: Study, freedom: Freedom, deadline: float) -> tuple[Operated, Floats | None]:
    """Likewise where the service levels need not be met. The array estimates the load served, if there is no point."""
    network, trial = study.network, _best_state(study, freedom, None, deadline)
    while True:
        state, seconds, aim = trial.topology, seconds_until(deadline), Aim.most_served(network)
        found = recover(study, freedom, state, seconds=seconds, solver="scipy", retries=0, near=trial.start, aim=aim)
        check_deadline(deadline)
        if found.converged:
            return Operated(state, found), None
        strained = state.lit if trial.gains is None else trial.gains.strained
        darker = states.with_islands_dark(network, state, strained)
        # On a large grid the trouble is local, and a blackout would be further from the truth than the estimate.
        if not darker and strained.any() and network.bus_count <= tuning.SMALL_GRID:
            darker = [states.with_main_island_dark(network, state)]
        if not darker or not state.lit.any():
            rough = None if trial.violation == np.inf else trial.flow.dispatch(trial.iterate.x).served_p
            return Operated(state, Recovery(None)), rough
        trial = try_state(_valuing_load(study), freedom, darker[0], trial.start)


def estimate_served(study: Study, freedom: Freedom) -> Floats:
    """By the linear flow, which knows no voltage. It takes a hundredth of the time of a verified point."""
    return _linear_flow(study.network).solve(freedom).served


def dead_islands(network: Network, freedom: Freedom, topology: Topology) -> Bools:
    """The lit buses that no source of real power reaches. The model lets one light up on reactive power alone."""
    links = network.links.where(network.links.between(topology.lit))
    start, end = (
        np.append(lines[topology.on], others)
        for lines, others in ((network.from_bus, links.from_bus), (network.to_bus, links.to_bus))
    )
    label = islands(network.bus_count, start, end)
    sources = (freedom.most_p(network.under(freedom.conditions)) > 0) | (network.load_p < 0) | (network.shunt_g < 0)
    return topology.lit & (np.bincount(label, sources) == 0)[label]


def with_dead_islands_dark(
    network: Network, freedom: Freedom, topology: Topology, dispatch: Dispatch | None
) -> tuple[Topology, Dispatch | None]:
    """No real load is lost by it."""
    if not (dead := dead_islands(network, freedom, topology)).any():
        return topology, dispatch
    darker = _darkened(network, topology, dead)
    return darker, None if dispatch is None else dispatch.only_at(network, darker)


def without_dead_islands(study: Study, freedom: Freedom, given: Operated, least: Recovery | None = None) -> Operated:
    """They stay lit only where their reactive load is needed to come as near the service levels as `least` does."""
    if given.recovery.dispatch is None:
        return given
    darker, dispatch = with_dead_islands_dark(study.network, freedom, given.topology, given.recovery.dispatch)
    if darker is given.topology or dispatch is None:
        return given
    found = verified(study, freedom, darker, dispatch)
    return Operated(darker, found) if no_shorter(study.network, found, least or given.recovery) else given


def no_shorter(network: Network, found: Recovery, held: Recovery) -> bool:
    """Whether it has a point that comes as near to every service level as that of `held`."""
    if found.point is None or held.point is None or held.point.meets_service > found.point.meets_service:
        return False
    return bool((shortfalls_of(network, found.point) <= shortfalls_of(network, held.point) + _SAME_SHORTFALL).all())


def _less_short(study: Study, freedom: Freedom, held: Operated, solver: str, deadline: float) -> Recovery:
    before, seconds, retries = held.recovery, seconds_until(deadline), RETRIES * (solver == ac_solver_name())
    found = recover(
        study, freedom, held.topology, seconds=seconds, solver=solver, retries=retries, near=before.dispatch
    )
    works = found.point is not None and found.point.meets_service
    return before if not works and Aim.least_short(study.network).prefers(before.dispatch, found.dispatch) else found


def _darkened(network: Network, topology: Topology, buses: Bools) -> Topology:
    return Topology.within(network, topology.on, topology.compensated, topology.lit & ~buses)


def _best_state(study: Study, freedom: Freedom, known: Topology | None, deadline: float) -> Trial:
    buses = study.network.bus_count
    choices = None if known is None else states.Choices.of(study.network, freedom, known)
    search = Switching(_valuing_load(study), freedom, WarmStart(choices=choices), deadline)
    search.descend(tuning.QUICK_BREADTH if buses <= tuning.SMALL_GRID else int(buses <= tuning.MEDIUM_GRID))
    return search.best


@lru_cache(maxsize=2)
def _linear_flow(network: Network) -> LinearFlow:
    return LinearFlow(with_load_valued(network), margin=AC_MARGIN)


@lru_cache(maxsize=4)
def _valuing_load(study: Study) -> Study:
    """The study as switching is to see it: every load lost counts as a shortfall."""
    return replace(study, model="qc", least_loss=True, prevailing=with_load_valued(study.network))
