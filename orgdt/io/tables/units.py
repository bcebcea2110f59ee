"""The units that a header may state, each with its factor to the unit that orgdt works in."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from orgdt.grid.projection import KM_PER_MILE

METRES_PER_FOOT = 0.3048
KNOT, MILE_AN_HOUR = 1852 / 3600, KM_PER_MILE / 3.6  # in m/s

# Signs that `squeezed` would lose, and abbreviations that it would confuse: "B (uS)" is no bus, nor "Rating A" amperes.
_SPELT_OUT = [
    (re.compile(sign), word)
    for sign, word in (
        ("%", "pct"),
        ("ω", "ohm"),
        (r"\bus ?\$", ""),
        (r"[µμ]s|(?<![a-z])us(?![a-z])", "microsiemens"),
        (r"[(\[]a[)\]]", "amps"),
    )
]


@dataclass(frozen=True)
class Physical:
    """An electrical figure, or its unit, that only the grid's base voltage or power can turn into the study's."""

    size: float
    unit: Literal["ohms", "siemens", "MVAr", "kV", "kA"]
    per_mile: bool = False


Unit = float | Physical
Factor = TypeVar("Factor")


def squeezed(cell: object) -> str:
    """`Length (miles)`, `LENGTH_MILES` and `lengthMiles` are one name."""
    text = str(cell).lower()
    for sign, word in _SPELT_OUT:
        text = sign.sub(word, text)
    return re.sub(r"[\W_]+", "", text).removesuffix("usd")


def spellings(names: str, units: Mapping[str, Factor]) -> Iterator[tuple[str, Factor]]:
    """Each of the names, which spaces part, followed by each of the units, as `squeezed` gives them."""
    for name in map(squeezed, names.split()):
        for unit, factor in units.items():
            yield (name + squeezed(unit)).removesuffix("usd"), factor


def _named(*groups: tuple[str, Factor]) -> dict[str, Factor]:
    return {name: factor for names, factor in groups for name in names.split()}


def _along_a_line(whole: Mapping[str, Physical]) -> dict[str, Unit]:
    along = {
        name + length: Physical(one.size * factor, one.unit, per_mile=True)
        for name, one in whole.items()
        for length, factor in _A_LENGTH.items()
    }
    return {**whole, **along}


def _money_for(amounts: Mapping[str, float]) -> dict[str, float]:
    """In either order, as in "$M a mile" and "per mile ($M)"."""
    pairs = [(money, amount, scale * factor) for money, scale in MONEY.items() for amount, factor in amounts.items()]
    return {amount + money: size for money, amount, size in pairs} | {
        money + amount: size for money, amount, size in pairs
    }


_A_LENGTH = _named(("mi mile permi permile amile", 1.0), ("km perkm akm", KM_PER_MILE))

METRES = _named(
    ("m metre metres meter meters", 1.0), ("cm", 0.01), ("ft foot feet", METRES_PER_FOOT), ("in inch inches", 0.0254)
)
MILES = _named(("mi mile miles", 1.0), ("km kilometres kilometers", 1 / KM_PER_MILE)) | {
    name: metres / 1000 / KM_PER_MILE for name, metres in METRES.items() if metres >= METRES_PER_FOOT
}
SPEEDS = _named(("kt kts kn knots", KNOT), ("ms mps", 1.0), ("kmh kph", 1 / 3.6), ("mph", MILE_AN_HOUR))
HOURS = _named(("h hr hrs hours", 1.0), ("d days", 24.0))
DEGREES = {"": 1.0} | _named(("deg degrees", 1.0))  # the sign ° is squeezed to nothing
NORTH = DEGREES | _named(("n degn degreesn degreesnorth", 1.0))
EAST = DEGREES | _named(("e dege degreese degreeseast", 1.0))
PERCENT = 0.01
SHARES = _named(("pu perunit", 1.0), ("pct percent", PERCENT))
MEGAWATTS = _named(("mw", 1.0), ("kw", 1e-3), ("gw", 1e3))
RATINGS: dict[str, Unit] = {
    **_named(("mva", 1.0), ("kva", 1e-3), ("gva", 1e3)),
    **MEGAWATTS,
    **_named(("ka", Physical(1.0, "kA")), ("amp amps amperes", Physical(1e-3, "kA"))),
}
VOLTAGES: dict[str, Unit] = {**SHARES, "kv": Physical(1.0, "kV")}
IMPEDANCES: dict[str, Unit] = {**SHARES, **_along_a_line(_named(("ohm ohms", Physical(1.0, "ohms"))))}
SUSCEPTANCES: dict[str, Unit] = {
    **SHARES,
    **_along_a_line(
        _named(
            ("s siemens mho mhos", Physical(1.0, "siemens")),
            ("ms", Physical(1e-3, "siemens")),
            ("microsiemens", Physical(1e-6, "siemens")),
            ("mvar", Physical(1.0, "MVAr")),
        )
    ),
}
MONEY = {"": 1.0} | _named(
    ("usd dollars", 1.0),
    ("k kusd usdk 000 thousand thousands usdthousand usdthousands", 1e3),
    ("m mm musd usdm million millions usdmillion usdmillions", 1e6),
)
MONEY_A_MILE = _money_for(_A_LENGTH)
MONEY_AN_MVA = MONEY | _money_for(_named(("mva permva anmva", 1.0), ("kva perkva", 1e3)))
MONEY_AN_MVAR = MONEY | _money_for(_named(("mvar permvar anmvar", 1.0), ("kvar perkvar", 1e3)))
MONEY_A_MEGAWATT = MONEY | _money_for(_named(("mw permw", 1.0), ("kw perkw", 1e3)))
MONEY_A_MEGAWATT_HOUR = MONEY | _money_for(_named(("mwh permwh", 1.0), ("kwh perkwh", 1e3)))
