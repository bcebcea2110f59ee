"""A design: the upgrades that are bought."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from orgdt.errors import InputError
from orgdt.grid.instance import Instance

LINE_UPGRADES = ("build", "harden", "switch", "facts", "pst")
UPGRADES = (*LINE_UPGRADES, "generation")


@dataclass(frozen=True)
class Upgrade:
    """One purchase. `id` is a line's, or a bus's for `generation`, the only kind that has `mw`."""

    kind: str
    id: str
    mw: float = 0.0

    def cost(self, instance: Instance) -> float:
        """The price on `instance`. Raises `InputError` where it is not on offer there."""
        if self.kind not in UPGRADES:
            raise InputError(f"unknown upgrade {self.kind!r}; the kinds are {', '.join(UPGRADES)}")
        if self.kind == "generation":
            return self._generation_cost(instance)
        if self.id not in instance.line_index:
            raise InputError(f"{self.kind}: unknown line {self.id!r}")
        cost = instance.line(self.id).cost(self.kind)
        if cost is None:
            raise InputError(f"{self.kind} is not offered on line {self.id!r}: it has no {self.kind}_cost")
        return cost

    def _generation_cost(self, instance: Instance) -> float:
        if self.id not in instance.bus_index:
            raise InputError(f"generation: unknown bus {self.id!r}")
        bus = instance.bus(self.id)
        if not bus.offers_generation:
            raise InputError(f"generation is not offered at bus {self.id!r}")
        if not 0 <= self.mw <= bus.new_max_mw:
            raise InputError(f"generation at bus {self.id!r} is {self.mw:g} MW; 0 to {bus.new_max_mw:g} is offered")
        return bus.generation_cost(self.mw)


@dataclass(frozen=True, kw_only=True)
class Design:
    """Line ids by kind of upgrade, and new MW by bus id. Iterating gives each `Upgrade`."""

    build: tuple[str, ...] = ()
    harden: tuple[str, ...] = ()
    switch: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()
    pst: tuple[str, ...] = ()
    generation: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, upgrades: Iterable[Upgrade]) -> "Design":
        listed = list(upgrades)
        lines = {kind: tuple(dict.fromkeys(one.id for one in listed if one.kind == kind)) for kind in LINE_UPGRADES}
        return cls(**lines, generation={one.id: one.mw for one in listed if one.kind == "generation"})

    def __iter__(self) -> Iterator[Upgrade]:
        for kind in LINE_UPGRADES:
            for line in getattr(self, kind):
                yield Upgrade(kind, line)
        for bus, mw in self.generation.items():
            yield Upgrade("generation", bus, mw)

    def without(self, upgrade: Upgrade) -> "Design":
        """A line that is not built takes its other upgrades with it."""
        gone = LINE_UPGRADES if upgrade.kind == "build" else (upgrade.kind,)
        return Design.of(one for one in self if one.id != upgrade.id or one.kind not in gone)

    def cost(self, instance: Instance) -> float:
        return float(sum(upgrade.cost(instance) for upgrade in self))


def offered_upgrades(instance: Instance) -> list[Upgrade]:
    """Everything that the instance prices, with generation at its largest size."""
    on_lines = [
        Upgrade(kind, line.id) for kind in LINE_UPGRADES for line in instance.lines if line.cost(kind) is not None
    ]
    return on_lines + [Upgrade("generation", bus.id, bus.new_max_mw) for bus in instance.buses if bus.offers_generation]
