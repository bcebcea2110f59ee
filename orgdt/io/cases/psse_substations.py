"""PSS/E's node-breaker substations, reduced to buses.

A bus is a set of nodes that switches join, and each piece of equipment ends at one node. Open switches can cut
equipment off, whatever its own status says, or part the bus in two.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import networkx as nx

from orgdt.io.cases.case import CaseBus
from orgdt.io.cases.psse_records import Record

Node = tuple[str, str]  # a substation's number, and its own
Terminal = tuple[str, str, frozenset[str], str]  # a bus, the kind of equipment, its other buses, and its id

_OTHER_ENDS = {"B": 1, "2": 1, "3": 2}
_LEADS_AWAY = {"B", "3", "D", "V", "N"}  # branches, transformers and DC lines


def terminal(bus: str, kind: str, name: str, others: Iterable[str] = ()) -> Terminal:
    """A two-winding transformer counts as a branch, with which it shares its circuits' names."""
    return bus, "B" if kind == "2" else kind, frozenset(others), name.upper()


@dataclass
class Switching:
    """Where the switches leave things other than the bus data says."""

    moved: dict[Terminal, str | None] = field(default_factory=dict)  # to a part of its bus, or cut off
    parts: dict[str, str] = field(default_factory=dict)  # the bus that each was parted from
    ties: list[tuple[str, str]] = field(default_factory=list)  # closed switches between two buses


class Substations:
    def __init__(self) -> None:
        self._heads: dict[str, Record] = {}
        self._bus_of: dict[Node, str] = {}
        self._dead: set[Node] = set()
        self._closed: list[tuple[Node, Node]] = []
        self._terminals: dict[Node, list[Terminal]] = defaultdict(list)

    def add(self, head: Record) -> None:
        self._heads[head.bus(0)] = head

    def add_node(self, head: Record, record: Record) -> None:
        node = (head.bus(0), record.bus(0))
        self._bus_of[node] = record.bus(2)
        if not record.in_service(3):
            self._dead.add(node)

    def add_switch(self, head: Record, record: Record) -> None:
        ends = self._node(head, record, 0), self._node(head, record, 1)
        if record.code(5, "the status", range(3)) and not self._dead.intersection(ends):  # 2 is stuck closed
            self._closed.append(ends)

    def add_terminal(self, head: Record, record: Record) -> None:
        if not record.number(1, "the node"):
            return
        kind = record.text(2).upper()
        count = _OTHER_ENDS.get(kind, 0)
        name = record.text(5 if record.table else 3 + count, "1")  # RAWX keeps a place for both other buses
        others = [record.bus(3 + end) for end in range(count)]
        self._terminals[self._node(head, record, 1)].append(terminal(record.bus(0), kind, name, others))

    def _node(self, head: Record, record: Record, index: int) -> Node:
        node = (head.bus(0), record.bus(index))
        if node not in self._bus_of:
            raise record.fault(f"substation {node[0]} has no node {node[1]}")
        return node

    def name_buses(self, buses: dict[str, CaseBus]) -> None:
        """Gives each its substation, by name where that is unique, and the substation's position."""
        uses = Counter(head.text(1).casefold() for head in self._heads.values())
        for (number, _), bus_id in self._bus_of.items():
            if (bus := buses.get(bus_id)) and (head := self._heads.get(number)):
                name = head.text(1)
                bus.substation = name if name and uses[name.casefold()] == 1 else f"{name} {number}".strip()
                place = head.number(2, "LATI"), head.number(3, "LONG")
                if any(place) and all(map(math.isfinite, place)):
                    bus.latitude, bus.longitude = place

    def switching(self) -> Switching:
        bus_of, found = self._bus_of, Switching()
        graph = nx.empty_graph(node for node in bus_of if node not in self._dead)
        graph.add_edges_from(ends for ends in self._closed if bus_of[ends[0]] == bus_of[ends[1]])
        ties = [ends for ends in self._closed if bus_of[ends[0]] != bus_of[ends[1]]]
        tied = Counter(node for ends in ties for node in ends)

        def rank(nodes: set[Node]) -> tuple[bool, int, int]:
            """Whether it is a bus in its own right, and how much is on it."""
            kinds = [one[1] for node in nodes for one in self._terminals[node] + [("", "B")] * tied[node]]
            live = len(kinds) > 1 and (not _LEADS_AWAY.isdisjoint(kinds) or {"M", "L"} <= set(kinds))
            return live, len(kinds) if live else 0, len(nodes)

        groups: dict[str, list[set[Node]]] = defaultdict(list)
        for nodes in nx.connected_components(graph):
            groups[bus_of[min(nodes)]].append(nodes)
        now_on: dict[Node, str | None] = dict.fromkeys(self._dead)
        for bus, parts in groups.items():
            for nodes in sorted(parts, key=rank, reverse=True)[1:]:
                part = f"{bus}_{min(int(number) for _, number in nodes)}" if rank(nodes)[0] else None
                now_on |= dict.fromkeys(nodes, part)
                if part:
                    found.parts[part] = bus
        found.moved = {one: part for node, part in now_on.items() for one in self._terminals[node]}
        for ends in ties:
            start, end = (now_on.get(node, bus_of[node]) for node in ends)
            if start and end:
                found.ties.append((start, end))
        return found
