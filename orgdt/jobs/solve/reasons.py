"""Why each upgrade is bought: the scenarios that fall short without it, the rest of the design being kept.

An upgrade that no scenario misses is taken out of the design, unless it is committed. Where the effort allowed
settles nothing, as on a large grid, the linear flow gives an estimate, which never takes an upgrade out.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.ac.recovery import verified
from orgdt.arrays import Floats
from orgdt.checks.ladder import Depth, Effort, SharedLadder, Subproblem
from orgdt.checks.operating.linear import LinearFlow
from orgdt.checks.operating.states import Choices
from orgdt.checks.operation import Operation
from orgdt.errors import SolverError
from orgdt.formulation.freedom import Layout, flatten, unflatten
from orgdt.grid.design import Design, Upgrade, project_cost
from orgdt.grid.kinds import GUARDS
from orgdt.grid.operation import Freedom
from orgdt.grid.result import SHORTFALL_TOLERANCE, Need, Physics, Reason
from orgdt.grid.study import Study
from orgdt.runtime.clock import OutOfTime, check_deadline, seconds_until
from orgdt.runtime.executors import Executor
from orgdt.runtime.work import work_limit
from orgdt.search.record import Incumbent

# How deep each pass goes, and whether it asks about every scenario. Each upgrade gets one reason before any gets all.
_PASSES = (
    (Depth.TRANSPORT, False),
    (Depth.SCREEN, False),
    (Depth.TRANSPORT, True),
    (Depth.EXACT, False),
    (Depth.SCREEN, True),
    (Depth.EXACT, True),
)
_REPORT_SECONDS = 0.5
_ESTIMATE_SECONDS_A_BUS = 1e-5  # kept back from the tests for each estimate, up to half of the time that is left


@dataclass(frozen=True, eq=False)
class _Finding:
    depth: Depth  # of the test
    operation: Operation | None = None  # the scenario works without the upgrade
    under: Physics | None = None  # or else it falls short
    short_mw: float | None = None
    settled: bool = False  # the model's own verdict is known


class Explainer:
    """With `under_ac`, the operations must work under exact AC, and so must any that replace them."""

    def __init__(self, study: Study, incumbent: Incumbent, under_ac: bool, executor: Executor, deadline: float) -> None:
        self._study, self._under_ac, self._executor, self._deadline = study, under_ac, executor, deadline
        self._ladders = [SharedLadder(study)]
        if under_ac and study.model != "qc":
            self._ladders.append(SharedLadder(replace(study, model="qc")))
        self._findings: dict[Upgrade, dict[int, _Finding]] = {}
        self._estimates: dict[Upgrade, dict[int, float]] = {}
        self._take(incumbent)

    def explain(
        self,
        work: float,
        on_drop: Callable[[Incumbent], None] = lambda one: None,
        on_progress: Callable[[tuple[Reason, ...]], None] = lambda reasons: None,
    ) -> tuple[Reason, ...]:
        """The reasons of `incumbent` as it then stands. What the `work` or the deadline cuts short is unsettled.

        `on_progress` gets the reasons so far, since a job that overruns its deadline is killed.
        """
        instance, report_due = self._study.instance, 0.0
        self._drop_all_needless(on_drop)
        tests_end = self._deadline - self._seconds_for_estimates()
        with suppress(OutOfTime), work_limit(work):
            for depth, every_scenario in _PASSES:
                for upgrade in sorted(self._at_stake, key=lambda one: -project_cost(one, instance)):
                    if time.monotonic() >= report_due:
                        on_progress(self._reasons())
                        report_due = time.monotonic() + _REPORT_SECONDS
                    if upgrade in self._at_stake:
                        self._test(upgrade, depth, every_scenario, tests_end)
                        if self._drop_if_needless(upgrade, on_drop):
                            self._drop_all_needless(on_drop)
                            report_due = 0.0
        self._drop_all_needless(on_drop)
        with suppress(OutOfTime), work_limit(work):
            for _ in self._estimate():
                if time.monotonic() >= report_due:
                    on_progress(self._reasons())
                    report_due = time.monotonic() + _REPORT_SECONDS
        return self._reasons()

    def _seconds_for_estimates(self) -> float:
        count = sum(map(len, self._at_stake.values())) + len(self.incumbent.operations)
        wanted = _ESTIMATE_SECONDS_A_BUS * self._study.network.bus_count * count
        return min(wanted, max(seconds_until(self._deadline), 0.0) / 2)

    def _estimate(self) -> Iterator[None]:
        """Yields after each estimate. Each is what the linear flow's shortfall grows by, so its own error cancels."""
        study, design, network = self._study, self.incumbent.design, self._study.network
        unanswered: dict[int, list[Upgrade]] = {}
        for upgrade, scenarios in self._at_stake.items():
            for scenario in scenarios:
                finding = self._findings.get(upgrade, {}).get(scenario)
                if finding is None or not (finding.settled or finding.under):
                    unanswered.setdefault(scenario, []).append(upgrade)
        if not unanswered:
            return
        check_deadline(self._deadline)
        flow = LinearFlow.standing_in_for(study)
        for scenario, upgrades in sorted(unanswered.items()):
            damage = study.damage[scenario]
            freedom = Freedom.of(study, design, damage)
            choices = Choices.of(network, freedom, self.incumbent.operations[scenario].topology)
            with_all = flow.solve(freedom, choices).total
            for upgrade in upgrades:
                check_deadline(self._deadline)
                more = flow.solve(Freedom.of(study, self._without(upgrade), damage), choices).total - with_all
                mw = round(more * network.base_mva, 3) if more > SHORTFALL_TOLERANCE else 0.0
                self._estimates.setdefault(upgrade, {})[scenario] = mw
                yield

    def _reasons(self) -> tuple[Reason, ...]:
        """Each line of a project has the reason of the whole."""
        instance, reasons = self._study.instance, {one: self._reason(one) for one in self._at_stake}
        return tuple(replace(reasons[one.with_its_project(instance)[0]], upgrade=one) for one in self.incumbent.design)

    def _drop_all_needless(self, on_drop: Callable[[Incumbent], None]) -> None:
        while any(self._drop_if_needless(upgrade, on_drop) for upgrade in self._at_stake):
            pass

    def _take(self, incumbent: Incumbent) -> None:
        """Works out the scenarios at stake for each purchase: those whose operation relies on it."""
        study, design, layout = self._study, incumbent.design, Layout.of(self._study.network)
        used = np.array(
            [one.freedom_used(study.network, self._freedom(design, at)) for at, one in enumerate(incumbent.operations)]
        )
        used[:, layout.open] *= ~study.damage.opens
        self.incumbent, self._at_stake = incumbent, dict[Upgrade, list[int]]()
        for purchase in design.purchases(study.instance):
            places = (layout.entry(study, one) for one in purchase.with_its_project(study.instance))
            entries = np.array([one for one in places if one is not None], dtype=int)
            relied_on = used[:, entries] > 0
            if purchase.kind in GUARDS:
                relied_on &= study.damage.stress[purchase.kind][:, entries - layout.part(purchase.kind).start] > 0
            self._at_stake[purchase] = np.flatnonzero(relied_on.any(axis=1)).tolist()

    def _without(self, purchase: Upgrade) -> Design:
        return self.incumbent.design.without(purchase, self._study.instance)

    def _freedom(self, design: Design, scenario: int) -> Floats:
        return flatten(Freedom.of(self._study, design, self._study.damage[scenario]))

    def _test(self, upgrade: Upgrade, depth: Depth, every_scenario: bool, deadline: float) -> None:
        findings, lesser = self._findings.setdefault(upgrade, {}), self._without(upgrade)
        effort = Effort(depth, tuning.HEURISTIC_BREADTH, tuning.REASON_NODES, tuning.REASON_TEST_WORK)
        if depth == Depth.EXACT and tuning.whole_grid_work(self._study.network.bus_count) > effort.work:
            return

        def severity(scenario: int) -> float:
            return -(findings[scenario].short_mw or 0.0) if scenario in findings else 0.0

        def tasks() -> Iterator[tuple[int, tuple[object, ...]]]:
            for scenario in sorted(self._at_stake[upgrade], key=severity):
                explained = any(one.under and (one.settled or depth < Depth.EXACT) for one in findings.values())
                if explained and not every_scenario:
                    return
                if (known := findings.get(scenario)) is None or (known.depth < depth and not known.settled):
                    check_deadline(deadline)
                    seconds = seconds_until(deadline)
                    subproblem = Subproblem(self._freedom(lesser, scenario), effort, self._under_ac, seconds=seconds)
                    yield scenario, (self._ladders, subproblem)

        findings.update(self._executor.run_in_order(_find, tasks()))

    def _drop_if_needless(self, upgrade: Upgrade, on_drop: Callable[[Incumbent], None]) -> bool:
        study, findings, operations = self._study, self._findings.get(upgrade, {}), list(self.incumbent.operations)
        design = self._without(upgrade)
        if not _keys(study.committed) <= _keys(design):
            return False
        for scenario in self._at_stake[upgrade]:
            if scenario not in findings or (operation := findings[scenario].operation) is None:
                return False
            operations[scenario] = operation
        # A pass may have relied on the upgrade. A failure stands, unless it was the unswitched new line that hurt.
        for known in self._findings.values():
            for scenario in [at for at, one in known.items() if one.operation or upgrade.kind == "build"]:
                del known[scenario]
        self._take(Incumbent(design, design.cost(study.instance), tuple(operations)))
        on_drop(self.incumbent)
        return True

    def _reason(self, upgrade: Upgrade) -> Reason:
        needs, unsettled, findings = [], [], self._findings.get(upgrade, {})
        for scenario in self._at_stake[upgrade]:
            name, finding = self._study.instance.scenarios[scenario].id, findings.get(scenario)
            if finding is None or not finding.settled:
                unsettled.append(name)
            if finding is not None and finding.under is not None:
                needs.append(Need(scenario=name, under=finding.under, short_mw=finding.short_mw))
        estimates = sorted(self._estimates.get(upgrade, {}).items(), key=lambda pair: -pair[1])
        return Reason(
            upgrade=upgrade,
            needed_by=tuple(sorted(needs, key=_severity)),
            unsettled=tuple(unsettled),
            estimated_mw={self._study.instance.scenarios[scenario].id: mw for scenario, mw in estimates},
        )


