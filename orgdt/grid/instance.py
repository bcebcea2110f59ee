"""A grid, the upgrades on offer and its storms, in the units of the instance file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from orgdt.grid.added import added
from orgdt.grid.validation import chance_fault, check_instance

DEFAULT_HOURS = 24.0
DEFAULT_LOST_LOAD_VALUE = 35_000.0  # $/MWh, as the Public Utility Commission of Texas adopted in 2024
DEFAULT_GRADES = ("hardened",)


@dataclass(frozen=True, kw_only=True)
class Bus:
    """A bus. New generation is on offer where `mw_cost` or `site_cost` is given and `new_max_mw` is positive."""

    id: str
    name: str | None = None
    kv: float | None = None
    x: float | None = None
    y: float | None = None
    latitude: float | None = None  # only where the position is real
    longitude: float | None = None
    substation: str | None = None
    zone: str | None = None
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
    weatherise_cost: float | None = None
    fuels: dict[str, float] = field(default_factory=dict, hash=False)  # MW; only the making of events reads them
    min_served: float = 0.0  # the share of its real load that every scenario must serve
    customers: float | None = None
    lost_load_value: float | None = None  # in place of its group's

    @property
    def offers_generation(self) -> bool:
        return self.new_max_mw > 0 and (self.site_cost is not None or self.mw_cost is not None)

    def generation_cost(self, mw: float) -> float:
        return (self.site_cost or 0.0) + (self.mw_cost or 0.0) * mw


@dataclass(frozen=True, kw_only=True)
class Line:
    """A line or transformer. One with a `build_cost` is a candidate; an upgrade with no cost is not on offer."""

    id: str
    name: str | None = None
    from_bus: str
    to_bus: str
    kv: float | None = None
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
    grade_costs: dict[str, float] = field(default_factory=dict, hash=False)  # of the grades after the first
    project: str | None = None  # its existing lines are hardened together, and its candidates are built together
    corridor: str | None = None  # its lines share towers, and so one random number in each draw
    structure: str | None = None  # the kind of its towers, which chooses their curve and their repairs
    towers: int | None = None

    def cost(self, kind: str) -> float | None:
        cost: float | None = getattr(self, f"{kind}_cost")
        return cost

    def hardening_costs(self, grades: Sequence[str]) -> dict[str, float]:
        """By grade on offer, the weakest first."""
        costs = {grades[0]: self.harden_cost, **self.grade_costs}
        return {grade: cost for grade in grades if (cost := costs.get(grade)) is not None}


@dataclass(frozen=True, kw_only=True)
class Link:
    """A one-way DC line. It takes up to `max_mw` from its first bus, and loses the share `loss` on the way."""

    id: str
    from_bus: str
    to_bus: str
    max_mw: float
    loss: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Barrier:
    """A flood barrier on offer. It keeps out water that is no deeper than `height_m`."""

    height_m: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Substation:
    """The buses that name it flood together, where the water is deeper than both `withstands_m` and its barrier."""

    id: str
    withstands_m: float = 0.0
    barriers: tuple[Barrier, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Repair:
    """Of one line or substation. With no `hours`, it takes those of its storm."""

    hours: float | None = None
    cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class RepairRates:
    """What a damaged line takes to repair: so much in any case, and so much more for each tower that fell."""

    hours: float = 0.0
    hours_a_tower: float = 0.0
    cost: float = 0.0
    cost_a_tower: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One storm: the lines that it damages, those that it destroys even if hardened, and the depth of its water.

    It may also take plants out and raise the load, for its `hours`. In a plan it lasts until its last repair.
    """

    id: str
    damaged: tuple[str, ...]
    destroyed: tuple[str, ...] = ()
    flood_m: dict[str, float] = field(default_factory=dict, hash=False)  # by substation
    per_year: float | None = None  # how often it comes
    hours: float | None = None  # how long its damage lasts
    event: str | None = added(lambda: None)  # the id of the one that it was drawn from
    needs: dict[str, str] = added(dict)  # by damaged line, the weakest grade that outlasts it, if not the first
    out_mw: dict[str, float] = added(dict)  # by bus, of its existing capacity
    frozen_mw: dict[str, float] = added(dict)  # more that is out, unless the bus is weatherised
    load_factor: float = 1.0
    line_repairs: dict[str, Repair] = added(dict)
    substation_repairs: dict[str, Repair] = added(dict)

    @property
    def lines_hit(self) -> tuple[str, ...]:
        """A destroyed line counts as damaged, whether or not `damaged` lists it."""
        return tuple(dict.fromkeys((*self.damaged, *self.destroyed)))


