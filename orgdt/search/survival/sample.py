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
from orgdt.grid.kinds import GUARDS
from orgdt.grid.study import Study


@dataclass(frozen=True, eq=False)
class Blow:
    """One storm's `Damage`, with the lines listed. The storms of an event share the rest."""

    damaged: Ints
    needs: np.ndarray
    rest: Damage

    @property
    def damage(self) -> Damage:
        return self.rest.with_lines(self.damaged, self.needs)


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
        self.blows = [
            Blow(lines := np.flatnonzero(one.damaged), one.stress["harden"][lines], one)
            for one in map(study.damage_of, required)
        ]
        self.required, self.drawn = len(required), 0
        self._places: dict[tuple[bytes, ...], int] = {}
        self._first_numbers: list[int] = []
        self._counts: list[int] = []
        self.grow_to(1)

    def __len__(self) -> int:
        return len(self.blows)

    def grow_to(self, drawn: int) -> None:
        for storm in self._stream.draw(range(self.drawn, drawn)):
            blow = Blow(storm.damaged, storm.needs, rest := self._stream.hazard.without_lines(storm.event, self._study))
            parts = (
                blow.damaged,
                blow.needs,
                rest.conditions,
                *(rest.stress[kind] for kind in GUARDS if kind != "harden"),
            )
            key = tuple(one.tobytes() for one in parts)
            if (place := self._places.setdefault(key, len(self._counts))) == len(self._counts):
                self.blows.append(blow)
                self._first_numbers.append(storm.number)
                self._counts.append(0)
            self._counts[place] += 1
        self.drawn = max(self.drawn, drawn)
        self.weights: Floats = np.append(np.ones(len(self._required)), np.array(self._counts) / self.drawn)
        lines, needs = (np.concatenate([getattr(one, key) for one in self.blows]) for key in ("damaged", "needs"))
        starts = np.cumsum([0, *(len(one.damaged) for one in self.blows)])
        self._stress = {
            kind: csc_array(np.array([one.rest.stress[kind] for one in self.blows]))
            for kind in GUARDS
            if kind != "harden"
        }
        self._stress["harden"] = csr_array((needs, lines, starts), (len(self), self._study.network.line_count)).tocsc()

    def as_study(self, only: Sequence[int] | None = None) -> Study:
        """With a scenario for each storm, or `only` for some of the drawn ones."""
        numbers = self._first_numbers if only is None else [self._first_numbers[at - self.required] for at in only]
        drawn = map(self._stream.scenario, self._stream.draw(numbers))
        return with_scenarios(self._study, (*(self._required if only is None else ()), *drawn))

    def reached_by(self, one: Design, other: Design) -> Ints:
        """The storms in which the two designs could differ."""
        reached, study = np.zeros(len(self), dtype=bool), self._study
        changed = {upgrade.kind for upgrade in set(one) ^ set(other)}
        if not changed <= set(GUARDS):
            return np.arange(len(self))
        for kind in changed:
            stress, (low, high) = (
                self._stress[kind],
                np.sort([study.strength(design, kind) for design in (one, other)], 0),
            )
            for asset in np.flatnonzero(low < high).tolist():
                hit = slice(*stress.indptr[asset : asset + 2])
                reached[stress.indices[hit][(low[asset] < stress.data[hit]) & (stress.data[hit] <= high[asset])]] = True
        return np.flatnonzero(reached)
