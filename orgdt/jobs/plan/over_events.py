"""What a plan over events adds to one over stored scenarios: a sample before the search, and a test after it."""

import logging
import time
from collections.abc import Callable, Hashable, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Integral

import numpy as np

from orgdt.arrays import Floats
from orgdt.errors import InputError, OrgdtError, SolverError
from orgdt.grid.benefits import valued
from orgdt.grid.bills import Bills
from orgdt.grid.design import Design
from orgdt.grid.drawing import Hazard, Storm, check_seed
from orgdt.grid.instance import Instance
from orgdt.grid.per_unit import highest_value
from orgdt.grid.plan import Draws, Plan
from orgdt.grid.result import Stop
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.grid.validation import MAX_SCENARIOS, check_events
from orgdt.io.text import counted
from orgdt.jobs.operating_job import OperatingJob, StormOperated, storms_done
from orgdt.jobs.plan.fresh_test import fresh_test
from orgdt.jobs.plan.search_sample import SearchSample, default_size
from orgdt.jobs.scenario_results import lost_by_bus
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.jobs.solve.solving import KILL_GRACE
from orgdt.runtime.supervisor import Supervisor
from orgdt.runtime.workers import Workers

logger = logging.getLogger(__name__)

SEARCH_SHARE = 0.5  # of a time limit; the test gets whatever the search leaves

_MOST_FRESH, _LEAST_DRAWN = 10_000, 10
_BUSES_IN_HAND = 2_000_000  # of the AC points of the storms that are operated together


def checked_draws(
    instance: Instance, risk: Risk, events: bool, seed: int | None, sample: int | None, draw: int | None
) -> Draws | None:
    """None for a plan over the stored scenarios."""
    given = {name: one for name, one in {"seed": seed, "sample": sample, "draw": draw}.items() if one is not None}
    if not events:
        if given:
            raise InputError(f"--{next(iter(given))} has no effect on stored scenarios; give --events too")
        return None
    check_events(instance)
    risk.check_for_events()
    for name, figure in given.items():
        if not isinstance(figure, Integral):
            raise InputError(f"--{name} is {figure!r}; it must be a whole number")
        if name != "seed" and not _LEAST_DRAWN <= int(figure) <= MAX_SCENARIOS:
            raise InputError(f"--{name} is {figure:,}; it must lie between {_LEAST_DRAWN} and {MAX_SCENARIOS:,}")
    check_seed(seed or 0)
    if apart := sum(one.event is None for one in instance.scenarios):
        logger.warning("the drawn storms leave out the instance's %s of no event", counted(apart, "scenario"))
    return Draws(seed=int(seed or 0), sample=int(sample or default_size(instance)), most_fresh=int(draw or _MOST_FRESH))


def with_fresh_figures(
    plan: Plan, search: SearchSample, workers: Workers, deadline: float, on_progress: Callable[[int], None]
) -> Plan:
    """Its benefits are then those of the fresh storms. After a crash, the error's `plan` has the figures so far."""
    try:
        return _tested(plan, search, workers, deadline, on_progress)
    except KeyboardInterrupt:  # in the moments when no storm is being operated
        return replace(plan, fresh_stopped_by="interrupt")


def _tested(
    plan: Plan, search: SearchSample, workers: Workers, deadline: float, on_progress: Callable[[int], None]
) -> Plan:
    began, settings, hazard = time.monotonic(), plan.study, search.hazard
    assert settings.events is not None
    if plan.stopped_by == "interrupt" or not plan.points[0].operated:
        return replace(plan, fresh_stopped_by=plan.stopped_by)
    # Points that buy the same design are tested once.
    first = [[set(one.design) for one in plan.points].index(set(point.design)) for point in plan.points]
    distinct, columns = np.unique(first, return_inverse=True)
    points, risk = [plan.points[one] for one in distinct], Risk.of(settings.risk)
    study = replace(settings.applied_to(hazard.instance), model="qc").for_events().for_least_loss()
    designs, seen = tuple(one.design for one in points), search.with_losses(points)
    with closing(_Operator(study, hazard, designs, workers, deadline, on_progress)) as operator:
        tested = fresh_test(search, seen, risk, settings.events.seed, settings.events.most_fresh, operator.operate)
    if tested is not None:
        rates = dict(zip(hazard.instance.event_index, hazard.per_year.tolist(), strict=True))
        fresh = [tested.fresh(risk, design, rates) for design in range(len(designs))]
        figured = [replace(point, fresh=fresh[design]) for point, design in zip(plan.points, columns, strict=True)]
        plan = valued(replace(plan, points=tuple(figured)), *tested.yearly(columns))
    plan = replace(
        plan,
        seconds=round(plan.seconds + time.monotonic() - began, 3),
        fresh_stopped_by=operator.stopped_by,
        study=replace(settings, ac_solver=operator.ac_solver or settings.ac_solver),
    )
    if operator.error is not None:
        operator.error.plan = plan
        raise operator.error
    return plan


