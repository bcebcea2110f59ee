"""A design: the upgrades that are bought."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.added import added
from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS

UPGRADES = tuple(KINDS)
LINE_UPGRADES = tuple(name for name, kind in KINDS.items() if kind.asset == "line")


@dataclass(frozen=True)
class Upgrade:
    """One purchase. `id` is a line's, a bus's for `generation` and `weatherise`, or a substation's for `protect`."""

    kind: str
    id: str
    mw: float = 0.0
    height_m: float = added(float)  # of the barrier, for `protect`
    grade: str | None = added(lambda: None)  # for `harden`; None is the first

    @classmethod
    def sized(cls, kind: str, name: str, size: Any) -> "Upgrade":
        return cls(kind, name) if (key := KINDS[kind].size) is None else cls(kind, name, **{key: size})

    @property
    def on_line(self) -> bool:
        return self.kind in LINE_UPGRADES

    @property
    def place(self) -> tuple[str, str]:
        """A design has at most one upgrade at each."""
        return self.kind, self.id

    @property
    def size(self) -> Any:
        """Its megawatts, its height or its grade, by its kind."""
        return None if (key := KINDS[self.kind].size) is None else getattr(self, key)

    def strength(self, instance: Instance) -> float:
        return KINDS[self.kind].strength(instance, self.size)

    def with_its_project(self, instance: Instance) -> tuple["Upgrade", ...]:
        """It and the same upgrade on each line that must be bought with it, in the instance's order."""
        if self.kind in ("build", "harden") and (line := instance.line(self.id)).project is not None:
            is_candidate = line.build_cost is not None
            if is_candidate == (self.kind == "build"):
                return tuple(replace(self, id=name) for name in instance.projects[line.project, is_candidate])
        return (self,)

    def cost(self, instance: Instance) -> float:
        """The price on `instance`. Raises `InputError` where it is not on offer there."""
        if (kind := KINDS.get(self.kind)) is None:
            raise InputError(f"unknown upgrade {self.kind!r}; the kinds are {', '.join(UPGRADES)}")
        if (at := kind.index(instance).get(self.id)) is None:
            raise InputError(f"{self.kind}: unknown {kind.asset} {self.id!r}")
        prices = kind.prices(instance, kind.assets(instance)[at])
        if kind.size == "mw" and prices and 0 <= self.mw <= instance.buses[at].new_max_mw:
            return instance.buses[at].generation_cost(self.mw)
        if (price := prices.get(None if self.grade == instance.grades[0] else self.size)) is None:
            raise InputError(self._why_not(instance, list(prices)))
        return price

    def _why_not(self, instance: Instance, sizes: list[Any]) -> str:
        kind = KINDS[self.kind]
        where = f"{'on' if self.on_line else 'at'} {kind.asset} {self.id!r}"
        if kind.size == "mw":
            too_large = f"generation {where} is {self.mw:g} MW; 0 to {max(sizes, default=0):g} is offered"
            return too_large if sizes else f"generation is not offered {where}"
        if kind.size == "height_m":
            offered = f"the heights on offer are {', '.join(f'{one:g}' for one in sizes)}"
            return (
                f"a barrier of {self.height_m:g} m is not offered {where}: {offered if sizes else 'it has no barriers'}"
            )
        if self.grade is not None and self.grade not in instance.grades:
            return f"harden {where}: unknown grade {self.grade!r}; the grades are {', '.join(instance.grades)}"
        if sizes:
            grades = ", ".join(one or instance.grades[0] for one in sizes)
            return f"the grade {self.grade or instance.grades[0]!r} is not offered {where}, which offers {grades}"
        return f"{self.kind} is not offered {where}: it has no {self.kind}_cost"


