"""The tables of the events and the lines that still defeat a design. An empty one is left out."""

from orgdt.grid.design import Upgrade
from orgdt.grid.survival import Survival
from orgdt.report.listing import Column, Listing, Row
from orgdt.report.tables import figure_columns, upgrade_row
from orgdt.views.storms import DesignView
from orgdt.views.survival import CULPRITS_NOTE
from orgdt.views.wording import money


def defeat_tables(survival: Survival, view: DesignView, map_name: str | None) -> list[Listing]:
    return [table for table in (_event_table(survival), _line_table(survival, view, map_name)) if table.rows]


def _event_table(survival: Survival) -> Listing:
    rows = [
        Row([one.event, f"{one.tested:,}", f"{one.tested - one.passed:,}"], {2: "mark bad"})
        for one in survival.events
        if one.passed < one.tested
    ]
    columns = [Column("Event", "prose"), *figure_columns("Storms drawn", "Not survived")]
    note = "Each event is drawn in proportion to how often it comes. Those with the most defeats come first."
    return Listing("Events that still defeat the design", columns, rows, note)


def _line_table(survival: Survival, view: DesignView, map_name: str | None) -> Listing:
    rows = []
    for one in survival.lines:
        price = view.instance.line(one.line).harden_cost
        offer = "Hardened" if one.line in view.design.harden else "Not on offer" if price is None else money(price)
        cells = [one.line, f"{one.out:,}", f"{one.defeats:,}", f"{one.by_chance:,.1f}", "Yes" if one.clear else "No"]
        rows.append(upgrade_row(view.instance, [*cells, offer], Upgrade("harden", one.line), marked=False))
    figures = figure_columns("Out in", "Not survived", "Expected by chance", "Beyond luck", "Hardening")
    return Listing("Lines whose loss goes with defeat", [Column("Line"), *figures], rows, CULPRITS_NOTE, map=map_name)
