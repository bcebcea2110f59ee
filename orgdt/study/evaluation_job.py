"""The test of one design in each of many storms, as a supervised job."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orgdt.ac import Recovery, ac_solver_name, recover
from orgdt.arrays import Floats
from orgdt.certify import states
from orgdt.certify.switching import QUICK, Switching
from orgdt.clock import OutOfTime, after, check_deadline, seconds_until
from orgdt.conic.backend import new_model
from orgdt.errors import SolverError
from orgdt.formulation.freedom import flatten, unflatten
from orgdt.grid.design import Design
from orgdt.grid.evaluation import ScenarioEvaluation, Verdict
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import Shortfall
from orgdt.grid.study import Study
from orgdt.search.operate import Price, price
from orgdt.study.ac_job import SolverChosen, announce_solver
from orgdt.study.scenario_results import model_shortfall, state_result
from orgdt.study.supervisor import Send
from orgdt.study.workers import Workers

_NODES = 5
_SECONDS_A_BUS, _LEAST_SECONDS = 1.0, 60.0  # for one storm, so that a hard one cannot hold up the rest
_LEAST_LOSS = 0.005  # MW or MVAr


@dataclass(frozen=True)
class Evaluated:
    scenarios: list[int]  # all that damage the same lines
    outcome: ScenarioEvaluation  # with no id


@dataclass(frozen=True)
class EvaluationJob:
    """Sends `SolverChosen`, and then `Evaluated` in about the order of the scenarios."""

    study: Study
    design: Design
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        study, grid, solver = self.study, self.study.without_scenarios(), ac_solver_name()
        new_model()  # fails early, and clearly, where the back end is missing
        announce_solver(solver)
        send(SolverChosen(solver))
        alike: dict[bytes, list[int]] = {}
        for scenario, damaged in enumerate(study.damaged):
            alike.setdefault(np.packbits(damaged).tobytes(), []).append(scenario)

        def tasks() -> Iterator[tuple[list[int], tuple[object, ...]]]:
            for scenarios in alike.values():
                check_deadline(self.deadline)
                flat = flatten(Freedom.of(study, self.design, study.damaged[scenarios[0]]))
                yield scenarios, (grid, flat, solver, seconds_until(self.deadline))

        with self.workers.open(study.network.bus_count * len(alike) / 5, most=64) as executor:
            for scenarios, outcome in executor.run(_evaluate, tasks()):
                send(Evaluated(scenarios, outcome))


def _evaluate(study: Study, flat: Floats, solver: str, seconds: float) -> ScenarioEvaluation:
    network, deadline = study.network, after(seconds)
    until = min(deadline, after(max(_LEAST_SECONDS, _SECONDS_A_BUS * network.bus_count)))
    freedom = unflatten(network, flat)
    search = Switching(study, freedom, solver, until)
    priced, trouble = None, None
    try:
        # An AC point that works settles the relaxation too, and is the quicker to find.
        if not search.attempt([states.all_on(network, freedom)]):
            priced = price(study, flat, until, _NODES)
            if not search.attempt([priced.operation.topology]) and priced.operation.passes:
                search.descend(QUICK)
                search.restart()
    except OutOfTime:
        trouble = "the time allowed for one scenario ran out"
    except SolverError as error:
        trouble = str(error)

    topology, recovery = search.best.topology, Recovery(search.best.point)
    if not search.works:
        recovery = recover(
            study, freedom, topology, seconds=seconds_until(min(deadline, after(_LEAST_SECONDS))), solver=solver
        )
        check_deadline(deadline)  # a storm that the time limit cut short is not counted
        if recovery.point is None and trouble is not None:
            recovery = Recovery(None, trouble)
    return _outcome(study, topology, priced, recovery)


def _outcome(study: Study, topology: Topology, priced: Price | None, recovery: Recovery) -> ScenarioEvaluation:
    point, base = recovery.point, study.network.base_mva
    verdict: Verdict = "pass" if point is not None and point.meets_service else "not_shown"
    shortfall, least, lost_mw, lost_mvar = None, 0.0, {}, {}
    if verdict != "pass" and priced is not None and not priced.operation.passes:
        verdict, shortfall, least = "fail", model_shortfall(study, priced.operation), priced.bound * base
        if point is None:
            topology = priced.operation.topology
            lost_mw = _lost(study, topology, "mw", priced.operation.served * base, shortfall)
    if verdict != "pass" and point is not None:
        buses = point.buses.values()
        lost_mw = _lost(study, topology, "mw", np.array([bus.served_mw for bus in buses]), point.shortfall)
        lost_mvar = _lost(study, topology, "mvar", np.array([bus.served_mvar for bus in buses]), point.shortfall)
    state = state_result(study, "", topology, shortfall, recovery)
    return ScenarioEvaluation(
        **vars(state), verdict=verdict, least_short_mw=least, lost_mw=lost_mw, lost_mvar=lost_mvar
    )


def _lost(study: Study, topology: Topology, unit: str, served: Floats, shortfall: Shortfall) -> dict[str, float]:
    """Load above a service level earns nothing, so a lit bus counts only where its group misses that level."""
    buses = study.instance.buses
    load = study.load_scale * np.array([getattr(bus, f"load_{unit}") for bus in buses])
    missed = np.array([getattr(shortfall, f"{'critical' if bus.critical else 'other'}_{unit}") for bus in buses])
    lost = (load - served) * (load > 0) * ((missed > _LEAST_LOSS) | ~topology.lit)
    return {buses[bus].id: float(lost[bus]) for bus in np.argsort(-lost, kind="stable") if lost[bus] > _LEAST_LOSS}
