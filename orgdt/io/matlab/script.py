"""The variables that a MATLAB function or script would leave: assignments, `if` and `for`, and no more."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.matlab.expressions import Expressions, numeric
from orgdt.io.matlab.functions import delete, put, scalar
from orgdt.io.matlab.tokens import Token, statements
from orgdt.io.matlab.values import MAX_NESTING, Matrix, OverLimit, Unknown, Unsupported, Value

# Work is counted in numbers computed. A step costs as much as a thousand of them, whatever its size.
MAX_WORK = 1_000_000_000
_STEP = 1000

_HARMLESS = {"clc", "clear", "close", "disp", "format", "fprintf", "warning", "define_constants"}
_ENDS = {"end", "endif", "endfor", "endfunction"}
_REFUSED = {"while", "switch", "try", "parfor", "do", "break", "continue", "global", "persistent"}


@dataclass
class Script:
    outputs: list[str] = field(default_factory=list)  # of its function line
    variables: dict[str, Value] = field(default_factory=dict)
    applied: dict[int, str] = field(default_factory=dict)  # line: the matrix that it changed
    skipped: dict[int, str] = field(default_factory=dict)  # line: the variable that could not be worked out


@dataclass
class _Block:
    """An `if` or a `for`: each clause is its opening statement and its body."""

    clauses: list[tuple[list[Token], list["list[Token] | _Block"]]]


def read_script(text: str, source: PathLike, index_functions: Mapping[str, Mapping[str, int]]) -> Script:
    """`index_functions` are the functions that return column numbers, with their outputs in order."""
    reader = _Reader(index_functions)
    try:
        with np.errstate(all="ignore"):
            reader.read(statements(text))
    except Unsupported as fault:
        raise refusal(source, fault.cause, fault.line or 1) from None
    except OverLimit as fault:
        raise InputError(f"{source}: {fault}") from None
    return reader.script


def refusal(source: PathLike, cause: str, line: int) -> InputError:
    return InputError(
        f"{source}: line {line}: {cause}. orgdt never runs a case file; if MATLAB or Octave can load this one, "
        "save it as .mat there with save('case.mat', 'mpc', '-v7') and import that"
    )


def _word(statement: list[Token]) -> str:
    return statement[0].text if statement[0].kind == "name" else ""


def _texts(cells: list[Token]) -> tuple[str, ...] | None:
    """Of a cell array that holds nothing but text."""
    if any(token.kind not in ("{", "}", "string", ";", ",", "'") for token in cells):
        return None
    quoted = (token.text for token in cells if token.kind == "string")
    return tuple(text[1:-1].replace(2 * text[0], text[0]) for text in quoted)


def _nest(remaining: Iterator[list[Token]], depth: int) -> tuple[list[list[Token] | _Block], list[Token] | None]:
    """The statements up to the one that ends their block, and that one."""
    body: list[list[Token] | _Block] = []
    for statement in remaining:
        word = _word(statement)
        if word in _ENDS or word in ("else", "elseif", "function"):
            return body, statement
        if word in _REFUSED:
            raise Unsupported(f"{word!r} is not supported", statement[0].line)
        if word not in ("if", "for"):
            body.append(statement)
            continue
        if depth >= MAX_NESTING:
            raise OverLimit(f"line {statement[0].line}: blocks are nested beyond the limit of {MAX_NESTING}")
        block, opening = _Block([]), statement
        while _word(opening) not in _ENDS:
            inner, closing = _nest(remaining, depth + 1)
            if closing is None or _word(closing) == "function" or (word == "for" and _word(closing) not in _ENDS):
                raise Unsupported(f"this {word!r} has no 'end'", statement[0].line)
            if _word(opening) == "else" and len(opening) > 1:
                inner.insert(0, opening[1:])
            block.clauses.append((opening, inner))
            opening = closing
        body.append(block)
    return body, None


@contextmanager
def _at_line(line: int) -> Iterator[None]:
    try:
        yield
    except Unsupported as fault:
        raise Unsupported(fault.cause, fault.line or line) from None
    except IndexError:
        raise Unsupported("a subscript is beyond the end of its matrix", line) from None
    except ValueError:
        raise Unsupported("the sizes of the matrices do not agree", line) from None


class _Reader:
    def __init__(self, index_functions: Mapping[str, Mapping[str, int]]) -> None:
        self.script = Script()
        self._index_functions = index_functions
        self._work = 0
        for columns in index_functions.values():
            self.script.variables.update({name: scalar(float(number)) for name, number in columns.items()})

    def read(self, found: list[list[Token]]) -> None:
        is_function = bool(found) and _word(found[0]) == "function"
        if is_function:
            heading = found.pop(0)
            equals = next((at for at, token in enumerate(heading) if token.kind == "="), 0)
            self.script.outputs = [token.text for token in heading[1:equals] if token.kind == "name"]
        remaining = iter(found)
        body, closing = _nest(remaining, 0)
        if closing and is_function and _word(closing) in _ENDS:
            closing = next(remaining, None)
        if closing and _word(closing) != "function":
            raise Unsupported("this statement is outside any block or function", closing[0].line)
        self._run(body)

    def _charge(self, numbers: int) -> None:
        self._work += _STEP + numbers
        if self._work > MAX_WORK:
            raise OverLimit("its statements take too much arithmetic; load it in MATLAB or Octave and save it as .mat")

    def _parser(self, tokens: list[Token]) -> Expressions:
        self._charge(_STEP * sum(token.kind == "name" for token in tokens[:100]))
        return Expressions(tokens, self.script.variables, self._charge)

    def _run(self, body: list[list[Token] | _Block]) -> bool:
        """Whether a `return` was reached."""
        for item in body:
            if isinstance(item, _Block):
                if self._run_block(item):
                    return True
            elif _word(item) == "return":
                return True
            else:
                with _at_line(item[0].line):
                    self._statement(item)
        return False

    def _run_block(self, block: _Block) -> bool:
        for opening, body in block.clauses:
            with _at_line(opening[0].line):
                if _word(opening) == "for":
                    return self._run_loop(
                        opening[2:-1] if opening[1:2] and opening[1].kind == "(" else opening[1:], body
                    )
                if _word(opening) != "else":
                    condition = numeric(self._parser(opening[1:]).whole())
                    if not (condition.size and condition.all()):
                        continue
            return self._run(body)
        return False

    def _run_loop(self, heading: list[Token], body: list[list[Token] | _Block]) -> bool:
        parser = self._parser(heading)
        name = parser.expect("name").text
        parser.expect("=")
        columns = numeric(parser.whole()).T
        self._charge(_STEP * len(columns))
        for column in columns:
            self.script.variables[name] = column[:, None]
            if self._run(body):
                return True
        return False

    def _statement(self, tokens: list[Token]) -> None:
        equals = next((at for at, token in enumerate(tokens) if token.kind == "="), None)
        if equals is None:
            shows_variable = _word(tokens) in self.script.variables and all(t.kind in ("name", ".") for t in tokens)
            if _word(tokens) not in _HARMLESS and not shows_variable:
                raise Unsupported(f"the statement that starts with {tokens[0].text[:40]!r} is not an assignment")
        elif tokens[0].kind == "[":
            self._assign_many(tokens[:equals], tokens[equals + 1 :])
        else:
            self._assign(tokens[:equals], tokens[equals + 1 :], tokens[0].line)

    def _assign_many(self, target: list[Token], source: list[Token]) -> None:
        if any(token.kind not in ("[", "]", ",", "~", "name") for token in target):
            raise Unsupported("an assignment to several fields at once is not supported")
        names, line = [token.text for token in target if token.kind in ("name", "~")], target[0].line
        function = "".join(token.text for token in source).removesuffix("()")
        numbers: list[Any] = list(self._index_functions.get(function, {}).values())
        if function.startswith("size(") and len(names) == 2:
            numbers = numeric(self._parser(source).whole()).ravel().tolist()
        for index, name in enumerate(names):
            if index < len(numbers):
                self.script.variables[name] = scalar(float(numbers[index]))
            else:
                self.script.variables[name] = Unknown(f"{function[:40]!r} is not a known function", line)
                self.script.skipped[line] = name

    def _assign(self, target: list[Token], source: list[Token], line: int) -> None:
        parser = self._parser(target)
        path = [parser.expect("name").text]
        while parser.take("."):
            path.append(parser.expect("name").text)
        if len(path) > MAX_NESTING:
            raise OverLimit(f"line {line}: fields are nested beyond the limit of {MAX_NESTING}")
        owner = self.script.variables
        for name in path[:-1]:
            inner = owner.get(name)
            if isinstance(inner, Unknown):
                return
            # Structures are values in MATLAB: a change to one must not show in its copies.
            owner[name] = copy = dict(inner) if isinstance(inner, dict) else {}
            owner = copy
        name, old = path[-1], owner.get(path[-1])
        if "{" in (parser.next.kind, *(token.kind for token in source[:1])):
            texts = _texts(source) if parser.next.kind == "stop" else None
            owner[name] = texts or Unknown("a cell array stands where numbers are needed", line)
            return
        try:
            with _at_line(line):
                owner[name] = self._new_value(old, parser, source)
        except Unsupported as fault:
            owner[name] = Unknown(fault.cause, fault.line or line)
            self.script.skipped[line] = ".".join(path)
        else:
            if isinstance(old, np.ndarray) and old.size > 1:
                self.script.applied[line] = ".".join(path)

    def _new_value(self, old: Value | None, target: Expressions, source: list[Token]) -> Value:
        if not target.take("("):
            target.expect("stop")
            return self._parser(source).whole()
        matrix: Matrix = np.zeros((0, 0)) if old is None else numeric(old)
        subscripts = target.subscripts(matrix)
        target.expect("stop")
        if [token.kind for token in source] == ["[", "]"]:
            changed = delete(matrix, subscripts)
        else:
            changed = put(matrix, subscripts, numeric(self._parser(source).whole()))
        self._charge(changed.size)
        return changed
