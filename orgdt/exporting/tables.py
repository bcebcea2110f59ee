"""The tidy tables. Each is a function that yields its rows, under a declaration of its columns.

A column's name ends in its unit. A figure that is not known is None, never 0.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.exporting import loss_tables
from orgdt.exporting.outcome import Cell, Operated, Outcome, Row, judged_point
from orgdt.grid.instance import Bus, Line
from orgdt.grid.result import Shortfall

TABLES_VERSION = 1

Rows = Callable[[Outcome], Iterable[Row]]

_NOTES = (
    "The figures of a scenario are those of one operating point under exact AC. They are blank where none was found "
    "or asked for.",
    "Loads are those of the study, after its load scale. Totals leave out negative loads.",
)
_SERVICE_NOTE = "A point needs only to meet the service levels, so it may serve less load than the grid could."
_POINT_COLUMNS = {"vm": "voltage_pu", "va_deg": "angle_deg", "shunt_on": "shunt_on_share"} | {
    key: key for key in ("gen_mw", "gen_mvar", "served_mw", "served_mvar")
}
_SERVICE = "load_mw served_mw critical_load_mw critical_served_mw shortfall_mw shortfall_mvar"


@dataclass(frozen=True)
class Table:
    columns: dict[str, type]  # none are declared where they depend on the run
    rows: Rows
    count: Callable[[Outcome], int] | None  # of its rows, where they can be too many to make
    applies: Callable[[Outcome], bool]  # to this kind of run

    def header(self, outcome: Outcome) -> list[str]:
        return list(self.columns) or [column for row in self.rows(outcome) for column in row]

    def cells(self, outcome: Outcome) -> Iterator[list[Cell]]:
        header = self.header(outcome)
        return ([_without_noise(column, row.get(column)) for column in header] for row in self.rows(outcome))


def _without_noise(column: str, value: Cell) -> Cell:
    """Power is given to the watt, so that a solver's 1e-9 reads as 0."""
    return round(value, 6) + 0.0 if isinstance(value, float) and column.endswith(("_mw", "_mvar")) else value


TABLES: dict[str, Table] = {}


def chosen_tables(
    outcome: Outcome, names: str | Iterable[str] | None, default: Iterable[str] = TABLES
) -> dict[str, Table]:
    offered = [name for name, table in TABLES.items() if table.applies(outcome)]
    listed = [names] if isinstance(names, str) else list(names or (name for name in default if name in offered))
    for name in listed:
        if name not in offered:
            fault = "this kind of run has no table" if name in TABLES else "unknown table"
            raise InputError(f"{fault} {name!r}; choose from {', '.join(offered)}")
    return {name: TABLES[name] for name in listed}


def _table(
    text: str = "",
    flags: str = "",
    counts: str = "",
    figures: str = "",
    each: Callable[[Outcome], int] | None = None,
    applies: Callable[[Outcome], bool] = lambda _: True,
) -> Callable[[Rows], Rows]:
    """Declares the columns by type. `each` is the number of rows in each scenario."""

    def register(rows: Rows) -> Rows:
        kinds = ((text, str), (flags, bool), (counts, int), (figures, float))
        columns: dict[str, type] = {name: kind for names, kind in kinds for name in names.split()}
        count = None if each is None else lambda outcome: each(outcome) * len(outcome.scenarios)
        TABLES[rows.__name__] = Table(columns, rows, count, applies)
        return rows

    return register


@_table()
def summary(outcome: Outcome) -> Iterator[Row]:
    yield {"study": outcome.instance.name, **outcome.summary, "format_version": TABLES_VERSION}


@_table("note")
def notes(outcome: Outcome) -> Iterator[Row]:
    service = [_SERVICE_NOTE] * (outcome.plan is None)
    sentences = (_NOTES[0], *service, *_NOTES[1:], *loss_tables.notes(outcome), *outcome.instance.assumptions)
    return ({"note": sentence} for sentence in sentences)


_table(
    "status risk defaults",
    "best_net_benefit",
    "upgrades",
    "budget_usd cost_usd loss_usd bound_usd gap_pct yearly_avoided_mwh yearly_avoided_usd last_dollar_yearly_ratio "
    "present_value_usd net_benefit_usd benefit_cost_ratio",
    applies=lambda outcome: outcome.plan is not None,
)(loss_tables.curve)
_table(
    "kind line bus substation risk defaults",
    counts="step",
    figures="cost_usd avoids_usd loss_after_usd",
    applies=lambda outcome: outcome.plan is not None,
)(loss_tables.build_order)
_table(
    "risk figure defaults",
    counts="scenarios",
    figures="estimate_usd low_usd high_usd confidence_pct",
    applies=lambda outcome: outcome.losses is not None,
)(loss_tables.loss_estimates)
_table(
    "scenario",
    figures="times_per_year duration_hours loss_usd lost_mwh baseline_loss_usd baseline_lost_mwh",
    applies=lambda outcome: outcome.plan is not None or outcome.losses is not None,
)(loss_tables.scenario_losses)


