"""A design: the upgrades that are bought."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from orgdt.errors import InputError
from orgdt.grid.added import added
from orgdt.grid.instance import Instance

LINE_UPGRADES = ("build", "harden", "switch", "facts", "pst")
UPGRADES = (*LINE_UPGRADES, "generation", "protect")


@dataclass(frozen=True)
class Upgrade:
    """One purchase. `id` is a line's, a bus's for `generation` (with `mw`), or a substation's for `protect`."""

    kind: str
    id: str
    mw: float = 0.0
    height_m: float = added(float)  # of the barrier, for `protect`

    @property
    def on_line(self) -> bool:
        return self.kind in LINE_UPGRADES

    def cost(self, instance: Instance) -> float:
        """The price on `instance`. Raises `InputError` where it is not on offer there."""
        if self.kind not in UPGRADES:
            raise InputError(f"unknown upgrade {self.kind!r}; the kinds are {', '.join(UPGRADES)}")
        if self.kind == "generation":
            return self._generation_cost(instance)
        if self.kind == "protect":
            return self._barrier_cost(instance)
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

    def _barrier_cost(self, instance: Instance) -> float:
        if self.id not in instance.substation_index:
            raise InputError(f"protect: unknown substation {self.id!r}")
        barriers = instance.substation(self.id).barriers
        for barrier in barriers:
            if barrier.height_m == self.height_m:
                return barrier.cost
        heights = ", ".join(f"{barrier.height_m:g}" for barrier in barriers)
        offered = f"the heights on offer are {heights}" if barriers else "it has no barriers"
        raise InputError(f"a barrier of {self.height_m:g} m is not offered at substation {self.id!r}: {offered}")


@dataclass(frozen=True, kw_only=True)
class Design:
    """Line ids by kind of upgrade, new MW by bus, and barrier heights by substation. It yields each `Upgrade`."""

    build: tuple[str, ...] = ()
    harden: tuple[str, ...] = ()
    switch: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()
    pst: tuple[str, ...] = ()
    generation: dict[str, float] = field(default_factory=dict)
    protect: dict[str, float] = added(dict)

    @classmethod
    def of(cls, upgrades: Iterable[Upgrade]) -> "Design":
        listed = list(upgrades)
        lines = {kind: tuple(dict.fromkeys(one.id for one in listed if one.kind == kind)) for kind in LINE_UPGRADES}
        return cls(
            **lines,
            generation={one.id: one.mw for one in listed if one.kind == "generation"},
            protect={one.id: one.height_m for one in listed if one.kind == "protect"},
        )

    def __iter__(self) -> Iterator[Upgrade]:
        for kind in LINE_UPGRADES:
            for line in getattr(self, kind):
                yield Upgrade(kind, line)
        for bus, mw in self.generation.items():
            yield Upgrade("generation", bus, mw)
        for substation, height_m in self.protect.items():
            yield Upgrade("protect", substation, height_m=height_m)

    def without(self, upgrade: Upgrade) -> "Design":
        """A line that is not built takes its other upgrades with it."""
        gone = LINE_UPGRADES if upgrade.kind == "build" else (upgrade.kind,)
        return Design.of(one for one in self if one.id != upgrade.id or one.kind not in gone)

    def cost(self, instance: Instance) -> float:
        return float(sum(upgrade.cost(instance) for upgrade in self))


def offered_upgrades(instance: Instance) -> list[Upgrade]:
    """Everything that the instance prices, with generation at its largest size and barriers from the lowest up."""
    on_lines = [
        Upgrade(kind, line.id) for kind in LINE_UPGRADES for line in instance.lines if line.cost(kind) is not None
    ]
    at_buses = [Upgrade("generation", bus.id, bus.new_max_mw) for bus in instance.buses if bus.offers_generation]
    barriers = [
        Upgrade("protect", substation.id, height_m=height_m)
        for substation in instance.substations
        for height_m in sorted(barrier.height_m for barrier in substation.barriers)
    ]
    return on_lines + at_buses + barriers
