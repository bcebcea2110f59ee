"""The master LP: the design's variables alone, under the cuts found so far."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.cut import Cut, Disjunction
from orgdt.conic.program import StandardForm
from orgdt.conic.relaxation import Certificate, Relaxation
from orgdt.conic.rows import Rows
from orgdt.runtime.work import account
from orgdt.search.master.row_pool import RowPool
from orgdt.search.master.space import FREE, DesignSpace, Fixings

WHOLE = 1e-6

_VIOLATION = 1e-6
_AGREEMENT = 1e-7  # between an optimum and the bound that its duals prove
# The LP's tolerances are absolute, so its unit of cost follows the optimum. Prices alone are no guide: in one study
# they can span many powers of ten.
_UNITS, _FEWEST_UNITS, _MOST_UNITS = 100.0, 1.0, 1e5
_DEAREST = 1e9  # units; a lower price only relaxes


class Master:
    """Rows wait in pools, and enter the LP only while they matter. Masters can share the pool of `proven` rows."""

    def __init__(self, space: DesignSpace, proven: RowPool | None = None) -> None:
        self.space, self._form = space, space.form
        self._proven, self._estimated = RowPool() if proven is None else proven, RowPool()
        prices = space.form.cost[space.form.cost > 0]
        self._cheapest = float(prices.min()) if len(prices) else 1.0
        self.cost_unit = float(np.median(prices)) if len(prices) else 1.0
        self.relaxation = self._new_relaxation()

    @property
    def cost(self) -> float:
        """Of the last solve; infinite if that was infeasible."""
        return self.relaxation.objective * self.cost_unit

    @property
    def form(self) -> StandardForm:
        """Without the pools' rows, and in dollars."""
        return self._form

    def certificate(self) -> Certificate:
        """Of the last solve, which must have found an optimum, in dollars. It holds whatever the LP's tolerances."""
        found, unit = self.relaxation.certificate(), self.cost_unit
        bound = self.cost if found.bound * unit >= self.cost * (1 - _AGREEMENT) else found.bound * unit
        return Certificate(found.constant * unit, found.slopes * unit, bound)

    def bound(self) -> float:
        """What the last solve proves."""
        return np.inf if self.cost == np.inf else self.certificate().bound

    def fix(self, fixings: Fixings, least_megawatts: Floats | None = None) -> None:
        """Frees every other column."""
        form, space, fixed = self._form, self.space, np.flatnonzero(fixings != FREE)
        lower, upper = form.lower.copy(), form.upper.copy()
        lower[fixed] = upper[fixed] = np.clip(fixings[fixed], lower[fixed], upper[fixed])
        upper[space.megawatts] *= upper[space.sites]
        if least_megawatts is not None:
            lower[space.megawatts] = np.clip(least_megawatts, lower[space.megawatts], upper[space.megawatts])
        self.relaxation.set_bounds(np.arange(len(lower)), lower, upper)

    def solve(self, cutoff: float = np.inf) -> Floats | None:
        """The optimum under both pools, or None where it is proven to cost at least `cutoff`."""
        with account("master LP"):
            while self._solve_lp() and not (self.cost >= cutoff and self.bound() >= cutoff):
                if not self._add_violated():
                    return self.space.investment.with_survivors(self.relaxation.point)
        return None

    def fractionality(self, point: Floats) -> Floats:
        """A site that carries any megawatts is far from zero: where a row weighs them heavily, a sliver can meet it."""
        distance = np.abs(point - np.round(point)) * self._form.integer
        distance[self.space.slivers(point)] = 0.5
        return distance * (self.relaxation.lower < self.relaxation.upper)

    def add(self, cuts: Iterable[tuple[int, Cut]], point: Floats, *, proven: bool = True) -> bool:
        """Applies each cut to its scenario. True if that cuts off `point`."""
        dear = np.inf if point[self.space.megawatts].any() else tuning.DEAR_GENERATION * self._cost_of(point)
        rows = Rows.stack([self.space.row(scenario, cut, dear if dear > 0 else np.inf) for scenario, cut in cuts])
        return self.add_rows(rows, point, proven=proven)

    def add_rows(self, rows: Rows, point: Floats, *, proven: bool = True) -> bool:
        if len(rows):
            (self._proven if proven else self._estimated).add(rows)
        return bool((rows.slack(point) < -_VIOLATION).any())

    def _cost_of(self, point: Floats) -> float:
        return self.space.form.objective(point[: self.space.width])

    def missed_by(self, point: Floats) -> Rows:
        """The worst of the rows that `point` violates, the design's own rules included."""
        rules = self.space.form.inequalities
        return rules.where(rules.slack(point) < -_VIOLATION) + self._from_pools(point, -_VIOLATION)

    def admit(self, point: Floats) -> None:
        """Takes a design that works: any estimate that it violates was wrong."""
        self._estimated.admit(point)
        self.relaxation.drop_cuts(self.relaxation.cuts.slack(point) < -_VIOLATION)

    def forget(self, rows: Rows, most: int) -> Ints:
        """The first few of `rows` that are estimates. It says which they were."""
        return self._estimated.discard(rows, most)

    def forget_estimates(self) -> None:
        """Any of them may be what rules out every design."""
        self._estimated.keep(np.zeros(0, dtype=int))
        self.relaxation.drop_cuts(np.ones(len(self.relaxation.cuts), dtype=bool))

    def add_choice(self, scenario: int, disjunction: Disjunction) -> None:
        """Adds a binary for each cut. It is the exact form of a failure that no single row can state."""
        form, count = self._form, len(disjunction)
        chosen = len(form.cost) + np.arange(count)
        rows = form.inequalities + Rows(np.array([0, count]), chosen, np.ones(count), np.ones(1))
        for column, cut in zip(chosen, disjunction, strict=True):
            row = self.space.row(scenario, cut)
            rows += Rows(
                row.starts + np.array([0, 1]), np.append(row.columns, column), np.append(row.values, -1), row.rhs - 1
            )
        self._form = replace(
            form,
            cost=np.pad(form.cost, (0, count)),
            lower=np.pad(form.lower, (0, count)),
            upper=np.pad(form.upper, (0, count), constant_values=1),
            integer=np.pad(form.integer, (0, count), constant_values=True),
            inequalities=rows,
        )
        self._rebuild()

    def _solve_lp(self) -> bool:
        while self.relaxation.solve():
            scale = max(self.cost, self._cheapest * _AGREEMENT) if self.cost > 0 else self._cheapest
            if self.cost <= 0 or _FEWEST_UNITS <= scale / self.cost_unit <= _MOST_UNITS:
                return True
            self.cost_unit = scale / _UNITS
            self._rebuild()
        return False

    def _add_violated(self) -> bool:
        relaxation, threshold = self.relaxation, -_VIOLATION
        if (relaxation.cuts.slack(relaxation.point) < threshold).any():
            relaxation.reload()  # the solver's scaling has let a row slip
            if not relaxation.solve():
                return True
            threshold = min(threshold, 1.01 * relaxation.cuts.slack(relaxation.point).min())
        if len(rows := self._from_pools(relaxation.point, threshold)):
            relaxation.add_cuts(rows)
        return bool(len(rows))

    def _from_pools(self, point: Floats, threshold: float) -> Rows:
        rows = Rows.none()
        for pool in (self._proven, self._estimated):
            slack = pool.slack(point)
            if len(missed := np.flatnonzero(slack < threshold)):
                rows += pool.use(missed[np.argsort(slack[missed], kind="stable")[: tuning.ROWS_A_ROUND]])
        return rows

    def _new_relaxation(self) -> Relaxation:
        form, unit = self._form, self.cost_unit
        return Relaxation(replace(form, cost=np.minimum(form.cost / unit, _DEAREST), offset=form.offset / unit))

    def _rebuild(self) -> None:
        old, self.relaxation = self.relaxation, self._new_relaxation()
        self.relaxation.set_bounds(np.arange(len(old.lower)), old.lower, old.upper)
        self.relaxation.add_cuts(old.cuts)
