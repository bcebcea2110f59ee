"""`solve` with a survival target: the checks of its arguments, the run, and the result."""

import logging
import math
import os
import time
from collections.abc import Callable
from dataclasses import replace

from orgdt.errors import InputError, OrgdtError
from orgdt.grid.defeats import defeats
from orgdt.grid.design import Design
from orgdt.grid.drawing import Hazard, check_seed, with_drawn
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.result import Progress, Result, ScenarioResult, Settings, Status, Stop, relative_gap
from orgdt.grid.study import Study
from orgdt.grid.survival import Survival, check_confidence
from orgdt.grid.validation import check_events
from orgdt.io.files import PathLike, check_writable
from orgdt.io.survival_checkpoint_file import read_survival_checkpoint, survival_fingerprint, write_survival_checkpoint
from orgdt.jobs.solve.checkpointing import SavingPace
from orgdt.jobs.solve.survival_findings import REACH, Begun, Message, SurvivalFindings, Testing
from orgdt.jobs.solve.survival_job import SurvivalJob, as_result, stream_of
from orgdt.jobs.statistics import statistics_table
from orgdt.runtime.clock import NEVER
from orgdt.runtime.supervisor import supervise
from orgdt.runtime.workers import Workers
from orgdt.search.survival.claims import Target, survival_of
from orgdt.search.survival.pace import Pace, fewest_storms
from orgdt.search.survival.sample import required_scenarios

logger = logging.getLogger(__name__)

_MOST_STORMS = 100_000  # that a flawless design may need in order to show the target
_CLOSING_SECONDS, _KILL_GRACE = 0.5, 0.5


def target_of(instance: Instance, share: float | None, once_in: float | None, confidence: float, seed: int) -> Target:
    """One of `share` and `once_in` is given."""
    if share is not None and once_in is not None:
        raise InputError("give --survive or --once-in, not both: they say the same thing")
    check_confidence(confidence)
    check_seed(seed)
    check_events(instance)
    if once_in is not None:
        per_year = sum(instance.per_year(one) for one in instance.events)
        if not 1 < once_in * per_year < math.inf:
            raise InputError(
                f"a failure once in {once_in:g} years is no target: a storm comes once in {1 / per_year:g} years, so "
                "give a finite number of years above that"
            )
        share = 1 - 1 / (once_in * per_year)
    assert share is not None
    if share == 0:
        raise InputError("a survival target of 0 asks nothing, since any design meets it; give a share such as 0.95")
    if share == 1:
        raise InputError("no number of storms can show a survival of 1; give a share below it, such as 0.99")
    if not 0 < share < 1:
        raise InputError(f"the survival target is {share:g}; it must be a share between 0 and 1, such as 0.95 for 95%")
    target = Target(share=float(share), confidence=float(confidence), seed=int(seed))
    if (storms := fewest_storms(target)) > _MOST_STORMS:
        raise InputError(
            f"a survival of {share:.10g} would take at least {storms:,.0f} storms to show, and the most allowed is "
            f"{_MOST_STORMS:,}; lower the target or the confidence"
        )
    return target


def survival_settings(settings: Settings) -> Settings:
    """A storm passes by a verified AC point under `qc`, and by the model's own under `dc`, whatever was asked."""
    if settings.method != "auto":
        raise InputError(f"the {settings.method} method is for stored scenarios; a survival target needs auto")
    if (settings.model, settings.ac) == ("dc", "certify"):
        raise InputError("under --model dc a survival target is that model's alone; use --model qc to have it under AC")
    if (settings.model, settings.ac) == ("qc", "off"):
        logger.warning("a survival target is always tested under exact AC, unless the model is dc")
    return replace(settings, ac="check" if settings.model == "qc" else "off")


