"""The small changes that a search may make to a design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.formulation.freedom import Layout
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.study import Study

_LINE_KINDS = ("harden", "switch", "facts", "pst")  # in the order of the flat freedom
_PLANT_STEPS = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1.0)  # of the largest size on offer
_PLANT_CUTS = (0.5, 0.8, 0.95)  # what is kept of the megawatts that are not committed
_LEAST_MW = 0.01


class Moves:
    """Each keeps what is committed, and buys only what the study offers."""

    def __init__(self, study: Study) -> None:
        self.study, self.layout = study, Layout.of(study.network)
        self._largest = {(one.kind, one.id): one for one in study.offers}
        self._committed = {(one.kind, one.id): one for one in study.committed}
        self._costs: dict[Upgrade, float] = {}
        # By entry of the flat freedom, about what a unit more of it costs. It is infinite where none is sold.
        self.prices: Floats = np.array([self._price(entry) for entry in range(self.layout.size)])

    def cost(self, design: Design) -> float:
        return sum(map(self.cost_of, design))

    def cost_of(self, upgrade: Upgrade) -> float:
        if upgrade not in self._costs:
            self._costs[upgrade] = upgrade.cost(self.study.instance)
        return self._costs[upgrade]

    def with_whatever_is_free(self, design: Design) -> Design:
        """Of what can never hurt. A new line can."""
        for one in self.study.offers:
            exists = not one.on_line or one.id in design.build or self.study.instance.line(one.id).build_cost is None
            lower = one.kind == "protect" and one.height_m < design.protect.get(one.id, 0.0)
            if one.kind != "build" and exists and not lower and not self.cost_of(one):
                design = Design.of([*design, one])
        return design

    def additions(self, design: Design, entry: int) -> list[Design]:
        """The ways to give some storm more of that entry of its flat freedom."""
        kind, name = self._asset(entry)
        if kind == "protect":
            heights = self.study.barriers.get(name, [])
            return [Design.of([*design, one]) for one in heights if one.height_m > design.protect.get(name, 0.0)]
        offer = self._largest.get((kind, name))
        if kind == "generation":
            held = design.generation.get(name, 0.0)
            sizes = () if offer is None else sorted({min(held + step * offer.mw, offer.mw) for step in _PLANT_STEPS})
            return [Design.of([*design, Upgrade(kind, name, mw)]) for mw in sizes if mw > held]
        wanted = [] if offer is None or name in getattr(design, kind) else [offer]
        if name in design.build or self.study.instance.line(name).build_cost is None:
            return [Design.of([*design, one]) for one in wanted]
        if kind != "harden" or (build := self._largest.get(("build", name))) is None:
            return []
        return [Design.of([*design, build, *more]) for more in ([], wanted)[: 1 + len(wanted)]]

    def reductions(self, design: Design) -> Iterator[tuple[Upgrade, Design]]:
        """Each upgrade that costs something, dearest first, with the design once it is gone or smaller."""
        for one in sorted(design, key=self.cost_of, reverse=True):
            yield from ((one, smaller) for smaller in self.reductions_of(design, one))

    def reductions_of(self, design: Design, upgrade: Upgrade) -> list[Design]:
        """The smallest first. There are none if the design no longer has it."""
        least = self._committed.get((upgrade.kind, upgrade.id))
        if upgrade == least or not self.cost_of(upgrade) or upgrade not in design:
            return []
        sizes = self._smaller(upgrade, least)
        return [design.without(upgrade) if one is None else Design.of([*design, one]) for one in sizes]

    def entry_of(self, upgrade: Upgrade) -> int:
        instance, layout = self.study.instance, self.layout
        if upgrade.kind == "generation":
            return int(layout.capacity.start + instance.bus_index[upgrade.id])
        if upgrade.kind == "protect":
            floodable = self.study.floodable
            return int(layout.light.start + floodable.index(upgrade.id)) if upgrade.id in floodable else -1
        part = 0 if upgrade.kind == "build" else _LINE_KINDS.index(upgrade.kind)
        return part * len(instance.lines) + instance.line_index[upgrade.id]

    def _smaller(self, upgrade: Upgrade, least: Upgrade | None) -> list[Upgrade | None]:
        if upgrade.kind == "generation":
            floor = 0.0 if least is None else least.mw
            sizes = (floor + kept * (upgrade.mw - floor) for kept in _PLANT_CUTS)
            return [least, *(replace(upgrade, mw=mw) for mw in sizes if upgrade.mw - mw > _LEAST_MW)]
        if upgrade.kind == "protect":
            floor = 0.0 if least is None else least.height_m
            return [least, *(one for one in self.study.barriers[upgrade.id] if floor < one.height_m < upgrade.height_m)]
        return [None]

    def _asset(self, entry: int) -> tuple[str, str]:
        instance, layout = self.study.instance, self.layout
        if entry >= layout.capacity.start:
            return "generation", instance.buses[entry - layout.capacity.start].id
        if entry >= layout.light.start:
            return "protect", self.study.floodable[entry - layout.light.start]
        part, line = divmod(entry, len(instance.lines))
        return _LINE_KINDS[part], instance.lines[line].id

    def _price(self, entry: int) -> float:
        kind, name = self._asset(entry)
        if kind == "protect":
            return min(map(self.cost_of, self.study.barriers.get(name, [])), default=np.inf)
        offers = [self._largest.get((one, name)) for one in ((kind, "build") if kind == "harden" else (kind,))]
        if kind == "generation" and offers[0] is not None:
            return self.cost_of(offers[0]) / max(offers[0].mw, _LEAST_MW) * self.study.network.base_mva
        return max((self.cost_of(one) for one in offers if one is not None), default=np.inf)
