"""A study: an instance together with every choice that decides what its optimum is."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol, get_args

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.errors import InputError
from orgdt.grid.conditions import USUAL, Conditions, code_of, number_of
from orgdt.grid.damage import DESTROYED, Damage
from orgdt.grid.design import UPGRADES, Design, Upgrade, offered_upgrades
from orgdt.grid.instance import Event, Instance, Scenario, Service
from orgdt.grid.kinds import GUARDS, KINDS
from orgdt.grid.offers import Offers
from orgdt.grid.per_unit import Network, for_least_loss, least_values, per_unit
from orgdt.grid.repairs import Stage, stages_of, still_out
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
    freezable: tuple[str, ...] = ()  # the buses at which some scenario freezes plant
    conditions: tuple[Conditions, ...] = (USUAL,)  # all that its scenarios bring
    prevailing: Network | None = None  # see `under`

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
        ordered = tuple(kind for kind in UPGRADES if kind in kinds)
        study = cls(instance, model, ordered, float(angle), float(load_scale), Design(), ruled_out)
        return replace(study._with_room_for(instance.scenarios), committed=study.market.commitments(committed))

    def _with_room_for(self, storms: Sequence[Scenario | Event]) -> "Study":
        instance = self.instance
        wet = {*self.floodable, *(name for storm in storms for name in instance.water(storm))}
        frozen = {*self.freezable, *(name for storm in storms for name, mw in storm.frozen_mw.items() if mw)}
        return replace(
            self,
            floodable=tuple(one.id for one in instance.substations if one.id in wet),
            freezable=tuple(one.id for one in instance.buses if one.id in frozen),
            conditions=tuple(dict.fromkeys((*self.conditions, *(Conditions.of(instance, one) for one in storms)))),
        )

    def for_events(self) -> "Study":
        """With a place for the water and the cold of any storm that its events can give, which lengthens a freedom."""
        return self._with_room_for(self.instance.events)

    def for_least_loss(self) -> "Study":
        """The same grid as a plan operates it, with no service levels. Its shortfall is the value of the load lost."""
        instance, least = self.instance, least_values(self.instance)
        buses = tuple(
            replace(bus, zone=None, min_served=float(instance.value_at(bus) > least[bus.critical]))
            for bus in instance.buses
        )
        everything = Service(critical_p=1.0, critical_q=0.0, other_p=1.0, other_q=0.0)
        return replace(self, instance=replace(instance, service=everything, zones=(), buses=buses), least_loss=True)

    def without_scenarios(self) -> "Study":
        """A light copy to send to a worker."""
        return replace(self, instance=replace(self.instance, scenarios=(), events=()))

    @cached_property
    def network(self) -> Network:
        """Under the usual conditions, unless the study came from `under`."""
        if self.prevailing is not None:
            return self.prevailing
        terms = self.angle_limit_deg, self.load_scale, self.floodable, self.freezable, self.conditions
        network = per_unit(self.instance, *terms)
        return for_least_loss(network, self.instance) if self.least_loss else network

    def under(self, code: Bools | Floats) -> "Study":
        """With the network of the conditions that have this code."""
        if (number := number_of(code)) == self.network.prevailing:
            return self
        if number not in self._by_conditions:
            self._by_conditions[number] = replace(self, prevailing=self.network.under(code))
        return self._by_conditions[number]

    @cached_property
    def _by_conditions(self) -> dict[int, "Study"]:
        return {}

    @cached_property
    def market(self) -> Offers:
        return Offers(self.instance, self.upgrades, self.ruled_out)

    @property
    def offers(self) -> tuple[Upgrade, ...]:
        return self.market.upgrades

    def fit(self, design: Design) -> tuple[Design, list[Upgrade]]:
        """The nearest design that this study allows, and the upgrades that had to go."""
        return self.market.fit(design, self.committed)

    @cached_property
    def guarded(self) -> dict[str, dict[str, int]]:
        """By kind of guard, the place of each asset that a storm can hit."""
        sites = {"protect": self.floodable, "weatherise": self.freezable}
        places = {kind: {name: place for place, name in enumerate(names)} for kind, names in sites.items()}
        return {"harden": self.instance.line_index, **places}

    def strength(self, design: Design, kind: str) -> Floats:
        """By asset, the most stress that the design's guard of this kind withstands."""
        places, strength = self.guarded[kind], np.zeros(len(self.guarded[kind]))
        for name, size in design.sizes(kind):
            if name in places:
                strength[places[name]] = KINDS[kind].strength(self.instance, size)
        return strength

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """What the search operates, and calls its scenarios. Only a plan follows a storm beyond its worst moment."""
        instance, numbers = self.instance, range(len(self.instance.scenarios))
        if self.least_loss:
            return tuple(stage for number in numbers for stage in stages_of(instance, number))
        return tuple(Stage(number, 0.0, instance.hours(instance.scenarios[number])) for number in numbers)

    @cached_property
    def damage(self) -> Damage:
        """With a row for each of the `stages`. A line that may be opened in a storm's first may be opened in all."""
        rows: list[Damage] = []
        for before, stage in zip((None, *self.stages), self.stages, strict=False):
            scenario = self.instance.scenarios[stage.scenario]
            if before is None or before.scenario != stage.scenario:
                calm = self.least_loss and not self.instance.hours(scenario)
                rows.append(
                    self.damage_of(replace(scenario, out_mw={}, frozen_mw={}, load_factor=1.0) if calm else scenario)
                )
            else:
                left = self.damage_of(still_out(self.instance, scenario, stage.began))
                rows.append(replace(left, opens=rows[-1].opens))
        return Damage.stack(rows, like=self.damage_of(Event(id="")))

    def damage_of(self, storm: Scenario | Event) -> Damage:
        """At its worst moment. An event damages no line until it is drawn."""
        instance, network = self.instance, self.network
        stress: dict[str, Floats] = {kind: np.zeros(len(self.guarded[kind])) for kind in GUARDS}
        stress["harden"] = stress["harden"].astype(np.uint8)
        hit = {"protect": instance.water(storm), "weatherise": {bus: 1.0 for bus, mw in storm.frozen_mw.items() if mw}}
        if isinstance(storm, Scenario):
            needs = {line: 1.0 + instance.grades.index(grade) for line, grade in storm.needs.items()}
            hit["harden"] = dict.fromkeys(storm.damaged, 1.0) | needs | dict.fromkeys(storm.destroyed, DESTROYED)
        for kind, amounts in hit.items():
            stress[kind][[self.guarded[kind][name] for name in amounts]] = list(amounts.values())
        wet = network.at_buses(stress["protect"] > 0, elsewhere=False)
        opens = (stress["harden"] > 0) | wet[network.from_bus] | wet[network.to_bus]
        return Damage(stress, opens, code_of(self._numbers[Conditions.of(instance, storm)], len(self.conditions)))

    @cached_property
    def _numbers(self) -> dict[Conditions, int]:
        return {conditions: number for number, conditions in enumerate(self.conditions)}

    def line_mask(self, line_ids: Iterable[str]) -> Bools:
        mask = np.zeros(len(self.instance.lines), dtype=bool)
        mask[[self.instance.line_index[name] for name in line_ids]] = True
        return mask

    def line_ids(self, mask: Bools) -> tuple[str, ...]:
        return tuple(self.instance.lines[index].id for index in np.flatnonzero(mask))
