"""The search on a large grid: it buys, sells and swaps upgrades, and judges them by the linear flow.

It minimises the cost plus a price times the mean alarm, which is a smooth count of the storms that fail. The price is
steered until the allowed share fails. A change re-solves only the storms that it reaches, the likeliest to tell first,
and is dropped as soon as it plainly does not pay. The sample grows as the design settles.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.grid.design import Design, Upgrade
from orgdt.runtime.work import work_done, work_limit
from orgdt.search.survival.moves import Moves
from orgdt.search.survival.sample import Sample
from orgdt.search.survival.strains import Gauge, Strain

logger = logging.getLogger(__name__)

_STAGES = ((1 / 32, 0.04), (1 / 8, 0.2), (1 / 3, 0.5), (1.0, 0.9))  # of the storms, and of the work spent by its end
_LAST_SAMPLES, _SETTLED = (1.5, 2.25, 3.0), 1.02
_FIRST_STORMS, _MANY_STORMS, _FIRST_TRIED = 64, 1000, 16
_STILL = 0.05  # a storm of less strain has nothing to gain from a purchase
_HOPE, _CAUTION = 1.5, 0.6  # on the gains and on the harm that are expected of the storms not yet solved
_CONTENT = 0.6  # a purchase is kept if it is this good beside what the next best promises
_SHORTLIST, _SWAPS_TRIED, _MOST_REPLACEMENTS, _BUYING_MISSES, _MOST_MISSES = 12, 3, 3, 4, 40
_STEERINGS_A_PASS, _STEERING, _ON_TARGET = 6, (0.9, 1.25), 0.1
_LEAST_STEP = 0.005  # of the cost, for a change of generation, which reaches every storm
_DEVICE_HURDLE = 0.25  # of a typical line's price, on top of its own: each reaches every storm, and slows every flow
_DEVICE_DOUBT = 0.7  # on all of its kind when one fails, since a first-order gain can be a hundred times too high
_LEAST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class _Trial:
    design: Design
    strains: dict[int, Strain]  # of the storms that were solved
    whole: bool  # those are all that it reaches
    change: float  # in the mean alarm; an estimate unless it is whole


@dataclass(frozen=True, eq=False)
class _Offer:
    design: Design
    entry: int
    cost: float
    gains: Floats  # by storm, in the mean alarm

    @property
    def merit(self) -> float:
        return float(self.gains.sum()) / max(self.cost, 1e-6)


class FlowSearch:
    def __init__(
        self, moves: Moves, sample: Sample, gauge: Gauge, design: Design, on_design: Callable[[Design], None]
    ) -> None:
        self._moves, self.sample, self._gauge, self._on_design = moves, sample, gauge, on_design
        self.design = design
        self._strains: list[Strain] = []
        self.levels: Floats = np.zeros(0)
        self.confirmed = 1.0  # storms that are expected to fail, for each that does by the linear flow
        self._scale = 1.0  # the level at which a storm's alarm is one half
        self._price = 0.0  # of the mean alarm, in dollars
        self._random = np.random.default_rng(0)
        self._trust = np.ones(moves.layout.size)  # by entry, how much of its last promise was kept
        lines = moves.prices[moves.layout.close]
        typical = float(np.median(lines[lines < np.inf])) if (lines < np.inf).any() else 0.0
        self._hurdles = _DEVICE_HURDLE * typical * moves.layout.is_device(np.arange(moves.layout.size))

    @property
    def failing(self) -> float:
        return self._failing_at(self.levels)

    def _failing_at(self, levels: Floats) -> float:
        return self.confirmed * float(self.sample.weights @ (levels > 1))

    def run(self, allowed: float, storms: int, work: float, afresh: bool, compare: Callable[[], None]) -> None:
        """Seeks the cheapest design under which at most the `allowed` share of the sample fails.

        Unless it starts `afresh`, it skips the small samples, which would only spoil a good design. Before the last
        stage it lets the caller `compare` the linear flow with the model, and set `confirmed`.
        """
        began = work_done()
        for share, spent in _STAGES if afresh else _STAGES[-1:]:
            self._extend(max(round(share * storms), _FIRST_STORMS))
            self._grow(2 * allowed if afresh and self._price else allowed)
            if share == 1:
                compare()
            with work_limit(began + spent * work - work_done()):
                self._improve(allowed)
            self._report()
        for growth in _LAST_SAMPLES:  # storms that the design was not fitted to, until they ask for little more
            cost = self._moves.cost(self.design)
            self._extend(round(growth * storms))
            self._grow(allowed)
            if self._moves.cost(self.design) <= _SETTLED * cost:
                break
        with work_limit(0.1 * work):
            self._trim(allowed)
        self._report()

    def _report(self) -> None:
        figures = f"{self._moves.cost(self.design):,.0f}", 100 * max(1 - self.failing, 0), f"{self.sample.drawn:,}"
        logger.info("A design of $%s is guessed to pass %.1f%% of the search's %s storms.", *figures)

    def _extend(self, drawn: int) -> None:
        self.sample.grow_to(drawn)
        self._strains += self._gauge.strains(self.design, self.sample.blows[len(self._strains) :])
        self.levels = np.array([one.level for one in self._strains])

    def _grow(self, allowed: float) -> None:
        """Buys whatever gains most for its price, until few enough fail or nothing helps."""
        misses, merits = 0, []
        while self.failing > allowed and misses < _MOST_MISSES:
            worst_first = np.argsort(-self.levels, kind="stable")
            beyond = int(self.sample.weights[worst_first].cumsum().searchsorted(allowed / self.confirmed, side="right"))
            self._scale = max(1.0, self.levels[worst_first[min(beyond, len(worst_first) - 1)]])
            if not (offers := self._offers()):
                break
            wanted = _CONTENT * min(self._promise(offers[0]), self._promise(offers[:2][-1])) * offers[0].cost
            trial = self._purchase(offers[0], max(wanted, _LEAST_GAIN))
            misses = 0 if trial else misses + 1
            merits += [max(offers[0].cost, 1e-6) / -trial.change] if trial else []
        self._scale = 1.0
        if merits and not self._price:
            self._price = float(np.median(merits[-5:]))

    def _improve(self, allowed: float) -> None:
        if self.failing > (1 + allowed) / 2:  # no sale could raise the alarm much further, so everything would go
            return
        if not self._price:
            offers = self._offers()
            self._price = 1 / self._promise(offers[0]) if offers else self._moves.cost(self.design) / allowed
        for _ in range(_MOST_MISSES if self._price else 0):
            before = self.design
            self._trust = np.sqrt(self._trust)
            held = self._moves.held(self.design)
            for turn in np.array_split(self._random.permutation(len(held)), _STEERINGS_A_PASS):
                self._price *= float(np.clip((self.failing / allowed) ** 0.4, *_STEERING))
                self._buy()
                for at in turn.tolist():
                    self._sell(held[at])
            if before == self.design and abs(self.failing / allowed - 1) < _ON_TARGET:
                return

    def _buy(self) -> None:
        misses = 0
        while (
            misses < _BUYING_MISSES
            and (offers := self._offers())
            and _HOPE * self._promise(offers[0]) * self._price > 1
        ):
            misses += not self._purchase(offers[0], max(offers[0].cost / self._price, _LEAST_GAIN))

    def _purchase(self, offer: _Offer, wanted: float) -> _Trial | None:
        trial = self._try(offer.design, -wanted, gains=offer.gains)
        kept = np.clip(-trial.change / offer.gains.sum(), 0.01, 2.0)
        if self._take(trial, -wanted):
            return trial
        self._trust[offer.entry] = min(kept, self._trust[offer.entry] / 2)
        for part in self._moves.layout.devices:
            self._trust[part] *= _DEVICE_DOUBT if part.start <= offer.entry < part.stop else 1.0
        return None

    def _sell(self, upgrade: Upgrade) -> None:
        """Or swaps it for what the storms that then fail would have most."""
        held = self._moves.cost(self.design)
        for smaller in self._reductions(upgrade):
            bar = (held - self._moves.cost(smaller)) / self._price
            if self._take(trial := self._try(smaller, bar, upgrade), bar):
                return
            if self._swap(trial, upgrade, bar, np.zeros(len(self.levels)), _MOST_REPLACEMENTS):
                return

    def _swap(self, trial: _Trial, sold: Upgrade, bar: float, gains: Floats, depth: int) -> bool:
        """A replacement that pays for itself, and yet does not make up for the sale, is joined by another."""
        for offer in self._replacements(trial, sold, bar, last=depth == 1):
            left = bar - offer.cost / self._price
            if self._take(swap := self._try(offer.design, left, sold, gains + offer.gains), left):
                return True
            if depth > 1 and left > 0 and swap.change - left < trial.change - bar:
                return self._swap(swap, sold, left, gains + offer.gains, depth - 1)
        return False

    def _trim(self, allowed: float) -> None:
        """Sells what the allowed share has room for."""
        for upgrade in sorted(self._moves.held(self.design), key=self._moves.cost_of, reverse=True):
            for smaller in self._reductions(upgrade):
                room = allowed - self.failing
                bar = min(room, 2 * self._moves.cost_of(upgrade) / self._price) if self._price else room
                if room >= 0 and (trial := self._try(smaller, bar, upgrade)).whole:
                    levels = self.levels.copy()
                    levels[list(trial.strains)] = [one.level for one in trial.strains.values()]
                    if self._failing_at(levels) <= allowed and self._take(trial, np.inf):
                        break

    def _reductions(self, upgrade: Upgrade) -> list[Design]:
        held, designs = self._moves.cost(self.design), self._moves.reductions_of(self.design, upgrade)
        return designs[:1] + [one for one in designs[1:] if held - self._moves.cost(one) > _LEAST_STEP * held]

    def _try(self, design: Design, bar: float, sold: Upgrade | None = None, gains: Floats | None = None) -> _Trial:
        """It gives up once the change in the mean alarm is plainly above the `bar`."""
        sample, gains = self.sample, np.zeros(len(self.levels)) if gains is None else gains
        storms = sample.reached_by(self.design, design)
        risks = np.zeros(len(storms)) if sold is None else self._risks(sold, storms)
        telling = (risks > 0) | (self.levels[storms] > _STILL)
        storms, risks, gains = storms[telling], risks[telling], gains[storms[telling]]
        # They are drawn in proportion to what they may tell. Taking the very worst first would overstate the rest.
        chances = risks / max(risks.sum(), 1e-300) + gains / max(gains.sum(), 1e-300)
        order = np.argsort(-chances / self._random.exponential(size=len(storms)), kind="stable")
        storms, risks, gains = storms[order], risks[order], gains[order]
        found: list[Strain] = []
        change = 0.0
        while len(found) < len(storms):
            some = storms[len(found) :][: max(_FIRST_TRIED, len(found) // 2)].tolist()
            found += self._gauge.strains(design, [sample.blows[at] for at in some], [self._strains[at] for at in some])
            done = storms[: (count := len(found))]
            levels = np.array([one.level for one in found])
            changes = sample.weights[done] * (self._alarm(levels) - self._alarm(self.levels[done]))
            harm = changes.clip(0).sum() * risks[count:].sum() / max(risks[:count].sum(), 1e-300)
            relief = -changes.clip(max=0).sum() * gains[count:].sum() / max(gains[:count].sum(), 1e-300)
            change = float(changes.sum() + harm - relief)
            if changes.sum() + _CAUTION * harm - _HOPE * relief > bar:
                break
        return _Trial(design, dict(zip(storms.tolist(), found, strict=False)), len(found) == len(storms), change)

    def _take(self, trial: _Trial, bar: float) -> bool:
        if not (trial.whole and trial.change < bar):
            return False
        self.design = trial.design
        for storm, strain in trial.strains.items():
            self._strains[storm], self.levels[storm] = strain, strain.level
        self._on_design(self.design)
        return True

    def _risks(self, sold: Upgrade, storms: Ints) -> Floats:
        """About how likely each storm is to suffer, by its strain and by what a hardened line carries in it."""
        risks = self.sample.weights[storms] * (0.2 + np.minimum(self.levels[storms], 1 / (self.levels[storms] + 1e-9)))
        if sold.kind != "harden":
            return risks
        entry, strains = self._moves.entry_of(sold), (self._strains[at] for at in storms.tolist())
        return risks * np.sqrt([one.carried[self._moves.leaders[one.saved] == entry].sum() + 1e-3 for one in strains])

    def _offers(self) -> list[_Offer]:
        """The best first."""
        offers = self._shortlist(self.design, dict(enumerate(self._strains)))
        return sorted(offers, key=self._promise, reverse=True)

    def _promise(self, offer: _Offer) -> float:
        return float(offer.merit * self._trust[offer.entry])

    def _replacements(self, trial: _Trial, sold: Upgrade, bar: float, last: bool) -> list[_Offer]:
        """Their gains are those under the present design, and they are ranked by what they undo of the trial's harm."""
        before = self.levels
        hurt = {at: one for at, one in trial.strains.items() if one.level > before[at] + _STILL}
        harms, ranked = np.zeros(len(before)), []
        harms[list(hurt)] = self._alarm(np.array([one.level for one in hurt.values()])) - self._alarm(
            before[list(hurt)]
        )
        harms *= self.sample.weights
        reliefs = self._reliefs(dict(enumerate(self._strains))) if hurt else None
        for offer in self._shortlist(trial.design, hurt):
            if reliefs is not None and offer.entry != self._moves.entry_of(sold):
                gains = self._gains(reliefs, offer.entry, self._units(trial.design, offer.design))
                left = trial.change * (1 - np.minimum(offer.gains, harms).sum() / harms.sum())
                net = _CAUTION * left - gains.sum() * self._trust[offer.entry] + offer.cost / self._price
                leaves_room = not last and 2 * offer.cost / self._price < bar and net < _CAUTION * trial.change / 2
                if net < bar or leaves_room:
                    ranked.append((net, _Offer(offer.design, offer.entry, offer.cost, gains)))
        return [offer for _, offer in sorted(ranked, key=lambda pair: pair[0])[:_SWAPS_TRIED]]

    def _shortlist(self, design: Design, strains: dict[int, Strain]) -> Iterator[_Offer]:
        moves, held = self._moves, self._moves.cost(design)
        storms, entries, levels, amounts = reliefs = self._reliefs(strains)
        units = np.where(entries >= moves.layout.capacity.start, 0.1, 1.0)
        gains = self.sample.weights[storms] * (self._alarm(levels) - self._alarm(levels - units * amounts)) / units
        merits = (
            np.bincount(entries, gains, moves.layout.size)
            * self._trust
            / np.maximum(moves.prices + self._hurdles, 1e-6)
        )
        for entry in np.argsort(-merits, kind="stable")[: min(_SHORTLIST, np.count_nonzero(merits))].tolist():
            paid = held - self._hurdles[entry]
            offers = [
                _Offer(one, entry, moves.cost(one) - paid, self._gains(reliefs, entry, self._units(design, one), one))
                for one in moves.additions(design, entry)
            ]
            if entry >= moves.layout.capacity.start:
                offers = [one for one in offers if one.cost > _LEAST_STEP * held] or offers[-1:]
            if offers and (best := max(offers, key=lambda one: one.merit)).merit > 0:
                yield best

    def _reliefs(self, strains: dict[int, Strain]) -> tuple[Ints, Ints, Floats, Floats]:
        """Four columns: a storm, an entry, the storm's level, and how far a unit of the entry would lower it."""
        some = {at: one for at, one in strains.items() if len(one.entries)}
        counts = [len(one.entries) for one in some.values()]
        return (
            np.repeat(np.array(list(some), dtype=int), counts),
            self._moves.leaders[np.concatenate([np.zeros(0, dtype=int), *(one.entries for one in some.values())])],
            np.repeat([one.level for one in some.values()], counts),
            np.concatenate([np.zeros(0), *(one.reliefs for one in some.values())]),
        )

    def _gains(
        self, reliefs: tuple[Ints, Ints, Floats, Floats], entry: int, units: float, design: Design | None = None
    ) -> Floats:
        """Given the `design` that has the entry, only the storms which that reaches can gain."""
        own = reliefs[1] == entry
        storms, levels, amounts = reliefs[0][own], reliefs[2][own], reliefs[3][own]
        gains = np.zeros(len(self.levels))
        gains[storms] = self._alarm(levels) - self._alarm(levels - units * amounts)
        if design is not None and self._moves.is_graded(entry):
            gains *= np.isin(np.arange(len(gains)), self.sample.reached_by(self.design, design))
        return gains * self.sample.weights

    def _units(self, design: Design, larger: Design) -> float:
        added_mw = sum(larger.generation.values()) - sum(design.generation.values())
        return added_mw / self._moves.study.network.base_mva if added_mw else 1.0

    def _alarm(self, levels: Floats) -> Floats:
        """A larger sample can afford a sharper step."""
        raised = (np.maximum(levels, 0) / self._scale) ** (3 if self.sample.drawn < _MANY_STORMS else 4)
        return raised / (1 + raised)
