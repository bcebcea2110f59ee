"""The terminal's console and tables."""

import sys

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Column, Table

_BETWEEN_COLUMNS, _LONGEST_WHOLE_WORD = 3, 20  # characters


def new_console() -> Console:
    """Names from users' files are plain text to it."""
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 120)


def new_table(*headers: str, text_columns: int = 1) -> Table:
    """The first `text_columns` are aligned left, and the figures after them right."""
    table = _Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < text_columns else "right", overflow="fold")
    return table


class _Table(Table):
    """Where it is too wide, its headings and prose wrap first. rich would cut the widest figures in two."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        room = options.max_width - _BETWEEN_COLUMNS * (len(self.columns) - 1)
        whole = sum(max(map(cell_len, _texts(column))) for column in self.columns)
        if sum(map(_least_width, self.columns)) <= room < whole:
            for column in self.columns:
                if column.justify == "right" and not any(" " in str(cell) for cell in column.cells):
                    column.width = _least_width(column)
        return super().__rich_console__(console, options)


def _texts(column: Column) -> list[str]:
    return [str(one) for one in (column.header, *column.cells)]


def _least_width(column: Column) -> int:
    words = " ".join(_texts(column)).split()
    return min(max(map(cell_len, words), default=1), _LONGEST_WHOLE_WORD)
