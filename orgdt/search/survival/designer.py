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

_COMPARED, _MOST_MISJUDGED = 24, 2  # storms that the linear flow passes, and how many of them AC may fail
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
            flows.run(allowed, storms, work, afresh=not again and self._moves.cost(design) <= self._floor())
            design = flows.design
            if again or self._agrees(flows):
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

    def _agrees(self, flows: FlowSearch) -> bool:
        """Whether the quick AC flow passes nearly all of a few storms that the linear flow passes."""
        storms = [one for one in np.flatnonzero(flows.levels <= 1).tolist() if one >= len(self._required)][:_COMPARED]
        if self._study.model == "dc" or not storms:
            return True
        study = flows.sample.as_study(storms)
        freedoms = np.array([flatten(Freedom.of(study, flows.design, study.damage[at])) for at in range(len(storms))])
        checker = Checker(study, freedoms.max(axis=0), self._executor, self._deadline).for_ac()
        failures = checker.settle(freedoms, Effort(Depth.FLOW, tuning.QUICK_BREADTH), enough=len(storms))[1]
        logger.debug("The quick flow failed %d of %d storms that the linear flow passed.", len(failures), len(storms))
        return len(failures) <= _MOST_MISJUDGED * len(storms) / _COMPARED
