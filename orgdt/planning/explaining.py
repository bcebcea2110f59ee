"""What each upgrade of a point avoids, and an order to build them in."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from orgdt import tuning
from orgdt.checks.losses import Finish
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.plan import BuildStep
from orgdt.planning.appraising import Appraiser
from orgdt.planning.frontier import Appraisal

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
        appraiser = self._appraiser
        while (best := self._frontier.best[point]) not in self._avoids:
            avoids = dict[Upgrade, float]()
            for upgrade in sorted(self._optional(best.design), key=lambda one: -one.cost(self._instance)):
                avoids[upgrade] = max(appraiser.risk_of_part(best.design.without(upgrade), best) - best.risk, 0.0)
                if not appraiser.large and avoids[upgrade] <= tuning.LEAST_LOSS_GAIN * best.risk:
                    avoids[upgrade] = self._try_without(best, [upgrade])
                if self._frontier.best[point] is not best:
                    break
                self._report(best.design, self._steps(best, avoids, []))
            else:  # on a large grid each try is dear, so those that seem idle go together or not at all
                if appraiser.large and (idle := [one for one, dollars in avoids.items() if not dollars]):
                    self._try_without(best, idle)
                self._avoids[best] = avoids

    def _try_without(self, best: Appraisal, upgrades: list[Upgrade]) -> float:
        """What they avoid, with each scenario operated as well as `best`'s are. If it is nothing, they are dropped."""
        finish = Finish.REACHED if self._appraiser.large else Finish.POLISHED
        without = self._appraiser.appraise(reduce(Design.without, upgrades, best.design), finish, lesser=True)
        if without.risk <= best.risk * (1 + tuning.IDLE_SHARE):
            self._frontier.replace(best, without)
        return max(without.risk - best.risk, 0.0)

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
            one: BuildStep(upgrade=one, cost=one.cost(self._instance), avoids=avoids.get(one)) for one in best.design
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
