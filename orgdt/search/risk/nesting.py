"""The search for a programme. It has no bound of its own: each year's is that of its budget alone.

It works back from the best design for all the money, selling what each year cannot afford yet. Where the grid is not
large, one MILP then chooses all the years together, under the plan's cuts, and learns more cuts from its answers.
"""

from dataclasses import replace

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.conic.linear import Limits
from orgdt.conic.milp import BranchAndBound
from orgdt.conic.program import StandardForm
from orgdt.conic.rows import Rows
from orgdt.grid.design import Design, Upgrade, project_cost
from orgdt.grid.kinds import GUARDS
from orgdt.grid.programme import Years, fits
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account, spend, work_done
from orgdt.search.risk.appraising import Appraiser
from orgdt.search.risk.frontier import Appraisal
from orgdt.search.risk.guessing import Guess
from orgdt.search.risk.selling import optional_purchases, sold_in_turn
from orgdt.search.risk.separation import LossCuts, LossSeparator
from orgdt.search.separation import Verdict
from orgdt.search.usage import used_part


class Programme:
    def __init__(self, years: Years, cuts: LossCuts, appraiser: Appraiser) -> None:
        self._years, self._cuts, self._appraiser, self._study = years, cuts, appraiser, appraiser.space.study
        self._risks: dict[frozenset[Upgrade], Guess] = {}
        self._baseline, self._worked_back = self._valued(self._study.committed), set[Guess]()
        self._chain, self._together = (
            [self._baseline] * len(years.budgets),
            None if appraiser.large else _Together(years, cuts, appraiser),
        )

    def improve(self, work: float) -> None:
        """If the time runs out, what it has found still stands."""
        fixed = [one for one in self._study.committed if one.kind in GUARDS]  # they are not bought twice either
        bests = [self._valued(Design.of([*self._appraiser.likeliest(at).design, *fixed])) for at in self._years.budgets]
        self._offer(bests[:-1] if self._appraiser.large else bests)
        if bests[-1] not in self._worked_back:
            self._worked_back.add(bests[-1])
            guesses = self._appraiser.guesses
            self._work_back(bests[-1] if guesses is None else self._valued(guesses.lean(bests[-1])))
        due = work_done() + work
        while self._together is not None and work_done() < due and (designs := self._together.step()):
            self._offer(list(map(self._valued, designs)))

    def appraised(self, polish: bool = False) -> list[Appraisal]:
        """By year. A purchase that a year's operations do not use waits for a later year."""
        appraiser, instance, chain, held = self._appraiser, self._study.instance, [], self._study.committed
        for guess in self._chain:
            whole = appraiser.polish(guess.design) if polish else appraiser.appraise(guess.design)
            used = used_part(self._study, guess.design, whole.operations, appraiser.space.exposure.bills, held)
            places = {one.place for one in used}
            held = Design.of(one for one in guess.design if one.place in places)
            risk = appraiser.space.exposure.risk_of(held, whole.losses)
            chain.append(replace(whole, design=held, cost=held.cost(instance), risk=risk))
        return chain

    def _offer(self, guesses: list[Guess]) -> None:
        self._chain = self._years.best_chain(self._baseline, dict.fromkeys((*self._chain, *guesses)))

    def _work_back(self, last: Guess) -> None:
        self._offer(chain := [last])
        for budget in self._years.budgets[-2::-1]:
            later = guess = chain[-1]
            sales = sold_in_turn(self._study, later.design, later.risk, lambda part: self._valued(part).risk, {})
            while not fits(guess.cost, budget):
                guess = next((self._valued(design) for _, design, _ in sales), self._baseline)
            chain.append(self._filled(guess, later.design, budget))
            self._offer(chain)

    def _filled(self, guess: Guess, later: Design, budget: float) -> Guess:
        """The last sale may have left room for something smaller."""
        instance = self._study.instance
        while True:
            missing = set(optional_purchases(self._study, later)) - set(guess.design)
            larger = (
                self._valued(self._study.fit(Design.of([*guess.design, one]))[0])
                for one in later
                if one in missing and fits(guess.cost + project_cost(one, instance), budget)
            )
            if (best := min(larger, key=lambda one: one.risk, default=guess)).risk >= guess.risk:
                return guess
            guess = best

    def _valued(self, design: Design) -> Guess:
        if (key := frozenset(design)) not in self._risks:
            check_deadline(self._appraiser.deadline)
            guesses = self._appraiser.guesses
            found = self._appraiser.appraise(design) if guesses is None else guesses.of(design)
            self._risks[key] = Guess(design, found.cost, found.risk)
        return self._risks[key]


