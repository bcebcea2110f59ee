"""The part of a time limit that is kept back for writing the answer."""

from orgdt.grid.instance import Instance

# Measured on Texas, with a margin. A state lists the lines that are on, and a point has a record for each bus.
_SECONDS_A_LINE_OF_A_STATE, _SECONDS_A_BUS_OF_A_POINT = 6e-7, 1.8e-5


def writing_seconds(instance: Instance, states: int, points: int) -> float:
    """About how long it takes to assemble and write an answer."""
    of_states = _SECONDS_A_LINE_OF_A_STATE * len(instance.lines) * states
    return of_states + _SECONDS_A_BUS_OF_A_POINT * len(instance.buses) * points
