"""Tests a given design on an instance's storms."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from itertools import takewhile

from orgdt.conic.backend import backend_name
from orgdt.errors import InputError, SolverError
from orgdt.grid.design import UPGRADES, Design
from orgdt.grid.evaluation import Evaluation, EvaluationSettings, ScenarioEvaluation, Survival, own_scenarios_caveat
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.result import Stop
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.grid.validation import MAX_STUDY_SIZE, check_storms, check_study_size
from orgdt.jobs.evaluate.evaluation_job import Evaluated, EvaluationJob
from orgdt.jobs.evaluate.loss_testing import estimate_losses
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE, check_time_limit
from orgdt.runtime.clock import after
from orgdt.runtime.supervisor import supervise
from orgdt.runtime.workers import Workers
from orgdt.version import __version__

logger = logging.getLogger(__name__)

_LOSS_SHARE = 0.75  # of the time limit; the verdicts get whatever the losses leave


class EvaluationError(SolverError):
    """A solver crashed. `evaluation` holds the scenarios before it."""

    evaluation: Evaluation


def evaluate(
    instance: Instance,
    design: Design,
    *,
    risk: str | None = None,
    angle_limit_deg: float | None = None,
    load_scale: float = 1.0,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    designed_for: Iterable[Scenario] = (),
    on_progress: Callable[[int], None] | None = None,
) -> Evaluation:
    """Tests `design` in each of the instance's scenarios, under `qc` and under exact AC.

    At the time limit, or on Ctrl-C, it returns the scenarios done so far with `stopped_by` set. `on_progress` is given
    their number. It raises `InputError` for a design that the instance does not offer, and `SolverError` for a crash.
    Give the scenarios that the design was `designed_for`, and it says so if it is being tested on those.

    Given a `risk`, as `plan` takes, it first finds the `losses` with the design and with no upgrades. Each scenario is
    then done twice, and `on_progress` counts up to twice their number.
    """
    began, measure = time.monotonic(), None if risk is None else Risk.of(risk)
    check_time_limit(time_limit)
    check_study_size(instance)
    if measure is not None:
        _check_room_for_losses(instance)
    check_design(design, instance)
    check_storms(instance, weighted=False)
    kinds = [kind for kind in UPGRADES if getattr(design, kind)]
    study, deadline = Study.of(instance, "qc", kinds, angle_limit_deg, load_scale), after(time_limit)
    settings = EvaluationSettings(
        model=study.model,
        angle_limit_deg=study.angle_limit_deg,
        load_scale=study.load_scale,
        upgrades=study.upgrades,
        time_limit=None if time_limit == math.inf else time_limit,
        solver=backend_name(),
        orgdt_version=__version__,
    )
    if own := _own_scenarios(instance.scenarios, tuple(designed_for)):
        logger.warning("%s", own_scenarios_caveat(own, measure is not None))
    done: dict[int, ScenarioEvaluation] = {}
    pool, count_done, losses = Workers(workers, cluster), on_progress or (lambda _: None), None

    def receive(message: SolverChosen | Evaluated) -> None:
        nonlocal settings
        if isinstance(message, SolverChosen):
            settings = replace(settings, ac_solver=message.name)
            return
        done.update((one, replace(message.outcome, id=instance.scenarios[one].id)) for one in message.scenarios)
        count_done(len(done) + (0 if losses is None else len(losses.scenarios)))

    def evaluation(stop: Stop | None) -> Evaluation:
        # Passes are the quickest to settle, so to count all that had finished would flatter the design.
        scenarios = tuple(done[one] for one in takewhile(done.__contains__, range(len(instance.scenarios))))
        tally = Counter(scenario.verdict for scenario in scenarios)
        return Evaluation(
            survival=Survival.of(tally["pass"], tally["fail"], tally["not_shown"]) if scenarios else None,
            cost=design.cost(instance),
            seconds=round(time.monotonic() - began, 3),
            stopped_by=stop if len(scenarios) < len(instance.scenarios) else None,
            own_scenarios=own,
            study=settings,
            design=design,
            scenarios=scenarios,
            losses=losses,
            instance=instance,
        )

    try:
        if measure is not None:
            seconds = None if time_limit is None else _LOSS_SHARE * time_limit
            losses, run = estimate_losses(study, design, measure, seconds, pool, count_done)
            settings = replace(settings, ac_solver=run.ac_solver)
            if run.error is not None:
                raise run.error
            if run.stopped_by == "interrupt":
                return evaluation(run.stopped_by)
        return evaluation(supervise(EvaluationJob(study, design, pool, deadline), receive, deadline + KILL_GRACE))
    except SolverError as error:
        failure = EvaluationError(str(error))
        failure.evaluation = evaluation("solver_error")
        raise failure from None


def _check_room_for_losses(instance: Instance) -> None:
    """The file then holds each storm three times."""
    most = MAX_STUDY_SIZE // (3 * (len(instance.buses) + len(instance.lines)))
    if len(instance.scenarios) > most:
        raise InputError(
            f"there are {len(instance.scenarios):,} scenarios; on a grid of this size, an evaluation of losses can "
            f"hold at most {most:,}"
        )


def _blow(scenario: Scenario) -> Hashable:
    return frozenset(scenario.lines_hit), frozenset(scenario.destroyed), frozenset(scenario.flood_m.items())


def _own_scenarios(tested: tuple[Scenario, ...], designed_for: tuple[Scenario, ...]) -> int:
    """How many are in both. On a small grid, fresh storms repeat a few by chance, which biases nothing."""
    if list(map(_blow, tested)) == list(map(_blow, designed_for)):
        return len(tested)
    ours, theirs = ({(one.id, _blow(one)) for one in some} for some in (tested, designed_for))
    shared = len(ours & theirs)
    return shared if 2 * shared > min(len(ours), len(theirs)) else 0


def check_design(design: Design, instance: Instance) -> None:
    """Raises `InputError` unless the instance offers all of it."""
    for upgrade, count in Counter(design).items():
        upgrade.cost(instance)
        name = f"{upgrade.kind} {upgrade.id!r}"
        if count > 1:
            raise InputError(f"{name} is listed more than once")
        on_candidate = upgrade.on_line and instance.line(upgrade.id).build_cost is not None
        if on_candidate and upgrade.id not in design.build:
            raise InputError(f"{name} is on a candidate line that the design does not build")
