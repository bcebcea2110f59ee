"""What each of a plan's designs loses in drawn storms, by verified points or by the linear flow's guess.

A storm's row has the dollars that each design loses, then the MWh, and then the repair bills among those dollars.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.checks.checker import freedom_key
from orgdt.checks.operating.linear import LinearFlow
from orgdt.checks.operation import Operation
from orgdt.errors import OrgdtError, SolverError
from orgdt.formulation.freedom import flatten
from orgdt.grid.bills import Bills
from orgdt.grid.design import Design
from orgdt.grid.drawing import Hazard, Storm
from orgdt.grid.operation import Freedom
from orgdt.grid.per_unit import highest_value
from orgdt.grid.result import Stop
from orgdt.grid.study import Study
from orgdt.jobs.operating_job import OperatingJob, StormOperated, storms_done
from orgdt.jobs.scenario_results import lost_by_bus
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.resident import Resident
from orgdt.runtime.supervisor import Job, Send, Supervisor
from orgdt.runtime.workers import Workers

_BUSES_IN_HAND = 2_000_000  # of the AC points of the storms that are operated together
_GUESSES_A_TASK = 250  # each task lays the grid out again, which takes as long as fifty flows
_GUESSES_A_POINT = 10_000  # in choosing the number of workers

_Keep = Callable[[Floats], None]  # takes the next storm's row


class FreshLosses:
    """Keeps only the rows, once for each kind of storm. Once stopped, it does no more, and gives only the first."""

    def __init__(
        self,
        study: Study,
        hazard: Hazard,
        designs: tuple[Design, ...],
        workers: Workers,
        deadline: float,
        on_progress: Callable[[int], None],
    ) -> None:
        self._study, self._hazard, self._designs = study, hazard, designs
        self._workers, self._deadline, self._on_progress = workers, deadline, on_progress
        self._supervisor, self._done = Supervisor(), 0
        self._verified, self._guessed = dict[Hashable, Floats](), dict[Hashable, Floats]()
        self.stopped_by: Stop | None = None
        self.error: OrgdtError | None = None
        self.ac_solver: str | None = None

    def close(self) -> None:
        self._supervisor.close()

    def operate(self, storms: Sequence[Storm]) -> Floats:
        rows = self._rows(storms, self._verified, self._operate, lambda count: self._on_progress(self._done + count))
        self._done += len(rows)
        return rows

    def guess(self, storms: Sequence[Storm]) -> Floats:
        return self._rows(storms, self._guessed, self._guess, lambda _: self._on_progress(self._done))

    def _rows(
        self,
        storms: Sequence[Storm],
        known: dict[Hashable, Floats],
        find: Callable[[list[Storm], _Keep], None],
        on_count: Callable[[int], None],
    ) -> Floats:
        rows, kinds = list[Floats](), list(map(self._hazard.likeness, storms))
        new = {kind: storm for kind, storm in zip(kinds, storms, strict=True) if kind not in known}
        due = iter(new)

        def catch_up() -> None:
            while len(rows) < len(kinds) and kinds[len(rows)] in known:
                rows.append(known[kinds[len(rows)]])
            on_count(len(rows))

        def keep(row: Floats) -> None:
            known[next(due)] = row
            catch_up()

        try:
            catch_up()
            if new and self.stopped_by is None:
                find(list(new.values()), keep)
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"
        except OrgdtError as crash:
            self.stopped_by, self.error = "solver_error", crash
        except (MemoryError, OSError) as crash:
            cause = str(crash) or "out of memory"
            self.stopped_by, self.error = "solver_error", SolverError(f"the run could not go on: {cause}")
        return np.reshape(rows, (-1, 3 * len(self._designs)))

    def _operate(self, storms: list[Storm], keep: _Keep) -> None:
        size = max(_BUSES_IN_HAND // (self._study.network.bus_count * len(self._designs)), 1)
        for start in range(0, len(storms), size):
            if self.stopped_by is None:
                self._operate_together(_with_storms(self._study, self._hazard, storms[start : start + size]), keep)

    def _operate_together(self, study: Study, keep: _Keep) -> None:
        totals, prices, hourly = _bills(study, self._designs), _prices(study), list[Floats]()

        def receive(message: SolverChosen | StormOperated) -> None:
            if isinstance(message, SolverChosen):
                self.ac_solver = message.name
                return
            stage, like = study.stages[len(hourly)], message.like
            hourly.append(_hourly(study, len(hourly), message.operations, prices) if like is None else hourly[like])
            totals[stage.scenario] += stage.hours * hourly[-1]
            if storms_done(study, len(hourly)) > stage.scenario:
                keep(totals[stage.scenario])

        job = OperatingJob(study, self._designs, self._workers, self._deadline)
        self._run(job, receive, lambda: len(hourly) == len(study.stages))

    def _guess(self, storms: list[Storm], keep: _Keep) -> None:
        rows: list[Floats] = []

        def receive(row: Floats) -> None:
            rows.append(row)
            keep(row)

        job = _GuessingJob(self._study, storms, self._designs, self._workers, self._deadline)
        self._run(job, receive, lambda: len(rows) == len(storms))

    def _run(self, job: Job, receive: Send, finished: Callable[[], bool]) -> None:
        stop = self._supervisor.run(job, receive, self._deadline + KILL_GRACE)
        self.stopped_by = stop if not finished() or stop == "interrupt" else None


@dataclass(frozen=True)
class _GuessingJob:
    """Sends each storm's row in turn."""

    study: Study
    storms: list[Storm]
    designs: tuple[Design, ...]
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        guesser, storms = Resident(_Guesser, self.study, self.designs), self.storms
        tasks = ((at, (guesser, storms[at : at + _GUESSES_A_TASK])) for at in range(0, len(storms), _GUESSES_A_TASK))
        work = self.study.network.bus_count * len(storms) * len(self.designs) / _GUESSES_A_POINT
        with self.workers.open(work, most=64) as executor:
            for _, rows in executor.run_in_order(_guess, tasks):
                for row in rows:
                    send(row)
                check_deadline(self.deadline)


