"""The restoration of each of many storms by a few crews, with a design and with no upgrades, as a supervised job."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import pairwise

from orgdt.ac import ac_solver_name
from orgdt.checks.ladder import SharedLadder
from orgdt.grid.bills import Bills
from orgdt.grid.design import Design
from orgdt.grid.evaluation import RepairOrder
from orgdt.grid.instance import Scenario
from orgdt.grid.per_unit import highest_value
from orgdt.grid.plan import OperatedLoss, ScenarioLoss, StageLoss
from orgdt.grid.repairs import stages_of
from orgdt.grid.study import Study
from orgdt.jobs.scenario_results import hourly_loss, lasting
from orgdt.jobs.solve.ac_job import SolverChosen
from orgdt.runtime.clock import after, check_deadline, seconds_until
from orgdt.runtime.supervisor import Send
from orgdt.runtime.workers import Workers
from orgdt.search.restoration.outage import Outage
from orgdt.search.restoration.restoring import restore


@dataclass(frozen=True)
class StormRestored:
    losses: tuple[ScenarioLoss, ...]  # by design
    orders: tuple[RepairOrder, ...]


@dataclass(frozen=True)
class _Restoration:
    """Until it is known for how long the storm is counted, the order's two losses leave out what is `lasting`."""

    order: RepairOrder
    stages: list[tuple[float, StageLoss]]  # the hour at which each begins, and its loss an hour
    lasting: float  # dollars an hour
    end: float  # the hour by which everything is mended


@dataclass(frozen=True)
class CrewJob:
    """Sends `SolverChosen`, and then a `StormRestored` for each of the study's scenarios in turn."""

    study: Study  # for the least loss
    designs: tuple[Design, ...]
    crews: int
    workers: Workers
    deadline: float

    def __call__(self, send: Send) -> None:
        study, ladder, distinct = self.study, SharedLadder(self.study), _distinct(self.designs)
        scenarios, bills = study.instance.scenarios, [Bills(study).of(design).tolist() for design in distinct]
        send(SolverChosen(ac_solver_name()))

        def tasks() -> Iterator[tuple[None, tuple[object, ...]]]:
            for scenario in scenarios:
                for design in distinct:
                    check_deadline(self.deadline)
                    yield None, (ladder, design, scenario, self.crews, seconds_until(self.deadline))

        work = study.network.bus_count * len(study.stages) * len(distinct)
        with self.workers.open(work, most=min(len(scenarios) * len(distinct), 64)) as executor:
            answers = executor.run_in_order(_restore, tasks())
            for number, scenario in enumerate(scenarios):
                found = [next(answers)[1] for _ in distinct]
                spare = stages_of(study.instance, number)[-1]
                hours = max(spare.began + spare.hours, *(one.end for one in found))  # the same for every design
                places = list(map(distinct.index, self.designs))
                losses = tuple(_loss(scenario, found[at], hours, bills[at][number]) for at in places)
                send(StormRestored(losses, tuple(_order(found[at], hours) for at in places)))


def _distinct(designs: tuple[Design, ...]) -> list[Design]:
    return [design for number, design in enumerate(designs) if design not in designs[:number]]


def _restore(ladder: SharedLadder, design: Design, scenario: Scenario, crews: int, seconds: float) -> _Restoration:
    study = ladder.study
    outage = Outage.of(study, design, scenario, crews)
    found, dollars = restore(ladder, outage, after(seconds)), study.network.base_mva * highest_value(study.instance)
    order = RepairOrder(
        id=scenario.id,
        repairs=outage.timetable(found.order),
        lost_load=dollars * found.excess,
        lost_load_by_rating=dollars * found.excess_by_rating,
        estimated=not found.under_ac,
        tried_all=found.tried_all,
    )
    stages = [
        (moment.hour, hourly_loss(study, outage.freedom(moment.mended, moment.weather), operation))
        for moment, operation in found.stages
    ]
    return _Restoration(order, stages, dollars * found.lasting, outage.moments(found.order)[-1].hour)


def _order(found: _Restoration, hours: float) -> RepairOrder:
    order, usual = found.order, hours * found.lasting
    return replace(order, lost_load=order.lost_load + usual, lost_load_by_rating=order.lost_load_by_rating + usual)


def _loss(scenario: Scenario, found: _Restoration, hours: float, bill: float) -> ScenarioLoss:
    begun = [one for one in found.stages if one[0] < hours] or found.stages[:1]
    spans = pairwise([*(hour for hour, _ in begun), hours])
    stages = tuple(lasting(one, scenario.id, end - start) for (_, one), (start, end) in zip(begun, spans, strict=True))
    first = ScenarioLoss(**{one.name: getattr(stages[0], one.name) for one in fields(OperatedLoss)})
    loss, lost_mwh = bill + sum(one.loss for one in stages), sum(one.lost_mwh for one in stages)
    return replace(first, loss=loss, lost_mwh=lost_mwh, repair_cost=bill, stages=stages)
