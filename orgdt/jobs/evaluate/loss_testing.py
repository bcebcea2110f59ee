"""Finds a design's loss in each of many storms, beside the loss with no upgrades."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from orgdt.errors import SolverError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Losses, RepairOrder
from orgdt.grid.instance import Scenario
from orgdt.grid.loss_sampling import LossSample
from orgdt.grid.plan import ScenarioLoss
from orgdt.grid.result import Stop
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.jobs.evaluate.crew_job import CrewJob, StormRestored
from orgdt.jobs.operating import Operated, operate_designs
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE
from orgdt.runtime.clock import seconds_until
from orgdt.runtime.supervisor import supervise
from orgdt.runtime.workers import Workers


@dataclass(frozen=True)
class StormLoss:
    scenario: Scenario
    baseline: ScenarioLoss
    own: ScenarioLoss
    orders: tuple[RepairOrder, ...] = ()  # with few crews: the design's, and then the baseline's

    @property
    def dollars(self) -> tuple[float, float]:
        return self.baseline.loss, self.own.loss


@dataclass
class Operator:
    """Once it has been stopped, it does no more."""

    study: Study
    design: Design
    workers: Workers
    deadline: float
    on_progress: Callable[[int], None]
    crews: int | None = None
    stopped_by: Stop | None = None
    error: SolverError | None = None  # what stopped it, where that was a crash
    ac_solver: str | None = None
    _bills_avoided: list[float] = field(default_factory=list)  # in each storm that is done

    @property
    def done(self) -> int:
        return len(self._bills_avoided)

    def operate(self, storms: Sequence[Scenario]) -> list[StormLoss]:
        """Only the first of them, if it is stopped."""
        if self.stopped_by is not None:
            return []
        bare = tuple(replace(one, event=None) for one in storms)
        study = replace(self.study, instance=replace(self.study.instance, scenarios=bare, events=()))
        designs = self.design, Design()
        if self.crews is None:
            seconds, orders = seconds_until(self.deadline), list[tuple[RepairOrder, ...]]([()] * len(storms))
            run = operate_designs(study, designs, time_limit=seconds, workers=self.workers, on_progress=self._count)
        else:
            priced = replace(study, model="qc").for_least_loss()
            run, orders = self._restore(CrewJob(priced, designs, self.crews, self.workers, self.deadline))
        self.stopped_by, self.error, self.ac_solver = run.stopped_by, run.error, run.ac_solver or self.ac_solver
        own, baseline = run.losses
        done = list(map(StormLoss, storms, baseline, own, orders))
        self._bills_avoided += [(one.baseline.repair_cost or 0.0) - (one.own.repair_cost or 0.0) for one in done]
        return done

    def _count(self, more: int) -> None:
        self.on_progress(self.done + more)

    def _restore(self, job: CrewJob) -> tuple[Operated, list[tuple[RepairOrder, ...]]]:
        done, solver, error = list[StormRestored](), None, None

        def receive(message: SolverChosen | StormRestored) -> None:
            nonlocal solver
            if isinstance(message, SolverChosen):
                solver = message.name
            else:
                done.append(message)
                self._count(len(done))

        try:
            stop = supervise(job, receive, self.deadline + KILL_GRACE)
        except SolverError as crash:
            stop, error = "solver_error", crash
        stop = stop if error is not None or len(done) < len(job.study.instance.scenarios) else None
        losses = tuple(tuple(one.losses[at] for one in done) for at in range(len(job.designs)))
        return Operated(losses, stop, error, solver), [one.orders for one in done]

    def losses(
        self, risk: Risk, sample: LossSample, rates: dict[str, float], kept: Sequence[StormLoss], confidence: float
    ) -> Losses:
        """The sample has the storms that are done, in the same order. `rates` are those of its events."""
        risks = dict.fromkeys([risk, Risk("expected")]) if sample.per_year.any() else ()
        return Losses(
            risk=str(risk),
            estimates=tuple(sample.estimate(one, 1, confidence) for one in risks),
            confidence=confidence,
            stopped_by=self.stopped_by,
            events=sample.by_event(rates, 1, confidence),
            scenarios=tuple(one.own for one in kept),
            baseline_scenarios=tuple(one.baseline for one in kept),
            avoided_repairs=float(sample.per_year @ self._bills_avoided),
            crews=self.crews,
            orders=tuple(one.orders[0] for one in kept if one.orders),
            baseline_orders=tuple(one.orders[1] for one in kept if one.orders),
        )
