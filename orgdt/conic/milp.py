"""Runs of the back end's branch-and-bound, on a program whose cones have been replaced by tangents.

A solver's tolerances are absolute, and one study's prices can span many powers of ten. So the unit of cost follows what
could still be bought within the cutoff.
"""

import logging
from dataclasses import replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.conic.linear import LazyRows, Limits, MilpOutcome, Separator
from orgdt.conic.models import new_milp
from orgdt.conic.program import StandardForm
from orgdt.conic.rows import Rows
from orgdt.runtime.work import account

logger = logging.getLogger(__name__)

_DEAREST = 1e3  # units
_RESOLUTION = 1e-4  # units; CBC may prune a node that is better by only a tenth of this


class BranchAndBound:
    """Given `separate`, its runs have a lazy callback. One that proves nothing is followed by one without it."""

    def __init__(self, separate: Separator | None, *, bare: bool = False) -> None:
        """`bare` is for a small MILP of strong rows, on which the solver's own cuts and heuristics do not pay."""
        self._separate, self._bare, self._proof_owed = separate, bare, False

    def run(self, form: StandardForm, cuts: Rows, cutoff: float, limits: Limits) -> MilpOutcome:
        """Among the points that cost at most `cutoff`."""
        lazy = None if self._separate is None or self._proof_owed else LazyRows(self._separate, form.integer)
        with account("MILP" if lazy is None else "MILP with the lazy callback") as tally:
            outcome = _solve(form, cuts, cutoff, limits, lazy, self._bare)
        self._proof_owed = lazy is not None and outcome.bound == -np.inf
        if lazy is not None:
            tally.found += lazy.injected
            logger.debug("The lazy callback injected %d cuts at %d points.", lazy.injected, len(lazy.visits))
        return outcome


def _solve(
    form: StandardForm, cuts: Rows, cutoff: float, limits: Limits, lazy: LazyRows | None, bare: bool
) -> MilpOutcome:
    if (affordable := _within(form, cutoff)) is None:
        return MilpOutcome(np.inf, None)
    lower, upper = affordable
    cost = np.where(lower < upper, form.cost, 0.0)
    offset = form.offset + float((form.cost - cost) @ lower)
    unit = max(float((np.abs(cost) * np.minimum(upper - lower, 1)).max()) / _DEAREST, 1.0)
    model = new_milp()
    if bare:
        model.prefer_plain_branching()
    model.add_columns(cost / unit, lower, upper, form.integer)
    model.add_rows(form.equalities, equality=True)
    model.add_rows(form.inequalities + form.seeds + cuts)
    if cutoff < np.inf:
        model.add_rows(Rows.of_padded(np.arange(len(cost)), -cost[None, :] / unit, np.array([offset - cutoff]) / unit))
    outcome = model.branch_and_bound(limits, lazy)
    if lazy is not None and lazy.error is not None:
        raise lazy.error
    if outcome.point is None:
        return outcome
    bound = min(outcome.bound * unit + offset, form.objective(outcome.point))
    # Where the optimum is tiny beside the dearest item, the solver may not have told it from its neighbours.
    coarse = unit > 1 and abs(bound) < unit * _DEAREST / 100
    return replace(outcome, bound=bound - _RESOLUTION * unit * coarse)


def _within(form: StandardForm, cutoff: float) -> tuple[Floats, Floats] | None:
    """The bounds that every point of at most that cost keeps to, or None if there is no such point."""
    spare = cutoff - form.objective(np.where(form.cost > 0, form.lower, form.upper))
    if spare < 0:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.where(form.cost == 0, np.inf, spare / np.abs(form.cost))
    reach = np.where(form.integer, np.floor(reach * (1 + 1e-9)), reach)
    lower = np.where(form.cost < 0, np.maximum(form.lower, form.upper - reach), form.lower)
    return lower, np.where(form.cost > 0, np.minimum(form.upper, form.lower + reach), form.upper)
