"""Checks a design against all the scenarios, hardest first, remembering what has worked."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import Cut, Disjunction
from orgdt.checks.ladder import NO_ENTRIES, Depth, Effort, Outcome, SharedLadder, Subproblem
from orgdt.checks.operating.states import Choices
from orgdt.checks.operating.switching import WarmStart
from orgdt.checks.operating.witnesses import Witnesses
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import unflatten
from orgdt.grid.study import Study
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.executors import Executor

ForSale = Callable[[int, Floats], Ints]  # from a scenario and its flat freedom, to `Subproblem.for_sale`


@dataclass(frozen=True, eq=False)
class Failure:
    """Without cuts the scenario was only not shown to work."""

    scenario: int
    cuts: tuple[Disjunction, ...]
    estimates: tuple[Cut, ...] = ()


def nothing_for_sale(scenario: int, freedom: Floats) -> Ints:
    return NO_ENTRIES


class Checker:
    """Each method takes the flat freedom of every scenario, one row each."""

    def __init__(self, study: Study, most: Floats, executor: Executor, deadline: float) -> None:
        self._study, self._most, self.executor, self.deadline = study, most, executor, deadline
        self._ladder, self._witnesses = SharedLadder(study, most), Witnesses(study.network, len(study.stages))
        self._starts = [WarmStart()] * len(study.stages)
        self._screened: set[bytes] = set()
        self._first: Checker | None = None
        self.under_ac = False
        self.hardest_first: list[int] = np.argsort(-study.damage.extent, kind="stable").tolist()

    def for_ac(self) -> "Checker":
        """One that passes only exact AC points, and shares what this one remembers.

        Whatever works under AC works under `qc`. That does not hold of `dc`, whose bound covers only the designs that
        pass it. So a design for a `dc` study must pass both.
        """
        if self._study.model == "qc":
            other = copy(self)
        else:
            other = Checker(replace(self._study, model="qc"), self._most, self.executor, self.deadline)
            other._first, other.hardest_first = self, self.hardest_first
        other.under_ac = True
        return other

    def screen(self, freedoms: Floats, effort: Effort, for_sale: ForSale, among: Sequence[int]) -> list[Failure]:
        """Stops at the first scenario that is refuted. Finding none proves nothing. The freedom may be fractional."""
        if len(self._screened) > tuning.MOST_SCREENED:
            self._screened.clear()
        failures: list[Failure] = []
        fresh = (one for one in list(among) if freedom_key(freedoms[one]) not in self._screened)
        for scenario, outcome in self._outcomes(freedoms, fresh, effort, for_sale, lambda: bool(failures)):
            if outcome.cuts:
                failures.append(self._failure(scenario, outcome))
            elif outcome.operation is None:
                self._screened.add(freedom_key(freedoms[scenario]))
        return failures

    def settle(
        self,
        freedoms: Floats,
        effort: Effort,
        for_sale: ForSale = nothing_for_sale,
        enough: int = 1,
        among: Sequence[int] | None = None,
    ) -> tuple[tuple[Operation, ...], list[Failure]]:
        """A passing operation for every scenario, or each of `among`, in order of their numbers.

        Otherwise it gives failures, and stops once it has `enough` of them.
        """
        if self._first is not None:
            exact = replace(effort, depth=Depth.EXACT, nodes=min(effort.nodes, tuning.QUICK_NODES), strong=True)
            if failures := self._first.settle(freedoms, exact, for_sale, among=among)[1]:
                return (), failures
        operations, failures = dict[int, Operation](), []
        order = iter(list(self.hardest_first if among is None else among))
        for scenario, outcome in self._outcomes(freedoms, order, effort, for_sale, lambda: len(failures) >= enough):
            if outcome.operation is None:
                failures.append(self._failure(scenario, outcome))
            else:
                operations[scenario] = outcome.operation
        return () if failures else tuple(operations[scenario] for scenario in sorted(operations)), failures

    def remember(self, freedoms: Floats, operations: Sequence[Operation]) -> None:
        """Takes in operations that have passed elsewhere, one for each scenario."""
        network = self._study.network
        for scenario, (freedom, operation) in enumerate(zip(freedoms, operations, strict=True)):
            self.suggest(scenario, Choices.of(network, unflatten(network, freedom), operation.topology))
            if operation.dispatch is not None or not self.under_ac:
                self._witnesses.add(freedom, operation)

    def suggest(self, scenario: int, choices: Choices) -> None:
        """The switching that the scenario's next test begins with."""
        self._starts[scenario] = replace(self._starts[scenario], choices=choices)

    def promote(self, scenario: int) -> None:
        self.hardest_first.remove(scenario)
        self.hardest_first.insert(0, scenario)

    def _outcomes(
        self, freedoms: Floats, order: Iterator[int], effort: Effort, for_sale: ForSale, done: Callable[[], bool]
    ) -> Iterator[tuple[int, Outcome]]:
        recalled: list[tuple[int, Outcome]] = []

        def tasks() -> Iterator[tuple[int, tuple[Subproblem]]]:
            for scenario in order:
                if done():
                    return
                freedom = freedoms[scenario]
                if (witness := self._witnesses.find(freedom, self.under_ac)) is not None:
                    recalled.append((scenario, Outcome(witness)))
                    continue
                check_deadline(self.deadline)
                entries = for_sale(scenario, freedom) if effort.lift or effort.estimate else NO_ENTRIES
                seconds, start = seconds_until(self.deadline), self._starts[scenario]
                yield scenario, (Subproblem(freedom, effort, self.under_ac, entries, seconds, scenario, start),)

        for scenario, outcome in self.executor.run_in_order(self._ladder.solve, tasks()):
            if outcome.start is not None:
                self._keep_start(scenario, outcome.start)
            if outcome.operation is not None:
                self._witnesses.add(freedoms[scenario], outcome.operation)
            yield scenario, outcome
        yield from recalled

    def _keep_start(self, scenario: int, start: WarmStart) -> None:
        """Any scenario's point is a better start than flat voltages, so those that have none borrow it."""
        if self._starts[scenario].point is None:
            self._starts[:] = [one if one.point else replace(one, point=start.point) for one in self._starts]
        self._starts[scenario] = start

    def _failure(self, scenario: int, outcome: Outcome) -> Failure:
        self.promote(scenario)
        return Failure(scenario, outcome.cuts, outcome.estimates)


def freedom_key(freedom: Floats) -> bytes:
    return hashlib.blake2b(freedom.tobytes(), digest_size=16).digest()
