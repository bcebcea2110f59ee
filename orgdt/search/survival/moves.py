"""The small changes that a search may make to a design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.formulation.freedom import Layout
from orgdt.grid.design import Design, Upgrade, project_cost
from orgdt.grid.study import Study

_PLANT_STEPS = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1.0)  # of the largest size on offer
_PLANT_CUTS = (0.5, 0.8, 0.95)  # what is kept of the megawatts that are not committed
_LEAST_MW = 0.01

_Place = tuple[str, str]


class Moves:
    """Each keeps what is committed, and buys only what the study offers. The first line of a project stands for it."""

    def __init__(self, study: Study) -> None:
        self.study, self.layout, self._ladders = study, Layout.of(study.network), study.market.ladders
        self.leaders, self._committed = self.layout.leaders(study), {one.place: one for one in study.committed}
        self._costs: dict[Upgrade, float] = {}
        self._places: dict[int, list[_Place]] = {}  # by entry of the flat freedom, with a line's build first
        for place, ladder in self._ladders.items():
            if (entry := self.layout.entry(study, ladder[0])) is not None:
                self._places.setdefault(int(self.leaders[entry]), []).append(place)
        # By entry, about what a unit more of it costs. It is infinite where none is sold.
        self.prices: Floats = np.full(self.layout.size, np.inf)
        self.prices[list(self._places)] = [max(map(self._price, places)) for places in self._places.values()]
        self.prices = self.prices[self.leaders]

    def held(self, design: Design) -> list[Upgrade]:
        return design.purchases(self.study.instance)

    def cost(self, design: Design) -> float:
        return sum(map(self.cost_of, self.held(design)))

    def cost_of(self, upgrade: Upgrade) -> float:
        if upgrade not in self._costs:
            self._costs[upgrade] = project_cost(upgrade, self.study.instance)
        return self._costs[upgrade]

    def is_graded(self, entry: int) -> bool:
        """Whether what is bought for it may be too weak for some storms."""
        return any(kind == "protect" or len(self.study.instance.grades) > 1 for kind, _ in self._places.get(entry, ()))

    def with_whatever_is_free(self, design: Design) -> Design:
        """Of what can never hurt. A new line can."""
        free = [one for one in self.study.offers if one.kind != "build" and not self.cost_of(one)]
        return self.study.market.fit(Design.of(free), design)[0]

    def additions(self, design: Design, entry: int) -> list[Design]:
        """The ways to give some storm more of that entry of its flat freedom."""
        instance, designs = self.study.instance, list[Design]()
        for kind, name in dict.fromkeys(self._first_of(place) for place in self._places.get(entry, ())):
            held = next((one for one in design.of_kind(kind) if one.id == name), None)
            ladder, strength = self._ladders[kind, name], 0.0 if held is None else held.strength(instance)
            if kind == "generation":
                sizes = sorted({min(strength + step * ladder[0].mw, ladder[0].mw) for step in _PLANT_STEPS})
                ladder = [replace(ladder[0], mw=mw) for mw in sizes]
            unbuilt = kind != "build" and ladder[0].on_line and instance.line(name).build_cost is not None
            base = designs[:1] if unbuilt and name not in design.build else [design]
            designs += [self._with(start, one) for start in base for one in ladder if one.strength(instance) > strength]
        return designs

    def reductions(self, design: Design) -> Iterator[tuple[Upgrade, Design]]:
        """Each purchase that costs something, dearest first, with the design once it is gone or smaller."""
        for one in sorted(self.held(design), key=self.cost_of, reverse=True):
            yield from ((one, smaller) for smaller in self.reductions_of(design, one))

    def reductions_of(self, design: Design, upgrade: Upgrade) -> list[Design]:
        """The smallest first. There are none if the design no longer has it."""
        least, instance = self._committed.get(upgrade.place), self.study.instance
        if upgrade == least or not self.cost_of(upgrade) or upgrade not in design.of_kind(upgrade.kind):
            return []
        floor, held = 0.0 if least is None else least.strength(instance), upgrade.strength(instance)
        smaller = [one for one in self._ladders[upgrade.place] if floor < one.strength(instance) < held]
        if upgrade.kind == "generation":
            sizes = (floor + kept * (held - floor) for kept in _PLANT_CUTS)
            smaller = [replace(upgrade, mw=mw) for mw in sizes if held - mw > _LEAST_MW]
        bare = design.without(upgrade, instance) if least is None else self._with(design, least)
        return [bare, *(self._with(design, one) for one in smaller)]

    def entry_of(self, upgrade: Upgrade) -> int:
        return -1 if (entry := self.layout.entry(self.study, upgrade)) is None else int(self.leaders[entry])

    def _with(self, design: Design, upgrade: Upgrade) -> Design:
        return Design.of([*design, *upgrade.with_its_project(self.study.instance)])

    def _first_of(self, place: _Place) -> _Place:
        return self._ladders[place][0].with_its_project(self.study.instance)[0].place

    def _price(self, place: _Place) -> float:
        offer = self._ladders[place][0]
        return self.cost_of(offer) * (self.study.network.base_mva / max(offer.mw, _LEAST_MW) if offer.mw else 1.0)
