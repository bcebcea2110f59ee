"""A file that was edited may name what its instance lacks. These checks come before any view of it."""

from collections.abc import Iterable

from orgdt.errors import InputError
from orgdt.grid.benefits import check_horizon
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.grid.plan import Plan, ScenarioLoss
from orgdt.grid.result import Result, ScenarioResult


def checked_instance(subject: Result | Evaluation | Plan) -> Instance:
    """The subject's own copy of its instance, once all that it names has been found there."""
    instance, kind = subject.instance, type(subject).__name__.lower()
    if instance is None:
        raise InputError(f"the {kind} has no copy of its instance, so there is no grid to show; run it again")
    if isinstance(subject, Plan):
        _check_plan(subject, instance)
        return instance
    if subject.design is not None:
        subject.design.cost(instance)  # refuses what the instance does not offer
    _check_storms(subject.scenarios, instance)
    if isinstance(subject, Evaluation) and (losses := subject.losses):
        _check_storms((*losses.scenarios, *losses.baseline_scenarios), instance, "losses: ")
    if subject.survival:
        unknown = {one.line for one in subject.survival.lines} - instance.line_index.keys()
        if unknown:
            raise InputError(f"survival: the instance has no line {min(unknown)!r}")
    return instance


def _check_plan(plan: Plan, instance: Instance) -> None:
    if not plan.points:
        raise InputError("the plan has no points")
    check_horizon(plan.study.years, plan.study.discount, plan.study.upkeep)
    if (years := len(plan.study.yearly)) and years != len(plan.points) - 1:
        raise InputError(f"the programme has money for {years:,} years, but points for {len(plan.points) - 1:,}")
    for point in plan.points:
        where = f"the point for a budget of {point.budget:,.15g}: "
        point.design.cost(instance)
        if point.build_order and {step.upgrade for step in point.build_order} != set(point.design):
            raise InputError(f"{where}its order of building does not list the upgrades of its design")
        unwritten = plan.stopped_by is not None and not point.scenarios
        if not unwritten and [one.id for one in point.scenarios] != [one.id for one in instance.scenarios]:
            raise InputError(f"{where}its scenarios are not the instance's")
        _check_storms(point.scenarios, instance, where)


def _check_storms(records: Iterable[ScenarioResult | ScenarioLoss], instance: Instance, where: str = "") -> None:
    known = {
        "scenario": {one.id for one in instance.scenarios},
        "line": set(instance.line_index),
        "bus": set(instance.bus_index),
        "DC link": {one.id for one in instance.links},
        "zone": {one.id for one in instance.zones},
    }
    for record in records:
        for kind, names in _named(record).items():
            if unknown := set(names) - known[kind]:
                raise InputError(f"{where}scenario {record.id!r}: the instance has no {kind} {min(unknown)!r}")
        if record.ac is not None and record.ac.buses.keys() != known["bus"]:
            raise InputError(f"{where}scenario {record.id!r}: the buses of its AC point are not the instance's")


def _named(record: ScenarioResult | ScenarioLoss) -> dict[str, list[str]]:
    point = record.ac
    named = {
        "scenario": [record.id],
        "line": [*record.lines_on, *record.facts_on, *(point.phase_shift_deg if point else ())],
        "bus": [*record.dark, *getattr(record, "lost_mw", ())],
        "DC link": list(point.link_mw if point else ()),
    }
    if isinstance(record, ScenarioResult):
        named["zone"] = [*record.zone_shortfall, *(record.ac_figures.zone_shortfall if record.ac_figures else ())]
        named["bus"] += [*record.bus_shortfall, *(record.ac_figures.bus_shortfall if record.ac_figures else ())]
        if (supply := record.supply) is not None:
            named["bus"] += [*supply.lost_mw, *(supply.lost_mw_without or ())]
    else:
        named["bus"] += [name for stage in record.stages for name in stage.lost_mw]
    return named
