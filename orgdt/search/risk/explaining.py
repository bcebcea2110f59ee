"""What each upgrade of a point avoids, and an order to build them in."""

from collections.abc import Callable
from dataclasses import replace

from orgdt import tuning
from orgdt.checks.losses import Finish
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.plan import BuildStep
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.frontier import Appraisal

Report = Callable[[Design, tuple[BuildStep, ...]], None]


class Explainer:
    """It reports each design's steps as they become known, since the time limit may cut it short."""

    def __init__(self, appraiser: Appraiser, report: Report) -> None:
        self._appraiser, self._frontier, self._report = appraiser, appraiser.frontier, report
        self._study, self._instance = appraiser.space.study, appraiser.space.study.instance
        self._committed = {(one.kind, one.id) for one in self._study.committed}
        self._avoids: dict[Appraisal, dict[Upgrade, float]] = {}
        self._ordered: set[Appraisal] = set()

    def drop_idle(self, point: int) -> None:
        """Measures what each upgrade avoids, and takes out of the point's design any that avoids nothing."""
        measure = self._measure_roughly if self._appraiser.large else self._measure
        while (best := self._frontier.best[point]) not in self._avoids:
            measure(point, best, sorted(self._optional(best.design), key=lambda one: -one.cost(self._instance)))

    def _measure(self, point: int, best: Appraisal, upgrades: list[Upgrade]) -> None:
        """It stops where `best` gives way to a part of itself."""
        avoids = dict[Upgrade, float]()
        for upgrade in upgrades:
            part = best.design.without(upgrade)
            risk = self._appraiser.risk_of_part(part, best)
            if risk <= best.risk * (1 + tuning.LEAST_LOSS_GAIN):  # so little may be only the polish that `best` has had
                without = self._appraiser.appraise(part, Finish.POLISHED, lesser=True)
                if (risk := without.risk) <= best.risk * (1 + tuning.IDLE_SHARE):
                    self._frontier.replace(best, without)
            if self._frontier.best[point] is not best:
                return
            avoids[upgrade] = max(risk - best.risk, 0.0)
            self._report(best.design, self._steps(best, avoids, []))
        self._avoids[best] = avoids

    def _measure_roughly(self, point: int, best: Appraisal, upgrades: list[Upgrade]) -> None:
        """True points are dear on a large grid. So each upgrade that seems idle is set aside, and they go together."""
        avoids, kept, risk = dict[Upgrade, float](), best.design, best.risk
        for upgrade in upgrades:
            if upgrade in kept:
                without = self._appraiser.risk_of_part(kept.without(upgrade), best)
                avoids[upgrade] = max(without - risk, 0.0)
                if without <= max(risk, best.risk * (1 + tuning.ROUGH_IDLE_SHARE)):
                    kept, risk = kept.without(upgrade), without
                self._report(best.design, self._steps(best, avoids, []))
        self._avoids[best] = {one: avoids.get(one, 0.0) for one in upgrades}
        if kept != best.design:
            lean = self._appraiser.appraise(kept, lesser=True)
            if lean.risk <= best.risk * (1 + tuning.LEAST_LOSS_GAIN):
                self._frontier.replace(best, lean)
            if (held := self._frontier.best[point]).operations == lean.operations:
                by_place = {(one.kind, one.id): dollars for one, dollars in avoids.items()}
                self._avoids[held] = {one: by_place[one.kind, one.id] for one in self._optional(held.design)}
                self._report(held.design, self._steps(held, self._avoids[held], []))

    def order(self, point: int) -> None:
        """Works back from the whole design, each time taking out the upgrade that avoids least for its price."""
        self.drop_idle(point)
        if (best := self._frontier.best[point]) in self._ordered:
            return
        self._ordered.add(best)
        design, risk, avoids, last = best.design, best.risk, self._avoids[best], list[tuple[Upgrade, float]]()
        worth, fresh = dict(avoids), set(avoids)
        while worth:
            removable = [one for one in worth if len(list(design.without(one))) == len(list(design)) - 1]
            least = min(removable, key=lambda one: worth[one] / max(one.cost(self._instance), 1e-9))
            without = self._appraiser.risk_of_part(design.without(least), best)
            if least not in fresh and (worth[least] < 0 or not self._appraiser.large):
                worth[least] = max(without - risk, 0.0)
                fresh.add(least)
                continue
            last.insert(0, (least, risk))
            design, risk, fresh = design.without(least), without, set()
            del worth[least]
            # What an upgrade avoids seldom falls when another goes, unless the two work together.
            every = len(worth) <= tuning.FEW_UPGRADES and not self._appraiser.large
            worth |= {one: -1.0 for one in worth if every or self._buses(one) & self._buses(least)}
            self._report(best.design, self._steps(best, avoids, last, None if worth else risk))
        if not avoids:
            self._report(best.design, self._steps(best, avoids, last, risk))

    def _optional(self, design: Design) -> list[Upgrade]:
        return [one for one in design if (one.kind, one.id) not in self._committed]

    def _steps(
        self,
        best: Appraisal,
        avoids: dict[Upgrade, float],
        last: list[tuple[Upgrade, float]],
        with_committed: float | None = None,
    ) -> tuple[BuildStep, ...]:
        """Those that are not among the `last` yet come by what they avoid for their price, a new line first."""
        steps = {
            one: BuildStep(
                upgrade=one, cost=one.cost(self._instance), avoids=avoids.get(one), estimated=self._appraiser.large
            )
            for one in best.design
        }
        placed = [replace(steps.pop(one), loss_after=risk) for one, risk in last]
        committed = [steps.pop(one) for one in list(steps) if (one.kind, one.id) in self._committed]
        committed[-1:] = [replace(one, loss_after=with_committed) for one in committed[-1:]]
        rest = sorted(
            steps.values(), key=lambda one: (one.upgrade.kind != "build", -(one.avoids or 0.0) / max(one.cost, 1e-9))
        )
        return (*committed, *rest, *placed)

    def _buses(self, upgrade: Upgrade) -> set[str]:
        if upgrade.on_line:
            line = self._instance.line(upgrade.id)
            return {line.from_bus, line.to_bus}
        if upgrade.kind == "generation":
            return {upgrade.id}
        return {bus.id for bus in self._instance.buses if bus.substation == upgrade.id}
