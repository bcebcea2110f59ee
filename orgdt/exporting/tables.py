"""The tidy tables. Each is a function that yields its rows, under a declaration of its columns.

A column's name ends in its unit. A figure that is not known is None, never 0.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.exporting import loss_tables, restoration_tables, storm_tables
from orgdt.exporting.selection import Cell, Row, Selection
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.result import Result
from orgdt.views.answers import evaluation_answer, result_answer
from orgdt.views.hazards import ADDRESSES_NOTE, hazard_of
from orgdt.views.names import line_kv
from orgdt.views.purchases import PROJECTS_NOTE, grade_of, purchases
from orgdt.views.supply import critical_outages, supply_caveats
from orgdt.views.survival import CULPRITS_NOTE, survival_note
from orgdt.views.targets import TARGET_NOTE, bound_sentence
from orgdt.views.upgrades import UpgradeRow, reasons_note, upgrade_rows

TABLES_VERSION = 2

Rows = Callable[[Selection], Iterable[Row]]

_NOTES = (
    "The figures of a scenario are those of one operating point under exact AC. They are blank where none was found "
    "or asked for.",
    "Loads are after the study's load scale, and in a storm after its own factor too. Totals leave out negative loads.",
    "A baseline figure is of the same storm with no upgrades, or in a plan with only those that are committed.",
)
_SERVICE = "load_mw served_mw critical_load_mw critical_served_mw shortfall_mw shortfall_mvar"
_SERVICE += " lost_mw critical_lost_mw baseline_lost_mw baseline_critical_lost_mw"


@dataclass(frozen=True)
class TidyTable:
    columns: dict[str, type]  # none are declared where they depend on the run
    rows: Rows
    count: Callable[[Selection], int] | None  # of its rows, where they can be too many to make
    applies: Callable[[Selection], bool]  # to this kind of run

    def header(self, selection: Selection) -> list[str]:
        return list(self.columns) or [column for row in self.rows(selection) for column in row]

    def cells(self, selection: Selection) -> Iterator[list[Cell]]:
        """Power is given to the watt, so that a solver's 1e-9 reads as 0."""
        header = self.header(selection)
        powers = [at for at, column in enumerate(header) if column.endswith(("_mw", "_mvar"))]
        for row in self.rows(selection):
            cells = list(map(row.get, header))
            for at in powers:
                if isinstance(value := cells[at], float):
                    cells[at] = round(value, 6) + 0.0
            yield cells


TABLES: dict[str, TidyTable] = {}


def chosen_tables(
    selection: Selection, names: str | Iterable[str] | None, default: Iterable[str] = TABLES
) -> dict[str, TidyTable]:
    offered = [name for name, table in TABLES.items() if table.applies(selection)]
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
    count: Callable[[Selection], int] | None = None,
    applies: Callable[[Selection], bool] = lambda _: True,
    later: dict[str, type] | None = None,
) -> Callable[[Rows], Rows]:
    """Declares the columns by type. The `later` ones come last, so that the others keep their places."""

    def register(rows: Rows) -> Rows:
        TABLES[rows.__name__] = TidyTable(_columns(text, flags, counts, figures) | (later or {}), rows, count, applies)
        return rows

    return register


def _columns(text: str = "", flags: str = "", counts: str = "", figures: str = "") -> dict[str, type]:
    kinds = ((text, str), (flags, bool), (counts, int), (figures, float))
    return {name: kind for names, kind in kinds for name in names.split()}


_NAME, _HAZARD = _columns("name"), _columns("hazard")
_PURCHASE = _columns("name grade project hazards", figures="nominal_kv")


@_table()
def summary(selection: Selection) -> Iterator[Row]:
    yield {"study": selection.instance.name, **selection.summary, "format_version": TABLES_VERSION}


@_table("note")
def notes(selection: Selection) -> Iterator[Row]:
    view, found = selection.view, list[str | None]()
    if isinstance(selection.subject, Evaluation):
        answer = evaluation_answer(selection.subject, selection.instance)
        found += [answer.sentence, *answer.warnings]
    elif isinstance(result := selection.subject, Result) and selection.instance.events:
        answer = result_answer(result, selection.instance)
        found += [
            answer.sentence,
            *answer.warnings,
            bound_sentence(result, selection.instance),
            TARGET_NOTE * view.telling,
        ]
    if survival := selection.survival:
        found += [survival_note(survival), CULPRITS_NOTE * bool(survival.lines)]
    if selection.points is None:
        found += [critical_outages(view), *supply_caveats(view), reasons_note(_upgrade_rows(selection))]
    else:
        found.append(ADDRESSES_NOTE * view.hazards.several)
    found.append(PROJECTS_NOTE * any(one.project for one in purchases(view.design, view.instance)))
    if len(selection.detailed) < len(selection.storms):
        found.append(
            f"Buses, lines, links and substations are listed for {len(selection.detailed):,} telling scenarios of the "
            f"{len(selection.storms):,}."
        )
    found += restoration_tables.notes(selection)
    sentences = (*filter(None, found), *_NOTES, *loss_tables.notes(selection), *selection.instance.assumptions)
    return ({"note": sentence} for sentence in sentences)


