"""Which heuristic runs next, and from where. The one that has wasted the least work goes first."""

from collections.abc import Callable, Sequence

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats
from orgdt.checks.checker import Checker
from orgdt.grid.design import Design
from orgdt.grid.kinds import DEVICES
from orgdt.runtime.work import account, work_done
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.dive import dive, first_guess
from orgdt.search.heuristics.estimating import EstimatingSeparator
from orgdt.search.heuristics.neighbourhood import shaken
from orgdt.search.heuristics.swapping import Ending, swap
from orgdt.search.heuristics.trim import trim
from orgdt.search.master.space import FREE, Fixings
from orgdt.search.record import Record


class Heuristics:
    def __init__(self, store: CutStore, checker: Checker, record: Record) -> None:
        self.separator = EstimatingSeparator(store, checker, record)
        self._space, self._record, self._random = store.space, record, np.random.default_rng(tuning.SEED)
        self._devices = store.space.of_kinds(DEVICES)
        self._savings = [tuning.MOST_SAVING, tuning.NEXT_SAVING]  # that the next swaps aim at, without devices and with
        self._node: Fixings | None = None
        dives = tuning.GUESSED_DIVE_SHARE if self.separator.guessing else 1.0
        self._shares: dict[Callable[[Floats], object], float] = {
            self._swap: tuning.SWAP_SHARE,
            self._dive_near: dives,
            self._dive_from_the_tree: dives,
        }
        if self._devices.any():
            self._shares[self._swap_devices_too] = tuning.DEVICE_SWAP_SHARE
        self._until_confirming = self._until_forgetting = 0.0  # in the work of steps
        self._wasted = dict.fromkeys(self._shares, 0.0)

    def begin(self, starts: Sequence[Design]) -> None:
        """A first design from each of `starts`, or else from nothing."""
        for start in [self._space.keeping(one) for one in starts] or [self._space.all_free()]:
            # Rounding tends to buy a device for each sliver that a design lacks, where one more line would do for all.
            plain = self._without(start, self._devices)
            if not (self._record.finished or self._repair(plain) or self._dive(plain, 0)) and self._devices.any():
                self.separator.devices = True
                self.separator.master.forget_estimates()
                self._dive(start, 0)
        if self.separator.guessing:
            self._confirm()

    def _confirm(self) -> None:
        """Tests the linear flow's best design by the quick flow, and adds to it until it works."""
        separator, began = self.separator, work_done()
        if separator.cost == self._record.cost or (guess := separator.guess) is None:
            if self._until_forgetting <= 0:  # estimates pile up until they hide every cheaper design
                separator.master.forget_estimates()
                self._until_forgetting = tuning.FRUITLESS_WORK
            return
        separator.guess, separator.guessing = None, False
        start = self._without(self._space.keeping(self._space.investment.design(guess)), self._devices)
        with account("dives"):
            dive(separator, start, self._record.cost, 0, least_megawatts=guess[self._space.megawatts])
        separator.guessing, self._until_forgetting = True, tuning.FRUITLESS_WORK
        self._until_confirming = tuning.GUESSING_SHARE * (work_done() - began)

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
        began, cost, self._node = work_done(), self.separator.cost, best_node
        heuristic, best = min(self._wasted, key=self._wasted.__getitem__), self.separator.best()
        if best is None:
            self.separator.master.forget_estimates()
            self._dive_from_the_tree(np.zeros(self._space.width))
        else:
            heuristic(best)
        charged = tuning.WINNERS_CHARGE if self.separator.cost < cost * (1 - tuning.LEAST_SAVING) else 1.0
        self._wasted[heuristic] += (charged * (work_done() - began) + tuning.LEAST_STEP_WORK) / self._shares[heuristic]
        self._until_confirming -= work_done() - began
        self._until_forgetting -= work_done() - began
        if self.separator.guessing and self._until_confirming <= 0:
            self._confirm()
        return self.separator.cost < cost

    def _repair(self, start: Fixings) -> bool:
        """Takes the first design that meets the cuts, and swaps until it works."""
        self.separator.best()
        with account("dives"):
            guess = first_guess(self.separator, start, self.separator.cost)
        budget = self.separator.cost * (1 - tuning.LEAST_SAVING)
        return guess is not None and self._swap_and_trim(guess, budget)

    def _swap(self, best: Floats, devices: bool = False) -> None:
        cost, saving, self.separator.devices = self.separator.cost, self._savings[devices], devices
        self._swap_and_trim(best, max(cost * (1 - saving), (cost + self._record.bound) / 2))
        saving = min(max(2 * (1 - self.separator.cost / cost), saving / 2), 2 * saving)
        self._savings[devices] = tuning.NEXT_SAVING if saving < tuning.LEAST_SAVING else min(saving, tuning.MOST_SAVING)

    def _swap_and_trim(self, start: Floats, budget: float) -> bool:
        found = swap(self.separator, start, budget, self._random) is Ending.FOUND
        if found and (best := self.separator.best()) is not None:
            with account("swaps"):
                trim(self.separator, best)
        return found

    def _swap_devices_too(self, best: Floats) -> None:
        self._swap(best, devices=True)

    def _dive_near(self, best: Floats) -> None:
        start = shaken(self._space, best, self._random, self._random.uniform(*tuning.SHARE_OPEN))
        self._dive(self._perhaps_without_new_devices(start, best), tuning.RESTARTS)

    def _dive_from_the_tree(self, best: Floats) -> None:
        start = self._space.all_free()
        if self._node is not None:
            start[self._node == 1] = 1
        self._dive(self._perhaps_without_new_devices(start, best), tuning.RESTARTS)

    def _dive(self, start: Fixings, restarts: int) -> bool:
        with account("dives") as tally:
            cost = self.separator.cost
            self.separator.best()
            if (design := dive(self.separator, start, cost, restarts)) is not None:
                trim(self.separator, design)
            tally.found += self.separator.cost < cost
        return design is not None

    def _perhaps_without_new_devices(self, start: Fixings, best: Floats) -> Fixings:
        self.separator.devices = self._random.random() > tuning.WITHOUT_DEVICES
        return start if self.separator.devices else self._without(start, self._devices & (best == 0))

    def _without(self, fixings: Fixings, columns: Bools) -> Fixings:
        return np.where(columns & (fixings == FREE), 0, fixings).astype(np.int8)
