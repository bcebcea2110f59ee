"""Takes a design apart, each time selling the purchase that avoids least for its price."""

from collections.abc import Callable, Iterator

from orgdt import tuning
from orgdt.grid.design import Design, Upgrade, project_cost
from orgdt.grid.instance import Instance
from orgdt.grid.study import Study

_UNKNOWN = -1.0


def optional_purchases(study: Study, design: Design) -> list[Upgrade]:
    committed = {one.place for one in study.committed}
    return [one for one in design.purchases(study.instance) if one.place not in committed]


def sold_in_turn(
    study: Study, design: Design, risk: float, risk_of: Callable[[Design], float], avoids: dict[Upgrade, float]
) -> Iterator[tuple[Upgrade, Design, float]]:
    """Yields each purchase as it goes, with what is left and its risk. `avoids` is what any are known to avoid now."""
    instance, fresh = study.instance, set(avoids)
    worth = {one: avoids.get(one, _UNKNOWN) for one in optional_purchases(study, design)}
    prices = {one: max(project_cost(one, instance), 1e-9) for one in worth}
    buses = {one: _buses(one, instance) for one in worth}
    while worth:
        fitted = {one.id for one in design if one.on_line and one.kind != "build"}
        lone = (one for one in worth if one.kind != "build" or fitted.isdisjoint(_lines(one, instance)))
        least = min(lone, key=lambda one: worth[one] / prices[one])
        without = risk_of(smaller := design.without(least, instance))
        if least not in fresh:
            worth[least] = max(without - risk, 0.0)
            fresh.add(least)
            continue
        design, risk, fresh = smaller, without, set()
        del worth[least]
        yield least, design, risk
        # What an upgrade avoids seldom falls when another goes, unless the two work together.
        worth |= {one: _UNKNOWN for one in worth if len(worth) <= tuning.FEW_UPGRADES or buses[one] & buses[least]}


def _lines(upgrade: Upgrade, instance: Instance) -> list[str]:
    return [one.id for one in upgrade.with_its_project(instance)]


def _buses(upgrade: Upgrade, instance: Instance) -> set[str]:
    if upgrade.on_line:
        return {end for line in map(instance.line, _lines(upgrade, instance)) for end in (line.from_bus, line.to_bus)}
    return (
        {bus.id for bus in instance.buses if bus.substation == upgrade.id}
        if upgrade.kind == "protect"
        else {upgrade.id}
    )
