"""The search where exact tests are quick, or the linear flow misleads: the paper's decomposition, carried on.

It seeks the cheapest design under which few enough of the sample's storms break a known row. It then puts to the exact
test the storms that the rows let pass, learns from each that fails, and seeks again.
"""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.checker import Checker
from orgdt.checks.ladder import Depth, Effort
from orgdt.checks.operation import Operation
from orgdt.grid.design import Design
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.executors import Executor
from orgdt.runtime.work import account, work_done
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.master.space import DesignSpace
from orgdt.search.opening import THOROUGH
from orgdt.search.survival.lessons import Lessons
from orgdt.search.survival.moves import Moves
from orgdt.search.survival.sample import Sample

_FIRST_CHECKS, _FAILURES_A_CHECK, _HARD_CHECKS = 24, 3, 8
_SHAKES, _SHAKING_SHARE, _MOST_SHAKEN, _NOISE = 30, 0.05, 3, 0.35
_STORMS_IN_VIEW, _SHORTLIST, _FIRST_BLOCK, _CUT_SET_STORMS = 256, 6, 128, 1000
_MOST_DEFEATS, _MOST_OF_ONE = 4, 0.3  # so that no one storm takes up the search, or the share that is allowed
_OVERTIME = 2.0  # times its work, after which it gives up buying too
_STORM_WORK, _PATIENCE, _DOUBT = 5.0, 0.7, 0.5
_QUICK = Effort(Depth.FLOW, tuning.QUICK_BREADTH)


@dataclass(frozen=True, eq=False)
class _Draft:
    design: Design
    cost: float
    fails: Bools  # by storm


