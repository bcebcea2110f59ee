"""Inner loops in plain Python, which Numba compiles once a process has enough work for them.

A small study never loads the compiler. The arithmetic is the same either way, so no answer depends on which ran.
Numba keeps compiled code until its source file changes, so a kernel may call only the kernels of its own file.
"""

from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

_LARGE_CALL, _MOST_INTERPRETED = 5_000, 1_000_000  # entries of arrays; the second takes about as long as loading Numba

_interpreted = 0
_kernels: dict[Callable[..., Any], Callable[..., Any]] = {}  # the plain function of each


def kernel(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    @wraps(function)
    def run(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Answer:
        global _interpreted
        if _interpreted < _MOST_INTERPRETED:
            size = sum(one.size for one in arguments if isinstance(one, np.ndarray))
            _interpreted += size if size < _LARGE_CALL else _MOST_INTERPRETED
            if _interpreted < _MOST_INTERPRETED:
                with np.errstate(all="ignore"):
                    return function(*arguments, **named)
        return compiled(function)(*arguments, **named)

    _kernels[run] = function
    return run


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    from numba import njit

    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    called = {name: compiled(_kernels[one]) for name, one in named.items() if isinstance(one, FunctionType)}
    function = FunctionType(function.__code__, function.__globals__ | called)
    try:
        return njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # there is no folder that it may write to
        return njit(function, error_model="numpy")
