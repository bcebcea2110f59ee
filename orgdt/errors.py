"""The errors that orgdt raises on purpose. Each message is written for the user."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orgdt.grid.result import Result


class OrgdtError(Exception):
    """The base of every error below."""

    result: "Result | None" = None  # where `solve` raises it: the best design so far, if there was one


class InputError(OrgdtError, ValueError):
    """A file or an argument is wrong."""


class SetupError(OrgdtError):
    """Something that the run needs is not installed or not licensed."""


class SolverError(OrgdtError):
    """The solver crashed or gave no usable answer. It says nothing about feasibility."""