class SurvivalRun:
    def __init__(
        self,
        study: Study,
        settings: Settings,
        target: Target,
        began: float,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self._study, self._settings = study.for_events(), survival_settings(settings)
        self._target, self._began, self._on_progress = target, began, on_progress
        self._hazard, self._history = Hazard(study.instance), list[Progress]()
        self.findings = SurvivalFindings(self._study, target, study.committed.cost(study.instance))
        self.pace = Pace.of(self._study, self._hazard, target, settings.time_limit)
        self._path: PathLike | None = None
        self._sha256, self._saving = "", SavingPace()

    def solve(self, workers: Workers, checkpoint: PathLike | None, start: Design | None) -> Result:
        self.findings.draft = start
        if checkpoint is not None:
            self._resume(checkpoint)
        limit = self._settings.time_limit
        deadline = NEVER if limit is None else self._began + limit - min(_CLOSING_SECONDS, limit / 10)
        job = SurvivalJob(self.findings, self.pace, workers, deadline)
        try:
            return self.result(supervise(job, self._receive, deadline + _KILL_GRACE, self._note_progress))
        except OrgdtError as error:
            error.result = None if self.findings.draft is None else self.result("solver_error")
            raise
        finally:
            self._save()
            logger.debug("%s", statistics_table(self.findings.spent.accounts if self.findings.spent else {}))

    def result(self, stop: Stop | None = None) -> Result:
        findings, instance = self.findings, self._study.instance
        status: Status
        if findings.unreachable is not None:
            status, trial, design = "infeasible", findings.trials.get(REACH), None
            required = findings.unreachable.required
        else:
            trial = findings.best
            design, required = (findings.draft, ()) if trial is None else (trial.test.design, trial.required)
            status = "no_design" if design is None else "unproven"
        cost = None if design is None else design.cost(instance)
        bound = None if status == "infeasible" else self._bound(cost)
        survival, drawn, records = self._figures(trial)
        if status == "unproven" and survival.low >= self._target.share and self._all_pass(required):
            status = "optimal" if (relative_gap(cost, bound) or 0.0) <= self._settings.gap + 1e-9 else "feasible"
        self._note_progress(final=True)
        names, shown = {one.id for one in required}, with_drawn(instance, drawn)
        kept = (*(one for one in instance.scenarios if one.id in names), *shown.scenarios)
        return Result(
            status=status,
            cost=cost,
            bound=bound,
            seconds=round(time.monotonic() - self._began, 3),
            stopped_by=stop,
            study=replace(self._settings, ac_solver=findings.spent.ac_solver if findings.spent else None),
            design=design,
            survival=survival,
            scenarios=(*required, *records),
            history=tuple(self._history),
            instance=replace(shown, scenarios=kept),
        )

    def _all_pass(self, required: tuple[ScenarioResult, ...]) -> bool:
        verified = self._study.model == "dc" or all(one.ac is not None and one.ac.meets_service for one in required)
        return verified and len(required) == len(required_scenarios(self._study))

    def _bound(self, cost: float | None) -> float:
        """A lower one is as true, and none is of use above the cost."""
        bound = self.findings.bound if cost is None else min(self.findings.bound, cost)
        return bound if bound < math.inf else 0.0

    def _figures(self, trial: Testing | None) -> tuple[Survival, list[Scenario], list[ScenarioResult]]:
        """Failures are the slow storms, so where a test was stopped, the storm that it waited for counts against it."""
        target = self._target
        if trial is None:
            return survival_of(target, 0, 0, 0, 0.0), [], []
        test, tally, of_design = trial.test, trial.tally, trial.test.number != REACH
        waited = bool(of_design and trial.verdicts and not self.findings.is_over(test, *trial.record))
        low = test.low(target, tally["pass"], len(trial.verdicts) + waited) if of_design else 0.0
        survival = survival_of(target, tally["pass"], tally["fail"], tally["not_shown"] + waited, low)
        stream, passes = stream_of(self._hazard, target.seed, test), [one == "pass" for one in trial.verdicts]
        events, lines = defeats(self._study, test.design, stream, passes + [False] * waited)
        taken, drawn, records = {one.id for one in self._study.instance.scenarios}, [], []
        for judged in trial.kept:
            name = f"fresh {judged.storm.number + 1}"
            while name in taken:
                name += "'"
            if judged.evidence is not None and (of_design or judged.verdict == "fail"):
                drawn.append(self._hazard.scenario(judged.storm, name))
                records.append(as_result(self._study, judged.evidence, name))
        return replace(survival, events=events, lines=lines), drawn, records

    def _resume(self, path: PathLike) -> None:
        check_writable(path)
        target = self._target
        self._sha256 = survival_fingerprint(self._study, target.share, target.confidence, target.seed)
        if os.path.exists(path):
            self.findings.restore(read_survival_checkpoint(path, self._study, self._sha256))
            logger.info("Resuming from %s.", path)
        self._path = path

    def _receive(self, message: Message) -> None:
        self.findings.receive(message)
        if isinstance(message, Begun) or self._saving.due:
            self._save()

    def _save(self) -> None:
        if self._path is not None:
            with self._saving.saving():
                write_survival_checkpoint(self.findings.checkpoint(self._sha256, self._bound(None)), self._path)

    def _note_progress(self, final: bool = False) -> None:
        """A design counts as the best only once it has shown the target."""
        shown = self.findings.shown
        cost = None if shown is None else shown.test.design.cost(self._study.instance)
        now = Progress(seconds=round(time.monotonic() - self._began, 3), bound=self._bound(cost), cost=cost)
        if final or not self._history or (now.cost, now.bound) != (self._history[-1].cost, self._history[-1].bound):
            self._history.append(now)
        if self._on_progress is not None:
            self._on_progress(now)
