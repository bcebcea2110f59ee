"""A design as it is bought: each project is one purchase, however many lines it has."""

from collections.abc import Iterable
from dataclasses import dataclass

from orgdt.grid.design import Design, Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS
from orgdt.io.text import counted, listing
from orgdt.views.names import called, line_name
from orgdt.views.wording import megawatts, metres

PROJECTS_NOTE = "Each line of a project has its own cost, but repeats the other figures of the whole project."


@dataclass(frozen=True, eq=False)
class Purchase:
    instance: Instance
    costs: dict[Upgrade, float]
    adds_to: bool = False  # it enlarges generation that an earlier year bought

    @property
    def first(self) -> Upgrade:
        return next(iter(self.costs))

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def project(self) -> str | None:
        """Where it is of several lines."""
        return self.instance.line(self.first.id).project if len(self.costs) > 1 else None

    @property
    def size(self) -> str | None:
        size = size_text(self.first, self.instance)
        return f"{size} more" if self.adds_to else size

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (KINDS[self.first.kind].title, self.size)))

    @property
    def where(self) -> str:
        """Parallel circuits are usually a project that has their own name, which is then said once."""
        instance, places = self.instance, listing(upgrade_place(one, self.instance) for one in self.costs)
        if self.project is not None and all(
            line_name(instance, instance.line(one.id)) == self.project for one in self.costs
        ):
            return f"{self.project} (lines {listing(one.id for one in self.costs)})"
        return places if self.project is None else f"project {self.project}: {places}"


def purchases(upgrades: Iterable[Upgrade], instance: Instance) -> list[Purchase]:
    """In the order of their first upgrades."""
    groups: dict[tuple[str, str], dict[Upgrade, float]] = {}
    for one in upgrades:
        groups.setdefault(one.with_its_project(instance)[0].place, {})[one] = one.cost(instance)
    return [Purchase(instance, costs) for costs in groups.values()]


def grade_of(upgrade: Upgrade, instance: Instance) -> str | None:
    return upgrade.grade or instance.grades[0] if KINDS[upgrade.kind].size == "grade" else None


def size_text(upgrade: Upgrade, instance: Instance) -> str | None:
    """Its megawatts, its height, or its grade where there is a choice."""
    size = KINDS[upgrade.kind].size
    if size in ("mw", "height_m"):
        return (megawatts if size == "mw" else metres)(upgrade.size)
    return grade_of(upgrade, instance) if len(instance.grades) > 1 else None


def upgrade_title(upgrade: Upgrade, instance: Instance) -> str:
    return Purchase(instance, {upgrade: 0.0}).title


def upgrade_place(upgrade: Upgrade, instance: Instance) -> str:
    return called(instance, KINDS[upgrade.kind].asset, upgrade.id)


def upgrade_buses(upgrade: Upgrade, instance: Instance) -> tuple[int, ...]:
    asset, index = KINDS[upgrade.kind].asset, instance.bus_index
    if asset == "line":
        line = instance.line(upgrade.id)
        return index[line.from_bus], index[line.to_bus]
    if asset == "substation":
        return tuple(at for at, bus in enumerate(instance.buses) if bus.substation == upgrade.id)
    return (index[upgrade.id],)


def design_summary(design: Design) -> str:
    parts = [
        f"{megawatts(sum(one.mw for one in held))} of {kind.title.lower()}"
        if kind.size == "mw"
        else counted(len(held), kind.noun)
        for name, kind in KINDS.items()
        if (held := list(design.of_kind(name)))
    ]
    return ", ".join(parts) or "Nothing to buy"
