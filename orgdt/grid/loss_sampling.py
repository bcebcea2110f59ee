"""Samples of storms for estimating losses, stratified by event.

Events have fixed rates, so the differences between them are no sampling noise. Each stratum is an event, or several
of like extent where there are too many to give each its own storms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Protocol

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.grid.drawing import Hazard, Storm, sites_hit
from orgdt.grid.instance import Instance
from orgdt.grid.loss_estimates import EventLoss, RiskEstimate, estimate_risk
from orgdt.grid.risk import Risk

# Dollars, with a row for each storm and a column for each design. If it is stopped, it gives only the first rows.
Operate = Callable[[Sequence[Storm]], Floats]
Strata = list[tuple[list[int], int]]  # the events of each, and how many storms it gets

_PILOT_SHARE, _LEAST_PILOT = 0.25, 10
_BY_RATE, _BY_EXTENT = 0.15, 0.3  # of the first round and of the second, in case what guides the rest misleads
_LEAST_A_STRATUM = 2  # to show its spread


class Sampled(Protocol):
    def __len__(self) -> int: ...

    def estimate(self, risk: Risk, design: int, confidence: float) -> RiskEstimate: ...

    def of_event(self, event: int, per_year: float) -> "Sampled": ...


@dataclass(frozen=True, eq=False)
class LossSample:
    """With an entry for each storm."""

    event: Ints  # or -1
    stratum: Ints
    per_year: Floats  # of all the storms that it stands for
    extent: Floats  # how many lines, substations and plants it hits
    dollars: Floats  # with a column for each design; the first is the baseline

    @classmethod
    def of_scenarios(cls, instance: Instance, done: Ints, dollars: Floats) -> tuple["LossSample", dict[str, float]]:
        """For a random part of its scenarios, or all. It also gives each origin's rate, in the order of `event`."""
        origins, rates = instance.origins(), dict[str, float]()
        per_year = np.array([instance.per_year(one) for one in instance.scenarios])
        for name, rate in zip(origins, per_year.tolist(), strict=True):
            if name is not None:
                rates[name] = rates.get(name, 0.0) + rate
        numbers: dict[str | None, int] = {name: number for number, name in enumerate(rates)}
        event = np.array([numbers.get(name, -1) for name in origins])
        extent = np.array([len(one.lines_hit) + sites_hit(instance, one) for one in instance.scenarios], dtype=float)
        return cls(event, event + 1, per_year, extent, np.zeros(len(event)))._part(done, dollars), rates

    @classmethod
    def of_strata(cls, hazard: Hazard, storms: Sequence[Storm], stratum: Ints, rates: Floats) -> "LossSample":
        """With no losses yet. The storms of each stratum share its rate."""
        sites = [sites_hit(hazard.instance, event) for event in hazard.instance.events]
        return cls(
            event=np.array([storm.event for storm in storms]),
            stratum=stratum,
            per_year=rates[stratum] / np.bincount(stratum)[stratum],
            extent=np.array([len(storm.damaged) + sites[storm.event] for storm in storms], dtype=float),
            dollars=np.zeros(len(storms)),
        )

    def __len__(self) -> int:
        return len(self.event)

    def estimate(self, risk: Risk, design: int, confidence: float) -> RiskEstimate:
        own, baseline = self.dollars[:, design], self.dollars[:, 0]
        return estimate_risk(risk, own, baseline, self.per_year, confidence, self.stratum, self.extent)

    def by_event(self, rates: dict[str, float], design: int, confidence: float) -> tuple[EventLoss, ...]:
        return event_losses(self, rates, design, confidence)

    def of_event(self, event: int, per_year: float) -> "LossSample":
        """Its own storms, standing for its whole rate."""
        own = self.at(np.flatnonzero((self.event == event) & (self.per_year > 0)))
        return replace(own, per_year=own.per_year * per_year / own.per_year.sum())

    def at(self, storms: Ints) -> "LossSample":
        return LossSample(*(getattr(self, one.name)[storms] for one in fields(self)))

    def _part(self, done: Ints, dollars: Floats) -> "LossSample":
        """The storms that were done stand for their strata. If that leaves a stratum too few, they stand for all."""
        whole, part, size = self, replace(self.at(done), dollars=dollars), self.stratum.max() + 1
        had, has = (np.bincount(one.stratum, one.per_year > 0, size) for one in (whole, part))
        if (has < np.minimum(had, _LEAST_A_STRATUM)).any():
            whole, part = (replace(one, stratum=0 * one.stratum) for one in (whole, part))
        due, held = (np.bincount(one.stratum, one.per_year, size)[part.stratum] for one in (whole, part))
        return replace(part, per_year=part.per_year * (due / np.where(held > 0, held, 1)))


