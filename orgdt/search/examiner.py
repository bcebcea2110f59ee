"""Tests one freedom, and turns a failure into rows that rule out as much as they can.

More freedom never hurts. So a failing freedom is grown, an entry at a time, for as long as it still fails; whatever
is then still absent must supply what is missing. Each step that is kept has a Benders row that proves it.
"""

from __future__ import annotations

import pickle
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.clock import after, check_deadline
from orgdt.conic.backend import backend_name
from orgdt.formulation.freedom import Layout
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.study import Study
from orgdt.search.guess import pass_quickly, pass_under_ac
from orgdt.search.operate import Leaf, Operation, Refutation, branch_and_bound, refute_without_angles
from orgdt.search.requirements import Alternatives, Requirement
from orgdt.search.screen import TRACE, Branch, Screen

QUICK = 0  # as a number of nodes: a test that tries one state under AC, and may leave the question open
_QUICK_DC_NODES = 20
_SWITCHED_NODES = 300
_FEW_BUSES = 40  # up to here, branching without angles takes no longer than an AC recovery that fails
_SCREEN_ROUNDS, _GROWTH_ROUNDS, _REPLAY_ROUNDS = 8, 3, 15
_FIRST_PATIENCE = 3  # rounds without a shortfall, after which a design goes on to its exact test
_MOST_GROWTH_TESTS = 40
_HOPELESS = 3  # an entry that promises this many times the deficit is taken to cure it, untested
_MOST_REPLAYED_LEAVES = 60
_GENERATION_MARGIN = 0.01  # per unit; a row that a sliver of generation meets is a weak one


@dataclass(frozen=True, eq=False)
class Question:
    """Is this flat freedom enough? On failure it is grown through the entries of `growth`, in order."""

    freedom: Floats
    growth: Ints
    exact: bool
    seconds: float
    nodes: float = np.inf
    learn: bool = True  # whether strong rows are worth their time
    scenario: int = 0  # only a hint, for warm starts


@dataclass(frozen=True, eq=False)
class Answer:
    """With neither an operation nor a lesson, the question is left open."""

    operation: Operation | None = None
    lessons: tuple[Alternatives, ...] = ()


@dataclass(frozen=True, eq=False)
class _Case:
    """One branch of a proof of failure, with the screen that can argue it again, if there is one."""

    branch: Branch
    requirement: Requirement
    screen: Screen | None
    trace: float = TRACE