class _Guesser:
    def __init__(self, study: Study, designs: tuple[Design, ...]) -> None:
        self._study, self._designs = study, designs
        self._hazard, self._flow = Hazard(study.instance), LinearFlow.standing_in_for(study)

    def rows(self, storms: list[Storm]) -> Floats:
        study = _with_storms(self._study, self._hazard, storms)
        totals, prices, found = _bills(study, self._designs), _prices(study), dict[bytes, Operation]()
        for number, stage in enumerate(study.stages):
            operations = []
            for design in self._designs:
                freedom = Freedom.of(study, design, study.damage[number])
                if (key := freedom_key(flatten(freedom))) not in found:
                    found[key] = self._flow.solve(freedom).operation()
                operations.append(found[key])
            totals[stage.scenario] += stage.hours * _hourly(study, number, operations, prices)
        return totals


def _guess(guesser: Resident[_Guesser], storms: list[Storm]) -> Floats:
    return guesser.here().rows(storms)


def _with_storms(study: Study, hazard: Hazard, storms: Sequence[Storm]) -> Study:
    scenarios = tuple(replace(hazard.scenario(one, str(at)), event=None) for at, one in enumerate(storms))
    return replace(study, instance=replace(study.instance, scenarios=scenarios, events=(), storm_paths=()))


def _bills(study: Study, designs: Sequence[Design]) -> Floats:
    """The rows, before any load is lost."""
    bills = np.array(list(map(Bills(study).of, designs))).T
    return np.hstack((bills, 0 * bills, bills))


def _prices(study: Study) -> Floats:
    """Of a MWh, by bus."""
    return study.network.worth * highest_value(study.instance)


def _hourly(study: Study, stage: int, operations: Sequence[Operation], prices: Floats) -> Floats:
    """What each hour of the stage adds to its storm's row."""
    network = study.network.under(study.damage.conditions[stage])
    lost = np.array([lost_by_bus(network, one) for one in operations])
    return np.concatenate((lost @ prices, lost.sum(axis=1), np.zeros(len(lost))))
