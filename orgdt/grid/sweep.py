"""Many studies side by side, in the units of the sweep file."""

from dataclasses import dataclass, field, replace

from orgdt.grid.added import added
from orgdt.grid.design import Design
from orgdt.grid.result import AcMode, Method, Result, Status, Stop, relative_gap
from orgdt.grid.study import Model
from orgdt.grid.survival import Survival


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One point of a sweep's grid."""

    instance: str  # its name in the sweep
    model: Model
    upgrades: tuple[str, ...]
    angle_limit_deg: float
    load_scale: float
    method: Method = "auto"

    def __str__(self) -> str:
        method = "" if self.method == "auto" else f", {self.method}"
        return (
            f"{self.instance}, {self.model}, {self.angle_limit_deg:g}°, load {self.load_scale:g}{method}, "
            f"{'+'.join(self.upgrades) or 'no upgrades'}"
        )


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The figures of a cell's result. The two μ are those of the worst scenario that has an AC point."""

    status: Status
    stopped_by: Stop | None
    cost: float | None
    bound: float | None
    model_cost: float | None  # the cost before certification added to it
    certified: bool | None
    seconds: float
    design: Design | None
    scenarios: int
    ac_points: int
    ac_met: int
    mu_critical_pct: float | None
    mu_other_pct: float | None
    ac: AcMode
    asked_gap: float
    time_limit: float | None
    survival: Survival | None = added(lambda: None)  # on fresh storms, without what defeats the design

    @classmethod
    def of(cls, result: Result, scenarios: int) -> "Outcome":
        points = [scenario.ac for scenario in result.scenarios if scenario.ac is not None]
        certification = result.certification
        return cls(
            status=result.status,
            stopped_by=result.stopped_by,
            cost=result.cost,
            bound=result.bound,
            model_cost=result.cost if certification is None else certification.model_cost,
            certified=None if certification is None else certification.certified,
            seconds=result.seconds,
            design=result.design,
            scenarios=scenarios,
            ac_points=len(points),
            ac_met=sum(point.meets_service for point in points),
            mu_critical_pct=max((point.shed_pct.critical for point in points), default=None),
            mu_other_pct=max((point.shed_pct.other for point in points), default=None),
            ac=result.study.ac,
            asked_gap=result.study.gap,
            time_limit=result.study.time_limit,
            survival=result.survival and replace(result.survival, events=(), lines=()),
        )

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.bound)


@dataclass(frozen=True, kw_only=True)
class Metric:
    """A percentage made from two cells' designs. Between their optima it is proven to be from `low` to `high`."""

    pct: float
    low: float | None  # None where nothing limits it
    high: float
    gap: float  # the wider of the two cells' gaps


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    """A cell and what is known of it. `outcome` is None where it has not run, or failed without a design."""

    cell: Cell
    outcome: Outcome | None = None
    zeta: Metric | None = None  # on a `qc` cell whose `dc` twin has a design
    psi: Metric | None = None  # on a cell with FACTS or phase shifters whose twin without them has a design
    result_file: str | None = None  # relative to the sweep's folder
    warm_start: bool = False  # it began from another cell's design, so its seconds are not a cold run's
    resumed: bool = False  # it went on from an earlier run, whose seconds are not counted
    error: str | None = None

    @property
    def status(self) -> str:
        return "error" if self.error is not None else "not_run" if self.outcome is None else self.outcome.status


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Every cell that has been run in one folder, and those that its latest run did not reach."""

    instance_sha256: dict[str, str] = field(default_factory=dict)
    interrupted: bool = False  # the latest run was, by Ctrl-C
    rows: tuple[SweepRow, ...] = ()
