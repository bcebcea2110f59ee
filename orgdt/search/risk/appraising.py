"""Finds the loss of a design in every scenario, remembering each freedom that it has met."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks import losses
from orgdt.checks.checker import freedom_key
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.losses import Finish, Proof, Question, Request, loss_of
from orgdt.checks.operating.states import Choices
from orgdt.checks.operating.switching import WarmStart
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import conditions_of
from orgdt.grid.design import Design
from orgdt.grid.operation import Topology
from orgdt.grid.programme import fits
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.search.master.row_pool import RowPool
from orgdt.search.opening import freedoms_of
from orgdt.search.risk.frontier import Appraisal, Frontier
from orgdt.search.risk.guessing import Guess, Guesses
from orgdt.search.risk.space import WHOLE_LOSS, LossCut, LossSpace
from orgdt.search.usage import used_part


@dataclass(eq=False)
class _Known:
    """About one freedom."""

    finish: int = 0
    loss: float = np.inf  # of `operation`
    operation: Operation | None = None
    model_loss: float = np.inf
    hints: tuple[Topology, ...] = ()  # states that the model favours, and that are yet to be tried under AC
    estimated: bool = False
    choices: Choices | None = None  # of the last search


class Appraiser:
    """With `under_ac` only a verified AC point sets a loss. Otherwise any operation of the model does."""

    def __init__(
        self, space: LossSpace, frontier: Frontier, under_ac: bool, executor: Executor, deadline: float
    ) -> None:
        self.space, self.frontier, self.under_ac, self.deadline = space, frontier, under_ac, deadline
        self._study, self.executor = space.study, executor
        self._ladder = SharedLadder(space.study, space.investment.most)
        self._starts = [WarmStart()] * len(space.study.stages)
        self._known: dict[bytes, _Known] = {}
        self._most_known = max(tuning.MOST_KNOWN_BUSES // space.study.network.bus_count, 4 * len(self._starts))
        self.large = space.study.network.bus_count > tuning.MEDIUM_GRID
        self._uses: dict[Operation, tuple[Floats, Floats]] = {}
        self.estimates = RowPool()  # unproven rows, for the walks
        self.guesses = Guesses(space) if self.large else None
        self._confirmed: set[Guess] = set()

    def consider(self, design: Design) -> None:
        """Offers it to the frontier. On a large grid it waits among the guesses for `confirm`."""
        if self.guesses is None:
            self.appraise(design, estimate=True)
        else:
            self.guesses.offer(design)

    def likeliest(self, budget: float) -> Appraisal | Guess:
        """The design that the heuristics are to beat."""
        if self.guesses is not None:
            return self.guesses.best(budget)
        return [best for at, best in zip(self.frontier.budgets, self.frontier.best, strict=True) if fits(at, budget)][
            -1
        ]

    def estimated_risks(self) -> tuple[float, ...]:
        """Of each budget's best guess, if any of those awaits `confirm`."""
        best = [] if self.guesses is None else list(map(self.guesses.best, self.frontier.budgets))
        return () if self._confirmed.issuperset(best[1:]) else tuple(one.risk for one in best)

    def confirm(self) -> None:
        """Appraises each budget's best guess."""
        if self.guesses is None:
            return
        for guess in map(self.guesses.best, self.frontier.budgets[1:]):
            if guess not in self._confirmed:
                self.appraise(self.guesses.lean(guess))
                self._confirmed.add(guess)

    def appraise(
        self, design: Design, finish: Finish = Finish.REACHED, *, estimate: bool = False, lesser: bool = False
    ) -> Appraisal:
        """It offers as much of the design as its operations use, and returns the whole.

        A design that is `lesser`, a part of one of the best, keeps those of their operations that it still allows.
        """
        study, exposure, known = self._study, self.space.exposure, self._run(design, finish, estimate, lesser)
        operations = tuple(one.operation for one in known if one.operation is not None)
        found, used = np.array([one.loss for one in known]), used_part(study, design, operations, exposure.bills)
        risk, cost = exposure.risk_of(design, found), design.cost(study.instance)
        self.frontier.note_model(cost, exposure.risk_of(design, np.array([one.model_loss for one in known])))
        self.frontier.offer(
            Appraisal(used, used.cost(study.instance), exposure.risk_of(used, found), found, operations)
        )
        return Appraisal(design, cost, risk, found, operations)

    def polish(self, design: Design) -> Appraisal:
        """Each scenario gets every means that suits the grid's size."""
        if not (self.large or self.under_ac):
            freedoms = freedoms_of(self._study, design)
            list(self.bounds(freedoms, range(len(freedoms)), Proof.BRANCHING, tuning.FIRST_ALLOWANCE))
        return self.appraise(design, Finish.POLISHED)

    def risk_of_part(self, part: Design, best: Appraisal) -> float:
        """For a part of one of the best designs. On a large grid it rests on the change in the linear flow's losses."""
        if self.guesses is None:
            return self.appraise(part, lesser=True).risk
        check_deadline(self.deadline)
        change = self.guesses.losses(part) - self.guesses.losses(best.design)
        return self.space.exposure.risk_of(part, np.maximum(best.losses + change, 0))

    def model_losses(self, freedoms: Floats) -> Floats:
        """The least that is known for each row, under the model."""
        return np.array([one.model_loss for one in map(self._entry, freedoms)])

    def bounds(
        self, freedoms: Floats, scenarios: Iterable[int], proof: Proof, work: float, rounds: int = tuning.LOSS_ROUNDS
    ) -> Iterator[LossCut | None]:
        """A cut for each of `scenarios`, or None where its `work` ran out."""

        def tasks() -> Iterator[tuple[int, tuple[object, ...]]]:
            for scenario in scenarios:
                check_deadline(self.deadline)
                least, most = self.space.least_freedom(scenario), self.space.investment.most_freedom(scenario)
                question = Question(
                    freedoms[scenario], proof, scenario, least, most, rounds, work, seconds_until(self.deadline)
                )
                yield scenario, (self._ladder, question)

        for scenario, found in self.executor.run_in_order(losses.bound, tasks()):
            if found.operation is not None:
                self.learn(freedoms[scenario], found.operation)
            yield None if found.cut is None else LossCut(scenario, WHOLE_LOSS, found.cut)

    def learn(self, freedom: Floats, operation: Operation) -> None:
        """Takes an operation under the model. Under AC only its discrete state is of use."""
        known, loss = self._entry(freedom), self._loss(freedom, operation)
        if not self.under_ac:
            self._keep(known, freedom, operation)
        elif loss < min(known.model_loss, known.loss * (1 - tuning.LEAST_LOSS_GAIN)):
            known.hints += (operation.topology,)
        known.model_loss = min(known.model_loss, loss)

    def _run(self, design: Design, finish: Finish, estimate: bool, lesser: bool = False) -> list[_Known]:
        """Every storm's first stage comes before any second, since its operation may leave nothing more to gain."""
        freedoms, stages = freedoms_of(self._study, design), self._study.stages
        known, estimate = [self._entry(freedom) for freedom in freedoms], estimate and not self.large
        asked = set[_Known]()

        def tasks() -> Iterator[tuple[int, tuple[object, ...]]]:
            for scenario in sorted(range(len(stages)), key=lambda at: stages[at].began):
                freedom, one = freedoms[scenario], known[scenario]
                self._carry_on(scenario, freedoms, known)
                if self._borrow(scenario, freedom, one) and lesser:
                    continue
                lacking = one.finish < finish or one.hints or (estimate and not one.estimated)
                if lacking and one.loss > 0 and one not in asked:
                    asked.add(one)
                    check_deadline(self.deadline)
                    changeable = self.space.changeable(scenario) if estimate and not one.estimated else None
                    hints = one.hints + (() if one.operation is None else (one.operation.topology,)) * (
                        one.finish > 0 or not self.large
                    )
                    start, searched = self._starts[scenario], one.choices is not None and not one.hints
                    # On a large grid it takes too many flows to undo another design's choices.
                    start = WarmStart(start.point, one.choices or (None if self.large else start.choices))
                    seconds, devices = seconds_until(self.deadline), bool(design.switch or design.facts)
                    request = Request(freedom, finish, start, changeable, hints, seconds, devices, searched)
                    yield scenario, (self._ladder, request)

        for scenario, run in self.executor.run_in_order(losses.operate, tasks()):
            one = known[scenario]
            one.finish, one.hints, one.estimated = max(one.finish, finish), (), one.estimated or estimate
            one.choices = run.start.choices
            self._keep(one, freedoms[scenario], run.operation)
            if run.estimate is not None:
                self.estimates.add(self.space.estimated_row(scenario, run.estimate))
            if self._starts[scenario].point is None:  # any scenario's point is a better start than flat voltages
                self._starts = [one if one.point else WarmStart(run.start.point) for one in self._starts]
            self._starts[scenario] = run.start
        for scenario in range(len(stages)):
            self._carry_on(scenario, freedoms, known)
        if estimate and asked:  # any estimate that this design belies was wrong
            found = np.array([one.loss for one in known])
            self.estimates.admit(self.space.with_losses(design, found * (1 + tuning.LEAST_LOSS_GAIN)))
        return known

    def _carry_on(self, scenario: int, freedoms: Floats, known: list[_Known]) -> None:
        """A repair only adds to the freedom, so in the same weather a stage can be operated as the one before."""
        stages = self._study.stages
        if scenario and stages[scenario - 1].scenario == stages[scenario].scenario:
            operation = known[scenario - 1].operation
            if operation is not None and (freedoms[scenario - 1] <= freedoms[scenario]).all():
                self._keep(known[scenario], freedoms[scenario], operation)

    def _borrow(self, scenario: int, freedom: Floats, known: _Known) -> bool:
        """An operation of one of the best designs serves any design that leaves it the freedom which it uses.

        True if one does, and that design had at least this freedom, so that no search would do better.
        """
        settled = False
        for best in dict.fromkeys(self.frontier.best):
            if (operation := best.operations[scenario]) not in self._uses:
                self._uses = {one: self._uses[one] for one in self._held() if one in self._uses}
                given = self.space.freedoms(self.space.point_of(best.design), scenario)
                self._uses[operation] = operation.freedom_used(self._study.network, given), given
            used, given = self._uses[operation]
            if (used <= freedom).all():
                self._keep(known, freedom, operation)
                settled |= bool((freedom <= given + 1e-12).all() and operation.topology.lit.any())
        return settled

    def _held(self) -> Sequence[Operation]:
        return [operation for best in self.frontier.best for operation in best.operations]

    def _loss(self, freedom: Floats, operation: Operation) -> float:
        network = self._study.network
        return loss_of(network.under(conditions_of(network, freedom)), operation.served)

    def _keep(self, known: _Known, freedom: Floats, operation: Operation) -> None:
        if (loss := self._loss(freedom, operation)) < known.loss:
            known.loss, known.operation, known.model_loss = loss, operation, min(known.model_loss, loss)

    def _entry(self, freedom: Floats) -> _Known:
        """When there are too many, the one that has gone longest unused makes way."""
        key = freedom_key(freedom)
        known = self._known[key] = self._known.pop(key, _Known())
        if len(self._known) > self._most_known:
            del self._known[next(iter(self._known))]
        return known
