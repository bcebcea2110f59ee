"""The default method: branch-and-cut over the design alone, taking turns with the heuristics."""

from collections.abc import Callable, Sequence

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.grid.result import Cuts
from orgdt.runtime.work import work_done
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.master.tree import Tree
from orgdt.search.opening import last_resort
from orgdt.search.pacing import MilpTurns, Pace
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
    cuts: Cuts = "loop",
) -> None:
    """Given `certified`, the heuristics improve that record instead, with designs that work under exact AC."""
    separator, designs = Separator(store, checker, record), certified or record
    heuristics = Heuristics(store, checker if certified is None else checker.for_ac(), designs)
    for _ in separator.root_rounds(screens=False):
        on_step()
    heuristics.begin(starts)
    if record.incumbent is None and not record.finished:
        last_resort(store.space.investment, checker, record)

    root, tree, pace = separator.root_rounds(screens=True), Tree(separator), Pace(designs)
    study = store.space.study
    turns, since = MilpTurns(study), work_done()
    separator.allowance = min(separator.allowance, turns.patience)
    while not (record.finished or tree.exhausted):
        began, bound, cost = work_done(), record.bound, designs.cost
        if (nodes := turns.due(began - since)) is not None:
            solve_extensive(study, record, cuts, checker.deadline, nodes)
        elif pace.credit > 0:
            won = heuristics.step(tree.best_fixings)
            pace.note_heuristic(work_done() - began, cost - designs.cost if won else 0.0)
        elif next(root, None) is not None or tree.step():
            record.raise_bound(tree.bound)
            pace.note_tree(work_done() - began, record.bound - bound)
        else:  # the bound waits on one hard test; it gets twice the work next time, and the heuristics as much
            pace.credit += separator.allowance * tuning.WAITING_SHARE
            separator.allowance *= 2
        on_step()
