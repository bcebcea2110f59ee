"""The kinds of table, their columns, and the other names and units that people give those."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from orgdt.grid.kinds import DEVICES, KINDS
from orgdt.io.tables import units
from orgdt.io.tables.units import Unit, spellings, squeezed

TABLES_VERSION = 2
# What any line may be given, and what the plants of any bus may.
LINE_OFFERS = tuple(name for name, kind in KINDS.items() if kind.asset == "line" and name != "build")
PLANT_UPGRADES = tuple(name for name, kind in KINDS.items() if kind.asset == "bus" and kind.guards)
SERVICE_LEVELS = ("critical_p", "critical_q", "other_p", "other_q")


class Holds(Enum):
    NAME = auto()
    LABEL = auto()  # a name that is usually a whole number
    FLAG = auto()
    NUMBER = auto()
    AMOUNT = auto()  # a number that is not negative
    COST = auto()  # an amount, or yes or no
    SHARE = auto()
    READING = auto()  # an amount, or an agency's code for a missing one
    KILOVOLTS = auto()  # an amount, or a transformer's two, as in 230/115 kV
    LATITUDE = auto()
    LONGITUDE = auto()
    TIME = auto()  # a date and time, which is read as hours from a fixed moment


NAMING = (Holds.NAME, Holds.LABEL)


@dataclass(frozen=True)
class Column:
    holds: Holds
    other_names: str = ""  # parted by spaces
    units: Mapping[str, Unit] | None = None
    stems: str = ""  # names that it has only where a unit follows
    examples: str = ""  # of its header, where one that states no unit is refused and not merely unread


Heading = tuple[str, Unit | None]  # a column, and its unit or None where one is needed and not stated


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    columns: dict[str, Column]
    keys: tuple[tuple[str, ...], ...]  # a header must hold one of these sets
    # Or this one, where the table's name shows that it is of this kind.
    key_by_name: tuple[str, tuple[str, ...]] | None = None
    across: str | None = None  # a column whose figures may head the table instead, which is then read on its side

    def heading(self, cell: object) -> Heading | None:
        return self._headings.get(squeezed(cell))

    @cached_property
    def _headings(self) -> dict[str, Heading]:
        known: dict[str, Heading] = {}
        for name, column in self.columns.items():
            stated, plain = column.units or {}, f"{name} {column.other_names}"
            known |= {squeezed(stem): (name, None) for stem in column.stems.split()}
            # A name such as length_miles has its unit already, and may only repeat it.
            fixed = name.rpartition("_")[2] in stated
            after_plain = {word: unit for word, unit in stated.items() if unit == 1} if fixed else stated
            for spelling, unit in (*spellings(column.stems, stated), *spellings(plain, {"": 1.0, **after_plain})):
                known[spelling] = (name, unit)
        return known


def _all(column: Column, names: str) -> dict[str, Column]:
    return dict.fromkeys(names.split(), column)


def _offers(kinds: tuple[str, ...]) -> dict[str, Column]:
    """Whether each is on offer, and its price. A header may also call it by its title, or spell that with a z."""
    columns = {}
    for kind in kinds:
        names = {spelt for name in (kind, squeezed(KINDS[kind].title)) for spelt in (name, name.replace("ris", "riz"))}
        columns[kind] = Column(Holds.FLAG, kind.replace("ris", "riz"))
        columns[f"{kind}_cost"] = Column(Holds.COST, " ".join(f"{name}_cost" for name in names), units.MONEY)
    return columns


def _a_mile(stems: str) -> Column:
    return Column(Holds.AMOUNT, "", units.MONEY | units.MONEY_A_MILE, stems)


_FLAG, _NAME = Column(Holds.FLAG), Column(Holds.NAME)
_BUS = Column(Holds.LABEL, "buses bus_id bus_i bus_number bus_num bus_no")
_SUBSTATION = Column(Holds.LABEL, "substation_id substation_name")
_ZONE = Column(Holds.LABEL, "zone_id")
_WITHSTANDS = Column(Holds.AMOUNT, "", units.METRES, "withstands", "withstands_m or withstands_ft")
_NEW_MAX = Column(Holds.AMOUNT, "", units.MEGAWATTS, "new_max")
_SHARE = Column(Holds.SHARE, "", units.SHARES)
_PRICE = Column(Holds.COST, "", units.MONEY)
_KV = Column(Holds.KILOVOLTS, "base_kv voltage_kv nominal_kv nom_kv vn_kv")
_LOST_LOAD = Column(Holds.AMOUNT, "value_of_lost_load voll", units.MONEY_A_MEGAWATT_HOUR)
ON_THE_GLOBE = {
    "latitude": Column(Holds.LATITUDE, "lat", units.NORTH),
    "longitude": Column(Holds.LONGITUDE, "lon long lng", units.EAST),
}
_POSITION = _all(Column(Holds.NUMBER, "", units.MILES), "x y") | ON_THE_GLOBE
_ENDS = {
    "from": Column(Holds.LABEL, "from_bus f_bus from_bus_number"),
    "to": Column(Holds.LABEL, "to_bus t_bus to_bus_number"),
}
_WHICH_LINE = {
    "line": Column(Holds.NAME, "line_id branch branch_id"),
    **_ENDS,
    "circuit": Column(Holds.LABEL, "ckt circuit_id"),
}

BUSES = Kind(
    "buses",
    {
        "bus": _BUS,
        "critical_bus": Column(Holds.LABEL, "critical_buses"),
        "name": Column(Holds.NAME, "bus_name"),
        "kv": _KV,
        **_POSITION,
        "substation": _SUBSTATION,
        "zone": _ZONE,
        "critical": Column(Holds.FLAG, "is_critical"),
        "generation": _FLAG,
        **_all(Column(Holds.AMOUNT, "", units.VOLTAGES), "v_min v_max"),
        "new_max_mw": _NEW_MAX,
        "site_cost": _PRICE,
        "mw_cost": Column(Holds.COST, "", units.MONEY_A_MEGAWATT),
        **_offers(PLANT_UPGRADES),
        "fuel": Column(Holds.NAME, "fuel_type genfuel"),
        "fuel_mw": Column(Holds.NUMBER, "mw", units.MEGAWATTS, "capacity"),
        "min_served": _SHARE,
        "customers": Column(Holds.AMOUNT, "customer_count"),
        "lost_load_value": _LOST_LOAD,
        "assumed": _NAME,
    },
    (("bus",), ("critical_bus",)),
)
LINES = Kind(
    "lines",
    {
        **_WHICH_LINE,
        "build": Column(Holds.FLAG, "candidate"),
        "build_cost": Column(Holds.COST, "construction_cost", units.MONEY),
        **_offers(LINE_OFFERS),
        "grade": _NAME,
        "name": Column(Holds.NAME, "line_name branch_name"),
        "kv": _KV,
        "project": Column(Holds.NAME, "project_id project_name"),
        "corridor": Column(Holds.NAME, "corridor_id corridor_name"),
        "structure": Column(Holds.NAME, "structure_type tower_type"),
        "towers": Column(Holds.AMOUNT),
        "length_miles": Column(Holds.AMOUNT, "miles", units.MILES, "length len distance", "length_miles or length_km"),
        "rating_mva": Column(Holds.AMOUNT, "rating rate_a", units.RATINGS, "rating"),
        "tap": Column(Holds.AMOUNT, "", units.SHARES),
        **_all(Column(Holds.NUMBER, "", units.IMPEDANCES), "r x"),
        "b": Column(Holds.NUMBER, "", units.SUSCEPTANCES),
        "shift_deg": Column(Holds.NUMBER, "", units.DEGREES),
        "assumed": _NAME,
    },
    (("line",), ("from", "to")),
)
LINKS = Kind(
    "links",
    {
        "link": Column(Holds.NAME, "link_id dc_line"),
        **_ENDS,
        "max_mw": Column(Holds.AMOUNT, "", units.MEGAWATTS, "max capacity"),
        "loss": _SHARE,
        "two_way": Column(Holds.FLAG, "both_ways"),
    },
    (("link", "max_mw"), ("link", "loss")),
    (r"(?<![a-z])(links?|(hv)?dc)(?![a-z])", ("from", "to", "max_mw")),
)
SUBSTATIONS = Kind(
    "substations",
    {
        "substation": _SUBSTATION,
        **ON_THE_GLOBE,
        "withstands_m": _WITHSTANDS,
        "protect": _FLAG,
        "height_m": Column(Holds.AMOUNT, "", units.METRES, "height barrier_height", "height_m or height_ft"),
        "cost": Column(Holds.AMOUNT, "barrier_cost", units.MONEY),
    },
    (("substation", "withstands_m"), ("substation", "protect"), ("substation", "latitude"), ("height_m", "cost")),
)
ZONES = Kind(
    "zones",
    {"zone": Column(Holds.LABEL, "zone_id area"), **dict.fromkeys(SERVICE_LEVELS, _SHARE)},
    tuple(("zone", level) for level in SERVICE_LEVELS),
)
SCENARIOS = Kind(
    "scenarios",
    {
        "scenario": Column(Holds.NAME, "scenario_id storm"),
        "damaged": Column(Holds.NAME, "damaged_lines damaged_line"),
        "destroyed": Column(Holds.NAME, "destroyed_lines destroyed_line"),
        **_WHICH_LINE,
        "substation": _SUBSTATION,
        "bus": _BUS,
        "flood_m": Column(Holds.AMOUNT, "", units.METRES, "flood depth flood_depth water_depth", "flood_m or flood_ft"),
        "per_year": Column(Holds.AMOUNT),
        "hours": Column(Holds.AMOUNT, "", units.HOURS, "duration"),
        "load_factor": Column(Holds.AMOUNT, "", units.SHARES),
        "needs": Column(Holds.NAME, "needs_grade grade_needed"),
        "repair_hours": Column(Holds.AMOUNT, "", units.HOURS, "repair repair_time", "repair_hours or repair_days"),
        "repair_cost": Column(Holds.AMOUNT, "", units.MONEY),
        "out_mw": Column(Holds.AMOUNT, "", units.MEGAWATTS, "out outage"),
        "frozen_mw": Column(Holds.AMOUNT, "", units.MEGAWATTS, "frozen"),
    },
    tuple(
        ("scenario", *others.split())
        for others in (
            *("line", "from to", "damaged", "destroyed", "flood_m", "per_year", "hours"),
            *("load_factor", "out_mw", "frozen_mw", "repair_hours", "repair_cost"),
        )
    ),
)
GRADES = Kind(
    "grades",
    {"grade": _NAME, "cost_per_mile": Column(Holds.AMOUNT, "", {"mile": 1.0} | units.MONEY_A_MILE, "cost harden_cost")},
    (("grade", "cost_per_mile"),),
    ("grades", ("grade",)),
)
PRICE_ITEMS = {
    "single_circuit_per_mile": _a_mile("single_circuit new_single_circuit new_line build_cost"),
    "double_circuit_per_mile": _a_mile("double_circuit new_double_circuit"),
    "rebuild_per_mile": _a_mile("rebuild rebuilt rebuilding rebuilding_a_single_circuit harden_cost"),
    "underground_per_mile": _a_mile("underground undergrounding"),
    "breaker": Column(Holds.AMOUNT, "a_breaker breaker_cost", units.MONEY),
    "transformer_per_mva": Column(Holds.AMOUNT, "", units.MONEY_AN_MVA, "transformer a_transformer"),
    "flow_controller_per_mvar": Column(Holds.AMOUNT, "", units.MONEY_AN_MVAR, "flow_controller"),
}
PRICES = Kind(
    "prices",
    {"kv": _KV, **PRICE_ITEMS, "source": _NAME, "dollar_year": Column(Holds.LABEL, "year")},
    tuple(("kv", item) for item in PRICE_ITEMS),
    across="kv",
)
SETTINGS = Kind("settings", {"setting": Column(Holds.NAME, "parameter"), "value": _NAME}, (("setting", "value"),))
TRACK = Kind("track", _POSITION, (("x", "y"), ("latitude", "longitude")))

# A header that fits several kinds is of the first.
STUDY_KINDS = (SETTINGS, SCENARIOS, LINKS, LINES, BUSES, SUBSTATIONS, ZONES, GRADES, PRICES)

_A_MEGAWATT = {word: unit for word, unit in units.MONEY_A_MEGAWATT.items() if word not in units.MONEY}
# What the first column of a table of settings may hold.
SETTING_NAMES = Kind(
    "settings",
    {
        **_all(Column(Holds.AMOUNT), "version angle_limit_deg phase_shift_limit_deg facts_reactance_factor"),
        **dict.fromkeys(SERVICE_LEVELS, _SHARE),
        "zones": _NAME,
        **{f"zone_{level}": _SHARE for level in SERVICE_LEVELS},
        **dict.fromkeys((*LINE_OFFERS, "generation", "parallel_corridors"), _FLAG),
        "route_factor": Column(Holds.AMOUNT),
        "build_cost_per_mile": Column(Holds.AMOUNT, "", {"mile": 1.0} | units.MONEY_A_MILE, "build_cost"),
        "harden_cost_per_mile": Column(Holds.AMOUNT, "", {"mile": 1.0} | units.MONEY_A_MILE, "harden_cost"),
        **{f"{name}_cost": Column(Holds.AMOUNT, "", units.MONEY) for name in (*DEVICES, "site")},
        **{
            f"{name}_cost_per_mw": Column(Holds.AMOUNT, "", _A_MEGAWATT, _offers((name,))[f"{name}_cost"].other_names)
            for name in PLANT_UPGRADES
        },
        "mw_cost": Column(Holds.AMOUNT, "", units.MONEY_A_MEGAWATT),
        "new_max_mw": _NEW_MAX,
        "withstands_m": _WITHSTANDS,
        "barrier_height_m": Column(Holds.AMOUNT, "", units.METRES, "barrier_height"),
        "barrier_cost": Column(Holds.AMOUNT, "", units.MONEY),
        "lost_load_value": _LOST_LOAD,
        **_all(replace(_LOST_LOAD, other_names=""), "critical_lost_load_value other_lost_load_value"),
    },
    (),
)
