"""What an instance takes for granted: what it records, its unit prices, and where its storms came from."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from orgdt.grid.design import Upgrade, offered_upgrades
from orgdt.grid.instance import Event, Instance, Scenario
from orgdt.grid.kinds import DEVICES, KINDS, Kind
from orgdt.importing.defaults import PAPER_SETTINGS
from orgdt.importing.prices import how_far_off
from orgdt.io.tables.units import KNOT
from orgdt.io.text import counted
from orgdt.report.listing import Column, Listing, Row
from orgdt.views.purchases import upgrade_title
from orgdt.views.wording import joined, megawatts, metres, money

_PAPER_HARDENING = PAPER_SETTINGS["unit costs"]["harden_cost_per_mile"]
_LEAST_MILES = 1.0  # a shorter line, or a transformer, may be priced as this long
_SAME_PRICE = 0.01  # lengths are rounded, so prices a mile that are this near are one price
_LEAST_PLACEHOLDER_SHARE = 0.25  # of the lines; fewer may have the paper's price by chance
_MOST_HEIGHTS, _MOST_STORMS, _MOST_REMARKS = 6, 8, 2
_SHORT = ", under a mile or of no known length"
_LONGEST_HIGHLIGHT = 220  # characters
_PRICE_SOURCE = re.compile(r"Prices .*\bare from ")  # as `orgdt import` records it
_CURVE = re.compile(r"\bthe [^,]{1,80} curve \([^)]*\)")  # as `orgdt scenarios` records it


@dataclass(frozen=True)
class Assumptions:
    name: str
    recorded: tuple[str, ...]
    placeholder: str | None  # a warning, where the prices are the paper's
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
        storms = [*(_events(instance) if drawn else _storms(instance)), *_corridors(instance)]
        storms += _wind_and_solar(instance, instance.events if drawn else instance.scenarios)
        comparison = how_far_off(instance) if any(one.on_line for one in upgrades) else None
        warning = " ".join(filter(None, (_placeholder(instance, upgrades), comparison))) or None
        return cls(instance.name, instance.assumptions, warning, prices, storms, highlights)


def _highlights(instance: Instance, upgrades: list[Upgrade], prices: list[Row]) -> list[str]:
    """What the answer turns on: the prices in play and their source, how towers fail, and then what is invented."""
    first = [f"{row.cells[0]}: {row.cells[1]}." for row in prices if not row.cells[0].endswith(_SHORT)]
    sentences = [" ".join(first or (f"{row.cells[0]}: {row.cells[1]}." for row in prices))] * bool(prices)
    sources = [one for one in instance.assumptions if _PRICE_SOURCE.match(one)]
    sentences += sources * bool(prices)
    if curves := dict.fromkeys(found for one in instance.assumptions for found in _CURVE.findall(one)):
        sentences.append(f"Towers fail by {joined(curves)}.")
    kinds = {one.kind for one in upgrades}
    absent = [words for name, kind in KINDS.items() if name not in kinds for words in _mentions(kind)]
    # A recorded list of prices may hold some that are not in play, so only its remark on them stays.
    remarks = (f"{one.partition(':')[0]}." if "$" in one and "invent" in one else one for one in instance.assumptions)
    short = [one for one in remarks if len(one) <= _LONGEST_HIGHLIGHT and "$" not in one and one not in sources]
    relevant = [one for one in short if not any(words in one for words in absent)]
    return sentences + sorted(relevant, key=lambda one: "invent" not in one.lower())[:_MOST_REMARKS]


def _mentions(kind: Kind) -> list[str]:
    return [kind.noun, kind.in_prose, *[kind.name] * kind.guards]


def _lines(instance: Instance, upgrades: Iterable[Upgrade]) -> list[tuple[float, float]]:
    """The miles and the price of each."""
    return [(instance.line(one.id).length_miles or 0.0, one.cost(instance)) for one in upgrades]


def _a_mile(lines: list[tuple[float, float]]) -> list[float]:
    return [cost / miles for miles, cost in lines if miles >= _LEAST_MILES]


def _placeholder(instance: Instance, upgrades: list[Upgrade]) -> str | None:
    prices = _a_mile(_lines(instance, (one for one in upgrades if one.kind == "harden")))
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
    for name, kind in KINDS.items():
        offered = sorted((one for one in upgrades if one.kind == name), key=lambda one: one.strength(instance))
        sizes = defaultdict(list)
        for one in offered:
            sizes[upgrade_title(one, instance)].append(one)
        if kind.size == "mw" and offered:
            sites = [instance.bus(one.id) for one in offered]
            site, size = [bus.site_cost or 0.0 for bus in sites], [bus.mw_cost or 0.0 for bus in sites]
            yield [kind.title, f"{_price(site, 'a site')}, and {_price(size, 'a MW')}", counted(len(sites), "bus")]
        elif kind.size == "height_m" and len(sizes) > _MOST_HEIGHTS:
            span, costs = (
                f"{metres(offered[0].size)} to {metres(offered[-1].size)}",
                [one.cost(instance) for one in offered],
            )
            yield [f"{kind.title}, {span}", _price(costs, "each"), counted(len(costs), "barrier")]
        else:
            for title, alike in sizes.items():
                yield from _prices_of(instance, title, kind, alike)


def _prices_of(instance: Instance, title: str, kind: Kind, upgrades: list[Upgrade]) -> Iterator[list[str]]:
    by_length, each = [], [one.cost(instance) for one in upgrades]
    if (
        kind.asset == "line"
        and kind.name not in DEVICES
        and (by_length := _a_mile(priced := _lines(instance, upgrades)))
    ):
        each = [cost for miles, cost in priced if miles < _LEAST_MILES]
        yield [title, _price(by_length, "a mile"), counted(len(by_length), "line")]
    if each:
        yield [title + _SHORT * bool(by_length), _price(each, "each"), counted(len(each), kind.asset)]


def _events(instance: Instance) -> Iterator[str]:
    events = sorted(instance.events, key=instance.per_year, reverse=True)
    for event in events[:_MOST_STORMS]:
        rate = f"{instance.per_year(event):.3g} a year{' (a default)' * (event.per_year is None)}"
        name = f"{event.id} ({event.hazard})" if event.hazard else event.id
        effects = [f"can damage {counted(len(event.chances), 'line')}"]
        effects += [f"takes out up to {megawatts(mw)} of plant"] if (mw := _plant_mw(event)) else []
        effects += [f"multiplies the load by {event.load_factor:g}"] * (event.load_factor != 1)
        yield f"{name}: {rate}, and it {joined(effects)}."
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
    if any(plants := [round(_plant_mw(scenario)) for scenario in instance.scenarios]):
        yield f"Plant that a scenario takes out, with no upgrades: {_span(plants)} MW."


def _plant_mw(storm: Scenario | Event) -> float:
    return sum(storm.out_mw.values()) + sum(storm.frozen_mw.values())


def _wind_and_solar(instance: Instance, storms: Sequence[Scenario | Event]) -> Iterator[str]:
    """Of the storms that leave all of it running."""
    sites = {bus.id: mw for bus in instance.buses if (mw := bus.fuels.get("wind", 0.0) + bus.fuels.get("solar", 0.0))}
    whole = sum(not any(one.out_mw.get(bus) or one.frozen_mw.get(bus) for bus in sites) for one in storms)
    if sites and whole:
        which = "No storm sets the availability of wind and solar, so"
        if whole < len(storms):
            which = f"In {whole:,} of the {len(storms):,} storms, nothing limits wind and solar, so"
        yield f"{which} they can give their full {megawatts(sum(sites.values()))}."


def _corridors(instance: Instance) -> Iterator[str]:
    sizes = Counter(line.corridor for line in instance.lines if line.corridor is not None)
    if instance.events and (shared := [size for size in sizes.values() if size > 1]):
        yield f"{sum(shared):,} lines share towers in {counted(len(shared), 'corridor')}, and tend to fail together."


def _span(counts: list[int]) -> str:
    return f"{min(counts):,}" if min(counts) == max(counts) else f"{min(counts):,} to {max(counts):,}"
