"""What an instance takes for granted: what it records, its unit prices, and where its storms came from."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from orgdt.grid.design import LINE_UPGRADES, Upgrade, offered_upgrades
from orgdt.grid.instance import Instance
from orgdt.importing.defaults import PAPER_SETTINGS
from orgdt.io.tables.units import KNOT
from orgdt.io.text import counted
from orgdt.report.listing import Column, Listing, Row
from orgdt.views.wording import KINDS, joined, metres, money

_PAPER_HARDENING = PAPER_SETTINGS["unit costs"]["harden_cost_per_mile"]
_LEAST_MILES = 1.0  # a shorter line, or a transformer, may be priced as this long
_SAME_PRICE = 0.01  # lengths are rounded, so prices a mile that are this near are one price
_LEAST_PLACEHOLDER_SHARE = 0.25  # of the lines; fewer may have the paper's price by chance
_MOST_HEIGHTS, _MOST_STORMS, _MOST_REMARKS = 6, 8, 2
_SHORT = ", under a mile or of no known length"
_LONGEST_HIGHLIGHT = 220  # characters
_CURVE = re.compile(r"\bthe [^,]{1,80} curve \([^)]*\)")  # as `orgdt scenarios` records it
_MENTIONS = {
    "build": "new line",
    "harden": "can be hardened",
    "switch": "switch",
    "facts": "FACTS",
    "pst": "phase shifter",
    "generation": "new generation",
}


@dataclass(frozen=True)
class Assumptions:
    name: str
    recorded: tuple[str, ...]
    placeholder: str | None  # a warning, where hardening has the paper's price
    prices: Listing
    storms: list[str]
    highlights: list[str]  # the sentences that stand beside the answer

    @classmethod
    def of(cls, instance: Instance, in_play: Iterable[Upgrade] | None = None, drawn: bool = False) -> "Assumptions":
        """Only the upgrades `in_play` are priced; by default, all that are on offer. `drawn` storms are the events'."""
        upgrades = offered_upgrades(instance) if in_play is None else list(in_play)
        columns = [Column("Upgrade"), Column("Price", "prose"), Column("For", "figure")]
        prices = Listing("Unit prices", columns, [Row(cells) for cells in _prices(instance, upgrades)], printed=None)
        highlights = _highlights(instance, upgrades, prices.rows)
        storms = list(_events(instance) if drawn else _storms(instance))
        return cls(instance.name, instance.assumptions, _placeholder(instance, upgrades), prices, storms, highlights)


def _highlights(instance: Instance, upgrades: list[Upgrade], prices: list[Row]) -> list[str]:
    """What the answer turns on: the prices in play, how towers fail, and then what is invented."""
    first = [f"{row.cells[0]}: {row.cells[1]}." for row in prices if not row.cells[0].endswith(_SHORT)]
    sentences = [" ".join(first or (f"{row.cells[0]}: {row.cells[1]}." for row in prices))] * bool(prices)
    if curves := dict.fromkeys(found for one in instance.assumptions for found in _CURVE.findall(one)):
        sentences.append(f"Towers fail by {joined(curves)}.")
    kinds = {one.kind for one in upgrades}
    absent = [words for kind, words in _MENTIONS.items() if kind not in kinds]
    # A recorded list of prices may hold some that are not in play, so only its remark on them stays.
    remarks = (f"{one.partition(':')[0]}." if "$" in one and "invent" in one else one for one in instance.assumptions)
    short = [one for one in remarks if len(one) <= _LONGEST_HIGHLIGHT and "$" not in one]
    relevant = [one for one in short if not any(words in one for words in absent)]
    return sentences + sorted(relevant, key=lambda one: "invent" not in one.lower())[:_MOST_REMARKS]


def _lines(instance: Instance, upgrades: list[Upgrade], kind: str) -> list[tuple[float, float]]:
    """The miles and the price of each."""
    return [(instance.line(one.id).length_miles or 0.0, one.cost(instance)) for one in upgrades if one.kind == kind]


def _a_mile(lines: list[tuple[float, float]]) -> list[float]:
    return [cost / miles for miles, cost in lines if miles >= _LEAST_MILES]


def _placeholder(instance: Instance, upgrades: list[Upgrade]) -> str | None:
    prices = _a_mile(_lines(instance, upgrades, "harden"))
    count = sum(math.isclose(price, _PAPER_HARDENING, rel_tol=_SAME_PRICE) for price in prices)
    if not count or count < _LEAST_PLACEHOLDER_SHARE * len(prices):
        return None
    where = "" if count == len(prices) else f" on {count:,} of the {len(prices):,} lines priced by the mile"
    return (
        f"Hardening is priced at {money(_PAPER_HARDENING)} a mile{where}. That is a placeholder from the paper that "
        "orgdt follows, and not a real price: put in your own before you rely on the cost or the choice of upgrades."
    )


