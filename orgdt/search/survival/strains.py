"""How near each storm comes to defeating a design, by the linear flow. These are guesses, and prove nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.checks.operating.linear import LinearFlow, LinearPoint, LineGains
from orgdt.formulation.freedom import Layout
from orgdt.grid.damage import DESTROYED
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.executors import Executor
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import account, new_ledger, spend
from orgdt.search.survival.sample import Blow

_LEAST_ALLOWANCE = 2e-3  # of a service level's demand, where it may shed less than that
_CALM = 0.1  # a strain below this is not worth its gains
_GAINS_KEPT = 48  # of each kind
_TRANSIT = 0.1  # a flooded substation's lines may bring this share of their ratings to whatever else is short
_GAINS_WORK_A_LINE, _MOST_A_TASK, _LEAST_TASKS = 8e-8, 64, 2
_NOTHING = np.zeros(0, dtype=int)

_Grid = tuple[Study, Floats, LinearFlow]  # with the prices of its freedom


@dataclass(frozen=True, eq=False)
class Strain:
    level: float  # the load shed over what may be, in the service level where that is most; above 1 it fails
    entries: Ints  # of the flat freedom
    reliefs: Floats  # how far a unit more of each would lower the level
    saved: Ints  # the damaged lines that the design keeps on
    carried: Floats  # by those, in per unit
    binding: Ints


class Gauge:
    """No answer depends on the worker that gives it, nor on their number."""

    def __init__(self, study: Study, prices: Floats, executor: Executor, deadline: float) -> None:
        self._executor, self._deadline = executor, deadline
        self._grid = Resident(_opened, study.without_scenarios(), prices)

    def strains(self, design: Design, blows: Sequence[Blow], like: Sequence[Strain] | None = None) -> list[Strain]:
        """It is quicker given the strains of the same storms under a `like` design."""
        cases = list(zip(blows, [None] * len(blows) if like is None else [one.binding for one in like], strict=True))
        size = min(_MOST_A_TASK, -(-len(cases) // _LEAST_TASKS)) or 1

        def task(first: int) -> tuple[int, tuple[object, ...]]:
            check_deadline(self._deadline)
            return first, (self._grid, design, cases[first : first + size])

        answers = dict(self._executor.run(_strains, map(task, range(0, len(cases), size))))
        return [one for first in sorted(answers) for one in answers[first]]


def _opened(study: Study, prices: Floats) -> _Grid:
    with new_ledger():  # each worker does this once, so it must not count
        return study, prices, LinearFlow.standing_in_for(study)


def _strains(grid: Resident[_Grid], design: Design, cases: list[tuple[Blow, Ints | None]]) -> list[Strain]:
    study, prices, flow = grid.here()
    with account("linear flow"):
        damages = ((blow.damage, watched) for blow, watched in cases)
        points = (flow.solve(Freedom.of(study, design, damage), watched=watched) for damage, watched in damages)
        return [_strain(point, blow, prices) for point, (blow, _) in zip(points, cases, strict=True)]


def _strain(point: LinearPoint, blow: Blow, prices: Floats) -> Strain:
    network, level, allowance = point.flow.network, 0.0, 1.0
    for row, shed in zip(network.service, point.shed_by_row.tolist(), strict=True):
        room = max(row.sheddable, _LEAST_ALLOWANCE * row.demand)
        if shed > 1e-6 and (own := 1 + (shed - row.sheddable) / room) > level:
            level, allowance = own, room
    saved = blow.damaged[point.state.on[blow.damaged]]
    entries, reliefs = _NOTHING, np.zeros(0)
    if level > _CALM:
        entries, gains = _best_gains(point, blow, prices)
        reliefs = gains / (allowance * point.solution.shed_price[point.solution.shed > 0].max())
    return Strain(level, entries, reliefs, saved, np.abs(point.line_p[saved]), point.binding)


def _best_gains(point: LinearPoint, blow: Blow, prices: Floats) -> tuple[Ints, Floats]:
    """Those that are most for their price. The linear flow opens no line, so a switch gains nothing here."""
    network, freedom, solution = point.flow.network, point.freedom, point.solution
    spend(_GAINS_WORK_A_LINE * network.line_count)
    layout, by_line = Layout.of(network), LineGains(point)
    gains = np.zeros(layout.size)
    gains[layout.close] = by_line.close * ~freedom.may_close
    gains[blow.damaged[blow.needs == DESTROYED]] = 0.0
    if prices[layout.compensate.start : layout.shift.stop].min(initial=np.inf) < np.inf:
        gains[layout.compensate], gains[layout.shift] = by_line.compensate * ~freedom.may_compensate, by_line.shift
    gains[layout.capacity] = by_line.prices * freedom.unflooded(network)
    gains[layout.run] = network.thawing_gain(gains[layout.capacity]) * ~freedom.may_run
    if not freedom.may_light.all():
        lost = solution.shed * solution.shed_price
        ratings = np.bincount(np.append(network.from_bus, network.to_bus), np.tile(network.rating, 2), len(lost))
        passed_on = np.minimum(network.by_substation(network.gen_p_max + _TRANSIT * ratings), solution.shed.sum())
        worth = network.by_substation(lost) + _TRANSIT * passed_on * lost.sum() / solution.shed.sum()
        gains[layout.light] = worth * ~freedom.may_light
    kept = []
    for part in (layout.close, *layout.devices, layout.sites, layout.capacity):
        useful = part.start + np.flatnonzero((gains[part] > 1e-9) & (prices[part] < np.inf))
        if len(useful) > _GAINS_KEPT:
            useful = useful[np.argpartition(prices[useful] / gains[useful], _GAINS_KEPT)[:_GAINS_KEPT]]
        kept.append(useful)
    entries = np.concatenate(kept)
    return entries, gains[entries]
