"""Which solver is used. The choice is always explicit, and there is no fallback."""

import logging
import os
from functools import cache
from importlib.util import find_spec

import mip

from orgdt.conic.quiet import quiet_stdout
from orgdt.errors import SetupError

VARIABLE, THREADS_VARIABLE = "ORGDT_SOLVER", "ORGDT_THREADS"
_MIP_NAMES = {"cbc": mip.CBC, "gurobi": mip.GUROBI, "highs": mip.HIGHS}
_ADVICE = {
    "cbc": "Reinstall it with `pip install --force-reinstall cbcbox`.",
    "gurobi": "Install orgdt with its [gurobi] extra.",
    "highs": "Install it with `pip install highsbox`.",
}


def backend_name() -> str:
    name = os.environ.get(VARIABLE, "").strip().lower() or "cbc"
    if name not in _MIP_NAMES:
        raise SetupError(f"{VARIABLE} is {name!r}; choose from {', '.join(_MIP_NAMES)}")
    return name


def thread_count() -> int:
    """For Gurobi. Its own default is every core, in each of several workers."""
    text = os.environ.get(THREADS_VARIABLE, "").strip() or "1"
    if not (text.isdecimal() and 1 <= int(text) <= 1024):
        raise SetupError(f"{THREADS_VARIABLE} is {text!r}; it must be a whole number from 1 to 1024")
    return int(text)


@cache
def has_gurobipy() -> bool:
    return find_spec("gurobipy") is not None


def has_lazy_callback() -> bool:
    return backend_name() != "highs"


def new_model() -> mip.Model:
    """An empty, quiet model of python-mip's. Raises `SetupError` where the chosen back end does not load."""
    name = backend_name()
    _silence_mip()
    try:
        with quiet_stdout():
            model = mip.Model(solver_name=_MIP_NAMES[name])
    except Exception as error:  # each back end fails in its own way
        cause = " ".join(str(error).split())
        raise SetupError(f"the {name} solver is missing or unlicensed ({cause}). {_ADVICE[name]}") from None
    _look_up_destructors(name)
    model.verbose = 0
    if name == "gurobi":
        model.threads = thread_count()
    return model


@cache
def _look_up_destructors(name: str) -> None:
    """cffi holds a lock while it first looks up a function, and the garbage collector can free a model just then.

    If the destructor had still to be looked up, the process would wait on that lock for ever.
    """
    if name == "cbc":
        _ = mip.cbc.cbclib.Cbc_deleteModel
    elif name == "highs":
        _ = mip.highs.highslib.Highs_destroy


@cache
def _silence_mip() -> None:
    logging.getLogger("mip").setLevel(logging.CRITICAL)  # it logs load failures, which we raise
