"""Restoration, customers and the break-even value of lost load, for standard output."""

from rich.table import Table

from orgdt.cli.terminal import new_table
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.io.text import counted
from orgdt.views import restoration_words as words
from orgdt.views.estimates import loss_defaults
from orgdt.views.names import called
from orgdt.views.points import Points
from orgdt.views.restoration import Restoration
from orgdt.views.wording import assuming, money, rounded_money
from orgdt.views.worth import HELD, Worth

Section = list[Table | str]

_MOST_STORMS, _MOST_REPAIRS = 5, 12


def plan_sections(points: Points, number: int) -> list[Section]:
    restoration, lead = Restoration.of_point(points, number), f", at the point for {money(points[number].budget)}"
    return [_worths(points), _restoration(restoration, lead, points.defaults)]


def evaluation_sections(evaluation: Evaluation, instance: Instance) -> list[Section]:
    restoration, defaults = Restoration.of_evaluation(evaluation), loss_defaults(evaluation.losses, instance)
    worth = Worth.of_evaluation(evaluation, instance)
    pays: Section = [] if worth is None else [f"{assuming(worth.sentence[:-1], defaults)}. {HELD}"]
    return [pays, _restoration(restoration, "", defaults), _order(restoration)]


def _worths(points: Points) -> Section:
    new = (number for number in range(len(points)) if points.is_new(number) or points.plan.programme)
    worths = {number: worth for number in new if (worth := Worth.of_point(points, number))}
    if not worths:
        return []
    table = new_table("Budget", "Lost load avoided", "Repairs avoided", "Cost", "Breaks even at", text_columns=0)
    for number, one in worths.items():
        amounts = map(rounded_money, (one.lost_load, one.repairs, one.cost))
        table.add_row(money(points[number].budget), *amounts, one.break_even_text())
    title = f"The value of lost load at which it pays, {next(iter(worths.values())).horizon}"
    return [f"{points.assuming(title)}:", table, HELD]


def _restoration(restoration: Restoration | None, lead: str, defaults: str | None) -> Section:
    if restoration is None:
        return []
    table, storms = new_table("Storm", "With", *words.headers(restoration), text_columns=2), restoration.storms
    for storm in storms[:_MOST_STORMS]:
        for case, curve in restoration.cases(storm):
            table.add_row(storm.id, case, *words.cells(restoration, storm, curve))
    if len(storms) > _MOST_STORMS:
        table.caption = f"The costliest {_MOST_STORMS} of {len(storms):,}; orgdt report and orgdt export show them all."
    notes = words.figures_note(restoration), words.yearly_sentence(restoration, defaults)
    return [f"{words.title(restoration)}{lead}:", table, *filter(None, (*notes, words.order_sentence(restoration)))]


def _order(restoration: Restoration | None) -> Section:
    if restoration is None or (order := restoration.storms[0].own.order) is None or not order.repairs:
        return []
    table = new_table("Repair", "Crew", "From hour", "To hour")
    for one in order.repairs[:_MOST_REPAIRS]:
        name = called(restoration.instance, one.asset, one.id)
        table.add_row(name, str(one.crew), f"{one.start:,g}", f"{one.end:,g}")
    if len(order.repairs) > _MOST_REPAIRS:
        table.caption = f"and {counted(len(order.repairs) - _MOST_REPAIRS, 'more repair')}; --out writes them all"
    return [f"The order of repairs in {order.id}, with the design:", table]