@_table(
    "event",
    counts="storms_tested storms_passed",
    applies=lambda one: bool(one.survival and one.survival.events),
    later=_HAZARD,
)
def event_survival(selection: Selection) -> Iterator[Row]:
    assert selection.survival is not None
    for one in selection.survival.events:
        yield {
            "event": one.event,
            "hazard": hazard_of(selection.instance, one.event),
            "storms_tested": one.tested,
            "storms_passed": one.passed,
        }


@_table(
    "line from_bus to_bus",
    "beyond_luck",
    "storms_out storms_not_survived",
    "storms_expected_by_chance",
    applies=lambda one: bool(one.survival and one.survival.events),
    later=_NAME,
)
def defeating_lines(selection: Selection) -> Iterator[Row]:
    assert selection.survival is not None
    for one in selection.survival.lines:
        row: Row = {"storms_out": one.out, "storms_not_survived": one.defeats, "beyond_luck": one.clear}
        yield (
            storm_tables.line_ends(selection, selection.instance.line(one.line))
            | row
            | {"storms_expected_by_chance": one.by_chance}
        )


_table(
    "status risk defaults",
    "best_net_benefit",
    "upgrades",
    "budget_usd cost_usd loss_usd bound_usd gap_pct yearly_avoided_mwh yearly_avoided_usd last_dollar_yearly_ratio "
    "present_value_usd net_benefit_usd benefit_cost_ratio repeats_budget_usd",
    applies=lambda selection: selection.points is not None,
    later=_columns(figures="yearly_avoided_repairs_usd"),
)(loss_tables.curve)
_table(
    counts="year purchases",
    figures="money_usd spent_usd left_over_usd budget_usd cost_usd loss_usd bound_usd gap_pct yearly_avoided_usd",
    applies=lambda selection: selection.points is not None and selection.points.yearly,
    later=_columns("buys risk defaults"),
)(loss_tables.programme)
_table(
    "risk defaults",
    counts="fresh_storms",
    figures="budget_usd cost_usd fresh_loss_usd fresh_low_usd fresh_high_usd fresh_avoided_usd fresh_avoided_low_usd "
    "fresh_avoided_high_usd confidence_pct",
    applies=lambda selection: bool(selection.point and selection.point.fresh),
)(loss_tables.fresh_curve)
_table(
    "kind line bus substation risk defaults",
    counts="step",
    figures="cost_usd avoids_usd loss_after_usd",
    applies=lambda selection: selection.points is not None,
    later=_columns(counts="year") | _PURCHASE | _columns(figures="capacity_mw height_m"),
)(loss_tables.build_order)
_table(
    "risk figure defaults",
    counts="scenarios",
    figures="estimate_usd low_usd high_usd confidence_pct",
    applies=lambda selection: selection.losses is not None,
)(loss_tables.loss_estimates)
_table(
    "event figure defaults",
    counts="storms_tested",
    figures="times_per_year estimate_usd low_usd high_usd confidence_pct",
    applies=lambda selection: bool(selection.event_losses),
    later=_HAZARD,
)(loss_tables.event_losses)
_table(
    "hazard defaults",
    figures="times_per_year baseline_usd loss_usd avoided_usd",
    applies=lambda selection: bool(selection.hazard_losses),
)(loss_tables.hazard_losses)
_table(
    "scenario",
    figures="times_per_year duration_hours loss_usd lost_mwh baseline_loss_usd baseline_lost_mwh",
    applies=lambda selection: selection.points is not None or selection.losses is not None,
    later=_columns("hazard", figures="outage_hours repairs_usd baseline_repairs_usd"),
)(loss_tables.scenario_losses)
_table(
    "scenario customers_note",
    "baseline order_gain_estimated",
    figures="customers_out customer_minutes restored_90_days restored_99_days most_lost_mw lost_mwh repair_usd "
    "order_gain_usd",
    applies=lambda selection: restoration_tables.restoration_of(selection) is not None,
)(restoration_tables.restoration)
_table(
    "scenario customers_note",
    "baseline",
    figures="from_hours to_hours lost_mw customers_out",
    applies=lambda selection: restoration_tables.restoration_of(selection) is not None,
)(restoration_tables.restoration_curve)
_table(
    "scenario line substation",
    "baseline",
    "crew",
    "from_hours to_hours",
    applies=lambda selection: bool(selection.losses and selection.losses.orders),
)(restoration_tables.repair_order)
_table(
    "defaults",
    "breaks_even",
    figures="storm_rate_ratio lost_load_value_ratio lost_mwh_usd present_lost_load_usd present_repairs_usd "
    "present_cost_usd benefit_cost_ratio",
    applies=lambda selection: restoration_tables.worth_of(selection) is not None,
)(restoration_tables.sensitivity)


