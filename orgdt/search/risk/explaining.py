"""What each purchase of a point avoids, and an order to build them in."""

from collections.abc import Callable
from dataclasses import replace

from orgdt import tuning
from orgdt.checks.losses import Finish
from orgdt.grid.design import Design, Upgrade, project_cost
from orgdt.grid.plan import BuildStep
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.frontier import Appraisal
from orgdt.search.risk.selling import optional_purchases, sold_in_turn

Report = Callable[[Design, tuple[BuildStep, ...]], None]


class Explainer:
    """It reports each design's steps as they become known, since the time limit may cut it short."""

    def __init__(self, appraiser: Appraiser, report: Report) -> None:
        self._appraiser, self._frontier, self._report = appraiser, appraiser.frontier, report
        self._study, self._instance = appraiser.space.study, appraiser.space.study.instance
        self._avoids: dict[Appraisal, dict[Upgrade, float]] = {}
        self._ordered: set[Appraisal] = set()

    def drop_idle(self, point: int) -> None:
        """Measures what each purchase avoids, and takes out of the point's design any that avoids nothing."""
        while (best := self._frontier.best[point]) not in self._avoids:
            self._measure(point, best)

    def _measure(self, point: int, best: Appraisal) -> None:
        """It stops where `best` gives way to a part of itself. A large grid's idle purchases went before its flows."""
        avoids, appraiser = dict[Upgrade, float](), self._appraiser
        for upgrade in sorted(optional_purchases(self._study, best.design), key=self._price, reverse=True):
            part = best.design.without(upgrade, self._instance)
            risk = appraiser.risk_of_part(part, best)
            # So little may be only the polish that `best` has had.
            if risk <= best.risk * (1 + tuning.LEAST_LOSS_GAIN) and appraiser.guesses is None:
                without = appraiser.appraise(part, Finish.POLISHED, lesser=True)
                if (risk := without.risk) <= best.risk * (1 + tuning.IDLE_SHARE):
                    self._frontier.replace(best, without)
            if self._frontier.best[point] is not best:
                return
            avoids[upgrade] = max(risk - best.risk, 0.0)
            self._report(best.design, self._steps(best, avoids, []))
        self._avoids[best] = avoids

    def order(self, point: int) -> None:
        """The purchase that would be sold first is built last."""
        self.drop_idle(point)
        if (best := self._frontier.best[point]) in self._ordered:
            return
        self._ordered.add(best)
        risk, avoids, last = best.risk, self._avoids[best], list[tuple[Upgrade, float]]()
        sales = sold_in_turn(
            self._study, best.design, risk, lambda part: self._appraiser.risk_of_part(part, best), avoids
        )
        for sold, _, without in sales:
            last, risk = [(sold, risk), *last], without
            self._report(best.design, self._steps(best, avoids, last))
        self._report(best.design, self._steps(best, avoids, last, risk))

    def _price(self, upgrade: Upgrade) -> float:
        return max(project_cost(upgrade, self._instance), 1e-9)

    def _steps(
        self,
        best: Appraisal,
        avoids: dict[Upgrade, float],
        last: list[tuple[Upgrade, float]],
        with_committed: float | None = None,
    ) -> tuple[BuildStep, ...]:
        """Those that are not among the `last` yet come by what they avoid for their price, a new line first."""
        instance, after, optional = self._instance, dict(last), optional_purchases(self._study, best.design)
        committed = [one for one in best.design.purchases(instance) if one not in optional]
        rest = sorted(
            (one for one in optional if one not in after),
            key=lambda one: (one.kind != "build", -avoids.get(one, 0.0) / self._price(one)),
        )
        estimated = self._appraiser.guesses is not None
        steps = (
            replace(
                BuildStep(upgrade=one, cost=one.cost(instance), avoids=avoids.get(purchase), estimated=estimated),
                loss_after=with_committed if [purchase] == committed[-1:] else after.get(purchase),
            )
            for purchase in (*committed, *rest, *after)
            for one in purchase.with_its_project(instance)
        )
        return tuple(steps)
