"""What lines and buses are called: their names and voltages, with their ids beside them."""

from orgdt.grid.instance import Bus, Instance, Line
from orgdt.grid.kinds import Asset


def own_name(record: Bus | Line) -> str | None:
    """A name that only repeats the id says nothing."""
    name = (record.name or "").strip()
    return name if name and name != record.id else None


def bus_name(bus: Bus) -> str | None:
    """Such as "Dayton 230 kV". It is None where the bus has no name."""
    return _with_voltage(own_name(bus), _voltage(bus.kv))


def line_name(instance: Instance, line: Line) -> str | None:
    """Its own, or its ends', such as "Dayton–Baytown 230 kV". It is None where none of them has one."""
    name, ends = own_name(line), _ends(instance, line)
    if name is None and any(map(own_name, ends)):
        name = "–".join(dict.fromkeys(own_name(bus) or f"bus {bus.id}" for bus in ends))
    return _with_voltage(name, _line_voltage(instance, line))


def line_kv(instance: Instance, line: Line) -> float | None:
    """Where it has none of its own, that of its higher end."""
    return line.kv or max((bus.kv for bus in _ends(instance, line) if bus.kv), default=None)


def called(instance: Instance, asset: Asset, key: str, noun: bool = True) -> str:
    """Such as "Dayton–Baytown 230 kV (line 7-9)", or "line 7-9" where there is no name.

    The `noun` is needless under a heading that says it.
    """
    name, voltage, plain = None, None, f"{asset} {key}" if noun else key
    if asset == "line":
        line = instance.line(key)
        name, voltage = line_name(instance, line), _line_voltage(instance, line)
    elif asset == "bus":
        bus = instance.bus(key)
        name, voltage = bus_name(bus), _voltage(bus.kv)
    return f"{name} ({plain})" if name else f"{plain} ({voltage})" if voltage else plain


def _ends(instance: Instance, line: Line) -> tuple[Bus, Bus]:
    return instance.bus(line.from_bus), instance.bus(line.to_bus)


def _line_voltage(instance: Instance, line: Line) -> str | None:
    """A transformer has two."""
    levels = sorted({bus.kv for bus in _ends(instance, line) if bus.kv}, reverse=True)
    return f"{levels[0]:g}/{levels[1]:g} kV" if len(levels) > 1 else _voltage(line_kv(instance, line))


def _voltage(kv: float | None) -> str | None:
    return f"{kv:g} kV" if kv else None


def _with_voltage(name: str | None, voltage: str | None) -> str | None:
    if name is None or voltage is None or voltage.replace(" ", "").lower() in name.replace(" ", "").lower():
        return name
    return f"{name} {voltage}"
