"""Certification: operate the model's design otherwise, or else repair it, and then look for a cheaper one.

AC solves are local, so a failure here proves nothing, and nothing here changes the bound.
"""

import logging
from dataclasses import replace

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.runtime.work import work_done, work_limit
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.heuristics.trim import shrink, trim
from orgdt.search.opening import GENEROUS, THOROUGH, attempt, everything, freedoms_of
from orgdt.search.record import Incumbent, Record

logger = logging.getLogger(__name__)


def certify(store: CutStore, checker: Checker, start: Incumbent, record: Record, search_work: float) -> None:
    """Puts on `record` the cheapest design that it can show to work under exact AC. `start` passes the model."""
    study, began, under_ac = store.space.study, work_done(), checker.for_ac()
    checker.remember(freedoms_of(study, start.design), start.operations)
    for known in filter(None, (start, record.incumbent)):
        under_ac.remember(freedoms_of(study, known.design), known.operations)
    if record.finished or attempt(
        study, start.design, under_ac, record, replace(THOROUGH, breadth=tuning.THOROUGH_BREADTH)
    ):
        return
    logger.info("The design was not shown to work under AC as it is. Looking for the cheapest that does.")
    heuristics = Heuristics(store, under_ac, record)
    heuristics.begin([start.design])
    for kinds in GENEROUS:
        if record.incumbent is None:
            attempt(study, Design.of([*start.design, *everything(study, kinds)]), under_ac, record)

    def worth_more_work() -> bool:
        far = record.bound < (1 - tuning.FAR_FROM_BOUND) * record.cost
        allowed = max(tuning.IMPROVING_SHARE * search_work, tuning.IMPROVING_WORK[far])
        return not record.finished and work_done() - began < allowed

    with work_limit(tuning.IMPROVING_SHARE * search_work + 2 * max(tuning.IMPROVING_WORK)):
        idle = 0
        while worth_more_work() and idle < tuning.MOST_IDLE_STEPS:
            idle = 0 if heuristics.step(None) else idle + 1
    heuristics.stop_guessing()
    if (best := heuristics.separator.best()) is not None:
        trim(heuristics.separator, best)
        shrink(heuristics.separator)
