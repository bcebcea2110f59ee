"""Finds the instance's line, bus or substation that a table's row names, however a spreadsheet has respelt it."""

from collections.abc import Collection

from orgdt.io.tables import cells
from orgdt.io.tables.reader import Row


class Names:
    def __init__(self, ids: Collection[str], kind: str) -> None:
        self._ids, self._kind, self._loosely = ids, kind, dict[str, list[str]]()
        for name in ids:
            self._loosely.setdefault(cells.name_key(name), []).append(name)

    def find(self, row: Row) -> str:
        name: str = row.needed(self._kind)
        alike = [name] if name in self._ids else self._loosely.get(cells.name_key(name), [])
        if len(alike) != 1:
            hint = "; a spreadsheet may have made a date of it, so format that column as text"
            raise row.fault(f"the instance has no {self._kind} {name!r}{hint if cells.looks_like_date(name) else ''}")
        return alike[0]
