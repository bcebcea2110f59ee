"""Works out the expressions of one statement, by recursive descent over its tokens."""

from collections.abc import Callable, Mapping

import numpy as np

from orgdt.io.matlab.functions import CONSTANTS, FUNCTIONS, join, operate, pick, scalar, span
from orgdt.io.matlab.tokens import Token
from orgdt.io.matlab.values import Matrix, Unknown, Unsupported, Value

_PRECEDENCE = {
    symbol: level
    for level, symbols in enumerate(("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./"), 1)
    for symbol in symbols.split()
}
_SIGNS = ("-", "+", "~", "!")


def numeric(value: Value) -> Matrix:
    if isinstance(value, Unknown):
        raise Unsupported(value.cause, value.line)
    if not isinstance(value, np.ndarray):
        raise Unsupported("text or a structure stands where a number is needed")
    return value


class Expressions:
    def __init__(self, tokens: list[Token], variables: Mapping[str, Value], charge: Callable[[int], None]) -> None:
        """`charge` is told the size of each result, and raises once the file has asked for too much work."""
        self._tokens = [*tokens, Token("stop", "the end of the statement", 0)]
        self._variables, self._charge = variables, charge
        self._at = 0
        self._in_matrix = False
        self._end: int | None = None  # what `end` stands for in a subscript

    @property
    def next(self) -> Token:
        return self._tokens[self._at]

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        self._at += 1
        return self._tokens[self._at - 1]

    def expect(self, kind: str) -> Token:
        if token := self.take(kind):
            return token
        raise Unsupported(f"{self.next.text.strip()[:40] or 'a new line'!r} is not understood here", self.next.line)

    def whole(self) -> Value:
        value = self._binary(1)
        self.expect("stop")
        return value

    def subscripts(self, matrix: Matrix) -> list[Matrix | None]:
        """The subscripts after an opening parenthesis. None is the colon."""
        found: list[Matrix | None] = []
        outer = self._end
        while not found or self.take(","):
            alone = not found and self._is_last_argument()
            self._end = matrix.size if alone else matrix.shape[min(len(found), 1)]
            found.append(None if self.take(":") else numeric(self._enclosed(in_matrix=False)))
        self._end = outer
        self.expect(")")
        if len(found) > 2:
            raise Unsupported("a matrix has more than two subscripts")
        return found

    def _is_last_argument(self) -> bool:
        depth, at = 0, self._at
        while (kind := self._tokens[at].kind) not in (",", ")") or depth:
            depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
            at += 1
        return kind == ")"

    def _enclosed(self, *, in_matrix: bool) -> Value:
        outer, self._in_matrix = self._in_matrix, in_matrix
        value = self._binary(1)
        self._in_matrix = outer
        return value

    def _starts_cell(self) -> bool:
        """In a matrix, `1 -2` and `a (2)` are two cells each, while `1 - 2` and `a(2)` are one."""
        if not (self._in_matrix and self.next.spaced):
            return False
        return self.next.kind == "(" or (self.next.kind in ("+", "-") and not self._tokens[self._at + 1].spaced)

    def _binary(self, lowest: int) -> Value:
        left = self._signed(self._power)
        while (level := _PRECEDENCE.get(self.next.kind, 0)) >= lowest and not self._starts_cell():
            symbol = self.expect(self.next.kind).kind
            right = numeric(self._binary(level + 1))
            if symbol != ":":
                left = operate(symbol, numeric(left), right)
            elif self.take(":"):
                left = span(numeric(left), right, numeric(self._binary(level + 1)))
            else:
                left = span(numeric(left), scalar(1), right)
            self._charge(left.size)
        return left

    def _signed(self, operand: Callable[[], Value]) -> Value:
        signs = []
        while sign := self.take(*_SIGNS):
            signs.append(sign.kind)
        value = operand()
        for kind in reversed(signs):
            value = operate(kind if kind in "+-" else "==", scalar(0), numeric(value))
            self._charge(value.size)
        return value

    def _power(self) -> Value:
        value = self._primary()
        while symbol := self.take("^", ".^", "'", ".'"):
            base = numeric(value)
            value = base.T if "'" in symbol.kind else operate(symbol.kind, base, numeric(self._signed(self._primary)))
            self._charge(value.size)
        return value

    def _primary(self) -> Value:
        if token := self.take("number"):
            return scalar(float(token.text.lower().replace("d", "e")))
        if token := self.take("string"):
            return token.text[1:-1]
        if self.take("("):
            value = self._enclosed(in_matrix=False)
            self.expect(")")
            return value
        value = self._matrix() if self.take("[") else self._named(self.expect("name"))
        self._charge(value.size if isinstance(value, np.ndarray) else 1)
        return value

    def _named(self, name: Token) -> Value:
        if name.text == "end" and self._end is not None:
            return scalar(float(self._end))
        if name.text not in self._variables:
            return self._built_in(name)
        value = self._variables[name.text]
        while self.take("."):
            field = self.expect("name").text
            if isinstance(value, dict) and field in value:
                value = value[field]
            elif not isinstance(value, Unknown):
                raise Unsupported(f"the field {field!r} is not defined", name.line)
        if not self._starts_cell() and self.take("("):
            return pick(numeric(value), self.subscripts(numeric(value)))
        return value

    def _built_in(self, name: Token) -> Value:
        if name.text in CONSTANTS:
            return scalar(CONSTANTS[name.text])
        if name.text == "struct" and [token.kind for token in self._tokens[self._at :]] in (["stop"], [*"()", "stop"]):
            self._at = len(self._tokens) - 1
            return {}
        if name.text not in FUNCTIONS:
            raise Unsupported(f"{name.text[:40]!r} is not a variable of this file or a known function", name.line)
        self.expect("(")
        arguments: list[Matrix] = []
        while not arguments or self.take(","):
            arguments.append(numeric(self._enclosed(in_matrix=False)))
        self.expect(")")
        try:
            return FUNCTIONS[name.text](*arguments)
        except TypeError:
            raise Unsupported(f"this form of {name.text!r} is not supported", name.line) from None

    def _matrix(self) -> Matrix:
        rows: list[Matrix] = []
        while not self.take("]"):
            if self.take(";"):
                continue
            line = self.next.line
            row = np.array([token.row]) if (token := self.take("row")) else self._cells()
            if rows and row.size and row.shape[1] != rows[0].shape[1]:
                raise Unsupported(f"this row has {row.shape[1]} columns and the first has {rows[0].shape[1]}", line)
            if row.size:
                rows.append(row)
        return join(rows, axis=0)

    def _cells(self) -> Matrix:
        cells = []
        while self.next.kind not in (";", "]"):
            cells.append(numeric(self._enclosed(in_matrix=True)))
            if self.next.kind not in (";", "]") and not self.next.spaced:
                self.expect(",")
            else:
                self.take(",")
        return join(cells, axis=1)
