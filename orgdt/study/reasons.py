"""Why each upgrade is bought: the scenarios that fall short without it, the rest of the design being kept."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from orgdt.ac import ac_solver_name, recover
from orgdt.arrays import Floats
from orgdt.certify import states
from orgdt.certify.stages import without
from orgdt.certify.switching import QUICK, Switching
from orgdt.clock import OutOfTime, after, seconds_until
from orgdt.conic import Program
from orgdt.conic.relaxation import Relaxation
from orgdt.errors import SolverError
from orgdt.executors import Executor
from orgdt.formulation.freedom import flatten, unflatten
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.operation import Freedom
from orgdt.grid.result import SHORTFALL_TOLERANCE, Need, Physics, Reason
from orgdt.grid.study import Study
from orgdt.search.operate import price
from orgdt.search.record import Incumbent

_CONE_TOLERANCE, _ROUNDS = 1e-3, 3
_NODES = 3
_MOST_SHARE = 0.3  # of the time left, for one exact test

Pair = tuple[int, int]  # an upgrade's place in the design, and a scenario


@dataclass(frozen=True)
class _Finding:
    under: Physics | None  # None: the scenario works without the upgrade
    short: float | None = None  # per unit


def find_reasons(
    study: Study, incumbent: Incumbent, ac_solver: str | None, executor: Executor, deadline: float
) -> tuple[Reason, ...]:
    """With an `ac_solver`, the operations must work under AC, and a scenario that passes the model must too.

    Whatever is not known by `deadline` is left unsettled.
    """
    upgrades, grid = list(incumbent.design), study.without_scenarios()
    lesser = [without(incumbent.design, upgrade) for upgrade in upgrades]

    def freedom(pair: Pair) -> Floats:
        return flatten(Freedom.of(study, lesser[pair[0]], study.damaged[pair[1]]))

    at_stake: list[list[Pair]] = []  # by scenario: its operation relies on these upgrades
    for scenario, operation in enumerate(incumbent.operations):
        whole = flatten(Freedom.of(study, incumbent.design, study.damaged[scenario]))
        used = states.freedom_used(study.network, whole, operation.topology)
        at_stake.append([pair for one in range(len(upgrades)) if (used > freedom(pair := (one, scenario))).any()])

    findings: dict[Pair, _Finding] = {}
    doubtful: list[Pair] = []

    def screens() -> Iterator[tuple[list[Pair], tuple[object, ...]]]:
        for pairs in sorted(filter(None, at_stake), key=len, reverse=True):
            if seconds_until(deadline) > 0:
                yield pairs, (grid, np.array([freedom(pair) for pair in pairs]), seconds_until(deadline))

    for pairs, bounds in executor.run(_least_shortfalls, screens()):
        for pair, bound in zip(pairs, bounds, strict=False):
            if bound > SHORTFALL_TOLERANCE:
                findings[pair] = _Finding(study.model, bound)
            else:
                doubtful.append(pair)

    def tests() -> Iterator[tuple[Pair, tuple[object, ...]]]:
        while doubtful and seconds_until(deadline) > 0:
            explained = {upgrade for (upgrade, _), finding in findings.items() if finding.under}
            doubtful.remove(pair := min(doubtful, key=lambda one: one[0] in explained))
            yield pair, (grid, freedom(pair), ac_solver, seconds_until(deadline) * (_MOST_SHARE if doubtful else 1))

    findings.update((pair, finding) for pair, finding in executor.run(_test, tests()) if finding is not None)

    needs: list[list[Need]] = [[] for _ in upgrades]
    unsettled: list[list[str]] = [[] for _ in upgrades]
    for upgrade, scenario in (pair for pairs in at_stake for pair in pairs):
        name, finding = study.instance.scenarios[scenario].id, findings.get((upgrade, scenario))
        if finding is None:
            unsettled[upgrade].append(name)
        elif finding.under is not None:
            mw = None if finding.short is None else finding.short * study.network.base_mva
            needs[upgrade].append(Need(scenario=name, under=finding.under, short_mw=mw))
    return tuple(
        Reason(upgrade=upgrade, needed_by=tuple(sorted(found, key=_severity)), unsettled=tuple(left))
        for upgrade, found, left in zip(upgrades, needs, unsettled, strict=True)
    )


def _severity(need: Need) -> tuple[bool, float]:
    return need.under == "ac", -np.inf if need.short_mw is None else -need.short_mw


def _least_shortfalls(study: Study, freedoms: Floats, seconds: float) -> list[float]:
    """A lower bound for each freedom while time lasts, from one warm LP with no bus angles and no integrality."""
    deadline, program, most = after(seconds), Program(), freedoms.max(axis=0)
    freedom = program.variables(len(most), 0, most)
    program.minimise(add_scenario(program, study, freedom, most, angles=False).shortfall.sum())
    relaxation, bounds = Relaxation(program.standard_form()), []
    with suppress(OutOfTime, SolverError):
        for given in freedoms:
            relaxation.set_bounds(freedom.columns, given, given)
            solved = relaxation.converge(tolerance=_CONE_TOLERANCE, deadline=deadline, rounds=_ROUNDS)
            bounds.append(relaxation.certificate().bound if solved else 0.0)
    return bounds


def _test(study: Study, flat: Floats, ac_solver: str | None, seconds: float) -> _Finding | None:
    network, deadline = study.network, after(seconds)
    with suppress(OutOfTime, SolverError):
        freedom = unflatten(network, flat)
        search = Switching(study, freedom, ac_solver or ac_solver_name(), deadline)
        if ac_solver and search.attempt([states.all_on(network, freedom)]) and study.model == "qc":
            return _Finding(None)
        priced = price(study, flat, deadline, _NODES)
        if not priced.operation.passes:
            return _Finding(study.model, priced.bound)
        if not ac_solver or search.attempt([priced.operation.topology]) or search.descend(QUICK):
            return _Finding(None)
        point = recover(study, freedom, search.best.topology, seconds=seconds_until(deadline), solver=ac_solver).point
        if point is not None and point.meets_service:
            return _Finding(None)
        return _Finding("ac", None if point is None else point.shortfall.total / network.base_mva)
    return None
