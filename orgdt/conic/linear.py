"""What the core asks of a back end: one linear model, addressed by position with numpy arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.rows import Rows

FEASIBILITY_TOLERANCE = 1e-7

# Gives the rows that an integer point breaks, or None to abandon the run.
Separator = Callable[[Floats], Rows | None]


@dataclass(frozen=True, eq=False)
class MilpOutcome:
    """`bound` is +∞ where the rows are infeasible, and −∞ where nothing is proven. No cone has checked `point`."""

    bound: float
    point: Floats | None


class LazyRows:
    """Stands between a separator and a solver's callback, which would swallow an error."""

    def __init__(self, separate: Separator) -> None:
        self._separate = separate
        self.error: BaseException | None = None
        self.abandoned = False

    def at(self, read_point: Callable[[], Floats]) -> Rows | None:
        """None means that the run is to end."""
        try:
            rows = None if self.abandoned else self._separate(read_point())
        except BaseException as error:
            rows, self.error = None, error
        self.abandoned = rows is None
        return rows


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
    def solve_lp(self) -> bool:
        """True at an optimum and False on proven infeasibility. Anything else raises `SolverError`."""

    @abstractmethod
    def branch_and_bound(self, gap: float, deadline: float, lazy: LazyRows | None) -> MilpOutcome:
        """The outcome means nothing where `lazy` has abandoned the run."""

    @abstractmethod
    def point(self) -> Floats: ...

    @abstractmethod
    def duals(self) -> Floats: ...
