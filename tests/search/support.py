"""A search in this process, with its parts laid open."""

from dataclasses import dataclass

from orgdt.checks.checker import Checker
from orgdt.runtime.clock import NEVER
from orgdt.runtime.executors import Executor
from orgdt.search.auto import solve_auto
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.space import DesignSpace
from orgdt.search.opening import last_resort, open_search
from orgdt.search.paper.decomposition import solve_extensive, solve_sbd
from orgdt.search.record import Record

WAYS = ("auto", "sbd loop", "sbd lazy", "extensive loop", "extensive lazy")


@dataclass
class Parts:
    store: CutStore
    checker: Checker
    record: Record


def parts_for(study, gap=1e-5, on_change=lambda record: None, deadline=NEVER):
    space = DesignSpace(study)
    checker = Checker(study, space.investment.most, Executor(), deadline)
    return Parts(CutStore(space, CutPool(space.layout)), checker, Record(study, gap, on_change))


def opened(study, *starts, **choices):
    parts = parts_for(study, **choices)
    open_search(study, parts.checker, parts.record, starts)
    return parts


def search(study, way="auto", gap=1e-5):
    bounds = [0.0]
    parts = opened(study, gap=gap, on_change=lambda now: bounds.append(now.bound))
    record, (method, _, cuts) = parts.record, way.partition(" ")
    if method == "auto" and not record.finished:
        solve_auto(parts.store, parts.checker, record)
    elif not record.finished:
        last_resort(parts.store.space.investment, parts.checker, record)
    if method == "sbd" and not record.finished:
        solve_sbd(study, record, cuts, Executor(), NEVER)
    elif method == "extensive" and not record.finished:
        solve_extensive(study, record, cuts, NEVER)
    assert record.finished
    assert max(bounds) <= record.cost * 1.001
    assert record.incumbent is None or all(operation.passes for operation in record.incumbent.operations)
    return record
