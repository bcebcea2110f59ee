"""A planner's tables of DC links: changes to the case's own, and further ones."""

from collections.abc import Sequence
from dataclasses import replace

from orgdt.importing.draft import DraftLink
from orgdt.importing.lookup import SKIPPED, Lookup
from orgdt.io.tables.reader import Row, Table

_KEYS = ("link", "from", "to", "two_way")


def edit_links(lookup: Lookup, tables: Sequence[Table]) -> None:
    """A row with no id takes the next of the case's links from its first bus to its second, or else is a new one."""
    draft = lookup.draft
    by_id = {name.lower(): link for name, link in draft.links.items()}
    unclaimed: dict[tuple[str, str], list[DraftLink]] = {}
    for link in draft.links.values():
        unclaimed.setdefault((link.from_bus, link.to_bus), []).append(link)

    def next_link(start: str, end: str, name: str | None = None) -> DraftLink:
        waiting = [] if name else unclaimed.get((start, end), [])
        link = waiting.pop(0) if waiting else draft.add_link(start, end, name)
        return by_id.setdefault(link.id.lower(), link)

    for row in (row for table in tables for row in table.rows):
        name = row.values.get("link")
        if name and (named := by_id.get(name.lower())):
            start, end = (lookup.bus_id(row, key) if key in row.values else None for key in ("from", "to"))
            if (start or named.from_bus, end or named.to_bus) != (named.from_bus, named.to_bus):
                raise row.fault(f"link {named.id} runs from bus {named.from_bus} to {named.to_bus}, unlike this row")
            link = named
        elif name and not row.values.keys() & {"from", "to"}:
            raise row.fault(f"link {name!r} is not in the case; a new one needs from and to")
        else:
            start, end = lookup.bus_id(row, "from"), lookup.bus_id(row, "to")
            if start == end:
                raise row.fault(f"both ends are at bus {start}")
            if draft.dropped_buses.intersection((start, end)):
                draft.notes.warn(SKIPPED, f"link {start}-{end}")
                continue
            link = next_link(start, end, name)
        _edit(lookup, link, row)
        if row.values.get("two_way"):
            _edit(lookup, next_link(link.to_bus, link.from_bus), replace(row, values=link.values))


def _edit(lookup: Lookup, link: DraftLink, row: Row) -> None:
    lookup.set(f"link {link.id}", link.values, row, but=_KEYS)
    if "max_mw" not in link.values:
        raise row.fault("a new link needs max_mw")
    if link.values.get("loss", 0) >= 1:
        raise row.fault("loss must be a share below 1, such as 0.03 or 3%")
