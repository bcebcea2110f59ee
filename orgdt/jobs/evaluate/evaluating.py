"""Tests a given design on an instance's storms."""

import logging
import math
import time
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

from orgdt.conic.backend import backend_name
from orgdt.errors import InputError, SolverError
from orgdt.grid.design import UPGRADES, Design, check_design
from orgdt.grid.evaluation import Evaluation, EvaluationSettings, own_scenarios_caveat
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.result import Stop
from orgdt.grid.risk import Risk
from orgdt.grid.study import Model, Study
from orgdt.grid.survival import CONFIDENCE, check_confidence
from orgdt.grid.validation import MAX_SCENARIOS, MAX_STUDY_SIZE, check_events, check_storms, check_study_size
from orgdt.io.text import counted
from orgdt.jobs.allowances import writing_seconds
from orgdt.jobs.evaluate.loss_testing import Operator
from orgdt.jobs.evaluate.trials import DrawnTrial, StoredTrial
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE, check_time_limit
from orgdt.runtime.clock import NEVER, start_of_run
from orgdt.runtime.supervisor import supervise
from orgdt.runtime.workers import Workers
from orgdt.version import __version__

logger = logging.getLogger(__name__)

MAX_DRAWN = 1_000_000

_LOSS_SHARE = 0.75  # of the time limit; the verdicts get whatever the losses leave
_STAGES_WITH_CREWS = 7  # about how many times as many operating points there then are to write


class EvaluationError(SolverError):
    """A solver crashed. `evaluation` holds the scenarios before it."""

    evaluation: Evaluation


def evaluate(
    instance: Instance,
    design: Design,
    *,
    risk: str | None = None,
    crews: int | None = None,
    draw: int | None = None,
    seed: int | None = None,
    confidence: float = CONFIDENCE,
    model: Model = "qc",
    most_served: bool = True,
    angle_limit_deg: float | None = None,
    load_scale: float = 1.0,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    designed_for: Iterable[Scenario] = (),
    on_progress: Callable[[int], None] | None = None,
) -> Evaluation:
    """Tests `design` under exact AC, in each of the instance's scenarios or in storms that it is to `draw`.

    Those come from the instance's events, by the `seed` (0), and only a few telling ones are kept. Under the `model`
    "dc", a pass is that model's alone. Without `most_served` it is quicker, but points serve only what they must.

    At the time limit, or on Ctrl-C, it returns the storms done so far with `stopped_by` set. `on_progress` is given
    their number. It raises `InputError` for a design that the instance does not offer, and `SolverError` for a crash.
    Give the scenarios that the design was `designed_for`, and it says so if it is being tested on those.

    Given a `risk`, as `plan` takes, it first finds the `losses` with the design and with no upgrades, in as many
    storms. `on_progress` then counts up to twice their number.

    With `crews`, each repair takes one of them, and it chooses the order. That implies a `risk`, by default "expected".
    """
    if crews is not None:
        crews, risk = _checked_crews(crews), "expected" if risk is None else risk
    began, measure = start_of_run(), None if risk is None else Risk.of(risk)
    check_time_limit(time_limit)
    check_confidence(confidence)
    check_design(design, instance)
    kinds = [kind for kind in UPGRADES if getattr(design, kind)]
    study, limit = Study.of(instance, model, kinds, angle_limit_deg, load_scale), time_limit or NEVER
    records = (len(instance.scenarios) if draw is None else 0) * (1 if measure is None else 3)
    if crews is not None:
        records *= _STAGES_WITH_CREWS
    limit = max(limit - writing_seconds(instance, records, records), limit / 2)
    deadline = began + limit
    trial: StoredTrial | DrawnTrial
    if draw is None:
        _check_stored(instance, measure, seed)
        trial = StoredTrial(study, design, confidence)
        if own := _own_scenarios(instance.scenarios, tuple(designed_for)):
            logger.warning("%s", own_scenarios_caveat(own, measure is not None))
    else:
        _check_drawn(instance, measure, draw)
        study = study.for_events()
        trial, own = DrawnTrial(study, design, confidence, draw, seed or 0, timed=limit < NEVER), 0
    settings = EvaluationSettings(
        model=study.model,
        angle_limit_deg=study.angle_limit_deg,
        load_scale=study.load_scale,
        upgrades=study.upgrades,
        ac="check" if study.model == "qc" else "off",
        time_limit=None if time_limit == math.inf else time_limit,
        solver=backend_name(),
        orgdt_version=__version__,
    )
    pool, count_done, losses = Workers(workers, cluster), on_progress or (lambda _: None), None

    def receive(message: Any) -> None:
        nonlocal settings
        if isinstance(message, SolverChosen):
            settings = replace(settings, ac_solver=message.name)
        else:
            count_done(trial.receive(message) + (0 if losses is None else losses.count))

    def evaluation(stop: Stop | None) -> Evaluation:
        survival, scenarios, shown = trial.findings()
        return Evaluation(
            survival=survival,
            cost=design.cost(instance),
            seconds=round(time.monotonic() - began, 3),
            stopped_by=None if trial.finished else stop,
            own_scenarios=own,
            study=settings,
            design=design,
            scenarios=scenarios,
            losses=losses,
            instance=shown,
        )

    try:
        if measure is not None:
            operator = Operator(study, design, pool, began + _LOSS_SHARE * limit, count_done, crews)
            losses = trial.losses(measure, operator)
            settings = replace(settings, ac_solver=operator.ac_solver)
            if operator.error is not None:
                raise operator.error
            if losses.stopped_by == "interrupt":
                return evaluation(losses.stopped_by)
        return evaluation(supervise(trial.job(most_served, pool, deadline), receive, deadline + KILL_GRACE))
    except SolverError as error:
        failure = EvaluationError(str(error))
        failure.evaluation = evaluation("solver_error")
        raise failure from None


