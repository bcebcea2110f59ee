"""Draws storms from an instance's events.

A seed has a stream of storms for each name. The streams are independent of each other and of the samples that
`orgdt scenarios` stores, so a test never meets the storms of a search. A storm depends only on its stream and its
number there, and so can be drawn again in place of being kept.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Bools, Floats, Ints
from orgdt.errors import InputError
from orgdt.grid.damage import Damage
from orgdt.grid.instance import Event, Instance, Scenario
from orgdt.grid.study import Study
from orgdt.grid.validation import GRADES, check_events

_SPARE_BITS, _LUCK_SCALE = np.uint64(11), 2.0**53  # a uniform number is the top 53 of 64 random bits


@dataclass(frozen=True, eq=False, slots=True)
class Storm:
    """One draw. Its water and its duration are those of its event."""

    number: int  # in its stream
    event: int
    damaged: NDArray[np.int32]  # lines, in the instance's order
    needs: NDArray[np.uint8]  # for each of those, the weakest grade of hardening that outlasts the storm, from 1

    @property
    def destroyed(self) -> NDArray[np.int32]:
        return self.damaged[self.needs > GRADES]

    def lines_out(self, grades: Bools | Ints) -> NDArray[np.int32]:
        """Those that a design does not save, given each line's grade of hardening, from 0."""
        return self.damaged[self.needs > grades[self.damaged]]


class Hazard:
    """An instance's events, as arrays. Raises `InputError` if there is none to draw from."""

    def __init__(self, instance: Instance) -> None:
        check_events(instance)
        self.instance = instance
        self.per_year: Floats = np.array([instance.per_year(one) for one in instance.events])
        self._exposed: dict[int, tuple[NDArray[np.int32], Floats]] = {}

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

    def extent(self, event: int) -> float:
        """How many lines and substations it hits, on average."""
        return float(self.exposed(event)[1][0].sum()) + len(self.instance.water(self.instance.events[event]))

    def scenario(self, storm: Storm, name: str) -> Scenario:
        lines, event = self.instance.lines, self.instance.events[storm.event]
        return Scenario(
            id=name,
            damaged=tuple(lines[one].id for one in storm.damaged),
            destroyed=tuple(lines[one].id for one in storm.destroyed),
            flood_m=event.flood_m,
            hours=event.hours,
            event=event.id,
        )

    def damage(self, storm: Storm, study: Study) -> Damage:
        """The study is one `for_events`."""
        damaged, destroyed = np.zeros((2, len(self.instance.lines)), dtype=bool)
        damaged[storm.damaged], destroyed[storm.destroyed] = True, True
        depths = self.instance.water(self.instance.events[storm.event])
        if not depths.keys() <= set(study.floodable):
            raise ValueError("the study has no place for this storm's water")
        return Damage(damaged, destroyed, np.array([depths.get(name, 0.0) for name in study.floodable]))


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
            luck = (bits.random_raw(len(lines)) >> _SPARE_BITS).view(np.int64) / _LUCK_SCALE
            place, hit = number * run + 1 + len(lines), (luck < chances[0]).nonzero()[0]
            yield Storm(number, event, lines[hit], (luck[hit] < chances[:, hit]).sum(axis=0, dtype=np.uint8))

    def scenario(self, storm: Storm) -> Scenario:
        return self.hazard.scenario(storm, f"{self.name} {storm.number + 1}")


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"the seed is {seed}; it cannot be negative")


def chance_table(instance: Instance, event: Event) -> tuple[NDArray[np.int32], Floats]:
    """In the instance's order of lines, so that the order of a file's keys changes no draw."""
    rows = sorted((instance.line_index[line], chances) for line, chances in event.graded_chances() if any(chances))
    table = np.array([(*chances, *(0.0,) * GRADES)[: 1 + GRADES] for _, chances in rows]).reshape(-1, 1 + GRADES)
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
