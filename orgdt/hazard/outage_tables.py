"""A grid's plants by fuel, and the tables that take them out: curves by temperature, and a known event's outages."""

import logging
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Bus, Instance
from orgdt.hazard.fragility import curve_points, named_curve
from orgdt.hazard.intensity import TEMPERATURES, measure_of
from orgdt.hazard.naming import Names
from orgdt.io.cases.fuels import plain_fuel
from orgdt.io.files import PathLike
from orgdt.io.tables import units
from orgdt.io.tables.cells import folded
from orgdt.io.tables.columns import BUSES, Column, Holds, Kind
from orgdt.io.tables.reader import Row, read_table, read_tables
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

MILD_C = 10.0
OUTAGE_SOURCE = "Murphy, Sowell and Apt (2019), as tabulated in NREL's ReEDS"
_DEGREES = np.arange(-15.0, 36.0, 5.0)
_PERCENT_OUT = {
    "combined cycle": (14.9, 8.1, 4.8, 3.3, 2.7, 2.5, 2.8, 3.5, 3.5, 4.1, 7.2),
    "combustion turbine": (19.9, 9.9, 5.1, 3.1, 2.4, 2.1, 2.4, 2.7, 3.1, 3.9, 6.6),
    "steam": (13.3, 11.2, 9.9, 9.1, 8.6, 8.3, 8.4, 8.6, 9.4, 11.4, 14.0),
    "nuclear": (1.9, 1.8, 1.7, 1.8, 1.8, 1.9, 2.1, 2.7, 3.7, 6.6, 12.4),
    "hydro": (7.0, 4.3, 3.1, 2.7, 2.6, 2.6, 2.7, 2.7, 2.4, 2.9, 8.2),
    "diesel": (21.2, 17.0, 13.7, 11.6, 10.6, 10.2, 10.4, 13.6, 13.5, 14.3, 17.5),
}
_PLANT_OF_FUEL = {"gas": "combined cycle", "coal": "steam", "biomass": "steam", "oil": "diesel"}

_FUEL = Column(Holds.NAME, "fuel_type")
_CURVES = Kind(
    "outage curves",
    {
        "fuel": _FUEL,
        **TEMPERATURES,
        "outage": Column(Holds.SHARE, "out forced_outage outage_rate", units.SHARES),
        "curve": Column(Holds.NAME),
    },
    (("fuel", "outage"), ("fuel", "curve")),
)
_PARTS = ("out", "frozen")
_OUTAGES = Kind(
    "outages",
    {
        "fuel": _FUEL,
        "bus": BUSES.columns["bus"],
        **{
            f"{part}_mw": Column(Holds.AMOUNT, "", units.MEGAWATTS, part, f"{part}_mw or {part}_pct") for part in _PARTS
        },
        **{f"{part}_share": Column(Holds.SHARE, "", units.SHARES, part, f"{part}_mw or {part}_pct") for part in _PARTS},
        "of_mw": Column(Holds.AMOUNT, "", units.MEGAWATTS, "of installed capacity", "of_mw or of_gw"),
    },
    tuple((what, f"{part}_{unit}") for what in ("fuel", "bus") for part in _PARTS for unit in ("mw", "share")),
)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Each array has a row for each bus with a plant, and a column for each fuel."""

    UNKNOWN: ClassVar[str] = "plants with no fuel"

    buses: tuple[Bus, ...]
    fuels: tuple[str, ...]
    mw: Floats
    out: Floats  # shares of that
    frozen: Floats

    @classmethod
    def of(cls, instance: Instance) -> "Fleet":
        """Where a bus's fuels sum to more than its capacity, they shrink alike."""
        buses = tuple(bus for bus in instance.buses if bus.gen_max_mw > 0)
        fuels = (*sorted({_fuel(fuel) for bus in buses for fuel, mw in bus.fuels.items() if mw}), cls.UNKNOWN)
        mw, column = np.zeros((len(buses), len(fuels))), {fuel: at for at, fuel in enumerate(fuels)}
        for row, bus in zip(mw, buses, strict=True):
            for fuel, capacity in bus.fuels.items():
                row[column.get(_fuel(fuel), -1)] += capacity
            if (rest := bus.gen_max_mw - row.sum()) > 0.001 * bus.gen_max_mw:  # more than a table's rounding
                row[-1] = rest
            row *= bus.gen_max_mw / row.sum()
        return cls(buses, fuels, mw, np.zeros_like(mw), np.zeros_like(mw))

    def by_bus(self, shares: Floats) -> dict[str, float]:
        """In MW, rounded down so that no bus loses more than it has."""
        megawatts = np.floor((self.mw * shares).sum(axis=1) * 1e6 * (1 + 1e-12)) / 1e6
        return {bus.id: mw for bus, mw in zip(self.buses, megawatts.tolist(), strict=True) if mw > 0}

    def check_fuels(self, purpose: str) -> None:
        if len(self.fuels) == 1:
            raise InputError(
                f"{purpose} needs the plants' fuels, and no bus has any. Import the case again with a table of them, "
                "or give the outages by bus"
            )

    def column(self, fuel: str) -> int:
        self.check_fuels(f"the figure for {fuel!r}")
        if _fuel(fuel) not in self.fuels:
            raise InputError(f"no plant has the fuel {fuel!r}; the instance's fuels are {listing(self.fuels[:-1])}")
        return self.fuels.index(_fuel(fuel))


