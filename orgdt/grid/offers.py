"""What a study may buy, once its kinds, its projects and what is ruled out are taken into account."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain

from orgdt.errors import InputError
from orgdt.grid.design import Design, Upgrade, offered_upgrades, project_cost
from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS


class Offers:
    """An upgrade that is ruled out with no size is ruled out in every size, and so is the rest of its project."""

    def __init__(self, instance: Instance, kinds: Collection[str], ruled_out: Iterable[Upgrade]) -> None:
        self._instance, self._kinds, self._ruled_out = instance, kinds, tuple(ruled_out)

    @cached_property
    def ladders(self) -> dict[tuple[str, str], list[Upgrade]]:
        """By place. Each is stronger than the one before, and dearer, or no one would buy that.

        Nothing is offered on a candidate line that cannot be built.
        """
        instance, ladders = self._instance, dict[tuple[str, str], list[Upgrade]]()
        barred = {one.place for one in self._ruled_out if not one.size or one.kind == "generation"}
        priced = [one for one in offered_upgrades(instance) if one.kind in self._kinds and one.place not in barred]
        allowed = set(priced) - set(map(self._plain, self._ruled_out))
        for one in priced:
            can_exist = one.kind == "build" or not self._on_candidate(one) or ("build", one.id) in ladders
            if can_exist and allowed.issuperset(one.with_its_project(instance)):
                weaker = ladders.get(one.place, ())
                cheaper = [lower for lower in weaker if project_cost(lower, instance) < project_cost(one, instance)]
                ladders[one.place] = [*cheaper, one]
        return ladders

    @cached_property
    def upgrades(self) -> tuple[Upgrade, ...]:
        return tuple(chain.from_iterable(self.ladders.values()))

    @cached_property
    def _order(self) -> dict[tuple[str, str], int]:
        return {place: number for number, place in enumerate(self.ladders)}

    def cheapest(self, place: tuple[str, str], stress: float) -> Upgrade | None:
        """Of those at the place that are at least so strong."""
        return next((one for one in self.ladders.get(place, ()) if one.strength(self._instance) >= stress), None)

    def commitments(self, committed: Iterable[Upgrade]) -> Design:
        """Each is at least as strong as was asked, and brings its project. Raises `InputError` if it cannot be had."""
        instance, asked = self._instance, list(committed)
        for upgrade in (*asked, *self._ruled_out):
            self._named(upgrade).cost(instance)  # refuses what the instance does not offer
        self._check_weatherising()
        design = self._nearest(asked)
        held = {one.place: one.strength(instance) for one in design}
        for upgrade in asked:
            name = f"{upgrade.kind} {upgrade.id!r}"
            if upgrade.kind not in self._kinds:
                raise InputError(f"{name} is committed, but {upgrade.kind} is not among the study's upgrades")
            if upgrade.kind != "build" and self._on_candidate(upgrade) and upgrade.id not in design.build:
                raise InputError(f"{name} is committed on a candidate line; commit its build too")
            if held.get(upgrade.place, -1.0) < upgrade.strength(instance):
                if len(project := upgrade.with_its_project(instance)) > 1:
                    _ = [self._named(one).cost(instance) for one in project]
                    name += f", of project {instance.line(upgrade.id).project!r},"
                raise InputError(f"{name} is both committed and ruled out")
        return design

    def fit(self, design: Design, committed: Design) -> tuple[Design, list[Upgrade]]:
        """The nearest design that can be bought and holds the commitments, and the upgrades that had to go."""
        known = [one for one in design if one.grade is None or one.grade in self._instance.grades]
        nearest = self._nearest([*committed, *known])
        places = {one.place for one in nearest}
        return nearest, [one for one in design if one.place not in places]

    def _nearest(self, wanted: Iterable[Upgrade]) -> Design:
        instance, strengths = self._instance, dict[tuple[str, str], float]()
        for upgrade in wanted:
            for one in upgrade.with_its_project(instance) if upgrade.place in self.ladders else ():
                strengths[one.place] = max(strengths.get(one.place, 0.0), one.strength(instance))
        kept = []
        for place, strength in sorted(strengths.items(), key=lambda item: self._order[item[0]]):
            one = self.cheapest(place, strength) or self.ladders[place][-1]
            if not self._on_candidate(one) or ("build", one.id) in strengths:
                kept.append(replace(one, mw=min(one.mw, strength)))
        return Design.of(kept)

    def _on_candidate(self, upgrade: Upgrade) -> bool:
        return upgrade.on_line and self._instance.line(upgrade.id).build_cost is not None

    def _plain(self, upgrade: Upgrade) -> Upgrade:
        return replace(upgrade, grade=None) if upgrade.grade == self._instance.grades[0] else upgrade

    def _named(self, upgrade: Upgrade) -> Upgrade:
        """A guard of no size stands for any at its place."""
        kind, instance = KINDS.get(upgrade.kind), self._instance
        if kind is None or not kind.guards or upgrade.size or upgrade.id not in kind.index(instance):
            return upgrade
        sizes = kind.prices(instance, kind.assets(instance)[kind.index(instance)[upgrade.id]])
        return Upgrade.sized(upgrade.kind, upgrade.id, next(iter(sizes))) if sizes else upgrade

    def _check_weatherising(self) -> None:
        """Every proof rests on a guard never hurting, and a plant that must make reactive power can."""
        for bus in self._instance.buses:
            if (bus.gen_min_mvar > 0 or bus.gen_max_mvar < 0) and ("weatherise", bus.id) in self.ladders:
                raise InputError(
                    f"weatherise is on offer at bus {bus.id!r}, whose reactive range of {bus.gen_min_mvar:g} to "
                    f"{bus.gen_max_mvar:g} MVAr leaves out 0; widen the range to 0, or rule that upgrade out"
                )
