"""A round of Algorithm 1 as a MILP over the design alone, in the solver's own branch-and-bound.

A scenario of the subset enters through rows: wherever the MILP's design fails it, its tangent-cut LP proves so, and the
proof is a cut. Rows that are known already, or that need no LP, are taken from any scenario. They are all valid for the
whole study, and so is the MILP's bound.
"""

from collections.abc import Callable

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.checker import Checker
from orgdt.checks.operation import Operation
from orgdt.conic.linear import Limits
from orgdt.conic.milp import BranchAndBound
from orgdt.conic.rows import Rows
from orgdt.grid.design import Design
from orgdt.grid.result import Cuts
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account
from orgdt.search.cuts.store import CutStore
from orgdt.search.heuristics.swapping import Walk
from orgdt.search.record import Record
from orgdt.search.separation import Separator, Verdict


class RowsFallShort(Exception):
    """The MILP's optimum fails once it is rounded, and no row removes it. It says nothing about feasibility."""


class RowsMilp(Separator):
    def __init__(
        self, store: CutStore, checker: Checker, record: Record, cuts: Cuts, on_step: Callable[[], None]
    ) -> None:
        """It begins with the rows of the root's LP."""
        super().__init__(store, checker, record)
        self._rows, self._lazy, self._on_step = store.rows, cuts == "lazy", on_step
        self._random = np.random.default_rng(tuning.SEED)
        self._subset: list[int] = []
        self._best: tuple[Design, dict[int, Operation]] | None = None  # for the subset
        self._best_cost = np.inf
        for _ in self.root_rounds(screens=False):
            on_step()
        self.by_lp = False

    def solve(self, subset: list[int]) -> tuple[Design, dict[int, Operation]] | None:
        """The optimum for the subset, with an operation for each of its scenarios. None once the gap is closed."""
        self._subset, self._best, self._best_cost = subset, None, np.inf
        milp, record = BranchAndBound(self._lazy_rows if self._lazy else None, bare=True), self.record
        while record.bound < (cutoff := self._cutoff):
            check_deadline(self.deadline)
            form = self.master.form
            outcome = milp.run(form, self._rows.rows, cutoff, Limits(record.gap / 2, self.deadline))
            record.raise_bound(min(outcome.bound, cutoff))
            if (point := outcome.point) is not None:
                verdict = self._verdict(point)
                standing = form is self.master.form and not len(self.master.missed_by(point))
                if verdict is Verdict.UNSETTLED:
                    self.allowance *= 2
                elif standing and form.objective(point) < self._cutoff and outcome.bound > -np.inf:
                    raise RowsFallShort
                if not self._lazy:
                    self._cut_off_neighbours(point)
            self._on_step()
        return None if record.finished else self._best

    @property
    def _cutoff(self) -> float:
        return self.record.cutoff_at(min(self._best_cost, self.record.cost))

    def _verdict(self, point: Floats) -> Verdict:
        design = self.space.rounded(point)
        if len(self.master.missed_by(design)):
            return Verdict.CUT_OFF
        # No design that is dearer than the subset's best needs a test.
        return Verdict.PASSED if self.space.form.objective(design) >= self._best_cost else self.settle(design)

    def _lazy_rows(self, point: Floats) -> Rows | None:
        """A failure that needs new columns ends the run, and so does one that is not settled."""
        verdict, missed = self._verdict(point), self.master.missed_by(point[: self.space.width])
        return missed if len(missed) or verdict is Verdict.PASSED else None

    def _cut_off_neighbours(self, point: Floats) -> None:
        """Each design within the cutoff must be ruled out in the end, and swaps find many for the price of one MILP."""
        space = self.space
        walk = Walk(space, space.rounded(point), True, np.zeros(len(space.sites)), self._random)
        with account("swaps"):
            while walk.moves < tuning.swap_moves(self._buses) and walk.settle(self._cutoff, tuning.SWAP_PATIENCE):
                check_deadline(self.deadline)
                passed = self._verdict(design := walk.point()) is Verdict.PASSED
                if passed or not (len(missed := self.master.missed_by(design)) and walk.add_rows(missed)):
                    return

    def _to_pass(self) -> list[int]:
        return [scenario for scenario in self.checker.hardest_first if scenario in self._subset]

    def _accept(self, design: Floats, operations: tuple[Operation, ...]) -> None:
        self._best = self.space.investment.design(design), dict(zip(sorted(self._subset), operations, strict=True))
        self._best_cost = self.space.form.objective(design)
