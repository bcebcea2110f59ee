"""The records and sections of a PSS/E RAW file."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.io.files import PathLike

MAX_LINE_LENGTH = 10_000
NO_LIMIT = 9999.0  # PSS/E's default for a limit


def _fields(quoted: str, bare: str) -> re.Pattern[str]:
    """Fields are parted by a comma or by blanks, and a slash outside quotes starts a comment."""
    double_quoted = r'"[^"]*+(?:"{2}(?!\s*+(?:[,/]|$))[^"]*+)*+"'
    return re.compile(rf"""\s*+(?:(?P<comment>/.*)|({quoted}|{double_quoted}|{bare})\s*+,?|,|(?P<quote>['"]))""")


# PSS/E does not escape the apostrophe of a name such as 'O'BRIEN'. One before a letter is part of the name.
# Other programs double it. Two before a comma or the line's end are the name's last letter and its closing mark.
_FIELD = _fields(r"'[^']*+(?:(?:'(?=[^\W\d])|''(?!\s*+(?:[,/]|$)))[^']*+)*+'", r"""[^\s,/'"]+""")
# Where that leaves a mark open, as in 'JONES' 2', only one before a comma or the line's end closes a name.
_LOOSE_FIELD = _fields(r"'.{0,60}?'(?=\s*(?:[,/]|$))", r"""[^\s,/'"][^\s,/"]*""")
_FORTRAN_EXPONENT = str.maketrans("dD", "ee")


@dataclass(frozen=True, slots=True)
class Record:
    source: PathLike
    line: int
    fields: list[str]
    comment: str = ""
    table: str = ""  # in a RAWX file, where `line` is the table's row

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {f'{self.table} row' if self.table else 'line'} {self.line}: {cause}")

    def is_quoted(self, index: int) -> bool:
        return index < len(self.fields) and self.fields[index].startswith(("'", '"'))

    def _field(self, index: int, name: str) -> str:
        return name if self.table else f"{name} (field {index + 1})"

    def text(self, index: int, default: str = "") -> str:
        return (self.fields[index].strip("'\" ").replace("''", "'") if index < len(self.fields) else "") or default

    def name(self, index: int) -> str:
        """With any quotation mark that is part of it, even at its end."""
        if self.table or not self.is_quoted(index):
            return self.fields[index] if index < len(self.fields) else ""
        field = self.fields[index].rstrip()
        return field[1:].removesuffix(field[0]).replace(2 * field[0], field[0])

    def number(self, index: int, name: str, default: float | None = 0.0) -> float:
        """An omitted field takes its default, unless that is None."""
        text = self.text(index)
        if not text:
            if default is None:
                raise self.fault(f"{self._field(index, name)} is missing")
            return default
        try:
            value = float(text.translate(_FORTRAN_EXPONENT))
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.fault(f"{self._field(index, name)} is {text[:40]!r}, not a number")
        return value

    def code(self, index: int, name: str, allowed: range, default: int = 1) -> int:
        value = self.number(index, name, default)
        if value not in allowed:
            raise self.fault(f"{self._field(index, name)} is {value:g}; it must be {allowed[0]} to {allowed[-1]}")
        return int(value)

    def in_service(self, index: int) -> bool:
        return self.code(index, "the status", range(2)) == 1

    def bus(self, index: int) -> str:
        value = self.number(index, "the bus number", None)
        if not value.is_integer():
            raise self.fault(f"{self._field(index, 'the bus number')} is {value:g}; it must be a whole number")
        return str(abs(int(value)))  # a minus sign marks the metered end


Item = tuple[str, list[Record]]  # a section's name, and the records of one thing in it


@dataclass(frozen=True)
class Document:
    head: Record
    version: int  # of the RAW layout that its records have
    items: Callable[[], Iterator[Item]]


class Records:
    """Reads a file from top to bottom."""

    def __init__(self, text: str, source: PathLike) -> None:
        self._source = source
        self._lines = enumerate(text.split("\n"), 1)
        self._held: Record | None = None
        self.quit = False  # a Q has ended the data
        self.exhausted = False  # the text has ended without one
        self.last_comment = ""  # of the record that ended the last section

    def skip_titles(self) -> None:
        next(self._lines, None)
        next(self._lines, None)

    def peek(self) -> Record | None:
        while self._held is None and not (self.quit or self.exhausted):
            number, line = next(self._lines, (0, ""))
            self.exhausted = not number
            if line.strip() and not line.lstrip().startswith("@!"):
                record = self._split(number, line)
                self.quit = record.fields[:1] in (["Q"], ["q"])
                self._held = record if record.fields and not self.quit else None
        return self._held

    def take(self, what: str) -> Record:
        record, self._held = self.peek(), None
        if record is None:
            raise InputError(f"{self._source}: the file ends within the {what}; it may be cut short")
        return record

    def section(self, name: str, *, required: bool = False) -> Iterator[Record]:
        """The first record of each item, up to the closing 0. The caller takes an item's further records."""
        if self.peek() is None and not required:
            return
        while self.peek() is not None or not self.quit:
            record = self.take(f"{name} data")
            # A row of an impedance correction table can start with a zero too.
            if record.fields[0] == "0" and not (name == "impedance correction" and record.text(1)[:1].isdigit()):
                self.last_comment = record.comment.upper()
                return
            yield record

    def _split(self, number: int, line: str) -> Record:
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{self._source}: line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters")
        found = _FIELD.findall(line.rstrip())
        if any(quote for _, _, quote in found):
            found = _LOOSE_FIELD.findall(line.rstrip())
        fields, comment = [], ""
        for comment_text, field, quote in found:
            if quote:
                raise InputError(f"{self._source}: line {number}: a quotation mark is never closed")
            if comment_text:
                comment = comment_text
            else:
                fields.append(field)
        return Record(self._source, number, fields, comment)
