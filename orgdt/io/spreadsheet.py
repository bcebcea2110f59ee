"""CSV files that open in a spreadsheet as they were written."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

Value = str | float | None

_BYTE_ORDER_MARK = "\ufeff"

# Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"""\s* (?: [=+\-@＝＋－＠] .*
              | [\s\d.,:/%$()e+-]* \d [\s.%)]*
              | (?: \d+ [ /-]? )? (?: jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec ) [a-z]{0,6} [ /-]? \d+
              | \d+ [ /-]? (?: jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec ) [a-z]{0,6}
              | true | false )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_TWO_LONG_NUMBERS = re.compile(r"[1-9]\d{2,}-[1-9]\d{2,}")  # such as a line 1001-1064, which cannot be a date


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Value]], *, plain: bool = False) -> str:
    """With a byte-order mark, without which Excel reads UTF-8 as the local code page.

    A `plain` file, which programs are likely to read, has one only where it is not all ASCII.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_field(value) for value in row] for row in rows)
    return marked_unless_ascii(text.getvalue()) if plain else _BYTE_ORDER_MARK + text.getvalue()


def marked_unless_ascii(text: str) -> str:
    """Excel reads UTF-8 only after a byte-order mark."""
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def as_text(text: str) -> str:
    """With an apostrophe in front, where a spreadsheet would take it for something else. `unmarked` undoes it."""
    return "'" + text if _needs_mark(text) else text


def unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_mark(cell) else cell


def _needs_mark(text: str) -> bool:
    """Apostrophes are looked past, so that text which has its own gets one more, and keeps them."""
    bare = text.lstrip("'")
    if _TWO_LONG_NUMBERS.fullmatch(bare):
        return False
    return bare.startswith("#") or _NOT_TEXT.fullmatch(bare) is not None  # an error such as #N/A, or a comment


def _field(value: Value) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return as_text(value)
    return f"{round(value, 10):z.12g}"