def _checked_crews(crews: int) -> int:
    if isinstance(crews, bool) or not isinstance(crews, Integral):
        raise InputError(f"the number of crews is {crews!r}; it must be a whole number")
    if crews < 1:
        raise InputError(
            f"the number of crews is {crews}, so nothing would ever be mended; give at least 1, or leave it out for "
            "crews to spare"
        )
    return int(crews)


def _check_stored(instance: Instance, risk: Risk | None, seed: int | None) -> None:
    if seed is not None:
        raise InputError("a seed has no effect on stored scenarios; give --draw too, to draw storms from the events")
    check_study_size(instance)
    if risk is not None:
        _check_room_for_losses(instance)
    check_storms(instance, weighted=risk is not None)


def _check_drawn(instance: Instance, risk: Risk | None, count: int) -> None:
    check_events(instance)
    most = MAX_DRAWN if risk is None else MAX_SCENARIOS
    if not 1 <= count <= most:
        raise InputError(f"the number of storms to draw is {count:,}; it must lie between 1 and {most:,}")
    if risk is not None:
        risk.check_for_events()
    if apart := sum(one.event is None for one in instance.scenarios):
        logger.warning("the drawn storms leave out the instance's %s of no event", counted(apart, "scenario"))


def _check_room_for_losses(instance: Instance) -> None:
    """The file then holds each storm three times."""
    most = MAX_STUDY_SIZE // (3 * (len(instance.buses) + len(instance.lines)))
    if len(instance.scenarios) > most:
        raise InputError(
            f"there are {len(instance.scenarios):,} scenarios; on a grid of this size, an evaluation of losses can "
            f"hold at most {most:,}"
        )


def _blow(scenario: Scenario) -> Hashable:
    amounts = (
        frozenset(one.items()) for one in (scenario.flood_m, scenario.needs, scenario.out_mw, scenario.frozen_mw)
    )
    return frozenset(scenario.lines_hit), frozenset(scenario.destroyed), *amounts, scenario.load_factor


def _own_scenarios(tested: tuple[Scenario, ...], designed_for: tuple[Scenario, ...]) -> int:
    """How many are in both. On a small grid, fresh storms repeat a few by chance, which biases nothing."""
    if list(map(_blow, tested)) == list(map(_blow, designed_for)):
        return len(tested)
    ours, theirs = ({(one.id, _blow(one)) for one in some} for some in (tested, designed_for))
    shared = len(ours & theirs)
    return shared if 2 * shared > min(len(ours), len(theirs)) else 0
