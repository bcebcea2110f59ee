"""A local search over one scenario's switching, compensation and dark islands, for a state that works."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.ac import ac_solver_name, recover
from orgdt.ac.quick_flow import Start
from orgdt.checks.operating import states
from orgdt.checks.operating.trial import Trial, try_state
from orgdt.checks.operation import Operation
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.study import Study
from orgdt.runtime.clock import check_deadline, seconds_until


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one search leaves for the next in the same scenario."""

    point: Start | None = None
    choices: states.Choices | None = None


class Switching:
    """`best` is the trial of least violation so far. Each method returns whether there is an `operation` yet."""

    def __init__(self, study: Study, freedom: Freedom, start: WarmStart, deadline: float) -> None:
        self.study, self.freedom, self.deadline, self._start = study, freedom, deadline, start
        network = study.network
        self._least_gain, self._least_promise = tuning.switching_thresholds(study.least_loss)
        first = states.all_on(network, freedom) if start.choices is None else start.choices.applied_to(network, freedom)
        self._tried = {states.state_key(first)}
        self.best = try_state(study, freedom, first, start.point)
        self.operation = self.best.operation() if self.best.works else None

    @property
    def warm_start(self) -> WarmStart:
        """The choices are those of the last state that worked."""
        point = self.best.start or self._start.point
        if self.operation is None:
            return WarmStart(point, self._start.choices)
        return WarmStart(point, states.Choices.of(self.study.network, self.freedom, self.operation.topology))

    def attempt(self, topologies: Iterable[Topology]) -> bool:
        for topology in topologies:
            if self.operation is None and (key := states.state_key(topology)) not in self._tried:
                check_deadline(self.deadline)
                self._tried.add(key)
                trial = self.trial(self.freedom, topology)
                if trial.works or trial.violation < self.best.violation * (1 - self._least_gain):
                    self.best, self.operation = trial, trial.operation() if trial.works else None
        return self.operation is not None

    def trial(self, freedom: Freedom, topology: Topology) -> Trial:
        return try_state(self.study, freedom, topology, self.best.start)

    def descend(self, breadth: int) -> bool:
        """Takes one step at a time for as long as one helps. It tries up to `breadth` lines from each state."""
        self.attempt([states.all_on(self.study.network, self.freedom)])
        for _ in range(tuning.MOST_SWITCHING_STEPS):
            origin = self.best
            if self.operation is not None or not any(
                self.attempt([step]) or self.best is not origin for step in self._steps(origin, breadth)
            ):
                break
        return self.operation is not None

    def restart(self) -> bool:
        """Hands the best state to AC recovery, which goes on to the end: from flat voltages, then from random ones."""
        study, topology = self.study, self.best.topology
        attempts: list[tuple[str, int | None]] = [(ac_solver_name(), seed) for seed in (None, 1, 2)]
        if ac_solver_name() == "ipopt":
            attempts.append(("scipy", None))
        for solver, seed in attempts:
            if self.operation is None:
                check_deadline(self.deadline)
                seconds = seconds_until(self.deadline)
                found = recover(study, self.freedom, topology, seconds=seconds, seed=seed, solver=solver, retries=0)
                if found.point is not None and found.point.meets_service:
                    self.operation = Operation.recovered(study.network, topology, found)
        return self.operation is not None

    def _steps(self, trial: Trial, breadth: int) -> Iterator[Topology]:
        network, freedom, state, gains = self.study.network, self.freedom, trial.topology, trial.gains
        # Often a small island cannot absorb its own line charging, and is better left dark.
        yield from states.with_islands_dark(network, state, state.lit if gains is None else gains.strained)[
            : 1 + breadth
        ]
        count = network.line_count
        allowed = np.concatenate((freedom.usable(network) & freedom.may_open, freedom.may_compensate & state.on))
        # Without multipliers, line charging is the likeliest reason that a state cannot be run.
        promise = np.tile(network.charging, 2) if gains is None else np.concatenate((gains.toggle, gains.compensate))
        if gains is not None and breadth < tuning.THOROUGH_BREADTH:
            allowed &= promise > self._least_promise * trial.violation
        for step in sorted(np.flatnonzero(allowed).tolist(), key=lambda one: -promise[one])[:breadth]:
            if step < count:
                yield states.with_line_toggled(network, freedom, state, step)
            else:
                yield states.with_compensation_toggled(state, step - count)
