"""Runs independent tasks, in this process or on workers, and counts their work."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from orgdt.errors import SolverError
from orgdt.runtime.work import Accounts, absorb, account, new_ledger

Key = TypeVar("Key")
Answer = TypeVar("Answer")
Prepare = Callable[[], None] | None  # run in the worker before each task
Task = tuple[Key, tuple[Any, ...]]

_Report = tuple[Any, Accounts]  # an answer, and the work that it took
_CHECK_SECONDS = 2.0
_ONE_TASK = threading.Lock()  # a Dask worker may have several threads, and the solvers are not safe in them


class WorkerDied(Exception):
    """The lane has a new worker, and the task can be given out again."""


class Lane(ABC):
    """One worker, or whichever takes its place."""

    @abstractmethod
    def submit(self, function: Callable[..., Answer], *arguments: Any) -> futures.Future[Answer]: ...

    @abstractmethod
    def result(self, future: futures.Future[Answer]) -> Answer:
        """Of a future that is done. It may raise `WorkerDied`."""

    @abstractmethod
    def check(self) -> None:
        """Called during a long wait. Raises `SolverError` if no answer can come."""


@dataclass(eq=False)
class _Running(Generic[Key]):
    key: Key
    arguments: tuple[Any, ...]
    lane: Lane
    future: futures.Future[_Report]
    retried: bool = False


class Executor:
    """Runs tasks in this process, or else on `lanes`."""

    def __init__(self, lanes: Sequence[Lane] = (), prepare: Prepare = None) -> None:
        self._every_lane, self._lanes, self._prepare = lanes, lanes, prepare
        for lane in lanes:  # so that the workers start while this process gets ready
            lane.submit(_run_task, prepare, int)

    def run(self, function: Callable[..., Answer], tasks: Iterable[Task[Key]]) -> Iterator[tuple[Key, Answer]]:
        """Yields (key, function(*arguments)) for each (key, arguments), as they finish.

        A task is drawn only when a worker is free, so `tasks` may depend on the answers so far, or end early.
        """
        return self._run(function, tasks, in_order=False)

    def run_in_order(self, function: Callable[..., Answer], tasks: Iterable[Task[Key]]) -> Iterator[tuple[Key, Answer]]:
        """The same, with the workers taking turns. What each is asked, and when, does not depend on their speed."""
        return self._run(function, tasks, in_order=True)

    @property
    def spare_workers(self) -> int:
        """For tasks that `begin` while this process goes on. It counts as one of the workers itself."""
        return max(len(self._lanes) - 1, 0)

    def begin(self, function: Callable[..., Answer], *arguments: Any) -> Callable[[], Answer]:
        """Starts a task on a spare worker, and returns what waits for its answer. With none, that call runs it."""
        if not self.spare_workers:
            return lambda: _counted(_report(function, *arguments))
        lanes, lane = self._lanes, self._lanes[-1]
        task = _Running(None, arguments, lane, lane.submit(_run_task, self._prepare, function, *arguments))
        self._lanes = lanes[:-1]

        def answer() -> Answer:
            report = self._first_answer(function, [task])[1]
            self._lanes = sorted((*self._lanes, lane), key=self._every_lane.index)
            found: Answer = _counted(report)
            return found

        return answer

    def _run(
        self, function: Callable[..., Answer], tasks: Iterable[Task[Key]], in_order: bool
    ) -> Iterator[tuple[Key, Answer]]:
        if not self._lanes or 1 == len(self._lanes) < len(self._every_lane):
            for key, arguments in tasks:
                yield key, _counted(_report(function, *arguments))
            return
        free, running = list(self._lanes), list[_Running[Key]]()

        def collect() -> tuple[Key, Answer]:
            task, report = self._first_answer(function, running[:1] if in_order else running)
            running.remove(task)
            free.append(task.lane)
            return task.key, _counted(report)

        for key, arguments in tasks:
            lane = free.pop(0)
            running.append(_Running(key, arguments, lane, lane.submit(_run_task, self._prepare, function, *arguments)))
            if not free:
                yield collect()
        while running:
            yield collect()

    def _first_answer(self, function: Callable[..., Any], tasks: list[_Running[Key]]) -> tuple[_Running[Key], _Report]:
        while True:
            with account("waiting for workers"):
                done = futures.wait([one.future for one in tasks], _CHECK_SECONDS, futures.FIRST_COMPLETED).done
            if (task := next((one for one in tasks if one.future in done), None)) is None:
                tasks[0].lane.check()
                continue
            try:
                return task, task.lane.result(task.future)
            except WorkerDied:
                if task.retried:
                    raise SolverError("a worker process died twice on one task: a solver crash, or no memory") from None
                task.future, task.retried = task.lane.submit(_run_task, self._prepare, function, *task.arguments), True


def _run_task(prepare: Prepare, function: Callable[..., Any], *arguments: Any) -> _Report:
    with _ONE_TASK:
        if prepare is not None:
            prepare()
        return _report(function, *arguments)


def _report(function: Callable[..., Any], *arguments: Any) -> _Report:
    with new_ledger() as accounts:
        answer = function(*arguments)
    return answer, dict(accounts)


def _counted(report: _Report) -> Any:
    absorb(report[1])
    return report[0]
