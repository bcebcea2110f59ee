"""The network as arrays in per unit and radians, in the instance's order of buses and lines."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.instance import Instance


@dataclass(frozen=True, eq=False)
class ServiceRow:
    """One of the four service levels: the load served at `buses` is at least `share` of `demand`."""

    critical: bool
    reactive: bool
    buses: Ints
    demand: float
    share: float

    @property
    def required(self) -> float:
        return self.share * self.demand

    @property
    def sheddable(self) -> float:
        return self.demand - self.required


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    angle_limit: float
    shift_limit: float
    facts_factor: float
    service: tuple[ServiceRow, ...]  # critical real, critical reactive, other real, other reactive

    v_min: Floats
    v_max: Floats
    load_p: Floats
    load_q: Floats
    gen_p_max: Floats
    gen_q_min: Floats
    gen_q_max: Floats
    shunt_g: Floats  # draws g v²
    shunt_b: Floats  # injects b v²

    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats
    charging: Floats
    tap: Floats
    shift: Floats
    rating: Floats  # inf where there is no limit
    candidate: Bools

    @property
    def bus_count(self) -> int:
        return len(self.v_min)

    @property
    def line_count(self) -> int:
        return len(self.r)


def per_unit(instance: Instance, angle_limit_deg: float, load_scale: float) -> Network:
    buses, lines, base = instance.buses, instance.lines, instance.base_mva

    def column(records: Iterable[object], key: str) -> Floats:
        return np.array([getattr(record, key) for record in records], dtype=float)

    load_p, load_q = (column(buses, key) * load_scale / base for key in ("load_mw", "load_mvar"))
    is_critical = column(buses, "critical") > 0

    def service_row(critical: bool, reactive: bool, share: float) -> ServiceRow:
        load = load_q if reactive else load_p
        members = np.flatnonzero((is_critical == critical) & (load > 0))
        return ServiceRow(critical, reactive, members, float(load[members].sum()), share)

    shares = instance.service
    return Network(
        base_mva=base,
        angle_limit=math.radians(angle_limit_deg),
        shift_limit=math.radians(instance.phase_shift_limit_deg),
        facts_factor=instance.facts_reactance_factor,
        service=(
            service_row(True, False, shares.critical_p),
            service_row(True, True, shares.critical_q),
            service_row(False, False, shares.other_p),
            service_row(False, True, shares.other_q),
        ),
        v_min=column(buses, "v_min"),
        v_max=column(buses, "v_max"),
        load_p=load_p,
        load_q=load_q,
        gen_p_max=column(buses, "gen_max_mw") / base,
        gen_q_min=column(buses, "gen_min_mvar") / base,
        gen_q_max=column(buses, "gen_max_mvar") / base,
        shunt_g=column(buses, "shunt_mw") / base,
        shunt_b=column(buses, "shunt_mvar") / base,
        from_bus=np.array([instance.bus_index[line.from_bus] for line in lines], dtype=int),
        to_bus=np.array([instance.bus_index[line.to_bus] for line in lines], dtype=int),
        r=column(lines, "r"),
        x=column(lines, "x"),
        charging=column(lines, "b"),
        tap=column(lines, "tap"),
        shift=np.radians(column(lines, "shift_deg")),
        rating=np.array([line.rating_mva or math.inf for line in lines], dtype=float) / base,
        candidate=np.array([line.build_cost is not None for line in lines], dtype=bool),
    )


def line_ends(instance: Instance) -> Ints:
    """A row for each line, with the positions of its first bus and its second."""
    index = instance.bus_index
    return np.array([(index[line.from_bus], index[line.to_bus]) for line in instance.lines], dtype=int).reshape(-1, 2)
