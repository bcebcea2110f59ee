"""Prices by voltage: MISO's, or a planner's own in the same shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from orgdt.io.tables.columns import PRICE_ITEMS
from orgdt.io.tables.reader import Row, Table

Prices = Mapping[str, float]  # at one voltage, under the names of `PRICE_ITEMS`

_SAME_CLASS = 1.05  # 525 kV is 500 kV
_WIDEST_STEP = 1.6
_LOWEST_TRANSMISSION_KV = 69.0
_REBUILT_SHARE = 0.75  # of a new line, as in MISO's guide where it gives both
_LEAST_BELIEVED = 100.0  # dollars; a price below it has lost its thousands or millions


@dataclass(frozen=True)
class PriceList:
    by_kv: Mapping[float, Prices]
    source: str
    dollar_year: str | None

    def voltage_for(self, kv: float) -> float | None:
        """The next listed voltage up, unless that is of another class. Distribution voltages take the lowest."""
        listed = min((one for one in self.by_kv if one * _SAME_CLASS >= kv), default=None)
        return listed if listed and listed <= _WIDEST_STEP * max(kv, _LOWEST_TRANSMISSION_KV) else None

    def lists(self, item: str) -> bool:
        return any(price_of(prices, item) is not None for prices in self.by_kv.values())


def price_of(prices: Prices, item: str) -> float | None:
    if item == "rebuild_per_mile" and item not in prices and "single_circuit_per_mile" in prices:
        return _REBUILT_SHARE * prices["single_circuit_per_mile"]
    return prices.get(item)


_MISO_KV = (69.0, 115.0, 138.0, 161.0, 230.0, 345.0, 500.0, 765.0)
_MISO_THOUSANDS = {
    "single_circuit_per_mile": (1900, 2200, 2300, 2300, 2500, 4000, 4900, 6100),  # table 4.1-1, for Texas
    "double_circuit_per_mile": (2700, 3000, 3200, 3300, 3900, 6300),  # 4.1-2
    "rebuild_per_mile": (1500, 1700, 1800, 1800, 1900),  # 4.1-3
    "underground_per_mile": (7000,) * 8,  # not the guide's, but that of Piansky and others
    "breaker": (71, 87, 93, 101, 155, 429, 576, 1653),  # 2.3-2, summed
    "transformer_per_mva": (5.6, 6.2, 6.9, 7.6, 8.4, 10.3, 13.8, 18.5),  # 2.3-7
    "flow_controller_per_mvar": (159.75,) * 8,
}
MISO = PriceList(
    {
        kv: {item: float(round(1000 * row[at])) for item, row in _MISO_THOUSANDS.items() if at < len(row)}
        for at, kv in enumerate(_MISO_KV)
    },
    "MISO's Transmission Cost Estimation Guide for MTEP24",
    "2024",
)


def price_list(tables: Sequence[Table]) -> PriceList | None:
    """None where they have no rows. With no `source`, the table's own name stands for it."""
    by_kv: dict[float, dict[str, float]] = {}
    rows = [row for table in tables for row in table.rows]
    for row in rows:
        if prices := {item: row.values[item] for item in PRICE_ITEMS if item in row.values}:
            if not row.needed("kv"):
                raise row.fault("kv must be above 0")
            _add(by_kv.setdefault(row.values["kv"], {}), prices, row)
    if not by_kv:
        return None
    sources, years = (
        dict.fromkeys(row.values[key] for row in rows if key in row.values) for key in ("source", "dollar_year")
    )
    named = "; ".join(sources) or f"the table {Path(rows[0].source).name}"
    if named == MISO.source and by_kv != MISO.by_kv:  # as after an edit of the tables that an import wrote
        named = f"a table that was changed from {named}"
    return PriceList(dict(sorted(by_kv.items())), named, " and ".join(years) or None)


def _add(known: dict[str, float], prices: Prices, row: Row) -> None:
    for item, price in prices.items():
        if price < _LEAST_BELIEVED:
            raise row.fault(
                f"{item} is ${price:g}; write it in dollars, or state its unit in its heading, such as ($M) or ($k), "
                "and leave the cell empty where there is no price"
            )
        if known.setdefault(item, price) != price:
            raise row.fault(f"{row.values['kv']:g} kV has another {item} in an earlier row")
