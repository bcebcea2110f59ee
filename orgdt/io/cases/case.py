"""A power-flow case as its file states it, faults and all: MW, MVAr, kV, and impedances per unit."""

from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.grid.validation import MAX_BUSES, MAX_LINES
from orgdt.io.files import PathLike


@dataclass(kw_only=True, slots=True)
class CaseBus:
    id: str
    base_kv: float
    v_min: float
    v_max: float
    in_service: bool = True
    load_mw: float = 0.0
    load_mvar: float = 0.0
    shunt_mw: float = 0.0
    shunt_mvar: float = 0.0
    star_point: bool = False  # the inside of a three-winding transformer


@dataclass(kw_only=True, slots=True)
class Generator:
    bus: str
    in_service: bool
    min_mw: float
    max_mw: float
    min_mvar: float
    max_mvar: float


@dataclass(kw_only=True, slots=True)
class Branch:
    from_bus: str
    to_bus: str
    in_service: bool
    r: float
    x: float
    b: float = 0.0
    rating_mva: float = 0.0  # 0 is no limit
    tap: float = 1.0
    shift_deg: float = 0.0
    angle_min_deg: float = 0.0
    angle_max_deg: float = 0.0
    circuit: str | None = None
    length: float = 0.0  # 0 is unknown
    in_substation: bool = False  # a transformer or a breaker
    build_cost: float | None = None  # a candidate has one


@dataclass(kw_only=True)
class Case:
    base_mva: float
    buses: list[CaseBus]
    generators: list[Generator]
    branches: list[Branch]


def check_counts(source: PathLike, buses: int, branches: int) -> None:
    for noun, count, most in (("buses", buses, MAX_BUSES), ("branches", branches, MAX_LINES)):
        if count > most:
            raise InputError(f"{source}: it has more {noun} than the limit of {most:,}")
