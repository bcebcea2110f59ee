"""A table of the page. `table.html` writes its first rows, and `tables.js` searches them all."""

import re
from dataclasses import dataclass, field, replace
from itertools import islice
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
    branches: tuple[int, ...] = ()  # the lines between those buses, which tells them from parallel ones
    record: str = ""  # its lines of the table's CSV file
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
    csv_header: str = ""
    map: str | None = None  # the one that its rows lead to

    def with_csv(self, name: str, text: str, order: list[int] | None = None) -> "Listing":
        """`text` has a record for each row, or for each of its `branches`. `order` gives each row's, if they differ."""
        header, *records = re.findall(r'(?:"[^"]*"|[^"\n])*\n', text)  # a quoted name may hold a line break
        ordered = iter(records if order is None else [records[index] for index in order])
        rows = [replace(row, record="".join(islice(ordered, len(row.branches) or 1))) for row in self.rows]
        return replace(self, rows=rows, download=name, csv_header=header)

    def data(self) -> dict[str, Any]:
        return {
            "columns": [vars(column) for column in self.columns],
            "rows": [{key: value for key, value in vars(row).items() if value or value == 0} for row in self.rows],
            "printed": self.printed,
            "map": self.map,
            "download": self.download,
            "csvHeader": self.csv_header,
        }
