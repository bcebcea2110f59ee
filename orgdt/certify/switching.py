"""A local search over one scenario's switching, compensation and dark islands, for a state that works under AC."""

from collections.abc import Iterable, Iterator

import numpy as np

from orgdt.ac import ac_solver_name
from orgdt.certify import states
from orgdt.certify.trial import Trial, try_state
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.study import Study

QUICK, THOROUGH = 4, 24  # steps tried from each state, the most promising first
_PROGRESS = 0.98
_MOST_STEPS = 12
_SEEDS = (1, 2)
_MOST_BUSES_FOR_SCIPY = 150


class Switching:
    """`best` is the trial of least violation so far. Each method returns whether it works, and stops once it does."""

    def __init__(self, study: Study, freedom: Freedom, solver: str, deadline: float) -> None:
        self._study, self._freedom, self._solver, self._deadline = study, freedom, solver, deadline
        self._tried: set[bytes] = set()
        self.best = Trial(states.all_on(study.network, freedom), np.inf)

    @property
    def works(self) -> bool:
        return self.best.point is not None

    def attempt(self, topologies: Iterable[Topology]) -> bool:
        for topology in topologies:
            if not self.works and (key := states.state_key(topology)) not in self._tried:
                self._tried.add(key)
                self._solve(topology, self._solver)
        return self.works

    def descend(self, breadth: int) -> bool:
        """Takes one step at a time for as long as one helps."""
        for _ in range(_MOST_STEPS):
            origin = self.best
            if self.works or not any(
                self.attempt([step]) or self.best.violation < _PROGRESS * origin.violation
                for step in self._steps(origin, breadth)
            ):
                break
        return self.works

    def restart(self) -> bool:
        """Solves the best state again from random starts, and with the other solver."""
        attempts: list[tuple[str, int | None]] = [(self._solver, seed) for seed in _SEEDS]
        if self._solver == "ipopt" and self._study.network.bus_count <= _MOST_BUSES_FOR_SCIPY:
            attempts.append(("scipy", None))
        elif self._solver != ac_solver_name():
            attempts.append((ac_solver_name(), None))
        for solver, seed in attempts:
            if not self.works:
                self._solve(self.best.topology, solver, seed)
        return self.works

    def _solve(self, topology: Topology, solver: str, seed: int | None = None) -> None:
        trial = try_state(self._study, self._freedom, topology, solver, self._deadline, seed)
        if trial.point is not None or trial.violation < self.best.violation * (1 - 1e-3):
            self.best = trial

    def _steps(self, trial: Trial, breadth: int) -> Iterator[Topology]:
        network, freedom, state, gains = self._study.network, self._freedom, trial.topology, trial.gains
        count = network.line_count
        allowed = np.concatenate((freedom.may_close & freedom.may_open, freedom.may_compensate & state.on))
        # Without multipliers, line charging is the likeliest reason that a state cannot be run.
        promise = np.tile(network.charging, 2) if gains is None else np.concatenate((gains.toggle, gains.compensate))
        if gains is not None and breadth < THOROUGH:
            allowed &= promise > 0.01 * trial.violation
        for step in sorted(np.flatnonzero(allowed).tolist(), key=lambda one: -promise[one])[:breadth]:
            if step < count:
                yield states.with_line_toggled(network, freedom, state, step)
            else:
                yield states.with_compensation_toggled(state, step - count)
        yield from states.with_an_island_dark(network, state, state.lit if gains is None else gains.strained)[:breadth]
