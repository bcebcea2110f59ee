"""A study: an instance together with every choice that decides what its optimum is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol, get_args

import numpy as np

from orgdt.arrays import Bools
from orgdt.errors import InputError
from orgdt.grid.design import UPGRADES, Design, Upgrade, offered_upgrades
from orgdt.grid.instance import Instance
from orgdt.grid.per_unit import Network, per_unit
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
        return cls(instance, model, ordered, float(angle), float(load_scale), Design.of(committed), ruled_out)

    @cached_property
    def network(self) -> Network:
        return per_unit(self.instance, self.angle_limit_deg, self.load_scale)

    @cached_property
    def damaged(self) -> Bools:
        """Scenarios by lines."""
        table = np.zeros((len(self.instance.scenarios), len(self.instance.lines)), dtype=bool)
        for row, scenario in zip(table, self.instance.scenarios, strict=True):
            row[:] = self.line_mask(scenario.damaged)
        return table

    @cached_property
    def offers(self) -> tuple[Upgrade, ...]:
        """What may be bought. Nothing is offered on a candidate line that cannot be built."""
        barred = {(upgrade.kind, upgrade.id) for upgrade in self.ruled_out}
        allowed = [
            upgrade
            for upgrade in offered_upgrades(self.instance)
            if upgrade.kind in self.upgrades and (upgrade.kind, upgrade.id) not in barred
        ]
        can_exist = {line.id for line in self.instance.lines if line.build_cost is None}
        can_exist.update(upgrade.id for upgrade in allowed if upgrade.kind == "build")
        return tuple(upgrade for upgrade in allowed if upgrade.kind == "generation" or upgrade.id in can_exist)

    def fit(self, design: Design) -> tuple[Design, list[Upgrade]]:
        """The nearest design that this study allows, and the upgrades that had to go."""
        largest = {(offer.kind, offer.id): offer.mw for offer in self.offers}
        built = {*design.build, *self.committed.build}
        kept, dropped = list(self.committed), []
        for one in design:
            if (one.kind, one.id) not in largest:
                dropped.append(one)
            elif one.kind == "generation":
                least = self.committed.generation.get(one.id, 0.0)
                kept.append(replace(one, mw=max(least, min(one.mw, largest[one.kind, one.id]))))
            elif one.id in built or self.instance.line(one.id).build_cost is None:
                kept.append(one)
            else:
                dropped.append(one)
        return Design.of(kept), dropped

    def without_scenarios(self) -> "Study":
        """A light copy to send to a worker."""
        return replace(self, instance=replace(self.instance, scenarios=()))

    def line_mask(self, line_ids: Iterable[str]) -> Bools:
        mask = np.zeros(len(self.instance.lines), dtype=bool)
        mask[[self.instance.line_index[name] for name in line_ids]] = True
        return mask

    def line_ids(self, mask: Bools) -> tuple[str, ...]:
        return tuple(self.instance.lines[index].id for index in np.flatnonzero(mask))


def _check_constraints(
    instance: Instance, kinds: set[str], committed: tuple[Upgrade, ...], ruled_out: tuple[Upgrade, ...]
) -> None:
    for upgrade in committed + ruled_out:
        upgrade.cost(instance)  # refuses what the instance does not offer
    barred = {(upgrade.kind, upgrade.id) for upgrade in ruled_out}
    for upgrade in committed:
        name = f"{upgrade.kind} {upgrade.id!r}"
        if upgrade.kind not in kinds:
            raise InputError(f"{name} is committed, but {upgrade.kind} is not among the study's upgrades")
        if (upgrade.kind, upgrade.id) in barred:
            raise InputError(f"{name} is both committed and ruled out")
        on_candidate = upgrade.kind != "generation" and instance.line(upgrade.id).build_cost is not None
        if on_candidate and Upgrade("build", upgrade.id) not in committed:
            raise InputError(f"{name} is committed on a candidate line; commit its build too")