def _price(prices: Sequence[float], unit: str) -> str:
    if max(prices) <= (1 + 2 * _SAME_PRICE) * min(prices):
        return f"{'' if money(min(prices)) == money(max(prices)) else 'about '}{money(median(prices))} {unit}"
    return f"{money(min(prices))} to {money(max(prices))} {unit} (median {money(median(prices))})"


def _prices(instance: Instance, upgrades: list[Upgrade]) -> Iterator[list[str]]:
    for kind in LINE_UPGRADES:
        priced = _lines(instance, upgrades, kind)
        by_length = _a_mile(priced) if kind in ("build", "harden") else []
        if by_length:
            yield [KINDS[kind], _price(by_length, "a mile"), counted(len(by_length), "line")]
        if each := [cost for miles, cost in priced if not by_length or miles < _LEAST_MILES]:
            short = _SHORT if by_length else ""
            yield [KINDS[kind] + short, _price(each, "each"), counted(len(each), "line")]
    if sites := [instance.bus(one.id) for one in upgrades if one.kind == "generation"]:
        site, size = [bus.site_cost or 0.0 for bus in sites], [bus.mw_cost or 0.0 for bus in sites]
        yield [KINDS["generation"], f"{_price(site, 'a site')}, and {_price(size, 'a MW')}", counted(len(sites), "bus")]
    heights = defaultdict(list)
    for one in upgrades:
        if one.kind == "protect":
            heights[one.height_m].append(one.cost(instance))
    if len(heights) > _MOST_HEIGHTS:
        costs = [cost for some in heights.values() for cost in some]
        span = f"{metres(min(heights))} to {metres(max(heights))}"
        yield [f"{KINDS['protect']}, {span}", _price(costs, "each"), counted(len(costs), "barrier")]
    else:
        for height, costs in sorted(heights.items()):
            yield [f"{KINDS['protect']}, {metres(height)}", _price(costs, "each"), counted(len(costs), "substation")]


def _events(instance: Instance) -> Iterator[str]:
    events = sorted(instance.events, key=instance.per_year, reverse=True)
    for event in events[:_MOST_STORMS]:
        rate = f"{instance.per_year(event):.3g} a year{' (a default)' * (event.per_year is None)}"
        yield f"{event.id}: {rate}, and it can damage {counted(len(event.chances), 'line')}."
    if rarer := events[_MOST_STORMS:]:
        yield f"{counted(len(rarer), 'other event')}: {sum(map(instance.per_year, rarer)):.3g} a year in all."


def _storms(instance: Instance) -> Iterator[str]:
    untraced = {scenario.id for scenario in instance.scenarios}
    paths = [(path, count) for path in instance.storm_paths if (count := len(untraced.intersection(path.scenarios)))]
    for path, count in paths[:_MOST_STORMS]:
        knots = max(path.wind_ms, default=0.0) / KNOT
        yield f"{counted(count, 'scenario')} from the track of {path.name}, with winds up to {knots:.0f} knots."
    if others := paths[_MOST_STORMS:]:
        yield f"{counted(sum(count for _, count in others), 'scenario')} from {counted(len(others), 'other track')}."
    untraced.difference_update(*(path.scenarios for path, _ in paths))
    if untraced:
        origin = "Their origin is known only as far as the recorded assumptions give it"
        origin = origin if instance.assumptions else "The instance does not record where they came from"
        yield f"{counted(len(untraced), 'scenario')} with no recorded hurricane track. {origin}."
    if not instance.scenarios:
        yield "The instance has no scenarios."
        return
    hit = [len(scenario.lines_hit) for scenario in instance.scenarios]
    destroyed = [len(scenario.destroyed) for scenario in instance.scenarios]
    reached = [len(instance.water(scenario)) for scenario in instance.scenarios]
    yield f"Lines hit in a scenario: {_span(hit)}."
    if any(destroyed):
        yield f"Of those, destroyed even if hardened: {_span(destroyed)}."
    yield f"Substations that the water reaches: {_span(reached)}." if any(reached) else "No scenario has a flood."


def _span(counts: list[int]) -> str:
    return f"{min(counts):,}" if min(counts) == max(counts) else f"{min(counts):,} to {max(counts):,}"
