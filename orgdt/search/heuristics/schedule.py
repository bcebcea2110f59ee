"""Which heuristic runs next, and from where. The one that has wasted the least work goes first."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.grid.kinds import DEVICES
from orgdt.runtime.clock import seconds_until
from orgdt.runtime.work import account, work_done
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.dive import Dives, dive, dive_and_trim, first_guess, without_devices
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.heuristics.swapping import Replacements, Swaps, swap_and_trim
from orgdt.search.heuristics.trim import trim
from orgdt.search.master.space import Fixings
from orgdt.search.record import Record


class Heuristic(Protocol):
    share: float  # of the work, beside the others; with none it never runs

    def run(self, best: Floats, node: Fixings | None) -> None:
        """Tries to beat the `best` design. The `node` is the tree's most promising."""


HEURISTICS: tuple[Callable[[EstimatingSeparator, np.random.Generator], Heuristic], ...] = (
    Replacements,
    partial(Swaps, devices=False),
    partial(Dives, near=True),
    partial(Dives, near=False),
    partial(Swaps, devices=True),
)


class Heuristics:
    def __init__(self, store: CutStore, checker: Checker, record: Record) -> None:
        self.separator = EstimatingSeparator(store, checker, record)
        self._space, self._record, self._random = store.space, record, np.random.default_rng(tuning.SEED)
        running = [one for make in HEURISTICS if (one := make(self.separator, self._random)).share]
        first = tuning.FIRST_WASTE * (self._space.study.network.bus_count > tuning.SMALL_GRID)
        self._wasted = {one: first / one.share for one in running}
        self._until_confirming, self._until_forgetting = 0.0, tuning.FRUITLESS_WORK  # in the work of steps
        self._confirming_seconds = 0.0  # the longest so far

    def begin(self, starts: Sequence[Design]) -> None:
        """A first design from each of `starts`, or else from nothing."""
        separator, space = self.separator, self._space
        for start in [space.keeping(one) for one in starts] or [space.all_free()]:
            plain = without_devices(space, start)
            found = self._record.finished or self._repair(plain) or dive_and_trim(separator, plain, 0)
            if not found and space.of_kinds(DEVICES).any():
                separator.devices = True
                separator.master.forget_estimates()
                dive_and_trim(separator, start, 0)
        if separator.guessing:
            self._confirm()

    def _confirm(self) -> None:
        """Tests the linear flow's best design by the quick flow, adds to it until it works, and trims that."""
        separator, began, began_at = self.separator, work_done(), time.monotonic()
        if separator.cost == self._record.cost or (guess := separator.guess) is None:
            return
        separator.guess, separator.guessing = None, False
        start = without_devices(self._space, self._space.keeping(self._space.investment.design(guess)))
        with account("dives"):
            design = dive(separator, start, self._record.cost, 0, least_megawatts=guess[self._space.megawatts])
            self._confirming_seconds = max(self._confirming_seconds, time.monotonic() - began_at)
            self._until_confirming = tuning.GUESSING_SHARE * (work_done() - began)
            if design is not None:
                trim(separator, design, beyond=guess)
        separator.guessing = True

    def stop_guessing(self) -> None:
        """From here on every design is tested by the quick flow, and the best is the incumbent."""
        if self.separator.guessing:
            self._confirm()
        self.separator.guessing = False

    def until_idle(self, starts: Sequence[Design], on_step: Callable[[], None]) -> None:
        """A first design, improved until several steps in a row gain nothing."""
        self.begin(starts)
        idle = 0
        while idle < tuning.IDLE_OPENING_STEPS and not self._record.finished:
            idle = 0 if self.step(None) else idle + 1
            on_step()
        self.stop_guessing()

    def step(self, best_node: Fixings | None) -> bool:
        """True if it found a better design."""
        began, cost, tested = work_done(), self.separator.cost, self.separator.tested
        heuristic, best = min(self._wasted, key=self._wasted.__getitem__), self.separator.best()
        if best is None:
            self.separator.master.forget_estimates()
            Dives(self.separator, self._random, near=False).run(np.zeros(self._space.width), best_node)
        else:
            heuristic.run(best, best_node)
        won = self.separator.cost < cost * (1 - tuning.LEAST_SAVING)
        blocked = isinstance(heuristic, Replacements) and self.separator.tested == tested
        charged = tuning.WINNERS_CHARGE if won else tuning.BLOCKED_CHARGE if blocked else 1.0
        self._wasted[heuristic] += (charged * (work_done() - began) + tuning.LEAST_STEP_WORK) / heuristic.share
        self._until_confirming -= work_done() - began
        self._until_forgetting = tuning.FRUITLESS_WORK if won else self._until_forgetting - (work_done() - began)
        if self._until_forgetting <= 0:  # estimates pile up until they hide every cheaper design
            self.separator.master.forget_estimates()
            self._until_forgetting = tuning.FRUITLESS_WORK
        # A guess that is still untested at the time limit is lost.
        closing = seconds_until(self.separator.deadline) < tuning.CLOSING_SHARE * self._confirming_seconds
        if self.separator.guessing and (self._until_confirming <= 0 or closing):
            self._confirm()
        return self.separator.cost < cost

    def _repair(self, start: Fixings) -> bool:
        """Takes the first design that meets the cuts, and swaps until it works."""
        self.separator.best()
        with account("dives"):
            guess = first_guess(self.separator, start, self.separator.cost)
        budget = self.separator.cost * (1 - tuning.LEAST_SAVING)
        return guess is not None and swap_and_trim(self.separator, guess, budget, self._random)
