"""What PSS/E's DC lines, converters and switched shunts can give. Field numbers count from 0."""

import math
from collections.abc import Sequence

from orgdt.io.cases.case import CaseBus, Compensator, DcLine
from orgdt.io.cases.notes import Notes
from orgdt.io.cases.psse_records import NO_LIMIT, Record

_HOLDS_CURRENT = 2  # a two-terminal line's MDC
_HOLDS_DC_VOLTAGE, _HOLDS_POWER = 1, 2  # a converter's TYPE
_HOLDS_AC_VOLTAGE = 1  # and its MODE
_BLOCKS = 8
_UNRATED = "a DC line with no rating carries at most its set point, unless a table of links gives a limit"


def two_terminal_line(head: Record, ends: Sequence[CaseBus], connected: bool, notes: Notes) -> DcLine:
    """It runs from the rectifier to the inverter. A negative order of power is what the inverter delivers."""
    mode = head.code(1, "MDC", range(3), 0)
    ohms, order, kv = head.number(2, "RDC"), head.number(3, "SETVL"), head.number(4, "VSCHD")
    if mode == _HOLDS_CURRENT:
        order = -abs(order) / 1000 * kv
    lost = ohms * (order / kv) ** 2 if kv > 0 else 0.0
    taken = order if order > 0 else lost - order
    line = DcLine(from_bus=ends[0].id, to_bus=ends[1].id, in_service=connected and mode != 0, max_mw=taken)
    if line.in_service and taken:
        line.loss = lost / taken
        notes.assume(_UNRATED, f"{ends[0].id}-{ends[1].id} ({taken:.5g} MW)")
        notes.assume("the converters of two-terminal DC lines draw no reactive power, at buses", ends[0].id)
        notes.assume("the converters of two-terminal DC lines draw no reactive power, at buses", ends[1].id)
    return line


def vsc_line(
    records: Sequence[Record], ends: Sequence[CaseBus], connected: bool, notes: Notes
) -> tuple[DcLine, list[Compensator]]:
    """It runs either way, up to the lesser of its converters' ratings. Its loss is the share at that load."""
    head, *converters = records
    settings = {one.code(1, "TYPE", range(3)): abs(one.number(3, "DCSET")) for one in converters}
    in_service = connected and head.number(1, "MDC", 1) != 0 and 0 not in settings
    most = min(_converter_rating(one, bus) for one, bus in zip(converters, ends, strict=True))
    rated = math.isfinite(most)
    most, kv = most if rated else settings.get(_HOLDS_POWER, 0.0), settings.get(_HOLDS_DC_VOLTAGE, 0.0)
    kiloamps = most / kv if kv else 0.0
    lost = head.number(2, "RDC") * kiloamps**2 + sum(
        max(one.number(5, "ALOSS") + one.number(6, "BLOSS") * 1000 * kiloamps, one.number(7, "MINLOSS")) / 1000
        for one in converters
    )
    most += 0 if rated or not most else lost  # so that the set point can be delivered
    line = DcLine(from_bus=ends[0].id, to_bus=ends[1].id, in_service=in_service, max_mw=most, max_reverse_mw=most)
    if not in_service or not most:
        return line, []
    line.loss = lost / most
    if not rated:
        notes.assume(_UNRATED, f"{ends[0].id}-{ends[1].id} ({most:.5g} MW)")
    return line, [
        Compensator(
            bus=bus.id,
            min_mvar=max(one.number(12, "MINQ", -NO_LIMIT), -most),
            max_mvar=min(one.number(11, "MAXQ", NO_LIMIT), most),
            converter=True,
        )
        for one, bus in zip(converters, ends, strict=True)
        if one.number(2, "MODE", _HOLDS_AC_VOLTAGE) == _HOLDS_AC_VOLTAGE
    ]


def _converter_rating(converter: Record, bus: CaseBus) -> float:
    """In MVA. Either rating is 0 where there is none."""
    by_current = math.sqrt(3) * bus.base_kv * converter.number(9, "IMAX") / 1000
    return min((mva for mva in (converter.number(8, "SMAX"), by_current) if mva > 0), default=math.inf)


class SwitchedShunt:
    def __init__(self, record: Record, version: int) -> None:
        self._record, self._blocks_have_status = record, version >= 35
        self.id = record.text(1, "1") if version >= 35 else "1"
        self.locked = record.number(2 if version >= 35 else 1, "MODSW", 1) == 0
        self._setting = {29: 6, 30: 7, 31: 7, 35: 11, 36: 11}.get(version, 9)
        if version <= 33:  # where the version is in doubt, BINIT still follows the only name in the record
            self._setting = next((at + 1 for at in (5, 6, 8) if record.is_quoted(at)), self._setting)
        self.in_service = self._setting < 9 or record.in_service(4 if version >= 35 else 3)
        self.present_mvar = record.number(self._setting, "BINIT")
        self._before_blocks = self._setting + (version >= 36)  # which puts a name there

    def reach(self) -> tuple[float, float]:
        """With all of its reactors on, and with all of its capacitors. The first empty block ends the list."""
        record, width, sizes = self._record, 3 if self._blocks_have_status else 2, []
        for end in range(self._before_blocks + width, self._before_blocks + width * _BLOCKS + 1, width):
            if not (size := record.number(end - 1, "N") * record.number(end, "B")):
                break
            if not self._blocks_have_status or record.in_service(end - 2):
                sizes.append(size)
        low, high = sum(min(size, 0) for size in sizes), sum(max(size, 0) for size in sizes)
        return min(low, self.present_mvar), max(high, self.present_mvar)
