"""The test of a design on drawn storms, however many."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.checks.checker import freedom_key
from orgdt.checks.ladder import Depth, Effort, SharedLadder
from orgdt.formulation.freedom import flatten
from orgdt.grid.design import Design
from orgdt.grid.drawing import Hazard, Storm
from orgdt.grid.evaluation import Verdict
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.jobs.evaluate.verdicts import Evidence, judge
from orgdt.runtime.clock import after, check_deadline, seconds_until
from orgdt.runtime.executors import Executor, Task

Wanted = Callable[[Storm], frozenset[Verdict]]  # the verdicts for which that storm is to keep its evidence

# A storm that is not shown counts as a failure, proven or not, so it gets less work than a stored one. On a
# large grid, where the model's proofs take as long as ten passes, only the transport model's is tried.
_EFFORT = Effort(Depth.EXACT, tuning.QUICK_BREADTH, tuning.EVALUATION_NODES, work=5.0)
_STORMS_IN_HAND, _MOST_REMEMBERED = 2048, 200_000
_BUSES_A_TASK, _MOST_A_TASK = 200, 8  # a small grid's storm takes little longer than sending it


@dataclass(frozen=True)
class Judged:
    storm: Storm
    verdict: Verdict
    evidence: Evidence | None = None


class StormTest:
    """It remembers verdicts by freedom, so a storm that leaves any design a known freedom costs nothing."""

    def __init__(self, study: Study, hazard: Hazard, executor: Executor) -> None:
        """The study is one `for_events`."""
        self._study, self._hazard, self._executor, self.ladder = study, hazard, executor, SharedLadder(study)
        self._verdicts: dict[bytes, Verdict] = {}

    def run(
        self, design: Design, storms: Iterable[Storm], deadline: float, wanted: Wanted = lambda _: frozenset()
    ) -> Iterator[Judged]:
        """In the order of the storms, since passes finish sooner than failures. Raises `OutOfTime` at the deadline.

        `wanted` is asked as each storm is given out. One whose freedom is known gets no evidence.
        """
        storms = iter(storms)
        while some := list(islice(storms, _STORMS_IN_HAND)):
            if len(self._verdicts) > _MOST_REMEMBERED:
                self._verdicts.clear()
            yield from self._run(design, some, deadline, wanted)

    def _run(self, design: Design, storms: list[Storm], deadline: float, wanted: Wanted) -> Iterator[Judged]:
        study, verdicts = self._study, self._verdicts
        waiting, evidence = deque[tuple[Storm, bytes]](), dict[bytes, Evidence | None]()

        def questions() -> Iterator[tuple[bytes, Floats, frozenset[Verdict]]]:
            for storm in storms:
                check_deadline(deadline)
                flat = flatten(Freedom.of(study, design, self._hazard.damage(storm, study)))
                waiting.append((storm, key := freedom_key(flat)))
                if key not in verdicts and key not in evidence:
                    evidence[key] = None
                    yield key, flat, wanted(storm)

        def tasks() -> Iterator[Task[tuple[bytes, ...]]]:
            size, asked = min(max(_BUSES_A_TASK // study.network.bus_count, 1), _MOST_A_TASK), questions()
            while batch := list(islice(asked, size)):
                keys, flats, wishes = zip(*batch, strict=True)
                yield keys, (self.ladder, flats, wishes, seconds_until(deadline))

        def ready() -> Iterator[Judged]:
            while waiting and waiting[0][1] in verdicts:
                storm, key = waiting.popleft()
                yield Judged(storm, verdicts[key], evidence.pop(key, None))

        for keys, answers in self._executor.run(_judge_all, tasks()):
            for key, answer in zip(keys, answers, strict=True):
                verdicts[key], evidence[key] = answer
            yield from ready()
        yield from ready()


def _judge_all(
    ladder: SharedLadder, flats: list[Floats], wishes: list[frozenset[Verdict]], seconds: float
) -> list[tuple[Verdict, Evidence | None]]:
    """A `strong` effort only measures a failure that is proven already, and so changes no verdict."""
    deadline, large = after(seconds), ladder.study.network.bus_count > tuning.MEDIUM_GRID
    effort = replace(_EFFORT, depth=Depth.FLOW) if large else _EFFORT
    return [
        judge(ladder, flat, replace(effort, strong="fail" in wanted), seconds_until(deadline), wanted)
        for flat, wanted in zip(flats, wishes, strict=True)
    ]
