"""The verdict on one storm under one design, and its record."""

from dataclasses import dataclass, replace

import numpy as np

from orgdt.ac import Recovery
from orgdt.arrays import Bools, Floats
from orgdt.checks.ladder import Assessment, Depth, Effort, SharedLadder, Subproblem
from orgdt.checks.operating import states
from orgdt.checks.operating.trial import quick_pass
from orgdt.errors import SolverError
from orgdt.formulation.freedom import unflatten
from orgdt.grid.damage import Damage
from orgdt.grid.design import Design
from orgdt.grid.evaluation import ScenarioEvaluation, Verdict
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import NOT_ASKED_FOR
from orgdt.grid.shortfalls import shortfalls_of
from orgdt.grid.study import Study
from orgdt.jobs.scenario_results import LEAST_LOST, by_bus, state_result
from orgdt.jobs.supplying import Stored, checked_storm, supplied_storm
from orgdt.runtime.clock import after, check_deadline, seconds_until

EVERY_VERDICT: frozenset[Verdict] = frozenset(("pass", "fail", "not_shown"))


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a verdict rests on."""

    found: Assessment
    stored: Stored
    conditions: Bools

    def verdict(self, study: Study) -> Verdict:
        """A pass is a verified AC point, or under `dc` a point of that model."""
        point = self.stored.recovery.point
        passes = point is not None and point.meets_service if study.model == "qc" else self.found.operation is not None
        return "pass" if passes else "fail" if self.found.refuted else "not_shown"

    def record(self, study: Study) -> ScenarioEvaluation:
        """It has no id."""
        return _record(study.under(self.conditions), self.verdict(study), self.found, self.stored)


def judge(
    ladder: SharedLadder, flat: Floats, effort: Effort, seconds: float, wanted: frozenset[Verdict] = EVERY_VERDICT
) -> tuple[Verdict, Evidence | None]:
    """The evidence is completed only for the verdicts that are `wanted`. Raises `OutOfTime` if it is cut short."""
    study, deadline, trouble = ladder.study, after(seconds), None
    question = Subproblem(flat, effort, under_ac=study.model == "qc", seconds=seconds)
    try:
        found = _assess(ladder, question, wanted)
    except SolverError as error:
        found, trouble = Assessment(), str(error)
    if found.operation is None:
        check_deadline(deadline)
        if found.refuted and "fail" not in wanted:
            return "fail", None
        if effort.depth == Depth.FLOW and not found.refuted and "not_shown" not in wanted:
            return "not_shown", None
    freedom = unflatten(study.network, flat)
    topology, known = found.nearest or states.all_on(study.network, freedom), found.dispatch
    if found.operation is not None:
        topology, known = found.operation.topology, found.operation.dispatch
    stored = Stored(topology, Recovery(None, NOT_ASKED_FOR))
    if question.under_ac:
        stored = checked_storm(ladder, freedom, topology, known, seconds_until(deadline))
    if stored.recovery.point is None and trouble is not None:
        stored = replace(stored, recovery=Recovery(None, trouble))
    evidence = Evidence(found, stored, freedom.conditions)
    if (verdict := evidence.verdict(study)) != "pass":
        check_deadline(deadline)
    return verdict, evidence if verdict in wanted else None


def serving_most(
    ladder: SharedLadder, design: Design, damage: Damage, evidence: Evidence, settled: bool, seconds: float
) -> Evidence:
    """With the point that serves all it can. Unless the verdict is `settled`, it tries harder for a pass."""
    study, stored = ladder.study, evidence.stored
    if stored.recovery.dispatch is None:
        return evidence
    own, bare = (Freedom.of(study, one, damage) for one in (design, Design()))
    settled = settled or evidence.found.refuted
    most = supplied_storm(ladder, own, bare, stored.topology, stored.recovery.dispatch, settled, seconds)
    return replace(evidence, stored=most)


def _assess(ladder: SharedLadder, question: Subproblem, wanted: frozenset[Verdict]) -> Assessment:
    """Where the flow has the last word, it tries the likely pass first, and measures only a failure that is wanted."""
    if question.effort.depth != Depth.FLOW:
        return ladder.assess(question)
    found = ladder.assess(replace(question, effort=Effort(Depth.TRANSPORT)))
    study = ladder.study_for(question.freedom)
    freedom = unflatten(study.network, question.freedom)
    if not found.refuted and (operation := quick_pass(study, freedom, states.all_on(study.network, freedom))):
        return Assessment(operation)
    if "not_shown" in wanted:
        return ladder.assess(question)
    return found if found.refuted else Assessment(ladder.solve(question).operation)


def _record(study: Study, verdict: Verdict, found: Assessment, stored: Stored) -> ScenarioEvaluation:
    topology, point, base = stored.topology, stored.recovery.point, study.network.base_mva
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
    state = replace(state_result(study, "", topology, shortfall, stored.recovery), supply=stored.supply)
    return ScenarioEvaluation(
        **vars(state), verdict=verdict, least_short_mw=least, lost_mw=lost_mw, lost_mvar=lost_mvar
    )


def _lost(study: Study, topology: Topology, reactive: bool, served: Floats, shortfall: Floats) -> dict[str, float]:
    """Load above a service level earns nothing, so a lit bus counts only where one of its levels is missed."""
    network, counts = study.network, ~topology.lit
    load = network.base_mva * (network.load_q if reactive else network.load_p)
    for row, short in zip(network.service, shortfall, strict=True):
        counts[row.buses] |= row.reactive == reactive and short * network.base_mva > LEAST_LOST
    return by_bus(study, (load - served) * (load > 0) * counts)
