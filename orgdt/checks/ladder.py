"""The tests of one scenario under one design, cheapest first. Each settles it, or hands it to the next.

1. The transport model refutes it. A search has asked that of its own cuts already, so only `assess` asks it here.
2. The quick flow passes it, with everything on or after a little switching.
3. The screen refutes it: on a region around the trouble, or else on the whole grid.
4. Branch-and-bound over the discrete states refutes it, first without bus angles and then with them, or passes it.
5. Where only an exact AC point will do, wider switching and AC recovery look for one.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np

from orgdt import tuning
from orgdt.ac.point import Dispatch
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import Cut, Disjunction
from orgdt.checks.estimates.cures import Shortage, estimates_for
from orgdt.checks.operating.switching import Switching, WarmStart
from orgdt.checks.operating.trial import least_short_dispatch
from orgdt.checks.operation import Operation
from orgdt.checks.relaxed.branching import Price, Refutation, branch_and_bound, price, refute_without_angles
from orgdt.checks.relaxed.proofs import Prover
from orgdt.checks.relaxed.region import Region, with_neighbours
from orgdt.checks.relaxed.screen import Screen
from orgdt.checks.transport.model import Transport
from orgdt.formulation.freedom import Layout, conditions_of, unflatten
from orgdt.grid.operation import Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.study import Study
from orgdt.runtime.clock import after
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import account, check_work, work_limit

NO_ENTRIES: Ints = np.zeros(0, dtype=int)


class Depth(IntEnum):
    TRANSPORT = 0  # only to assess
    FLOW = 1
    SCREEN = 3
    EXACT = 4


@dataclass(frozen=True)
class Effort:
    """How far down the ladder a subproblem goes. Whatever it leaves unsettled is neither passed nor refuted."""

    depth: Depth
    breadth: int = 0  # of the switching on the first rung
    nodes: float = np.inf
    work: float = np.inf
    strong: bool = False  # strong cuts are worth their time
    lift: bool = False  # and so is lifting them
    estimate: bool = False  # a failure without a proof is to give estimates


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Is this flat freedom enough? Only a screen can refute a fractional one."""

    freedom: Floats
    effort: Effort
    under_ac: bool = False  # only an exact AC point passes
    for_sale: Ints = field(default_factory=lambda: NO_ENTRIES)  # the discrete entries that it lacks, cheapest first
    seconds: float = np.inf
    scenario: int = 0  # only to choose a warm LP
    start: WarmStart = field(default_factory=WarmStart)


@dataclass(frozen=True, eq=False)
class Outcome:
    """An `operation` passes the subproblem, and any of `cuts` refutes it."""

    operation: Operation | None = None
    cuts: tuple[Disjunction, ...] = ()
    estimates: tuple[Cut, ...] = ()
    start: WarmStart | None = None


@dataclass(frozen=True, eq=False)
class Assessment:
    """How far a freedom falls short. With an `operation` it passes, and then only that is set."""

    operation: Operation | None = None
    least_short: float = 0.0  # a proven lower bound on the model's shortfall
    under_model: Operation | None = None  # the best that branch-and-bound found, whether or not it passes
    nearest: Topology | None = None  # the state that came nearest under the quick flow
    dispatch: Dispatch | None = None  # and its point of least shortfall, which has not been verified

    @property
    def refuted(self) -> bool:
        return self.least_short >= SHORTFALL_TOLERANCE


