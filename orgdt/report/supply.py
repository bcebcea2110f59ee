"""The most real load that a design is shown to serve in each storm, and what was found without the design.

A stored AC point need only meet the service levels, so on its own it understates what the grid can do.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt.ac.verify import faults
from orgdt.arrays import Bools, Floats
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Losses
from orgdt.grid.operation import Freedom
from orgdt.grid.plan import OperatingPoint
from orgdt.grid.result import AcPoint
from orgdt.grid.study import Study
from orgdt.io.text import counted
from orgdt.jobs.operating import operate_designs
from orgdt.jobs.scenario_results import LEAST_LOST
from orgdt.report.tables import worst_first
from orgdt.runtime.workers import Workers
from orgdt.views.storms import Operated, Served
from orgdt.views.wording import STOPS

logger = logging.getLogger(__name__)

_MORE_TIME = "give the report a longer time limit"


@dataclass(frozen=True)
class Effort:
    seconds: float | None  # 0 for no search, and None for no limit
    workers: Workers


def with_supply(operated: Operated, effort: Effort, losses: Losses | None = None) -> Operated:
    """Fills in what each state serves. Where the search fails, the stored points and those of `losses` stand."""
    study, states, compared = operated.study, list(operated.states), any(operated.design)
    order = worst_first(states)
    found, why_not = _search(operated, order, effort) if states else ([], "")
    # By scenario, pairs of a point with the design and one without.
    pairs = {states[at].storm.id: [(points[0], points[-1])] for at, points in zip(order, found, strict=False)}
    for own, bare in zip(losses.scenarios, losses.baseline_scenarios, strict=False) if losses else ():
        if own.ac and bare.ac:
            pairs.setdefault(own.id, []).append((own.ac, bare.ac))
    rows = {storm.id: row for row, storm in enumerate(study.instance.scenarios)}
    for at, state in enumerate(states):
        stored, known, without = state.scenario.ac, pairs.get(state.storm.id, []), None
        if compared and known:
            # The stored point may not use the design at all, which must then get no credit for it.
            freedom = Freedom.of(study, Design(), study.damage[rows[state.storm.id]])
            needs_nothing = stored is not None and not any(faults(study, freedom, state.topology, stored))
            without = _most(study, [*(pair[1] for pair in known), stored if needs_nothing else None])
        served = _most(study, [*(pair[0] for pair in known), stored])
        states[at] = replace(state, served=served, without=without, searched=bool(known))
    caveat = None
    if left := sum(not state.searched for state in states):
        which = f" for {left:,} of the {counted(len(states), 'scenario')}" if left < len(states) else ""
        caveat = (
            f"The most load that can be served was not worked out{which}, because {why_not}. The figures there are "
            "those of a point that need only meet the service levels, so a share below 100% need not mean an outage."
        )
        if effort.seconds != 0:
            advice = f"; {_MORE_TIME}" if STOPS["time_limit"] in why_not else ""
            logger.warning(
                "the most load that can be served was not worked out%s, because %s%s", which, why_not, advice
            )
    return replace(operated, states=tuple(states), supply_caveat=caveat)


def _search(
    operated: Operated, order: Sequence[int], effort: Effort
) -> tuple[list[tuple[OperatingPoint | None, ...]], str]:
    """For the first of the states in `order`, a point with the design and one without; and why there are no more."""
    if effort.seconds == 0:
        return [], "that search was skipped"
    study, states = operated.study, [operated.states[at] for at in order]
    logger.info("Finding the most load that can be served in %s.", counted(len(states), "scenario"))
    try:
        instance = replace(study.instance, scenarios=tuple(state.storm for state in states), storm_paths=())
        run = operate_designs(
            replace(study, instance=instance),
            [operated.design, Design()] if any(operated.design) else [operated.design],
            hints=[state.scenario for state in states],
            critical_first=True,
            time_limit=effort.seconds,
            workers=effort.workers,
        )
    except Exception as error:  # such as a missing solver, or a caller that may not start processes
        logger.warning("the search for the most load failed: %s", error)
        return [], "that search could not be run"
    if run.error is not None:
        logger.warning("the search for the most load failed: %s", run.error)
    found = [tuple(one.ac for one in storm) for storm in zip(*run.losses, strict=True)]
    return found, f"that search was stopped {STOPS[run.stopped_by or 'time_limit']}"


def _most(study: Study, points: Iterable[AcPoint | OperatingPoint | None]) -> Served | None:
    buses = study.instance.buses
    demand = study.load_scale * np.array([max(bus.load_mw, 0.0) for bus in buses])
    critical, zone_of = np.array([bus.critical for bus in buses]), np.array([bus.zone for bus in buses], dtype=object)
    unserved = [demand - [point.buses[bus.id].served_mw for bus in buses] for point in points if point is not None]
    if not unserved:
        return None
    unserved = [np.maximum(one, 0) * (demand > 0) for one in unserved]

    def sums(mw: Floats, among: Bools) -> Floats:
        return np.array([mw[among & critical].sum(), mw[among & ~critical].sum()])

    def least(among: Bools) -> Floats:
        """Critical load decides, unless it differs by no more than a sliver."""
        floor = min(sums(one, among)[0] for one in unserved) + LEAST_LOST
        return min((one for one in unserved if sums(one, among)[0] <= floor), key=lambda one: sums(one, among)[1])

    def shares(mw: Floats, among: Bools) -> Floats:
        lost, whole = sums(mw, among), sums(demand, among)
        lost[lost <= np.minimum(LEAST_LOST, 1e-4 * whole)] = 0  # within the solvers' tolerance
        return np.asarray(100 * (1 - lost / np.where(whole > 0, whole, np.nan)))

    everywhere = np.ones(len(buses), dtype=bool)
    lost, rival = least(everywhere), min(unserved, key=lambda one: one[~critical].sum())
    pct, rival_pct = shares(lost, everywhere), shares(rival, everywhere)
    zones = {zone.id: shares(least(zone_of == zone.id), zone_of == zone.id) for zone in study.instance.zones}
    return Served(lost * (lost > LEAST_LOST), pct, zones, rival_pct if rival_pct[1] >= pct[1] + 0.01 else None)
