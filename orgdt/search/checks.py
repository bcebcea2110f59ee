"""Checks a design against all the scenarios, hardest first, remembering what has worked."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.clock import check_deadline, seconds_until
from orgdt.executors import Executor
from orgdt.formulation.freedom import Layout
from orgdt.grid.study import Study
from orgdt.search.examiner import Answer, ExaminerKey, Question
from orgdt.search.operate import Operation
from orgdt.search.requirements import Alternatives

_MOST_WITNESSES = 2000
_MOST_SCREENED = 200_000

Growth = Callable[[int, Floats], Ints]


@dataclass(frozen=True, eq=False)
class Failure:
    """No lessons means that the scenario was left undecided."""

    scenario: int
    lessons: tuple[Alternatives, ...]


def no_growth(scenario: int, freedom: Floats) -> Ints:
    return np.zeros(0, dtype=int)


class Checks:
    """Each method takes the flat freedom of every scenario, one row each."""

    def __init__(self, study: Study, most: Floats, executor: Executor, deadline: float) -> None:
        self._network, self._layout = study.network, Layout.of(study.network)
        self._examiner, self._executor, self._deadline = ExaminerKey(study, most), executor, deadline
        self._screened: set[bytes] = set()
        self.failures_in_a_row = [0] * len(study.damaged)
        self._witnesses: list[Operation] = []
        self._witness_needs: Floats = np.zeros((0, self._layout.size))
        self.hardest_first: list[int] = np.argsort(-study.damaged.sum(axis=1), kind="stable").tolist()

    def screen(self, freedoms: Floats, growth: Growth = no_growth, among: list[int] | None = None) -> list[Failure]:
        """Stops asking at the first failure. Finding none proves nothing. The freedom may be fractional."""
        failures: list[Failure] = []

        def questions() -> Iterator[tuple[int, tuple[Question]]]:
            for scenario in list(self.hardest_first if among is None else among):
                freedom = freedoms[scenario]
                if failures:
                    return
                if self._key(freedom) not in self._screened and self._witness(freedom) is None:
                    yield (
                        scenario,
                        (Question(freedom, growth(scenario, freedom), False, self._seconds(), scenario=scenario),),
                    )

        if len(self._screened) > _MOST_SCREENED:
            self._screened.clear()
        for scenario, answer in self._ask(questions()):
            if answer.lessons:
                failures.append(self._failure(scenario, answer.lessons))
            elif answer.operation is not None:
                self._remember(freedoms[scenario], answer.operation)
            else:
                self._screened.add(self._key(freedoms[scenario]))
        return failures

    def settle(
        self, freedoms: Floats, growth: Growth = no_growth, nodes: float = np.inf, learn: bool = True
    ) -> tuple[tuple[Operation, ...], list[Failure]]:
        """A passing operation for every scenario, or at least one failure."""
        operations: dict[int, Operation] = {}
        failures: list[Failure] = []

        def questions() -> Iterator[tuple[int, tuple[Question]]]:
            for scenario in list(self.hardest_first):
                freedom = freedoms[scenario]
                if failures:
                    return
                if (witness := self._witness(freedom)) is not None:
                    operations[scenario] = witness
                else:
                    asked = Question(freedom, growth(scenario, freedom), True, self._seconds(), nodes, learn, scenario)
                    yield scenario, (asked,)

        for scenario, answer in self._ask(questions()):
            if answer.operation is None:
                failures.append(self._failure(scenario, answer.lessons))
                self.failures_in_a_row[scenario] += 1
            else:
                operations[scenario], self.failures_in_a_row[scenario] = answer.operation, 0
                self._remember(freedoms[scenario], answer.operation)
        return () if failures else tuple(operations[scenario] for scenario in range(len(freedoms))), failures

    def promote(self, scenario: int) -> None:
        self.hardest_first.remove(scenario)
        self.hardest_first.insert(0, scenario)

    def _ask(self, questions: Iterator[tuple[int, tuple[Question]]]) -> Iterator[tuple[int, Answer]]:
        executor = self._executor if self._executor.ready else Executor()
        return executor.run(self._examiner.answer, questions)

    def _failure(self, scenario: int, lessons: tuple[Alternatives, ...]) -> Failure:
        self.promote(scenario)
        return Failure(scenario, lessons)

    def _remember(self, freedom: Floats, operation: Operation) -> None:
        """An operation serves any scenario, under any design, that has the freedom which it used."""
        network, layout, state = self._network, self._layout, operation.topology
        needs = freedom.copy()
        needs[layout.close], needs[layout.compensate] = state.on, state.compensated
        needs[layout.open] = state.opened(network)
        needs[layout.shift] *= state.on
        self._witnesses = [*self._witnesses, operation][-_MOST_WITNESSES:]
        self._witness_needs = np.vstack((self._witness_needs, needs))[-_MOST_WITNESSES:]

    def _witness(self, freedom: Floats) -> Operation | None:
        fitting = np.flatnonzero((self._witness_needs <= freedom).all(axis=1))
        return self._witnesses[fitting[-1]] if len(fitting) else None

    def _seconds(self) -> float:
        check_deadline(self._deadline)
        return seconds_until(self._deadline)

    def _key(self, freedom: Floats) -> bytes:
        return hashlib.blake2b(freedom.tobytes(), digest_size=16).digest()
