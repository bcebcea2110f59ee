"""A grid, the upgrades on offer and its storms, in the units of the instance file."""

from dataclasses import dataclass
from functools import cached_property

from orgdt.grid.validation import check_instance


@dataclass(frozen=True, kw_only=True)
class Bus:
    """A bus. New generation is on offer where `mw_cost` or `site_cost` is given and `new_max_mw` is positive."""

    id: str
    x: float | None = None
    y: float | None = None
    latitude: float | None = None  # only where the position is real
    longitude: float | None = None
    v_min: float
    v_max: float
    critical: bool = False
    load_mw: float = 0.0
    load_mvar: float = 0.0
    gen_max_mw: float = 0.0
    gen_min_mvar: float = 0.0
    gen_max_mvar: float = 0.0
    shunt_mw: float = 0.0
    shunt_mvar: float = 0.0
    site_cost: float | None = None
    mw_cost: float | None = None
    new_max_mw: float = 0.0

    @property
    def offers_generation(self) -> bool:
        return self.new_max_mw > 0 and (self.site_cost is not None or self.mw_cost is not None)

    def generation_cost(self, mw: float) -> float:
        return (self.site_cost or 0.0) + (self.mw_cost or 0.0) * mw


@dataclass(frozen=True, kw_only=True)
class Line:
    """A line or transformer. One with a `build_cost` is a candidate; an upgrade with no cost is not on offer."""

    id: str
    from_bus: str
    to_bus: str
    r: float
    x: float
    b: float = 0.0
    tap: float = 1.0
    shift_deg: float = 0.0
    rating_mva: float | None = None
    length_miles: float | None = None
    build_cost: float | None = None
    harden_cost: float | None = None
    switch_cost: float | None = None
    facts_cost: float | None = None
    pst_cost: float | None = None

    def cost(self, kind: str) -> float | None:
        cost: float | None = getattr(self, f"{kind}_cost")
        return cost


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One storm: the ids of the lines that it damages."""

    id: str
    damaged: tuple[str, ...]
    per_year: float | None = None  # how often it comes
    hours: float | None = None  # how long its damage lasts


@dataclass(frozen=True, kw_only=True)
class Service:
    """The share of each group's real and reactive demand that every scenario must serve."""

    critical_p: float
    critical_q: float
    other_p: float
    other_q: float


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A whole instance. Making one that is not sound raises `InputError`."""

    name: str
    base_mva: float
    angle_limit_deg: float
    phase_shift_limit_deg: float
    facts_reactance_factor: float
    service: Service
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    scenarios: tuple[Scenario, ...]
    assumptions: tuple[str, ...] = ()  # sentences that say what was assumed in making it

    def __post_init__(self) -> None:
        check_instance(self)

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus.id: index for index, bus in enumerate(self.buses)}

    @cached_property
    def line_index(self) -> dict[str, int]:
        return {line.id: index for index, line in enumerate(self.lines)}

    def bus(self, bus_id: str) -> Bus:
        return self.buses[self.bus_index[bus_id]]

    def line(self, line_id: str) -> Line:
        return self.lines[self.line_index[line_id]]