@_table(
    "kind line bus substation from_bus to_bus",
    "committed",
    "scenarios_that_need_it",
    "cost_usd length_miles capacity_mw height_m",
)
def upgrades(outcome: Outcome) -> Iterator[Row]:
    needs = {(reason.upgrade.kind, reason.upgrade.id): len(reason.needed_by) for reason in outcome.reasons}
    committed = {(one.kind, one.id) for one in outcome.committed}
    for one in outcome.design:
        row: Row = {"kind": one.kind, "cost_usd": one.cost(outcome.instance)}
        row |= {"committed": (one.kind, one.id) in committed, "scenarios_that_need_it": needs.get((one.kind, one.id))}
        if one.kind == "generation":
            yield row | {"bus": one.id, "capacity_mw": one.mw}
        elif one.kind == "protect":
            yield row | {"substation": one.id, "height_m": one.height_m}
        else:
            line = outcome.instance.line(one.id)
            yield row | _named(line) | {"length_miles": line.length_miles}


@_table(
    "scenario verdict why_no_ac_point",
    "meets_service_under_ac",
    "lines_hit lines_lost buses_dark substations_flooded",
    f"times_per_year duration_hours {_SERVICE}",
)
def scenarios(outcome: Outcome) -> Iterator[Row]:
    instance = outcome.instance
    for operated in outcome.scenarios:
        storm, point = outcome.storms[operated.id], judged_point(operated)
        hit = set(storm.lines_hit).intersection(line.id for line in outcome.lines)
        yield {
            "scenario": operated.id,
            "verdict": getattr(operated, "verdict", None),
            "why_no_ac_point": operated.ac_reason,
            "meets_service_under_ac": point.meets_service if point else None,
            "lines_hit": len(hit),
            "lines_lost": len(hit - (set(outcome.design.harden) - set(storm.destroyed))),
            "buses_dark": len(operated.dark),
            "substations_flooded": len(outcome.flooded(operated)),
            "times_per_year": instance.per_year(storm),
            "duration_hours": instance.hours(storm),
        } | _service(outcome, operated, instance.buses, point.shortfall if point else None)


@_table(
    "bus substation zone",
    "critical",
    "",
    "latitude_deg longitude_deg x_miles y_miles load_mw load_mvar gen_max_mw new_gen_mw",
)
def buses(outcome: Outcome) -> Iterator[Row]:
    for bus in outcome.instance.buses:
        yield _load(outcome, bus) | {
            "substation": bus.substation,
            "zone": bus.zone,
            "latitude_deg": bus.latitude,
            "longitude_deg": bus.longitude,
            "x_miles": bus.x,
            "y_miles": bus.y,
            "gen_max_mw": bus.gen_max_mw,
            "new_gen_mw": outcome.design.generation.get(bus.id, 0.0),
        }


@_table("line from_bus to_bus", "new hardened", "scenarios_that_hit_it", "length_miles rating_mva")
def lines(outcome: Outcome) -> Iterator[Row]:
    hardened, hits = set(outcome.design.harden), [set(outcome.storms[one.id].lines_hit) for one in outcome.scenarios]
    for line in outcome.lines:
        yield _named(line) | {
            "new": line.build_cost is not None,
            "hardened": line.id in hardened,
            "scenarios_that_hit_it": sum(line.id in hit for hit in hits),
            "length_miles": line.length_miles,
            "rating_mva": line.rating_mva,
        }


@_table(
    "scenario bus state",
    "critical",
    figures=f"load_mw load_mvar {' '.join(_POINT_COLUMNS.values())}",
    each=lambda outcome: len(outcome.instance.buses),
)
def scenario_buses(outcome: Outcome) -> Iterator[Row]:
    for operated in outcome.scenarios:
        dark, flooded = set(operated.dark), outcome.flooded(operated)
        for bus in outcome.instance.buses:
            state = "flooded" if bus.substation in flooded else "dark" if bus.id in dark else "lit"
            row: Row = {"scenario": operated.id, "state": state} | _load(outcome, bus)
            if operated.ac is not None:
                row |= {column: getattr(operated.ac.buses[bus.id], key) for key, column in _POINT_COLUMNS.items()}
            yield row if state == "lit" else row | {"voltage_pu": None, "angle_deg": None}


