"""The default method: branch-and-cut over the design alone, taking turns with the heuristics."""

import math
from collections.abc import Callable, Iterator, Sequence

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import work_done
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.master.tree import Tree
from orgdt.search.opening import last_resort
from orgdt.search.pacing import Pace
from orgdt.search.paper.decomposition import solve_extensive
from orgdt.search.record import Record
from orgdt.search.separation import Separator


def solve_auto(
    store: CutStore,
    checker: Checker,
    record: Record,
    starts: Sequence[Design] = (),
    certified: Record | None = None,
    on_step: Callable[[], None] = lambda: None,
) -> None:
    """Given `certified`, the heuristics improve that record instead, with designs that work under exact AC."""
    separator, designs = Separator(store, checker, record), certified or record
    heuristics = Heuristics(store, checker if certified is None else checker.for_ac(), designs)
    for _ in _root_rounds(separator, screens=False):
        on_step()
    heuristics.begin(starts)
    if record.incumbent is None and not record.finished:
        last_resort(store.space.investment, checker, record)

    root, tree, pace = _root_rounds(separator, screens=True), Tree(separator), Pace(designs)
    study = store.space.study
    tiny = tuning.fits_one_milp(study.network.line_count, len(study.damaged))
    extensive_from = work_done() + tuning.TINY_STUDY_WORK if tiny else math.inf
    while not (record.finished or tree.exhausted):
        began, bound, cost = work_done(), record.bound, designs.cost
        if began > extensive_from:
            return solve_extensive(study, record, "loop", checker.deadline)
        if pace.credit > 0:
            won = heuristics.step(tree.best_fixings)
            pace.note_heuristic(work_done() - began, cost - designs.cost if won else 0.0)
        elif next(root, None) is not None or tree.step():
            record.raise_bound(tree.bound)
            pace.note_tree(work_done() - began, record.bound - bound)
        else:  # the bound waits on one hard test; it gets twice the work next time, and the heuristics as much
            pace.credit += separator.allowance * tuning.WAITING_SHARE
            separator.allowance *= 2
        on_step()


def _root_rounds(separator: Separator, screens: bool) -> Iterator[float]:
    """Cuts the root LP until its bound stalls, and yields the bound between rounds."""
    master, record, bounds = separator.master, separator.record, list[float]()
    while not record.finished:
        check_deadline(separator.deadline)
        if (point := master.solve(record.cutoff)) is None:
            record.raise_bound(master.bound())
            return
        bounds.append(master.cost)
        record.raise_bound(master.bound())
        if len(bounds) > tuning.STALL_ROUNDS and bounds[-1] <= tuning.STALL_GAIN * bounds[-1 - tuning.STALL_ROUNDS]:
            return
        if not (separator.cut_root(point) or (screens and separator.from_fractional_screen(point))):
            return
        yield bounds[-1]
