"""Finds a design's loss in each of many storms, beside the loss with no upgrades."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from orgdt.errors import SolverError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Losses
from orgdt.grid.instance import Scenario
from orgdt.grid.loss_sampling import LossSample
from orgdt.grid.plan import ScenarioLoss
from orgdt.grid.result import Stop
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.jobs.operating import operate_designs
from orgdt.runtime.clock import seconds_until
from orgdt.runtime.workers import Workers


@dataclass(frozen=True)
class StormLoss:
    scenario: Scenario
    baseline: ScenarioLoss
    own: ScenarioLoss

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
    done: int = 0
    stopped_by: Stop | None = None
    error: SolverError | None = None  # what stopped it, where that was a crash
    ac_solver: str | None = None

    def operate(self, storms: Sequence[Scenario]) -> list[StormLoss]:
        """Only the first of them, if it is stopped."""
        if self.stopped_by is not None:
            return []
        bare = tuple(replace(one, event=None) for one in storms)
        run = operate_designs(
            replace(self.study, instance=replace(self.study.instance, scenarios=bare, events=())),
            [self.design, Design()],
            time_limit=seconds_until(self.deadline),
            workers=self.workers,
            on_progress=lambda count: self.on_progress(self.done + count),
        )
        self.stopped_by, self.error, self.ac_solver = run.stopped_by, run.error, run.ac_solver or self.ac_solver
        own, baseline = run.losses
        self.done += len(own)
        return list(map(StormLoss, storms, baseline, own))

    def losses(
        self, risk: Risk, sample: LossSample, rates: dict[str, float], kept: Sequence[StormLoss], confidence: float
    ) -> Losses:
        """`rates` are those of the sample's events."""
        risks = dict.fromkeys([risk, Risk("expected")]) if sample.per_year.any() else ()
        return Losses(
            risk=str(risk),
            estimates=tuple(sample.estimate(one, 1, confidence) for one in risks),
            confidence=confidence,
            stopped_by=self.stopped_by,
            events=sample.by_event(rates, 1, confidence),
            scenarios=tuple(one.own for one in kept),
            baseline_scenarios=tuple(one.baseline for one in kept),
        )
