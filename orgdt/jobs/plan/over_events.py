"""What a plan over events adds to one over stored scenarios: a sample before the search, and a test after it."""

import logging
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from numbers import Integral

import numpy as np

from orgdt import tuning
from orgdt.errors import InputError
from orgdt.grid.benefits import valued
from orgdt.grid.drawing import check_seed
from orgdt.grid.instance import Instance
from orgdt.grid.plan import Draws, Plan
from orgdt.grid.risk import Risk
from orgdt.grid.validation import MAX_SCENARIOS, check_events
from orgdt.io.text import counted
from orgdt.jobs.plan.fresh_losses import FreshLosses
from orgdt.jobs.plan.fresh_test import fresh_test
from orgdt.jobs.plan.search_sample import SearchSample, default_size
from orgdt.runtime.workers import Workers

logger = logging.getLogger(__name__)

SEARCH_SHARE = 0.4  # of a time limit; the test gets whatever the search leaves

_MOST_FRESH, _LEAST_DRAWN = 10_000, 10


def checked_draws(
    instance: Instance, risk: Risk, events: bool, seed: int | None, sample: int | None, draw: int | None
) -> Draws | None:
    """None for a plan over the stored scenarios."""
    given = {name: one for name, one in {"seed": seed, "sample": sample, "draw": draw}.items() if one is not None}
    if not events:
        if given:
            raise InputError(f"--{next(iter(given))} has no effect on stored scenarios; give --events too")
        return None
    check_events(instance)
    risk.check_for_events()
    for name, figure in given.items():
        if not isinstance(figure, Integral):
            raise InputError(f"--{name} is {figure!r}; it must be a whole number")
        if name != "seed" and not _LEAST_DRAWN <= int(figure) <= MAX_SCENARIOS:
            raise InputError(f"--{name} is {figure:,}; it must lie between {_LEAST_DRAWN} and {MAX_SCENARIOS:,}")
    check_seed(seed or 0)
    if apart := sum(one.event is None for one in instance.scenarios):
        logger.warning("the drawn storms leave out the instance's %s of no event", counted(apart, "scenario"))
    return Draws(seed=int(seed or 0), sample=int(sample or default_size(instance)), most_fresh=int(draw or _MOST_FRESH))


def with_fresh_figures(
    plan: Plan, search: SearchSample, workers: Workers, deadline: float, on_progress: Callable[[int], None]
) -> Plan:
    """Its benefits are then those of the fresh storms. After a crash, the error's `plan` has the figures so far."""
    try:
        return _tested(plan, search, workers, deadline, on_progress)
    except KeyboardInterrupt:  # in the moments when no storm is being operated
        return replace(plan, fresh_stopped_by="interrupt")


def _tested(
    plan: Plan, search: SearchSample, workers: Workers, deadline: float, on_progress: Callable[[int], None]
) -> Plan:
    began, settings, hazard = time.monotonic(), plan.study, search.hazard
    draws = settings.events
    assert draws is not None
    if plan.stopped_by == "interrupt" or not plan.points[0].operated:
        return replace(plan, fresh_stopped_by=plan.stopped_by)
    # Points that buy the same design are tested once.
    first = [[set(one.design) for one in plan.points].index(set(point.design)) for point in plan.points]
    distinct, columns = np.unique(first, return_inverse=True)
    points, risk = [plan.points[one] for one in distinct], Risk.of(settings.risk)
    study = replace(settings.applied_to(hazard.instance), model="qc").for_events().for_least_loss()
    designs, seen = tuple(one.design for one in points), search.with_losses(points)
    with closing(FreshLosses(study, hazard, designs, workers, deadline, on_progress)) as operator:
        guess = operator.guess if study.network.bus_count > tuning.MEDIUM_GRID and risk.kind == "expected" else None
        tested = fresh_test(search, seen, risk, draws.seed, draws.most_fresh, operator.operate, guess)
    if tested is not None:
        rates = dict(zip(hazard.instance.event_index, hazard.per_year.tolist(), strict=True))
        fresh = [tested.fresh(risk, design, rates) for design in range(len(designs))]
        figured = [replace(point, fresh=fresh[design]) for point, design in zip(plan.points, columns, strict=True)]
        plan = valued(replace(plan, points=tuple(figured)), *tested.yearly(columns))
    plan = replace(
        plan,
        seconds=round(plan.seconds + time.monotonic() - began, 3),
        fresh_stopped_by=operator.stopped_by,
        study=replace(settings, ac_solver=operator.ac_solver or settings.ac_solver),
    )
    if operator.error is not None:
        operator.error.plan = plan
        raise operator.error
    return plan
