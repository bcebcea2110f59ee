"""The network as arrays in per unit and radians, in the instance's order of buses and lines."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.conditions import USUAL, Conditions, code_of, number_of
from orgdt.grid.instance import Instance, Service


@dataclass(frozen=True, eq=False)
class ServiceRow:
    """A service level of the system, a `zone` or a `bus`: what `buses` are served is at least `share` of `demand`."""

    critical: bool
    reactive: bool
    buses: Ints
    demand: float
    share: float
    zone: str | None = None
    weight: float = 1.0  # of a unit of its shortfall
    bus: str | None = None

    @property
    def required(self) -> float:
        return self.share * self.demand

    @property
    def sheddable(self) -> float:
        return self.demand - self.required


@dataclass(frozen=True, eq=False)
class Links:
    """The DC lines."""

    from_bus: Ints
    to_bus: Ints
    p_max: Floats  # taken from the first bus
    efficiency: Floats

    def __len__(self) -> int:
        return len(self.p_max)

    def where(self, kept: Bools) -> "Links":
        return Links(self.from_bus[kept], self.to_bus[kept], self.p_max[kept], self.efficiency[kept])

    def between(self, buses: Bools) -> Bools:
        """Those that have both ends among `buses`."""
        return buses[self.from_bus] & buses[self.to_bus]


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    angle_limit: float
    shift_limit: float
    facts_factor: float
    # The whole system's four come first: critical real, critical reactive, other real and other reactive.
    # Those of the zones follow, and then those of single buses.
    service: tuple[ServiceRow, ...]
    links: Links
    substation_count: int  # of the floodable ones, which the water reaches in some scenario
    plant_count: int  # of the buses at which some scenario freezes plant

    v_min: Floats
    v_max: Floats
    load_p: Floats
    load_q: Floats
    gen_p_max: Floats  # these three with nothing frozen
    gen_q_min: Floats
    gen_q_max: Floats
    frozen: Floats  # the share of them that is lost unless the bus is weatherised
    shunt_g: Floats  # draws g v²
    shunt_b: Floats  # injects b v²
    substation: Ints  # its place among the floodable ones, or −1
    plant: Ints  # and among the freezable ones

    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats
    charging: Floats
    tap: Floats
    shift: Floats
    rating: Floats  # inf where there is no limit
    candidate: Bools

    one_fraction: bool = False  # each bus serves the same fraction of its real and its reactive load
    conditions: tuple[Conditions, ...] = (USUAL,)  # all that its study's storms bring
    prevailing: int = 0  # the one of those that its loads and plants are under
    usual: "Network | None" = None  # where that is not the first

    @property
    def code(self) -> Bools:
        return code_of(self.prevailing, len(self.conditions))

    def under(self, code: Bools | Floats) -> "Network":
        """With the loads and the plants of the conditions that have this code."""
        if (number := number_of(code)) == self.prevailing:
            return self
        if self.usual is not None:
            return self.usual.under(code)
        if number not in self._by_conditions:
            self._by_conditions[number] = self._under(number)
        return self._by_conditions[number]

    @cached_property
    def _by_conditions(self) -> dict[int, "Network"]:
        return {}

    def _under(self, number: int) -> "Network":
        """A plant's reactive range shrinks with its real capacity."""
        factor, left, frozen = self.conditions[number].load_factor, np.ones(self.bus_count), np.zeros(self.bus_count)
        for bus, out_mw, frozen_mw in self.conditions[number].outages:
            has = self.gen_p_max[bus] * self.base_mva
            left[bus] = max(1 - out_mw / has, 0.0)
            frozen[bus] = frozen_mw and frozen_mw / max(has - out_mw, frozen_mw)
        return replace(
            self,
            service=tuple(replace(row, demand=row.demand * factor) for row in self.service),
            load_p=self.load_p * factor,
            load_q=self.load_q * factor,
            gen_p_max=self.gen_p_max * left,
            gen_q_min=self.gen_q_min * left,
            gen_q_max=self.gen_q_max * left,
            frozen=frozen,
            prevailing=number,
            usual=self,
        )

    @cached_property
    def worth(self) -> Floats:
        """By bus, in a network `for_least_loss`: the loss from a unit of its real load."""
        worth = np.zeros(self.bus_count)
        for row in self.service:
            worth[row.buses] += row.weight * (not row.reactive)
        return worth

    @property
    def bus_count(self) -> int:
        return len(self.v_min)

    @property
    def line_count(self) -> int:
        return len(self.r)

    def at_buses(self, by_substation: Bools, *, elsewhere: bool) -> Bools:
        """Along the last axis, from floodable substations to buses."""
        rest = np.full((*by_substation.shape[:-1], 1), elsewhere)
        spread: Bools = np.concatenate((by_substation, rest), axis=-1)[..., self.substation]
        return spread

    def by_substation(self, by_bus: Floats | Bools) -> Floats:
        """The sum over the buses of each floodable substation."""
        return np.bincount(self.substation + 1, by_bus, self.substation_count + 1)[1:].astype(float)

    def thawing_gain(self, price: Floats) -> Floats:
        """By freezable bus, what its frozen capacity would be worth at these prices of real power."""
        return (np.maximum(price, 0) * self.gen_p_max * self.frozen)[self.plant >= 0]