@_table(
    "scenario line from_bus to_bus state",
    "hit facts_on",
    figures="from_mw from_mvar to_mw to_mvar loading_pct phase_shift_deg",
    each=lambda outcome: len(outcome.lines),
)
def scenario_lines(outcome: Outcome) -> Iterator[Row]:
    for operated in outcome.scenarios:
        storm, flows = outcome.storms[operated.id], outcome.flows(operated)
        hit, compensated = set(storm.lines_hit), set(operated.facts_on)
        for line, state in _line_states(outcome, operated):
            row: Row = {"scenario": operated.id, "state": state, **_named(line)}
            row |= {"hit": line.id in hit, "facts_on": line.id in compensated}
            if operated.ac is not None:
                start, end = flows.get(line.id, (0j, 0j))
                row |= {"from_mw": start.real, "from_mvar": start.imag, "to_mw": end.real, "to_mvar": end.imag}
                row["loading_pct"] = 100 * max(abs(start), abs(end)) / line.rating_mva if line.rating_mva else None
                row["phase_shift_deg"] = operated.ac.phase_shift_deg.get(line.id, 0.0)
            yield row


@_table(
    "scenario link from_bus to_bus",
    figures="max_mw sent_mw received_mw",
    each=lambda outcome: len(outcome.instance.links),
)
def scenario_links(outcome: Outcome) -> Iterator[Row]:
    for operated in outcome.scenarios:
        for link in outcome.instance.links:
            row: Row = {"scenario": operated.id, "link": link.id, "from_bus": link.from_bus, "to_bus": link.to_bus}
            if operated.ac is not None:
                row["sent_mw"] = mw = operated.ac.link_mw.get(link.id, 0.0)
                row["received_mw"] = (1 - link.loss) * mw
            yield row | {"max_mw": link.max_mw}


@_table("scenario substation", "flooded", figures="depth_m withstands_m barrier_m")
def scenario_substations(outcome: Outcome) -> Iterator[Row]:
    """Only those for which the scenario gives a depth."""
    for operated in outcome.scenarios:
        flooded = outcome.flooded(operated)
        for name, depth in outcome.storms[operated.id].flood_m.items():
            yield {
                "scenario": operated.id,
                "substation": name,
                "flooded": name in flooded,
                "depth_m": depth,
                "withstands_m": outcome.instance.substation(name).withstands_m,
                "barrier_m": outcome.design.protect.get(name),
            }


@_table("scenario zone", figures=_SERVICE, each=lambda outcome: len(outcome.instance.zones))
def scenario_zones(outcome: Outcome) -> Iterator[Row]:
    members = {
        zone.id: [bus for bus in outcome.instance.buses if bus.zone == zone.id] for zone in outcome.instance.zones
    }
    for operated in outcome.scenarios:
        for zone, inside in members.items():
            point = judged_point(operated)
            short = point.zone_shortfall.get(zone, Shortfall.of((0, 0, 0, 0))) if point else None
            yield {"scenario": operated.id, "zone": zone} | _service(outcome, operated, inside, short)


def _named(line: Line) -> Row:
    return {"line": line.id, "from_bus": line.from_bus, "to_bus": line.to_bus}


def _load(outcome: Outcome, bus: Bus) -> Row:
    scale = outcome.load_scale
    return {"bus": bus.id, "critical": bus.critical, "load_mw": scale * bus.load_mw, "load_mvar": scale * bus.load_mvar}


def _service(outcome: Outcome, operated: Operated, among: Iterable[Bus], short: Shortfall | None) -> Row:
    loads, row = [bus for bus in among if bus.load_mw > 0], Row()
    for prefix, group in (("", loads), ("critical_", [bus for bus in loads if bus.critical])):
        row[f"{prefix}load_mw"] = outcome.load_scale * sum(bus.load_mw for bus in group)
        if operated.ac is not None:
            row[f"{prefix}served_mw"] = float(sum(operated.ac.buses[bus.id].served_mw for bus in group))
    if short is not None:
        row |= {
            "shortfall_mw": short.critical_mw + short.other_mw,
            "shortfall_mvar": short.critical_mvar + short.other_mvar,
        }
    return row


def _line_states(outcome: Outcome, operated: Operated) -> Iterator[tuple[Line, str]]:
    """On, or else the first cause that keeps it off."""
    storm, flooded = outcome.storms[operated.id], outcome.flooded(operated)
    on, dark, destroyed = set(operated.lines_on), set(operated.dark), set(storm.destroyed)
    damaged = set(storm.damaged) - set(outcome.design.harden)
    for line in outcome.lines:
        ends = (line.from_bus, line.to_bus)
        states = {
            "on": line.id in on,
            "destroyed": line.id in destroyed,
            "damaged": line.id in damaged,
            "flooded": any(outcome.instance.bus(end).substation in flooded for end in ends),
            "dark": dark.issuperset(ends),
        }
        yield line, next((state for state, holds in states.items() if holds), "opened")
