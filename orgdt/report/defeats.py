"""The tables of the events and the lines that still defeat a design. An empty one is left out."""

from orgdt.grid.design import UPGRADES, Upgrade, project_cost
from orgdt.grid.offers import Offers
from orgdt.grid.survival import Survival
from orgdt.report.listing import Column, Listing, Row
from orgdt.report.tables import figure_columns, upgrade_row
from orgdt.views.hazards import survival_by_hazard
from orgdt.views.names import called
from orgdt.views.purchases import size_text
from orgdt.views.storms import DesignView
from orgdt.views.survival import CULPRITS_NOTE
from orgdt.views.wording import money


def defeat_tables(survival: Survival, view: DesignView, map_name: str | None) -> list[Listing]:
    tables = (_hazard_table(survival, view), _event_table(survival), _line_table(survival, view, map_name))
    return [table for table in tables if table.rows]


def _hazard_table(survival: Survival, view: DesignView) -> Listing:
    rows = [
        Row([hazard, f"{tested:,}", f"{tested - passed:,}"], {2: "mark bad"} if passed < tested else {})
        for hazard, (tested, passed) in survival_by_hazard(survival, view.instance).items()
    ]
    return Listing("The storms, by hazard", [Column("Hazard"), *figure_columns("Storms drawn", "Not survived")], rows)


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
    instance, offers, rows = view.instance, Offers(view.instance, UPGRADES, ()), []
    for one in survival.lines:
        cells = [called(instance, "line", one.line, noun=False), f"{one.out:,}", f"{one.defeats:,}"]
        cells += [f"{one.by_chance:,.1f}", "Yes" if one.clear else "No", _hardening(one.line, view, offers)]
        rows.append(upgrade_row(instance, cells, [Upgrade("harden", one.line)], marked=False))
    figures = figure_columns("Out in", "Not survived", "Expected by chance", "Beyond luck", "Hardening")
    return Listing("Lines whose loss goes with defeat", [Column("Line"), *figures], rows, CULPRITS_NOTE, map=map_name)


def _hardening(line: str, view: DesignView, offers: Offers) -> str:
    """What the line has, or else the least price, which is that of its whole project."""
    if held := next((one for one in view.design.of_kind("harden") if one.id == line), None):
        return ", ".join(filter(None, ("Hardened", size_text(held, view.instance))))
    if not (ladder := offers.ladders.get(("harden", line))):
        return "Not on offer"
    whole = " for its project" * (len(ladder[0].with_its_project(view.instance)) > 1)
    return "From " * (len(ladder) > 1) + money(project_cost(ladder[0], view.instance)) + whole
