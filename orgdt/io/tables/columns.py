"""The kinds of table, their columns, and the other names that people give those."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from orgdt.io.tables.sheets import Cell

TABLES_VERSION = 1
LINE_UPGRADES = ("build", "harden", "switch", "facts", "pst")


class Holds(Enum):
    NAME = auto()
    LABEL = auto()  # a name that is usually a whole number
    FLAG = auto()
    NUMBER = auto()
    AMOUNT = auto()  # a number that is not negative
    COST = auto()  # an amount, or yes or no
    SHARE = auto()


@dataclass(frozen=True)
class Kind:
    name: str
    columns: dict[str, Holds]
    keys: tuple[tuple[str, ...], ...]  # a header must hold one of these sets


def _all(holds: Holds, names: str) -> dict[str, Holds]:
    return dict.fromkeys(names.split(), holds)


_POSITION = _all(Holds.NUMBER, "x y x_km y_km latitude longitude")
_WHICH_LINE = {"line": Holds.NAME} | _all(Holds.LABEL, "from to circuit")
_OFFERS = _all(Holds.FLAG, " ".join(LINE_UPGRADES))

BUSES = Kind(
    "buses",
    _all(Holds.LABEL, "bus critical_bus")
    | _POSITION
    | _all(Holds.FLAG, "critical generation")
    | _all(Holds.AMOUNT, "v_min v_max new_max_mw")
    | _all(Holds.COST, "site_cost mw_cost"),
    (("bus",), ("critical_bus",)),
)
LINES = Kind(
    "lines",
    _WHICH_LINE
    | _OFFERS
    | _all(Holds.COST, " ".join(f"{upgrade}_cost" for upgrade in LINE_UPGRADES))
    | _all(Holds.AMOUNT, "length_miles length_km rating_mva tap")
    | _all(Holds.NUMBER, "r x b shift_deg"),
    (("line",), ("from", "to")),
)
SCENARIOS = Kind(
    "scenarios",
    _all(Holds.NAME, "scenario damaged") | _WHICH_LINE,
    (("scenario", "line"), ("scenario", "from", "to"), ("scenario", "damaged")),
)
SETTINGS = Kind("settings", _all(Holds.NAME, "setting value"), (("setting", "value"),))
TRACK = Kind("track", _POSITION, (("x", "y"), ("x_km", "y_km"), ("latitude", "longitude")))

# A header that fits several kinds is of the first.
STUDY_KINDS = (SETTINGS, SCENARIOS, LINES, BUSES)

SETTING_NAMES = (
    _all(Holds.AMOUNT, "version angle_limit_deg phase_shift_limit_deg facts_reactance_factor")
    | _all(Holds.SHARE, "critical_p critical_q other_p other_q")
    | _all(Holds.FLAG, "harden switch facts pst generation")
    | _all(Holds.AMOUNT, "build_cost_per_mile harden_cost_per_mile switch_cost facts_cost pst_cost site_cost mw_cost")
    | {"new_max_mw": Holds.AMOUNT}
)

_OTHER_NAMES = {
    "bus": "buses bus_id bus_i bus_number bus_num bus_no",
    "critical_bus": "critical_buses",
    "critical": "is_critical",
    "x": "x_miles x_mi x_pu",
    "y": "y_miles y_mi",
    "r": "r_pu",
    "b": "b_pu",
    "latitude": "lat latitude_deg",
    "longitude": "lon long lng longitude_deg",
    "line": "line_id branch branch_id",
    "from": "from_bus f_bus from_bus_number",
    "to": "to_bus t_bus to_bus_number",
    "circuit": "ckt circuit_id",
    "length_miles": "miles length_mi",
    "length_km": "km",
    "rating_mva": "rating rate_a",
    "build": "candidate",
    "build_cost": "construction_cost",
    "harden_cost": "hardening_cost",
    "scenario": "scenario_id storm",
    "damaged": "damaged_lines damaged_line",
    "setting": "parameter",
}


def squeezed(cell: Cell) -> str:
    """`Length (miles)`, `LENGTH_MILES` and `lengthMiles` are one name."""
    return re.sub(r"[\W_]+", "", str(cell).lower()).removesuffix("usd")


_NAMES = {squeezed(name): name for kind in (*STUDY_KINDS, TRACK) for name in kind.columns}
_NAMES |= {squeezed(name): name for name in SETTING_NAMES}
_NAMES |= {squeezed(other): name for name, others in _OTHER_NAMES.items() for other in others.split()}


def known_name(cell: Cell) -> str | None:
    return _NAMES.get(squeezed(cell))
