"""Points out what is sound but odd in a new study, and may not be what its author meant."""

import logging

import networkx as nx

from orgdt.grid.instance import Instance, Scenario
from orgdt.importing.prices import how_far_off
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)


def review(instance: Instance) -> None:
    _review_islands(instance)
    if comparison := how_far_off(instance):
        logger.info("%s", comparison)
    if not any(bus.load_mw > 0 or bus.load_mvar > 0 for bus in instance.buses):
        logger.warning("the study has no load, so it needs no upgrade")
    elif not any(bus.critical for bus in instance.buses):
        share = 100 * instance.service.other_p
        logger.info("assumed: no bus is critical, so a storm need leave only %g%% of the load served", share)
    if any(instance.water(one) for one in instance.scenarios) and not any(one.barriers for one in instance.substations):
        logger.warning("water reaches some substations, and no barrier is on offer; a table of barriers offers them")
    priced = {grade for line in instance.lines for grade in line.grade_costs}
    if unpriced := [grade for grade in instance.grades[1:] if grade not in priced]:
        logger.warning("no line is offered these grades; a cost_per_mile offers one on all: %s", listing(unpriced))
    first_with: dict[tuple[frozenset[object], ...], str] = {}
    repeats = [
        f"{scenario.id} (as {first})"
        for scenario in instance.scenarios
        if (first := first_with.setdefault(_harm(scenario), scenario.id)) != scenario.id
    ]
    if repeats:
        logger.info("these scenarios repeat an earlier one, and are kept: %s", listing(repeats))
    if undamaged := [scenario.id for scenario in instance.scenarios if not any(_harm(scenario))]:
        logger.info("these scenarios damage nothing, and test the intact grid: %s", listing(undamaged))


def _harm(scenario: Scenario) -> tuple[frozenset[object], ...]:
    by_asset = (scenario.flood_m, scenario.needs, scenario.out_mw, scenario.frozen_mw)
    return (
        *map(frozenset, (scenario.damaged, scenario.destroyed, {scenario.load_factor} - {1})),
        *(frozenset(one.items()) for one in (*by_asset, scenario.line_repairs, scenario.substation_repairs)),
    )


def _review_islands(instance: Instance) -> None:
    graph = nx.empty_graph(instance.bus_index)
    graph.add_edges_from((line.from_bus, line.to_bus) for line in instance.lines if line.build_cost is None)
    graph.add_edges_from((link.from_bus, link.to_bus) for link in instance.links)
    islands = sorted(nx.connected_components(graph), key=len, reverse=True)
    if len(islands) == 1:
        return
    described = []
    for island in islands:
        buses = [instance.bus(name) for name in sorted(island, key=instance.bus_index.__getitem__)]
        load, capacity = sum(bus.load_mw for bus in buses), sum(bus.gen_max_mw for bus in buses)
        short = f", {load:g} MW of load and only {capacity:g} MW of generation" if load > capacity else ""
        described.append(f"that of bus {buses[0].id} ({counted(len(buses), 'bus')}{short})")
    logger.warning("the grid is in %d islands, and all are kept: %s", len(islands), listing(described))
