"""A plan's budgets, shared between this process and a partner on a worker, so that two trees grow at once.

Each side has its own goals and its own LPs. Between errands they pass each other their new cuts, designs and bounds.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from orgdt import tuning
from orgdt.formulation.risk import Exposure
from orgdt.grid.plan import PlanSettings
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER, OutOfTime, after, check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import spend, work_done
from orgdt.search.driver import Errand, Goal
from orgdt.search.goals.least_risk import LeastRisk
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.exchanging import Exchanges
from orgdt.search.risk.frontier import Appraisal, Frontier
from orgdt.search.risk.separation import LossCuts, NotedCut
from orgdt.search.risk.space import LossSpace


def budget_goals(cuts: LossCuts, appraiser: Appraiser, settings: PlanSettings) -> list[Goal]:
    """On a large grid the workers are better spent on exchanges, and with one budget on its scenarios."""
    space, points = appraiser.space, range(len(appraiser.frontier.budgets))
    if not appraiser.large and appraiser.executor.spare_workers and len(points) > 2:
        return [SharedBudgets(cuts, appraiser, settings)]
    exchanges = Resident(Exchanges, space.study, space.exposure) if appraiser.large else None
    return [LeastRisk(cuts, appraiser, point, settings, exchanges) for point in points]


@dataclass(frozen=True)
class _News:
    cuts: list[NotedCut]
    best: list[Appraisal]
    bounds: list[float]
    model_risks: list[float]
    finished: frozenset[int]


class _Side:
    def __init__(self, cuts: LossCuts, appraiser: Appraiser, settings: PlanSettings) -> None:
        self.cuts, self.appraiser, self._settings = cuts, appraiser, settings
        self._goals: dict[int, LeastRisk] = {}
        self._told, self._finished = 0, frozenset[int]()

    def unfinished(self, points: list[int]) -> list[int]:
        self._finished |= {point for point, goal in self._goals.items() if goal.finished}
        return [point for point in points if point not in self._finished and not self.appraiser.frontier.closed(point)]

    def step(self, points: list[int]) -> None:
        """For one of these, which are unfinished. Each is opened before any goes further."""
        if (point := next((one for one in points if one not in self._goals), None)) is None:
            return min((self._goals[one] for one in points), key=lambda goal: goal.turn).step()
        self._goals[point] = LeastRisk(self.cuts, self.appraiser, point, self._settings, None)
        for _ in self._goals[point].opening():
            check_deadline(self.appraiser.deadline)

    def news(self) -> _News:
        frontier, cuts, self._told = self.appraiser.frontier, self.cuts.since(self._told), self.cuts.noted
        return _News(cuts, list(frontier.best), list(frontier.bounds), list(frontier.model_risks), self._finished)

    def hear(self, news: _News) -> None:
        frontier = self.appraiser.frontier
        self.cuts.adopt(news.cuts)
        self._finished |= news.finished
        for point, budget in enumerate(frontier.budgets):
            frontier.note_model(budget, news.model_risks[point])
            frontier.offer(news.best[point])
            frontier.raise_bound(point, news.bounds[point])


class SharedBudgets:
    """They begin with every other budget. A side that runs out takes one from the other, if that has two."""

    turn = 0.0

    def __init__(self, cuts: LossCuts, appraiser: Appraiser, settings: PlanSettings) -> None:
        space, frontier = appraiser.space, appraiser.frontier
        self._side, points = _Side(cuts, appraiser, settings), list(range(len(frontier.budgets)))
        self._own, self._partners = points[::2], points[1::2]
        self._partner = Resident(_partner, space.study, space.exposure, settings, frontier.best[0], frontier.budgets)

    @property
    def finished(self) -> bool:
        return not self._side.unfinished(self._own + self._partners)

    @property
    def errand_turn(self) -> float | None:
        own, partners = self._side.unfinished(self._own), self._side.unfinished(self._partners)
        for idle, busy in ((own, partners), (partners, own)):
            if not idle and len(busy) > 1:
                idle.append(busy.pop())
        self._own, self._partners = own, partners
        return 0.0 if partners else None

    def opening(self) -> Iterator[object]:
        return iter(())

    def step(self) -> None:
        check_deadline(self._side.appraiser.deadline)
        if own := self._side.unfinished(self._own):
            self._side.step(own)
        else:  # so that the errand's answer falls due
            spend(tuning.LEAST_ERRAND_WORK / 10)

    def errand(self, work: float) -> Errand:
        terms = self._partner, self._side.news(), self._partners, work, seconds_until(self._side.appraiser.deadline)
        return Errand(_search, terms, self._side.hear)


def _partner(
    study: Study, exposure: Exposure, settings: PlanSettings, baseline: Appraisal, budgets: list[float]
) -> _Side:
    space, frontier = LossSpace(study, exposure), Frontier(baseline, settings.gap, lambda _: None)
    frontier.add_budgets(budgets)
    return _Side(LossCuts(space), Appraiser(space, frontier, settings.under_ac, Executor(), NEVER), settings)


def _search(partner: Resident[_Side], news: _News, points: list[int], work: float, seconds: float) -> _News:
    due, deadline, side = work_done() + work, after(seconds), partner.here()
    side.appraiser.deadline = deadline
    side.hear(news)
    with suppress(OutOfTime):
        while (points := side.unfinished(points)) and work_done() < due:
            side.step(points)
    return side.news()
