"""Puts the buses in zones, and gives those their service levels.

A case divides its buses twice: into areas, which are its utilities or regions, and into smaller zones, which serve
to report losses. A study has one division. It is the areas unless there is only one, or a setting says otherwise.
"""

import logging
from collections.abc import Sequence

from orgdt.errors import InputError
from orgdt.grid.instance import Zone, ZoneService
from orgdt.importing.draft import Draft
from orgdt.importing.lookup import Lookup
from orgdt.io.cases.case import Case
from orgdt.io.tables.cells import name_key
from orgdt.io.tables.columns import SERVICE_LEVELS
from orgdt.io.tables.reader import Table
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

_DIVISIONS = ("area", "zone")


def add_zones(lookup: Lookup, tables: Sequence[Table], case: Case) -> None:
    draft = lookup.draft
    rows = [row for table in tables for row in table.rows if row.values.keys() - {"zone"}]
    asked = bool(rows) or any(draft.settings.get(f"zone_{level}") for level in SERVICE_LEVELS)
    if division := _division(case, draft, asked=asked):
        for bus in case.buses:
            if bus.id in draft.buses and (name := getattr(bus, division)):
                draft.buses[bus.id].values.setdefault("zone", name)
    spellings: dict[str, str] = {}
    for values in (bus.values for bus in draft.buses.values() if "zone" in bus.values):
        values["zone"] = spellings.setdefault(name_key(values["zone"]), values["zone"])
        draft.zones.setdefault(values["zone"], {})
    for row in rows:
        if "zone" not in row.values:
            raise row.fault("zone is empty; the settings zone_critical_p and so on give every zone a service level")
        if (name := spellings.get(name_key(row.values["zone"]))) is None:
            raise row.fault(
                f"no bus is in zone {row.values['zone']!r}; the zones are: {listing(draft.zones) or 'none'}"
            )
        lookup.set(f"zone {name}", draft.zones[name], row, but=("zone",))
    if asked and not draft.zones:
        logger.warning("the settings give zones a service level, but no bus is in a zone")
    if division and draft.zones:
        hint = "" if asked else "; settings such as zone_other_p give them service levels"
        logger.info("the study's zones are the case's %ss (%d)%s", division, len(draft.zones), hint)


def zones(draft: Draft) -> tuple[Zone, ...]:
    usual = {level: draft.settings.get(f"zone_{level}", 0.0) for level in SERVICE_LEVELS}
    return tuple(Zone(id=name, service=ZoneService(**usual | own)) for name, own in draft.zones.items())


def _division(case: Case, draft: Draft, *, asked: bool) -> str | None:
    """Which of the case's divisions serves for the buses that no table puts in a zone."""
    if "zones" in draft.settings:
        word = draft.settings["zones"].lower().removesuffix("s")
        if word not in (*_DIVISIONS, "none", "no"):
            raise InputError(f"the setting zones is {draft.settings['zones']!r}; it must be areas, zones or none")
        return word if word in _DIVISIONS else None
    if any("zone" in bus.values for bus in draft.buses.values()):
        return None
    for division in _DIVISIONS:
        if len({getattr(bus, division) for bus in case.buses if bus.id in draft.buses} - {None}) > 1:
            return division
    return _DIVISIONS[0] if asked else None