class CutSearch:
    def __init__(
        self, moves: Moves, sample: Sample, executor: Executor, deadline: float, on_design: Callable[[Design], None]
    ) -> None:
        study = sample.as_study()
        self._moves, self._sample, self._deadline, self._on_design = moves, sample, deadline, on_design
        self._space = DesignSpace(study)
        self.lessons = Lessons(self._space)
        checker = Checker(study, self._space.investment.most, executor, deadline)
        self._checker = checker.for_ac() if study.model == "qc" else checker
        small = study.network.bus_count <= tuning.SMALL_GRID
        self._cut_sets = CutSets(study) if small else None
        depth = Depth.EXACT if small or study.model == "dc" else Depth.SCREEN
        self._effort = Effort(depth, tuning.QUICK_BREADTH, tuning.QUICK_NODES, _STORM_WORK, small, small, estimate=True)
        self._random, self._every = np.random.default_rng(0), np.arange(len(sample))
        self._turn = 0  # the drawn storms are checked in turn
        self._defeats = np.zeros(len(sample), dtype=int)  # how often each has failed, where the rows let it pass
        self._allowed, self._trust = 0.0, np.ones(moves.layout.size)
        self._ceiling: Design | None = None  # nothing beyond it is bought
        self._separated: Design | None = None  # the last for which no cut-set was found
        self.operations: tuple[Operation, ...] | None = None  # of the required scenarios, under the last design

    def run(self, design: Design, allowed: float, checks: int, work: float) -> tuple[Design, float]:
        """A design, and the share of the sample that is known to fail under it.

        Since it last sold anything, so many `checks` have been made. It sells only until its `work` is spent.
        """
        began, self._allowed, self._ceiling = work_done(), allowed, None
        draft = self._settled(design, checks, work, _OVERTIME * work)
        # Where cuts are weak, buying alone leaves much that is of no use. What goes can be bought back, but no more.
        if work_done() - began > work and checks and (trimmed := self._trimmed(draft)).cost < draft.cost:
            self._ceiling = draft.design
            draft = self._settled(trimmed.design, checks // 2, 0.0, work)
        return draft.design, self._failing(draft)

    def _trimmed(self, draft: _Draft) -> _Draft:
        """Sells each upgrade, dearest first, without which the storms that once failed pass the exact test."""
        for upgrade in sorted(self._moves.held(draft.design), key=self._moves.cost_of, reverse=True):
            for smaller in map(self._draft, self._moves.reductions_of(draft.design, upgrade)[:1]):
                if self._failing(smaller) <= self._allowed:
                    hard = [one for one in self._checker.hardest_first if self._defeats[one] and not smaller.fails[one]]
                    storms = [*range(self._sample.required), *hard]
                    if not self._checker.settle(self.lessons.freedoms(smaller.design), _QUICK, among=storms)[1]:
                        draft = smaller
        return draft

    def _settled(self, design: Design, checks: int, work: float, most_work: float) -> _Draft:
        began, allowed, settled = work_done(), self._allowed, list[Design]()
        wanted, done = min(_FIRST_CHECKS, checks), 0.0
        before, draft = design, self._repaired(self._draft(design))
        while True:
            self._on_design(draft.design)
            found = np.count_nonzero(self._defeats)
            checked, learnt = self._check(draft, math.ceil(wanted - done))
            # While the checks still find failures as often as is allowed, they get no nearer their end.
            done = max(done + checked - (np.count_nonzero(self._defeats) - found) / allowed * _PATIENCE, 0.0)
            held, spent = draft.design, work_done() - began
            if (wanted == checks and not learnt) or spent > most_work:
                return self._draft(held)
            if learnt and not checked and self._separated == held:
                self._doubt_plants(before, held)
            with account("search among the lessons"):
                before, draft = held, self._repaired(self._draft(held))
                if spent < work and not learnt:
                    settled.append(held)
                    draft = self._shaken(self._pruned(draft), _SHAKING_SHARE * work)
                elif spent < work and draft.design != held:
                    draft = min(self._pruned(draft), *map(self._draft, settled[-2:]), draft, key=self._rank)
            if not self._holds(draft.design, held):
                done = 0.0
            if not learnt:
                wanted = min(checks, 3 * wanted if spent < work else checks)

    def required_operations(self, design: Design) -> tuple[Operation, ...] | None:
        storms, freedoms = range(self._sample.required), self.lessons.freedoms(design)
        operations, failures = self._checker.settle(freedoms, THOROUGH, among=storms)
        return None if failures else operations

    def _check(self, draft: _Draft, count: int) -> tuple[int, bool]:
        """Returns how many storms it has taken in turn, and whether it has learnt anything."""
        design, passing, required = draft.design, np.flatnonzero(~draft.fails), self._sample.required
        self.operations = None
        if self._cut_sets and len(passing) and design != self._separated:
            with account("cut-sets"):
                some = self._random.choice(passing, _CUT_SET_STORMS)
                if self.lessons.add_cuts(self._cut_sets.separate(self.lessons.freedoms(design, some)), design, some):
                    return 0, True
        freedoms, self._separated = self.lessons.freedoms(design), design

        def learns(storms: list[int]) -> bool:
            operations, failures = self._checker.settle(
                freedoms, self._effort, self._space.for_sale, _FAILURES_A_CHECK, storms
            )
            for failure in failures:
                self.lessons.learn(failure, design)
                self._defeats[failure.scenario] += failure.scenario >= required
            if storms == list(range(required)) and self.operations is None and not failures:
                self.operations = operations
            return bool(failures)

        hard = [
            one
            for one in self._checker.hardest_first
            if 0 < self._defeats[one] < _MOST_DEFEATS and not draft.fails[one]
        ]
        if learns([one for one in range(required) if not draft.fails[one]]) or learns(hard[:_HARD_CHECKS]):
            return 0, True
        drawn, taken = len(self._sample) - required, 0
        while taken < min(count, drawn):
            block = required + (self._turn + np.arange(min(_FIRST_CHECKS, drawn))) % drawn
            self._turn, taken = self._turn + len(block), taken + len(block)
            if learns(block[~draft.fails[block]].tolist()):
                return taken, True
        return max(count, taken), False

    def _doubt_plants(self, before: Design, design: Design) -> None:
        """A storm has failed again. A cut is a tangent, which overrates megawatts, so those just bought count less."""
        for one in design:
            if one.kind == "generation" and one.mw > before.generation.get(one.id, 0.0):
                self._trust[self._moves.entry_of(one)] *= _DOUBT

    def _weights(self) -> Floats:
        """A cut seldom tells of all its storm's like, so that storm also stands for those that have not had a turn."""
        seen = min(max(self._turn, 1) / (len(self._sample) - self._sample.required), 1.0)
        weights = self._sample.weights
        return np.maximum(weights, np.minimum(weights / seen, _MOST_OF_ONE * self._allowed) * (self._defeats > 0))

    def _failing(self, draft: _Draft) -> float:
        return float(self._weights() @ draft.fails)

    def _rank(self, draft: _Draft) -> tuple[float, float, float]:
        return max(self._failing(draft), self._allowed), draft.cost, self._failing(draft)

    def _draft(self, design: Design) -> _Draft:
        return _Draft(design, self._moves.cost(design), self.lessons.deficits(design, self._every) > 0)

    def _holds(self, design: Design, other: Design) -> bool:
        """Whether it has all that the other has."""
        instance = self._moves.study.instance
        strengths = {one.place: one.strength(instance) for one in design}
        return all(strengths.get(one.place, -1.0) >= one.strength(instance) for one in other)

    def _shaken(self, best: _Draft, work: float) -> _Draft:
        """Sells a few upgrades at random, buys others in their place, and keeps the outcome if it is cheaper."""
        until = work_done() + work
        for _ in range(_SHAKES):
            design, barred = best.design, set()
            for _ in range(self._random.integers(1, _MOST_SHAKEN + 1)):
                if reductions := list(self._moves.reductions(design)):
                    sold, design = reductions[self._random.integers(len(reductions))]
                    barred.add(self._moves.entry_of(sold))
            if not barred or work_done() > until:
                break
            draft = self._repaired(self._draft(design), list(barred)[: self._random.integers(len(barred)) + 1], _NOISE)
            best = min(best, self._pruned(self._repaired(draft), _NOISE), key=self._rank)
        return best

    def _repaired(self, draft: _Draft, barred: Container[int] = (), noise: float = 0.0) -> _Draft:
        """Buys whatever does most for its price, until few enough fail or nothing helps."""
        design, failing, weights = draft.design, np.flatnonzero(draft.fails), self._weights()
        while (excess := weights[failing].sum() - self._allowed) > 0:
            check_deadline(self._deadline)
            heaviest = failing[np.argsort(-weights[failing], kind="stable")]
            blocks = (heaviest[first:][:_STORMS_IN_VIEW] for first in range(0, len(heaviest), _STORMS_IN_VIEW))
            parts = ((block, weights[block] / weights[block].sum() * weights[failing].sum()) for block in blocks)
            found = (self._best_addition(design, *part, excess, barred, noise) for part in parts)
            if (larger := next((one for one in found if one is not None), None)) is None:
                break
            design, failing = larger, failing[self.lessons.deficits(larger, failing) > 0]
        return draft if design is draft.design else self._draft(design)

    def _best_addition(
        self, design: Design, storms: Ints, weights: Floats, excess: float, barred: Container[int], noise: float
    ) -> Design | None:
        moves, deficits = self._moves, self.lessons.deficits(design, storms)
        typical, held = max(float(np.median(deficits)), 1e-3), moves.cost(design)

        def trouble(deficits: Floats) -> float:
            return float(weights @ ((deficits > 0) + deficits / (deficits + typical))) / 2

        gains = np.bincount(moves.leaders, weights @ self.lessons.cures(design, storms))
        capped = np.where(np.arange(len(gains)) < moves.layout.capacity.start, np.minimum(gains, 2 * excess), gains)
        merits = self._trust * capped / np.maximum(moves.prices, 1e-6) * self._random.lognormal(0, noise, len(gains))
        ranked = np.argsort(-merits, kind="stable")[: np.count_nonzero(merits)].tolist()
        best, best_merit, before = None, 0.0, trouble(deficits)
        for place, entry in enumerate(one for one in ranked if one not in barred):
            if place >= _SHORTLIST and (best is not None or place >= 10 * _SHORTLIST):
                break
            for larger in moves.additions(design, entry):
                if self._ceiling is not None and not self._holds(self._ceiling, larger):
                    continue
                gain = min(before - trouble(self.lessons.deficits(larger, storms)), excess)
                merit = (
                    self._trust[entry] * self._random.lognormal(0, noise) * gain / max(moves.cost(larger) - held, 1e-6)
                )
                if gain > 1e-9 and merit > best_merit:
                    best, best_merit = larger, merit
        return best

    def _pruned(self, draft: _Draft, noise: float = 0.0) -> _Draft:
        """Sells what the allowed share has room for, the dearest first."""
        weights, moves = self._weights(), self._moves
        for upgrade in sorted(
            moves.held(draft.design), key=lambda one: -moves.cost_of(one) * self._random.lognormal(0, 2 * noise)
        ):
            check_deadline(self._deadline)
            for smaller in moves.reductions_of(draft.design, upgrade):
                room, fails = max(self._allowed - self._failing(draft), 0.0), draft.fails.copy()
                storms = self._sample.reached_by(draft.design, smaller)
                storms, size = storms[~fails[storms]], _FIRST_BLOCK
                while len(storms) and room >= 0:
                    block, storms, size = storms[:size], storms[size:], 4 * size
                    fails[block] = self.lessons.deficits(smaller, block, since=draft.design) > 0
                    room -= float(weights[block] @ fails[block])
                if room >= 0:
                    draft = _Draft(smaller, moves.cost(smaller), fails)
                    break
        return draft
