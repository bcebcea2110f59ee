"""Repairs: those that a drawn storm needs, and the stages into which they cut an outage."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.grid.instance import Event, Instance, Repair, Scenario


@dataclass(frozen=True)
class Stage:
    """A span of one scenario's outage in which nothing is mended."""

    scenario: int
    began: float
    hours: float  # its length


def has_repairs(scenario: Scenario) -> bool:
    return bool(scenario.line_repairs or scenario.substation_repairs)


def repair_hours(instance: Instance, scenario: Scenario, repairs: Mapping[str, Repair], name: str) -> float:
    repair = repairs.get(name)
    return instance.hours(scenario) if repair is None or repair.hours is None else repair.hours


def stages_of(instance: Instance, number: int) -> list[Stage]:
    """With crews to spare. Nothing is mended before the first, which may have no length."""
    scenario = instance.scenarios[number]
    repairs = (*scenario.line_repairs.values(), *scenario.substation_repairs.values())
    ends = sorted({instance.hours(scenario), *(one.hours for one in repairs if one.hours is not None)})
    return [Stage(number, began, end - began) for began, end in zip([0.0, *ends], ends, strict=False)]


def still_out(instance: Instance, scenario: Scenario, hour: float) -> Scenario:
    """What is left of a storm just after that hour, with crews to spare."""
    lines = {one for one in scenario.lines_hit if repair_hours(instance, scenario, scenario.line_repairs, one) > hour}
    repairs = scenario.substation_repairs
    yards = {one for one in scenario.flood_m if repair_hours(instance, scenario, repairs, one) > hour}
    return with_only(scenario, lines, yards, weather=hour < instance.hours(scenario))


def with_only(scenario: Scenario, lines: Container[str], substations: Container[str], *, weather: bool) -> Scenario:
    """The rest are mended. Without its `weather`, the plants and the load are as usual."""
    left = replace(
        scenario,
        damaged=tuple(one for one in scenario.damaged if one in lines),
        destroyed=tuple(one for one in scenario.destroyed if one in lines),
        needs={one: grade for one, grade in scenario.needs.items() if one in lines},
        flood_m={one: depth for one, depth in scenario.flood_m.items() if one in substations},
        line_repairs={},
        substation_repairs={},
    )
    return left if weather else replace(left, out_mw={}, frozen_mw={}, load_factor=1.0)


def drawn_repairs(instance: Instance, event: Event, lines: Ints, chances: Floats, luck: Floats) -> dict[str, Repair]:
    """Of the damaged `lines`, each of whose `luck` fell below its chance. A line with no rates has no repair listed."""
    records, ladder, repairs = [instance.lines[one] for one in lines], event.repair_ladder, {}
    if not event.repair_rates:
        return {}
    towers = np.array([line.towers or 1 for line in records], dtype=int)
    for line, fallen in zip(records, towers_fallen(towers, chances, luck).tolist(), strict=True):
        if (rates := event.repair_rates.get(line.structure or "", event.repair_rates.get(""))) is not None:
            hours = rates.hours + rates.hours_a_tower * fallen
            hours = next((step for step in ladder if step >= hours), ladder[-1]) if ladder else hours
            repairs[line.id] = Repair(hours=hours, cost=rates.cost + rates.cost_a_tower * fallen)
    return repairs


def towers_fallen(towers: Ints, chances: Floats, luck: Floats) -> Ints:
    """A line's towers are taken to fall independently, with one chance that gives the line's own.

    At least k fall where the luck is below the chance of that, so a line that fails loses at least one.
    """
    from scipy.special import bdtrc  # SciPy is slow to import

    each, fallen = 1 - (1 - chances) ** (1 / towers), np.ones(len(towers), dtype=int)
    while (more := (fallen < towers) & (luck < bdtrc(fallen, towers, each))).any():
        fallen += more
    return fallen
