"""The sections that pages share. Each is what the template of the same name shows."""

from dataclasses import replace
from typing import Any

from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.grid.result import Result
from orgdt.io.text import counted, listing
from orgdt.report import charts, tables
from orgdt.report.document import Store
from orgdt.report.maps.contents import Map, designs_map, scenario_map
from orgdt.report.maps.layout import Layout
from orgdt.report.outages import outage_table
from orgdt.report.scenario_facts import scenario_facts
from orgdt.views.names import called
from orgdt.views.storms import DesignView
from orgdt.views.supply import compares, supply_caveats, supply_sentence, worst_first
from orgdt.views.upgrades import upgrade_rows, upgrades_csv
from orgdt.views.wording import megawatts


def scope(instance: Instance, drawn: bool = False) -> str:
    counts = {
        "bus": len(instance.buses),
        "line": sum(line.build_cost is None for line in instance.lines),
        "DC link": len(instance.links),
        "substation": len(instance.substations),
        "zone": len(instance.zones),
        "storm scenario": len(instance.scenarios) * (not drawn),
        "event": len(instance.events) * drawn,
    }
    return " · ".join(counted(count, noun) for noun, count in counts.items() if count)


def keep_map(store: Store, drawn: Map) -> Map:
    store.keep(drawn.plot)
    store.maps[drawn.plot.name] = drawn.data
    return drawn


class Sections:
    """Of one design in its storms. A `prefix` keeps their names apart from another's on the same page."""

    def __init__(self, store: Store, view: DesignView) -> None:
        self._store, self._view, self._instance = store, view, view.instance
        self._layout = Layout.of(self._instance, view.exists)

    def design(self, subject: Result | Evaluation, prefix: str = "") -> dict[str, Any]:
        view = self._view if subject.design is not None else self._view.bare
        rows = sorted(upgrade_rows(subject, view), key=lambda row: -row.purchase.cost)
        file, name, designs = f"{prefix}upgrades.csv", f"{prefix}map", [("", view)]
        self._store.downloads[file] = upgrades_csv(rows)
        return {
            "table": tables.upgrade_table(rows, self._instance, file, name),
            "map": keep_map(self._store, designs_map(name, self._layout, designs)),
            "small": self._layout.small,
            "beside": self._layout.small and not view.hazards.several,  # their column leaves no room
        }

    def scenarios(self, prefix: str = "") -> dict[str, Any] | None:
        view, name = self._view, f"{prefix}scenario"
        if not view.storms:
            return None
        first = worst_first(view)[0]
        self._store.pickers[name] = list(map(scenario_facts, view.storms))
        makers = (tables.zone_table, tables.substation_table, tables.plant_table, tables.line_table, tables.link_table)
        made = [tables.scenario_table(view), *(make(view) for make in makers if not view.telling)]
        return {
            "map": keep_map(self._store, scenario_map(name, self._layout, view, first)),
            "tables": [replace(table, map=name) for table in made if table is not None],
            "small": self._layout.small,
            "has_bare": any(view.design),
        }

    def supply(self, prefix: str = "") -> dict[str, Any]:
        view = self._view
        return {
            "sentence": supply_sentence(view),
            "caveats": supply_caveats(view),
            "compared": compares(view),
            "plots": self._store.keep(charts.load_served(f"{prefix}served", view)),
            "table": outage_table(
                view, ("With the design", "Without it") if compares(view) else ("Loses load",), f"{prefix}scenario"
            ),
        }

    def service_levels(self) -> dict[str, str]:
        network, facts = self._view.study.network, {}
        for name, (real, reactive) in (("Critical load", network.service[:2]), ("Other load", network.service[2:4])):
            facts[name] = (
                f"{megawatts(real.demand * network.base_mva)} at {counted(len(real.buses), 'bus')}. Every scenario "
                f"must serve {100 * real.share:g}% of the real and {100 * reactive.share:g}% of the reactive demand."
                if real.demand or reactive.demand
                else "None"
            )
        if self._instance.zones:
            facts["Zones"] = "Each zone must also meet its own service levels, where it has any."
        if floors := [bus for bus in self._instance.buses if bus.min_served]:
            shares = (f"{100 * bus.min_served:g}% at {called(self._instance, 'bus', bus.id)}" for bus in floors)
            facts["Single buses"] = f"Every scenario must also serve these shares of real load: {listing(shares)}."
        return facts
