"""A table of the page. `table.html` writes its first rows, and `tables.js` searches them all."""

from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Column:
    header: str
    style: Literal["name", "prose", "figure"] = "name"


@dataclass(frozen=True)
class Row:
    cells: list[str]
    marks: dict[int, str] = field(default_factory=dict)  # classes, such as a tone, by column
    scenario: int | None = None  # the scenario, or the point of a plan, that a click on it picks
    buses: tuple[int, ...] = ()  # where a click on it takes the map
    keywords: str = ""  # what a search finds it by, besides its cells


@dataclass(frozen=True)
class Listing:
    """Its rows come with what matters most first."""

    title: str
    columns: list[Column]
    rows: list[Row]
    note: str = ""
    total: list[str] | None = None
    printed: int | None = 25  # how many rows show on paper and without scripts; None for all
    download: str | None = None  # the name of its CSV file
    map: str | None = None  # the one that its rows lead to

    def data(self) -> dict[str, Any]:
        return {
            "columns": [vars(column) for column in self.columns],
            "rows": [{key: value for key, value in vars(row).items() if value or value == 0} for row in self.rows],
            "printed": self.printed,
            "map": self.map,
        }
