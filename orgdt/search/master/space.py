"""The master's variables: from a point to the freedom of each scenario, and from a cut back to a row."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.conic import Affine, Program
from orgdt.conic.rows import Rows
from orgdt.formulation.freedom import Layout
from orgdt.formulation.investment import Scenarios, add_investment
from orgdt.grid.design import Design
from orgdt.grid.kinds import GUARDS
from orgdt.grid.study import Study

Fixings = NDArray[np.int8]  # by column: 0, 1 or FREE
FREE = -1

_NEGLIGIBLE_MW, _NEGLIGIBLE_COEFFICIENT = 1e-10, 1e-9


class DesignSpace:
    """A point may have more columns than `width`: a master can add its own."""

    def __init__(self, study: Study) -> None:
        program = Program()
        self.study, self.layout = study, Layout.of(study.network)
        self.investment = investment = add_investment(program, study)
        total = program.variables(1, 0, sum(one.mw for one in study.offers))
        program.require(total <= investment.megawatts.sum())
        program.minimise(self._objective(program))
        self.total = int(total.columns[0])  # of new megawatts
        self.form = program.standard_form()
        self.width = len(self.form.cost)
        self.purchases: Ints = investment.bought.columns
        self.sites, self.megawatts = self.purchases[investment.sites], investment.megawatts.columns
        self._column = {replace(one, mw=0.0): column for one, column in zip(study.offers, self.purchases, strict=True)}
        self._kinds, self._kind_of = np.unique([one.kind for one in study.offers], return_inverse=True)
        self.prices = np.bincount(investment.cost.columns, investment.cost.values, self.width).astype(float)
        self.full_prices = self.prices.copy()  # with the steps below a guard
        for higher, lower in investment.steps.T:
            self.full_prices[higher] += self.full_prices[lower]
        prices, options = self.full_prices.copy(), investment.options
        prices[investment.survivors[0]] = prices[investment.survivors[1]]
        terms = np.maximum(options.values, 0) * prices[options.columns]
        self._option_prices = np.bincount(options.rows, terms, len(options))

    def _objective(self, program: Program) -> Affine:
        return self.investment.cost

    def all_free(self) -> Fixings:
        return np.full(self.width, FREE, dtype=np.int8)

    def keeping(self, design: Design) -> Fixings:
        return np.where(self.point_of(design) * self.form.integer > 0, 1, FREE).astype(np.int8)

    def of_kinds(self, kinds: Container[str]) -> Bools:
        """The columns that buy those kinds of upgrade, other than the committed ones."""
        columns = np.zeros(self.width, dtype=bool)
        columns[self.purchases] = np.array([kind in kinds for kind in self._kinds], dtype=bool)[self._kind_of]
        return columns & (self.form.lower == 0)

    def generous(self) -> Floats:
        """Every new line and every guard."""
        return self.rounded(self.form.upper * self.of_kinds(("build", *GUARDS)))

    def point_of(self, design: Design) -> Floats:
        point = np.zeros(self.width)
        for upgrade in design:
            point[column := self._column[replace(upgrade, mw=0.0)]] = 1.0
            if upgrade.kind == "generation":
                point[self.megawatts[np.searchsorted(self.sites, column)]] = upgrade.mw
        for higher, lower in self.investment.steps.T[::-1]:
            point[lower] = max(point[lower], point[higher])
        return self.rounded(point)

    def slivers(self, point: Floats) -> Ints:
        """The sites that carry megawatts and would round to zero."""
        return self.sites[(point[self.sites] < 0.5) & (point[self.megawatts] > _NEGLIGIBLE_MW)]

    def rounded(self, point: Floats) -> Floats:
        """With whole numbers where they belong, no megawatts without a site, and no step without those below."""
        form, point = self.form, point[: self.width]
        point = np.clip(np.where(form.integer, np.round(point), point), form.lower, form.upper)
        point[self.megawatts] *= point[self.sites]
        higher, lower = self.investment.steps
        while (point[higher] > point[lower]).any():
            point[higher] = np.minimum(point[higher], point[lower])
        point[self.total] = point[self.megawatts].sum()
        return self.investment.with_survivors(point)

    def freedoms(self, point: Floats, scenarios: Scenarios = slice(None)) -> Floats:
        freedoms = np.maximum(self.investment.options.at(point), 0.0)[self.investment.picks[scenarios]]
        np.minimum(freedoms[..., self.layout.discrete], 1.0, out=freedoms[..., self.layout.discrete])
        return freedoms

    def least_freedom(self, scenario: int) -> Floats:
        """Entry by entry, over all designs. A line that is not built is open, so building one can lower an entry."""
        return self.investment.least_of_options[self.investment.picks[scenario]]

    def changeable(self, scenario: int) -> Ints:
        """The discrete entries that differ between designs."""
        return np.flatnonzero(
            (self.least_freedom(scenario) < self.investment.most_freedom(scenario))[self.layout.discrete]
        )

    def bar(self, fixings: Fixings, column: int) -> None:
        """Fixes it at zero, with any higher steps of its ladder."""
        fixings[column] = 0
        for higher, lower in self.investment.steps.T:
            if fixings[lower] == 0:
                fixings[higher] = 0

    def for_sale(self, scenario: int, freedom: Floats) -> Ints:
        """The discrete freedom that could still be bought, cheapest first, so that cuts name only dear upgrades."""
        close, prices = self.layout.close, self._option_prices[self.investment.picks[scenario]]
        entries = np.flatnonzero((freedom < self.investment.most_freedom(scenario))[self.layout.discrete])
        for devices in self.layout.devices:
            prices[devices] += prices[close] * (freedom[close] < 1)
        return entries[np.argsort(prices[entries], kind="stable")]

    def in_columns(self, scenario: int, weights: Floats) -> tuple[Floats, float]:
        """weightsᵀ freedom in one scenario, as coefficients on the master's columns and a constant."""
        options = self.investment.options
        share = np.bincount(self.investment.picks[scenario], weights, len(options))
        coefficients = np.bincount(options.columns, options.values * share[options.rows], self.width)
        return coefficients.astype(float), float(share @ options.constant)

    def row(self, scenario: int, cut: Cut, dear: float = np.inf) -> Rows:
        """The cut in one scenario, scaled to a need of 1 before the freedom that the scenario has anyway."""
        coefficients, constant = self.in_columns(scenario, cut.weights / cut.need)
        self.pool_generation(coefficients, 1.0 - constant, dear)
        return self.sparse_row(coefficients, 1.0 - constant)

    def pool_generation(self, coefficients: Floats, need: float, dear: float) -> None:
        """If it is `dear` to meet a row by generation, the best site's weight goes on the total of new megawatts.

        That can only weaken the row, and spares it a term for each bus.
        """
        best = coefficients[self.megawatts].max(initial=0)
        if best > 0 and need / best * self.prices[self.megawatts].min() > dear:
            coefficients[self.megawatts], coefficients[self.total] = 0.0, best

    def sparse_row(self, coefficients: Floats, need: float) -> Rows:
        """A coefficient too small to keep is taken out of the need, as if its column were at its most."""
        negligible = np.abs(coefficients) < _NEGLIGIBLE_COEFFICIENT
        need -= float(np.maximum(coefficients, 0)[negligible] @ self.form.upper[negligible])
        columns = np.flatnonzero(~negligible)
        return Rows(np.array([0, len(columns)]), columns, coefficients[columns], np.array([need]))
