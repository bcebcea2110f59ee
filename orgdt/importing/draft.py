"""The study while it is being put together. Values are kept under the names of the tables' columns."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from orgdt.errors import InputError
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

MAX_PARALLEL_LINES = 1000


@dataclass(kw_only=True)
class DraftBus:
    id: str
    base_kv: float | None
    star_point: bool
    values: dict[str, Any]


@dataclass(kw_only=True)
class DraftLine:
    id: str
    from_bus: str
    to_bus: str
    circuit: str
    in_service: bool = True
    in_substation: bool = False
    candidate: bool = False
    named: bool = False  # by the planner
    in_case: bool = True
    edited: set[str] = field(default_factory=set)  # the columns that a table gave
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def withdrawn(self) -> bool:
        return self.candidate and not self.values.get("build", True)


class Notes:
    """Gathers like remarks, so that each is one message with the names of all that it applies to."""

    def __init__(self) -> None:
        self._names: dict[tuple[int, str], list[str]] = defaultdict(list)

    def warn(self, remark: str, name: str) -> None:
        self._names[logging.WARNING, remark].append(name)

    def assume(self, remark: str, name: str) -> None:
        self._names[logging.INFO, f"assumed: {remark}"].append(name)

    def flush(self) -> None:
        for (level, remark), names in self._names.items():
            logger.log(level, "%s: %s", remark, listing(dict.fromkeys(names)))
        self._names.clear()


@dataclass(kw_only=True)
class Draft:
    base_mva: float
    buses: dict[str, DraftBus] = field(default_factory=dict)
    dropped_buses: set[str] = field(default_factory=set)
    # With those out of service, so that an id does not change with the status of its neighbours.
    all_lines: dict[str, DraftLine] = field(default_factory=dict)
    corridors: dict[frozenset[str], list[DraftLine]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    scenarios: dict[str, list[DraftLine]] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)

    @property
    def lines(self) -> list[DraftLine]:
        return [line for line in self.all_lines.values() if line.in_service and not line.withdrawn]

    def between(self, one: str, other: str) -> list[DraftLine]:
        return self.corridors.get(frozenset((one, other)), [])

    def add_line(self, start: str, end: str, circuit: str | None = None, name: str | None = None) -> DraftLine:
        """Lines between two buses, in either direction, are 1-2, 1-2b, 2-1c and so on."""
        corridor = self.corridors.setdefault(frozenset((start, end)), [])
        if len(corridor) >= MAX_PARALLEL_LINES:
            raise InputError(f"more lines join buses {start} and {end} than the limit of {MAX_PARALLEL_LINES:,}")
        taken, number = {line.circuit for line in corridor}, len(corridor) + 1
        while str(number) in taken or f"{start}-{end}{_letters(number)}" in self.all_lines:
            number += 1
        line = DraftLine(
            id=name or f"{start}-{end}{_letters(number)}",
            from_bus=start,
            to_bus=end,
            circuit=circuit if circuit and circuit not in taken else str(number),
            named=name is not None,
        )
        corridor.append(line)
        self.all_lines[line.id] = line
        return line


def _letters(number: int) -> str:
    """Nothing for the first line, then b to z, then #27 and on."""
    return "" if number == 1 else chr(ord("a") + number - 1) if number <= 26 else f"#{number}"