def _fuel(word: str) -> str:
    """As `import` spells it."""
    return plain_fuel(folded(word)) or folded(word)


def outage_curves(path: PathLike | None, fleet: Fleet) -> dict[str, tuple[Floats, Floats]]:
    """By fuel, some temperatures and the share that is out at each. A table adds to the published ones."""
    published = {plant: (_DEGREES, np.array(percent) / 100) for plant, percent in _PERCENT_OUT.items()}
    curves = published | {fuel: published[plant] for fuel, plant in _PLANT_OF_FUEL.items()}
    if path is None:
        return curves
    table, rows = read_table(path, _CURVES), dict[str, list[Row]]()
    for row in table.rows:
        rows.setdefault(_fuel(row.needed("fuel")), []).append(row)
    if not rows:
        raise InputError(f"{path}: it has no row under its header")
    if unused := sorted(rows.keys() - set(fleet.fuels)):
        logger.warning("%s: no plant has the fuel %s", path, listing(map(repr, unused)))
    for fuel, own in rows.items():
        name = named_curve(own, "outage", published)
        curves[fuel] = published[name] if name else curve_points(own, measure_of(table.units, path), "outage")
        if not np.diff(curves[fuel][0]).all():
            raise InputError(f"{path}: {fuel} has two outages at one temperature")
    return curves


def replay_outages(path: PathLike, instance: Instance, fleet: Fleet) -> Bools:
    """Sets the fleet's outages, and returns which. A row that names a bus overrules one that names only a fuel."""
    buses, places = Names(instance.bus_index, "bus"), {bus.id: at for at, bus in enumerate(fleet.buses)}
    rows: dict[tuple[str | None, str | None], Row] = {}
    for row in (row for table in read_tables(path, [_OUTAGES]) for row in table.rows):
        bus = buses.find(row) if "bus" in row.values else None
        fuel = _fuel(row.values["fuel"]) if "fuel" in row.values else None
        if bus is None and fuel is None:
            raise row.fault("it names neither a fuel nor a bus")
        if (earlier := rows.setdefault((bus, fuel), row)).values != row.values:
            raise row.fault(f"those plants have another outage in row {earlier.number}; sum the two")
    if not rows:
        raise InputError(f"{path}: it has no row under its header")
    listed = np.zeros(fleet.mw.shape, dtype=bool)
    for (bus, fuel), row in sorted(rows.items(), key=lambda one: [name is not None for name in one[0]]):
        try:
            columns = slice(None) if fuel is None else fleet.column(fuel)
        except InputError as error:
            raise row.fault(str(error)) from None
        plants = (slice(None) if bus is None else [places[bus]] if bus in places else [], columns)
        owner = " at ".join(filter(None, (fuel, bus and f"bus {bus!r}")))
        fleet.out[plants], fleet.frozen[plants] = _shares(row, owner, float(fleet.mw[plants].sum()))
        listed[plants] = True
    return listed


def _shares(row: Row, owner: str, capacity: float) -> tuple[float, float]:
    """That are out, and that freeze. With `of_mw`, the figures are those of another fleet, and are scaled to this."""
    values, shares = row.values, []
    whole = values.get("of_mw", capacity)
    if not any(key.startswith(_PARTS) for key in values):
        raise row.fault("it gives no outage; write 0 for none")
    for part in _PARTS:
        if f"{part}_mw" in values and f"{part}_share" in values:
            raise row.fault(f"it gives {part} both in MW and as a share")
        shares.append(values.get(f"{part}_share", 0.0) + values.get(f"{part}_mw", 0.0) / (whole or 1e-12))
    if sum(shares) > 1 + 1e-9:
        megawatts = sum(shares) * (whole or 1e-12)
        hint = (
            ""
            if "of_mw" in values or "bus" in values
            else "; to scale another grid's outages, give its capacity as of_mw"
        )
        raise row.fault(f"{megawatts:,.6g} MW is out or frozen, and {owner} has only {whole:,.6g} MW{hint}")
    return shares[0], min(shares[1], max(1 - shares[0], 0))