class Examiner:
    def __init__(self, study: Study, most: Floats) -> None:
        self._study, self._most, self._layout = study, most, Layout.of(study.network)

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self._study, self._most, angles=False)

    @cached_property
    def _angle_screen(self) -> Screen:
        return Screen(self._study, self._most, angles=True)

    def answer(self, question: Question) -> Answer:
        freedom, deadline = question.freedom, after(question.seconds)
        whole = not (freedom[self._layout.discrete] % 1).any()
        if whole and (operation := pass_quickly(self._study, freedom)) is not None:
            return Answer(operation=operation)
        switched = self._with_every_switch(question)
        if not question.exact:
            return self._by_screen(switched, _FIRST_PATIENCE, deadline)
        if question.learn and (answer := self._by_screen(switched, _SCREEN_ROUNDS, deadline)).lessons:
            return answer
        if question.nodes == QUICK and self._study.model == "qc":
            return Answer(pass_under_ac(self._study, freedom, deadline) if freedom[self._layout.shift].any() else None)
        if switched is not question:
            answer = self._by_branching(switched, deadline)
            if answer.lessons or (answer.operation and self._allows(freedom, answer.operation)):
                return answer
            if question.learn and (answer := self._by_screen(question, _SCREEN_ROUNDS, deadline)).lessons:
                return answer
        return self._by_branching(question, deadline)

    def _with_every_switch(self, question: Question) -> Question:
        """Switches are cheap and seldom a cure. One proof with them all spares a proof for each subset of them."""
        part, growth = self._layout.open, question.growth
        switches = (part.start <= growth) & (growth < part.stop)
        if not switches.any():
            return question
        freedom = question.freedom.copy()
        freedom[growth[switches]] = 1.0
        return replace(question, freedom=freedom, growth=growth[~switches], nodes=min(question.nodes, _SWITCHED_NODES))

    def _allows(self, freedom: Floats, operation: Operation) -> bool:
        return bool((operation.topology.opened(self._study.network) <= freedom[self._layout.open]).all())

    def _verdict(self, freedom: Floats, nodes: float, deadline: float) -> Operation | Refutation | None:
        """For a freedom that the quick flow has not passed. The full model is the slowest means, so it comes last."""
        study = self._study
        ac_first = study.network.bus_count > _FEW_BUSES
        if ac_first and (operation := pass_under_ac(study, freedom, deadline)):
            return operation
        if study.model == "qc":
            found = refute_without_angles(study, freedom, self._most, deadline, min(nodes, _SWITCHED_NODES))
            if isinstance(found, Refutation):
                return found
            if found is not None and (operation := pass_quickly(study, freedom, found)):
                return operation
            if not ac_first and (operation := pass_under_ac(study, freedom, deadline)):
                return operation
        return branch_and_bound(study, freedom, self._most, deadline, nodes)

    def _by_branching(self, question: Question, deadline: float) -> Answer:
        freedom = question.freedom
        verdict = self._verdict(freedom, question.nodes or _QUICK_DC_NODES, deadline)
        if not isinstance(verdict, Refutation):
            return Answer(operation=verdict)
        replay = question.learn and len(verdict.leaves) <= _MOST_REPLAYED_LEAVES
        proof = [self._replay(freedom, leaf, replay, deadline) for leaf in verdict.leaves]
        return self._teach(question, [case for case in proof if case.requirement.weights.any()], deadline)

    def _by_screen(self, question: Question, patience: int, deadline: float) -> Answer:
        self._screen.turn_to(question.scenario)
        row = self._screen.refute(question.freedom, {}, SHORTFALL_TOLERANCE, _SCREEN_ROUNDS, patience=patience)
        return Answer() if row is None else self._teach(question, [_Case({}, row, self._screen)], deadline)

    def _teach(self, question: Question, proof: list[_Case], deadline: float) -> Answer:
        lessons = [self._lesson(question.freedom, proof)]
        if len(question.growth) and proof:
            lessons.append(self._lesson(*self._grow(question.freedom, proof, question.growth, deadline)))
        return Answer(lessons=tuple(lessons))

    def _replay(self, freedom: Floats, leaf: Leaf, wanted: bool, deadline: float) -> _Case:
        """The exact test sees only the lines that are present. A screen has duals for the absent ones too."""
        check_deadline(deadline)
        deficit = leaf.requirement.deficit(freedom)
        trace = min(TRACE, deficit / 100)
        for name in ("_screen", "_angle_screen") if wanted else ():
            screen = getattr(self, name)
            row = screen.refute(freedom, leaf.branch, max(deficit / 4, SHORTFALL_TOLERANCE / 2), _REPLAY_ROUNDS, trace)
            if row is not None:
                return _Case(leaf.branch, row, screen, trace)
        return _Case(leaf.branch, leaf.requirement, None)

    def _grow(self, freedom: Floats, proof: list[_Case], order: Ints, deadline: float) -> tuple[Floats, list[_Case]]:
        margin = min(case.requirement.deficit(freedom) for case in proof) / 2
        margin = min(margin, _GENERATION_MARGIN if self._most[self._layout.capacity].any() else SHORTFALL_TOLERANCE)
        tests = 0
        for entry in order.tolist():
            check_deadline(deadline)
            if entry >= self._layout.compensate.start and not freedom[entry % self._layout.close.stop]:
                continue  # a device without its line
            grown, argued = freedom.copy(), list[_Case]()
            grown[entry] = 1.0
            # The weakest case is the likeliest to give way.
            for case in sorted(proof, key=lambda case: case.requirement.deficit(grown)):
                if case.requirement.deficit(grown) > margin:
                    argued.append(case)
                    continue
                hopeless = case.requirement.weights[entry] > _HOPELESS * case.requirement.deficit(freedom)
                if case.screen is None or hopeless or tests >= _MOST_GROWTH_TESTS:
                    break
                tests += 1
                row = case.screen.refute(grown, case.branch, margin, _GROWTH_ROUNDS, case.trace)
                if row is None:
                    break
                argued.append(replace(case, requirement=row))
            else:
                freedom, proof = grown, argued
        return freedom, proof

    def _lesson(self, freedom: Floats, proof: list[_Case]) -> Alternatives:
        if len(proof) == 1:
            return (proof[0].requirement,)
        return tuple(case.requirement.beyond(freedom[self._layout.discrete] > 0.999) for case in proof)


class ExaminerKey:
    """What a worker needs in order to make an `Examiner` once, and to keep its LPs warm between questions."""

    def __init__(self, study: Study, most: Floats) -> None:
        self._payload = pickle.dumps((study.without_scenarios(), most, backend_name()))

    def answer(self, question: Question) -> Answer:
        return _examiner(self._payload).answer(question)


@lru_cache(maxsize=1)
def _examiner(payload: bytes) -> Examiner:
    study, most, _ = pickle.loads(payload)
    return Examiner(study, most)
