"""What the core asks of a back end: one linear model, addressed by position with numpy arrays."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.rows import Rows

FEASIBILITY_TOLERANCE = 1e-7
# CBC can return to one integer point for ever, whether or not it is given rows. After the first limit it gets no more.
# After the second the run is abandoned.
_MOST_VISITS_WITH_ROWS, _MOST_VISITS = 10, 40

# Gives the rows that an integer point breaks, or None to abandon the run.
Separator = Callable[[Floats], Rows | None]


@dataclass(frozen=True, eq=False)
class MilpOutcome:
    """`bound` is +∞ where the rows are infeasible, and −∞ where nothing is proven. No cone has checked `point`."""

    bound: float
    point: Floats | None
    out_of_nodes: bool = False


@dataclass(frozen=True)
class Limits:
    """Of one run of branch-and-bound."""

    gap: float
    deadline: float
    nodes: int | None = None


class LazyRows:
    """Stands between a separator and a solver's callback, which would swallow an error."""

    def __init__(self, separate: Separator, integer: Bools) -> None:
        self._separate, self._integer = separate, integer
        self.error: BaseException | None = None
        self.abandoned = False
        self.visits: Counter[bytes] = Counter()
        self.injected = 0

    def at(self, read_point: Callable[[], Floats]) -> Rows | None:
        """None means that the run is to end."""
        try:
            rows = None if self.abandoned else self._rows(read_point())
        except BaseException as error:
            rows, self.error = None, error
        self.abandoned = rows is None
        self.injected += len(rows or ())
        return rows

    def _rows(self, point: Floats) -> Rows | None:
        key = assignment(point[self._integer])
        self.visits[key] += 1
        if self.visits[key] > _MOST_VISITS:
            return None
        return self._separate(point) if self.visits[key] <= _MOST_VISITS_WITH_ROWS else Rows.none()


def assignment(values: Floats) -> bytes:
    return np.round(values).astype(int).tobytes()


class LinearModel(ABC):
    """It minimises. Every variable has finite bounds, so "infeasible or unbounded" can only be the first."""

    @abstractmethod
    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None) -> None: ...

    @abstractmethod
    def add_rows(self, rows: Rows, *, equality: bool = False) -> None: ...

    @abstractmethod
    def remove_rows(self, positions: Ints) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def prefer_primal_simplex(self) -> None:
        """A hint for warm solves, which a back end may ignore."""

    @abstractmethod
    def prefer_plain_branching(self) -> None:
        """A hint to go without presolve, heuristics and the solver's own cuts, which a back end may ignore."""

    @abstractmethod
    def solve_lp(self) -> bool:
        """True at an optimum and False on proven infeasibility. Anything else raises `SolverError`."""

    @abstractmethod
    def branch_and_bound(self, limits: Limits, lazy: LazyRows | None) -> MilpOutcome:
        """The bound is −∞ wherever the run could have lost a solution, as where `lazy` has abandoned it."""

    @abstractmethod
    def point(self) -> Floats: ...

    @abstractmethod
    def duals(self) -> Floats: ...
