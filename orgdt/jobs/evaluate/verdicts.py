"""The verdict on one storm under one design, and its record."""

import numpy as np

from orgdt.ac import Recovery
from orgdt.arrays import Floats
from orgdt.checks.ladder import Assessment, Effort, SharedLadder, Subproblem
from orgdt.checks.operating import states
from orgdt.checks.operating.points import best_point
from orgdt.errors import SolverError
from orgdt.formulation.freedom import unflatten
from orgdt.grid.evaluation import ScenarioEvaluation, Verdict
from orgdt.grid.operation import Topology
from orgdt.grid.result import NOT_ASKED_FOR
from orgdt.grid.shortfalls import shortfalls_of
from orgdt.grid.study import Study
from orgdt.jobs.scenario_results import LEAST_LOST, by_bus, state_result
from orgdt.runtime.clock import after, check_deadline, seconds_until

EVERY_VERDICT: frozenset[Verdict] = frozenset(("pass", "fail", "not_shown"))


def judge(
    ladder: SharedLadder, flat: Floats, effort: Effort, seconds: float, wanted: frozenset[Verdict] = EVERY_VERDICT
) -> tuple[Verdict, ScenarioEvaluation | None]:
    """A pass is a verified AC point, or under `dc` a point of that model. Raises `OutOfTime` if it is cut short.

    The record has no id, and is made only for the verdicts that are `wanted`.
    """
    study, deadline, trouble = ladder.study, after(seconds), None
    freedom, under_ac = unflatten(study.network, flat), study.model == "qc"
    try:
        found = ladder.assess(Subproblem(flat, effort, under_ac=under_ac, seconds=seconds))
    except SolverError as error:
        found, trouble = Assessment(), str(error)
    if found.refuted and "fail" not in wanted:
        return "fail", None
    topology, known = found.nearest or states.all_on(study.network, freedom), found.dispatch
    if found.operation is not None:
        topology, known = found.operation.topology, found.operation.dispatch
    recovery, passes = Recovery(None, NOT_ASKED_FOR), found.operation is not None
    if under_ac:
        recovery = best_point(study, freedom, topology, known, seconds_until(deadline))
        passes = recovery.point is not None and recovery.point.meets_service
    if not passes:
        check_deadline(deadline)
    if recovery.point is None and trouble is not None:
        recovery = Recovery(None, trouble)
    verdict: Verdict = "pass" if passes else "fail" if found.refuted else "not_shown"
    return verdict, _record(study, verdict, topology, found, recovery) if verdict in wanted else None


def _record(
    study: Study, verdict: Verdict, topology: Topology, found: Assessment, recovery: Recovery
) -> ScenarioEvaluation:
    point, base = recovery.point, study.network.base_mva
    shortfall, least, lost_mw, lost_mvar = None, 0.0, {}, {}
    if verdict == "fail":
        least = found.least_short * base
        if found.under_model is None:  # an exact AC point is an operation of the model too, and so is a blackout
            blackout = np.array([row.required for row in study.network.service])
            shortfall = blackout if point is None else shortfalls_of(study.network, point)
        else:
            shortfall = found.under_model.shortfall
            if point is None:
                topology = found.under_model.topology
                lost_mw = _lost(study, topology, False, found.under_model.served * base, shortfall)
    if verdict != "pass" and point is not None:
        buses, short = point.buses.values(), shortfalls_of(study.network, point)
        lost_mw = _lost(study, topology, False, np.array([bus.served_mw for bus in buses]), short)
        lost_mvar = _lost(study, topology, True, np.array([bus.served_mvar for bus in buses]), short)
    state = state_result(study, "", topology, shortfall, recovery)
    return ScenarioEvaluation(
        **vars(state), verdict=verdict, least_short_mw=least, lost_mw=lost_mw, lost_mvar=lost_mvar
    )


def _lost(study: Study, topology: Topology, reactive: bool, served: Floats, shortfall: Floats) -> dict[str, float]:
    """Load above a service level earns nothing, so a lit bus counts only where one of its levels is missed."""
    buses, network, counts = study.instance.buses, study.network, ~topology.lit
    load = study.load_scale * np.array([bus.load_mvar if reactive else bus.load_mw for bus in buses])
    for row, short in zip(network.service, shortfall, strict=True):
        counts[row.buses] |= row.reactive == reactive and short * network.base_mva > LEAST_LOST
    return by_bus(study, (load - served) * (load > 0) * counts)
