"""The grades of hardening: a table's, or else those that the price list has."""

from collections.abc import Sequence

from orgdt.grid.instance import DEFAULT_GRADES
from orgdt.grid.validation import MAX_GRADES
from orgdt.importing.defaults import PAPER_SETTINGS
from orgdt.importing.draft import Draft
from orgdt.importing.prices import REBUILT, UNDERGROUND
from orgdt.io.tables.cells import name_key
from orgdt.io.tables.reader import Row, Table
from orgdt.io.text import listing

_FIRST_PRICE = "harden_cost_per_mile"


def add_grades(draft: Draft, tables: Sequence[Table]) -> None:
    """The first grade's price is kept as the setting that has always held it."""
    for row in (row for table in tables for row in table.rows):
        name, price = row.needed("grade"), row.values.get("cost_per_mile")
        if name_key(name) in map(name_key, draft.grades):
            raise row.fault(f"grade {name!r} is in an earlier row too")
        if len(draft.grades) == MAX_GRADES:
            raise row.fault(f"there are more grades than the limit of {MAX_GRADES}")
        if not draft.grades and price is not None:
            if draft.settings.get(_FIRST_PRICE) not in (None, price, PAPER_SETTINGS["unit costs"][_FIRST_PRICE]):
                raise row.fault(f"the first grade is given another price by the setting {_FIRST_PRICE}")
            draft.settings[_FIRST_PRICE], price = price, None
        draft.grades[name] = price
    draft.grades = draft.grades or usual_grades(draft)


def usual_grades(draft: Draft) -> dict[str, float | None]:
    if not draft.prices:
        return dict.fromkeys(DEFAULT_GRADES)
    return dict.fromkeys([REBUILT, *[UNDERGROUND] * draft.prices.lists("underground_per_mile")])


def grade_named(draft: Draft, row: Row, column: str) -> str:
    for grade in draft.grades:
        if name_key(grade) == name_key(row.values[column]):
            return grade
    raise row.fault(
        f"{column} names the unknown grade {row.values[column]!r}; the grades are {listing(draft.grades)}, and a "
        "table of grades names others"
    )