def per_unit(
    instance: Instance,
    angle_limit_deg: float,
    load_scale: float,
    floodable: Sequence[str] = (),
    freezable: Sequence[str] = (),
    conditions: tuple[Conditions, ...] = (USUAL,),
) -> Network:
    buses, lines, base = instance.buses, instance.lines, instance.base_mva

    def column(records: Iterable[object], key: str) -> Floats:
        return np.array([getattr(record, key) for record in records], dtype=float)

    load_p, load_q = (column(buses, key) * load_scale / base for key in ("load_mw", "load_mvar"))
    is_critical = column(buses, "critical") > 0

    def service_rows(shares: Service, zone: str | None = None) -> Iterator[ServiceRow]:
        inside = np.array([zone is None or bus.zone == zone for bus in buses])
        for critical, group in ((True, "critical"), (False, "other")):
            for reactive, part, load in ((False, "p", load_p), (True, "q", load_q)):
                members = np.flatnonzero(inside & (is_critical == critical) & (load > 0))
                share = getattr(shares, f"{group}_{part}")
                yield ServiceRow(critical, reactive, members, float(load[members].sum()), share, zone)

    def ends(records: Iterable[object], key: str) -> Ints:
        return np.array([instance.bus_index[getattr(record, key)] for record in records], dtype=int)

    demanding = [zone for zone in instance.zones if any(vars(zone.service).values())]
    zone_rows = [row for zone in demanding for row in service_rows(zone.service, zone.id) if row.required > 0]
    bus_rows = [
        ServiceRow(bus.critical, False, np.array([at]), float(load_p[at]), bus.min_served, bus=bus.id)
        for at, bus in enumerate(buses)
        if bus.min_served * load_p[at] > 0
    ]
    links = instance.links
    place, plant = ({name: index for index, name in enumerate(names)} for names in (floodable, freezable))
    return Network(
        base_mva=base,
        angle_limit=math.radians(angle_limit_deg),
        shift_limit=math.radians(instance.phase_shift_limit_deg),
        facts_factor=instance.facts_reactance_factor,
        service=(*service_rows(instance.service), *zone_rows, *bus_rows),
        links=Links(
            ends(links, "from_bus"), ends(links, "to_bus"), column(links, "max_mw") / base, 1 - column(links, "loss")
        ),
        substation_count=len(floodable),
        plant_count=len(freezable),
        v_min=column(buses, "v_min"),
        v_max=column(buses, "v_max"),
        load_p=load_p,
        load_q=load_q,
        gen_p_max=column(buses, "gen_max_mw") / base,
        gen_q_min=column(buses, "gen_min_mvar") / base,
        gen_q_max=column(buses, "gen_max_mvar") / base,
        frozen=np.zeros(len(buses)),
        shunt_g=column(buses, "shunt_mw") / base,
        shunt_b=column(buses, "shunt_mvar") / base,
        substation=np.array([place.get(bus.substation or "", -1) for bus in buses], dtype=int),
        plant=np.array([plant.get(bus.id, -1) for bus in buses], dtype=int),
        from_bus=ends(lines, "from_bus"),
        to_bus=ends(lines, "to_bus"),
        r=column(lines, "r"),
        x=column(lines, "x"),
        charging=column(lines, "b"),
        tap=column(lines, "tap"),
        shift=np.radians(column(lines, "shift_deg")),
        rating=np.array([line.rating_mva or math.inf for line in lines], dtype=float) / base,
        candidate=np.array([line.build_cost is not None for line in lines], dtype=bool),
        conditions=conditions,
    )


def least_values(instance: Instance) -> dict[bool, float]:
    """Of lost load at any bus that has some, by whether it is critical."""
    usual = {True: instance.lost_load_value.critical, False: instance.lost_load_value.other}
    loaded = [bus for bus in instance.buses if bus.load_mw > 0]
    return {
        critical: min((instance.value_at(bus) for bus in loaded if bus.critical == critical), default=value)
        for critical, value in usual.items()
    }


def highest_value(instance: Instance) -> float:
    """The unit of a plan's losses."""
    return max(
        [*least_values(instance).values(), *(instance.value_at(bus) for bus in instance.buses if bus.load_mw > 0)]
    )


def for_least_loss(network: Network, instance: Instance) -> Network:
    """Given service levels that ask for all real load, the shortfall becomes the loss, at the highest of the values.

    A group's row has the least value in the group, and a bus that is worth more has a row for the difference.
    """
    least, unit = least_values(instance), highest_value(instance) or 1.0

    def value(row: ServiceRow) -> float:
        return (
            least[row.critical] if row.bus is None else instance.value_at(instance.bus(row.bus)) - least[row.critical]
        )

    rows = (replace(row, weight=value(row) / unit) for row in network.service)
    return replace(network, service=tuple(rows), one_fraction=True)


def load_size(network: Network) -> Floats:
    """By bus, a measure of its load that is zero only where it has none: the real load, where that is positive."""
    return np.where(network.load_p > 0, network.load_p, np.hypot(network.load_p, network.load_q))


def line_ends(instance: Instance) -> Ints:
    """A row for each line, with the positions of its first bus and its second."""
    index = instance.bus_index
    return np.array([(index[line.from_bus], index[line.to_bus]) for line in instance.lines], dtype=int).reshape(-1, 2)
