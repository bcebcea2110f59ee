"""The default method: a master over the design alone, which learns rows from the scenarios that fail."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from orgdt.clock import after, check_deadline
from orgdt.grid.design import Design
from orgdt.grid.study import Study
from orgdt.search.checks import Checks
from orgdt.search.dive import OVERSHOOT, dive, shaken, thin_out
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from orgdt.search.tree import Tree

DEVICES = ("switch", "facts", "pst")

_STALL_ROUNDS, _STALL_GAIN = 10, 1.002
# Of the time spent in the tree. A dive that finds a better design is not counted, and earns the others the most.
_LEAST_DIVE_SHARE, _MOST_DIVE_SHARE, _DIVE_DECAY = 0.05, 0.2, 0.8
# A gap that is still this wide after so long will not close, and then a better design is worth as much as a bound.
_WIDE_GAP, _PATIENT_SECONDS = 0.2, 30.0
_WIDE_GAP_DIVE_SHARE, _WIDE_GAP_OVERSHOOT = 1.0, 0.5


def solve_auto(
    study: Study,
    record: Record,
    checks: Checks,
    library: Library,
    deadline: float,
    starts: Sequence[Design] | None = None,
    on_step: Callable[[], None] = lambda: None,
) -> None:
    """It begins with a dive from each of `starts`, or by default with one from nothing."""
    master, patient_until = Master(study), after(_PATIENT_SECONDS)
    separator = Separator(master, library, checks, record)
    raise_root(master, separator, record, deadline)
    if starts is None:
        thin_out(master, separator, record)
    # Rounding tends to buy a device for each sliver that a design lacks, where one more line would do for all.
    devices = master.without((*DEVICES, "generation"))
    for start in [devices] if starts is None else map(master.purchases, starts):
        if not record.finished:
            dive(master, separator, record, start, deadline)

    root = _root_rounds(master, separator, record, deadline, screens=True)
    tree, random = Tree(master, separator, record, deadline), np.random.default_rng(0)
    credit, share = 0.0, _LEAST_DIVE_SHARE
    while not (record.finished or tree.exhausted):
        began, cost = time.monotonic(), record.cost
        far = record.bound < (1 - _WIDE_GAP) * cost and began > patient_until
        if credit > 0:
            from_tree = {column: value for column, value in tree.best_fixings.items() if value}
            start = from_tree if random.random() < 0.5 else shaken(master, record, random)
            start = {**devices, **start} if random.random() < 0.5 else start
            dive(master, separator, record, start, deadline, _WIDE_GAP_OVERSHOOT if far else OVERSHOOT)
            if record.cost < cost:
                share = _MOST_DIVE_SHARE
            else:
                credit, share = credit - (time.monotonic() - began), max(_DIVE_DECAY * share, _LEAST_DIVE_SHARE)
        else:
            if next(root, None) is None:
                tree.step()
            credit += (_WIDE_GAP_DIVE_SHARE if far else share) * (time.monotonic() - began)
        on_step()


def raise_root(master: Master, separator: Separator, record: Record, deadline: float) -> None:
    """With the rows that need no scenario's LP."""
    for _ in _root_rounds(master, separator, record, deadline, screens=False):
        pass


def _root_rounds(
    master: Master, separator: Separator, record: Record, deadline: float, screens: bool
) -> Iterator[float]:
    """Cuts the root LP until its bound stalls. Between rounds it yields the bound, and the master is free for dives."""
    bounds: list[float] = []
    while not record.finished:
        check_deadline(deadline)
        master.fix({})
        if (point := master.solve(record.cutoff)) is None:
            return
        bounds.append(master.cost)
        record.raise_bound(master.relaxation.certificate().bound * master.cost_unit)
        if len(bounds) > _STALL_ROUNDS and bounds[-1] < _STALL_GAIN * bounds[-1 - _STALL_ROUNDS]:
            return
        if not (
            separator.from_library(point)
            or any(separator.from_cutsets(point) for _ in range(2))
            or (screens and separator.from_fractional_screen(point))
        ):
            return
        yield bounds[-1]
