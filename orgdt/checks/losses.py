"""The least loss of one scenario under one freedom: operations bound it from above, and cuts from below.

The study must be one `for_least_loss`. A loss is in per unit of load of the highest value. For a cut, the loss is at
least its deficit.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np

from orgdt import tuning
from orgdt.ac import ac_solver_name, recover
from orgdt.ac.point import Dispatch
from orgdt.ac.recovery import verified
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.checks.estimates.excess import excess_estimate
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.operating import states
from orgdt.checks.operating.linear import LinearFlow, switched
from orgdt.checks.operating.switching import Switching, WarmStart
from orgdt.checks.operating.trial import Trial, completed, try_state
from orgdt.checks.operation import Operation
from orgdt.checks.relaxed.branching import least_loss
from orgdt.checks.relaxed.loss_screen import LossScreen
from orgdt.checks.relaxed.price_cut import price_cut
from orgdt.checks.transport.model import Transport
from orgdt.formulation.freedom import unflatten
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.study import Study
from orgdt.runtime.clock import after, check_deadline, seconds_until
from orgdt.runtime.work import account, check_work, work_limit


class Finish(IntEnum):
    """How far the search for an operation goes."""

    REACHED = 1  # an operation, verified if it is under AC
    POLISHED = 2  # wider switching, and then AC recovery


class Proof(IntEnum):
    """The means of bounding a loss."""

    SCREEN = 0
    ANGLES = 1  # the screen with bus angles
    BRANCHING = 2
    PRICES = 3  # of the linear flow, in place of those three on a large grid under `dc`


@dataclass(frozen=True, eq=False)
class Request:
    freedom: Floats
    finish: Finish
    start: WarmStart = field(default_factory=WarmStart)
    changeable: Ints | None = None  # the discrete entries that a design can change; given, they get an estimate
    hints: tuple[Topology, ...] = ()
    seconds: float = np.inf
    devices: bool = False  # the design has switches or FACTS devices
    searched: bool = False  # the choices of `start` are the end of a search at this very freedom


@dataclass(frozen=True, eq=False)
class Run:
    loss: float
    operation: Operation
    start: WarmStart
    estimate: Cut | None = None  # of the loss beyond the transport model's


@dataclass(frozen=True, eq=False)
class Question:
    """How small can the loss be at `freedom`? The answer's cut holds for the scenario's range of freedom."""

    freedom: Floats  # only a screen takes a fractional one
    proof: Proof
    scenario: int
    least: Floats
    most: Floats
    rounds: int  # of a screen
    work: float = np.inf
    seconds: float = np.inf


@dataclass(frozen=True, eq=False)
class Bounded:
    """Both are None where the work ran out."""

    cut: Cut | None = None
    operation: Operation | None = None  # under the model


def loss_of(network: Network, served: Floats) -> float:
    """Zero where it is only round-off. The network must be under the conditions of the storm."""
    loss = float(network.worth @ np.maximum(network.load_p - served, 0))
    return loss * (loss > tuning.LEAST_LOSS)


def blackout(network: Network) -> Operation:
    """It is always allowed, under either model and under AC."""
    off, nothing = np.zeros(network.line_count, dtype=bool), np.zeros(network.bus_count)
    by_bus = dict.fromkeys(("vm", "va", "gen_p", "gen_q", "served_p", "served_q", "shunt_on"), nothing)
    dispatch = Dispatch(**by_bus, phase_shift=off * 0.0, link_p=np.zeros(len(network.links)))
    return _operation(network, Topology(off, off, nothing > 0), dispatch)


def operate(shared: SharedLadder, request: Request) -> Run:
    return _tests(shared, request.freedom).operate(request)


def bound(shared: SharedLadder, question: Question) -> Bounded:
    with work_limit(question.work):
        return _tests(shared, question.freedom).bound(question)
    return Bounded()


class _LossTests:
    def __init__(self, study: Study, most: Floats) -> None:
        self._study, self._network, self._most = study, study.network, most
        self._screens: dict[tuple[Proof, int], LossScreen] = {}

    @cached_property
    def _transport(self) -> Transport:
        return Transport.of(self._study)

    @cached_property
    def _linear(self) -> LinearFlow:
        return LinearFlow(self._network)

    @cached_property
    def _guide(self) -> LinearFlow:
        return LinearFlow.standing_in_for(self._study)

    def operate(self, request: Request) -> Run:
        if self._study.model == "dc" and self._network.bus_count > tuning.MEDIUM_GRID:
            return self._by_linear_flow(request)
        network, deadline = self._network, after(request.seconds)
        freedom, polish = unflatten(network, request.freedom), request.finish == Finish.POLISHED
        search = Switching(self._study, freedom, self._first_start(request, freedom), deadline)
        search.attempt(request.hints)
        if polish or not request.searched:
            search.descend(tuning.loss_breadth(network.bus_count, polish, request.devices))
        best, estimate = search.best, None
        start = WarmStart(best.start or request.start.point, states.Choices.of(network, freedom, best.topology))
        operation = self._reached(freedom, best, polish, deadline)
        loss = loss_of(network, operation.served)
        if request.changeable is not None:
            with account("estimates"):
                estimate = excess_estimate(self._transport, best, loss, request.changeable)
        return Run(loss, operation, start, estimate)

    def _first_start(self, request: Request, freedom: Freedom) -> WarmStart:
        """On a large grid the linear flow does the switching, since it tries ten states in a tenth of one AC flow."""
        if self._network.bus_count <= tuning.MEDIUM_GRID or request.start.choices is not None:
            return request.start
        with account("linear flow"):
            point = switched(plain := self._guide.solve(freedom), tuning.LINEAR_SWITCHING[0])
        worthwhile = point.total < tuning.WORTH_SWITCHING * plain.total
        return replace(request.start, choices=point.choices if worthwhile else None)

    def _by_linear_flow(self, request: Request) -> Run:
        freedom = unflatten(self._network, request.freedom)
        with account("linear flow"):
            point = self._linear.solve(freedom, request.start.choices)
            point = switched(point, tuning.LINEAR_SWITCHING[request.finish == Finish.POLISHED])
        start = WarmStart(choices=states.Choices.of(self._network, freedom, point.topology))
        return Run(point.total, point.operation(), start)

    def _reached(self, freedom: Freedom, trial: Trial, polish: bool, deadline: float) -> Operation:
        """Islands that cannot be balanced are darkened, until there is a point."""
        network = self._network
        while trial.topology.lit.any():
            check_deadline(deadline)
            state = trial.topology
            strained = trial.gains.strained if trial.gains is not None and trial.gains.strained.any() else state.lit
            darker = states.with_islands_dark(network, state, strained)
            if found := self._points(freedom, trial, polish, not darker, deadline):
                best = _operation(network, state, min(found, key=lambda one: loss_of(network, one.served_p)))
                return best if self._study.model == "qc" else replace(best, dispatch=None)
            check_deadline(deadline)  # or a solve that was cut short would count as a blackout
            state = darker[0] if darker else states.with_main_island_dark(network, state)
            trial = try_state(self._study, freedom, state, trial.start)
        return blackout(network)

    def _points(self, freedom: Freedom, trial: Trial, polish: bool, last: bool, deadline: float) -> list[Dispatch]:
        """A flow that does not settle shows nothing, so at the `last` chance before a blackout both solvers try."""
        study, state, large = self._study, trial.topology, self._network.bus_count > tuning.MEDIUM_GRID
        unsettled = trial.gains is None
        near = None if large and unsettled else completed(trial)
        if study.model == "dc":
            return [] if near is None else [near]
        found = [] if near is None or verified(study, freedom, state, near).point is None else [near]
        first, second = ("scipy", ac_solver_name()) if large else (ac_solver_name(), "scipy")

        def recovered(solver: str) -> list[Dispatch]:
            point = recover(study, freedom, state, seconds=seconds_until(deadline), solver=solver, near=near).dispatch
            return [] if point is None else [point]

        if (not found and (last or unsettled)) if large else (polish or not found):
            found += recovered(first)
        return found or (recovered(second) if last and second != first else [])

    def bound(self, question: Question) -> Bounded:
        if question.proof == Proof.PRICES:
            with account("cuts from the linear flow") as tally:
                cut = price_cut(self._linear, question.freedom, question.least, question.most)
                tally.found += cut.need > 0
            return Bounded(cut)
        check_work(tuning.whole_grid_work(self._network.bus_count))
        if question.proof == Proof.BRANCHING:
            return Bounded(*least_loss(self._study, question.freedom, self._most, after(question.seconds)))
        with account("screen") as tally:
            key, screens, angles = (question.proof, question.scenario), self._screens, question.proof == Proof.ANGLES
            if key not in screens:
                while sum(one.size for one in screens.values()) > tuning.MOST_WARM_ROWS:
                    screens.popitem()  # scenarios come round in turn, so the newest is needed last
                screens[key] = LossScreen(self._study, self._transport, question.least, question.most, angles=angles)
            cut = screens[key].cut(question.freedom, question.rounds)
            tally.found += cut.need > 0
        return Bounded(cut)


def _operation(network: Network, state: Topology, dispatch: Dispatch) -> Operation:
    missed = [max(row.required - dispatch.served_p[row.buses].sum(), 0) * row.weight for row in network.service]
    return Operation(state, np.array(missed), dispatch.served_p, dispatch)


def _tests(shared: SharedLadder, flat: Floats) -> _LossTests:
    return _tests_of(shared, shared.study_for(flat))


@lru_cache(tuning.MOST_WARM_CONDITIONS)
def _tests_of(shared: SharedLadder, study: Study) -> _LossTests:
    return _LossTests(study, shared.most)
