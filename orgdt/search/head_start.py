"""A good design for `auto` to begin from: the optimum without switches, FACTS devices and phase shifters.

Those devices double the LPs and make very many designs of nearly one cost, yet seldom save a large share of it.
The study without them is solved far sooner. Its designs work in the whole study; its bound and rows do not carry over.
"""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial

from orgdt.clock import OutOfTime, after, check_deadline, seconds_until
from orgdt.executors import Executor
from orgdt.grid.study import Study
from orgdt.search.auto import DEVICES, raise_root, solve_auto
from orgdt.search.checks import Checks
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.opening import open_search
from orgdt.search.record import Record
from orgdt.search.separation import Separator

_MOST_SECONDS, _MOST_SHARE = 600.0, 1 / 3  # the share is of the time left
# A step under way may take the time this far. On a large grid a dive wins most at its end, when it trims.
_OVERRUN = 2.0


def head_start(
    study: Study, record: Record, checks: Checks, library: Library, executor: Executor, deadline: float
) -> bool:
    """True if it gave `record` a better design."""
    committed = set(study.committed)
    devices = tuple(offer for offer in study.offers if offer.kind in DEVICES and offer not in committed)
    if not devices:
        return False
    master = Master(study)  # so that there is a bound to show meanwhile
    raise_root(master, Separator(master, library, checks, record), record, deadline)

    def pass_on(found: Record) -> None:
        if found.incumbent is not None:
            record.offer(found.incumbent.design, found.incumbent.operations)

    opening_cost = record.cost
    simpler = replace(study, ruled_out=study.ruled_out + devices)
    trial = Record(simpler, record.gap, pass_on)
    seconds = min(_MOST_SECONDS, _MOST_SHARE * seconds_until(deadline))
    last_step, until = after(seconds), after(_OVERRUN * seconds)
    with suppress(OutOfTime):
        simpler_checks = open_search(simpler, trial, executor, until, ())
        if not trial.finished:
            end_if_due = partial(check_deadline, last_step)
            solve_auto(simpler, trial, simpler_checks, deepcopy(library), until, on_step=end_if_due)
    return record.cost < opening_cost
