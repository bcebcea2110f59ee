"""The answer to a study, in the units of the result file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from orgdt.grid.added import added
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.study import Model, Study
from orgdt.grid.survival import Survival

Status = Literal["optimal", "feasible", "infeasible", "no_design", "unproven"]
Method = Literal["auto", "sbd", "extensive"]
Cuts = Literal["loop", "lazy"]
Stop = Literal["time_limit", "interrupt", "solver_error"]
AcMode = Literal["check", "certify", "off"]
Physics = Literal["qc", "dc", "ac"]
Finder = Literal["quick_flow", "ipopt"]

FINDER_TITLES: dict[Finder, str] = {"quick_flow": "the quick flow", "ipopt": "Ipopt"}

# A shortfall of at most this many per unit, summed over all the service levels, counts as none.
SHORTFALL_TOLERANCE = 1e-4

# Why a scenario had no AC check. Stored results hold these very words.
NOT_ASKED_FOR, NOT_REACHED = "not asked for", "the run stopped before its AC check"
NO_DESIGN_TO_CHECK = "there is no design to check"
LEFT_OUT = "its point was left out to keep the file small"  # a verified one was found

NOTHING_TESTED = "nothing was tested, because the instance has no scenarios; add storms with `orgdt scenarios`"
NOTHING_SOUGHT = "No upgrade was sought, as the instance has no scenarios; give --survive to design for its events."


@dataclass(frozen=True, kw_only=True)
class BusPoint:
    """One bus at an AC operating point. A dark bus has zeros throughout."""

    vm: float
    va_deg: float
    gen_mw: float
    gen_mvar: float
    served_mw: float
    served_mvar: float
    shunt_on: float


@dataclass(frozen=True, kw_only=True)
class Shed:
    """μ: the apparent shortfall below a group's service levels, as a percentage of its demand."""

    critical: float
    other: float


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """How far each of the four service levels, of the whole system or of a zone, is missed."""

    critical_mw: float
    critical_mvar: float
    other_mw: float
    other_mvar: float

    @classmethod
    def of(cls, figures: Iterable[float]) -> "Shortfall":
        critical_mw, critical_mvar, other_mw, other_mvar = map(float, figures)
        return cls(critical_mw=critical_mw, critical_mvar=critical_mvar, other_mw=other_mw, other_mvar=other_mvar)

    @property
    def total(self) -> float:
        return self.critical_mw + self.critical_mvar + self.other_mw + self.other_mvar


@dataclass(frozen=True, kw_only=True)
class AcFigures:
    """How an exact AC point stands to the service levels."""

    meets_service: bool
    shed_pct: Shed
    shortfall: Shortfall
    zone_shortfall: dict[str, Shortfall] = added(dict)  # of each zone that misses a service level
    bus_shortfall: dict[str, float] = added(dict)  # in MW, of each bus that gets less than its `min_served`
    found_by: Finder | None = added(lambda: None)  # None in older files

    @property
    def total_shortfall(self) -> float:
        """In MW and MVAr alike, over the service levels of the whole system, its zones and its buses."""
        of_groups = sum(one.total for one in (self.shortfall, *self.zone_shortfall.values()))
        return of_groups + sum(self.bus_shortfall.values())


@dataclass(frozen=True, kw_only=True)
class AcPoint(AcFigures):
    """An operating point that obeys the exact AC equations."""

    phase_shift_deg: dict[str, float]
    buses: dict[str, BusPoint]
    link_mw: dict[str, float] = added(dict)  # taken from its first bus; a link that is absent carries nothing


