"""Separation for the heuristics. A design is tested by flows alone, and a failure adds estimates."""

from dataclasses import replace

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.checker import Checker, Failure
from orgdt.checks.cut import Cut
from orgdt.checks.estimates.linear_filter import LinearFilter
from orgdt.checks.ladder import Depth, Effort
from orgdt.search.cuts.store import CutStore
from orgdt.search.master.problem import WHOLE
from orgdt.search.record import Incumbent, Record
from orgdt.search.separation import Separator, Verdict


class EstimatingSeparator(Separator):
    """Its master's optimum bounds nothing."""

    estimating = True

    def __init__(self, store: CutStore, checker: Checker, record: Record) -> None:
        super().__init__(store, checker, record)
        self.effort = Effort(Depth.FLOW, tuning.HEURISTIC_BREADTH, estimate=True)
        self.devices = False  # whether switches, FACTS devices and phase shifters are being considered
        self.failures = 0  # designs that have failed since this was last cleared
        self.tested = 0  # designs, by a flow
        space = self.space
        prices = space.form.cost[space.megawatts] * space.study.network.base_mva
        self._capacity_price = float(prices.min()) if len(prices) else np.inf
        self.site_scores = np.zeros(len(space.sites))  # how much recent estimates have valued generation there
        instance, offers = space.study.instance, space.study.offers
        buses = np.array([instance.bus_index[offers[one].id] for one in space.investment.sites], dtype=int)
        self._site_entries = space.layout.capacity.start + buses
        self._filter = LinearFilter(space.study, checker) if self._buses > tuning.MEDIUM_GRID else None
        self.guessing = self._filter is not None  # the linear flow alone then passes a design, as the `guess`
        self.guess: Floats | None = None
        self._admitted: Incumbent | None = None
        self._best: Floats | None = None

    @property
    def cost(self) -> float:
        """Of the design to beat."""
        return min(self.record.cost, np.inf if self.guess is None else self.space.form.objective(self.guess))

    def best(self) -> Floats | None:
        """The design to beat as a point. No estimate rules out the incumbent once this has been called."""
        if (incumbent := self.record.incumbent) is not self._admitted and incumbent is not None:
            self._admitted, self._best = incumbent, self.space.point_of(incumbent.design)
            self.master.admit(self._best)
            if self._filter is not None:
                self._filter.admit(self.space.freedoms(self._best))
        return self.guess if self.cost < self.record.cost else self._best

    def settle(self, design: Floats) -> Verdict:
        if self.from_pool(design, whole=True) or (self._filter is None and self._by_transport(design)):
            return Verdict.CUT_OFF
        return self._test(design, self.effort, tuning.FAILURES_A_ROUND)

    def works(self, design: Floats, *, despite_estimates: bool = False) -> bool:
        """For a whole point that is not the master's own. If it works, it is on record."""
        if self.pool.unmet(self.space.freedoms(design)):
            return False
        if not despite_estimates and len(self.master.missed_by(design)):
            return False
        return self._test(design, replace(self.effort, breadth=0), 1) is Verdict.PASSED

    def works_after_all(self, design: Floats) -> bool:
        """By the quick flow alone, whatever the estimates and the linear flow say."""
        if self.pool.unmet(freedoms := self.space.freedoms(design)):
            return False
        operations, failures = self.checker.settle(freedoms, replace(self.effort, breadth=0, estimate=False))
        if not failures:
            self._accept(design, operations)
        return not failures

    def _test(self, design: Floats, effort: Effort, enough: int) -> Verdict:
        freedoms, self.tested = self.space.freedoms(design), self.tested + 1
        failures = (
            []
            if self._filter is None
            else self._filter.failures(freedoms, self._for_sale, min(enough, tuning.LINEAR_FAILURES))
        )
        if not failures and self.guessing:
            self.guess = design if self.space.form.objective(design) < self.cost else self.guess
            return Verdict.PASSED
        if failures and effort.breadth and self._by_transport(design, among=[one.scenario for one in failures]):
            return Verdict.CUT_OFF
        if not failures:
            if self._filter is not None:
                self._filter.lend_switching(freedoms)
            operations, failures = self.checker.settle(freedoms, effort, self._for_sale, enough)
            if self._filter is not None:
                self._filter.belie(freedoms, failures)
        if not failures:
            self._accept(design, operations)
            return Verdict.PASSED
        self.failures += 1
        estimates = [(one.scenario, cut) for one in failures for cut in self._estimates(one, freedoms, design)]
        proven = self._add_proofs(design, freedoms, failures)
        return Verdict.CUT_OFF if self._add_rows(estimates, design, proven=False) or proven else Verdict.FAILED

    def _for_sale(self, scenario: int, freedom: Floats) -> Ints:
        entries = self.space.for_sale(scenario, freedom)
        layout = self.space.layout
        return entries if self.devices else entries[(entries < layout.close.stop) | (entries >= layout.light.start)]

    def _estimates(self, failure: Failure, freedoms: Floats, design: Floats) -> list[Cut]:
        """Each asks for a margin, which grows while designs keep failing, so that generation does not creep up."""
        margin = tuning.ESTIMATE_MARGIN * self.space.form.objective(design) / max(self._capacity_price, WHOLE)
        margin *= tuning.MARGIN_GROWTH ** min(self.failures, tuning.MOST_MARGIN_STEPS)
        freedom, best, cuts = freedoms[failure.scenario], self.best(), []
        for cut in failure.estimates[:1]:
            self.site_scores = tuning.SITE_MEMORY * self.site_scores + cut.weights[self._site_entries] ** 2
        for cut in failure.estimates:
            cut = replace(cut, need=cut.need + min(margin, tuning.MOST_MARGIN))
            if best is not None:
                cut = _allowing(cut, freedom, self.space.freedoms(best, [failure.scenario])[0])
            if cut.deficit(freedom) > 0:
                cuts.append(cut.beyond(np.zeros(cut.discrete, dtype=bool)))
        return cuts


def _allowing(cut: Cut, failed: Floats, working: Floats) -> Cut:
    """An estimate that a `working` freedom misses undervalues what that has beyond the `failed` one."""
    missed, more = cut.deficit(working), np.maximum(working - failed, 0)
    if missed <= 0 or not more.any():
        return cut
    worth = cut.weights * (more > 0) if cut.weights @ more > 0 else (more > 0).astype(float)
    added = worth * missed / (worth @ more)
    return Cut(cut.weights + added, cut.need + float(added @ np.minimum(failed, working)), cut.layout)
