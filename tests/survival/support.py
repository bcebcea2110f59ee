import time
from dataclasses import replace

import orgdt
from orgdt import Event
from orgdt.grid.study import Study
from orgdt.jobs.solve.solving import checked_settings
from orgdt.jobs.solve.survival_job import SurvivalJob
from orgdt.jobs.solve.surviving import SurvivalRun, target_of
from orgdt.runtime.clock import NEVER, OutOfTime
from orgdt.runtime.workers import Workers
from tests.support import bus, instance, line, plant

# Each bus hangs on one line, and all are critical. The shore floods in one storm of five.
GALE = Event(id="gale", per_year=0.4, chances={"1-2": 0.5, "1-3": 0.02})
SURGE = Event(id="surge", per_year=0.1, flood_m={"shore": 1.5})
SHORE = orgdt.Substation(
    id="shore", barriers=tuple(orgdt.Barrier(height_m=height, cost=10 * height) for height in (1.0, 2.0, 3.0))
)
STAR = instance(
    [
        plant("1"),
        bus("2", load_mw=20, critical=True),
        bus("3", load_mw=20, critical=True),
        bus("4", load_mw=20, critical=True, substation="shore"),
    ],
    [line("1-2", harden_cost=100), line("1-3", harden_cost=1000), line("1-4")],
    storms=(),
    substations=(SHORE,),
    events=(GALE, SURGE),
)


def prepared(grid, share, model="dc", seed=0, pace=(), **choices):
    """With small samples."""
    study, target = Study.of(grid, model, **choices), target_of(grid, share, None, 0.95, seed)
    run = SurvivalRun(study, checked_settings(study, "auto", "loop", 1e-3, "check", None), target, time.monotonic())
    ratio = target.ratio_for(400)
    sizes = {"test_storms": 400, "sample_storms": 800, "bound_storms": 800, "checks": 24, "search_work": 0.2}
    run.pace = replace(run.pace, **{"ratio": ratio, "allowed": ratio * (1 - share)} | sizes | dict(pace))
    return run


def finished(run, stop=lambda message: False):
    """In this process, until `stop` says so of a message."""

    def receive(message):
        run.findings.receive(message)
        if stop(message):
            raise OutOfTime

    try:
        SurvivalJob(run.findings, run.pace, Workers(1), NEVER)(receive)
    except OutOfTime:
        return run.result("time_limit")
    return run.result()


def solved(grid, share, **options):
    return finished(prepared(grid, share, **options))