def _upgrade_rows(selection: Selection) -> list[UpgradeRow]:
    return upgrade_rows(selection.subject, selection.view)


@_table(
    "kind line bus substation from_bus to_bus why",
    "committed",
    "scenarios_that_need_it scenarios_unsettled scenarios_estimated_to_need_it",
    "cost_usd length_miles capacity_mw height_m estimated_short_mw",
    later=_PURCHASE,
)
def upgrades(selection: Selection) -> Iterator[Row]:
    for listed in _upgrade_rows(selection):
        row: Row = {"committed": listed.committed, "why": listed.why or None}
        row |= {"scenarios_that_need_it": listed.needed_in, "scenarios_unsettled": listed.unsettled_in}
        row |= {"scenarios_estimated_to_need_it": listed.estimated_in, "estimated_short_mw": listed.estimated_short_mw}
        for one, place in zip(
            listed.purchase.costs, loss_tables.purchase_rows(listed.purchase, listed.hazards), strict=True
        ):
            if one.on_line:
                line = selection.instance.line(one.id)
                place |= storm_tables.line_ends(selection, line) | {"length_miles": line.length_miles}
            yield row | place


_table(
    "scenario verdict why_no_ac_point event",
    "meets_service_under_ac serves_most baseline_estimated",
    "lines_hit lines_lost buses_dark substations_flooded",
    f"times_per_year duration_hours {_SERVICE}",
    later=_columns("hazard", figures="load_factor plant_out_mw frozen_mw bus_shortfall_mw"),
)(storm_tables.scenarios)


@_table(
    "bus substation zone",
    "critical",
    "",
    "latitude_deg longitude_deg x_miles y_miles load_mw load_mvar gen_max_mw new_gen_mw",
    later=_columns("name", figures="nominal_kv min_served_pct customers lost_mwh_usd"),
)
def buses(selection: Selection) -> Iterator[Row]:
    for bus in selection.instance.buses:
        yield storm_tables.bus_load(bus, selection.view.study.load_scale) | {
            "substation": bus.substation,
            "zone": bus.zone,
            "latitude_deg": bus.latitude,
            "longitude_deg": bus.longitude,
            "x_miles": bus.x,
            "y_miles": bus.y,
            "gen_max_mw": bus.gen_max_mw,
            "new_gen_mw": selection.view.design.generation.get(bus.id, 0.0),
            "nominal_kv": bus.kv,
            "min_served_pct": 100 * bus.min_served,
            "customers": bus.customers,
            "lost_mwh_usd": selection.instance.value_at(bus),
        }


@_table(
    "line from_bus to_bus",
    "new hardened",
    "scenarios_that_hit_it",
    "length_miles rating_mva",
    later=_columns("name grade project corridor", figures="nominal_kv"),
)
def lines(selection: Selection) -> Iterator[Row]:
    hardened, hits = (
        {one.id: grade_of(one, selection.instance) for one in selection.view.design.of_kind("harden")},
        Counter(name for storm in selection.storms for name in storm.scenario.lines_hit),
    )
    for _, line in selection.lines:
        yield storm_tables.line_ends(selection, line) | {
            "new": line.build_cost is not None,
            "hardened": line.id in hardened,
            "scenarios_that_hit_it": None if selection.view.telling else hits[line.id],
            "length_miles": line.length_miles,
            "rating_mva": line.rating_mva,
            "grade": hardened.get(line.id),
            "project": line.project,
            "corridor": line.corridor,
            "nominal_kv": line_kv(selection.instance, line),
        }


_table(
    "scenario bus state",
    "critical",
    figures=f"load_mw load_mvar {' '.join(storm_tables.POINT_COLUMNS.values())} lost_mw baseline_lost_mw",
    count=lambda selection: len(selection.instance.buses) * len(selection.detailed),
    later=_columns("name", figures="plant_out_mw frozen_mw shortfall_mw"),
)(storm_tables.scenario_buses)
_table(
    "scenario line from_bus to_bus state",
    "hit facts_on",
    figures="from_mw from_mvar to_mw to_mvar loading_pct phase_shift_deg",
    count=lambda selection: len(selection.lines) * len(selection.detailed),
    later=_columns("name needs_grade"),
)(storm_tables.scenario_lines)
_table(
    "scenario link from_bus to_bus",
    figures="max_mw sent_mw received_mw",
    count=lambda selection: len(selection.instance.links) * len(selection.detailed),
)(storm_tables.scenario_links)
_table("scenario substation", "flooded", figures="depth_m withstands_m barrier_m")(storm_tables.scenario_substations)
_table(
    "scenario zone",
    figures=_SERVICE,
    count=lambda selection: len(selection.instance.zones) * len(selection.storms),
)(storm_tables.scenario_zones)
