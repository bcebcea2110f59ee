"""What a MATLAB variable can hold here, and the ways in which reading one fails."""

from dataclasses import dataclass
from typing import Any

from orgdt.arrays import Bools, Floats

Matrix = Floats | Bools  # always two-dimensional

MAX_NESTING = 40
MAX_ELEMENTS = 20_000_000


class Unsupported(Exception):
    """A statement that is wrong or outside the subset."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


class OverLimit(Exception):
    """The file asks for more memory or work than any case needs."""


@dataclass(frozen=True)
class Unknown:
    """The value of a statement that could not be worked out. It is an error only if the case depends on it."""

    cause: str
    line: int


Value = Matrix | str | tuple[str, ...] | Unknown | dict[str, Any]  # a tuple is a cell array of text


def check_size(elements: float) -> None:
    if not elements <= MAX_ELEMENTS:
        raise OverLimit(f"a matrix is beyond the limit of {MAX_ELEMENTS:,} numbers")