class _Operator:
    """Keeps only the losses of verified points, once for each kind of storm. Once stopped, it does no more."""

    def __init__(
        self,
        study: Study,
        hazard: Hazard,
        designs: tuple[Design, ...],
        workers: Workers,
        deadline: float,
        on_progress: Callable[[int], None],
    ) -> None:
        self._study, self._hazard, self._designs = study, hazard, designs
        self._workers, self._deadline, self._on_progress = workers, deadline, on_progress
        self._prices = study.network.worth * highest_value(study.instance)
        self._supervisor, self._known, self._done = Supervisor(), dict[Hashable, Floats](), 0
        self.stopped_by: Stop | None = None
        self.error: OrgdtError | None = None
        self.ac_solver: str | None = None

    def close(self) -> None:
        self._supervisor.close()

    def operate(self, storms: Sequence[Storm]) -> Floats:
        """For each storm, the dollars, MWh and bills that each design loses. Only the first, if it is stopped."""
        rows, kinds = list[Floats](), list(map(self._hazard.likeness, storms))

        def catch_up() -> None:
            while len(rows) < len(kinds) and kinds[len(rows)] in self._known:
                rows.append(self._known[kinds[len(rows)]])
            self._on_progress(self._done + len(rows))

        new = list({kind: storm for kind, storm in zip(kinds, storms, strict=True) if kind not in self._known}.values())
        size = max(_BUSES_IN_HAND // (self._study.network.bus_count * len(self._designs)), 1)
        try:
            catch_up()
            for start in range(0, len(new), size):
                if self.stopped_by is None:
                    self._run(new[start : start + size], catch_up)
        except KeyboardInterrupt:
            self.stopped_by = "interrupt"
        except OrgdtError as crash:
            self.stopped_by, self.error = "solver_error", crash
        except (MemoryError, OSError) as crash:
            cause = str(crash) or "out of memory"
            self.stopped_by, self.error = "solver_error", SolverError(f"the run could not go on: {cause}")
        self._done += len(rows)
        return np.reshape(rows, (-1, 3 * len(self._designs)))

    def _run(self, storms: list[Storm], on_storm: Callable[[], None]) -> None:
        scenarios = [replace(self._hazard.scenario(one, str(at)), event=None) for at, one in enumerate(storms)]
        instance = replace(self._study.instance, scenarios=tuple(scenarios), events=(), storm_paths=())
        study, hourly = replace(self._study, instance=instance), list[Floats]()
        bills = np.array(list(map(Bills(study).of, self._designs))).T
        totals = np.hstack((bills, 0 * bills, bills))

        def receive(message: SolverChosen | StormOperated) -> None:
            if isinstance(message, SolverChosen):
                self.ac_solver = message.name
                return
            stage, network = study.stages[len(hourly)], study.network.under(study.damage.conditions[len(hourly)])
            if message.like is None:
                lost = np.array([lost_by_bus(network, one) for one in message.operations])
                hourly.append(np.concatenate((lost @ self._prices, lost.sum(axis=1), np.zeros(len(lost)))))
            else:
                hourly.append(hourly[message.like])
            totals[stage.scenario] += stage.hours * hourly[-1]
            if storms_done(study, len(hourly)) > stage.scenario:
                self._known[self._hazard.likeness(storms[stage.scenario])] = totals[stage.scenario]
                on_storm()

        job = OperatingJob(study, self._designs, self._workers, self._deadline)
        stop = self._supervisor.run(job, receive, self._deadline + KILL_GRACE)
        self.stopped_by = stop if len(hourly) < len(study.stages) or stop == "interrupt" else None
