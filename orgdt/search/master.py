"""The master LP: the design's variables alone, under the rows learnt so far."""

from collections.abc import Container, Iterable, Mapping

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.conic import Affine, Program
from orgdt.conic.relaxation import Relaxation
from orgdt.formulation.freedom import Layout
from orgdt.formulation.investment import add_investment
from orgdt.grid.design import Design
from orgdt.grid.study import Study
from orgdt.search.pool import Pool
from orgdt.search.requirements import Alternatives, Requirement

Fixings = Mapping[int, float]  # values by column

_VIOLATION = 1e-6
_NEGLIGIBLE_MW = 1e-10
_ROWS_A_ROUND = 20
_PATIENCE = 10


class Master:
    """Rows wait in a pool, and enter the LP only while they matter. Costs in the LP are in `cost_unit`s."""

    def __init__(self, study: Study) -> None:
        self._study, self._program = study, Program()
        self.investment = add_investment(self._program, study)
        self.layout = Layout.of(study.network)
        self._sites = self.investment.bought.columns[self.investment.sites]
        self._megawatts = self.investment.megawatts.columns
        prices = self.investment.cost.values
        self.cost_unit = float(np.median(prices[prices > 0])) if (prices > 0).any() else 1.0
        # Some back ends refuse a program with no columns.
        self._program.minimise(self.investment.cost / self.cost_unit + 0 * self._program.variables(1, 0, 0))
        self.relaxation = Relaxation(self._program.standard_form(), patience=_PATIENCE)
        self._pool = Pool()
        column_prices = self.relaxation.form.cost.copy()
        column_prices[self.investment.survivors[0]] = column_prices[self.investment.survivors[1]]
        self._entry_prices = [
            np.bincount(part.rows, np.maximum(part.values, 0) * column_prices[part.columns], len(part))
            for part in (self.investment.intact, self.investment.ruined)
        ]

    @property
    def cost(self) -> float:
        """Of the last solve; infinite if that was infeasible."""
        return self.relaxation.objective * self.cost_unit

    def fix(self, fixings: Fixings) -> None:
        """Frees every other column."""
        form = self.relaxation.form
        lower, upper = form.lower.copy(), form.upper.copy()
        lower[list(fixings)] = upper[list(fixings)] = list(fixings.values())
        upper[self._megawatts] *= upper[self._sites]
        self.relaxation.set_bounds(np.arange(len(lower)), lower, upper)

    def purchases(self, design: Design) -> Fixings:
        wanted = {(upgrade.kind, upgrade.id) for upgrade in design}
        offers = zip(self._study.offers, self.investment.bought.columns.tolist(), strict=True)
        return {column: 1.0 for offer, column in offers if (offer.kind, offer.id) in wanted}

    def without(self, kinds: Container[str]) -> Fixings:
        offers = zip(self._study.offers, self.investment.bought.columns.tolist(), strict=True)
        return {
            column: 0.0 for offer, column in offers if offer.kind in kinds and not self.relaxation.form.lower[column]
        }

    def solve(self, cutoff: float = np.inf) -> Floats | None:
        """The optimum under the whole pool, or None where it costs at least `cutoff`."""
        relaxation = self.relaxation
        while relaxation.solve() and self.cost < cutoff:
            slack = self._pool.slack(relaxation.point)
            violated = slack < -_VIOLATION
            if violated.any() and (relaxation.cuts.slack(relaxation.point) < -_VIOLATION).any():
                relaxation.reload()  # the solver's scaling has let a row slip
                if not relaxation.solve():
                    return None
                slack = self._pool.slack(relaxation.point)
                violated = slack < min(-_VIOLATION, 1.01 * relaxation.cuts.slack(relaxation.point).min())
            if not violated.any():
                return self.investment.with_survivors(relaxation.point)
            missed = np.flatnonzero(violated)
            relaxation.add_cuts(self._pool.use(missed[np.argsort(slack[missed])[:_ROWS_A_ROUND]]))
        return None

    def fractionality(self, point: Floats) -> Floats:
        """A site that carries any megawatts is far from zero: where a row weighs them heavily, a sliver can meet it."""
        distance = np.abs(point - np.round(point)) * self.relaxation.form.integer
        distance[self._sites[(point[self._sites] < 0.5) & (point[self._megawatts] > _NEGLIGIBLE_MW)]] = 0.5
        return distance * (self.relaxation.lower < self.relaxation.upper)

    def rounded(self, point: Floats) -> Floats:
        """With whole numbers where they belong, and no megawatts without a site."""
        form = self.relaxation.form
        point = np.clip(np.where(form.integer, np.round(point), point), form.lower, form.upper)
        point[self._megawatts] *= point[self._sites]
        return self.investment.with_survivors(point)

    def freedoms(self, point: Floats, scenarios: list[int] | slice = slice(None)) -> Floats:
        freedoms = self.investment.freedom_at(point, self._study.damaged[scenarios])
        np.minimum(freedoms[:, self.layout.discrete], 1.0, out=freedoms[:, self.layout.discrete])
        return np.maximum(freedoms, 0.0)

    def growth(self, scenario: int, freedom: Floats) -> Ints:
        """The discrete freedom that could still be bought, cheapest first, so that rows name only dear upgrades."""
        damaged = self._study.damaged[scenario]
        entries = np.flatnonzero((freedom < self.investment.most_freedom(damaged))[self.layout.discrete])
        prices = np.where(self.investment.hit(damaged), self._entry_prices[1], self._entry_prices[0])
        for devices in self.layout.devices:
            prices[devices] += prices[self.layout.close] * (freedom[self.layout.close] < 1)
        return entries[np.argsort(prices[entries], kind="stable")]

    def add(self, requirements: Iterable[tuple[int, Requirement]]) -> bool:
        """Applies each requirement to its scenario. True if that cuts off the last optimum."""
        found = [self.row(scenario, requirement) for scenario, requirement in requirements]
        if not found:
            return False
        rows = self._pool.add(*(np.array(part) for part in zip(*found, strict=True)))
        return bool((rows.slack(self.relaxation.point) < -_VIOLATION).any())

    def add_choice(self, scenario: int, alternatives: Alternatives) -> None:
        """Adds a binary for each alternative. It is the exact form of a failure that no single row can state."""
        chosen = self._program.binaries(len(alternatives))
        self._program.require(chosen.sum() >= 1)
        for index, requirement in enumerate(alternatives):
            supplied: Affine = self.investment.freedom(self._study.damaged[scenario]) * requirement.weights
            self._program.require(supplied.sum() / requirement.need >= chosen[index])
        old, self.relaxation = self.relaxation, Relaxation(self._program.standard_form(), patience=_PATIENCE)
        self.relaxation.set_bounds(np.arange(len(old.lower)), old.lower, old.upper)

    def row(self, scenario: int, requirement: Requirement) -> tuple[Floats, float]:
        """The requirement in one scenario, as coefficients on the columns and the least that they must sum to."""
        investment, upper = self.investment, self.relaxation.form.upper
        hit, weights = investment.hit(self._study.damaged[scenario]), requirement.weights / requirement.need
        coefficients, need = np.zeros(len(upper)), 1.0
        for part, share in ((investment.ruined, weights * hit), (investment.intact, weights * ~hit)):
            coefficients += np.bincount(part.columns, part.values * share[part.rows], len(upper))
            need -= float(share @ part.constant)
        negligible = np.abs(coefficients) < 1e-9
        return coefficients * ~negligible, need - float(np.maximum(coefficients, 0)[negligible] @ upper[negligible])
