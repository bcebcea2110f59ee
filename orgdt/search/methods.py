"""The three methods of `solve`, each from its first design to its proof."""

from collections.abc import Callable, Sequence

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.grid.result import Cuts, Method
from orgdt.search.cuts.store import CutStore
from orgdt.search.driver import drive
from orgdt.search.goals.least_cost import LeastCost
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.opening import last_resort, open_search
from orgdt.search.paper.by_rows import RowsMilp
from orgdt.search.paper.decomposition import solve_extensive, solve_sbd
from orgdt.search.record import Record


def run_method(
    method: Method,
    cuts: Cuts,
    store: CutStore,
    checker: Checker,
    record: Record,
    starts: Sequence[Design] = (),
    certified: Record | None = None,
    on_step: Callable[[], None] = lambda: None,
) -> None:
    study, by_rows = store.space.study, None
    open_search(study, checker, record, starts)
    if record.finished:
        return
    if method == "auto":
        return drive([LeastCost(store, checker, record, cuts, starts, certified)], checker.executor, on_step)
    if method == "sbd" and study.network.line_count > tuning.FEW_LINES:
        by_rows = RowsMilp(store, checker, record, cuts, on_step)
        Heuristics(store, checker, record).until_idle(starts, on_step)
    if not record.finished:
        last_resort(store.space.investment, checker, record)
    if method == "sbd":
        solve_sbd(study, record, cuts, checker.executor, checker.deadline, by_rows=by_rows)
    elif not record.finished:
        solve_extensive(study, record, cuts, checker.deadline)
