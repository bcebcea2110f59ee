"""The repairs that one storm leaves under one design, and the timetable that an order of them gives.

A set of repairs is an integer with a bit for each. Whatever is mended may be left open, so mending never hurts, no
crew gains by waiting, and a best timetable comes from giving the next repair of some order to the first free crew.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.grid.design import Design
from orgdt.grid.evaluation import CrewRepair
from orgdt.grid.instance import Scenario
from orgdt.grid.operation import Freedom
from orgdt.grid.repairs import repair_hours, with_only
from orgdt.grid.study import Study

Order = tuple[int, ...]


class Moment(NamedTuple):
    """The state of the grid from an hour on."""

    hour: float
    mended: int
    weather: bool  # the storm's own load and plants still prevail


class Shift(NamedTuple):
    repair: int
    crew: int
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Outage:
    """The repairs are numbered with the lines first, and then the substations."""

    study: Study
    crews: int
    lines: Ints
    yards: Ints  # among the floodable substations
    hours: tuple[float, ...]  # by repair
    weather_hours: float  # zero where the storm leaves the load and the plants as they are
    whole: tuple[Freedom, Freedom]  # with everything mended: after the weather, and in it
    has_devices: bool

    @classmethod
    def of(cls, study: Study, design: Design, scenario: Scenario, crews: int) -> "Outage":
        instance, damage = study.instance, study.damage_of(scenario)
        mended = (study.damage_of(with_only(scenario, (), (), weather=weather)) for weather in (False, True))
        calm, stormy = (Freedom.of(study, design, replace(one, opens=damage.opens)) for one in mended)
        struck = Freedom.of(study, design, damage)
        lines, yards = np.flatnonzero(calm.may_close & ~struck.may_close), np.flatnonzero(~struck.may_light)
        hours = (
            *(repair_hours(instance, scenario, scenario.line_repairs, instance.lines[one].id) for one in lines),
            *(repair_hours(instance, scenario, scenario.substation_repairs, study.floodable[one]) for one in yards),
        )
        weather_hours = instance.hours(scenario) * bool((calm.conditions != stormy.conditions).any())
        return cls(study, crews, lines, yards, hours, weather_hours, (calm, stormy), any((design.switch, design.facts)))

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def everything(self) -> int:
        return (1 << len(self)) - 1

    @property
    def instant(self) -> int:
        """The repairs that take no time, and so wait for no crew."""
        return sum(1 << repair for repair, hours in enumerate(self.hours) if not hours)

    def mask(self, mended: int) -> Bools:
        packed = np.frombuffer(mended.to_bytes(len(self) // 8 + 1, "little"), dtype=np.uint8)
        return np.unpackbits(packed, count=len(self), bitorder="little") > 0

    def freedom(self, mended: int, weather: bool) -> Freedom:
        whole, done = self.whole[weather], self.mask(mended)
        close, light = whole.may_close.copy(), whole.may_light.copy()
        close[self.lines], light[self.yards] = np.split(done, [len(self.lines)])
        compensate, shift = whole.may_compensate & close, whole.may_shift & close
        return replace(whole, may_close=close, may_compensate=compensate, may_shift=shift, may_light=light)

    def at_yards(self, by_line: Floats) -> Floats:
        """By flooded substation, the most among the lines that end there."""
        network, most = self.study.network, np.zeros(self.study.network.substation_count + 1)
        for ends in (network.from_bus, network.to_bus):
            np.maximum.at(most, network.substation[ends], by_line)
        return most[self.yards]

    def highest_rated_first(self) -> Order:
        """A substation comes just before its highest-rated line, and a line with no rating has the highest of all."""
        rating = np.where(self.whole[False].may_close, self.study.network.rating, 0.0)
        ratings = np.append(rating[self.lines], self.at_yards(rating))
        ranked = sorted(range(len(self)), key=lambda repair: (-ratings[repair], repair < len(self.lines)))
        return tuple(repair for repair in ranked if self.hours[repair])

    def shifts(self, order: Sequence[int]) -> Iterator[Shift]:
        free = [(0.0, crew) for crew in range(min(self.crews, len(order)))]
        for repair in order:
            start, crew = free[0]
            end = self.end(repair, start)
            heapq.heapreplace(free, (end, crew))
            yield Shift(repair, crew, start, end)

    def end(self, repair: int, start: float) -> float:
        """Rounded, so that 0.1 + 0.2 hours end together with 0.3."""
        return round(start + self.hours[repair], 9)

    def moments(self, order: Sequence[int]) -> list[Moment]:
        """Each at which something changes. In the last, everything is mended and the weather is over."""
        changes = {0.0: self.instant}
        changes.setdefault(self.weather_hours, 0)
        for shift in self.shifts(order):
            changes[shift.end] = changes.get(shift.end, 0) | 1 << shift.repair
        mended = 0
        return [Moment(hour, mended := mended | changes[hour], hour < self.weather_hours) for hour in sorted(changes)]

    def timetable(self, order: Sequence[int]) -> tuple[CrewRepair, ...]:
        instant = [Shift(repair, 0, 0.0, 0.0) for repair, hours in enumerate(self.hours) if not hours]
        names = [*(self.study.instance.lines[one].id for one in self.lines)]
        names += [self.study.floodable[one] for one in self.yards]
        return tuple(
            CrewRepair(
                asset="line" if repair < len(self.lines) else "substation",
                id=names[repair],
                crew=crew + 1,
                start=start,
                end=end,
            )
            for repair, crew, start, end in (*instant, *self.shifts(order))
        )
