"""What a map or a curve measures, and in which unit. orgdt works in m/s, millimetres and °C."""

from collections.abc import Mapping
from dataclasses import dataclass

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.io.tables.columns import Column, Holds
from orgdt.io.tables.units import KNOT, METRES, MILE_AN_HOUR, SPEEDS, Unit, squeezed


@dataclass(frozen=True)
class Measure:
    column: str  # of `INTENSITIES`
    quantity: str
    unit: str
    factor: float = 1.0
    zero: float = 0.0

    def __str__(self) -> str:
        return f"{self.quantity} in {self.unit}" if self.unit else self.quantity

    def converted(self, figures: Floats) -> Floats:
        """From this unit to orgdt's. Rounded, so that a figure meets the same one in a curve's table."""
        return ((figures - self.zero) * self.factor).round(9)

    def shown(self, figure: float) -> str:
        """In this unit, given it in orgdt's."""
        return f"{figure / self.factor + self.zero:.4g} {self.unit}".strip()


SPEED, LENGTH, TEMPERATURE = "a speed", "a thickness or depth", "a temperature"
PLAIN = Measure("intensity", "a plain number", "")
METRES_A_SECOND = Measure("gust_ms", SPEED, "m/s")
CELSIUS = Measure("temperature_c", TEMPERATURE, "°C")
_FAHRENHEIT = Measure("temperature_f", TEMPERATURE, "°F", 5 / 9, 32)
_KELVIN = Measure("temperature_k", TEMPERATURE, "K", 1, 273.15)

_MILLIMETRES = {name: round(1000 * metres, 9) for name, metres in METRES.items()}
_MILLIMETRES |= dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1.0)
_DEGREES = {
    CELSIUS: "c degc celsius degreescelsius degreesc",
    _FAHRENHEIT: "f degf fahrenheit degreesfahrenheit degreesf",
    _KELVIN: "k kelvin",
}
MEASURES = (
    METRES_A_SECOND,
    *(Measure("gust_ms", SPEED, *one) for one in (("mph", MILE_AN_HOUR), ("kt", KNOT), ("km/h", SPEEDS["kmh"]))),
    *(Measure("thickness_mm", LENGTH, unit, _MILLIMETRES[unit]) for unit in ("mm", "cm", "m", "inches", "ft")),
    *_DEGREES,
    PLAIN,
)

_SPEED_NAMES = "gust gust_speed peak_gust wind_gust"
_LENGTH_NAMES = "thickness ice ice_thickness radial_ice snow depth flame_length intensity value"
TEMPERATURES = {
    measure.column: Column(
        Holds.NUMBER, "", dict.fromkeys(units.split(), 1.0), "temperature temp", "temperature_c or temperature_f"
    )
    for measure, units in _DEGREES.items()
}
INTENSITIES = {
    "gust_ms": Column(Holds.AMOUNT, "", SPEEDS, f"{_SPEED_NAMES} intensity value", "gust_mph or gust_ms"),
    "thickness_mm": Column(Holds.AMOUNT, "", _MILLIMETRES, _LENGTH_NAMES, "ice_mm or ice_in, or the like"),
    **TEMPERATURES,
    "intensity": Column(Holds.NUMBER, "value risk index"),  # last, so that it takes the names that have no unit
}


def measure_named(unit: str) -> Measure | None:
    word = squeezed(unit)
    if word in ("1", "none", "index", "unitless", "dimensionless"):
        return PLAIN
    word = {"ms1": "ms"}.get(word, word)  # "m s-1", as in weather models' files
    found = {name: units[word] for name, one in INTENSITIES.items() if word in (units := one.units or {})}
    return measure_of(found, "") if found else None


def measure_of(units: Mapping[str, Unit], source: object) -> Measure | None:
    """Of a table, given the unit of each of its columns."""
    found = [one for one in MEASURES if units.get(one.column) == (1.0 if one.zero else one.factor)]
    if len(found) > 1:
        raise InputError(f"{source}: it holds both {found[0]} and {found[1]}; keep one")
    return found[0] if found else None


def figure_in(values: Mapping[str, float], measure: Measure) -> float | None:
    """A row's, in orgdt's unit. The reader of tables scales its figures, but cannot move their zero."""
    figure = values.get(measure.column)
    return round((figure - measure.zero) * measure.factor, 9) if figure is not None and measure.zero else figure
