"""The storms on which a plan over events is searched.

A catalogue has hundreds of events, most of them nearly harmless, and a large grid can afford only a few dozen storms.
So the storms are drawn mostly where the losses are, and each is weighted by the rate that it stands for. Only the study
and the seed decide the draw, so a run that resumes from a checkpoint meets the same storms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.operating.linear import LinearFlow
from orgdt.grid.drawing import Hazard, Storm, with_drawn
from orgdt.grid.instance import Instance
from orgdt.grid.loss_sampling import LossSample, Strata, blend, draw_strata, stratify
from orgdt.grid.operation import Freedom
from orgdt.grid.plan import PlanPoint
from orgdt.grid.study import Study

_LEAST_STORMS, _MOST_STORMS, _BUS_STORMS = 40, 200, 2400
_LARGE_GRID_STORMS = 60  # its search goes by the linear flow, but each budget's design needs an AC point in each
_LEAST_SCOUTED, _MOST_SCOUTED, _SCOUTED_BUSES = 200, 1000, 2_000_000  # storms whose linear flows guide the draw
_BY_RATE, _BY_EXTENT = 0.1, 0.2  # load is also lost to voltage, which that guide cannot see


def default_size(instance: Instance) -> int:
    if len(instance.buses) > tuning.MEDIUM_GRID:
        return _LARGE_GRID_STORMS
    return min(max(_BUS_STORMS // len(instance.buses), _LEAST_STORMS), _MOST_STORMS)


@dataclass(frozen=True, eq=False)
class SearchSample:
    hazard: Hazard
    extents: Floats  # by event
    shares: Floats  # of the storms that each event is due
    strata: Strata
    drawn: LossSample  # with no losses
    scenario: Ints  # for each storm drawn, its place in `instance`
    instance: Instance  # whose scenarios are the distinct storms

    @classmethod
    def of(cls, study: Study, count: int, seed: int) -> "SearchSample":
        hazard = Hazard(study.instance)
        extents = np.array([hazard.extent(event) for event in range(len(hazard.per_year))])
        shares = _shares(study.for_events().for_least_loss(), hazard, extents, seed)
        strata = stratify(hazard, extents, shares, count)
        storms, drawn = draw_strata(hazard, seed, "plan search", strata)
        distinct, scenario = distinct_storms(hazard, storms)
        named = [hazard.scenario(storm, f"sample {number}") for number, storm in enumerate(distinct, 1)]
        rates = np.bincount(scenario, drawn.per_year).tolist()
        weighted = tuple(replace(one, per_year=rate) for one, rate in zip(named, rates, strict=True))
        instance = replace(with_drawn(study.instance, named), scenarios=weighted)
        return cls(hazard, extents, shares, strata, drawn, scenario, instance)

    def with_losses(self, points: Sequence[PlanPoint]) -> LossSample:
        dollars = np.array([[one.loss for one in point.scenarios] for point in points])
        return replace(self.drawn, dollars=dollars.T[self.scenario])


def distinct_storms(hazard: Hazard, storms: Sequence[Storm]) -> tuple[list[Storm], Ints]:
    """One of each kind, and for each storm the place of its kind."""
    likenesses = list(map(hazard.likeness, storms))
    kinds = dict(zip(likenesses, storms, strict=True))
    places = {kind: place for place, kind in enumerate(kinds)}
    return list(kinds.values()), np.array([places[one] for one in likenesses])


def _shares(study: Study, hazard: Hazard, extents: Floats, seed: int) -> Floats:
    """What a design avoids in a storm lies between nothing and the whole loss, and so varies with that loss.

    On a large grid no budget avoids much of the worst storms' loss, and its root is the better guide.
    """
    hours = np.array([study.instance.hours(event) for event in study.instance.events])
    by_extent = blend(hazard.per_year * hours * extents, hazard.per_year, _BY_RATE)
    count = min(max(_SCOUTED_BUSES // study.network.bus_count, _LEAST_SCOUTED), _MOST_SCOUTED)
    strata = stratify(hazard, extents, by_extent, count)
    storms, scouted = draw_strata(hazard, seed, "plan scout", strata)
    (distinct, kind), flow = distinct_storms(hazard, storms), LinearFlow.standing_in_for(study)
    freedoms = (Freedom.of(study, study.committed, hazard.damage(storm, study)) for storm in distinct)
    losses = np.array([flow.solve(freedom).total for freedom in freedoms])[kind]
    size, power = np.zeros(len(extents)), 0.5 if study.network.bus_count > tuning.MEDIUM_GRID else 1.0
    reach = (losses * (losses > tuning.LEAST_LOSS)) ** power
    for number, (events, _) in enumerate(strata):
        size[events] = np.sqrt(np.mean(reach[scouted.stratum == number] ** 2))
    return blend(hazard.per_year * hours * size, by_extent, _BY_EXTENT)
