"""One run of the back end's branch-and-bound, on a program whose cones have been replaced by tangents.

A solver's tolerances are absolute, and one study's prices can span many powers of ten. So the unit of cost follows what
could still be bought within the cutoff.
"""

import numpy as np

from orgdt.arrays import Floats
from orgdt.conic.linear import LazyRows, MilpOutcome, Separator
from orgdt.conic.models import new_milp
from orgdt.conic.program import StandardForm
from orgdt.conic.rows import Rows

_DEAREST = 1e3  # units
_RESOLUTION = 1e-4  # units; CBC may prune a node that is better by only a tenth of this


def solve_milp(
    form: StandardForm, cuts: Rows, cutoff: float, gap: float, deadline: float, separate: Separator | None
) -> MilpOutcome:
    """Among the points that cost at most `cutoff`."""
    if (affordable := _within(form, cutoff)) is None:
        return MilpOutcome(np.inf, None)
    lower, upper = affordable
    cost = np.where(lower < upper, form.cost, 0.0)
    offset = form.offset + float((form.cost - cost) @ lower)
    unit = max(float((np.abs(cost) * np.minimum(upper - lower, 1)).max()) / _DEAREST, 1.0)
    model, lazy = new_milp(), None if separate is None else LazyRows(separate)
    model.add_columns(cost / unit, lower, upper, form.integer)
    model.add_rows(form.equalities, equality=True)
    model.add_rows(form.inequalities + form.seeds + cuts)
    if cutoff < np.inf:
        model.add_rows(Rows.of_padded(np.arange(len(cost)), -cost[None, :] / unit, np.array([offset - cutoff]) / unit))
    outcome = model.branch_and_bound(gap, deadline, lazy)
    if lazy is not None and lazy.error is not None:
        raise lazy.error
    if outcome.point is None:
        return outcome
    bound = min(outcome.bound * unit + offset, form.objective(outcome.point))
    # Where the optimum is tiny beside the dearest item, the solver may not have told it from its neighbours.
    coarse = unit > 1 and abs(bound) < unit * _DEAREST / 100
    return MilpOutcome(bound - _RESOLUTION * unit * coarse, outcome.point)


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
