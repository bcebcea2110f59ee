"""The study while it is being put together. Values are kept under the names of the tables' columns."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from orgdt.errors import InputError
from orgdt.importing.price_list import PriceList
from orgdt.io.cases.notes import Notes

MAX_PARALLEL_LINES = 1000


@dataclass(kw_only=True)
class DraftBus:
    id: str
    star_point: bool
    values: dict[str, Any]
    fuels: dict[str, float] = field(default_factory=dict)  # MW
    guesses: set[Enum] = field(default_factory=set)

    @property
    def base_kv(self) -> float | None:
        return self.values.get("kv") or None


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
    grades: dict[str, float | bool] = field(default_factory=dict)  # its own price of each, or whether that is on offer
    corridor: str | None = None  # as settled; `values` holds only what a table gave
    project: str | None = None
    values: dict[str, Any] = field(default_factory=dict)
    guesses: set[Enum] = field(default_factory=set)

    @property
    def withdrawn(self) -> bool:
        return self.candidate and not self.values.get("build", True)


@dataclass(kw_only=True)
class DraftLink:
    id: str
    from_bus: str
    to_bus: str
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(kw_only=True)
class DraftSubstation:
    id: str
    values: dict[str, Any] = field(default_factory=dict)
    barriers: dict[float, float] = field(default_factory=dict)  # the cost of each height


@dataclass(kw_only=True)
class DraftScenario:
    damaged: dict[str, DraftLine] = field(default_factory=dict)  # with those that it destroys
    destroyed: set[str] = field(default_factory=set)
    flood_m: dict[str, float] = field(default_factory=dict)
    timing: dict[str, float] = field(default_factory=dict)  # per_year, hours and load_factor
    lines: dict[str, dict[str, Any]] = field(default_factory=dict)  # the grade that each needs, and its repair
    substations: dict[str, dict[str, float]] = field(default_factory=dict)  # the repair of each
    plants: dict[str, dict[str, float]] = field(default_factory=dict)  # by bus, out_mw and frozen_mw


@dataclass(kw_only=True)
class Draft:
    base_mva: float
    buses: dict[str, DraftBus] = field(default_factory=dict)
    dropped_buses: set[str] = field(default_factory=set)
    # With those out of service, so that an id does not change with the status of its neighbours.
    all_lines: dict[str, DraftLine] = field(default_factory=dict)
    parallels: dict[frozenset[str], list[DraftLine]] = field(default_factory=dict)
    routes: dict[frozenset[str], dict[str, list[DraftLine]]] = field(default_factory=dict)  # sections, by circuit
    settings: dict[str, Any] = field(default_factory=dict)
    scenarios: dict[str, DraftScenario] = field(default_factory=dict)
    links: dict[str, DraftLink] = field(default_factory=dict)
    substations: dict[str, DraftSubstation] = field(default_factory=dict)  # by `name_key`
    barriers: dict[float, float] = field(default_factory=dict)  # for each substation that has none of its own
    zones: dict[str, dict[str, float]] = field(default_factory=dict)  # the service levels that a table gave each
    prices: PriceList | None = None
    grades: dict[str, float | None] = field(default_factory=dict)  # weakest first, with any price a mile
    notes: Notes = field(default_factory=Notes)

    @property
    def lines(self) -> list[DraftLine]:
        return [line for line in self.all_lines.values() if line.in_service and not line.withdrawn]

    def between(self, one: str, other: str) -> list[DraftLine]:
        return self.parallels.get(frozenset((one, other)), [])

    def levels(self, line: DraftLine) -> frozenset[float | None]:
        return frozenset(self.buses[bus].base_kv for bus in (line.from_bus, line.to_bus))

    def kv(self, line: DraftLine) -> float | None:
        """Its own, or else the higher of its ends'."""
        return line.values.get("kv") or max(filter(None, self.levels(line)), default=None)

    def offers(self, line: DraftLine, kind: str) -> bool:
        """Whether the upgrade is wanted on the line, if it can be priced."""
        return bool(line.values.get(kind, f"{kind}_cost" in line.values or self.settings[kind]))

    def add_line(self, start: str, end: str, circuit: str | None = None, name: str | None = None) -> DraftLine:
        """Lines between two buses, in either direction, are 1-2, 1-2b, 2-1c and so on."""
        parallel = self.parallels.setdefault(frozenset((start, end)), [])
        if len(parallel) >= MAX_PARALLEL_LINES:
            raise InputError(f"more lines join buses {start} and {end} than the limit of {MAX_PARALLEL_LINES:,}")
        taken, number = {line.circuit for line in parallel}, len(parallel) + 1
        while str(number) in taken or f"{start}-{end}{_letters(number)}" in self.all_lines:
            number += 1
        line = DraftLine(
            id=name or f"{start}-{end}{_letters(number)}",
            from_bus=start,
            to_bus=end,
            circuit=circuit if circuit and circuit not in taken else str(number),
            named=name is not None,
        )
        parallel.append(line)
        self.all_lines[line.id] = line
        return line

    def add_link(self, start: str, end: str, name: str | None = None) -> DraftLink:
        """Links from one bus to another are dc1-2, dc1-2b and so on."""
        names = (f"dc{start}-{end}{_letters(number)}" for number in range(1, MAX_PARALLEL_LINES + 1))
        if not (name := name or next((name for name in names if name not in self.links), None)):
            raise InputError(f"more links join buses {start} and {end} than the limit of {MAX_PARALLEL_LINES:,}")
        link = self.links[name] = DraftLink(id=name, from_bus=start, to_bus=end)
        return link


def _letters(number: int) -> str:
    """Nothing for the first line, then b to z, then #27 and on."""
    return "" if number == 1 else chr(ord("a") + number - 1) if number <= 26 else f"#{number}"
