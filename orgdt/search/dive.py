"""Finds designs without proving anything: round the master upwards until every scenario passes, then trim.

It uses only the quick test. A design only grows on the way, so a scenario that has passed is not tested again.
"""

import numpy as np

from orgdt.arrays import Floats
from orgdt.clock import check_deadline
from orgdt.search.examiner import QUICK
from orgdt.search.master import Fixings, Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from orgdt.search.tree import WHOLE

_SHARE_ROUNDED = 0.1
_PATIENT_FAILURES = 3
OVERSHOOT = 0.1
_MANY, _FINEST_SHARE = 150, 0.04
_FEW = 30  # with more upgrades than this, a row from each failed trim costs more than it tells
_SHARE_REPLACED = 0.25  # of the best design's upgrades, by cost, that a trim can hope to find needless


def dive(
    master: Master, separator: Separator, record: Record, start: Fixings, deadline: float, overshoot: float = OVERSHOOT
) -> None:
    """It goes on until it costs `overshoot` more than the best design, since trimming may win that back."""
    fixings, cut = dict(start), False
    while True:
        check_deadline(deadline)
        master.fix(fixings)
        point = master.solve((1 + overshoot) * record.cost)
        if point is None:
            return
        fractional = np.flatnonzero(master.fractionality(point) > WHOLE)
        if len(fractional):
            cut = not cut and separator.from_library(point)
            if not cut:
                order = fractional[np.argsort(-point[fractional], kind="stable")]
                fixings.update(dict.fromkeys(order[: 1 + int(_SHARE_ROUNDED * len(order))].tolist(), 1.0))
            continue
        design = master.rounded(point)
        if separator.from_library(design, whole=True) or separator.from_cutsets(design, whole=True):
            continue
        outcome = separator.settle_design(design, grow=False, nodes=QUICK)
        if outcome is False:
            _trim(master, separator, record, design, deadline)
            return
        fixings.update(_bought(master, design))
        # On a large grid a storm can need dozens of lines, and each test is slow, so purchases double.
        overdue = separator.failures_in_a_row - _PATIENT_FAILURES
        if outcome is None or overdue > 0:
            columns = separator.suggest(design, 2 ** max(overdue, 0))
            if outcome is None and not columns:
                return
            fixings.update(dict.fromkeys(columns, 1.0))


def thin_out(master: Master, separator: Separator, record: Record) -> None:
    """Bisects on how many of the best design's upgrades, cheapest first, are enough.

    Where there are hundreds, this halves the cost several times before a dive can finish.
    """
    form = master.relaxation.form
    owned = _owned(master, record)
    optional = sorted((column for column in owned if form.lower[column] == 0), key=lambda one: form.cost[one])
    too_few, enough = 0, len(optional)
    while len(optional) > _MANY and enough - too_few > max(_FINEST_SHARE * len(optional), 1):
        count, trial = (too_few + enough) // 2, form.lower.copy()
        trial[optional[:count]] = 1.0
        trial = master.rounded(trial)
        if form.violation(trial) < WHOLE and separator.try_design(trial, learn=False):
            enough = count
        else:
            too_few = count


def shaken(master: Master, record: Record, random: np.random.Generator, share_open: tuple[float, float]) -> Fixings:
    """A start near the best design: one of its upgrades is barred, dear ones more often.

    Of the others, a share drawn from the range `share_open` is left for the dive to decide.
    """
    form = master.relaxation.form
    owned = _owned(master, record)
    optional = [column for column in owned if form.lower[column] == 0 < form.cost[column]]
    if not optional:
        return {}
    barred = int(random.choice(optional, p=form.cost[optional] / form.cost[optional].sum()))
    share = random.uniform(*share_open)
    return {column: 1.0 for column in owned if random.random() > share} | {barred: 0.0}


def _owned(master: Master, record: Record) -> list[int]:
    return [] if record.incumbent is None else list(master.purchases(record.incumbent.design))


def _bought(master: Master, design: Floats) -> dict[int, float]:
    columns = master.investment.bought.columns
    return dict.fromkeys(columns[design[columns] > 0.5].tolist(), 1.0)


def _trim(master: Master, separator: Separator, record: Record, design: Floats, deadline: float) -> None:
    """Drops each upgrade, dearest first, that no scenario misses. With many, it gives up once it is far behind."""
    form = master.relaxation.form
    optional = [column for column in _bought(master, design) if form.lower[column] == 0]
    optional.sort(key=lambda column: -form.cost[column])
    few, proven = len(optional) <= _FEW, np.isin(optional, _owned(master, record))
    hopes = form.cost[optional] * np.where(proven, _SHARE_REPLACED, 1.0)
    for column, hope in zip(optional, np.cumsum(hopes[::-1])[::-1], strict=True):
        check_deadline(deadline)
        if not few and (form.objective(design) - hope) * master.cost_unit > record.cost * (1 + WHOLE):
            return
        trial = design.copy()
        trial[column] = 0.0
        trial = master.rounded(trial)
        above_bound = form.objective(trial) * master.cost_unit >= record.bound * (1 - WHOLE)
        if not above_bound or form.violation(trial) >= WHOLE:
            continue
        if separator.try_design(trial, learn=few, dropped=None if few else column):
            design = trial
