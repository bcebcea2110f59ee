"""The one loop of the default method. Goals say what differs: `solve` has one, and a plan has one for each budget."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from orgdt import tuning
from orgdt.runtime.executors import Executor
from orgdt.runtime.work import work_done


@dataclass(frozen=True)
class Errand:
    """A search for designs that needs nothing more from this process."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    receive: Callable[[Any], None]


class Goal(Protocol):
    @property
    def finished(self) -> bool: ...

    @property
    def turn(self) -> float:
        """The goal with the least takes the next step."""

    @property
    def errand_turn(self) -> float | None:
        """Likewise for the next errand. None where it has none to give."""

    def opening(self) -> Iterator[object]:
        """A first bound and a first design, so that a run which is cut short has both. It yields between steps."""

    def step(self) -> None: ...

    def errand(self, work: float) -> Errand: ...


def drive(goals: Sequence[Goal], executor: Executor, on_step: Callable[[], None]) -> None:
    """Errands run on workers while this process takes steps. Their answers are taken after a fixed amount of work."""
    steps, going = _steps(goals), True
    while going:
        away, work = [], max(tuning.LEAST_ERRAND_WORK, tuning.ERRAND_SHARE * work_done() / len(goals))
        for goal in _next_errands(goals, executor.spare_workers):
            errand = goal.errand(work)
            away.append((errand.receive, executor.begin(errand.function, *errand.arguments)))
        due = work_done() + work
        try:
            while going := next(steps, False):
                on_step()
                if not away or work_done() >= due:
                    break
        finally:  # errands keep to the deadline too, and what follows a time-out needs their workers
            for receive, found in [(receive, answer()) for receive, answer in away]:
                receive(found)


def _steps(goals: Sequence[Goal]) -> Iterator[bool]:
    """The openings count too, since on a large grid they can take minutes, in which errands find designs."""
    for goal in goals:
        yield from (True for _ in goal.opening())
    yield True
    while unfinished := [goal for goal in goals if not goal.finished]:
        min(unfinished, key=lambda goal: goal.turn).step()
        yield True


def _next_errands(goals: Sequence[Goal], workers: int) -> list[Goal]:
    """With no worker to spare there is still one, which this process runs when its turn comes."""
    turns = {goal: turn for goal in goals if not goal.finished and (turn := goal.errand_turn) is not None}
    return sorted(turns, key=turns.__getitem__)[: max(workers, 1)]
