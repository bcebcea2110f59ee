"""The rows of the tables that tell what each storm does. `tables` declares their columns."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Bools
from orgdt.exporting.selection import Row, Selection
from orgdt.grid.instance import Bus, Line
from orgdt.grid.result import Shortfall
from orgdt.views.hazards import hazard_of
from orgdt.views.loads import Unserved
from orgdt.views.names import bus_name
from orgdt.views.storms import StormView

POINT_COLUMNS = {"vm": "voltage_pu", "va_deg": "angle_deg", "shunt_on": "shunt_on_share"} | {
    key: key for key in ("gen_mw", "gen_mvar", "served_mw", "served_mvar")
}


def scenarios(selection: Selection) -> Iterator[Row]:
    instance = selection.instance
    everywhere = np.ones(len(instance.buses), dtype=bool)
    for storm in selection.storms:
        figures = storm.judged.ac_figures if storm.judged else None
        yield {
            "scenario": storm.id,
            "event": storm.scenario.event,
            "verdict": getattr(storm.record, "verdict", None),
            "why_no_ac_point": storm.record.ac_reason,
            "meets_service_under_ac": figures.meets_service if figures else None,
            "serves_most": storm.serves_most if storm.unserved else None,
            "baseline_estimated": storm.without_estimated if storm.lost_without else None,
            "lines_hit": int(storm.hit.sum()),
            "lines_lost": int(storm.out.sum()),
            "buses_dark": int((~storm.topology.lit).sum()),
            "substations_flooded": len(storm.flooded),
            "times_per_year": None if selection.view.telling else instance.per_year(storm.scenario),
            "duration_hours": instance.hours(storm.scenario),
            "hazard": hazard_of(instance, storm.scenario),
            "load_factor": storm.scenario.load_factor,
            "plant_out_mw": float(storm.plant_out_mw.sum()),
            "frozen_mw": float(storm.frozen_mw.sum()),
            "bus_shortfall_mw": float(sum(figures.bus_shortfall.values())) if figures else None,
        } | _service(storm, everywhere, figures.shortfall if figures else None)


def scenario_zones(selection: Selection) -> Iterator[Row]:
    for storm in selection.storms:
        figures = storm.judged.ac_figures if storm.judged else None
        for zone, inside in selection.view.loads.zones.items():
            short = figures.zone_shortfall.get(zone, Shortfall.of((0, 0, 0, 0))) if figures else None
            yield {"scenario": storm.id, "zone": zone} | _service(storm, inside, short)


def _service(storm: StormView, among: Bools, short: Shortfall | None) -> Row:
    loads, row = storm.loads, Row()
    for prefix, group in (("", among), ("critical_", among & loads.critical)):
        row[f"{prefix}load_mw"] = load = float(loads.mw[group].sum())
        if storm.unserved:
            row[f"{prefix}served_mw"] = load - float(storm.unserved.mw[group].sum())
        for side, lost in (("", storm.lost), ("baseline_", storm.lost_without)):
            row[f"{side}{prefix}lost_mw"] = float(lost.mw[group].sum()) if lost else None
    if short is not None:
        row["shortfall_mw"] = short.critical_mw + short.other_mw
        row["shortfall_mvar"] = short.critical_mvar + short.other_mvar
    return row


def scenario_buses(selection: Selection) -> Iterator[Row]:
    buses = selection.instance.buses
    loads_at = cache(lambda scale: [bus_load(bus, scale) for bus in buses])

    def by_bus(lost: Unserved | None) -> list[float | None]:
        return list(lost.mw.tolist()) if lost else [None] * len(buses)

    for storm in selection.detailed:
        states = np.select([storm.wet, ~storm.topology.lit], ["flooded", "dark"], "lit").tolist()
        columns = {"state": states, "lost_mw": by_bus(storm.lost), "baseline_lost_mw": by_bus(storm.lost_without)}
        columns |= {"plant_out_mw": storm.plant_out_mw.tolist(), "frozen_mw": storm.frozen_mw.tolist()}
        figures = storm.judged.ac_figures if storm.judged else None
        for index, (bus, load, state) in enumerate(zip(buses, loads_at(storm.loads.scale), states, strict=True)):
            row = load | {"scenario": storm.id} | {name: values[index] for name, values in columns.items()}
            if figures is not None and bus.min_served:
                row["shortfall_mw"] = figures.bus_shortfall.get(bus.id, 0.0)
            if storm.point is not None:
                at = storm.point.buses[bus.id]
                row |= {column: getattr(at, key) for key, column in POINT_COLUMNS.items()}
            yield row if state == "lit" else row | {"voltage_pu": None, "angle_deg": None}


def scenario_lines(selection: Selection) -> Iterator[Row]:
    rated = np.isfinite(selection.view.study.network.rating)
    for storm in selection.detailed:
        columns: dict[str, NDArray[Any]] = {
            "state": _line_states(storm),
            "hit": storm.hit,
            "facts_on": storm.topology.compensated,
        }
        if storm.point is not None:
            start, end = storm.flows
            columns |= {"from_mw": start.real, "from_mvar": start.imag, "to_mw": end.real, "to_mvar": end.imag}
            columns["loading_pct"] = np.where(rated, np.nan_to_num(storm.loading_pct), np.array(None))
        listed = {name: values.tolist() for name, values in columns.items()}
        for index, line in selection.lines:
            row = {"scenario": storm.id, **line_ends(selection, line)} | {
                name: values[index] for name, values in listed.items()
            }
            if row["hit"] and not storm.destroyed[index]:
                row["needs_grade"] = storm.scenario.needs.get(line.id, selection.instance.grades[0])
            if storm.point is not None:
                row["phase_shift_deg"] = storm.point.phase_shift_deg.get(line.id, 0.0)
            yield row


def _line_states(storm: StormView) -> NDArray[np.str_]:
    """On, or else the first cause that keeps it off."""
    states = {
        "on": storm.topology.on,
        "destroyed": storm.destroyed,
        "damaged": storm.out,
        "flooded": ~storm.usable,
        "opened": storm.opened,
    }
    return np.select(list(states.values()), list(states), "dark")


def scenario_links(selection: Selection) -> Iterator[Row]:
    for storm in selection.detailed:
        for link, mw in zip(selection.instance.links, storm.link_mw.tolist(), strict=True):
            row: Row = {"scenario": storm.id, "link": link.id, "from_bus": link.from_bus, "to_bus": link.to_bus}
            if storm.point is not None:
                row |= {"sent_mw": mw, "received_mw": (1 - link.loss) * mw}
            yield row | {"max_mw": link.max_mw}


def scenario_substations(selection: Selection) -> Iterator[Row]:
    """Only those for which the scenario gives a depth."""
    for storm in selection.detailed:
        for name, depth in storm.scenario.flood_m.items():
            yield {
                "scenario": storm.id,
                "substation": name,
                "flooded": name in storm.flooded,
                "depth_m": depth,
                "withstands_m": selection.instance.substation(name).withstands_m,
                "barrier_m": selection.view.design.protect.get(name),
            }


def line_ends(selection: Selection, line: Line) -> Row:
    return {"line": line.id, "from_bus": line.from_bus, "to_bus": line.to_bus, "name": selection.line_names[line.id]}


def bus_load(bus: Bus, scale: float) -> Row:
    row: Row = {"bus": bus.id, "name": bus_name(bus), "critical": bus.critical}
    return row | {"load_mw": scale * bus.load_mw, "load_mvar": scale * bus.load_mvar}
