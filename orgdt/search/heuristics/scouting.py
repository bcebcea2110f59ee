"""The heuristics on a worker of their own, with their own cuts, while the search's process raises the bound."""

from contextlib import suppress

from orgdt.checks.checker import Checker
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER, OutOfTime, after
from orgdt.runtime.executors import Executor
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import work_done
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.schedule import Heuristics
from orgdt.search.master.space import DesignSpace
from orgdt.search.opening import freedoms_of
from orgdt.search.record import Incumbent, Record


class Scout:
    def __init__(self, study: Study, gap: float, under_ac: bool) -> None:
        space = DesignSpace(study)
        checker = Checker(study, space.investment.most, Executor(), NEVER)
        self._study, self._record, self._checker = study, Record(study, gap), checker.for_ac() if under_ac else checker
        self._heuristics = Heuristics(CutStore(space, CutPool(space.layout)), self._checker, self._record)

    def improve(self, best: Incumbent, bound: float, work: float, seconds: float) -> Incumbent | None:
        record, due, self._checker.deadline = self._record, work_done() + work, after(seconds)
        if best.cost < record.cost:
            self._checker.remember(freedoms_of(self._study, best.design), best.operations)
            record.offer(best.design, best.operations)
        record.raise_bound(bound)
        with suppress(OutOfTime):
            while work_done() < due and not record.finished:
                self._heuristics.step(None)
        return record.incumbent if record.cost < best.cost else None


def scout(resident: Resident[Scout], best: Incumbent, bound: float, work: float, seconds: float) -> Incumbent | None:
    return resident.here().improve(best, bound, work, seconds)
