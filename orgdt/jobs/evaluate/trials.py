"""What an evaluation does with stored scenarios, and what with drawn storms."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from heapq import nlargest
from itertools import takewhile

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.defeats import defeats
from orgdt.grid.design import Design
from orgdt.grid.drawing import Hazard, Storm, with_drawn
from orgdt.grid.evaluation import Losses, ScenarioEvaluation, Verdict
from orgdt.grid.instance import Instance
from orgdt.grid.loss_sampling import LossSample, sample_losses
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.grid.survival import Survival
from orgdt.jobs.evaluate.evaluation_job import DrawJob, Evaluated, EvaluationJob
from orgdt.jobs.evaluate.loss_testing import Operator, StormLoss
from orgdt.jobs.evaluate.storm_test import Judged
from orgdt.jobs.evaluate.telling_draws import TellingStorms
from orgdt.runtime.workers import Workers

Findings = tuple[Survival | None, tuple[ScenarioEvaluation, ...], Instance]  # which lists those scenarios' damage

_BUSES_IN_HAND = 200_000  # of the AC points of the storms whose losses are found together
_TELLING_LOSSES = 2  # of those that lose most, and of those in which the design saves most


class StoredTrial:
    def __init__(self, study: Study, design: Design, confidence: float) -> None:
        self._study, self._design, self._confidence = study, design, confidence
        self._done: dict[int, ScenarioEvaluation] = {}

    @property
    def finished(self) -> bool:
        return len(self._done) == len(self._study.instance.scenarios)

    def losses(self, risk: Risk, operator: Operator) -> Losses:
        """The storms are taken in a shuffled order. A file may list them by event, so its first are no fair sample."""
        instance = self._study.instance
        order = np.random.default_rng(0).permutation(len(instance.scenarios))
        done = operator.operate([instance.scenarios[one] for one in order])
        order = order[: len(done)]
        sample, rates = LossSample.of_scenarios(instance, order, np.reshape([one.dollars for one in done], (-1, 2)))
        in_place = [done[one] for one in np.argsort(order)]
        return operator.losses(risk, sample, rates if len(rates) > 1 else {}, in_place, self._confidence)

    def job(self, most_served: bool, workers: Workers, deadline: float) -> EvaluationJob:
        return EvaluationJob(self._study, self._design, most_served, workers, deadline)

    def receive(self, message: Evaluated) -> int:
        """Returns how many are done."""
        scenarios = self._study.instance.scenarios
        self._done.update((one, replace(message.outcome, id=scenarios[one].id)) for one in message.scenarios)
        return len(self._done)

    def findings(self) -> Findings:
        """Passes are the quickest to settle, so to count all that had finished would flatter the design."""
        scenarios = tuple(self._done[one] for one in takewhile(self._done.__contains__, range(len(self._done))))
        survival = Survival.of(*_tally([one.verdict for one in scenarios]), self._confidence) if scenarios else None
        return survival, scenarios, self._study.instance


class DrawnTrial:
    def __init__(self, study: Study, design: Design, confidence: float, count: int, seed: int, timed: bool) -> None:
        """The study is one `for_events`."""
        self._study, self._design, self._confidence = study, design, confidence
        self._count, self._timed, self._stream = count, timed, Hazard(study.instance).stream(seed, "draw")
        self._verdicts, self._served = list[Verdict](), dict[int, Judged]()
        self._telling, self._telling_losses = TellingStorms(study, design), list[StormLoss]()

    @property
    def finished(self) -> bool:
        return len(self._verdicts) == self._count

    def losses(self, risk: Risk, operator: Operator) -> Losses:
        hazard, size = self._stream.hazard, max(_BUSES_IN_HAND // self._study.network.bus_count, 1)

        def operate(storms: Sequence[Storm]) -> Floats:
            dollars: list[tuple[float, float]] = []
            while len(dollars) < len(storms) and operator.stopped_by is None:
                batch = enumerate(storms[len(dollars) :][:size], operator.done + 1)
                done = operator.operate([hazard.scenario(storm, f"loss {number}") for number, storm in batch])
                dollars += [one.dollars for one in done]
                self._telling_losses = _costliest([*self._telling_losses, *done])
            return np.reshape(dollars, (-1, 2))

        sample = sample_losses(hazard, self._count, self._stream.seed, operate)
        rates = dict(zip(hazard.instance.event_index, hazard.per_year.tolist(), strict=True))
        return replace(operator.losses(risk, sample, rates, self._telling_losses, self._confidence), tested=len(sample))

    def job(self, most_served: bool, workers: Workers, deadline: float) -> DrawJob:
        return DrawJob(self._study, self._design, self._stream, self._count, most_served, workers, deadline)

    def receive(self, message: Judged) -> int:
        """Returns how many are done."""
        if message.storm.number < len(self._verdicts):
            self._served[message.storm.number] = message
        else:
            self._verdicts.append(message.verdict)
            self._telling.add(message)
        return len(self._verdicts)

    def findings(self) -> Findings:
        stream, survival = self._stream, None
        kept = [self._served.get(one.storm.number, one) for one in self._telling.kept]
        if self._verdicts:
            survival = Survival.of_draws(
                *_tally(self._verdicts),
                planned=self._count,
                seed=stream.seed,
                confidence=self._confidence,
                timed=self._timed,
            )
            passes = [one == "pass" for one in self._verdicts] + [False] * (survival.count - len(self._verdicts))
            events, lines = defeats(self._study, self._design, stream, passes)
            survival = replace(survival, events=events, lines=lines)
        storms = [stream.scenario(one.storm) for one in kept]
        records = [
            replace(one.evidence.record(self._study), id=storm.id)
            for one, storm in zip(kept, storms, strict=True)
            if one.evidence is not None
        ]
        shown = with_drawn(self._study.instance, [*storms, *(one.scenario for one in self._telling_losses)])
        return survival, tuple(records), shown


def _tally(verdicts: Sequence[Verdict]) -> tuple[int, int, int]:
    counts = Counter(verdicts)
    return counts["pass"], counts["fail"], counts["not_shown"]


def _costliest(storms: list[StormLoss]) -> list[StormLoss]:
    worst = nlargest(_TELLING_LOSSES, storms, key=lambda one: one.own.loss)
    saved = nlargest(_TELLING_LOSSES, storms, key=lambda one: one.baseline.loss - one.own.loss)
    return list({one.scenario.id: one for one in (*worst, *saved)}.values())