def _keys(design: Design) -> set[tuple[str, str]]:
    return {one.place for one in design}


def _severity(need: Need) -> tuple[bool, float]:
    return need.under == "ac", -np.inf if need.short_mw is None else -need.short_mw


def _find(ladders: list[SharedLadder], subproblem: Subproblem) -> _Finding:
    """The first ladder has the study's model. Where that is `dc`, a second one can test a pass under AC."""
    study, depth = ladders[0].study, subproblem.effort.depth
    try:
        found = ladders[0].assess(replace(subproblem, under_ac=subproblem.under_ac and study.model == "qc"))
        if found.refuted:
            return _Finding(depth, None, study.model, found.least_short * study.network.base_mva, settled=True)
        settled = found.operation is not None or found.under_model is not None
        if found.operation is not None and len(ladders) > 1:
            found = ladders[1].assess(subproblem)
    except SolverError:
        return _Finding(depth)
    if found.operation is not None:
        return _Finding(depth, found.operation, settled=True)
    if found.nearest is None or not (study.model == "qc" or settled):
        return _Finding(depth, under="ac" if settled else None, settled=settled)
    freedom = unflatten(study.network, subproblem.freedom)
    recovery = None if found.dispatch is None else verified(study, freedom, found.nearest, found.dispatch)
    if recovery is None or recovery.point is None:
        return _Finding(depth, under="ac", settled=settled)
    if recovery.point.meets_service:
        return _Finding(depth, Operation.recovered(study.network, found.nearest, recovery), settled=True)
    return _Finding(depth, None, "ac", recovery.point.total_shortfall, settled)
