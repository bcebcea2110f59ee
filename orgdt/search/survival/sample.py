"""The storms that a search learns from: sparse, growing, and each kept once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, csr_array

from orgdt.arrays import Floats, Ints
from orgdt.grid.damage import Damage
from orgdt.grid.design import Design
from orgdt.grid.drawing import Stream
from orgdt.grid.instance import Scenario
from orgdt.grid.study import Study


@dataclass(frozen=True, eq=False)
class Blow:
    """One storm's `Damage`, with the lines listed."""

    damaged: Ints
    destroyed: Ints
    water_m: Floats

    @classmethod
    def of(cls, damage: Damage) -> "Blow":
        return cls(np.flatnonzero(damage.damaged), np.flatnonzero(damage.destroyed), damage.water_m)

    def damage(self, line_count: int) -> Damage:
        damaged, destroyed = np.zeros((2, line_count), dtype=bool)
        damaged[self.damaged], destroyed[self.destroyed] = True, True
        return Damage(damaged, destroyed, self.water_m)


def required_scenarios(study: Study) -> tuple[Scenario, ...]:
    """The stored ones that belong to no event. Every design must pass them all."""
    return tuple(one for one in study.instance.scenarios if one.event is None)


def with_scenarios(study: Study, scenarios: Sequence[Scenario]) -> Study:
    """Its freedom keeps its layout, so cuts carry over."""
    return replace(study, instance=replace(study.instance, scenarios=tuple(scenarios), storm_paths=()))


class Sample:
    """The `required` scenarios come first. Each weighs as much as all the drawn storms together."""

    def __init__(self, study: Study, stream: Stream, required: Sequence[Scenario] = ()) -> None:
        self._study, self._stream, self._required = study, stream, tuple(required)
        damage = with_scenarios(study, required).damage
        self.blows = [Blow.of(damage[one]) for one in range(len(required))]
        self.required, self.drawn = len(required), 0
        self._places: dict[tuple[bytes, ...], int] = {}
        self._first_numbers: list[int] = []
        self._counts: list[int] = []
        self.grow_to(1)

    def __len__(self) -> int:
        return len(self.blows)

    def grow_to(self, drawn: int) -> None:
        for storm in self._stream.draw(range(self.drawn, drawn)):
            blow = Blow.of(self._stream.hazard.damage(storm, self._study))
            key = blow.damaged.tobytes(), blow.destroyed.tobytes(), blow.water_m.tobytes()
            if (place := self._places.setdefault(key, len(self._counts))) == len(self._counts):
                self.blows.append(blow)
                self._first_numbers.append(storm.number)
                self._counts.append(0)
            self._counts[place] += 1
        self.drawn = max(self.drawn, drawn)
        self.weights: Floats = np.append(np.ones(len(self._required)), np.array(self._counts) / self.drawn)
        self._water_m = np.array([one.water_m for one in self.blows])
        lines = np.concatenate([one.damaged for one in self.blows])
        starts = np.cumsum([0, *(len(one.damaged) for one in self.blows)])
        shape = len(self), self._study.network.line_count
        self._by_line: csc_array = csr_array((np.ones(len(lines), dtype=bool), lines, starts), shape=shape).tocsc()

    def as_study(self, only: Sequence[int] | None = None) -> Study:
        """With a scenario for each storm, or `only` for some of the drawn ones."""
        numbers = self._first_numbers if only is None else [self._first_numbers[at - self.required] for at in only]
        drawn = map(self._stream.scenario, self._stream.draw(numbers))
        return with_scenarios(self._study, (*(self._required if only is None else ()), *drawn))

    def reached_by(self, one: Design, other: Design) -> Ints:
        """The storms in which the two designs could differ."""
        reached, instance = np.zeros(len(self), dtype=bool), self._study.instance
        for upgrade in set(one) ^ set(other):
            if upgrade.kind == "harden":
                line = instance.line_index[upgrade.id]
                reached[self._by_line.indices[self._by_line.indptr[line] : self._by_line.indptr[line + 1]]] = True
            elif upgrade.kind != "protect":
                reached[:] = True
            elif upgrade.id in self._study.floodable:
                low, high = sorted(design.protect.get(upgrade.id, 0.0) for design in (one, other))
                water_m = self._water_m[:, self._study.floodable.index(upgrade.id)]
                reached |= (low < water_m) & (water_m <= high)
        return np.flatnonzero(reached)
