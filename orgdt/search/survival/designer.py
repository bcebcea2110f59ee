"""Proposes designs for a survival target. Nothing here is a claim: each design must then pass a test (`claims.py`).

A small grid is searched by cuts. A larger one is searched by the linear flow, and then by cuts too if that flow proves
a poor guide to AC, or if a required scenario does not pass.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.checks.checker import Checker
from orgdt.checks.cut import Cut
from orgdt.checks.ladder import Depth, Effort
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import flatten
from orgdt.grid.design import Design
from orgdt.grid.drawing import Stream
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.runtime.executors import Executor
from orgdt.search.survival.by_cuts import CutSearch
from orgdt.search.survival.by_flows import FlowSearch
from orgdt.search.survival.moves import Moves
from orgdt.search.survival.pace import Pace
from orgdt.search.survival.sample import Sample, required_scenarios
from orgdt.search.survival.strains import Gauge

logger = logging.getLogger(__name__)

_COMPARED, _CALM_FAVOUR = 60, 0.1  # storms on each side of the linear flow's verdict; and beside a storm's strain
_MOST_MISSED = 0.08  # of all storms, that it may pass wrongly and still be the guide
_CONFIRMED = (0.7, 2.0)  # the comparison is too small to be trusted further
_MISLED = 2.5  # times the share that the linear flow expects to fail
_REVISION_SHARE = 0.25  # of the first search's work
_TIGHTENING = (0.5, 0.9)
_NO_REQUIRED_ONE = 1 - 1e-9  # a share that may fail


@dataclass(frozen=True, eq=False)
class Proposal:
    design: Design
    failing: float  # the share of its own storms that the search sees fail
    operations: tuple[Operation, ...] | None  # of the required scenarios; None unless they all pass


class Designer:
    def __init__(
        self,
        study: Study,
        stream: Stream,
        pace: Pace,
        executor: Executor,
        deadline: float,
        on_design: Callable[[Design], None],
    ) -> None:
        self._study, self._stream, self._pace, self._on_design = study, stream, pace, on_design
        self._executor, self._deadline, self._required = executor, deadline, required_scenarios(study)
        self._moves, self._small = Moves(study), study.network.bus_count <= tuning.SMALL_GRID
        self._flows: FlowSearch | None = None
        self._missed: float | None = None  # the share of storms that the linear flow passes and AC does not
        self._by_cuts: CutSearch | None = None

    @property
    def cuts(self) -> list[Cut]:
        """The proven ones that it has learnt."""
        return [] if self._by_cuts is None else self._by_cuts.lessons.cuts

    def first(self, start: Design) -> Proposal:
        design, pace = self._moves.with_whatever_is_free(start), self._pace
        return self._propose(design, pace.allowed, pace.search_work, pace.checks)

    def revised(self, last: Proposal, failing: float, meant: float) -> Proposal:
        """After a test in which the share `failing` did not pass, where the share `meant` was to."""
        allowed = min(last.failing, self._pace.allowed) * float(np.clip(meant / max(failing, 1e-9), *_TIGHTENING))
        if self._by_cuts is None and not self._small and failing > _MISLED * max(last.failing, meant):
            self._by_cuts = self._cut_search(last.design, self._pace.sample_storms)
        work = _REVISION_SHARE * self._pace.search_work
        return self._propose(last.design, allowed or self._pace.allowed / 2, work, 2 * self._pace.checks, again=True)

    def operations(self, design: Design) -> tuple[Operation, ...] | None:
        """Of the required scenarios, if they all pass."""
        return self._cut_search(design, 1).required_operations(design) if self._required else ()

    def _propose(self, design: Design, allowed: float, work: float, checks: int, again: bool = False) -> Proposal:
        storms = self._pace.sample_storms
        if self._by_cuts is None and not self._small:
            flows = self._flows = self._flows or self._flow_search(design)
            flows.run(allowed, storms, work, not again and self._moves.cost(design) <= self._floor(), self._compare)
            design = flows.design
            if again or (self._missed or 0.0) <= _MOST_MISSED:
                if not self._required:
                    return Proposal(design, flows.failing, ())
                search = self._cut_search(design, 1)
                return Proposal(search.run(design, _NO_REQUIRED_ONE, 0, work)[0], flows.failing, search.operations)
        self._by_cuts = search = self._by_cuts or self._cut_search(design, storms)
        return Proposal(*search.run(design, allowed, checks, work), search.operations)

    def _floor(self) -> float:
        return self._moves.cost(self._study.committed)

    def _flow_search(self, design: Design) -> FlowSearch:
        gauge = Gauge(self._study, self._moves.prices, self._executor, self._deadline)
        sample = Sample(self._study, self._stream, self._required)
        return FlowSearch(self._moves, sample, gauge, design, self._on_design)

    def _cut_search(self, design: Design, storms: int) -> CutSearch:
        """On a larger grid it only adds to the design, since it could not afford to learn why each upgrade is there."""
        sample = Sample(self._study, self._stream, self._required)
        sample.grow_to(min(storms, self._pace.dense_storms))
        moves = self._moves if self._small else Moves(replace(self._study, committed=design))
        return CutSearch(moves, sample, self._executor, self._deadline, self._on_design)

    def _compare(self) -> None:
        """Once, the quick AC flow is tried on some storms that the linear flow fails, and on some that it passes.

        Among those it favours the strained ones, where the linear flow is likeliest to be wrong.
        """
        flows, random = self._flows, np.random.default_rng(tuning.SEED)
        if flows is None or self._missed is not None or self._study.model == "dc":
            return
        fails, weights = flows.levels > 1, flows.sample.weights.copy()
        weights[: len(self._required)] = 0.0
        found = []
        for among, favour in ((fails, np.ones(len(fails))), (~fails, _CALM_FAVOUR + flows.levels)):
            chances = weights * among * favour
            drawn = random.choice(len(fails), _COMPARED, p=chances / chances.sum()) if chances.any() else np.arange(0)
            failed = np.isin(drawn, self._failed_under_ac(flows, np.unique(drawn).tolist()))
            found.append(float(chances.sum() * (failed / favour[drawn]).sum() / _COMPARED))
        self._missed, guessed = found[1], float(weights @ fails)
        flows.confirmed = float(np.clip(sum(found) / guessed, *_CONFIRMED)) if guessed else 1.0
        shares = (100 * one for one in (guessed, *found))
        logger.debug(
            "The linear flow fails %.1f%% of the storms. The quick flow fails %.1f%% among those and %.1f%% more.",
            *shares,
        )

    def _failed_under_ac(self, flows: FlowSearch, storms: list[int]) -> list[int]:
        if not storms:
            return []
        study = flows.sample.as_study(storms)
        freedoms = np.array([flatten(Freedom.of(study, flows.design, study.damage[at])) for at in range(len(storms))])
        checker = Checker(study, freedoms.max(axis=0), self._executor, self._deadline).for_ac()
        failures = checker.settle(freedoms, Effort(Depth.FLOW, tuning.QUICK_BREADTH), enough=len(storms))[1]
        return [storms[one.scenario] for one in failures]
