"""The part of `orgdt scenarios` that prints what a planner would check of a flood."""

import logging

from orgdt.cli.terminal import new_console, new_table
from orgdt.grid.instance import Instance, Scenario, Substation
from orgdt.hazard.floods.flood import Flood
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

_DEEPEST = 5


def print_flood(instance: Instance, flood: Flood) -> None:
    water = instance.water(Scenario(id="flood", damaged=(), flood_m=dict(flood.depths_m)))
    buses = [bus for bus in instance.buses if bus.substation in water]
    loads = [bus for bus in buses if bus.load_mw > 0]
    load, critical = sum(bus.load_mw for bus in loads), sum(bus.load_mw for bus in loads if bus.critical)
    console, facts = new_console(), new_table("", "", text_columns=2)
    facts.show_header = False
    facts.add_row("Flood", flood.source)
    facts.add_row(
        "Wet substations", f"{sum(depth > 0 for depth in flood.depths_m.values()):,} of {len(instance.substations):,}"
    )
    facts.add_row("Flooded with no barrier", f"{len(water):,}, where the water is deeper than they withstand")
    facts.add_row("Load there", f"{load:,.0f} MW, of which {critical:,.0f} is critical")
    facts.add_row("Generation there", f"{sum(bus.gen_max_mw for bus in buses):,.0f} MW")
    if lost := [name for name, depth in water.items() if _cheapest_barrier(instance.substation(name), depth) is None]:
        facts.add_row("No barrier is high enough", listing(lost))
    console.print(facts)
    console.print()
    if not water:
        logger.warning("this flood reaches no substation")
        return
    deepest = new_table("Deepest substation", "Depth, m", "Withstands, m", "Cheapest barrier that holds")
    for name in sorted(water, key=water.__getitem__, reverse=True)[:_DEEPEST]:
        substation = instance.substation(name)
        barrier = _cheapest_barrier(substation, water[name]) or "none"
        deepest.add_row(name, f"{water[name]:.2f}", f"{substation.withstands_m:.2f}", barrier)
    console.print(deepest)
    console.print()


def _cheapest_barrier(substation: Substation, depth: float) -> str | None:
    offers = [(one.cost, one.height_m) for one in substation.barriers if one.height_m >= depth]
    return "{1:g} m, ${0:,.0f}".format(*min(offers)) if offers else None
