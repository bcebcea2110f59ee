"""Groups the buses into substations, and gives those their barriers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import networkx as nx

from orgdt.errors import InputError
from orgdt.grid.instance import Barrier, Substation
from orgdt.grid.projection import Point, project
from orgdt.importing.assumptions import Guess, guessed
from orgdt.importing.draft import Draft, DraftBus, DraftSubstation
from orgdt.importing.geography import with_checked_position
from orgdt.importing.lookup import SKIPPED, Lookup
from orgdt.io.tables.cells import name_key
from orgdt.io.tables.header import suggestion
from orgdt.io.tables.reader import Row, Table

_POSITIONS = (("latitude", "longitude"), ("x", "y"))
_DIGITS = 5  # of a degree, which is about a metre
_WIDEST_MILES = 5
_BARRIER_SETTINGS = ("barrier_height_m", "barrier_cost")


def add_substations(lookup: Lookup, tables: Sequence[Table], *, floods: bool) -> None:
    """A study has substations only where something names one, gives real positions, or speaks of water."""
    draft, rows = lookup.draft, [row for table in tables for row in table.rows]
    known = any(bus.values.keys() & {"substation", "latitude"} for bus in draft.buses.values())
    if not (known or floods or rows or any(draft.settings.get(key) for key in ("withstands_m", *_BARRIER_SETTINGS))):
        return
    for bus in draft.buses.values():
        if name := bus.values.get("substation"):
            bus.values["substation"] = draft.substations.setdefault(name_key(name), DraftSubstation(id=name)).id
    _group_the_rest(draft)
    for row in rows:
        _edit(lookup, row)
    _check_spread(draft)
    _share_positions(draft)
    if len(given := [key for key in _BARRIER_SETTINGS if key in draft.settings]) == 1:
        raise InputError(f"the settings give {given[0]} alone; a barrier needs both barrier_height_m and barrier_cost")


def substation_named(draft: Draft, row: Row) -> DraftSubstation:
    name = row.values["substation"]
    if substation := draft.substations.get(name_key(name)):
        return substation
    hint = suggestion(name, (one.id for one in draft.substations.values()))
    raise row.fault(f"no bus is in substation {name!r}{hint}; give its buses a substation in a table of buses")


def substations(draft: Draft) -> tuple[Substation, ...]:
    """In the order of their first buses. One with no barriers of its own is offered those for every substation."""
    settings, usual = draft.settings, dict(draft.barriers)
    if "barrier_cost" in settings:
        usual.setdefault(settings["barrier_height_m"], settings["barrier_cost"])
    made = []
    for name in dict.fromkeys(bus.values["substation"] for bus in draft.buses.values() if "substation" in bus.values):
        one = draft.substations[name_key(name)]
        offered = (one.barriers or usual) if one.values.get("protect", True) else {}
        barriers = tuple(Barrier(height_m=height, cost=cost) for height, cost in sorted(offered.items()))
        withstands = one.values.get("withstands_m", settings.get("withstands_m", 0.0))
        made.append(Substation(id=name, withstands_m=withstands, barriers=barriers))
    return tuple(made)


def _position(bus: DraftBus) -> dict[str, Any]:
    """As it was given. One that was laid out says nothing of where the bus stands."""
    for keys in _POSITIONS:
        if keys[0] in bus.values and not (keys[0] == "x" and guessed(bus, Guess.LAID_OUT)):
            return {key: bus.values[key] for key in keys}
    return {}


def _group_the_rest(draft: Draft) -> None:
    """Buses at one position stand together, and one with no position stands with those that a transformer joins."""
    buses, together = draft.buses, nx.utils.UnionFind()
    first_at: dict[tuple[float, ...], str] = {}
    for bus in buses.values():
        if place := tuple(round(figure, _DIGITS) for figure in _position(bus).values()):
            together.union(bus.id, first_at.setdefault(place, bus.id))
    anchored = {together[bus.id] for bus in buses.values() if _position(bus) or "substation" in bus.values}
    for line in draft.lines:
        ends = {together[line.from_bus], together[line.to_bus]}
        if line.in_substation and not line.candidate and len(held := ends & anchored) < 2:
            together.union(*ends)
            anchored |= {together[line.from_bus]} if held else set()
    groups: dict[str, list[DraftBus]] = defaultdict(list)
    for bus in buses.values():
        groups[together[bus.id]].append(bus)
    for group in groups.values():
        name = next((bus.values["substation"] for bus in group if "substation" in bus.values), None)
        name = name or _new_substation(draft, group[0].id)
        for bus in group:
            if "substation" not in bus.values:
                bus.values["substation"] = name
                bus.guesses.add(Guess.GROUPED)
                draft.notes.mention("substations follow from shared positions and transformers, for the buses", bus.id)


def _new_substation(draft: Draft, bus: str) -> str:
    name = f"S{bus}"
    while name_key(name) in draft.substations:
        name += "b"
    draft.substations[name_key(name)] = DraftSubstation(id=name)
    return name


def _edit(lookup: Lookup, row: Row) -> None:
    draft, row = lookup.draft, with_checked_position(lookup.draft, row, f"substation {row.values.get('substation')}")
    values = row.values
    if ("height_m" in values) != ("cost" in values):
        raise row.fault("a barrier needs both a height and a cost")
    if "substation" not in values:
        if values.keys() <= set(_POSITIONS[0]):
            draft.notes.warn("skipped the positions with no substation", row.place)
            return
        if values.keys() - {"height_m", "cost"}:
            raise row.fault("substation is empty")
        owner, barriers = "every substation", draft.barriers
    elif values.keys() <= {"substation", *_POSITIONS[0]} and name_key(values["substation"]) not in draft.substations:
        if len(values) > 1:  # a map's layer often holds more than the case does
            draft.notes.warn(SKIPPED, f"substation {values['substation']}")
        return
    else:
        substation = substation_named(draft, row)
        owner, barriers = f"substation {substation.id}", substation.barriers
        lookup.set(owner, substation.values, row, but=("substation", "height_m", "cost"))
    if "height_m" in values:
        if not values["height_m"]:
            raise row.fault("a barrier's height must be above 0")
        if barriers.setdefault(values["height_m"], values["cost"]) != values["cost"]:
            raise row.fault(f"the barrier of {values['height_m']:g} m at {owner} has another cost in an earlier row")


def _check_spread(draft: Draft) -> None:
    """A column of kinds, owners or towns that is taken for names would make distant buses flood together."""
    first: dict[str, Point] = {}
    for values in (bus.values for bus in draft.buses.values() if "latitude" in bus.values):
        place = values["latitude"], values["longitude"]
        if math.hypot(*project(place, first.setdefault(values["substation"], place))) > _WIDEST_MILES:
            remark = f"the buses of these substations lie over {_WIDEST_MILES} miles apart, yet flood together"
            draft.notes.warn(remark, values["substation"])


def _share_positions(draft: Draft) -> None:
    """A bus with no position takes its substation's, or that of another bus which is known to be in the same one."""
    known = [bus for bus in draft.buses.values() if not guessed(bus, Guess.GROUPED)]
    of_a_bus = {bus.values["substation"]: _position(bus) for bus in reversed(known) if _position(bus)}
    for bus in draft.buses.values():
        name = bus.values["substation"]
        own = draft.substations[name_key(name)].values
        place = {key: own[key] for key in _POSITIONS[0] if key in own} or of_a_bus.get(name)
        if place and not _position(bus):
            bus.values |= place
