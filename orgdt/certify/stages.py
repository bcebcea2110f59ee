"""Certification: operate the design otherwise, or else repair it, trim it, and search for a cheaper one."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace

from orgdt.ac import Recovery, verify
from orgdt.certify.checks import AcChecks, Bench
from orgdt.certify.witnesses import Witness, Witnesses
from orgdt.clock import OutOfTime, after, check_deadline
from orgdt.errors import SolverError
from orgdt.executors import Executor
from orgdt.grid.design import UPGRADES, Design, Upgrade
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.search.auto import solve_auto
from orgdt.search.dive import dive
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.opening import everything, freedoms_of
from orgdt.search.operate import Operation
from orgdt.search.record import Incumbent, Record
from orgdt.search.separation import Separator

logger = logging.getLogger(__name__)

_NODES = 30
_LADDER = (
    ("harden",),
    ("harden", "switch", "facts", "pst"),
    ("harden", "switch", "facts", "pst", "generation"),
    UPGRADES,
)
_LEAST_PATIENCE = 120.0  # seconds for a repair, which has no natural end where a lesson keeps promising too much
_MOST_HALVINGS = 12
_FAR = 0.02


@dataclass(frozen=True, eq=False)
class Start:
    """What the search under the model has left."""

    incumbent: Incumbent
    bound: float
    gap: float
    library: Library  # proven rows; it is never changed here


@dataclass(frozen=True)
class Effort:
    """Moments on `time.monotonic`."""

    improve_until: float  # a certified design is made cheaper until then
    persist_until: float  # or until then, if it is far above the bound
    deadline: float


def certify(
    study: Study,
    start: Start,
    recoveries: Mapping[int, Recovery],
    executor: Executor,
    solver: str,
    effort: Effort,
    on_design: Callable[[Incumbent], None],
) -> Incumbent | None:
    """The cheapest certified design found, whose operations are each a `Witness`. `on_design` hears of each in turn.

    `recoveries` are those of the starting design's own operations.
    """
    bench = Bench(study, Master(replace(study, model="qc")), executor, solver, Witnesses(study))
    freedoms = freedoms_of(study, start.incumbent.design)
    for scenario, operation in enumerate(start.incumbent.operations):
        bench.witnesses.hints[scenario] = operation.topology
        if (point := recoveries[scenario].point) is not None and point.meets_service:
            bench.witnesses.add(Witness.of(study, freedoms[scenario], operation.topology, point))
    return _Certifier(bench, start, effort, on_design).run()


class _CertifiedRecord(Record):
    """Takes a design only once each of its points has been verified against it. Its bound proves nothing."""

    def __init__(self, study: Study, gap: float, on_design: Callable[[Incumbent], None]) -> None:
        super().__init__(study, gap)
        self._subject, self._on_design = study, on_design

    def offer(self, design: Design, operations: tuple[Operation, ...]) -> None:
        study = self._subject
        if design.cost(study.instance) < self.cost and all(
            isinstance(one, Witness)
            and one.point.meets_service
            and not any(verify.faults(study, Freedom.of(study, design, damaged), one.topology, one.point))
            for one, damaged in zip(operations, study.damaged, strict=True)
        ):
            super().offer(design, operations)
            if self.incumbent is not None:
                self._on_design(self.incumbent)


class _Certifier:
    def __init__(self, bench: Bench, start: Start, effort: Effort, on_design: Callable[[Incumbent], None]) -> None:
        self._bench, self._study, self._start, self._effort = bench, bench.study, start, effort
        self._record = _CertifiedRecord(bench.study, start.gap, on_design)
        self._record.raise_bound(start.bound)
        self._library = deepcopy(start.library)  # takes the unproven rows too
        self._trimmed: Design | None = None

    def run(self) -> Incumbent | None:
        design, record = self._start.incumbent.design, self._record
        if self._attempt(design, AcChecks(self._bench, self._effort.deadline, thorough=True), learn=True):
            return record.incumbent
        logger.info("The design was not shown to work under AC as it is. Looking for the cheapest that does.")
        patience = max(after(_LEAST_PATIENCE), self._effort.improve_until)
        self._within(patience, self._repair)
        for kinds in _LADDER:
            if record.incumbent is None:
                generous = Design.of([*design, *everything(self._study, kinds)])
                self._attempt(generous, AcChecks(self._bench, self._effort.deadline, thorough=True))
        self._trim()
        far = record.cost * (1 - _FAR) > self._start.bound
        until = self._effort.persist_until if far else self._effort.improve_until
        self._within(until if record.incumbent else patience, self._improve)
        self._trim()
        return record.incumbent

    def _within(self, moment: float, stage: Callable[[AcChecks, float], None]) -> None:
        """Runs a stage that can be done without, until `moment` at the latest."""
        until = min(moment, self._effort.deadline)
        with suppress(OutOfTime):
            try:
                check_deadline(until)
                stage(AcChecks(self._bench, until), until)
            except SolverError as error:
                logger.warning("one stage of the certification ended early: %s", error)
        check_deadline(self._effort.deadline)

    def _attempt(self, design: Design, checks: AcChecks, learn: bool = False) -> bool:
        operations, failures = checks.settle(freedoms_of(self._study, design), nodes=_NODES, learn=learn)
        self._library.add(lesson[0] for failure in failures for lesson in failure.lessons if len(lesson) == 1)
        if not failures:
            self._record.offer(design, operations)
        return self._record.incumbent is not None and self._record.incumbent.design == design

    def _repair(self, checks: AcChecks, until: float) -> None:
        """Keeps the design, and adds what the lessons ask for until it works."""
        master = self._bench.master
        separator = Separator(master, self._library, checks, self._record)
        dive(master, separator, self._record, master.purchases(self._start.incumbent.design), until)

    def _improve(self, checks: AcChecks, until: float) -> None:
        if not self._record.finished:
            solve_auto(self._bench.master.investment.study, self._record, checks, self._library, until)

    def _trim(self) -> None:
        """Drops each upgrade that has become needless, dearest first, and then shrinks the new generators."""
        if self._record.incumbent is None or (design := self._record.incumbent.design) == self._trimmed:
            return
        study, checks = self._study, AcChecks(self._bench, self._effort.deadline)
        committed = {(one.kind, one.id): one for one in study.committed}
        for upgrade in sorted(design, key=lambda one: -one.cost(study.instance)):
            if (upgrade.kind, upgrade.id) not in committed and self._works(less := without(design, upgrade), checks):
                design = less
        for bus in design.generation:
            design = self._shrunk(design, bus, checks)
        self._trimmed = design

    def _shrunk(self, design: Design, bus: str, checks: AcChecks) -> Design:
        """Bisects on the size of one generator, until what is left to gain is a small part of the gap allowed."""
        price = self._study.instance.bus(bus).mw_cost or 0.0
        low, high = self._study.committed.generation.get(bus, 0.0), design.generation[bus]
        for halving in range(_MOST_HALVINGS + 1):
            step = max(self._start.gap, 1e-4) * self._record.cost / 2
            if price * (high - low) <= step:
                break
            mw = (low + high) / 2 if halving else high - step / price  # most are as small as they can be already
            if self._works(smaller := replace(design, generation={**design.generation, bus: mw}), checks):
                design, high = smaller, mw
            else:
                low = mw
        return design

    def _works(self, design: Design, checks: AcChecks) -> bool:
        """For a design within the incumbent. No unproven row has a say."""
        check_deadline(self._effort.deadline)
        if design.cost(self._study.instance) < self._start.bound * (1 - 1e-9):
            return False
        freedoms = freedoms_of(self._study, design)
        if self._start.library.unmet(freedoms):
            return False
        doubtful = [one for one in checks.hardest_first if self._bench.witnesses.find(freedoms[one]) is None]
        return not checks.screen(freedoms, among=doubtful) and self._attempt(design, checks)


def without(design: Design, upgrade: Upgrade) -> Design:
    """A line that is not built takes its other upgrades with it."""
    return Design.of(
        one
        for one in design
        if (one.kind, one.id) != (upgrade.kind, upgrade.id)
        and not (upgrade.kind == "build" and one.kind != "generation" and one.id == upgrade.id)
    )