class Ladder:
    """`most` bounds the flat freedom of every design that its cuts must hold for.

    It tests the freedoms that are under the conditions of its study.
    """

    def __init__(self, study: Study, most: Floats) -> None:
        self._study, self._most, self._layout = study, most, Layout.of(study.network)
        self._buses, self._prover = study.network.bus_count, Prover(study, most)
        self._unfinished: dict[bytes, Switching] = {}  # a freedom is often screened first, and settled later

    @cached_property
    def _transport(self) -> Transport:
        return Transport.of(self._study)

    def solve(self, subproblem: Subproblem) -> Outcome:
        effort, freedom, deadline = subproblem.effort, subproblem.freedom, after(subproblem.seconds)
        if (freedom[self._layout.discrete] % 1).any():
            return self._for_any_storm(Outcome(cuts=self._by_screen(self._with_every_switch(subproblem), deadline)))
        search, outcome = self._switching(subproblem, deadline), Outcome()
        with work_limit(effort.work):
            if not search.descend(effort.breadth) and effort.depth > Depth.FLOW:
                outcome = self._by_model(subproblem, search, deadline)
            if outcome.operation is not None and outcome.operation.dispatch is None and subproblem.under_ac:
                passing, outcome = outcome.operation, Outcome()
                if not (search.attempt([passing.topology]) or search.descend(tuning.THOROUGH_BREADTH)):
                    search.restart()
            if effort.estimate and not (search.operation or outcome.operation or outcome.cuts):
                with account("estimates") as tally:
                    outcome = Outcome(estimates=estimates_for(Shortage.of(search), subproblem.for_sale))
                    tally.found += len(outcome.estimates)
        outcome = replace(outcome, operation=search.operation or outcome.operation, start=search.warm_start)
        return self._for_any_storm(outcome)

    def _for_any_storm(self, outcome: Outcome) -> Outcome:
        """Where no freedom is enough, that too is so only under these conditions."""
        if not len(code := self._study.network.code):
            return outcome
        nothing_helps = (Cut(np.zeros(self._layout.size), 1.0, self._layout),)
        cuts = (tuple(cut.only_under(code) for cut in disjunction or nothing_helps) for disjunction in outcome.cuts)
        return replace(outcome, cuts=tuple(cuts))

    def assess(self, subproblem: Subproblem) -> Assessment:
        """For a whole freedom. Unless the effort is `strong`, it ends at the first proof of any shortfall."""
        effort, freedom, deadline = subproblem.effort, subproblem.freedom, after(subproblem.seconds)
        found = Assessment(least_short=self._transport.least_shortfall(freedom))
        if effort.depth == Depth.TRANSPORT or (found.refuted and not effort.strong):
            return found
        search = self._switching(subproblem, deadline)
        with work_limit(effort.work):
            if not search.descend(0 if found.refuted else effort.breadth) and effort.depth > Depth.FLOW:
                if not found.refuted and (cut := self._by_region(search, freedom, freedom)) is not None:
                    found = Assessment(least_short=cut.deficit(freedom))
                if effort.depth == Depth.EXACT and (effort.strong or not found.refuted):
                    check_work(tuning.whole_grid_work(self._buses))
                    priced = price(self._study, freedom, deadline, effort.nodes)
                    found = Assessment(None, max(found.least_short, priced.bound), priced.operation)
                    self._follow(priced, search, subproblem.under_ac)
        passing = found.under_model if found.under_model and found.under_model.passes else None
        if (operation := search.operation or (None if subproblem.under_ac else passing)) is not None:
            return Assessment(operation)
        found, best = replace(found, least_short=0.0) if passing else found, search.best
        if self._study.model != "qc" or (found.refuted and not effort.strong):
            return found
        dispatch = least_short_dispatch(self._study.network, search.freedom, best.topology, best.start)
        return replace(found, nearest=best.topology, dispatch=dispatch)

    def _follow(self, priced: Price, search: Switching, under_ac: bool) -> None:
        """The model's own best state is often one that switching did not reach."""
        if under_ac and not search.attempt([priced.operation.topology]) and priced.operation.passes:
            _ = search.descend(tuning.QUICK_BREADTH) or search.restart()

    def _switching(self, subproblem: Subproblem, deadline: float) -> Switching:
        key, freedom = subproblem.freedom.tobytes(), unflatten(self._study.network, subproblem.freedom)
        search = self._unfinished.pop(key, None) or Switching(self._study, freedom, subproblem.start, deadline)
        search.deadline = deadline
        if search.operation is None:
            self._unfinished[key] = search
            if len(self._unfinished) > tuning.MOST_UNFINISHED:
                del self._unfinished[next(iter(self._unfinished))]
        return search

    def _by_model(self, subproblem: Subproblem, search: Switching, deadline: float) -> Outcome:
        freedom, effort = subproblem.freedom, subproblem.effort
        switched = self._with_every_switch(subproblem)
        if (cut := self._by_region(search, switched.freedom, self._most)) is not None:
            return Outcome(cuts=((cut,),))
        if effort.depth == Depth.SCREEN:
            return Outcome(cuts=self._by_screen(switched, deadline) if self._buses <= tuning.MEDIUM_GRID else ())
        if effort.strong and (cuts := self._by_screen(switched, deadline)):
            return Outcome(cuts=cuts)
        if switched is not subproblem:
            outcome = self._by_branching(switched, deadline)
            opened = None if outcome.operation is None else outcome.operation.topology.opened(self._study.network)
            if outcome.cuts or (opened is not None and (opened <= freedom[self._layout.open]).all()):
                return outcome
            if effort.strong and (cuts := self._by_screen(subproblem, deadline)):
                return Outcome(cuts=cuts)
        return self._by_branching(subproblem, deadline)

    def _with_every_switch(self, subproblem: Subproblem) -> Subproblem:
        """Switches are cheap and seldom a cure. One proof with them all spares a proof for each subset of them."""
        part, for_sale, effort = self._layout.open, subproblem.for_sale, subproblem.effort
        switches = (part.start <= for_sale) & (for_sale < part.stop)
        if not (effort.lift and switches.any()):
            return subproblem
        freedom = subproblem.freedom.copy()
        freedom[for_sale[switches]] = 1.0
        effort = replace(effort, nodes=min(effort.nodes, tuning.SWITCHED_NODES))
        return replace(subproblem, freedom=freedom, for_sale=for_sale[~switches], effort=effort)

    def _by_region(self, search: Switching, freedom: Floats, most: Floats) -> Cut | None:
        """The region is where the quick flow found power dear, and a step beyond."""
        network, gains = self._study.network, search.best.gains
        if gains is None or self._buses <= tuning.SMALL_GRID:
            return None
        dearest = np.argsort(-np.minimum(gains.price.real, 1), kind="stable")[: tuning.MOST_REGION_BUSES]
        inner = np.zeros(self._buses, dtype=bool)
        inner[dearest] = np.abs(gains.price[dearest]) > tuning.REGION_PRICE
        region = Region.of(self._study, with_neighbours(network, inner))
        if 2 * region.network.bus_count > self._buses or not any(row.required for row in region.network.service):
            return None
        with account("screen of a region") as tally:
            screen, rounds = Screen(region, most[region.entries], angles=False), tuning.SCREEN_ROUNDS
            cut = screen.refute(
                freedom[region.entries], {}, SHORTFALL_TOLERANCE, rounds, patience=tuning.REGION_PATIENCE
            )
            tally.found += cut is not None
        return None if cut is None else region.for_the_grid(cut)

    def _by_screen(self, subproblem: Subproblem, deadline: float) -> tuple[Disjunction, ...]:
        check_work(tuning.whole_grid_work(self._buses))
        effort = subproblem.effort
        patience = tuning.SCREEN_ROUNDS if effort.depth == Depth.EXACT else tuning.SCREEN_PATIENCE
        growth = subproblem.for_sale if effort.lift else NO_ENTRIES
        return self._prover.by_screen(subproblem.freedom, growth, subproblem.scenario, patience, deadline)

    def _by_branching(self, subproblem: Subproblem, deadline: float) -> Outcome:
        check_work(tuning.whole_grid_work(self._buses))
        study, freedom, effort = self._study, subproblem.freedom, subproblem.effort
        verdict: Operation | Refutation | Topology | None = None
        if study.model == "qc":
            nodes = min(effort.nodes, tuning.SWITCHED_NODES)
            verdict = refute_without_angles(study, freedom, self._most, deadline, nodes)
        if isinstance(verdict, Topology):
            search = self._switching(subproblem, deadline)
            verdict = search.operation if search.attempt([verdict]) else None
        verdict = verdict or branch_and_bound(study, freedom, self._most, deadline, effort.nodes)
        if not isinstance(verdict, Refutation):
            return Outcome(operation=verdict)
        growth = subproblem.for_sale if effort.lift else NO_ENTRIES
        return Outcome(cuts=self._prover.from_refutation(freedom, growth, verdict, effort.strong, deadline))


class Ladders:
    """A `Ladder` for each of the conditions that have lately been asked about."""

    def __init__(self, study: Study, most: Floats) -> None:
        self.study, self.most = study, most
        self.under = lru_cache(tuning.MOST_WARM_CONDITIONS)(lambda study: Ladder(study, most))


class SharedLadder(Resident[Ladders]):
    """The ladders on each worker, which keep their LPs warm between subproblems."""

    def __init__(self, study: Study, most: Floats | None = None) -> None:
        """Without `most` it gives no cuts, and can only assess."""
        most = np.zeros(Layout.of(study.network).size) if most is None else most
        super().__init__(Ladders, study.without_scenarios(), most)

    @property
    def study(self) -> Study:
        return self.here().study

    def study_for(self, freedom: Floats) -> Study:
        """Under the conditions of that flat freedom."""
        return self.study.under(conditions_of(self.study.network, freedom))

    @property
    def most(self) -> Floats:
        return self.here().most

    def solve(self, subproblem: Subproblem) -> Outcome:
        return self.here().under(self.study_for(subproblem.freedom)).solve(subproblem)

    def assess(self, subproblem: Subproblem) -> Assessment:
        return self.here().under(self.study_for(subproblem.freedom)).assess(subproblem)
