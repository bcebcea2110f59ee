"""What each upgrade of a line costs: its own row's price, or else a setting's, or else the price list's."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.instance import Instance, Line
from orgdt.grid.kinds import DEVICES, KINDS
from orgdt.importing.assumptions import Guess, guessed
from orgdt.importing.defaults import PAPER_SETTINGS, ROUTE_FACTOR
from orgdt.importing.draft import Draft, DraftLine
from orgdt.importing.price_list import MISO, Prices, price_of
from orgdt.io.text import listing

REBUILT, UNDERGROUND = "rebuilt", "underground"

_NEW, _DOUBLE, _REBUILD = "single_circuit_per_mile", "double_circuit_per_mile", "rebuild_per_mile"
_CABLE, _TRANSFORMER = "underground_per_mile", "transformer_per_mva"
_ITEM_OF_KIND = {
    "build": _NEW,
    "harden": _REBUILD,
    "switch": "breaker",
    "facts": "flow_controller_per_mvar",
    "pst": _TRANSFORMER,
}
_ITEM_OF_GRADE = {REBUILT: _REBUILD, UNDERGROUND: _CABLE}
_LEAST_MILES = _LEAST_MVAR = 1.0  # a tie has no length and next to no reactance, but is not upgraded for nothing
_USUAL_KV = 138.0
_SAME_PRICE = 0.01  # lengths are rounded
_LEAST_PAPER_SHARE = 0.25  # of the lines; fewer may have the paper's price by chance

# How the list's items are taken for upgrades that it does not price. Each is said only where it was used.
_READINGS = {
    _REBUILD: "hardening is priced as rebuilding the line, or as three quarters of a new one where that has no price",
    _DOUBLE: "two circuits on shared towers share the price of a double circuit, and are rebuilt in that proportion",
    "replaced": "hardening a transformer is priced as a new one",
    "breaker": "a switch is one breaker",
    "flow_controller_per_mvar": "a FACTS device is a series flow controller, sized for the line's rated current",
    _TRANSFORMER: "a phase shifter is a transformer of the line's rating, which is a floor on its price",
}


class LinePricer:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._list, self._used = draft, draft.prices, set[str]()
        self._listed = {item for item in (*_ITEM_OF_KIND.values(), _CABLE) if self._list and self._list.lists(item)}
        self._circuits = Counter(map(self._towers, draft.lines))

    def costs(self, line: DraftLine) -> dict[str, Any]:
        """Under the names of the instance's keys."""
        draft, first = self._draft, next(iter(self._draft.grades))
        costs: dict[str, Any] = {"build_cost": self._cost(line, "build")} if line.candidate else {}
        costs |= {f"{kind}_cost": self._cost(line, kind) for kind in DEVICES if draft.offers(line, kind)}
        grades = {}
        for grade in draft.grades:
            own = line.grades.get(grade, draft.offers(line, "harden"))
            if own is not False and line.values.get("harden", True):
                grades[grade] = self._grade_cost(line, grade, first) if own is True else own
        later = {grade: cost for grade, cost in grades.items() if grade != first and cost is not None}
        return costs | {"harden_cost": grades.get(first), "grade_costs": later}

    def sentences(self) -> Iterator[str]:
        """Of the list, as far as it was used."""
        if not self._list or not self._used:
            return
        year = f"in {self._list.dollar_year} dollars" if self._list.dollar_year else "in dollars of no stated year"
        texas = ", with its figures for Texas" * (self._list == MISO)
        yield f"Prices go by each line's voltage, and are from {self._list.source}, {year}{texas}."
        if readings := [reading for use, reading in _READINGS.items() if use in self._used]:
            yield f"This is our reading of those prices, and not their source's: {'; '.join(readings)}."
        if _CABLE in self._used and self._list == MISO:
            yield (
                f"The guide does not price undergrounding. It costs ${MISO.by_kv[_USUAL_KV][_CABLE]:,.0f} a mile for "
                "each circuit, after Piansky and others (Quanta put it at $5,000,000 in 2009). Using that at every "
                "voltage is our reading."
            )
        if "route" in self._used and (factor := self._draft.settings["route_factor"]) != 1:
            guide = ", as in MISO's guide" * (factor == ROUTE_FACTOR)
            yield f"Where a length is a straight line, {factor:g} times that length is priced{guide}."

    def _grade_cost(self, line: DraftLine, grade: str, first: str) -> float | None:
        item = _ITEM_OF_GRADE.get(grade.lower())
        if grade == first:
            return self._cost(line, "harden", item)
        a_mile = self._draft.grades[grade]
        if a_mile is None and line.grades.get(grade) and item not in self._listed:
            raise InputError(f"grade {grade!r} is on offer on line {line.id}, but has no price; give it one")
        if not (line.values["length_miles"] or line.grades.get(grade)):
            if a_mile is not None or item in self._listed:
                self._draft.notes.assume("what has no length is offered only the first grade of hardening", line.id)
            return None
        if a_mile is not None:
            return a_mile * self._miles(line)
        return self._listed_cost(line, "harden", item) if item and item in self._listed else None

    def _cost(self, line: DraftLine, kind: str, item: str | None = None) -> float | None:
        key, settings, item = f"{kind}_cost", self._draft.settings, item or _ITEM_OF_KIND[kind]
        cost: float | None = line.values.get(key, settings.get(key))
        if cost is not None:
            return cost
        if (a_mile := settings.get(f"{key}_per_mile")) is not None:
            return float(a_mile) * self._miles(line)
        if item in self._listed:
            return self._listed_cost(line, kind, item)
        if kind == "build":
            raise InputError(f"candidate {line.id} has no build_cost, and the prices have no {item}; give one")
        self._draft.notes.correct(f"the prices have no {item}, so no line without its own {key} is offered that")
        return None

    def _listed_cost(self, line: DraftLine, kind: str, item: str) -> float | None:
        values, draft = line.values, self._draft
        prices, rating = self._prices(line, kind, item), values["rating_mva"]
        if kind in DEVICES:
            factor = draft.settings["facts_reactance_factor"]
            if not (size := _device_size(kind, rating, values["x"], draft.base_mva, factor)):
                draft.notes.correct("a device is priced by its line's rating, so none is offered on the lines", line.id)
                return None
            self._used.add(item)
            return float(round(prices[item] * size))
        if line.in_substation and len(draft.levels(line)) > 1 and rating and _TRANSFORMER in prices:
            self._used.add("replaced" if kind == "harden" else _NEW)
            return float(round(prices[_TRANSFORMER] * rating))
        self._used.add(item)
        share = 1.0 if item == _CABLE else self._share(line, prices)
        return float(round((price_of(prices, item) or 0.0) * share * self._miles(line, routed=True)))

    def _prices(self, line: DraftLine, kind: str, item: str) -> Prices:
        assert self._list
        if (kv := self._draft.kv(line)) is None:
            raise InputError(
                f"line {line.id} has no price, as prices go by voltage and its buses have none in the case; give them "
                "one under kv in a table of buses"
            )
        listed = self._list.voltage_for(kv)
        if listed is None or price_of(self._list.by_kv[listed], item) is None:
            known = listing(f"{one:g}" for one, prices in self._list.by_kv.items() if price_of(prices, item))
            raise InputError(
                f"line {line.id} is of {kv:g} kV, a voltage with no price: {self._list.source} gives {item} for "
                f"{known} kV. Add {kv:g} kV to a table of prices, or give the line its own {kind}_cost"
            )
        if listed != kv:
            self._draft.notes.correct("these voltages have no price of their own", f"{kv:g} kV (priced as {listed:g})")
        return self._list.by_kv[listed]

    def _miles(self, line: DraftLine, *, routed: bool = False) -> float:
        miles: float = line.values["length_miles"]
        if routed and (guessed(line, Guess.STRAIGHT_LINE) or guessed(line, Guess.LAID_OUT_LENGTH)):
            self._used.add("route")
            miles *= self._draft.settings["route_factor"]
        if miles < _LEAST_MILES:
            self._draft.notes.assume("what is shorter than a mile is priced as one mile", line.id)
        return max(miles, _LEAST_MILES)

    def _towers(self, line: DraftLine) -> object:
        """The same for circuits that share their towers from end to end, and are bought together."""
        if line.corridor is None or not line.values["length_miles"]:
            return line.id
        ends = (self._draft.buses[bus].values.get("substation", bus) for bus in (line.from_bus, line.to_bus))
        return line.corridor, line.project, line.candidate, frozenset(ends)

    def _share(self, line: DraftLine, prices: Prices) -> float:
        """Of a single circuit's price, that each pays where the circuits go two to a tower."""
        circuits = self._circuits[self._towers(line)]
        if circuits == 1:
            return 1.0
        if not prices.keys() >= {_NEW, _DOUBLE}:
            remark = "a double circuit has no price, so each circuit on shared towers is priced alone, at"
            self._draft.notes.assume(remark, f"{self._draft.kv(line):g} kV")
            return 1.0
        self._used.add(_DOUBLE)
        return (circuits // 2 * prices[_DOUBLE] / prices[_NEW] + circuits % 2) / circuits


def _device_size(kind: str, rating_mva: float, x: float, base_mva: float, facts_factor: float) -> float:
    """In the unit of its price, or 0 for want of a rating. A series device gives I²ΔX at the rated current."""
    if kind == "facts" and rating_mva:
        return max(rating_mva * rating_mva / base_mva * abs(x * (1 - facts_factor)), _LEAST_MVAR)
    return 1.0 if kind == "switch" else rating_mva


def how_far_off(instance: Instance) -> str | None:
    """How the paper's prices compare with MISO's on the instance's own lines. None unless it uses the paper's."""
    ratios, guessed_kv = [], False
    for kind, item in _ITEM_OF_KIND.items():
        paper, real = 0.0, 0.0
        for line, size in _at_the_papers_price(instance, kind):
            kv = line.kv or max(instance.bus(bus).kv or 0.0 for bus in (line.from_bus, line.to_bus))
            listed = MISO.voltage_for(kv or _USUAL_KV) or max(MISO.by_kv)
            paper, real = paper + (line.cost(kind) or 0.0), real + (price_of(MISO.by_kv[listed], item) or 0.0) * size
            guessed_kv |= not kv
        if paper:
            ratios.append((real / paper, KINDS[kind].in_prose))
    if not ratios:
        return None
    (first, what), *others = ((f"{float(f'{ratio:.2g}'):,g}", what) for ratio, what in sorted(ratios, reverse=True))
    clauses = [f"{what} would cost about {first} times as much", *(f"{what} {ratio} times" for ratio, what in others)]
    if others:
        clauses[-1] = f"and {clauses[-1]}"
    voltage = f", taking {_USUAL_KV:g} kV where no voltage is known" * guessed_kv
    return (
        f"The paper's prices are not real ones. By our reading of {MISO.source}, on this grid's lines "
        f"{', '.join(clauses)}{voltage}. orgdt import --prices miso uses the guide's."
    )


def _at_the_papers_price(instance: Instance, kind: str) -> list[tuple[Line, float]]:
    """The lines, each with its miles or the size of its device."""
    paper, offered = PAPER_SETTINGS["unit costs"], [line for line in instance.lines if line.cost(kind) is not None]
    if kind in DEVICES:
        figures = instance.base_mva, instance.facts_reactance_factor
        sized = [(line, _device_size(kind, line.rating_mva or 0.0, line.x, *figures)) for line in offered]
        same = [(line, size) for line, size in sized if size and line.cost(kind) == paper[f"{kind}_cost"]]
    else:
        sized = [(line, miles) for line in offered if (miles := line.length_miles or 0.0) >= _LEAST_MILES]
        a_mile = paper[f"{kind}_cost_per_mile"]
        same = [one for one in sized if math.isclose(one[0].cost(kind) or 0.0, a_mile * one[1], rel_tol=_SAME_PRICE)]
    return same if len(same) >= _LEAST_PAPER_SHARE * len(sized) else []
