"""MATLAB text to statements of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from orgdt.io.matlab.values import MAX_NESTING, OverLimit, Unsupported

MAX_TOKENS, MAX_NUMBERS = 1_500_000, 7_000_000

_TOKEN = re.compile(
    r"""(?P<space>[ \t\f\v]+|[%#][^\n]*)
      | (?P<continuation>\.\.\.[^\n]*\n?)
      | (?P<number>(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*)
      | (?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||.|\n)""",
    re.VERBOSE,
)
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
# Nearly all of a case is rows of plain numbers, which are taken whole.
_PLAIN_ROW = re.compile(r"([-+0-9.eEInf \t,]{1,100000}+)(?:;|(?:[%#][^\n]*)?\n)")
_EMPTY_CELL = re.compile(r",\s*,")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str  # number, name, string, row, or the symbol itself
    text: str
    line: int
    spaced: bool = False  # blank space comes before it, which can separate the cells of a matrix
    row: tuple[float, ...] = ()


def statements(text: str) -> list[list[Token]]:
    found: list[list[Token]] = [[]]
    numbers = 0
    for count, token in enumerate(_tokens(_without_block_comments(text))):
        if count > MAX_TOKENS:
            raise OverLimit(f"it is beyond the limit of {MAX_TOKENS:,} rows, words and symbols")
        if (numbers := numbers + len(token.row)) > MAX_NUMBERS:
            raise OverLimit(f"its tables are beyond the limit of {MAX_NUMBERS:,} numbers")
        if token.kind != "stop":
            found[-1].append(token)
        elif found[-1]:
            found.append([])
    return [statement for statement in found if statement]


def _without_block_comments(text: str) -> str:
    if "%{" not in text and "#{" not in text:
        return text
    lines, opened = text.split("\n"), []
    for index, line in enumerate(lines):
        mark = line.strip()
        if mark in ("%{", "#{"):
            opened.append(index + 1)
        if opened:
            lines[index] = ""
            if mark in ("%}", "#}"):
                opened.pop()
    if opened:
        raise Unsupported("this block comment is never closed", opened[0])
    return "\n".join(lines)


def _tokens(text: str) -> Iterator[Token]:
    position, line, spaced = 0, 1, False
    last = Token("stop", "", 1)
    opened: list[Token] = []
    while position < len(text):
        at_row_start = opened and opened[-1].kind == "[" and last.kind in ("[", ";", "row")
        if at_row_start and (plain := _PLAIN_ROW.match(text, position)) and (row := _numbers(plain[1])):
            yield (last := Token("row", "", line, row=row))
            position, line = plain.end(), line + plain[0].endswith("\n")
            continue
        match = _TOKEN.match(text, position)
        assert match and match.lastgroup
        kind = match[0] if match.lastgroup == "symbol" else match.lastgroup
        transposes = kind == "'" and not spaced and last.kind in ("name", "number", ")", "]", "}", "'")
        if kind in ("'", '"') and not transposes:
            kind, match = "string", _STRING.match(text, position)
            if not match:
                raise Unsupported("a quotation mark is never closed", line)
        if kind in _CLOSERS:
            opened.append(Token(kind, kind, line))
            if len(opened) > MAX_NESTING:
                raise OverLimit(f"line {line}: brackets are nested beyond the limit of {MAX_NESTING}")
        elif kind in (")", "]", "}"):
            if not opened or _CLOSERS[opened.pop().kind] != kind:
                raise Unsupported(f"{kind!r} closes no bracket", line)
        elif kind in ("\n", ";", ",") and not opened:
            kind = "stop"
        elif kind == "\n":
            kind = ";"
        if kind in ("space", "continuation"):
            spaced = True
        else:
            if kind != ";" or last.kind not in (";", "row"):
                yield (last := Token(kind, match[0], line, spaced))
            spaced = False
        position, line = match.end(), line + match[0].endswith("\n")
    if opened:
        raise Unsupported(f"{opened[0].kind!r} is never closed; the file may be cut short", opened[0].line)


def _numbers(cells: str) -> tuple[float, ...]:
    if _EMPTY_CELL.search(cells):
        return ()
    try:
        return tuple(map(float, cells.replace(",", " ").split()))
    except ValueError:  # arithmetic, such as 3 - 1
        return ()
