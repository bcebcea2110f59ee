"""Draws storms from an instance's events.

A seed has a stream of storms for each name. The streams are independent of each other and of the samples that
`orgdt scenarios` stores, so a test never meets the storms of a search. A storm depends only on its stream and its
number there, and so can be drawn again in place of being kept.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Floats, Ints
from orgdt.errors import InputError
from orgdt.grid.damage import DESTROYED, Damage
from orgdt.grid.instance import Event, Instance, Repair, Scenario
from orgdt.grid.repairs import drawn_repairs
from orgdt.grid.study import Study
from orgdt.grid.validation import check_events

_SPARE_BITS, _LUCK_SCALE = np.uint64(11), 2.0**53  # a uniform number is the top 53 of 64 random bits


@dataclass(frozen=True, eq=False, slots=True)
class Storm:
    """One draw. All but its damage to lines is that of its event."""

    number: int  # in its stream
    event: int
    damaged: NDArray[np.int32]  # lines, in the instance's order
    needs: NDArray[np.uint8]  # for each of those, the weakest grade of hardening that outlasts the storm, from 1
    luck: Floats  # and the random number that decided it

    @property
    def destroyed(self) -> NDArray[np.int32]:
        return self.damaged[self.needs == DESTROYED]

    def lines_out(self, grades: Floats) -> NDArray[np.int32]:
        """Those that a design does not save, given each line's grade of hardening, from 0."""
        return self.damaged[self.needs > grades[self.damaged]]


class Hazard:
    """An instance's events, as arrays. Raises `InputError` if there is none to draw from."""

    def __init__(self, instance: Instance) -> None:
        check_events(instance)
        self.instance = instance
        self.per_year: Floats = np.array([instance.per_year(one) for one in instance.events])
        self._exposed: dict[int, tuple[NDArray[np.int32], Floats]] = {}
        self._deciders: dict[int, Ints] = {}
        self._without_lines: dict[tuple[Study, int], Damage] = {}

    def stream(self, seed: int, name: str, among: Sequence[int] | None = None) -> "Stream":
        """Its storms come from the events in proportion to their rates, or only from those that it is `among`."""
        check_seed(seed)
        events = np.arange(len(self.per_year)) if among is None else np.array(among, dtype=int)
        return Stream(self, int(seed), name, events[self.per_year[events] > 0])

    def exposed(self, event: int) -> tuple[NDArray[np.int32], Floats]:
        """The lines that it can damage, and their chances: a row as they are, and then one for each grade."""
        if event not in self._exposed:
            self._exposed[event] = chance_table(self.instance, self.instance.events[event])
        return self._exposed[event]

    @cached_property
    def _corridors(self) -> Ints | None:
        corridors = corridor_leaders(self.instance)
        return None if (corridors == np.arange(len(corridors))).all() else corridors

    def shared(self, event: int, luck: Floats) -> Floats:
        """Gives each of its exposed lines the random number of the first in the same corridor."""
        if self._corridors is None:
            return luck
        if event not in self._deciders:
            _, first, corridor = np.unique(self._corridors[self.exposed(event)[0]], True, True)
            self._deciders[event] = first[corridor]
        return luck[self._deciders[event]]

    def extent(self, event: int) -> float:
        """How many lines, substations and plants it hits, on average."""
        return float(self.exposed(event)[1][0].sum()) + sites_hit(self.instance, self.instance.events[event])

    def repairs(self, storm: Storm) -> dict[str, Repair]:
        lines, chances = self.exposed(storm.event)
        own = chances[0, lines.searchsorted(storm.damaged)]
        return drawn_repairs(self.instance, self.instance.events[storm.event], storm.damaged, own, storm.luck)

    def likeness(self, storm: Storm) -> Hashable:
        """Storms that share it do the same to any design."""
        repairs = self.repairs(storm).values() if self.instance.events[storm.event].repair_rates else ()
        return storm.event, storm.damaged.tobytes(), storm.needs.tobytes(), tuple(repairs)

    def scenario(self, storm: Storm, name: str) -> Scenario:
        event = self.instance.events[storm.event]
        return replace(
            scenario_of(self.instance, event, name, storm.damaged, storm.needs), line_repairs=self.repairs(storm)
        )

    def damage(self, storm: Storm, study: Study) -> Damage:
        """At its worst moment. The study is one `for_events`."""
        return self.without_lines(storm.event, study).with_lines(storm.damaged, storm.needs)

    def without_lines(self, event: int, study: Study) -> Damage:
        if (study, event) not in self._without_lines:
            self._without_lines[study, event] = study.damage_of(self.instance.events[event])
        return self._without_lines[study, event]