class _Together:
    """One copy of the master for each year, with the rows that its answers have missed."""

    def __init__(self, years: Years, cuts: LossCuts, appraiser: Appraiser) -> None:
        self._appraiser, self._width = appraiser, appraiser.space.width
        self._separators = [LossSeparator(appraiser.space.within(one), cuts, appraiser, 0) for one in years.budgets]
        for separator in self._separators:
            separator.by_lp = False
        self._form, self._rows, self._settled = self._stacked(years), Rows.none(), False

    def step(self) -> list[Design]:
        """A design for each year. None once the MILP's answer has stood."""
        limits = Limits(self._appraiser.frontier.gap / 10, self._appraiser.deadline, tuning.PROGRAMME_NODES)
        if self._settled:
            return []
        with account("programme"):
            spend(tuning.KNAPSACK_WORK + tuning.KNAPSACK_WORK_A_COLUMN * (len(self._form.cost) + len(self._rows)))
            found = BranchAndBound(None, bare=True).run(self._form, self._rows, np.inf, limits).point
        check_deadline(self._appraiser.deadline)
        known, designs = len(self._rows), list[Design]()
        for year, separator in enumerate(() if found is None else self._separators):
            assert found is not None
            point = separator.space.rounded(found[year * self._width :][: self._width])
            if not len(separator.master.missed_by(point)) and separator.settle(point) is Verdict.UNSETTLED:
                separator.allowance *= 2
            self._rows += self._in_year(separator.master.missed_by(point), year)
            designs.append(self._as_large_as(separator.space.affordable(point), designs))
        self._settled = len(self._rows) == known
        return designs

    def _as_large_as(self, design: Design | None, earlier: list[Design]) -> Design:
        """Round-off can leave a plant a hair smaller than it was the year before."""
        study = self._appraiser.space.study
        before = earlier[-1] if earlier else study.committed
        grown = (one for one in before.of_kind("generation") if design and one.mw > design.generation.get(one.id, 0.0))
        return before if design is None else Design.of([*design, *grown])

    def _stacked(self, years: Years) -> StandardForm:
        """Of two programmes that lose as much, the one that spends later is the better."""
        space, forms = self._appraiser.space, [one.space.form for one in self._separators]
        unit = self._appraiser.frontier.best[0].risk * min(years.weights) / max(years.budgets[-1], 1.0)
        thrift = tuning.PROGRAMME_THRIFT * unit * space.prices
        nested = [self._nested(year, space.form.lower) for year in range(len(forms))]
        return replace(
            forms[0],
            cost=np.concatenate([weight * one.cost + thrift for weight, one in zip(years.weights, forms, strict=True)]),
            lower=np.concatenate([one.lower for one in forms]),
            upper=np.concatenate([one.upper for one in forms]),
            integer=np.concatenate([one.integer for one in forms]),
            inequalities=Rows.stack([self._in_year(one.inequalities, at) for at, one in enumerate(forms)] + nested),
        )

    def _nested(self, year: int, committed: Floats) -> Rows:
        """The year keeps all of the one before, and adds no step to a guard that was there already."""
        space, now = self._appraiser.space, year * self._width
        (higher, lower), before = space.investment.steps, now - self._width
        if not year:
            fixed = now + higher[committed[lower] > committed[higher]]
            return Rows.of_padded(fixed[:, None], -np.ones((len(fixed), 1)), np.zeros(len(fixed)))
        kept = np.union1d(space.purchases, space.megawatts)
        pairs, triples = np.c_[now + kept, before + kept], np.c_[now + higher, before + higher, before + lower]
        keeping = Rows.of_padded(pairs, np.broadcast_to([1.0, -1.0], pairs.shape), np.zeros(len(pairs)))
        return keeping + Rows.of_padded(
            triples, np.broadcast_to([-1.0, 1.0, -1.0], triples.shape), -np.ones(len(triples))
        )

    def _in_year(self, rows: Rows, year: int) -> Rows:
        return replace(rows, columns=rows.columns + year * self._width)
