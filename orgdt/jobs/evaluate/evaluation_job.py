"""The test of one design in each of many storms, as a supervised job."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.ac import Recovery, ac_solver_name
from orgdt.arrays import Floats
from orgdt.checks.ladder import Assessment, Depth, Effort, SharedLadder, Subproblem
from orgdt.checks.operating import states
from orgdt.checks.operating.points import best_point
from orgdt.conic.models import check_backend
from orgdt.errors import SolverError
from orgdt.formulation.freedom import flatten, unflatten
from orgdt.grid.design import Design
from orgdt.grid.evaluation import ScenarioEvaluation, Verdict
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.shortfalls import shortfalls_of
from orgdt.grid.study import Study
from orgdt.jobs.scenario_results import LEAST_LOST, by_bus, state_result
from orgdt.jobs.solve.ac_job import SolverChosen, announce_solver
from orgdt.runtime.clock import after, check_deadline, seconds_until
from orgdt.runtime.supervisor import Send
from orgdt.runtime.workers import Workers

_EFFORT = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.EVALUATION_NODES, tuning.EVALUATION_WORK, strong=True)


@dataclass(frozen=True)
class Evaluated:
    scenarios: list[int]  # all that leave the design the same freedom
    outcome: ScenarioEvaluation  # with no id


@dataclass(frozen=True)
class EvaluationJob:
    """Sends `SolverChosen`, and then `Evaluated` in about the order of the scenarios."""

    study: Study
    design: Design
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        study, grid, solver = self.study, SharedLadder(self.study), ac_solver_name()
        check_backend()
        announce_solver(solver)
        send(SolverChosen(solver))
        alike: dict[bytes, list[int]] = {}
        for scenario in range(len(study.damaged)):
            alike.setdefault(np.packbits(self._freedom(scenario) > 0).tobytes(), []).append(scenario)

        def tasks() -> Iterator[tuple[list[int], tuple[object, ...]]]:
            for scenarios in alike.values():
                check_deadline(self.deadline)
                yield scenarios, (grid, self._freedom(scenarios[0]), seconds_until(self.deadline))

        with self.workers.open(study.network.bus_count * len(alike) / 5, most=64) as executor:
            for scenarios, outcome in executor.run(_evaluate, tasks()):
                send(Evaluated(scenarios, outcome))

    def _freedom(self, scenario: int) -> Floats:
        return flatten(Freedom.of(self.study, self.design, self.study.damage[scenario]))


def _evaluate(ladder: SharedLadder, flat: Floats, seconds: float) -> ScenarioEvaluation:
    study, deadline, trouble = ladder.study, after(seconds), None
    freedom = unflatten(study.network, flat)
    try:
        found = ladder.assess(Subproblem(flat, _EFFORT, under_ac=True, seconds=seconds))
    except SolverError as error:
        found, trouble = Assessment(), str(error)
    topology, known = found.nearest or states.all_on(study.network, freedom), found.dispatch
    if found.operation is not None:
        topology, known = found.operation.topology, found.operation.dispatch
    recovery = best_point(study, freedom, topology, known, seconds_until(deadline))
    if recovery.point is None or not recovery.point.meets_service:
        check_deadline(deadline)  # a storm that the time limit cut short is not counted
    if recovery.point is None and trouble is not None:
        recovery = Recovery(None, trouble)
    return _outcome(study, topology, found, recovery)


def _outcome(study: Study, topology: Topology, found: Assessment, recovery: Recovery) -> ScenarioEvaluation:
    point, base = recovery.point, study.network.base_mva
    verdict: Verdict = "pass" if point is not None and point.meets_service else "not_shown"
    shortfall, least, lost_mw, lost_mvar = None, 0.0, {}, {}
    if verdict != "pass" and found.refuted:
        verdict, least = "fail", found.least_short * base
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