@dataclass(frozen=True, kw_only=True)
class Event:
    """What storms are drawn from, such as one hurricane's track. Draws differ only in the lines that they damage.

    `chances` gives each line's chance of failing, or a list: its chance as it is, and then with each grade. What is
    left out is 0. One uniform number for each line, or corridor, decides them all, and how many towers fall.
    """

    id: str
    per_year: float | None = None
    hours: float | None = None
    chances: dict[str, float | tuple[float, ...]] = field(default_factory=dict, hash=False)
    flood_m: dict[str, float] = field(default_factory=dict, hash=False)
    hazard: str | None = None  # such as "hurricane" or "cold", by which losses are summed
    out_mw: dict[str, float] = added(dict)
    frozen_mw: dict[str, float] = added(dict)
    load_factor: float = 1.0
    substation_repairs: dict[str, Repair] = added(dict)
    repair_rates: dict[str, RepairRates] = added(dict)  # by a line's structure; those under "" serve any other
    repair_ladder: tuple[float, ...] = ()  # hours, to which a line's repair is rounded up; none is put above the last

    def graded_chances(self) -> Iterator[tuple[str, tuple[float, ...]]]:
        for line, chance in self.chances.items():
            yield line, tuple(chance) if isinstance(chance, tuple | list) else (chance,)

    @cached_property
    def chance_fault(self) -> str | None:
        """Kept, because every copy of an instance is checked, and a catalogue has millions of chances."""
        return chance_fault(self)

    @cached_property
    def most_chances(self) -> int:
        """That any one line has."""
        return max((len(chances) for _, chances in self.graded_chances()), default=0)


@dataclass(frozen=True, kw_only=True)
class StormPath:
    """A hurricane's course, kept for the map. The last five entries hold one figure for each of its positions."""

    name: str
    scenarios: tuple[str, ...]  # the ids of those that were sampled from it
    latitude: tuple[float, ...]
    longitude: tuple[float, ...]
    wind_ms: tuple[float, ...]  # the highest sustained wind
    storm_force_km: tuple[float, ...]  # how far from the eye the sustained wind reaches 50 knots, or 0
    hurricane_force_km: tuple[float, ...]  # and 64 knots


@dataclass(frozen=True, kw_only=True)
class Service:
    """The share of each group's real and reactive demand that every scenario must serve."""

    critical_p: float
    critical_q: float
    other_p: float
    other_q: float


@dataclass(frozen=True, kw_only=True)
class ZoneService(Service):
    """A zone's service levels, which ask for nothing unless they are given."""

    critical_p: float = 0.0
    critical_q: float = 0.0
    other_p: float = 0.0
    other_q: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Zone:
    """The buses that name it must meet its service levels, besides the whole system's."""

    id: str
    service: ZoneService = ZoneService()


@dataclass(frozen=True, kw_only=True)
class LostLoadValue:
    """What it costs not to serve each group's load, in dollars a megawatt-hour."""

    critical: float = DEFAULT_LOST_LOAD_VALUE
    other: float = DEFAULT_LOST_LOAD_VALUE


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
    events: tuple[Event, ...] = added(tuple)
    grades: tuple[str, ...] = DEFAULT_GRADES  # of hardening, the weakest first
    substations: tuple[Substation, ...] = ()
    zones: tuple[Zone, ...] = ()
    links: tuple[Link, ...] = ()
    lost_load_value: LostLoadValue = LostLoadValue()
    storm_paths: tuple[StormPath, ...] = ()
    assumptions: tuple[str, ...] = ()  # sentences that say what was assumed in making it

    def __post_init__(self) -> None:
        check_instance(self)

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus.id: index for index, bus in enumerate(self.buses)}

    @cached_property
    def line_index(self) -> dict[str, int]:
        return {line.id: index for index, line in enumerate(self.lines)}

    @cached_property
    def substation_index(self) -> dict[str, int]:
        return {substation.id: index for index, substation in enumerate(self.substations)}

    @cached_property
    def event_index(self) -> dict[str, int]:
        return {event.id: index for index, event in enumerate(self.events)}

    @cached_property
    def projects(self) -> dict[tuple[str, bool], tuple[str, ...]]:
        """The lines that are bought together, by their project and by whether they are candidates."""
        members: dict[tuple[str, bool], list[str]] = {}
        for line in self.lines:
            if line.project is not None:
                members.setdefault((line.project, line.build_cost is not None), []).append(line.id)
        return {key: tuple(lines) for key, lines in members.items()}

    def bus(self, bus_id: str) -> Bus:
        return self.buses[self.bus_index[bus_id]]

    def line(self, line_id: str) -> Line:
        return self.lines[self.line_index[line_id]]

    def substation(self, substation_id: str) -> Substation:
        return self.substations[self.substation_index[substation_id]]

    def water(self, scenario: Scenario | Event) -> dict[str, float]:
        """The depth at each substation that the water reaches, which is flooded unless its barrier is as high."""
        return {name: depth for name, depth in scenario.flood_m.items() if depth > self.substation(name).withstands_m}

    def per_year(self, scenario: Scenario | Event) -> float:
        """Where it is not given, the scenarios share one storm a year, and so do the events."""
        peers = self.events if isinstance(scenario, Event) else self.scenarios
        return 1 / len(peers) if scenario.per_year is None else scenario.per_year

    def hours(self, scenario: Scenario | Event) -> float:
        return DEFAULT_HOURS if scenario.hours is None else scenario.hours

    def value_at(self, bus: Bus) -> float:
        """Of its lost load, in dollars a megawatt-hour."""
        usual = self.lost_load_value.critical if bus.critical else self.lost_load_value.other
        return usual if bus.lost_load_value is None else bus.lost_load_value

    def origins(self) -> list[str | None]:
        """By scenario, the event that it was drawn from. In a file with none, its hurricane's path tells."""
        paths, names = self.storm_paths, Counter(path.name for path in self.storm_paths)
        on_path = {
            scenario: path.name if names[path.name] == 1 else f"{path.name}, path {number}"
            for number, path in enumerate(paths, 1)
            for scenario in path.scenarios
        }
        return [one.event or on_path.get(one.id) for one in self.scenarios]
