"""The kinds of upgrade, in one table. The model, the prices, the tables of `import` and every view are driven by it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from orgdt.grid.instance import Bus, Instance, Line, Substation

Asset = Literal["line", "bus", "substation"]
Size = Literal["mw", "height_m", "grade"]


@dataclass(frozen=True)
class Kind:
    """A kind that `guards` saves its asset from any stress up to the strength of what was bought."""

    name: str
    asset: Asset
    title: str
    in_prose: str
    noun: str  # for counting them
    size: Size | None = None  # the field of `Upgrade` that tells one offer at an asset from another
    guards: bool = False

    def assets(self, instance: Instance) -> Sequence[Line | Bus | Substation]:
        return (
            instance.lines if self.asset == "line" else instance.buses if self.asset == "bus" else instance.substations
        )

    def index(self, instance: Instance) -> dict[str, int]:
        index: dict[str, int] = getattr(instance, f"{self.asset}_index")
        return index

    def strength(self, instance: Instance, size: float | str | None) -> float:
        """How an offer ranks among those of its asset: by its megawatts, its height, or its grade's number from 1."""
        return 1.0 if size is None else 1.0 + instance.grades.index(size) if isinstance(size, str) else size

    def prices(self, instance: Instance, asset: Line | Bus | Substation) -> dict[float | str | None, float]:
        """By size, the weakest first. The first grade has no size, and generation is at its largest."""
        if isinstance(asset, Substation):
            return dict(sorted((barrier.height_m, barrier.cost) for barrier in asset.barriers))
        if isinstance(asset, Line) and self.size == "grade":
            costs = asset.hardening_costs(instance.grades)
            return {None if grade == instance.grades[0] else grade: cost for grade, cost in costs.items()}
        if isinstance(asset, Bus) and self.size == "mw":
            return {asset.new_max_mw: asset.generation_cost(asset.new_max_mw)} if asset.offers_generation else {}
        return {} if (cost := getattr(asset, f"{self.name}_cost")) is None else {None: cost}


KINDS = {
    kind.name: kind
    for kind in (
        Kind("build", "line", "New line", "new lines", "new line"),
        Kind("harden", "line", "Hardening", "hardening", "hardened line", size="grade", guards=True),
        Kind("switch", "line", "Switch", "switches", "switch"),
        Kind("facts", "line", "FACTS", "FACTS devices", "FACTS device"),
        Kind("pst", "line", "Phase shifter", "phase shifters", "phase shifter"),
        Kind("generation", "bus", "Generation", "new generation", "new generator", size="mw"),
        Kind("protect", "substation", "Flood barrier", "flood barriers", "flood barrier", size="height_m", guards=True),
        Kind("weatherise", "bus", "Weatherising", "weatherising", "weatherised plant", guards=True),
    )
}
GUARDS = tuple(name for name, kind in KINDS.items() if kind.guards)
DEVICES = ("switch", "facts", "pst")
