"""A brief test on fresh storms, with which a design for stored scenarios ends where the instance has events."""

from collections import Counter
from dataclasses import dataclass, replace

from orgdt.conic.models import check_backend
from orgdt.grid.defeats import defeats
from orgdt.grid.design import Design
from orgdt.grid.drawing import Hazard, Stream
from orgdt.grid.evaluation import Verdict
from orgdt.grid.result import Settings
from orgdt.grid.study import Study
from orgdt.grid.survival import Survival
from orgdt.jobs.evaluate.storm_test import StormTest
from orgdt.runtime.supervisor import Send
from orgdt.runtime.workers import Workers
from orgdt.search.survival.pace import storm_work

_WORK, _STORMS, _LEAST_STORMS = 2.0, (20, 100), 5
_TIME_SHARE = 0.08  # of a limit


class BriefTest:
    """The number of its storms is fixed beforehand. A design that is to be certified is tested under exact AC."""

    def __init__(self, study: Study, settings: Settings, confidence: float, seed: int) -> None:
        self._study = replace(study, model="qc" if settings.ac == "certify" else study.model).for_events()
        self._stream, self._confidence = Hazard(study.instance).stream(seed, "brief test"), confidence
        self._count = min(max(round(_WORK / storm_work(study)), _STORMS[0]), _STORMS[1])
        self._timed, self.seconds = settings.time_limit is not None, 2 * self._count * storm_work(study)
        if settings.time_limit is not None and self.seconds > (most := _TIME_SHARE * settings.time_limit):
            self._count, self.seconds = max(round(self._count * most / self.seconds), _LEAST_STORMS), most
        self._verdicts: list[Verdict] = []
        self.receive = self._verdicts.append

    def job(self, design: Design, workers: Workers, deadline: float) -> "_Job":
        return _Job(self._study, design, self._stream, self._count, workers, deadline)

    def survival(self, design: Design) -> Survival:
        """Before any verdict it has tested nothing, and its lower limit is 0."""
        tally, seed, confidence = Counter(self._verdicts), self._stream.seed, self._confidence
        if not self._verdicts:
            nothing = {"tested": 0, "passed": 0, "failed": 0, "not_shown": 0, "planned": self._count, "seed": seed}
            return Survival(**nothing, share=0.0, low=0.0, high=1.0, confidence=confidence, events=(), lines=())
        counts = tally["pass"], tally["fail"], tally["not_shown"]
        found = Survival.of_draws(*counts, planned=self._count, seed=seed, confidence=confidence, timed=self._timed)
        passes = [one == "pass" for one in self._verdicts] + [False] * (found.count - len(self._verdicts))
        events, lines = defeats(self._study, design, self._stream, passes)
        return replace(found, events=events, lines=lines)


@dataclass(frozen=True)
class _Job:
    """Sends each verdict in turn."""

    study: Study
    design: Design
    stream: Stream
    count: int
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        check_backend()
        with self.workers.open(self.study.network.bus_count * self.count / 25) as executor:
            test = StormTest(self.study, self.stream.hazard, executor)
            for judged in test.run(self.design, self.stream.draw(range(self.count)), self.deadline):
                send(judged.verdict)
