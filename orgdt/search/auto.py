"""The default method: a master over the design alone, which learns rows from the scenarios that fail."""

from collections.abc import Callable, Iterator, Sequence

from orgdt.clock import check_deadline
from orgdt.grid.design import Design
from orgdt.grid.study import Study
from orgdt.search.checks import Checks
from orgdt.search.dive import dive, thin_out
from orgdt.search.diving import Diver
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator
from orgdt.search.tree import Tree

DEVICES = ("switch", "facts", "pst")

_STALL_ROUNDS, _STALL_GAIN = 10, 1.002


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
    master = Master(study)
    separator = Separator(master, library, checks, record)
    # Rounding tends to buy a device for each sliver that a design lacks, where one more line would do for all.
    no_devices = master.without((*DEVICES, "generation"))
    diver = Diver(master, separator, record, no_devices)
    raise_root(master, separator, record, deadline)
    if starts is None:
        thin_out(master, separator, record)
    for start in [no_devices] if starts is None else map(master.purchases, starts):
        if not record.finished:
            dive(master, separator, record, start, deadline)

    root = _root_rounds(master, separator, record, deadline, screens=True)
    tree = Tree(master, separator, record, deadline)
    while not (record.finished or tree.exhausted):
        if diver.due:
            diver.dive(tree.best_fixings, deadline)
        else:
            with diver.earning():
                if next(root, None) is None:
                    tree.step()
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