@dataclass(frozen=True, kw_only=True)
class Supply:
    """The real load that one storm leaves unserved. Only buses that lose some are listed, the most first."""

    serves_most: bool  # else the point may shed whatever the service levels allow, and `lost_mw` overstates the loss
    lost_mw: dict[str, float]  # at the scenario's AC point
    lost_mw_without: dict[str, float] | None = None  # with no upgrades at all; None where it was not worked out
    without_verified: bool = False  # that loss is a verified AC point's, and not an estimate


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    """How one scenario is operated. `shortfall` is under the study's model, and is given only where it fails."""

    id: str
    lines_on: tuple[str, ...]
    facts_on: tuple[str, ...]
    dark: tuple[str, ...]
    shortfall: Shortfall | None = None
    zone_shortfall: dict[str, Shortfall] = added(dict)  # likewise, of each zone that misses a service level
    bus_shortfall: dict[str, float] = added(dict)  # and of each bus
    ac: AcPoint | None = None
    ac_reason: str | None = None  # why `ac` is None
    left_out: AcFigures | None = added(lambda: None)  # of a point that was left out to keep the file small
    supply: Supply | None = added(lambda: None)  # wherever a point was found, except in older files

    @property
    def ac_figures(self) -> AcFigures | None:
        """Of the point that was found, whether or not it was kept."""
        return self.ac or self.left_out

    @property
    def total_shortfall(self) -> float:
        """Under the study's model, over the service levels of the whole system, its zones and its buses."""
        of_groups = sum(one.total for one in (self.shortfall, *self.zone_shortfall.values()) if one is not None)
        return of_groups + sum(self.bus_shortfall.values())

    @property
    def ac_checked(self) -> bool:
        """Whether an AC point was looked for."""
        return self.ac is not None or self.ac_reason not in (NOT_ASKED_FOR, NOT_REACHED, NO_DESIGN_TO_CHECK)


@dataclass(frozen=True, kw_only=True)
class Certification:
    """What `--ac certify` achieved. Where it is `certified`, every scenario's `ac` meets the service levels."""

    certified: bool
    model_cost: float  # of the cheapest design found for the study's model alone
    seconds: float  # from the end of the search, the first AC check included
    search_seconds: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Need:
    """A scenario that falls short without an upgrade. `short_mw` sums the four service levels, MW and MVAr alike.

    Under `qc` or `dc` the failure is proven, and `short_mw` is a lower bound. Under `ac` no failure was proven,
    but no point was found that works; `short_mw` is then that of the best point found, or None without one.
    """

    scenario: str
    under: Physics
    short_mw: float | None


@dataclass(frozen=True, kw_only=True)
class Reason:
    """What happens without one upgrade, the rest of the design being kept. The worst need comes first."""

    upgrade: Upgrade
    needed_by: tuple[Need, ...]
    unsettled: tuple[str, ...] = ()  # scenarios for which the effort allowed gave no verdict under the study's model
    # For those with no finding at all, the MW that the linear flow falls short by without the upgrade. It is a guess.
    estimated_mw: dict[str, float] = added(dict)

    @property
    def only_under_ac(self) -> bool:
        return bool(self.needed_by) and not self.unsettled and all(need.under == "ac" for need in self.needed_by)

    @property
    def unanswered(self) -> int:
        """How many scenarios have no finding under AC either."""
        return len(set(self.unsettled) - {need.scenario for need in self.needed_by})


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search at one moment. `cost` is None until a design has passed every scenario."""

    seconds: float
    bound: float
    cost: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.bound)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that reproduces a run: the `study` of a result file."""

    model: Model
    angle_limit_deg: float
    load_scale: float
    upgrades: tuple[str, ...]
    committed: Design = field(default_factory=Design)
    ruled_out: tuple[Upgrade, ...] = ()
    method: Method = "auto"
    cuts: Cuts = "loop"
    gap: float = 1e-3
    ac: AcMode = "check"
    time_limit: float | None = None
    solver: str = "cbc"
    ac_solver: str | None = None
    orgdt_version: str | None = None

    def applied_to(self, instance: Instance) -> Study:
        return Study.of(
            instance, self.model, self.upgrades, self.angle_limit_deg, self.load_scale, self.committed, self.ruled_out
        )


@dataclass(frozen=True, kw_only=True)
class Result:
    """`cost` and `design` are None without a design; `bound` is None where no design can work.

    Where `survival` has a target, `bound` and "infeasible" are statistical, and hold with its confidence. The drawn
    storms in `scenarios`, and in the `instance`, are then only a few telling ones.
    """

    status: Status
    cost: float | None
    bound: float | None
    seconds: float
    stopped_by: Stop | None = None
    study: Settings
    design: Design | None
    certification: Certification | None = None  # only where it was asked for and there is a design
    survival: Survival | None = added(lambda: None)  # on fresh storms, where the instance has events
    reasons: tuple[Reason, ...] = ()  # in the order of `design`; none where they were not asked for
    scenarios: tuple[ScenarioResult, ...]
    history: tuple[Progress, ...] = ()
    instance: Instance | None = None  # a copy, so that the result stands alone

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.bound)


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """The most by which `cost` can exceed the optimum, as a share of `cost`."""
    if cost is None or bound is None:
        return None
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0
