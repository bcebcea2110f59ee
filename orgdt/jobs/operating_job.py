"""The operation of given designs in each of many storms, as a supervised job."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from orgdt import tuning
from orgdt.ac import ac_solver_name
from orgdt.arrays import Floats
from orgdt.checks.checker import freedom_key
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.losses import Finish, Request, Run, loss_of, operate
from orgdt.checks.operating.switching import WarmStart
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import conditions_of, flatten
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.runtime.clock import after, check_deadline, seconds_until
from orgdt.runtime.supervisor import Send
from orgdt.runtime.workers import Workers


@dataclass(frozen=True)
class StormOperated:
    operations: tuple[Operation, ...] = ()  # by design
    like: int | None = None  # or else an earlier stage, which left every design the same freedom


@dataclass(frozen=True)
class OperatingJob:
    """Sends `SolverChosen`, and then a `StormOperated` for each of the study's stages in turn."""

    study: Study  # for the least loss
    designs: tuple[Design, ...]
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        study, ladder, start = self.study, SharedLadder(self.study), WarmStart()
        send(SolverChosen(ac_solver_name()))
        keys = [tuple(map(freedom_key, self._freedoms(scenario))) for scenario in range(len(study.stages))]
        unasked = {key for row in keys for key in row}

        found: dict[bytes, Operation] = {}
        lossless = deque[tuple[Floats, Operation]](maxlen=2 * len(self.designs))  # the latest, and what each uses

        def tasks() -> Iterator[tuple[tuple[bytes, Floats], tuple[object, ...]]]:
            for scenario, row in enumerate(keys):
                for key, freedom in zip(row, self._freedoms(scenario), strict=True):
                    if key in unasked:
                        check_deadline(self.deadline)
                        unasked.remove(key)
                        if known := next((one for used, one in lossless if (used <= freedom).all()), None):
                            found[key] = known
                        else:
                            request = Request(freedom, Finish.POLISHED, start, seconds=seconds_until(self.deadline))
                            yield (key, freedom), (ladder, request)

        first: dict[tuple[bytes, ...], int] = {}
        with self.workers.open(study.network.bus_count * len(unasked) / 5, most=64) as executor:
            # On a large grid another point is no better a start than flat voltages, so no worker need wait its turn.
            chained = study.network.bus_count <= tuning.MEDIUM_GRID
            answers = (executor.run_in_order if chained else executor.run)(_operate, tasks())
            for scenario, row in enumerate(keys):
                while not all(key in found for key in row) and (answer := next(answers, None)):
                    (key, freedom), run = answer
                    found[key] = run.operation
                    if chained:
                        start = replace(start, point=run.start.point or start.point)
                    if not run.loss:
                        lossless.append((run.operation.freedom_used(study.network, freedom), run.operation))
                if (like := first.setdefault(row, scenario)) < scenario:
                    send(StormOperated(like=like))
                else:
                    send(StormOperated(self._pooled(self._freedoms(scenario), [found[key] for key in row])))

    def _freedoms(self, scenario: int) -> list[Floats]:
        return [flatten(Freedom.of(self.study, design, self.study.damage[scenario])) for design in self.designs]

    def _pooled(self, freedoms: list[Floats], operations: list[Operation]) -> tuple[Operation, ...]:
        """Each design takes the best operation that it allows, so that the search's luck favours none of them."""
        network = self.study.network.under(conditions_of(self.study.network, freedoms[0]))
        uses = [one.freedom_used(network, given) for one, given in zip(operations, freedoms, strict=True)]
        choices = (
            [own, *(one for one, used in zip(operations, uses, strict=True) if (used <= freedom).all())]
            for own, freedom in zip(operations, freedoms, strict=True)
        )
        return tuple(min(allowed, key=lambda one: loss_of(network, one.served)) for allowed in choices)


def storms_done(study: Study, stages: int) -> int:
    """Given how many of its stages are."""
    return study.stages[stages].scenario if stages < len(study.stages) else len(study.instance.scenarios)


def _operate(ladder: SharedLadder, request: Request) -> Run:
    deadline = after(request.seconds)
    run = operate(ladder, request)
    check_deadline(deadline)  # a search that the time limit cut short would overstate the loss
    return run
