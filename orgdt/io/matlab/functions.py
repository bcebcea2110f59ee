"""The operators, functions and constants of the subset, with MATLAB's meanings."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from orgdt.arrays import Ints
from orgdt.io.matlab.values import Matrix, Unsupported, check_size

CONSTANTS = {
    "pi": math.pi,
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "eps": 2.0**-52,
    "true": True,
    "false": False,
}

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "&&": np.logical_and,
    "|": np.logical_or,
    "||": np.logical_or,
}


def scalar(value: float) -> Matrix:
    return np.array([[value]])


def operate(symbol: str, left: Matrix, right: Matrix) -> Matrix:
    elementwise = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
    if not elementwise.get(symbol, True):
        raise Unsupported(f"{symbol!r} between matrices is linear algebra")
    return _broadcast(_OPERATORS[symbol.lstrip(".")], left, right)


def span(start: Matrix, step: Matrix, stop: Matrix) -> Matrix:
    first, stride, last = start.item(), step.item(), stop.item()
    count = max((last - first) / stride + 1 + 1e-10, 0) if stride else 0
    check_size(count)
    return (first + stride * np.arange(int(count), dtype=float))[None, :]


def join(parts: list[Matrix], axis: int) -> Matrix:
    parts = [part for part in parts if part.size]
    check_size(sum(part.size for part in parts))
    return cast(Matrix, np.concatenate(parts, axis=axis)) if parts else np.zeros((0, 0))


def positions(index: Matrix | None, length: int) -> Ints:
    """The zero-based positions that a subscript picks. None is the colon."""
    if index is None:
        return np.arange(length)
    flat = index.ravel(order="F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if not np.all((flat >= 1) & (flat == np.floor(flat))):
        raise Unsupported("a subscript is not a whole number from 1")
    check_size(flat.max(initial=0))
    return flat.astype(int) - 1


def pick(matrix: Matrix, subscripts: list[Matrix | None]) -> Matrix:
    if len(subscripts) == 1:
        (index,) = subscripts
        picked = matrix.ravel(order="F")[positions(index, matrix.size)]
        if index is None or (matrix.shape[1] == 1 and matrix.size > 1):
            return picked[:, None]
        if matrix.shape[0] == 1 and matrix.size > 1:
            return picked[None, :]
        return picked[:, None] if index.dtype == bool else picked.reshape(index.shape, order="F")
    rows, columns = (positions(index, length) for index, length in zip(subscripts, matrix.shape, strict=True))
    check_size(len(rows) * len(columns))
    return matrix[np.ix_(rows, columns)]


def put(matrix: Matrix, subscripts: list[Matrix | None], value: Matrix) -> Matrix:
    """A copy of `matrix`, grown where need be, with `value` at the subscripts."""
    if len(subscripts) == 1:
        if 1 not in matrix.shape and matrix.size:
            raise Unsupported("a matrix is assigned to with one subscript")
        subscripts = [subscripts[0], scalar(1)] if matrix.shape[0] > 1 else [scalar(1), subscripts[0]]
    extent = matrix.shape if matrix.size else value.shape
    rows, columns = (positions(index, length) for index, length in zip(subscripts, extent, strict=True))
    if not (len(rows) and len(columns)):
        return matrix
    height, width = max(matrix.shape[0], int(rows.max()) + 1), max(matrix.shape[1], int(columns.max()) + 1)
    check_size(max(height * width, len(rows) * len(columns)))
    if value.size > 1:
        if value.shape != (len(rows), len(columns)) and not (1 in value.shape and 1 in (len(rows), len(columns))):
            raise Unsupported("the two sides of the assignment differ in size")
        value = value.reshape(len(rows), len(columns))
    grown = np.zeros((height, width), dtype=np.result_type(matrix, value))
    grown[: matrix.shape[0], : matrix.shape[1]] = matrix
    grown[np.ix_(rows, columns)] = value
    return grown


def delete(matrix: Matrix, subscripts: list[Matrix | None]) -> Matrix:
    """`matrix(rows, :) = []` and `matrix(:, columns) = []`."""
    if len(subscripts) != 2 or all(index is not None for index in subscripts):
        raise Unsupported("only whole rows and columns can be deleted")
    axis = 0 if subscripts[1] is None else 1
    return np.delete(matrix, positions(subscripts[axis], matrix.shape[axis]), axis=axis)


def _broadcast(function: Callable[..., Any], left: Matrix, right: Matrix) -> Matrix:
    check_size(math.prod(np.broadcast_shapes(left.shape, right.shape)))
    return np.asarray(function(left.astype(float), right.astype(float)))


def _each(function: Callable[..., Any]) -> Callable[[Matrix], Matrix]:
    return lambda matrix: function(matrix.astype(float))


def _reduce(function: Callable[..., Any], matrix: Matrix) -> Matrix:
    return np.asarray(function(matrix.astype(float), axis=int(matrix.shape[0] == 1), keepdims=True))


def _extreme(function: np.ufunc) -> Callable[..., Matrix]:
    return lambda one, other=None: _reduce(function.reduce, one) if other is None else _broadcast(function, one, other)


def _filled(value: float) -> Callable[..., Matrix]:
    def fill(rows: Matrix, columns: Matrix | None = None) -> Matrix:
        shape = (
            rows.ravel().tolist() if rows.size == 2 else [rows.item(), (rows if columns is None else columns).item()]
        )
        check_size(max(*shape, math.prod(shape)))
        return np.full([int(length) for length in shape], value)

    return fill


def _size(matrix: Matrix, axis: Matrix | None = None) -> Matrix:
    shape = np.array([matrix.shape], dtype=float)
    return shape if axis is None else pick(shape, [axis])


def _find(matrix: Matrix) -> Matrix:
    found = np.flatnonzero(matrix.ravel(order="F")) + 1.0
    return found[None, :] if matrix.shape[0] == 1 else found[:, None]


FUNCTIONS: dict[str, Callable[..., Matrix]] = {
    **{
        name: _each(getattr(np, name))
        for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan", "floor", "ceil", "isinf", "isnan")
    },
    "asin": _each(np.arcsin),
    "acos": _each(np.arccos),
    "atan": _each(np.arctan),
    "round": _each(lambda matrix: np.trunc(matrix + np.copysign(0.5, matrix))),
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
    "sum": lambda matrix: _reduce(np.sum, matrix),
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "size": _size,
    "length": lambda matrix: scalar(float(max(matrix.shape) if matrix.size else 0)),
    "numel": lambda matrix: scalar(float(matrix.size)),
    "isempty": lambda matrix: scalar(not matrix.size),
    "find": _find,
}