def event_losses(sample: Sampled, rates: dict[str, float], design: int, confidence: float) -> tuple[EventLoss, ...]:
    """The expected loss of each event that has a storm in the sample, the costliest first."""
    found = []
    for event, (name, rate) in enumerate(rates.items()):
        if len(own := sample.of_event(event, rate)):
            risk = own.estimate(Risk("expected"), design, confidence)
            figures = {"loss": risk.loss, "baseline": risk.baseline, "avoided": risk.avoided}
            found.append(EventLoss(event=name, per_year=rate, tested=len(own), **figures))
    return tuple(sorted(found, key=lambda one: -one.baseline.value))


def sample_losses(hazard: Hazard, count: int, seed: int, operate: Operate) -> LossSample:
    """Draws `count` storms in two rounds. The first shows where the loss varies most, and the second draws most there.

    Each round is an unbiased estimate by itself, and they are averaged by their sizes. To pool an event's storms
    would be biased, since how many it gets depends on how its first ones fell.
    """
    extents = np.array([hazard.extent(event) for event in range(len(hazard.per_year))])
    by_extent = blend(hazard.per_year * extents, hazard.per_year, _BY_RATE)
    pilot = int(count * _PILOT_SHARE) if count * _PILOT_SHARE >= _LEAST_PILOT else count
    strata = stratify(hazard, extents, by_extent, pilot)
    first = _round(hazard, seed, "loss 1", strata, operate)
    if pilot == count or len(first) < pilot:
        return first
    spread = np.zeros(len(extents))
    for number, (events, _) in enumerate(strata):
        dollars = first.dollars[first.stratum == number]
        spread[events] = np.hstack((dollars, dollars[:, :1] - dollars[:, 1:])).std(axis=0, ddof=1).sum()
    shares = blend(hazard.per_year * spread, by_extent, _BY_EXTENT)  # Neyman's allocation
    second = _round(hazard, seed, "loss 2", stratify(hazard, extents, shares, count - pilot), operate)
    rounds = (first, replace(second, stratum=second.stratum + len(strata)))
    rounds_weighted = [replace(one, per_year=one.per_year * len(one) / (pilot + len(second))) for one in rounds]
    return LossSample(*(np.concatenate([getattr(one, key.name) for one in rounds_weighted]) for key in fields(first)))


def blend(guide: Floats, safe: Floats, share: float) -> Floats:
    return (1 - share) * guide / guide.sum() + share * safe / safe.sum() if guide.any() else safe / safe.sum()


def stratify(hazard: Hazard, extents: Floats, shares: Floats, count: int) -> Strata:
    """For `count` storms, of which each event is due its share."""
    events = [event for event in np.argsort(-extents, kind="stable").tolist() if hazard.per_year[event] > 0]
    enough = 0 if 4 * _LEAST_A_STRATUM * len(events) <= count else 2 * _LEAST_A_STRATUM / count
    groups, held = list[list[int]](), np.inf
    for event in events:
        if held >= enough:
            groups.append([])
            held = 0.0
        groups[-1].append(event)
        held += shares[event]
    if held < enough and len(groups) > 1:
        groups[-2:] = [groups[-2] + groups[-1]]
    if len(groups) == 1:
        return [(groups[0], count)]
    due = np.cumsum([max(count * shares[group].sum() - _LEAST_A_STRATUM, 0) for group in groups])
    extra = np.diff(np.round(due / due[-1] * (count - _LEAST_A_STRATUM * len(groups))), prepend=0)
    return [(group, _LEAST_A_STRATUM + int(more)) for group, more in zip(groups, extra, strict=True)]


def draw_strata(hazard: Hazard, seed: int, name: str, strata: Strata) -> tuple[list[Storm], LossSample]:
    """One stratum after another. The sample has no losses yet."""
    storms, sizes = list[Storm](), [size for _, size in strata]
    for number, (events, size) in enumerate(strata):
        storms += hazard.stream(seed, f"{name}.{number}", events).draw(range(size))
    rates = np.array([hazard.per_year[events].sum() for events, _ in strata])
    return storms, LossSample.of_strata(hazard, storms, np.repeat(np.arange(len(strata)), sizes), rates)


def _round(hazard: Hazard, seed: int, name: str, strata: Strata, operate: Operate) -> LossSample:
    """In a shuffled order, so that its first storms are a fair sample."""
    storms, planned = draw_strata(hazard, seed, name, strata)
    order = np.random.default_rng(0).permutation(len(storms))
    dollars = operate([storms[one] for one in order])
    return planned._part(order[: len(dollars)], dollars)
