"""The search for a survival target, as a supervised job: design, test on fresh storms, revise if need be, and bound."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

from orgdt import tuning
from orgdt.ac import Recovery, ac_solver_name
from orgdt.checks.ladder import Depth, Effort, SharedLadder
from orgdt.checks.operation import Operation
from orgdt.conic.models import check_backend
from orgdt.formulation.freedom import flatten
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.drawing import Hazard, Stream
from orgdt.grid.evaluation import Verdict
from orgdt.grid.operation import Freedom
from orgdt.grid.result import NOT_ASKED_FOR, ScenarioResult
from orgdt.grid.study import Study
from orgdt.jobs.evaluate.storm_test import Judged, StormTest
from orgdt.jobs.evaluate.verdicts import Evidence, judge, serving_most
from orgdt.jobs.scenario_results import scenario_result
from orgdt.jobs.solve.survival_findings import (
    REACH,
    Begun,
    Bounded,
    Drafted,
    Message,
    Served,
    Spent,
    SurvivalFindings,
    Tested,
    Testing,
    Unreachable,
)
from orgdt.jobs.supplying import checked_storm, stored_result
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.runtime.supervisor import Send
from orgdt.runtime.work import accounts_so_far, new_ledger
from orgdt.runtime.workers import Workers
from orgdt.search.survival.bound import bound_by_batches, bounds_by_one_sample
from orgdt.search.survival.claims import BOUND_SHARE, Test, most_survived
from orgdt.search.survival.designer import Designer, Proposal
from orgdt.search.survival.pace import Pace
from orgdt.search.survival.sample import required_scenarios, with_scenarios

logger = logging.getLogger(__name__)

_MOST_TESTS, _LONGEST = 6, 4  # a test may take this many times the storms that were planned
_REACH_STORMS = 0.1  # likewise, the least that measure what can be reached
_STORMS_A_REPORT = 200  # on a large grid
_VERDICTS_A_MESSAGE = 256  # where they come quickly
_PROOF = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.EVALUATION_NODES, tuning.EVALUATION_WORK, strong=True)


@dataclass(frozen=True)
class SurvivalJob:
    known: SurvivalFindings  # from a checkpoint, or else with just the study, which is one for its events
    pace: Pace
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        check_backend()
        work = 0 if self.pace.few else self.known.study.network.bus_count * self.pace.test_storms
        with new_ledger(), self.workers.open(work) as executor:
            run = _Run(self, executor, send)
            try:
                run.run()
            finally:
                run.account()


def stream_of(hazard: Hazard, seed: int, test: Test) -> Stream:
    return hazard.stream(seed, "reach" if test.number == REACH else test.stream_name)


def as_result(study: Study, evidence: Evidence, name: str) -> ScenarioResult:
    record = evidence.record(study)
    return replace(ScenarioResult(**{one.name: getattr(record, one.name) for one in fields(ScenarioResult)}), id=name)


class _Run:
    def __init__(self, job: SurvivalJob, executor: Executor, send: Send) -> None:
        known = job.known
        self._findings = replace(known, trials={number: one.copy() for number, one in known.trials.items()})
        self._study, self._target, self._pace, self._deadline = known.study, known.target, job.pace, job.deadline
        self._executor, self._send, self._hazard = executor, send, Hazard(known.study.instance)
        self._required = with_scenarios(self._study, required_scenarios(self._study))
        self._ladder = SharedLadder(self._study)
        stream = self._hazard.stream(self._target.seed, "search")
        self._designer = Designer(self._study, stream, self._pace, executor, job.deadline, self._draft)

    def run(self) -> None:
        findings, study = self._findings, self._study
        self.account()
        if failed := self._failed_with_everything():
            return self._tell(Unreachable(failed))
        for trial in findings.tests:
            if trial is findings.best or not findings.is_over(trial.test, *trial.record):
                self._take_up(trial)
        self._design()
        if findings.unreachable is None and (best := findings.best) is not None:
            if best.test.design.cost(study.instance) > study.committed.cost(study.instance):
                self._bound()
            self._serve(best)

    def account(self) -> None:
        self._tell(Spent(ac_solver_name(), accounts_so_far()))

    def _design(self) -> None:
        findings, target, pace = self._findings, self._target, self._pace
        proposal, meant = None, pace.ratio * (1 - target.share)
        while findings.shown is None and len(findings.tests) < _MOST_TESTS:
            if not findings.tests:
                proposal = self._designer.first(findings.draft or self._study.committed)
            else:
                last = findings.tests[-1]
                failing = 1 - last.tally["pass"] / len(last.verdicts)
                logger.info("That does not show the target. Revising the design.")
                proposal = self._designer.revised(proposal or Proposal(last.test.design, meant, None), failing, meant)
            self._draft(proposal.design)
            repeated = any(set(one.test.design) == set(proposal.design) for one in findings.tests)
            if (repeated or proposal.failing > pace.allowed) and self._out_of_reach():
                return self._tell(Unreachable())
            if repeated or proposal.operations is None:
                why = "no better design" if repeated else "no design that passes every scenario of no event"
                return logger.warning("the search has found %s", why)
            ratio = min(max(pace.ratio, proposal.failing / (1 - target.share)), (1 + pace.ratio) / 2)
            number, most = len(findings.tests) + 1, _LONGEST * pace.test_storms
            test = Test(number=number, design=proposal.design, ratio=ratio, most=most)
            self._tell(Begun(test, self._operated(proposal.design, proposal.operations)))
            self._test(findings.trials[number])
        if findings.shown is None and self._out_of_reach():
            self._tell(Unreachable())

    def _test(self, trial: Testing) -> None:
        cost = trial.test.design.cost(self._study.instance)
        logger.info("Testing a design of $%s on fresh storms.", f"{cost:,.0f}")
        self._draw(trial, lambda passed, _, tested: self._findings.is_over(trial.test, passed, tested))
        logger.info("It passed %s of %s.", f"{trial.tally['pass']:,}", f"{len(trial.verdicts):,}")

    def _take_up(self, trial: Testing) -> None:
        """A checkpoint has verdicts, but no operating points. Those are found again for a few telling storms."""
        design, passes = trial.test.design, [one == "pass" for one in trial.verdicts]
        self._tell(Begun(trial.test, self._operated(design, self._designer.operations(design) or ())))
        numbers = [[at for at, one in enumerate(passes) if one == kind][:few] for kind, few in ((True, 2), (False, 6))]
        storms = stream_of(self._hazard, self._target.seed, trial.test).draw(sorted(numbers[0] + numbers[1]))
        for judged in self._storm_test().run(design, storms, self._deadline, trial.telling.wanted):
            self._tell(Tested(trial.test.number, (), (judged,)))
        if not self._findings.is_over(trial.test, *trial.record):
            self._test(trial)

    def _draw(self, trial: Testing, is_over: Callable[[int, int, int], bool]) -> None:
        """Until it `is_over`, given how many have passed, how many are proven to fail, and how many were tested."""
        test, tally, tested = trial.test, trial.tally.copy(), len(trial.verdicts)
        stream, waiting = stream_of(self._hazard, self._target.seed, test), list[Verdict]()
        slow, storms = self._study.network.bus_count > tuning.MEDIUM_GRID, stream.draw(range(tested, test.most))
        for judged in self._storm_test().run(test.design, storms, self._deadline, trial.telling.wanted):
            tally[judged.verdict], tested = tally[judged.verdict] + 1, tested + 1
            waiting.append(judged.verdict)
            over = is_over(tally["pass"], tally["fail"], tested) or tested == test.most
            if over or judged.evidence or len(waiting) >= (_VERDICTS_A_MESSAGE if self._pace.few else 1):
                self._tell(Tested(test.number, tuple(waiting), (judged,) * bool(judged.evidence)))
                waiting.clear()
            if over:
                return
            if slow and not tested % _STORMS_A_REPORT:
                logger.info("So far it has passed %s of %s.", f"{tally['pass']:,}", f"{tested:,}")

    def _storm_test(self) -> StormTest:
        """A new one, since a storm whose verdict is remembered brings no operating point."""
        return StormTest(self._study, self._hazard, self._executor)

    def _serve(self, trial: Testing) -> None:
        """Gives its telling storms the points that serve all they can."""
        study, design = self._study, trial.test.design

        def task(one: Judged) -> tuple[Judged, tuple[object, ...]]:
            check_deadline(self._deadline)
            damage = self._hazard.damage(one.storm, study)
            return one, (self._ladder, design, damage, one.evidence, True, seconds_until(self._deadline))

        for judged, evidence in self._executor.run(serving_most, map(task, trial.telling.kept)):
            if evidence.verdict(study) == judged.verdict:  # the test is over, and its count stands
                self._tell(Served(trial.test.number, replace(judged, evidence=evidence)))

    def _out_of_reach(self) -> bool:
        """Whether so many storms are proven to fail with everything bought that no design can reach the target."""
        target, planned = self._target, self._pace.test_storms

        def is_over(passed: int, failed: int, tested: int) -> bool:
            if tested < _REACH_STORMS * planned or tested % 16:
                return False
            return failed <= (1 - target.share) * tested or most_survived(target, failed, tested) < target.share

        if REACH not in self._findings.trials:
            logger.info("Testing whether the target can be reached with everything bought.")
            self._tell(Begun(Test(number=REACH, design=self._everything(), ratio=0.5, most=_LONGEST * planned)))
            self._draw(self._findings.trials[REACH], is_over)
        trial = self._findings.trials[REACH]
        return most_survived(target, trial.tally["fail"], len(trial.verdicts)) < target.share

    def _everything(self) -> Design:
        """It has at least the freedom of any design. For that its new lines need switches, on offer or not."""
        offers = self._study.offers
        return Design.of([*offers, *(Upgrade("switch", one.id) for one in offers if one.kind == "build")])

    def _failed_with_everything(self) -> tuple[ScenarioResult, ...]:
        study, design = self._required, self._everything()

        def task(at: int) -> tuple[int, tuple[object, ...]]:
            check_deadline(self._deadline)
            flat = flatten(Freedom.of(study, design, study.damage[at]))
            return at, (self._ladder, flat, _PROOF, seconds_until(self._deadline), frozenset(["fail"]))

        answers = sorted(self._executor.run(judge, map(task, range(len(study.instance.scenarios)))))
        return tuple(as_result(study, one, study.instance.scenarios[at].id) for at, (_, one) in answers if one)

    def _operated(self, design: Design, operations: Sequence[Operation]) -> tuple[ScenarioResult, ...]:
        study = self._required
        if study.model == "dc":
            return tuple(scenario_result(study, *one, Recovery(None, NOT_ASKED_FOR)) for one in enumerate(operations))

        def task(at: int) -> tuple[int, tuple[object, ...]]:
            check_deadline(self._deadline)
            freedom, one = Freedom.of(study, design, study.damage[at]), operations[at]
            return at, (self._ladder, freedom, one.topology, one.dispatch, seconds_until(self._deadline))

        points = dict(self._executor.run(checked_storm, map(task, range(len(operations)))))
        return tuple(stored_result(study, at, one, points[at]) for at, one in enumerate(operations))

    def _bound(self) -> None:
        study, target, pace = self._study, self._target, self._pace
        logger.info("Bounding the cost of any design that reaches the target.")
        stream = self._hazard.stream(target.seed, "bound")
        terms = study, stream, target.share, BOUND_SHARE * target.error, pace.bound_work, self._executor, self._deadline
        if pace.few and study.network.bus_count <= tuning.SMALL_GRID:
            for bound in bounds_by_one_sample(*terms, self._designer.cuts, pace.bound_storms):
                self._tell(Bounded(bound if bound > -math.inf else 0.0))
        else:
            self._tell(Bounded(bound_by_batches(*terms)))

    def _draft(self, design: Design) -> None:
        if design != self._findings.draft:
            self._tell(Drafted(design))

    def _tell(self, message: Message) -> None:
        self._findings.receive(message)
        self._send(message)
