"""The plants at each bus: their fuels from a table, and the price of guarding them."""

from collections.abc import Sequence

from orgdt.errors import InputError
from orgdt.grid.kinds import KINDS
from orgdt.importing.draft import Draft, DraftBus
from orgdt.importing.lookup import Lookup
from orgdt.io.cases.fuels import plain_fuel
from orgdt.io.tables.columns import PLANT_UPGRADES
from orgdt.io.tables.reader import Table

_ROUNDING = 1.001  # by which a table's capacities may exceed the case's


def add_fuels(lookup: Lookup, tables: Sequence[Table]) -> None:
    """A bus's rows replace the case's fuels there. A row with no capacity takes what the other rows leave."""
    draft, given = lookup.draft, dict[str, dict[str, float]]()
    rows = [row for table in tables for row in table.rows if "fuel" in row.values]
    for row in sorted(rows, key=lambda row: "fuel_mw" not in row.values):
        if (bus := draft.buses.get(lookup.bus_id(row, "bus"))) is None:
            continue
        fuels, fuel = given.setdefault(bus.id, {}), plain_fuel(row.values["fuel"])
        capacity, taken = bus.values["gen_max_mw"], sum(fuels.values())
        bus.fuels, left = fuels, max(capacity - taken, 0.0)
        if not capacity:
            draft.notes.warn("skipped the fuels of buses with no generation in service", bus.id)
            continue
        if row.values.get("fuel_mw", 0) < 0:
            raise row.fault("a fuel's capacity cannot be negative")
        if "fuel_mw" not in row.values and not left and fuel not in fuels:
            raise row.fault(f"bus {bus.id} has several fuels, so give the capacity of each under fuel_mw")
        if taken + (mw := row.values.get("fuel_mw", left)) > _ROUNDING * capacity:
            raise row.fault(f"the fuels of bus {bus.id} come to {taken + mw:,g} MW, and it has only {capacity:,g} MW")
        if fuel and min(mw, left):
            fuels[fuel] = fuels.get(fuel, 0.0) + min(mw, left)


def plant_costs(draft: Draft, bus: DraftBus) -> dict[str, float]:
    """There is no default price, so these are on offer only where a row or a setting gives one."""
    values, costs = bus.values, {}
    for kind in PLANT_UPGRADES:
        key, what = f"{kind}_cost", KINDS[kind].in_prose
        a_mw = draft.settings.get(f"{key}_per_mw")
        if not values.get(kind, key in values or (a_mw is not None and values["gen_max_mw"])):
            continue
        if not values["gen_max_mw"]:
            draft.notes.warn(f"{what} is not offered at the buses with no generation in service", bus.id)
        elif key not in values and a_mw is None:
            raise InputError(f"{what} is on offer at bus {bus.id}, but has no price; give {key}, or set {key}_per_mw")
        elif values["gen_min_mvar"] > 0 or values["gen_max_mvar"] < 0:
            # Every proof rests on a guard never hurting, and a plant that must make reactive power can.
            draft.notes.correct(f"{what} is not offered where the reactive range leaves out 0, at buses", bus.id)
        elif key in values:
            costs[key] = values[key]
        else:
            costs[key] = a_mw * values["gen_max_mw"]
            draft.notes.assume(f"{what} costs ${a_mw:,.10g} for each MW at a bus, as the settings say")
    return costs
