"""A power-flow case as its file states it, faults and all: MW, MVAr, kV, and impedances per unit."""

from dataclasses import dataclass, field

from orgdt.errors import InputError
from orgdt.grid.validation import MAX_BUSES, MAX_LINES
from orgdt.io.cases.notes import Notes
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
    swing: bool = False  # its generators balance the power flow, whatever their limits say
    area: str | None = None
    zone: str | None = None
    substation: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    name: str = ""


@dataclass(kw_only=True, slots=True)
class Generator:
    bus: str
    in_service: bool
    min_mw: float
    max_mw: float
    min_mvar: float
    max_mvar: float
    set_mw: float = 0.0  # what it gives in the case's own power flow
    set_mvar: float = 0.0
    fuel: str = ""  # in the case's own word


@dataclass(kw_only=True, slots=True)
class Compensator:
    """A switched shunt, SVC or STATCOM in service, and what it can give at 1 per unit. A reactor's is negative."""

    bus: str
    min_mvar: float
    max_mvar: float
    converter: bool = False  # as a STATCOM is: unlike a shunt's, its range does not fall with the voltage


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
    length: float = 0.0  # in a unit that the case does not state; 0 is unknown
    length_miles: float | None = None  # where it does state the unit
    in_substation: bool = False  # a transformer or a breaker
    build_cost: float | None = None  # a candidate has one
    name: str = ""


@dataclass(kw_only=True, slots=True)
class DcLine:
    from_bus: str
    to_bus: str
    in_service: bool
    max_mw: float  # the most that it takes from its first bus
    max_reverse_mw: float = 0.0  # and from its second; 0 for a one-way line
    loss: float = 0.0  # the share of what it takes that does not arrive


@dataclass(kw_only=True, slots=True)
class Route:
    """A multi-section line: the branches in a row that go by one name."""

    buses: list[str]
    circuit: str


@dataclass(kw_only=True)
class Case:
    base_mva: float
    buses: list[CaseBus]
    generators: list[Generator]
    branches: list[Branch]
    dc_lines: list[DcLine] = field(default_factory=list)
    compensators: list[Compensator] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes, compare=False)  # what its reader assumed or left out


def check_counts(source: PathLike, buses: int, branches: int) -> None:
    for noun, count, most in (("buses", buses, MAX_BUSES), ("branches", branches, MAX_LINES)):
        if count > most:
            raise InputError(f"{source}: it has more {noun} than the limit of {most:,}")
