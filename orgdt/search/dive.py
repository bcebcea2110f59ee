"""Finds designs without proving anything: round the master upwards until every scenario passes, then trim."""

import numpy as np

from orgdt.arrays import Floats
from orgdt.clock import check_deadline
from orgdt.search.master import Fixings, Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from orgdt.search.tree import WHOLE

_NODES = 30  # for an exact check; a design that needs more is not worth a heuristic's time
_SHARE_ROUNDED = 0.1


def dive(master: Master, separator: Separator, record: Record, start: Fixings, deadline: float) -> None:
    fixings = {column: value for column, value in start.items() if value}
    trimmed = False
    while True:
        check_deadline(deadline)
        master.fix(fixings)
        point = master.solve(1.25 * record.cost)  # trimming can win some back
        if point is None:
            return
        fractional = np.flatnonzero(master.fractionality(point) > WHOLE)
        if len(fractional):
            if not separator.from_library(point):
                order = fractional[np.argsort(-point[fractional], kind="stable")]
                fixings.update(dict.fromkeys(order[: 1 + int(_SHARE_ROUNDED * len(order))].tolist(), 1.0))
            continue
        design = master.rounded(point)
        if separator.screen_design(design, grow=False, enough=4):
            fixings = _bought(master, design)
            continue
        if not trimmed:
            trimmed, fixings = True, _bought(master, _trim(master, separator, design, deadline))
            continue
        if master.cost >= record.cutoff or not separator.settle_design(design, grow=False, nodes=_NODES):
            return
        fixings = _bought(master, design)


def _bought(master: Master, design: Floats) -> dict[int, float]:
    columns = master.investment.bought.columns
    return dict.fromkeys(columns[design[columns] > 0.5].tolist(), 1.0)


def _trim(master: Master, separator: Separator, design: Floats, deadline: float) -> Floats:
    """Drops each upgrade, dearest first, that the screens do not miss."""
    form = master.relaxation.form
    for column in sorted(_bought(master, design), key=lambda one: -form.cost[one]):
        check_deadline(deadline)
        trial = design.copy()
        trial[column] = form.lower[column]
        trial = master.rounded(trial)
        changed = (master.freedoms(trial) != master.freedoms(design)).any(axis=1)
        if form.violation(trial) < WHOLE and separator.survives_screen(trial, changed):
            design = trial
    return design
