"""A search in this process, with its parts laid open."""

from dataclasses import dataclass

from orgdt.checks.checker import Checker
from orgdt.runtime.clock import NEVER
from orgdt.runtime.executors import Executor
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.space import DesignSpace
from orgdt.search.methods import run_method
from orgdt.search.opening import open_search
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
    parts = parts_for(study, gap, lambda now: bounds.append(now.bound))
    record, (method, _, cuts) = parts.record, way.partition(" ")
    run_method(method, cuts or "loop", parts.store, parts.checker, record)
    assert record.finished
    assert max(bounds) <= record.cost * 1.001
    assert record.incumbent is None or all(operation.passes for operation in record.incumbent.operations)
    return record