@dataclass(frozen=True, kw_only=True)
class Design:
    """Ids by kind of upgrade, new MW by bus, and barrier heights by substation. It yields each `Upgrade`."""

    build: tuple[str, ...] = ()
    harden: tuple[str, ...] = ()
    switch: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()
    pst: tuple[str, ...] = ()
    generation: dict[str, float] = field(default_factory=dict)
    protect: dict[str, float] = added(dict)
    grade: dict[str, str] = added(dict)  # of the lines in `harden` that have more than the first
    weatherise: tuple[str, ...] = added(tuple)

    def __post_init__(self) -> None:
        if self.grade and (loose := self.grade.keys() - set(self.harden)):
            raise InputError(f"'grade' names the line {min(loose)!r}, which is not in 'harden'")

    @classmethod
    def of(cls, upgrades: Iterable[Upgrade]) -> "Design":
        """Of several at one place, it keeps the last."""
        sizes: dict[str, Any] = {name: {} for name in KINDS}
        for one in upgrades:
            if one.kind in sizes:
                sizes[one.kind][one.id] = one.size
        grade = {line: grade for line, grade in sizes["harden"].items() if grade is not None}
        sizes |= {name: tuple(sizes[name]) for name, kind in KINDS.items() if kind.size in (None, "grade")}
        return cls(**sizes, grade=grade)

    def sizes(self, kind: str) -> list[tuple[str, Any]]:
        """The id and the size of each upgrade of that kind."""
        held = getattr(self, kind)
        sizes = held if isinstance(held, dict) else self.grade if KINDS[kind].size else {}
        return [(name, sizes.get(name)) for name in held]

    def of_kind(self, kind: str) -> Iterator[Upgrade]:
        return (Upgrade.sized(kind, name, size) for name, size in self.sizes(kind))

    def __iter__(self) -> Iterator[Upgrade]:
        for kind in KINDS:
            yield from self.of_kind(kind)

    def without(self, upgrade: Upgrade, instance: Instance | None = None) -> "Design":
        """A line that is not built takes its other upgrades with it. Given the instance, a project goes whole."""
        kinds = LINE_UPGRADES if upgrade.kind == "build" else (upgrade.kind,)
        names = {upgrade.id} if instance is None else {one.id for one in upgrade.with_its_project(instance)}
        return Design.of(one for one in self if one.id not in names or one.kind not in kinds)

    def purchases(self, instance: Instance) -> list[Upgrade]:
        """Its upgrades, with the first line of each project standing for the whole."""
        return [one for one in self if one.with_its_project(instance)[0].id == one.id]

    def cost(self, instance: Instance) -> float:
        return float(sum(upgrade.cost(instance) for upgrade in self))


def project_cost(upgrade: Upgrade, instance: Instance) -> float:
    """Of it and of all that must be bought with it."""
    return sum(one.cost(instance) for one in upgrade.with_its_project(instance))


def offered_upgrades(instance: Instance) -> list[Upgrade]:
    """Everything that the instance prices, with generation at its largest size, and the weakest at each place first."""
    return [
        Upgrade.sized(name, asset.id, size)
        for name, kind in KINDS.items()
        for asset in kind.assets(instance)
        for size in kind.prices(instance, asset)
    ]


def check_design(design: Design, instance: Instance) -> None:
    """Raises `InputError` unless the instance offers all of it."""
    for upgrade, count in Counter(design).items():
        upgrade.cost(instance)
        name = f"{upgrade.kind} {upgrade.id!r}"
        if count > 1:
            raise InputError(f"{name} is listed more than once")
        on_candidate = upgrade.on_line and instance.line(upgrade.id).build_cost is not None
        if on_candidate and upgrade.id not in design.build:
            raise InputError(f"{name} is on a candidate line that the design does not build")
    strengths = {one.place: one.strength(instance) for one in design}
    for upgrade in design:
        for other in upgrade.with_its_project(instance):
            if strengths.get(other.place) != strengths[upgrade.place]:
                raise InputError(
                    f"project {instance.line(upgrade.id).project!r} is bought only in part: {upgrade.kind} "
                    f"{upgrade.id!r} needs the same on line {other.id!r}"
                )
