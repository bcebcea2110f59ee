"""A study: an instance together with every choice that decides what its optimum is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol, get_args

import numpy as np

from orgdt.arrays import Bools
from orgdt.errors import InputError
from orgdt.grid.damage import Damage
from orgdt.grid.design import UPGRADES, Design, Upgrade, offered_upgrades
from orgdt.grid.instance import Instance, Service
from orgdt.grid.per_unit import Network, for_least_loss, per_unit
from orgdt.grid.validation import check_angle_limit

Model = Literal["qc", "dc"]


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if value not in (listed := tuple(choices)):
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(listed)}")


class ModelledGrid(Protocol):
    """All that operation depends on. A study is one, and so is a part of its grid."""

    @property
    def network(self) -> Network: ...

    @property
    def model(self) -> Model: ...


@dataclass(frozen=True, eq=False)
class Study:
    instance: Instance
    model: Model
    upgrades: tuple[str, ...]
    angle_limit_deg: float
    load_scale: float
    committed: Design = field(default_factory=Design)
    ruled_out: tuple[Upgrade, ...] = ()
    floodable: tuple[str, ...] = ()  # the substations that the water reaches in some scenario
    least_loss: bool = False  # see `for_least_loss`

    @classmethod
    def of(
        cls,
        instance: Instance,
        model: Model = "qc",
        upgrades: Iterable[str] | None = None,
        angle_limit_deg: float | None = None,
        load_scale: float = 1.0,
        committed: Iterable[Upgrade] = (),
        ruled_out: Iterable[Upgrade] = (),
    ) -> "Study":
        """Checks the choices, and fills those left out from the instance."""
        check_choice("model", model, get_args(Model))
        if isinstance(upgrades, str):
            upgrades = upgrades.split(",")
        kinds = {upgrade.kind for upgrade in offered_upgrades(instance)} if upgrades is None else set(upgrades)
        for kind in sorted(kinds):
            check_choice("upgrade", kind, UPGRADES)
        angle = instance.angle_limit_deg if angle_limit_deg is None else angle_limit_deg
        check_angle_limit(angle)
        if not 0 <= load_scale < math.inf:
            raise InputError(f"the load scale is {load_scale:g}; it must be finite and not negative")
        committed, ruled_out = tuple(committed), tuple(ruled_out)
        _check_constraints(instance, kinds, committed, ruled_out)
        ordered = tuple(kind for kind in UPGRADES if kind in kinds)
        reached = {name for scenario in instance.scenarios for name in instance.water(scenario)}
        floodable = tuple(one.id for one in instance.substations if one.id in reached)
        study = cls(instance, model, ordered, float(angle), float(load_scale), Design(), ruled_out, floodable)
        return replace(study, committed=Design.of(map(study._as_committed, committed)))

    def _as_committed(self, upgrade: Upgrade) -> Upgrade:
        """A committed barrier is at least that high, as committed generation is at least that large."""
        if upgrade.kind != "protect":
            return upgrade
        if (barrier := self.barrier(upgrade.id, upgrade.height_m)) is None:
            raise InputError(f"protect {upgrade.id!r} is both committed and ruled out")
        return barrier

    @cached_property
    def network(self) -> Network:
        network = per_unit(self.instance, self.angle_limit_deg, self.load_scale, self.floodable)
        return for_least_loss(network, self.instance.lost_load_value) if self.least_loss else network

    def for_least_loss(self) -> "Study":
        """The same grid as a plan operates it, with no service levels. Its shortfall is the value of the load lost."""
        buses = tuple(replace(bus, zone=None) for bus in self.instance.buses)
        everything = Service(critical_p=1.0, critical_q=0.0, other_p=1.0, other_q=0.0)
        instance = replace(self.instance, service=everything, zones=(), buses=buses)
        return replace(self, instance=instance, least_loss=True)

    @cached_property
    def damage(self) -> Damage:
        """With a row for each scenario."""
        instance, count = self.instance, len(self.instance.scenarios)
        damaged, destroyed = np.zeros((2, count, len(instance.lines)), dtype=bool)
        water_m = np.zeros((count, len(self.floodable)))
        for row, scenario in enumerate(instance.scenarios):
            damaged[row], destroyed[row] = self.line_mask(scenario.lines_hit), self.line_mask(scenario.destroyed)
            depths = instance.water(scenario)
            water_m[row] = [depths.get(name, 0.0) for name in self.floodable]
        return Damage(damaged, destroyed, water_m)

    @property
    def damaged(self) -> Bools:
        """Scenarios by lines."""
        return self.damage.damaged

    @cached_property
    def offers(self) -> tuple[Upgrade, ...]:
        """What may be bought. Nothing is offered on a candidate line that cannot be built."""
        barred = {(upgrade.kind, upgrade.id) for upgrade in self.ruled_out}
        allowed = [
            upgrade
            for upgrade in offered_upgrades(self.instance)
            if upgrade.kind in self.upgrades and upgrade.kind != "protect" and (upgrade.kind, upgrade.id) not in barred
        ]
        can_exist = {line.id for line in self.instance.lines if line.build_cost is None}
        can_exist.update(upgrade.id for upgrade in allowed if upgrade.kind == "build")
        barriers = (barrier for ladder in self.barriers.values() for barrier in ladder)
        return (*(upgrade for upgrade in allowed if not upgrade.on_line or upgrade.id in can_exist), *barriers)

    @cached_property
    def barriers(self) -> dict[str, list[Upgrade]]:
        """By substation, those on offer. Each is higher than the one before, and dearer, or no one would buy that."""
        ladders: dict[str, list[Upgrade]] = {}
        barred, instance = set(self.ruled_out), self.instance
        for one in offered_upgrades(instance) if "protect" in self.upgrades else ():
            if one.kind == "protect" and barred.isdisjoint((one, Upgrade("protect", one.id))):
                cheaper = [lower for lower in ladders.get(one.id, ()) if lower.cost(instance) < one.cost(instance)]
                ladders[one.id] = [*cheaper, one]
        return ladders

    def barrier(self, substation: str, depth_m: float) -> Upgrade | None:
        """The cheapest on offer that keeps out so much water."""
        return next((one for one in self.barriers.get(substation, ()) if one.height_m >= depth_m), None)

    def fit(self, design: Design) -> tuple[Design, list[Upgrade]]:
        """The nearest design that this study allows, and the upgrades that had to go."""
        largest = {(offer.kind, offer.id): offer for offer in self.offers}
        built = {*design.build, *self.committed.build}
        kept, dropped = list(self.committed), []
        for one in design:
            if (most := largest.get((one.kind, one.id))) is None:
                dropped.append(one)
            elif one.kind == "generation":
                least = self.committed.generation.get(one.id, 0.0)
                kept.append(replace(one, mw=max(least, min(one.mw, most.mw))))
            elif one.kind == "protect":
                kept.append(self.barrier(one.id, max(one.height_m, self.committed.protect.get(one.id, 0.0))) or most)
            elif one.id in built or self.instance.line(one.id).build_cost is None:
                kept.append(one)
            else:
                dropped.append(one)
        return Design.of(kept), dropped

    def without_scenarios(self) -> "Study":
        """A light copy to send to a worker."""
        return replace(self, instance=replace(self.instance, scenarios=(), events=()))

    def for_events(self) -> "Study":
        """With a place for the water of any storm that its events can give, which lengthens a freedom."""
        instance = self.instance
        reached = {*self.floodable, *(name for event in instance.events for name in instance.water(event))}
        return replace(self, floodable=tuple(one.id for one in instance.substations if one.id in reached))

    def line_mask(self, line_ids: Iterable[str]) -> Bools:
        mask = np.zeros(len(self.instance.lines), dtype=bool)
        mask[[self.instance.line_index[name] for name in line_ids]] = True
        return mask

    def line_ids(self, mask: Bools) -> tuple[str, ...]:
        return tuple(self.instance.lines[index].id for index in np.flatnonzero(mask))


def _named_offer(instance: Instance, upgrade: Upgrade) -> Upgrade:
    """A barrier of no height stands for any at its substation."""
    known = upgrade.kind == "protect" and upgrade.id in instance.substation_index
    if known and not upgrade.height_m and (barriers := instance.substation(upgrade.id).barriers):
        return replace(upgrade, height_m=barriers[0].height_m)
    return upgrade


def _check_constraints(
    instance: Instance, kinds: set[str], committed: tuple[Upgrade, ...], ruled_out: tuple[Upgrade, ...]
) -> None:
    for upgrade in committed + ruled_out:
        _named_offer(instance, upgrade).cost(instance)  # refuses what the instance does not offer
    barred = {(upgrade.kind, upgrade.id) for upgrade in ruled_out if not upgrade.height_m}
    for upgrade in committed:
        name = f"{upgrade.kind} {upgrade.id!r}"
        if upgrade.kind not in kinds:
            raise InputError(f"{name} is committed, but {upgrade.kind} is not among the study's upgrades")
        if (upgrade.kind, upgrade.id) in barred:
            raise InputError(f"{name} is both committed and ruled out")
        on_candidate = upgrade.on_line and instance.line(upgrade.id).build_cost is not None
        if on_candidate and Upgrade("build", upgrade.id) not in committed:
            raise InputError(f"{name} is committed on a candidate line; commit its build too")
