"""Operates given designs in each of a study's storms, for the least loss."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from orgdt.checks.operation import Operation
from orgdt.errors import SolverError
from orgdt.grid.design import Design
from orgdt.grid.plan import PlanSettings, ScenarioLoss
from orgdt.grid.result import Stop
from orgdt.grid.study import Study
from orgdt.jobs.operating_job import OperatingJob, StormOperated, storms_done
from orgdt.jobs.scenario_results import scenario_losses
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE
from orgdt.runtime.clock import after
from orgdt.runtime.supervisor import supervise
from orgdt.runtime.workers import Workers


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
    time_limit: float | None = None,
    workers: Workers | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Operated:
    """Every loss is that of a verified AC point, whatever the study's model. A better operation may exist.

    `on_progress` is given the number of scenarios done.
    """
    deadline = after(time_limit)
    priced = replace(study, model="qc").for_least_loss()
    done: list[tuple[Operation, ...]] = []  # by stage
    solver, error = None, None

    def receive(message: SolverChosen | StormOperated) -> None:
        nonlocal solver
        if isinstance(message, SolverChosen):
            solver = message.name
            return
        done.append(done[message.like] if message.like is not None else message.operations)
        if on_progress is not None:
            on_progress(storms_done(priced, len(done)))

    job = OperatingJob(priced, tuple(designs), workers or Workers(), deadline)
    try:
        stop = supervise(job, receive, deadline + KILL_GRACE)
    except SolverError as crash:
        stop, error = "solver_error", crash
    stop = stop if error is not None or len(done) < len(priced.stages) else None
    return Operated(_records(priced, designs, done), stop, error, solver)


def _records(
    study: Study, designs: Sequence[Design], done: list[tuple[Operation, ...]]
) -> tuple[tuple[ScenarioLoss, ...], ...]:
    study = replace(
        study, instance=replace(study.instance, scenarios=study.instance.scenarios[: storms_done(study, len(done))])
    )
    settings = PlanSettings(model="qc", angle_limit_deg=study.angle_limit_deg, load_scale=study.load_scale, upgrades=())
    by_design = ([stage[number] for stage in done[: len(study.stages)]] for number in range(len(designs)))
    return tuple(scenario_losses(study, *pair, settings) for pair in zip(designs, by_design, strict=True))
