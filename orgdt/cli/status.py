"""The exit statuses."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    SOLVER_FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_DESIGN = 4
    NOT_CERTIFIED = 5
    INTERRUPTED = 130
