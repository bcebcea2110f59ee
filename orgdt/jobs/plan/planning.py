"""The best design for each budget: search, then what each point is worth."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import accumulate
from numbers import Real
from typing import Any

from orgdt import tuning
from orgdt.errors import InputError, OrgdtError, SolverError
from orgdt.formulation.risk import Exposure
from orgdt.grid.benefits import check_horizon, with_benefits, year_weights
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.plan import DEFAULT_DISCOUNT, DEFAULT_YEARS, BuildStep, Plan, PlanPoint, PlanProgress, PlanSettings
from orgdt.grid.programme import Years, fits
from orgdt.grid.result import AcMode, Cuts, Method, Stop
from orgdt.grid.risk import Risk
from orgdt.grid.study import Model, Study
from orgdt.grid.telling import LARGE_FILE_BYTES
from orgdt.grid.validation import MAX_MAGNITUDE, check_storms, check_study_size
from orgdt.io.files import PathLike, check_writable
from orgdt.io.plan_checkpoint_file import read_plan_checkpoint
from orgdt.jobs.allowances import writing_seconds
from orgdt.jobs.plan.over_events import SEARCH_SHARE, checked_draws, with_fresh_figures
from orgdt.jobs.plan.plan_job import PlanFindings, PlanJob, all_dark
from orgdt.jobs.plan.search_sample import SearchSample
from orgdt.jobs.scenario_results import scenario_losses, stand_ins
from orgdt.jobs.solve.solving import KILL_GRACE, checked_settings, fitted
from orgdt.jobs.statistics import statistics_table
from orgdt.runtime.clock import NEVER, start_of_run
from orgdt.runtime.supervisor import Supervisor
from orgdt.runtime.workers import Workers
from orgdt.search.risk.frontier import Appraisal, closing_bound

logger = logging.getLogger(__name__)

MAX_BUDGETS = 50
_MOST_WRITING_SHARE = 0.3  # of a time limit, that is kept back before there is anything to write
_BYTES_A_DARK_BUS, _BYTES_A_BUS_POINT = 25, 130


def plan(
    instance: Instance,
    budgets: Iterable[float] | float | None = None,
    *,
    yearly: Iterable[float] | None = None,
    risk: str = "expected",
    events: bool = False,
    seed: int | None = None,
    sample: int | None = None,
    draw: int | None = None,
    years: float = DEFAULT_YEARS,
    discount: float = DEFAULT_DISCOUNT,
    upkeep: float = 0.0,
    model: Model = "qc",
    method: Method = "auto",
    cuts: Cuts = "loop",
    upgrades: Iterable[str] | None = None,
    angle_limit_deg: float | None = None,
    load_scale: float = 1.0,
    committed: Iterable[Upgrade] = (),
    ruled_out: Iterable[Upgrade] = (),
    gap: float = 1e-3,
    ac: AcMode = "check",
    reasons: bool = True,
    point: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    checkpoint: PathLike | None = None,
    start: Design | None = None,
    on_progress: Callable[[PlanProgress], None] | None = None,
) -> Plan:
    """Finds, for each budget in dollars, the design of least risk. Given no budgets, it picks a useful range.

    The arguments are those of `orgdt plan`. At the time limit, or on Ctrl-C, it returns the best designs so far with
    `stopped_by` set. It raises the errors that `solve` does, and the `plan` of one holds the designs so far.
    The upgrades of the budget `point` are explained first, which matters where the time is short.

    Given each year's money as `yearly`, in place of budgets, it finds a programme: each year's design holds the last.

    With `events`, it searches on a `sample` of storms from the instance's events, by the `seed` (0). It then tests
    every point on fresh storms, of which it may `draw` at most so many (10,000), and takes the benefits from those.
    """
    began, measure = start_of_run(), Risk.of(risk)
    check_horizon(years, discount, upkeep)
    if (draws := checked_draws(instance, measure, events, seed, sample, draw)) is None:
        check_storms(instance, weighted=True)
    if method == "sbd":
        raise InputError("the sbd method is for solve; a plan takes auto or extensive")
    study = Study.of(instance, model, upgrades, angle_limit_deg, load_scale, committed, ruled_out)
    money, baseline = _checked_years(yearly, budgets, years), study.committed.cost(instance)
    programme = None
    if money:
        programme = Years(tuple(accumulate(money, initial=baseline))[1:], year_weights(len(money), years, discount))
    asked = _checked_budgets(budgets if programme is None else programme.budgets, baseline)
    count = 1 + len(tuning.BUDGET_SHARES if asked is None else asked)
    common = checked_settings(study, method, cuts, gap, ac, time_limit)
    terms: dict[str, Any] = {"years": years, "discount": discount, "upkeep": upkeep, "yearly": money, "events": draws}
    settings = PlanSettings(**vars(common), risk=str(measure), **terms)
    drawn = None if draws is None else SearchSample.of(study, draws.sample, draws.seed)
    if drawn is not None:
        instance = drawn.instance
        study = settings.applied_to(instance)
    study, pool = study.for_least_loss(), Workers(workers, cluster)
    check_study_size(instance, points=count, stages=len(study.stages))
    saved = None
    if checkpoint is not None:
        check_writable(checkpoint)
        if os.path.exists(checkpoint):
            saved = read_plan_checkpoint(checkpoint, study)
            logger.info("Resuming from %s.", checkpoint)

    records = count * len(study.stages)
    writing, limit = writing_seconds(instance, records, records * settings.under_ac), settings.time_limit or NEVER
    working = limit - min(writing, _MOST_WRITING_SHARE * limit)
    seconds = working * (1 if drawn is None else SEARCH_SHARE)
    starts = () if start is None else (fitted(study, start),)
    job = PlanJob(
        study, settings, asked, pool, began, began + seconds, reasons, starts, checkpoint, saved, point, programme
    )
    dark = all_dark(study, Exposure.of(study, measure))
    known = [dark.cost, *(asked or ())]
    findings, supervisor = PlanFindings(known, [dark] * len(known), [0.0] * len(known)), Supervisor()

    def tick(fresh: int = 0) -> None:
        if on_progress is not None:
            on_progress(findings.progress(round(time.monotonic() - began, 3), fresh))

    def finished(stop: Stop | None) -> Plan:
        used, elapsed = replace(settings, ac_solver=findings.ac_solver), round(time.monotonic() - began, 3)
        points = _points(study, settings, findings, programme, stop is not None)
        found = with_benefits(
            Plan(seconds=elapsed, stopped_by=stop, study=used, points=points, instance=instance), instance
        )
        if not points[0].operated:
            logger.warning("the run stopped before the storms had all been operated, so every bus is counted as dark")
            size = records * len(instance.buses) * (_BYTES_A_DARK_BUS + _BYTES_A_BUS_POINT * settings.under_ac)
            if size > LARGE_FILE_BYTES:
                points = tuple(one if one.operated else replace(one, scenarios=()) for one in found.points)
                found = replace(found, points=points)
        return replace(found, seconds=round(time.monotonic() - began, 3))

    def kill_at() -> float:
        prompt = drawn is not None or _all_dark(findings.best[0])
        return KILL_GRACE + (job.deadline if prompt else began + limit - writing)

    try:
        stop = supervisor.run(job, findings.receive, kill_at, tick)
    except OrgdtError as error:
        error.plan = finished("solver_error") if findings.best[0] is not dark else None
        raise
    except (MemoryError, OSError) as error:
        raise SolverError(f"the run could not go on: {str(error) or 'out of memory'}") from error
    finally:
        supervisor.close()
        logger.debug("%s", statistics_table(findings.accounts))
    return finished(stop) if drawn is None else with_fresh_figures(finished(stop), drawn, pool, began + working, tick)


def _checked_years(yearly: Iterable[float] | None, budgets: object, years: float) -> tuple[float, ...]:
    if yearly is None:
        return ()
    if budgets is not None:
        raise InputError("give budgets or a sum for each year, not both")
    listed = [yearly] if isinstance(yearly, Real | str) else list(yearly)
    for year, money in enumerate(listed, 1):
        if not isinstance(money, Real) or math.isnan(money):
            raise InputError(f"the money for year {year}, {money!r}, is not a number of dollars")
        if money < 0:
            raise InputError(f"the money for year {year} is {float(money):,.15g} dollars; it cannot be negative")
    if not 1 <= len(listed) <= min(MAX_BUDGETS, years):
        most = f"{MAX_BUDGETS}" if years >= MAX_BUDGETS else f"the plan's {years:g} years"
        raise InputError(f"the programme has {len(listed):,} years; it must have from 1 to {most}")
    return tuple(map(float, listed))


def _checked_budgets(budgets: Iterable[float] | float | None, committed: float) -> tuple[float, ...] | None:
    """In order, without repeats and without the baseline's."""
    if budgets is None:
        return None
    listed = [budgets] if isinstance(budgets, Real | float | str) else list(budgets)
    for budget in listed:
        if not isinstance(budget, Real) or math.isnan(budget):
            raise InputError(f"the budget {budget!r} is not a number of dollars")
        if not 0 <= float(budget) <= MAX_MAGNITUDE:
            cause = "it cannot be negative" if budget < 0 else f"the limit is {MAX_MAGNITUDE:g}"
            raise InputError(f"a budget is {float(budget):,.15g} dollars; {cause}")
        if not fits(committed, float(budget)):
            raise InputError(f"a budget of ${float(budget):,.15g} is below the ${committed:,.15g} that is committed")
    distinct = sorted({float(one) for one in listed if not fits(float(one), committed)})
    if len(distinct) > MAX_BUDGETS:
        raise InputError(f"there are {len(distinct):,} budgets; the limit is {MAX_BUDGETS}")
    return tuple(distinct)


