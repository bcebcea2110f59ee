"""Better designs for one budget on a large grid, by exchanges that the linear flow has measured. They are guesses.

In each scenario the flow measures what each upgrade of the design avoids, and what the likeliest others would. A small
knapsack proposes an exchange on those figures, within a part of the budget, and the flow then tests it. Unlike rows
from the transport model, the figures know Kirchhoff's voltage law.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.checker import freedom_key
from orgdt.checks.estimates.gains import linear_gains
from orgdt.checks.estimates.linear_losses import LinearLosses
from orgdt.conic.program import StandardForm
from orgdt.conic.relaxation import Relaxation
from orgdt.conic.rows import Rows
from orgdt.formulation.risk import Exposure
from orgdt.grid.design import Design
from orgdt.grid.kinds import DEVICES
from orgdt.grid.study import Study
from orgdt.runtime.clock import after, seconds_until
from orgdt.runtime.resident import Resident
from orgdt.runtime.work import account, spend, work_done
from orgdt.search.master.problem import WHOLE
from orgdt.search.risk.space import WHOLE_LOSS, LossSpace

_MOST_FREE_ROUNDS = 6
_MOST_REPEATS = 40  # proposals in a row that bring nothing new, after which there is little left to try


@dataclass(eq=False)
class _Place:
    """Where the search for one budget stands."""

    point: Floats
    losses: Floats
    risk: float
    worth: Floats  # by scenario and entry of its freedom: the loss that having it avoids, as last measured
    start: Design  # the last that it was given, or gave
    least: float
    measured_at: Floats | None = None  # the point at which all of `worth` last was
    fruitless: int = 0  # errands in a row
    misses: int = 0  # exchanges in a row that did not pay
    hurdle: float = tuning.DEVICE_HURDLE  # of the risk, that a new device must avoid; it falls as exchanges run dry


class Exchanges:
    def __init__(self, study: Study, exposure: Exposure) -> None:
        self._space, self._random = LossSpace(study, exposure), np.random.default_rng(tuning.SEED)
        self._flows, self._leaders = LinearLosses(study), self._space.layout.leaders(study)
        self._places: dict[float, _Place] = {}

    def improve(self, budget: float, start: Design, work: float, seconds: float, seed: int) -> Design | None:
        """It goes on from where it was for this budget, unless `start` is new and better."""
        space, due, deadline, found = self._space.within(budget), work_done() + work, after(seconds), None
        place, self._random = self._place(budget, start), np.random.default_rng(seed)
        tried, repeats, wandering = set[bytes](), 0, tuning.WANDERING[place.fruitless % len(tuning.WANDERING)]
        while work_done() < due and seconds_until(deadline) > 0 and place.least > 0 and repeats < _MOST_REPEATS:
            if place.misses % tuning.MISSES_A_MEASURE == tuning.MISSES_A_MEASURE - 1:
                if place.measured_at is not place.point:
                    self._measure(place)
                place.hurdle /= 1 + (place.misses > tuning.MISSES_A_MEASURE)
            place.misses += 1
            if (point := self._proposal(space, place)) is None or (key := freedom_key(point[: space.total])) in tried:
                repeats += 1
                continue
            tried.add(key)
            repeats = 0
            losses = self._losses_at(point)
            risk, slack = space.risk(point, losses), wandering * self._random.exponential()
            if risk < place.risk or (place.misses > tuning.MISSES_A_MEASURE and risk < place.least * (1 + slack)):
                self._move(place, point, losses, risk)
            if risk < place.least * (1 - tuning.LEAST_PROMISE) and (design := space.affordable(point)) is not None:
                place.least, place.start, found = risk, design, design
        place.fruitless = 0 if found is not None else place.fruitless + 1
        return found

    def _place(self, budget: float, start: Design) -> _Place:
        if (place := self._places.get(budget)) is None or place.start != start:
            losses = self._losses_at(point := self._space.point_of(start))
            if (risk := self._space.risk(point, losses)) < (np.inf if place is None else place.least):
                worth = np.zeros((len(losses), self._space.layout.size), dtype=np.float32)
                self._measure(place := _Place(point, losses, risk, worth, start, risk))
        assert place is not None
        self._places[budget], place.start = place, start
        return place

    def _move(self, place: _Place, point: Floats, losses: Floats, risk: float) -> None:
        """What has changed is measured again at once, and the rest only once exchanges stop paying."""
        changed = self._space.freedoms(point) != self._space.freedoms(place.point)
        place.point, place.losses, place.risk, place.misses = point, losses, risk, 0
        self._measure(place, changed)

    def _measure(self, place: _Place, only: Bools | None = None) -> None:
        space, layout = self._space, self._space.layout
        place.measured_at = place.point if only is None else None
        for scenario, freedom in enumerate(space.freedoms(place.point)):
            if only is not None and not only[scenario].any():
                continue
            every = space.changeable(scenario)
            entries = every = every[(every < layout.open.start) | (every >= layout.open.stop)]
            if only is None:
                entries = self._likeliest(place, scenario, freedom, entries)
            leaders = self._leaders[entries if only is None else entries[only[scenario, entries]]]
            for leader in dict.fromkeys(leaders.tolist()):  # the lines of a project come and go together
                other, held = freedom.copy(), freedom[(project := every[self._leaders[every] == leader])] >= 1
                changed = project[held] if held.any() else project
                other[changed] = 1 - freedom[changed]
                rise = (self._flows.loss(scenario, other) - place.losses[scenario]) / len(changed)
                place.worth[scenario, changed] = max(rise if held.any() else -rise, 0.0)

    def _likeliest(self, place: _Place, scenario: int, freedom: Floats, entries: Ints) -> Ints:
        """All that the design has, every barrier, and the lines, devices and plants whose duals promise most."""
        layout, absent = self._space.layout, entries[freedom[entries] < 1]
        place.worth[scenario], held = 0.0, entries[freedom[entries] >= 1]
        if place.losses[scenario] <= tuning.LEAST_LOSS:
            return held
        point, promise = self._flows.point(scenario, freedom), np.zeros(layout.size)
        gains = linear_gains(point, absent[absent < layout.close.stop])
        promise[layout.run] = point.flow.network.thawing_gain(gains.price.real)
        promise[layout.close], promise[layout.light] = gains.closing[0], np.inf
        promise[layout.compensate], promise[layout.shift] = gains.compensate, gains.shift
        ranked = absent[np.argsort(-promise[absent], kind="stable")[: np.count_nonzero(promise[absent] > 0)]]
        place.worth[scenario, layout.capacity] = gains.capacity
        barriers = np.count_nonzero(promise[absent] == np.inf)
        return np.append(held, ranked[: barriers + tuning.MEASURED_LINES])

    def _proposal(self, space: LossSpace, place: _Place) -> Floats | None:
        """Noise on the figures, and on how much may be sold, makes each proposal another."""
        random, form, point = self._random, space.form, place.point
        noise = np.exp(tuning.EXCHANGE_NOISE * random.standard_normal(space.layout.size))
        rows, named = [], -(space.exposure.storm_counts @ space.bill_matrix)
        named[np.argsort(-named / np.maximum(space.full_prices, 1e-9), kind="stable")[tuning.MEASURED_LINES :]] = 0.0
        for scenario, loss in enumerate(place.losses):
            coefficients, _ = space.in_columns(scenario, place.worth[scenario] * noise)
            need, named = loss + coefficients @ point, named + coefficients * space.exposure.counts[scenario]
            coefficients[space.losses[WHOLE_LOSS, scenario]] = 1.0
            rows.append(space.sparse_row(coefficients, need))
        share = np.exp(random.uniform(*np.log(tuning.EXCHANGED_SHARES)))
        kept = space.prices * (point > 0) * np.where(space.of_kinds(("generation",)), 0, 1)
        if kept.any():  # any one upgrade may be sold, however large a part of the budget it is
            sold = max(share * space.budget, random.choice(kept[kept > 0]))
            rows.append(space.sparse_row(kept / space.budget, float(kept @ point - sold) / space.budget))
        named[space.of_kinds(DEVICES) & (self._with_survivors(named) < place.hurdle * place.risk)] = 0.0
        named[space.investment.survivors[0]] *= (
            named[space.investment.survivors[1]] + point[space.investment.survivors[1]] > 0
        )
        free = self._free_columns(space, point, named)
        with account("exchanges"):
            spend(tuning.POOL_WORK + tuning.PROPOSAL_WORK_A_TERM * place.worth.size)
            small = replace(form, inequalities=form.inequalities + Rows.stack(rows)).restricted(free, point)
            found = _dived(small, space.prices[free], space.budget, np.isin(free, space.sites), random)
        if found is None:
            return None
        proposed = point.copy()
        proposed[free] = found
        proposed = space.rounded(np.clip(proposed, form.lower, form.upper))
        return None if np.allclose(proposed[: space.total], point[: space.total]) else proposed

    def _with_survivors(self, named: Floats) -> Floats:
        survivor, device, _ = self._space.investment.survivors
        return np.asarray(named + np.bincount(device, named[survivor], len(named)))

    def _free_columns(self, space: LossSpace, point: Floats, named: Floats) -> Ints:
        """What the design has, what has some worth, what that needs, and the losses."""
        free, investment = (point > 0) | (named > 0), space.investment
        best_sites = np.argsort(-named[space.megawatts], kind="stable")[: tuning.SWAP_SITES]
        free[space.megawatts] = point[space.megawatts] > 0
        free[space.megawatts[best_sites]] = True
        free[space.sites] = free[space.megawatts]
        free[investment.survivors[1:]] |= free[investment.survivors[0]]
        higher, lower = investment.steps
        while (free[higher] > free[lower]).any():
            free[lower] |= free[higher]
        free &= ~space.of_kinds(("switch",))
        free[space.total :] = True
        return np.flatnonzero(free)

    def _losses_at(self, point: Floats) -> Floats:
        return self._flows.losses(self._space.freedoms(point))


def _dived(
    form: StandardForm, prices: Floats, budget: float, sites: Bools, random: np.random.Generator
) -> Floats | None:
    """A whole point near the LP's optimum. A few columns are rounded at random, and then what is left is spent."""
    lp = Relaxation(replace(form, cost=form.cost / (np.abs(form.cost).max() or 1.0), offset=0.0))
    free_rounds, feasible = random.integers(_MOST_FREE_ROUNDS), lp.estimate()
    while feasible:
        point, free_rounds = lp.point, free_rounds - 1
        if not len(
            split := np.flatnonzero(form.integer & (lp.lower < lp.upper) & (abs(point - point.round()) > WHOLE))
        ):
            return point
        column = split[[random.integers(len(split))]]
        side = float(sites[column[0]] or random.random() < point[column[0]])
        if free_rounds < 0:
            held = form.integer & (point > 1 - WHOLE)
            dear = form.integer & ~held & (prices > budget - prices @ held)
            lp.set_bounds(np.flatnonzero(held | dear), held[held | dear], held[held | dear])
        for value in (side, 1 - side):
            lp.set_bounds(column, value, value)
            if feasible := lp.estimate():
                break
    return None


def exchange(resident: Resident[Exchanges], *arguments: Any) -> Design | None:
    return resident.here().improve(*arguments)
