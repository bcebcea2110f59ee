"""Operates given designs in each of a study's storms, for the least loss."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt.checks.losses import Finish
from orgdt.checks.operation import Operation
from orgdt.errors import SolverError
from orgdt.grid.design import Design
from orgdt.grid.instance import LostLoadValue
from orgdt.grid.operation import Topology
from orgdt.grid.plan import PlanSettings, ScenarioLoss
from orgdt.grid.result import ScenarioResult, Stop
from orgdt.grid.study import Study
from orgdt.jobs.operating_job import OperatingJob, StormOperated
from orgdt.jobs.scenario_results import scenario_losses
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE
from orgdt.planning.frontier import Appraisal
from orgdt.runtime.clock import after
from orgdt.runtime.supervisor import supervise
from orgdt.runtime.workers import Workers

_CRITICAL_FIRST = LostLoadValue(critical=30.0, other=1.0)


@dataclass(frozen=True)
class Operated:
    """A run that was stopped has only the first of the study's scenarios, and the same ones for every design."""

    losses: tuple[tuple[ScenarioLoss, ...], ...]  # by design, and then by scenario
    stopped_by: Stop | None = None
    error: SolverError | None = None  # what stopped it, where that was a crash
    ac_solver: str | None = None


def operate_designs(
    study: Study,
    designs: Sequence[Design],
    *,
    hints: Iterable[ScenarioResult | ScenarioLoss] = (),
    critical_first: bool = False,
    polish: bool = True,
    time_limit: float | None = None,
    workers: Workers | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Operated:
    """Every loss is that of a verified AC point, whatever the study's model. A better operation may exist.

    The state of each of the `hints` is tried in the scenario of that id, for the designs that allow it. With
    `critical_first` the search puts critical load first, and the losses are still priced at the instance's values.
    Without `polish` it tries less switching, and is quicker. `on_progress` is given the number of scenarios done.
    """
    deadline = after(time_limit)
    priced = searched = replace(study, model="qc").for_least_loss()
    if critical_first:
        searched = replace(priced, instance=replace(priced.instance, lost_load_value=_CRITICAL_FIRST))
    known: dict[str, list[Topology]] = {}
    for hint in hints:
        known.setdefault(hint.id, []).append(_topology(study, hint))
    done: list[tuple[Operation, ...]] = []
    solver, error = None, None

    def receive(message: SolverChosen | StormOperated) -> None:
        nonlocal solver
        if isinstance(message, SolverChosen):
            solver = message.name
            return
        done.append(done[message.like] if message.like is not None else message.operations)
        if on_progress is not None:
            on_progress(len(done))

    finish = Finish.POLISHED if polish else Finish.REACHED
    job = OperatingJob(searched, tuple(designs), known, finish, workers or Workers(), deadline)
    try:
        stop = supervise(job, receive, deadline + KILL_GRACE)
    except SolverError as crash:
        stop, error = "solver_error", crash
    stop = stop if error is not None or len(done) < len(study.instance.scenarios) else None
    return Operated(_records(priced, designs, done), stop, error, solver)


def _topology(study: Study, state: ScenarioResult | ScenarioLoss) -> Topology:
    dark = set(state.dark)
    lit = np.array([bus.id not in dark for bus in study.instance.buses])
    return Topology(study.line_mask(state.lines_on), study.line_mask(state.facts_on), lit)


def _records(
    study: Study, designs: Sequence[Design], done: list[tuple[Operation, ...]]
) -> tuple[tuple[ScenarioLoss, ...], ...]:
    study = replace(study, instance=replace(study.instance, scenarios=study.instance.scenarios[: len(done)]))
    settings = PlanSettings(model="qc", angle_limit_deg=study.angle_limit_deg, load_scale=study.load_scale, upgrades=())
    unmeasured = (
        Appraisal(design, np.nan, np.nan, np.empty(0), tuple(storm[number] for storm in done))
        for number, design in enumerate(designs)
    )
    return tuple(scenario_losses(study, one, settings) for one in unmeasured)