def _all_dark(appraisal: Appraisal) -> bool:
    """One operation, a blackout, stands in for all the storms until they have been operated."""
    first = appraisal.operations[0]
    return not first.topology.lit.any() and all(one is first for one in appraisal.operations)


def _points(
    study: Study, settings: PlanSettings, findings: PlanFindings, years: Years | None, stopped: bool
) -> tuple[PlanPoint, ...]:
    instance, risk, points = study.instance, Risk.of(settings.risk), list[PlanPoint]()
    budgets, chosen = findings.budgets, findings.best
    if years is not None:
        budgets, chosen = (
            [budgets[0], *years.budgets],
            [chosen[0], *years.best_chain(chosen[0], findings.years + chosen)],
        )
    operated = {
        best: (stand_ins if stopped and _all_dark(best) else scenario_losses)(
            study, best.design, best.operations, settings
        )
        for best in dict.fromkeys(chosen)
    }
    for budget, best in zip(budgets, chosen, strict=True):
        bound = next(one for at, one in zip(findings.budgets, findings.bounds, strict=True) if fits(budget, at))
        scenarios = operated[best]
        loss = risk.measure([one.loss for one in scenarios], [instance.per_year(one) for one in instance.scenarios])
        earlier = [step.upgrade.place for step in points[-1].build_order] if years and points else []
        by_year = dict.fromkeys(earlier) | {one.place: one for one in best.design}
        unordered = tuple(BuildStep(upgrade=one, cost=one.cost(instance)) for one in by_year.values() if one)
        points.append(
            PlanPoint(
                budget=budget,
                status="optimal" if bound >= closing_bound(loss, settings.gap) else "feasible",
                cost=best.cost,
                loss=loss,
                bound=min(bound, loss),
                design=best.design,
                build_order=next((steps for design, steps in findings.steps if design == best.design), unordered),
                scenarios=scenarios,
            )
        )
    return tuple(points)
