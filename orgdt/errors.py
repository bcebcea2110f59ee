"""The errors that orgdt raises on purpose. Each message is written for the user."""

from typing import Any


class OrgdtError(Exception):
    """The base of every error below."""

    # The best answer so far, if there was one. They are untyped so that this module, which all import, imports none.
    result: Any = None  # a `Result`, where `solve` raises it
    plan: Any = None  # a `Plan`, where `plan` does


class InputError(OrgdtError, ValueError):
    """A file or an argument is wrong."""


class SetupError(OrgdtError):
    """Something that the run needs is not installed or not licensed."""


class SolverError(OrgdtError):
    """The solver crashed or gave no usable answer. It says nothing about feasibility."""
