"""Keeps the solvers' C libraries off standard output, which they write to at any log level."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Applies to the whole process while it lasts."""
    if sys.stdout is not None:
        sys.stdout.flush()
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.close(nowhere)
    try:
        yield
    finally:
        _c_runtime().fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@cache
def _c_runtime() -> ctypes.CDLL:
    return ctypes.CDLL("msvcrt" if sys.platform == "win32" else None)