def corridor_leaders(instance: Instance) -> Ints:
    """By line, the first of its corridor, or itself."""
    first: dict[str, int] = {}
    lines = enumerate(instance.lines)
    return np.array(
        [at if one.corridor is None else first.setdefault(one.corridor, at) for at, one in lines], dtype=int
    )


def sites_hit(instance: Instance, storm: Scenario | Event) -> int:
    """The substations that its water reaches, and the buses that lose plant."""
    plants = {bus for outages in (storm.out_mw, storm.frozen_mw) for bus, mw in outages.items() if mw}
    return len(instance.water(storm)) + len(plants)


def grades_needed(luck: Floats, chances: Floats) -> NDArray[np.uint8]:
    """Of damaged lines, given a row of their chances as they are and then one for each grade."""
    needs: NDArray[np.uint8] = (luck < chances).sum(axis=0, dtype=np.uint8)
    needs[needs == len(chances)] = DESTROYED
    return needs


def scenario_of(instance: Instance, event: Event, name: str, damaged: Ints, needs: NDArray[np.uint8]) -> Scenario:
    """A draw of the event, without the repairs of its lines."""
    hit = {instance.lines[line].id: need for line, need in zip(damaged.tolist(), needs.tolist(), strict=True)}
    return Scenario(
        id=name,
        damaged=tuple(hit),
        destroyed=tuple(line for line, need in hit.items() if need == DESTROYED),
        needs={line: instance.grades[need - 1] for line, need in hit.items() if 1 < need < DESTROYED},
        flood_m=event.flood_m,
        hours=event.hours,
        event=event.id,
        out_mw=event.out_mw,
        frozen_mw=event.frozen_mw,
        load_factor=event.load_factor,
        substation_repairs=event.substation_repairs,
    )


@dataclass(frozen=True, eq=False)
class Stream:
    """An endless list of independent storms."""

    hazard: Hazard
    seed: int
    name: str
    events: Ints

    def draw(self, numbers: Iterable[int]) -> Iterator[Storm]:
        """Storm n takes the nth run of random numbers: one that picks its event, and then one for each line exposed."""
        hazard, key = self.hazard, hashlib.sha256(json.dumps([self.seed, self.name]).encode()).digest()
        bits = np.random.PCG64DXSM(int.from_bytes(key, "big"))  # numpy keeps raw bits the same in every version
        shares = np.cumsum(hazard.per_year[self.events])
        edges, run, place = shares[:-1] / shares[-1], 1 + len(hazard.instance.lines), 0
        for number in map(int, numbers):
            bits.advance(number * run - place)
            event = int(self.events[edges.searchsorted((bits.random_raw() >> 11) / _LUCK_SCALE, side="right")])
            lines, chances = hazard.exposed(event)
            luck = hazard.shared(event, (bits.random_raw(len(lines)) >> _SPARE_BITS).view(np.int64) / _LUCK_SCALE)
            place, hit = number * run + 1 + len(lines), (luck < chances[0]).nonzero()[0]
            yield Storm(number, event, lines[hit], grades_needed(luck[hit], chances[:, hit]), luck[hit])

    def scenario(self, storm: Storm) -> Scenario:
        return self.hazard.scenario(storm, f"{self.name} {storm.number + 1}")


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"the seed is {seed}; it cannot be negative")


def chance_table(instance: Instance, event: Event) -> tuple[NDArray[np.int32], Floats]:
    """In the instance's order of lines, so that the order of a file's keys changes no draw."""
    rows = sorted((instance.line_index[line], chances) for line, chances in event.graded_chances() if any(chances))
    count = 1 + len(instance.grades)
    table = np.array([(*chances, *(0.0,) * count)[:count] for _, chances in rows]).reshape(-1, count)
    return np.array([line for line, _ in rows], dtype=np.int32), np.ascontiguousarray(table.T)


def with_drawn(instance: Instance, drawn: Sequence[Scenario]) -> Instance:
    """With these storms in place of its scenarios, each on its hurricane's path, and sharing its event's rate."""
    rates, counts = {one.id: one.per_year for one in instance.events}, Counter(one.event for one in drawn)
    drawn = [replace(one, per_year=(rate := rates[one.event or ""]) and rate / counts[one.event]) for one in drawn]
    event_of, paths = {one.id: one.event for one in instance.scenarios}, []
    for path in instance.storm_paths:
        events = {path.name, *map(event_of.get, path.scenarios)}
        paths.append(replace(path, scenarios=tuple(one.id for one in drawn if one.event in events)))
    return replace(instance, scenarios=tuple(drawn), storm_paths=tuple(paths))
