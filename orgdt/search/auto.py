"""The default method: a master over the design alone, which learns rows from the scenarios that fail."""

import time
from collections.abc import Callable, Sequence

from orgdt.clock import check_deadline
from orgdt.grid.design import Design
from orgdt.grid.study import Study
from orgdt.search.checks import Checks
from orgdt.search.dive import dive
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from orgdt.search.tree import Tree

_STALL_ROUNDS, _STALL_GAIN = 10, 1.002
_DIVE_SHARE = 0.15  # of the time spent in the tree


def solve_auto(
    study: Study,
    record: Record,
    checks: Checks,
    library: Library,
    deadline: float,
    starts: Sequence[Design] = (),
    on_step: Callable[[], None] = lambda: None,
) -> None:
    master = Master(study)
    separator = Separator(master, library, checks, record)
    _raise_root(master, separator, record, deadline, screens=False)
    for design in starts:
        dive(master, separator, record, master.purchases(design), deadline)
    tree = Tree(master, separator, record, deadline)
    diving = branching = 0.0
    first = True
    while not (record.finished or tree.exhausted):
        began = time.monotonic()
        if diving <= _DIVE_SHARE * branching:
            dive(master, separator, record, tree.best_fixings, deadline)
            diving += time.monotonic() - began
            if first:
                _raise_root(master, separator, record, deadline, screens=True)
                first = False
        else:
            tree.step()
            branching += time.monotonic() - began
        on_step()


def _raise_root(master: Master, separator: Separator, record: Record, deadline: float, screens: bool) -> None:
    """Cuts the root LP until its bound stalls."""
    master.fix({})
    bounds: list[float] = []
    while (point := master.solve(record.cutoff)) is not None:
        check_deadline(deadline)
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
