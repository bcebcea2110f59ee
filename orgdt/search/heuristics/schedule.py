"""Which heuristic runs next, and from where."""

import os
import sys
import time
from collections.abc import Sequence

import numpy as np

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.runtime.work import account, work_done
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.dive import dive
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.heuristics.neighbourhood import explore, shaken
from orgdt.search.heuristics.trim import trim
from orgdt.search.master.space import FREE, Fixings
from orgdt.search.record import Record

T0 = time.time()


class Heuristics:
    def __init__(self, store: CutStore, checker: Checker, record: Record) -> None:
        self.separator = EstimatingSeparator(store, checker, record)
        self._space, self._record, self._random = store.space, record, np.random.default_rng(tuning.SEED)
        self._devices = store.space.of_kinds(("switch", "facts", "pst"))
        self._generation = store.space.of_kinds(("generation",))
        self._wasted = dict.fromkeys(tuning.STYLES, 0.0)

    def begin(self, starts: Sequence[Design]) -> None:
        """A dive from each of `starts`, or else from nothing."""
        for start in [self._space.keeping(one) for one in starts] or [self._space.all_free()]:
            # Rounding tends to buy a device for each sliver that a design lacks, where one more line would do for all.
            for fixings in (self._without(start, self._devices), start)[: 1 + self._devices.any()]:
                if self._record.finished or self._dive(fixings, 0):
                    break

    def step(self, best_node: Fixings | None) -> bool:
        """True if it found a better design."""
        began, cost, random, space = work_done(), self._record.cost, self._random, self._space
        style, best = min(self._wasted, key=self._wasted.__getitem__), self.separator.best()
        if best is None or style == "tree":
            start = space.all_free() if best_node is None else np.where(best_node == 1, 1, FREE).astype(np.int8)
        else:
            start = shaken(space, best, random, random.uniform(*tuning.SHARE_OPEN[style]), style != "explore")
        if best is not None and random.random() < tuning.WITHOUT_DEVICES:
            start = self._without(start, self._devices & (best == 0))
        if style == "explore" and best is not None:
            with account("neighbourhood search") as tally:
                explore(self.separator, start, tuning.EXPLORE_NODES, tuning.EXPLORE_FAILURES)
                tally.found += self._record.cost < cost
        else:
            self._dive(start, tuning.RESTARTS)
        if os.environ.get("DBG"):
            print(
                f"{time.time() - T0:6.1f} {style} work {work_done() - began:.2f} fails {self.separator.failures} lp {self.separator.master.cost:,.0f} {self._record.cost:,.0f} {'*' if self._record.cost < cost else ''}",
                file=sys.stderr,
            )
        self._wasted[style] += (work_done() - began) * (0.1 if self._record.cost < cost * 0.998 else 1) + 1e-3
        return self._record.cost < cost

    def _dive(self, start: Fixings, restarts: int) -> bool:
        with account("dives") as tally:
            cost = self._record.cost
            self.separator.best()
            if (design := dive(self.separator, start, (1 + tuning.OVERSHOOT) * cost, restarts)) is not None:
                trim(self.separator, design)
            tally.found += self._record.cost < cost
        return design is not None

    def _without(self, fixings: Fixings, columns: np.ndarray) -> Fixings:
        return np.where(columns & (fixings == FREE), 0, fixings).astype(np.int8)
